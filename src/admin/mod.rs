//! The admin listener: health, metrics and the dashboard. It changes nothing.

mod answer;
mod dashboard;
mod guard;

use std::sync::Arc;

use hyper::body::Incoming;
use hyper::{Method, Request, StatusCode};
use tokio::net::TcpListener;

use crate::config::AdminSettings;
use crate::gate::Mode;
use crate::proxy::{Lane, Proxy, accept_forever, settle_host};
use answer::Answer;
use dashboard::View;

pub struct Admin {
    settings: AdminSettings,
    proxy: Arc<Proxy>,
    /// One report at a time, so that the dashboard cannot take the cores from logins.
    reports: Lane,
}

impl Admin {
    pub fn new(settings: AdminSettings, proxy: Arc<Proxy>) -> Self {
        Self { settings, proxy, reports: Lane::new(1, 8) }
    }

    pub async fn serve(self, listener: TcpListener) {
        let admin = Arc::new(self);
        accept_forever(listener, move |request, _| {
            let admin = Arc::clone(&admin);
            async move { admin.handle(request).await.into() }
        })
        .await;
    }

    async fn handle(&self, mut request: Request<Incoming>) -> Answer {
        if !settle_host(&mut request).is_some_and(|host| guard::is_own_host(&host, &self.settings))
        {
            return Answer::text(StatusCode::FORBIDDEN, "This host is not listed in admin.hosts.");
        }
        let query = request.uri().query().unwrap_or_default();
        match request.uri().path() {
            _ if ![Method::GET, Method::HEAD].contains(request.method()) => {
                Answer::text(StatusCode::METHOD_NOT_ALLOWED, "Use GET.")
            }
            // A probe has no token, and learns only yes or no.
            "/healthz" => Answer::text(StatusCode::OK, "ok"),
            "/readyz" => self.readiness(),
            _ if !guard::has_token(request.headers(), &self.settings) => Answer::text(
                StatusCode::UNAUTHORIZED,
                "Send admin.token as a bearer token, or as the password.",
            ),
            "/metrics" => {
                Answer::of(answer::OPEN_METRICS, self.proxy.metrics.encode().unwrap_or_default())
            }
            "/" => self.show(View::Report, query).await,
            "/attributes.csv" => self.show(View::Csv, query).await,
            "/decision" => self.show(View::Decision, query).await,
            _ => Answer::text(StatusCode::NOT_FOUND, "There is no such page."),
        }
    }

    fn readiness(&self) -> Answer {
        let enforces =
            self.proxy.config.sites.iter().any(|site| site.service.mode == Mode::Enforce);
        if enforces && self.proxy.metrics.audit_up.get() == 0 {
            return Answer::text(
                StatusCode::SERVICE_UNAVAILABLE,
                "The audit store takes no records.",
            );
        }
        Answer::text(StatusCode::OK, "ok")
    }

    async fn show(&self, view: View, query: &str) -> Answer {
        let (proxy, query) = (Arc::clone(&self.proxy), query.to_owned());
        let show = move || {
            dashboard::show(view, &query, &proxy.config, &proxy.config.audit)
                .unwrap_or_else(|failure| failure)
        };
        let job = || crate::background::run(show);
        let busy = |_| {
            Answer::text(
                StatusCode::SERVICE_UNAVAILABLE,
                "Too many reports are being made. Try again.",
            )
        };
        self.reports.run(job).await.unwrap_or_else(busy)
    }
}
