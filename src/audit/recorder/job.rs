//! What the recorder asks of the writer's thread, and what that answers.

use std::time::Instant;

use tokio::sync::{OwnedSemaphorePermit, oneshot};

use super::junk::Label;
use crate::audit::draft::Draft;
use crate::audit::replay::ReplayCause;
use crate::audit::store::Claim;
use crate::gate::Mode;

/// An item of the writer's queue.
pub enum Job {
    Write(Box<Entry>),
    Stop,
}

/// A record that waits to be written.
pub struct Entry {
    pub draft: Draft,
    pub task: Task,
    /// This is closed once the login has given up waiting.
    pub reply: Option<oneshot::Sender<RecordOutcome>>,
    /// A message holds a place in the queue until it is written.
    pub _queue_place: Option<OwnedSemaphorePermit>,
}

/// What goes with writing a record. Only a message is ever given up on.
pub enum Task {
    Message {
        /// The assertion to use up, if the message is a login that is to be delivered.
        claim: Option<Claim>,
        label: Label,
        deadline: Instant,
        /// How many other messages were being worked on when this one was done.
        backlog: usize,
        /// This is set once the store has called the message a replay, so that a second attempt
        /// does not count it again. It says whether the replay gets a record of its own.
        stores_replay: Option<bool>,
    },
    Correction {
        /// The assertion to free, if its message never reached the service.
        release: Option<Claim>,
    },
    Count,
    Search,
}

/// What became of the record of a message.
pub enum RecordOutcome {
    Stored(Receipt),
    /// The store refuses the assertion, so the record calls it a replay whatever the decision said.
    Replay {
        cause: ReplayCause,
        is_stored: bool,
    },
    /// The message is junk, and came too fast to be stored.
    Counted,
    Failed,
}

/// Proof that a record is durable. With it, the record can be corrected.
pub struct Receipt {
    pub(super) draft: Box<Draft>,
    pub(super) claim: Option<Claim>,
}

impl Entry {
    /// Makes an entry that nobody waits for.
    pub fn unattended(draft: Draft, task: Task) -> Self {
        Self { draft, task, reply: None, _queue_place: None }
    }

    pub fn claim(&self) -> Option<Claim> {
        if let Task::Message { claim, .. } = self.task { claim } else { None }
    }

    pub fn backlog(&self) -> usize {
        if let Task::Message { backlog, .. } = self.task { backlog } else { 0 }
    }

    pub fn release(&self) -> Option<Claim> {
        if let Task::Correction { release } = self.task { release } else { None }
    }

    /// Returns whether the message will be delivered only once this record is durable.
    pub fn awaits_forwarding(&self) -> bool {
        let summary = &self.draft.shape.shape.summary;
        matches!(self.task, Task::Message { .. })
            && summary.mode == Some(Mode::Enforce)
            && summary.reason.is_none()
    }

    /// Returns whether the record would say that the message was forwarded, when it never will be.
    pub fn is_abandoned(&self) -> bool {
        self.awaits_forwarding() && self.reply.as_ref().is_some_and(|reply| reply.is_closed())
    }
}
