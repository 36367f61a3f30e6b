//! What the audit reports about itself at `/metrics`.

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::Histogram;

/// The recorder's metrics. A clone counts into the same series.
#[derive(Clone)]
pub struct Metrics {
    /// Whether the store takes records.
    pub up: Gauge,
    /// When the store last lost records, in seconds since 1970.
    pub loss_time: Gauge,
    /// The records that were written.
    pub records: Counter,
    /// The messages that the store failed to record.
    pub gaps: Counter,
    /// The junk messages that were only counted.
    pub junk: Counter,
    /// The lines that standard output did not take.
    pub stream_gaps: Counter,
    /// The time that it takes to make a batch of records durable.
    pub commit_seconds: Histogram,
}
