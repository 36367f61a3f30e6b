//! Accepts the requests of the admin listener, and passes each to the file that answers it.

use std::sync::{Arc, Mutex};

use hyper::http::request::Parts;
use hyper::{Method, Request, StatusCode, header};
use jiff::Timestamp;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;

use super::answer::{self, Answer, Failure};
use super::dashboard::{Dashboard, View};
use super::mirror::{self, MirrorRequest, Reader};
use super::{gauges, guard, readiness};
use crate::http::{Body, Rules, Shutdown, accept, settle_host};
use crate::metadata::NamedBy;
use crate::proxy::{Deployment, Proxy, WorkerPool};
use crate::server::rollout::mirror_loads;
use crate::sys::sync::lock;

const MAX_CONNECTIONS: usize = 128;
const MAX_DOWNLOADS: usize = 32;

/// The state of the admin listener.
pub struct Admin {
    proxy: Arc<Proxy>,
    dashboard: Dashboard,
    aggregates: WorkerPool,
    /// Single entities do not queue behind aggregates, since a login at an SP waits for them.
    entities: WorkerPool,
    /// A probe may have to wait for a token.
    probes: WorkerPool,
    downloads: Arc<Semaphore>,
    /// A scrape clears and sets the gauges, so two must not overlap.
    scrape: Mutex<()>,
}

impl Admin {
    pub fn new(proxy: Arc<Proxy>) -> Self {
        Self {
            proxy,
            dashboard: Dashboard::new(),
            aggregates: WorkerPool::new("aggregates", 1, 64),
            entities: WorkerPool::new("entities", 1, 256),
            probes: WorkerPool::new("probes", 1, MAX_CONNECTIONS),
            downloads: Arc::new(Semaphore::new(MAX_DOWNLOADS)),
            scrape: Mutex::new(()),
        }
    }

    /// Serves requests. It goes on while the proxy drains, so that `/readyz` can say so.
    pub async fn serve(self, listener: TcpListener) {
        let proxy = Arc::clone(&self.proxy);
        let rules = || {
            let config = &proxy.deployment().config;
            let tls = config.admin.as_ref().and_then(|admin| admin.tls.as_ref());
            Rules {
                tls: tls.map(|tls| tls.acceptor.clone()),
                timeouts: config.timeouts,
                max_connections: MAX_CONNECTIONS,
                ..Rules::default()
            }
        };
        let admin = Arc::new(self);
        let handle = move |request, _| {
            let admin = Arc::clone(&admin);
            async move { admin.handle(request).await.unwrap_or_else(Answer::from).into() }
        };
        accept(listener, Shutdown::default(), rules, handle).await;
    }

    async fn handle(&self, mut request: Request<Body>) -> Result<Answer, Failure> {
        let deployment = self.proxy.deployment();
        let host = settle_host(&mut request).unwrap_or_default();
        let settings = deployment.config.admin.as_ref();
        let Some(settings) = settings.filter(|settings| guard::is_own_host(&host, settings)) else {
            return Err(Failure::ForeignHost);
        };
        let (head, body) = request.into_parts();
        let path = head.uri.path();
        // A token from `admin.helpdesk` opens the dashboard, and nothing else.
        let user = guard::helpdesk_user(&head.headers, settings);
        let has_token = guard::has_token(&head.headers, settings);
        let view = View::at(path).filter(|_| has_token || user.is_some());
        if head.method == Method::POST && View::at(path) == Some(View::Search) {
            if guard::is_cross_site(&head.headers, &host) {
                return Err(Failure::CrossSite);
            }
            view.ok_or(Failure::NoToken)?;
            return self.dashboard.search(body, user, &self.proxy.recorder, &deployment).await;
        }
        if head.method != Method::GET && head.method != Method::HEAD {
            return Err(Failure::MethodNotAllowed);
        }
        if let Some(view) = view {
            return self.dashboard.show(view, &head, user, &deployment).await;
        }
        let query = head.uri.query().unwrap_or_default();
        match path {
            // A probe has no token, and learns only yes or no.
            "/healthz" => Ok(Answer::text(StatusCode::OK, "ok")),
            "/readyz" => self.readiness().await,
            _ if !has_token => Err(Failure::NoToken),
            "/metrics" => Ok(self.metrics(&deployment)),
            path => {
                let wanted = MirrorRequest::at(path, query).ok_or(Failure::NoSuchPage)?;
                self.mirror(wanted, &head, deployment).await
            }
        }
    }

    async fn readiness(&self) -> Result<Answer, Failure> {
        let proxy = Arc::clone(&self.proxy);
        let check = self.probes.run(move || readiness::check(&proxy, Timestamp::now()));
        Ok(match check.await.map_err(|_| Failure::Busy)? {
            Ok(()) => Answer::text(StatusCode::OK, "ok"),
            Err(cause) => Answer::text(StatusCode::SERVICE_UNAVAILABLE, &cause.to_string()),
        })
    }

    fn metrics(&self, deployment: &Deployment) -> Answer {
        let _turn = lock(&self.scrape);
        gauges::update(&self.proxy.metrics, deployment, Timestamp::now());
        Answer::of(answer::OPEN_METRICS, self.proxy.metrics.encode().unwrap_or_default())
    }

    async fn mirror(
        &self,
        wanted: MirrorRequest,
        request: &Parts,
        deployment: Arc<Deployment>,
    ) -> Result<Answer, Failure> {
        if let Some(identifier) = &wanted.entity {
            let directory = wanted.directory(&deployment)?;
            self.proxy.workers.look_up(directory, identifier, NamedBy::Anyone).await;
        }
        let pool = if wanted.entity.is_some() { &self.entities } else { &self.aggregates };
        let is_download = request.method == Method::GET;
        let build = move || {
            let built = wanted.build(&deployment);
            if let (Ok(_), Reader::Service(service)) = (&built, &wanted.reader)
                && is_download
            {
                mirror_loads::note_download(&deployment, service.as_deref());
            }
            built
        };
        let built = pool.run(build).await.map_err(|_| Failure::Busy)??;
        let known = request.headers.get(header::IF_NONE_MATCH).and_then(|tag| tag.to_str().ok());
        mirror::answer(built, known, &self.downloads)
    }
}
