//! What follows a decision: its record first, and only then the service.

use std::collections::BTreeSet;
use std::time::Instant;

use hyper::{Request, Response, header};
use tokio::sync::oneshot;

use super::body::Body;
use super::upstream::{Link, NoAnswer};
use super::{Proxy, log, page};
use crate::audit::{Receipt, Recorded};
use crate::gate::{self, Decision, Mode, Outcome};
use crate::metrics::{FindingLabels, MessageLabels, Metrics};
use crate::refusal::{Reason, Refusal};
use crate::saml::Kind;

impl Proxy {
    /// `request` is the rebuilt one, or `None` if the gate refused the message.
    pub(super) async fn deliver(
        &self,
        link: &Link,
        mut decision: Decision,
        request: Option<Request<Body>>,
        start: Instant,
    ) -> Response<Body> {
        let receipt = self.record(&mut decision, Mode::Enforce, start).await;
        let Some(request) = request.filter(|_| decision.reason.is_none()) else {
            return page::refused(&decision);
        };
        let answer = link.send(request, decision.verified).await;
        if let Some(receipt) =
            receipt.filter(|_| answer.as_ref().is_err_and(|it| it.was_nothing_sent()))
        {
            self.recorder.undelivered(receipt, unreachable()).await;
        }
        let mut response = answer.unwrap_or_else(NoAnswer::page);
        response.headers_mut().entry(header::CACHE_CONTROL).or_insert(page::NO_STORE);
        response
    }

    /// Runs beside the login, which does not wait. `was_unsent` comes if the service got nothing.
    pub(super) async fn record_observed(
        &self,
        mut decision: Decision,
        start: Instant,
        was_unsent: oneshot::Receiver<()>,
    ) {
        if let Some(receipt) = self.record(&mut decision, Mode::Observe, start).await
            && was_unsent.await.is_ok()
        {
            self.recorder.undelivered(receipt, unreachable()).await;
        }
    }

    /// The store may overrule the decision, so that is made known only afterwards.
    async fn record(&self, decision: &mut Decision, mode: Mode, start: Instant) -> Option<Receipt> {
        let recorded = self.recorder.record(decision).await;
        match recorded {
            Recorded::Replay { .. } => decision.conclude(mode, Some(gate::replay_refusal())),
            Recorded::Failed if mode == Mode::Enforce && decision.reason.is_none() => {
                let refusal = Reason::AuditUnavailable
                    .because("the audit store did not take the record in time");
                decision.conclude(mode, Some(refusal));
            }
            _ => {}
        }
        self.metrics.decision_seconds.observe(start.elapsed().as_secs_f64());
        count(decision, &self.metrics);
        // Junk must not fill the disk by way of the log either.
        if !matches!(recorded, Recorded::Counted | Recorded::Replay { is_stored: false }) {
            log::decision(decision);
        }
        self.witness.iter().for_each(|witness| witness(decision));
        if let Recorded::Stored(receipt) = recorded { Some(receipt) } else { None }
    }
}

fn count(decision: &Decision, metrics: &Metrics) {
    let service = || decision.service.clone().unwrap_or_default();
    let labels = MessageLabels {
        service: service(),
        message: decision.message.map_or("", Kind::element_name),
        outcome: decision.outcome.map_or("", Outcome::name),
        reason: decision.reason.map_or("", Reason::code),
    };
    metrics.messages.get_or_create(&labels).inc();
    for attribute in decision.attributes.iter().filter(|_| decision.reason != Some(Reason::Replay))
    {
        for (code, severity) in
            BTreeSet::from_iter(attribute.all_findings().map(|it| (&it.code, it.severity)))
        {
            let labels = FindingLabels {
                service: service(),
                code: code.to_string(),
                severity: severity.name(),
            };
            metrics.findings.get_or_create(&labels).inc();
        }
    }
}

fn unreachable() -> Refusal {
    Reason::UpstreamUnreachable
        .because("the service is unreachable or has too many requests, so no byte reached it")
}
