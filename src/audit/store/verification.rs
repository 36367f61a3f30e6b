//! The result of `audit verify`. The field names are those of its JSON output.

use jiff::Timestamp;
use serde::Serialize;

/// What was checked, and what is wrong.
#[derive(Default, Serialize)]
pub struct Verification {
    pub ok: bool,
    pub records: u64,
    /// How many of the records were unlinked from their people.
    pub erased: u64,
    /// How many of those have format 1, so that no checkpoint vouches for them, or for the records
    /// of that format before them.
    pub erased_of_format_1: u64,
    /// How many checkpoints the chains were checked against. Any others are older than every
    /// record.
    pub checkpoints: usize,
    pub newest_checkpoint: Option<Timestamp>,
    /// When `serve` last found that the store had lost records.
    pub loss_noticed: Option<Timestamp>,
    pub chains: Vec<Chain>,
    /// The first few faults of each chain, in that chain's order.
    pub faults: Vec<Fault>,
}

/// The extent of one writer's chain.
#[derive(Serialize)]
pub struct Chain {
    pub writer: String,
    pub records: u64,
    pub last: i64,
    pub pruned: i64,
    pub pruned_before: Option<Timestamp>,
}

/// A sign that the store was changed by something other than attrgate.
#[derive(Serialize)]
pub struct Fault {
    pub kind: FaultKind,
    pub writer: Option<String>,
    pub seq: Option<i64>,
    /// The decision's ID, if the record is there and can be read.
    pub id: Option<String>,
    pub message: String,
}

/// What was done to the store.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum FaultKind {
    Added,
    Changed,
    Checkpoint,
    Cut,
    Database,
    Index,
    Removed,
    Reordered,
    Rewritten,
}

impl Verification {
    /// Notes that the counts of a day are not those of its records.
    pub fn add_wrong_counts(&mut self, day: Timestamp) {
        let message = format!(
            "the counts of {} do not fit the records, so reports are wrong; \
             run `attrgate audit migrate --recount`",
            day.strftime("%F")
        );
        self.faults.push(Fault::of_store(FaultKind::Index, message));
        self.ok = false;
    }
}

impl Fault {
    /// Makes a fault that belongs to no one chain.
    pub(super) fn of_store(kind: FaultKind, message: String) -> Self {
        Self { kind, writer: None, seq: None, id: None, message }
    }
}
