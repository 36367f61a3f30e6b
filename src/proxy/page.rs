//! The pages that attrgate shows in a service's stead.

use std::sync::LazyLock;

use hyper::header::{self, HeaderValue};
use hyper::{Response, StatusCode};
use minijinja::value::Serde;
use minijinja::{Environment, Value, context};

use super::body::Body;
use crate::gate::Decision;
use crate::refusal::Reason;

const BUSY: &str = "The service is too busy just now. Please try again in a moment.";
pub const NO_STORE: HeaderValue = HeaderValue::from_static("no-store");

/// Names no reason but a limit, an overload or what a verified login lacks. Whoever could tell a
/// decryption failure from a later one could decrypt a captured assertion by trial and error.
pub fn refused(decision: &Decision) -> Response<Body> {
    let limit = decision.reason.and_then(Reason::limit);
    let (status, text) = match decision.reason {
        _ if limit.is_some() => (
            StatusCode::PAYLOAD_TOO_LARGE,
            "The message from your home organization is larger than this service accepts.",
        ),
        Some(Reason::RequiredAttribute) => (
            StatusCode::FORBIDDEN,
            "This service needs information about you that your home organization did not send, or not in a usable form:",
        ),
        Some(Reason::Overloaded | Reason::AuditUnavailable | Reason::MetadataUnavailable) => {
            (StatusCode::SERVICE_UNAVAILABLE, BUSY)
        }
        _ => (
            StatusCode::FORBIDDEN,
            "The message from your home organization could not be accepted. Go back to the service and start again.",
        ),
    };
    let lacking =
        decision.lacking.as_ref().filter(|_| decision.reason == Some(Reason::RequiredAttribute));
    render(
        status,
        context! { title => "Login refused", text, limit, lacking => Serde(lacking), decision => decision.id.as_str() },
    )
}

pub fn busy() -> Response<Body> {
    plain(StatusCode::SERVICE_UNAVAILABLE, BUSY)
}

pub fn plain(status: StatusCode, text: &'static str) -> Response<Body> {
    render(status, context! { title => status.canonical_reason(), text })
}

fn render(status: StatusCode, content: Value) -> Response<Body> {
    // Compiled once, since junk gets this page too.
    static TEMPLATES: LazyLock<Environment> = LazyLock::new(|| {
        let mut templates = Environment::new();
        templates.set_loader(|_| Ok(Some(include_str!("page.html"))));
        templates
    });
    let html = TEMPLATES.get_template("page.html").and_then(|page| page.render(content));
    let mut response = Response::new(Body::whole(html.unwrap_or_default()));
    *response.status_mut() = status;
    response.headers_mut().extend([
        (header::CONTENT_TYPE, HeaderValue::from_static("text/html; charset=utf-8")),
        (header::CACHE_CONTROL, NO_STORE),
        (
            header::CONTENT_SECURITY_POLICY,
            HeaderValue::from_static("default-src 'none'; style-src 'unsafe-inline'"),
        ),
    ]);
    response
}
