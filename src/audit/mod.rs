//! The audit keeps a durable, tamper-evident record of each decision, and answers questions about
//! those records.
//!
//! A record holds no value and no NameID unless the operator asks for it. `docs/audit.md` has the
//! stored format, which every later version must be able to open.

pub mod answers;
#[cfg(any(test, feature = "bench"))]
mod backfill;
mod chain;
mod checkpoint;
mod corrected;
mod draft;
mod error;
mod failure;
mod key;
mod metrics;
mod period;
mod person;
mod personal;
mod pieces;
mod record;
mod recorder;
mod replay;
mod server;
mod settings;
mod shape;
mod store;

#[cfg(any(test, feature = "bench"))]
pub use backfill::backfill;
pub use checkpoint::Checkpoint;
pub use corrected::CorrectedRecord;
pub use error::{Damage, Error, Result};
pub use failure::LoginFailure;
pub use metrics::Metrics;
pub use period::{DAY, Period, PeriodError, day_of, parse_time, time_at};
pub use person::{Identifier, IdentifierHash, Role};
pub use record::{Record, RecordedValue};
pub use recorder::{Browser, IdentifiedBy, Receipt, RecordOutcome, Recorder, Repetition};
pub use server::Server;
pub use settings::{Location, Settings};
pub use shape::{AttributeShape, Kind, Shape, Verdict};
#[cfg(any(test, feature = "fuzz"))]
pub use store::Packed;
pub use store::{
    CountedDay, CountsKey, Coverage, Erased, FORMAT, Filter, Order, Scope, Store, Verification,
    WantedCounts,
};
