//! Defines what `/metrics` shows. No sender chooses a label, so the number of series is bounded.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use prometheus_client::encoding::EncodeLabelSet;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};

use crate::gate::{Decision, Outcome};
use crate::problem::Reason;
use crate::saml::Kind;

/// Counts the lost log lines. It is global because the log starts before the other metrics exist.
pub static LOG_GAPS: LazyLock<Counter> = LazyLock::new(Counter::default);

/// All the metrics of one process. `docs/operations.md` says what each means.
pub struct Metrics {
    registry: Registry,
    pub messages: Family<MessageLabels, Counter>,
    pub findings: Family<FindingLabels, Counter>,
    pub decision_seconds: Histogram,
    pub upstream_failures: Family<ServiceLabel, Counter>,
    pub service_answers: Family<AnswerLabels, Counter>,
    pub repeated_logins: Family<RepeatLabels, Counter>,
    pub shed: Counter,
    pub metadata_age: Family<SourceLabel, Gauge>,
    pub metadata_expiry: Family<SourceLabel, Gauge>,
    pub metadata_idps: Family<SourceLabel, Gauge>,
    pub metadata_sps: Family<SourceLabel, Gauge>,
    pub metadata_failing: Family<SourceLabel, Gauge>,
    pub certificate_expiry: Family<CertificateLabel, Gauge>,
    pub agreement_expiry: Family<AgreementLabels, Gauge>,
    pub change_over: Family<ServiceLabel, Gauge>,
    pub reload_failing: Gauge,
    pub mirror_file_failing: Gauge,
    pub audit: crate::audit::Metrics,
}

/// The labels by which SAML messages are counted.
#[derive(Debug, Clone, PartialEq, Eq, Hash, EncodeLabelSet)]
pub struct MessageLabels {
    pub service: String,
    pub message: &'static str,
    pub outcome: &'static str,
    pub reason: &'static str,
    #[prometheus(flatten)]
    pub direction: DirectionLabel,
}

/// The labels by which findings are counted.
#[derive(Debug, Clone, PartialEq, Eq, Hash, EncodeLabelSet)]
pub struct FindingLabels {
    pub service: String,
    pub code: String,
    pub severity: &'static str,
    #[prometheus(flatten)]
    pub direction: DirectionLabel,
}

/// This is `direction="outbound"` in front of an IdP, and no label at all in front of a service.
type DirectionLabel = &'static [(&'static str, &'static str)];

/// The label of a metric that is kept for each service.
#[derive(Debug, Clone, PartialEq, Eq, Hash, EncodeLabelSet)]
pub struct ServiceLabel {
    pub service: String,
}

/// The labels by which a service's answers to logins are counted.
#[derive(Debug, Clone, PartialEq, Eq, Hash, EncodeLabelSet)]
pub struct AnswerLabels {
    pub service: String,
    pub class: &'static str,
}

/// The labels by which repeated logins are counted.
#[derive(Debug, Clone, PartialEq, Eq, Hash, EncodeLabelSet)]
pub struct RepeatLabels {
    pub service: String,
    pub identified_by: &'static str,
}

/// The label of a metric that is kept for each source of metadata.
#[derive(Debug, Clone, PartialEq, Eq, Hash, EncodeLabelSet)]
pub struct SourceLabel {
    pub source: String,
}

/// The label of a metric that is kept for each certificate.
#[derive(Debug, Clone, PartialEq, Eq, Hash, EncodeLabelSet)]
pub struct CertificateLabel {
    pub certificate: String,
}

/// The labels of a metric that is kept for each agreement with an end.
#[derive(Debug, Clone, PartialEq, Eq, Hash, EncodeLabelSet)]
pub struct AgreementLabels {
    pub service: String,
    pub agreement: String,
}

