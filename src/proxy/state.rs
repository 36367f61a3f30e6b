//! What all requests to the proxy share.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::answer::LoginCounters;
use super::deployment::Deployment;
use super::metrics::{Metrics, ServiceLabel};
use super::recent_ids::RecentIds;
use super::workers::WorkerPools;
use crate::audit::{self, Recorder};
use crate::config::{Config, Site};
use crate::gate::Decision;
use crate::http::{Budget, Link, LinkSettings, Shutdown, Upstream};
use crate::sys::sync::lock;

/// Is told of each decision. In `enforce`, that happens before the message is forwarded.
pub type DecisionListener = Box<dyn Fn(&Decision) + Send + Sync>;

/// The running proxy. It lives as long as the process, and a reload only replaces its deployment.
pub struct Proxy {
    pub metrics: Arc<Metrics>,
    pub recorder: Recorder,
    pub shutdown: Shutdown,
    pub workers: WorkerPools,
    pub(super) budget: Budget,
    pub(super) recent_ids: RecentIds,
    pub(super) on_decision: Option<DecisionListener>,
    current: Mutex<Arc<Generation>>,
}

/// A deployment, with the connections and counters of its services.
pub struct Generation {
    pub deployment: Arc<Deployment>,
    /// The connections to each service and each IdP, by its name.
    pub links: HashMap<String, Arc<Link>>,
    pub login_counters: LoginCounters,
}

/// The service or the IdP that a request is for, in the deployment that was in force when it arrived.
pub struct Destination<S = Site> {
    pub deployment: Arc<Deployment>,
    pub site: Arc<S>,
    pub link: Arc<Link>,
}

impl<S> Destination<S> {
    pub fn new(deployment: &Arc<Deployment>, site: &Arc<S>, link: Arc<Link>) -> Self {
        Self { deployment: Arc::clone(deployment), site: Arc::clone(site), link }
    }
}

impl<S> Clone for Destination<S> {
    fn clone(&self) -> Self {
        Self::new(&self.deployment, &self.site, Arc::clone(&self.link))
    }
}

impl Proxy {
    /// Opens the audit store, which blocks.
    pub fn start(
        deployment: Deployment,
        on_decision: Option<DecisionListener>,
    ) -> Result<Arc<Self>, audit::Error> {
        let metrics = Arc::new(Metrics::new());
        let config = &deployment.config;
        Ok(Arc::new(Self {
            recorder: Recorder::start(&config.audit, &config.cache, metrics.audit.clone())?,
            budget: Budget::new(config.limits.buffer_bytes),
            current: Mutex::new(Generation::new(deployment, &metrics)),
            shutdown: Shutdown::default(),
            workers: WorkerPools::new(),
            recent_ids: RecentIds::new(),
            metrics,
            on_decision,
        }))
    }

    /// Returns the deployment that is in force.
    pub fn deployment(&self) -> Arc<Deployment> {
        Arc::clone(&lock(&self.current).deployment)
    }

    /// Puts a new deployment in force. Requests that are under way finish with the old one.
    pub fn replace_deployment(&self, deployment: Deployment) {
        let new = Generation::new(deployment, &self.metrics);
        let old = std::mem::replace(&mut *lock(&self.current), new);
        // Freeing it takes a while, so that happens after the lock has been released.
        drop(old);
    }

    pub(super) fn generation(&self) -> Arc<Generation> {
        Arc::clone(&lock(&self.current))
    }
}

impl Generation {
    fn new(deployment: Deployment, metrics: &Metrics) -> Arc<Self> {
        let mut links = HashMap::new();
        let services = deployment.sites.iter().map(|site| (&site.service.name, &site.upstream));
        let idps = deployment.outbound.iter().map(|site| (&site.name, &site.upstream));
        for (name, upstream) in services.chain(idps) {
            let link = link_to(name, upstream, &deployment.config, metrics);
            links.insert(name.clone(), Arc::new(link));
        }
        let login_counters = LoginCounters::new(&deployment, metrics);
        Arc::new(Self { deployment: Arc::new(deployment), links, login_counters })
    }
}

/// Sets up the connections to one service or IdP.
fn link_to(name: &str, upstream: &Upstream, config: &Config, metrics: &Metrics) -> Link {
    let label = ServiceLabel { service: name.to_owned() };
    Link::new(LinkSettings {
        service: name.to_owned(),
        upstream: upstream.clone(),
        timeouts: config.timeouts,
        max_waiting: config.limits.requests,
        failures: metrics.upstream_failures.get_or_create_owned(&label),
        shed: metrics.shed.clone(),
    })
}
