//! The reverse proxy. SAML messages at a service's endpoints go through the gate; everything else
//! streams through untouched.

mod body;
mod budget;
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
pub use listener::accept_forever;

use crate::config::{Config, Target};
use crate::gate::Decision;
use budget::Budget;
use lane::Lanes;
use upstream::Upstreams;

/// Told of each decision. In `enforce` that is before the message is forwarded.
type Witness = Box<dyn Fn(&Decision) + Send + Sync>;

pub struct Proxy {
    config: Config,
    upstreams: Upstreams,
    budget: Budget,
    lanes: Lanes,
    witness: Witness,
}

impl Proxy {
    pub fn new(config: Config) -> Self {
        Self {
            upstreams: Upstreams::new(),
            budget: Budget::new(config.gate.limits.buffer_bytes),
            lanes: Lanes::new(),
            witness: Box::new(log::decision),
            config,
        }
    }

    /// Hands decisions to `witness` as well as to the log.
    pub fn witnessed_by(self, witness: impl Fn(&Decision) + Send + Sync + 'static) -> Self {
        let log = self.witness;
        Self {
            witness: Box::new(move |decision| {
                log(decision);
                witness(decision);
            }),
            ..self
        }
    }

    pub async fn serve(self, listener: TcpListener) {
        let proxy = Arc::new(self);
        accept_forever(listener, move |request, peer| Arc::clone(&proxy).handle(request, peer))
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
