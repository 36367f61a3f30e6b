//! Takes decisions from the proxy, and answers once their records are durable.
//!
//! A request calls the [`Recorder`], which queues a job for the writer's thread. A second thread
//! makes checkpoints and prunes.

mod bounded_map;
mod handle;
mod head_file;
mod housekeeping;
mod job;
mod junk;
mod recent;
mod repeats;
mod shared;
mod stream;
mod writer;

pub use handle::Recorder;
pub use job::{Receipt, RecordOutcome};
pub use repeats::{Browser, IdentifiedBy, Repetition};
