//! Handles a request to an IdP, in either mode. Any of its paths may answer with a message.

use std::sync::Arc;

use bytes::Bytes;
use hyper::body::Body as _;
use hyper::http::response::Parts;
use hyper::{HeaderMap, Method, Request, Response, header};
use jiff::Timestamp;

use super::coding::{Coding, limit_codings};
use super::contents::Contents;
use super::hold::{self, Held};
use super::watch::{self, Watch};
use crate::config::OutboundSite;
use crate::gate::{Mode, Replacement};
use crate::http::page::NO_STORE;
use crate::http::{Body, RequestMemory};
use crate::problem::{Reason, Refusal};
use crate::proxy::page::{self, Visitor};
use crate::proxy::recorded::{Arrival, RecordedAnswer};
use crate::proxy::ruling::Ruling;
use crate::proxy::state::{Destination, Proxy};
use crate::proxy::workers::Pool;
use crate::saml::soap;

/// No ordinary page and no ordinary SOAP request is larger than this.
const MAX_USUAL_BYTES: usize = 128 << 10;

/// These describe the bytes of the original body.
const STALE_HEADERS: [&str; 8] = [
    "content-length",
    "content-encoding",
    "transfer-encoding",
    "etag",
    "last-modified",
    "content-md5",
    "digest",
    "content-digest",
];

type IdpDestination = Destination<OutboundSite>;

impl Proxy {
    /// Sends a request to the IdP, and returns its answer once every message in that is judged,
    /// replaced and recorded.
    pub(in crate::proxy) async fn filter_answer(
        self: &Arc<Self>,
        destination: IdpDestination,
        mut request: Request<Body>,
        visitor: Visitor,
    ) -> Response<Body> {
        let arrival = Arrival::now(request.headers());
        let memory = request.extensions().get::<Arc<RequestMemory>>().cloned();
        limit_codings(request.headers_mut());
        let (request, soap_request) = self.keep_soap_request(request, &destination).await;
        let is_plain_get = request.method() == Method::GET && request.body().is_end_stream();
        let (head, body) = match destination.link.forward(request).await {
            Ok(answer) => answer.into_parts(),
            Err(failure) => return visitor.unanswered(failure, None),
        };
        let held =
            hold::hold(is_plain_get, &head, body, &self.budget, &destination.deployment.config)
                .await;
        let arrival = arrival.again();

        let mut is_soap = soap_request.is_some();
        let rulings = match self.find_contents(&destination, &head, &held).await {
            Ok(found) => {
                is_soap |= found.is_soap();
                self.rule_on_contents(&destination, found, soap_request).await
            }
            Err(refusal) => Err(refusal),
        };
        let (contents, rulings) = match rulings {
            Ok((contents, rulings)) => (Some(contents), rulings),
            Err(refusal) => (None, vec![refuse(&destination, refusal)]),
        };

        let original = self.original_body(held, &destination, &arrival);
        let rewrite = |replacements: &[_]| rewritten(head, original, contents, replacements);
        match self.record_outbound(rulings, arrival, rewrite).await {
            Ok(recorded) => RecordedAnswer::into_response(recorded)
                .map(|body| body.charged_to(memory.as_deref())),
            Err(decision) if is_soap => page::refused_by_soap(&decision),
            Err(decision) => visitor.refused(&decision, &destination.deployment),
        }
    }

    /// Keeps a copy of what may be a SOAP request, since its answer need not say whom it is for.
    async fn keep_soap_request(
        &self,
        request: Request<Body>,
        destination: &IdpDestination,
    ) -> (Request<Body>, Option<Bytes>) {
        let content_type = request.headers().get(header::CONTENT_TYPE);
        let is_xml = content_type.and_then(|value| value.to_str().ok()).is_some_and(|value| {
            value.split(';').next().unwrap_or_default().to_ascii_lowercase().contains("xml")
        });
        if request.method() != Method::POST || !is_xml || request.body().is_end_stream() {
            return (request, None);
        }
        let (head, body) = request.into_parts();
        let time_limit = destination.deployment.config.timeouts.request;
        let (body, bytes) = self.budget.buffer(body, MAX_USUAL_BYTES, time_limit).await;
        (Request::from_parts(head, body), bytes.ok())
    }

