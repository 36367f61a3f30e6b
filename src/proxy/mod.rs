//! The reverse proxy. SAML messages at a service's endpoints go through the gate; everything else
//! streams through untouched.

mod body;
mod budget;
mod deliver;
mod headers;
mod intercept;
mod lane;
mod listener;
mod log;
mod page;
mod upstream;

use std::net::SocketAddr;
use std::sync::Arc;

use hyper::body::Incoming;
use hyper::{Method, Request, Response, StatusCode};
use tokio::net::TcpListener;

pub use body::Body;
pub use headers::settle_host;
pub use lane::Lane;
pub use listener::{accept_forever, listen};

use crate::audit::{self, Recorder};
use crate::config::{Config, Target};
use crate::gate::Decision;
use crate::metrics::Metrics;
use budget::Budget;
use lane::Lanes;
use upstream::Upstreams;

/// Told of each decision. In `enforce` that is before the message is forwarded.
pub type Witness = Box<dyn Fn(&Decision) + Send + Sync>;

pub struct Proxy {
    pub config: Config,
    pub metrics: Arc<Metrics>,
    pub recorder: Recorder,
    upstreams: Upstreams,
    budget: Budget,
    lanes: Lanes,
    witness: Option<Witness>,
}

impl Proxy {
    /// Opens the audit store, which blocks.
    pub fn start(config: Config, witness: Option<Witness>) -> Result<Arc<Self>, audit::Error> {
        let metrics = Arc::new(Metrics::new());
        Ok(Arc::new(Self {
            recorder: Recorder::start(&config.audit, Arc::clone(&metrics))?,
            upstreams: Upstreams::new(),
            budget: Budget::new(config.gate.limits.buffer_bytes),
            lanes: Lanes::new(),
            metrics,
            witness,
            config,
        }))
    }

    pub async fn serve(self: Arc<Self>, listener: TcpListener) {
        accept_forever(listener, move |request, peer| Arc::clone(&self).handle(request, peer))
            .await;
    }

    async fn handle(
        self: Arc<Self>,
        mut request: Request<Incoming>,
        peer: SocketAddr,
    ) -> Response<Body> {
        if request.method() == Method::CONNECT {
            return page::plain(StatusCode::METHOD_NOT_ALLOWED, "This is not a forward proxy.");
        }
        let Some(host) = headers::settle_host(&mut request) else {
            return page::plain(StatusCode::BAD_REQUEST, "The request must name one host.");
        };
        let uri = request.uri();
        let Some((site, target)) =
            self.config.routes.find(&host, uri.path(), uri.query().unwrap_or_default())
        else {
            return page::plain(StatusCode::NOT_FOUND, "No service lives at this address.");
        };
        headers::prepare_request(request.headers_mut(), peer.ip(), &self.config.trusted_proxies);
        match target {
            Target::Other => self.upstreams.forward(site, request.map(Body::streaming)).await,
            Target::Blocked => page::plain(
                StatusCode::FORBIDDEN,
                "This address is for the service's own host only.",
            ),
            Target::Endpoint(role) => self.intercept(site, role, request).await,
        }
    }
}