impl Metrics {
    pub fn new() -> Self {
        let mut registry = Registry::with_prefix("attrgate");
        registry.register("log_gaps", "Lines that standard error did not take", LOG_GAPS.clone());
        let metrics = &mut registry;
        Self {
            messages: add(metrics, "messages", "SAML messages, by outcome"),
            findings: add(metrics, "findings", "Attributes with a finding"),
            decision_seconds: add_timer(
                metrics,
                "decision_seconds",
                "Time from a whole message to its durable record",
            ),
            upstream_failures: add(
                metrics,
                "upstream_failures",
                "Requests that a service did not answer",
            ),
            service_answers: add(metrics, "service_answers", "Logins, by the service's answer"),
            repeated_logins: add(
                metrics,
                "repeated_logins",
                "Logins of people who log in again and again",
            ),
            shed: add(metrics, "shed", "Connections and requests turned away at a limit"),
            metadata_age: add(
                metrics,
                "metadata_age_seconds",
                "Time since a source was known to be current",
            ),
            metadata_expiry: add(
                metrics,
                "metadata_expiry_timestamp_seconds",
                "A source's validUntil",
            ),
            metadata_idps: add(metrics, "metadata_idps", "A source's usable IdPs"),
            metadata_sps: add(metrics, "metadata_sps", "A source's usable SPs"),
            metadata_failing: add(
                metrics,
                "metadata_failing",
                "Whether a source's last refresh failed",
            ),
            certificate_expiry: add(
                metrics,
                "certificate_expiry_timestamp_seconds",
                "A certificate's end",
            ),
            agreement_expiry: add(
                metrics,
                "agreement_expiry_timestamp_seconds",
                "An agreement's end",
            ),
            change_over: add(metrics, "change_over", "Whether an SP trusts the IdPs' own keys too"),
            reload_failing: add(metrics, "reload_failing", "Whether the last reload failed"),
            mirror_file_failing: add(
                metrics,
                "mirror_file_failing",
                "Whether a mirror file is not current",
            ),
            audit: crate::audit::Metrics {
                up: add(metrics, "audit_up", "Whether the audit store takes records"),
                loss_time: add(
                    metrics,
                    "audit_loss_timestamp_seconds",
                    "When the audit store last lost records",
                ),
                records: add(metrics, "audit_records", "Records written"),
                gaps: add(metrics, "audit_gaps", "Messages that the store failed to record"),
                junk: add(metrics, "audit_junk", "Junk messages that were only counted"),
                stream_gaps: add(
                    metrics,
                    "audit_stream_gaps",
                    "Lines that standard output did not take",
                ),
                commit_seconds: add_timer(
                    metrics,
                    "audit_commit_seconds",
                    "Time to make a batch of records durable",
                ),
            },
            registry,
        }
    }

    /// Counts a message by its outcome, and each of its attributes by their findings.
    pub(super) fn count_decision(&self, decision: &Decision) {
        // An IdP has thousands of SPs, so its messages are counted under its own name.
        let service = || decision.site().to_owned();
        let direction: DirectionLabel =
            if decision.outbound.is_some() { &[("direction", "outbound")] } else { &[] };
        let labels = MessageLabels {
            service: service(),
            message: decision.message.map_or("", Kind::element_name),
            outcome: decision.outcome.map_or("", Outcome::name),
            reason: decision.reason.map_or("", Reason::code),
            direction,
        };
        self.messages.get_or_create(&labels).inc();
        // The findings of a replay were counted when the message first came.
        if decision.reason == Some(Reason::Replay) {
            return;
        }
        for attribute in &decision.attributes {
            let findings =
                attribute.all_findings().map(|finding| (&finding.code, finding.severity));
            for (code, severity) in findings.collect::<BTreeSet<_>>() {
                let labels = FindingLabels {
                    service: service(),
                    code: code.to_string(),
                    severity: severity.name(),
                    direction,
                };
                self.findings.get_or_create(&labels).inc();
            }
        }
    }

    /// Returns all metrics in the OpenMetrics text format.
    pub fn encode(&self) -> Result<String, std::fmt::Error> {
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry)?;
        Ok(text)
    }
}

fn add<M: Metric + Clone + Default>(registry: &mut Registry, name: &str, help: &str) -> M {
    let metric = M::default();
    registry.register(name, help, metric.clone());
    metric
}

/// Adds a histogram with buckets from half a millisecond to four seconds.
fn add_timer(registry: &mut Registry, name: &str, help: &str) -> Histogram {
    let timer = Histogram::new(exponential_buckets(0.0005, 2.0, 14));
    registry.register(name, help, timer.clone());
    timer
}