    /// Searches the answer on a worker thread. Of a body that is not held whole, there is nothing
    /// to search.
    async fn find_contents(
        &self,
        destination: &IdpDestination,
        head: &Parts,
        held: &Held,
    ) -> Result<Contents, Refusal> {
        let (bytes, coding) = match held {
            Held::Whole(bytes, coding) => (bytes.clone(), *coding),
            Held::Unread(_) | Held::Streaming(..) => {
                return find_in(destination, &head.headers, &Bytes::new(), Coding::Identity);
            }
            Held::Unreadable(_, refusal) => return Err(refusal.clone()),
        };
        let pool = if bytes.len() > MAX_USUAL_BYTES { Pool::Bulky } else { Pool::Main };
        let destination = destination.clone();
        let headers = head.headers.clone();
        self.workers.get(pool).run(move || find_in(&destination, &headers, &bytes, coding)).await?
    }

    /// Takes the messages through the gate on a worker thread.
    async fn rule_on_contents(
        &self,
        destination: &IdpDestination,
        mut contents: Contents,
        soap_request: Option<Bytes>,
    ) -> Result<(Contents, Vec<Ruling>), Refusal> {
        if !contents.has_messages() {
            return Ok((contents, Vec::new()));
        }
        let pool = if destination.site.directory.has_mdq() {
            &self.workers.outbound_with_mdq
        } else {
            self.workers.get(contents.pool)
        };
        let Destination { deployment, site, .. } = destination.clone();
        pool.run(move || {
            let outbound = deployment.outbound(&site);
            let request =
                soap_request.and_then(|bytes| soap::Request::read(&bytes, outbound.limits));
            let rulings = contents.decide(&outbound, request.as_ref(), Timestamp::now());
            (contents, rulings)
        })
        .await
    }

    /// Returns the body as the IdP sent it. In `enforce`, one that streams ends before any message.
    fn original_body(
        self: &Arc<Self>,
        held: Held,
        destination: &IdpDestination,
        arrival: &Arrival,
    ) -> Body {
        match held {
            Held::Streaming(body, coding) if destination.site.mode == Mode::Enforce => {
                let refusal = Reason::BindingNotAllowed.because(
                    "a message came late in an answer that was too large or too slow to hold back, \
                     so the answer was cut off",
                );
                let decision = refuse(destination, refusal).into_decision();
                let proxy = Arc::clone(self);
                let arrival = arrival.clone();
                watch::watched(body, coding, async move {
                    proxy.record_refused(decision, arrival).await;
                })
            }
            Held::Whole(bytes, _) => Body::whole(bytes),
            Held::Unread(body) | Held::Streaming(body, _) | Held::Unreadable(body, _) => body,
        }
    }
}

fn find_in(
    destination: &IdpDestination,
    headers: &HeaderMap,
    bytes: &Bytes,
    coding: Coding,
) -> Result<Contents, Refusal> {
    let outbound = destination.deployment.outbound(&destination.site);
    let max_bytes = outbound.limits.message_bytes;
    let text = match hold::decode(bytes, coding, max_bytes)? {
        Some(text) => text,
        None if Watch::new(coding).sees_message(bytes) => {
            return Err(Reason::InflatedTooLarge.beyond(max_bytes, "bytes after inflating"));
        }
        None => Bytes::new(),
    };
    Contents::find(headers, text, hold::is_html(headers), &outbound)
}

fn refuse(destination: &IdpDestination, refusal: Refusal) -> Ruling {
    destination.deployment.outbound(&destination.site).refuse(refusal, Timestamp::now())
}

/// Builds the answer that has the replacements in the places of their originals. It has no
/// `contents` only if `observe` could not search it.
fn rewritten(
    mut head: Parts,
    original: Body,
    contents: Option<Contents>,
    replacements: &[Option<Replacement>],
) -> Response<Body> {
    if replacements.iter().any(Option::is_some) {
        head.headers.entry(header::CACHE_CONTROL).or_insert(NO_STORE);
    }
    let Some(body) = contents.and_then(|found| found.rewrite(&mut head.headers, replacements))
    else {
        return Response::from_parts(head, original);
    };
    for name in STALE_HEADERS {
        head.headers.remove(name);
    }
    Response::from_parts(head, Body::whole(body))
}
