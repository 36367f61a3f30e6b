//! What `/metrics` shows. No sender chooses a label, so the number of series is bounded.

use prometheus_client::encoding::EncodeLabelSet;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};

pub struct Metrics {
    registry: Registry,
    pub messages: Family<MessageLabels, Counter>,
    pub audit_up: Gauge,
    pub audit_records: Counter,
    pub audit_gaps: Counter,
    pub audit_junk: Counter,
    pub audit_stream_gaps: Counter,
    pub audit_commit_seconds: Histogram,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, EncodeLabelSet)]
pub struct MessageLabels {
    pub service: String,
    pub message: &'static str,
    pub outcome: &'static str,
    pub reason: &'static str,
}

impl Metrics {
    pub fn new() -> Self {
        let mut registry = Registry::with_prefix("attrgate");
        let r = &mut registry;
        Self {
            messages: add(r, "messages", "SAML messages, by outcome", Family::default()),
            audit_up: add(r, "audit_up", "Whether the audit store takes records", Gauge::default()),
            audit_records: add(r, "audit_records", "Records written", Counter::default()),
            audit_gaps: add(
                r,
                "audit_gaps",
                "Messages that the store failed to record",
                Counter::default(),
            ),
            audit_junk: add(
                r,
                "audit_junk",
                "Junk messages that were only counted",
                Counter::default(),
            ),
            audit_stream_gaps: add(
                r,
                "audit_stream_gaps",
                "Lines that standard output did not take",
                Counter::default(),
            ),
            audit_commit_seconds: add(
                r,
                "audit_commit_seconds",
                "Time to make a batch of records durable",
                seconds(),
            ),
            registry,
        }
    }

    /// In the OpenMetrics text format.
    pub fn encode(&self) -> Result<String, std::fmt::Error> {
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry).map(|()| text)
    }
}

fn add<M: Metric + Clone>(registry: &mut Registry, name: &str, help: &str, metric: M) -> M {
    registry.register(name, help, metric.clone());
    metric
}

/// From half a millisecond to four seconds.
fn seconds() -> Histogram {
    Histogram::new(exponential_buckets(0.0005, 2.0, 14))
}
