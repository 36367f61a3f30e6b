//! Records and checkpoints as lines on standard output. A reader that stalls loses lines, and
//! holds up no login.

use std::io::{self, Write};
use std::sync::mpsc::{self, SyncSender};
use std::time::Duration;

use prometheus_client::metrics::counter::Counter;

use crate::audit::{Checkpoint, Record, Result};
use crate::metrics::Metrics;

const MOST_QUEUED: usize = 4096;
const LONGEST_FLUSH: Duration = Duration::from_secs(2);

pub struct Stream {
    items: SyncSender<Item>,
    gaps: Counter,
}

enum Item {
    Record(Box<Record>),
    Line(String),
    Flush(SyncSender<()>),
}

impl Stream {
    pub fn start(metrics: &Metrics) -> Result<Self> {
        let (items, queue) = mpsc::sync_channel(MOST_QUEUED);
        let gaps = metrics.audit_stream_gaps.clone();
        let print = move |line: String| {
            if io::stdout().write_all(line.as_bytes()).is_err() {
                gaps.inc();
            }
        };
        super::spawn("audit stream", move || {
            for item in queue {
                match item {
                    Item::Record(record) => print(crate::text::json_line(&record)),
                    Item::Line(line) => print(line),
                    Item::Flush(done) => done.send(()).unwrap_or_default(),
                }
            }
        })?;
        Ok(Self { items, gaps: metrics.audit_stream_gaps.clone() })
    }

    pub fn record(&self, mut record: Record) {
        // Standard output usually ends up in a log, where no value belongs.
        record.body.values.clear();
        self.send(Item::Record(Box::new(record)));
    }

    pub fn checkpoint(&self, checkpoint: &Checkpoint) {
        self.send(Item::Line(checkpoint.to_line()));
    }

    fn send(&self, item: Item) {
        if self.items.try_send(item).is_err() {
            self.gaps.inc();
        }
    }

    pub fn flush(&self) {
        let (done, is_done) = mpsc::sync_channel(1);
        if self.items.try_send(Item::Flush(done)).is_ok() {
            is_done.recv_timeout(LONGEST_FLUSH).ok();
        }
    }
}
