//! Sends a request on to its service, and the answer back.

use std::error::Error;
use std::time::Duration;

use hyper::http::uri::{PathAndQuery, Scheme};
use hyper::upgrade::OnUpgrade;
use hyper::{Request, Response, StatusCode, Uri, Version, header};
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};

use super::body::Body;
use super::{headers, page};
use crate::config::Site;
use crate::text::with_causes;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// Below Apache's default of 5 s, so that we never post a login into a connection it is closing.
const IDLE_TIMEOUT: Duration = Duration::from_secs(4);

pub struct Upstreams(Client<HttpConnector, Body>);

pub enum NoAnswer {
    NothingSent,
    MaybeSent,
}

impl NoAnswer {
    pub fn page(self) -> Response<Body> {
        page::plain(
            StatusCode::BAD_GATEWAY,
            "The service is not answering. Please try again in a moment.",
        )
    }
}

impl Upstreams {
    pub fn new() -> Self {
        let mut connector = HttpConnector::new();
        connector.set_nodelay(true);
        connector.set_connect_timeout(Some(CONNECT_TIMEOUT));
        let client = Client::builder(TokioExecutor::new())
            .pool_timer(TokioTimer::new())
            .pool_idle_timeout(IDLE_TIMEOUT)
            .http1_preserve_header_case(true)
            .build(connector);
        Self(client)
    }

    pub async fn forward(&self, site: &Site, request: Request<Body>) -> Response<Body> {
        self.send(site, request).await.unwrap_or_else(NoAnswer::page)
    }

    pub async fn send(
        &self,
        site: &Site,
        request: Request<Body>,
    ) -> Result<Response<Body>, NoAnswer> {
        self.exchange(site, request).await.map_err(|error| {
            let (service, upstream) = (&site.service.name, site.upstream.as_str());
            tracing::error!(
                service,
                upstream,
                cause = with_causes(&*error),
                "no answer from the service"
            );
            match error.downcast_ref::<hyper_util::client::legacy::Error>() {
                Some(error) if error.is_connect() => NoAnswer::NothingSent,
                _ => NoAnswer::MaybeSent,
            }
        })
    }

    async fn exchange(
        &self,
        site: &Site,
        mut request: Request<Body>,
    ) -> Result<Response<Body>, Box<dyn Error + Send + Sync>> {
        let target =
            request.uri().path_and_query().cloned().unwrap_or(PathAndQuery::from_static("/"));
        *request.uri_mut() = Uri::builder()
            .scheme(Scheme::HTTP)
            .authority(site.upstream.clone())
            .path_and_query(target)
            .build()?;
        *request.version_mut() = Version::HTTP_11;
        let client_side = request
            .headers()
            .contains_key(header::UPGRADE)
            .then(|| hyper::upgrade::on(&mut request));

        let mut response = self.0.request(request).await?;
        if response.status() == StatusCode::SWITCHING_PROTOCOLS {
            let client_side = client_side.ok_or("it switched protocols unasked")?;
            tokio::spawn(tunnel(client_side, hyper::upgrade::on(&mut response)));
        }
        headers::strip_hop_by_hop(response.headers_mut());
        *response.version_mut() = Version::HTTP_11;
        Ok(response.map(Body::streaming))
    }
}

async fn tunnel(client: OnUpgrade, service: OnUpgrade) {
    if let Ok((client, service)) = tokio::try_join!(client, service) {
        // Either side hanging up is how a WebSocket ends.
        tokio::io::copy_bidirectional(&mut TokioIo::new(client), &mut TokioIo::new(service))
            .await
            .ok();
    }
}
