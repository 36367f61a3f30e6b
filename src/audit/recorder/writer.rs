//! The thread that writes records. It commits at once, unless other messages are about to follow.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use jiff::{SignedDuration, Timestamp};

use super::head_file::{Committed, HeadFile};
use super::job::{Entry, Job, Receipt, RecordOutcome, Task};
use super::junk::Source;
use super::shared::Shared;
use crate::audit::chain::Mark;
use crate::audit::draft::Draft;
use crate::audit::error::Result;
use crate::audit::replay::{Loss, ReplayCause};
use crate::audit::store::{Appending, Claim, Store};
use crate::problem::Reason;
use crate::sys::sync::lock;

const MAX_IN_BATCH: usize = 256;
/// A commit costs as much as a dozen records in it. So under load it waits this long for each
/// message that is being worked on, which is less than that work takes.
const COMMIT_DELAY: Duration = Duration::from_micros(300);
const MAX_COMMIT_DELAY: Duration = Duration::from_millis(10);

/// When idle, the store is still tried this often, so that `/readyz` knows of an outage.
const IDLE_CHECK: Duration = Duration::from_secs(2);
/// If no login has been recorded for this long, the store must show that one still could be.
const TRIAL_INTERVAL: Duration = Duration::from_secs(4);

const RETRY_PAUSE: Duration = Duration::from_millis(100);
/// When the store calls an assertion used up, that is remembered only this long, because another
/// replica may yet free it.
const REPLAY_MEMORY: SignedDuration = SignedDuration::from_secs(1);

/// The state of the writing thread.
pub struct Writer {
    shared: Arc<Shared>,
    name: String,
    store: Option<Store>,
    committed: Committed,
    head_file: HeadFile,
    /// Whether records are lost, and the store has yet to note that.
    has_unnoted_loss: bool,
    /// When the store last took all that a login writes.
    last_proof: Option<Instant>,
    /// Whether there are records that only the database's log has.
    has_unapplied_log: bool,
    waiting: VecDeque<Entry>,
    /// A batch that was sent to the store, whose answer was lost.
    in_doubt: Option<Batch>,
    /// The message of the last error, for as long as the store fails.
    failure: Option<String>,
}

struct Batch {
    entries: Vec<(Entry, Fate)>,
    /// The records of those entries that are stored, in their order.
    drafts: Vec<Draft>,
    head: Mark,
}

#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Stored,
    Replay { cause: ReplayCause, is_stored: bool },
}

impl Writer {
    /// Tries the store once, so that its health is known from the start.
    pub fn start(shared: Arc<Shared>, store: Option<Store>, head_file: HeadFile) -> Self {
        let mut writer = Self {
            name: shared.settings.location.writer(),
            shared,
            store,
            committed: head_file.read(),
            head_file,
            has_unnoted_loss: false,
            last_proof: None,
            has_unapplied_log: true,
            waiting: VecDeque::new(),
            in_doubt: None,
            failure: None,
        };
        let Some(store) = &writer.store else { return writer };
        // An operator may have put the old store aside, so a new one starts without a gap.
        if store.is_new && writer.committed.head.seq > 0 {
            writer.committed.head = Mark::default();
            writer.report_loss();
        }
        writer.write();
        writer
    }

    pub fn run(mut self, queue: &Receiver<Job>) {
        while self.receive(queue) {
            // In an outage one set of counts waits, and serves to test whether the store is back.
            let is_due = match self.failure {
                Some(_) => !self.holds_counts(),
                None => lock(&self.shared.tally).is_due(Instant::now()),
            };
            if is_due {
                self.queue_counts();
            }
            self.write();
        }
        loop {
            self.queue_counts();
            if !self.has_work() || !self.write() {
                break;
            }
        }
        if !self.waiting.is_empty() {
            tracing::error!(records = self.waiting.len(), "stopping with audit records unwritten");
        }
    }

    fn holds_counts(&self) -> bool {
        let in_doubt =
            self.in_doubt.iter().flat_map(|batch| &batch.entries).map(|(entry, _)| entry);
        self.waiting.iter().chain(in_doubt).any(|entry| matches!(entry.task, Task::Count))
    }

    fn has_work(&self) -> bool {
        !self.waiting.is_empty() || self.in_doubt.is_some()
    }

    /// Takes all that is queued, after waiting for it if there is nothing else to do. It returns
    /// whether to go on.
    fn receive(&mut self, queue: &Receiver<Job>) -> bool {
        let wait = match (&self.failure, self.has_work()) {
            (Some(_), true) => {
                std::thread::sleep(RETRY_PAUSE);
                Duration::ZERO
            }
            (None, true) => Duration::ZERO,
            (Some(_), false) => RETRY_PAUSE,
            (None, false) => IDLE_CHECK,
        };
        if !self.take_queued(queue, wait) {
            return false;
        }
        let backlog = self.waiting.back().map_or(0, Entry::backlog);
        if backlog == 0 || self.waiting.len() >= MAX_IN_BATCH {
            return true;
        }
        let delay = COMMIT_DELAY.saturating_mul(backlog.try_into().unwrap_or(u32::MAX));
        std::thread::sleep(delay.min(MAX_COMMIT_DELAY));
        self.take_queued(queue, Duration::ZERO)
    }

    /// Takes the jobs that are queued, and waits up to `wait` for the first. It returns whether to
    /// go on.
    fn take_queued(&mut self, queue: &Receiver<Job>, mut wait: Duration) -> bool {
        loop {
            match queue.recv_timeout(std::mem::take(&mut wait)) {
                Ok(Job::Write(entry)) => self.waiting.push_back(*entry),
                Err(RecvTimeoutError::Timeout) => return true,
                Ok(Job::Stop) | Err(RecvTimeoutError::Disconnected) => return false,
            }
        }
    }

    fn queue_counts(&mut self) {
        let drafts = lock(&self.shared.tally).drain(&self.shared.key);
        for draft in drafts {
            let summary = &draft.shape.shape.summary;
            let service = summary.service.as_deref();
            let reason = summary.reason.as_deref();
            tracing::warn!(
                messages = draft.count,
                service,
                reason,
                "messages were counted, and have no record of their own"
            );
            self.waiting.push_back(Entry::unattended(draft, Task::Count));
        }
    }

    /// Writes one batch, and returns whether the store worked.
    fn write(&mut self) -> bool {
        match self.connect_and_attempt() {
            Ok(()) => {
                if self.failure.take().is_some() {
                    tracing::info!("the audit store works again");
                }
            }
            Err(error) => {
                if error.is_loss() {
                    self.report_loss();
                }
                let cause = error.to_string();
                if self.failure.as_ref() != Some(&cause) {
                    tracing::error!(cause, "the audit store fails");
                }
                self.failure = Some(cause);
                let now = Instant::now();
                self.give_up_on(|_, deadline| deadline <= now);
            }
        }
        self.shared.metrics.up.set(self.failure.is_none().into());
        self.failure.is_none()
    }

    /// Keeps the connection only if the attempt succeeds.
    fn connect_and_attempt(&mut self) -> Result<()> {
        let mut store = match self.store.take() {
            Some(store) => store,
            None => self.shared.connect()?,
        };
        // Whoever deletes the log then destroys only the records of the last moments.
        if !self.has_work() && std::mem::take(&mut self.has_unapplied_log) {
            store.apply_log()?;
        }
        self.attempt(&mut store)?;
        self.store = Some(store);
        Ok(())
    }

    /// Drops the waiting messages that are late, and counts them as a gap.
    fn give_up_on(&mut self, is_late: impl Fn(&Entry, Instant) -> bool) {
        let shared = &self.shared;
        self.waiting.retain(|entry| match &entry.task {
            Task::Message { label, deadline, stores_replay, .. } if is_late(entry, *deadline) => {
                if *stores_replay != Some(false) {
                    shared.note_gap(label, entry.draft.time);
                }
                false
            }
            _ => true,
        });
    }

    fn attempt(&mut self, store: &mut Store) -> Result<()> {
        let start = Instant::now();
        let name = self.name.clone();
        let mut chain = store.append(&name, self.committed.head)?;
        let loss = self.settle_loss(&mut chain)?;
        self.settle_doubt(&mut chain)?;
        let has_failed = self.failure.is_some();
        self.give_up_on(|entry, deadline| {
            entry.is_abandoned() || (has_failed && deadline <= start)
        });
        let size = self.waiting.len().min(MAX_IN_BATCH);

        // Other records may fit into a store in which a login fails, and must not make it look well.
        let has_login = self.waiting.iter().take(size).any(|entry| entry.claim().is_some());
        let is_proof_due = self.last_proof.is_none_or(|time| time.elapsed() >= TRIAL_INTERVAL);
        let needs_trial = !has_login && (has_failed || is_proof_due);
        if needs_trial {
            chain.try_writing(Timestamp::now())?;
        }

        let (fates, mut drafts) = self.claim(&mut chain, size, loss)?;
        let head = chain.add(&mut drafts)?;
        let batch =
            Batch { entries: self.waiting.drain(..size).zip(fates).collect(), drafts, head };
        if let Err(error) = chain.commit() {
            self.in_doubt = Some(batch).filter(|batch| !batch.entries.is_empty());
            return Err(error);
        }
        if !batch.drafts.is_empty() {
            self.shared.metrics.commit_seconds.observe(start.elapsed().as_secs_f64());
        }
        if has_login || needs_trial {
            self.last_proof = Some(start);
        }
        self.has_unnoted_loss = false;
        self.committed.loss_noticed = loss.noticed;
        *lock(&self.shared.loss) = loss;
        self.shared.metrics.loss_time.set(loss.noticed.map_or(0, Timestamp::as_second));
        self.announce(batch);
        Ok(())
    }

    /// Has the store note it if records are lost, and returns what it knows of any loss.
    fn settle_loss(&mut self, chain: &mut Appending<'_>) -> Result<Loss> {
        let noted = chain.loss()?;
        if chain.has_lost_records || noted.noticed < self.committed.loss_noticed {
            self.report_loss();
        }
        if !self.has_unnoted_loss {
            return Ok(noted);
        }
        chain.note_loss(Loss::noticed_at(Timestamp::now(), self.committed.latest_issue))?;
        chain.loss()
    }

    fn report_loss(&mut self) {
        if !std::mem::replace(&mut self.has_unnoted_loss, true) {
            tracing::error!(
                writer = self.name,
                consequence = "assertions that were issued before now are refused",
                "the end of the audit chain was changed or lost; run `attrgate audit verify`"
            );
        }
    }

    /// Finds out whether the batch in doubt has landed. If it has not, its entries wait again.
    fn settle_doubt(&mut self, chain: &mut Appending<'_>) -> Result<()> {
        let Some(batch) = &self.in_doubt else { return Ok(()) };
        let has_landed = chain.holds(&batch.head)?;
        let Some(batch) = self.in_doubt.take() else { return Ok(()) };
        if has_landed {
            self.announce(batch);
        } else {
            for (entry, _) in batch.entries.into_iter().rev() {
                self.waiting.push_front(entry);
            }
        }
        Ok(())
    }

    /// Frees and uses up the assertions of the first `size` entries. It returns the fate of each,
    /// and the records to store for them.
    fn claim(
        &mut self,
        chain: &mut Appending<'_>,
        size: usize,
        loss: Loss,
    ) -> Result<(Vec<Fate>, Vec<Draft>)> {
        let now = Timestamp::now();
        let may_be_lost = |claim: &Claim| loss.may_hide(claim.issued, now, claim.skew);
        let releases: Vec<_> = self.waiting.iter().take(size).filter_map(Entry::release).collect();
        let mut claims: Vec<_> = self.waiting.iter().take(size).filter_map(Entry::claim).collect();
        claims.retain(|claim| !may_be_lost(claim));
        chain.release(&releases)?;
        let mut are_first = chain.claim(&claims)?.into_iter();
        let mut replay_cause = |claim: &Claim| {
            if may_be_lost(claim) {
                return Some(ReplayCause::IssuedBeforeLoss);
            }
            (are_first.next() != Some(true)).then_some(ReplayCause::Used)
        };

        let mut fates = Vec::new();
        let mut drafts = Vec::new();
        for Entry { draft, task, .. } in self.waiting.iter_mut().take(size) {
            if let Task::Message { claim: Some(claim), label, stores_replay, .. } = task
                && let Some(cause) = replay_cause(claim)
            {
                let label = label.refused_for(Reason::Replay);
                let admits = || self.shared.admits(Source::Anyone, &label, draft.time);
                let is_stored = *stores_replay.get_or_insert_with(admits);
                if is_stored {
                    drafts.push(draft.clone().into_replay(cause, &self.shared.key));
                }
                fates.push(Fate::Replay { cause, is_stored });
            } else {
                drafts.push(draft.clone());
                fates.push(Fate::Stored);
            }
        }
        Ok((fates, drafts))
    }

    /// Answers everyone who waits for a batch that has become durable.
    fn announce(&mut self, Batch { entries, drafts, head }: Batch) {
        let stored = entries.iter().filter(|(_, fate)| *fate == Fate::Stored);
        for claim in stored.filter_map(|(entry, _)| entry.claim()) {
            self.committed.add(claim);
        }
        self.committed.head = head;
        // No login of the batch is delivered before this is noted.
        self.head_file.write(&self.committed);
        self.has_unapplied_log |= !drafts.is_empty();
        self.shared.metrics.records.inc_by(drafts.len() as u64);
        for (entry, fate) in entries {
            self.answer(entry, fate);
        }
        if let Some(stream) = &self.shared.stream {
            for draft in drafts {
                stream.record(draft.into_record(&self.name));
            }
        }
    }

    fn answer(&mut self, entry: Entry, fate: Fate) {
        let claim = entry.claim();
        let was_to_be_forwarded = entry.awaits_forwarding();
        if let Some(claim) = claim {
            self.remember(claim, fate);
        }
        self.shared.forget(entry.release());
        let Some(reply) = entry.reply else { return };
        let outcome = match fate {
            Fate::Stored => RecordOutcome::Stored(Receipt { draft: Box::new(entry.draft), claim }),
            Fate::Replay { cause, is_stored } => RecordOutcome::Replay { cause, is_stored },
        };
        // If nobody takes the answer, the login has had its 503, and so its record is wrong.
        if let Err(RecordOutcome::Stored(receipt)) = reply.send(outcome)
            && was_to_be_forwarded
        {
            self.shared.forget(claim);
            let why = Reason::AuditUnavailable.because("the record became durable too late");
            let draft = receipt.draft.correction(why, &self.shared.key);
            self.waiting.push_front(Entry::unattended(draft, Task::Correction { release: claim }));
        }
    }

    /// Notes in memory that an assertion is used up, so that a replay is turned away early.
    fn remember(&self, claim: Claim, fate: Fate) {
        let briefly = claim.horizon.saturating_add(REPLAY_MEMORY).unwrap_or(claim.horizon);
        let mut recent = lock(&self.shared.recent);
        match fate {
            Fate::Stored => recent.spend(claim.hash, claim.end),
            Fate::Replay { cause: ReplayCause::Used, .. }
                if !recent.is_spent(&claim.hash, briefly) =>
            {
                recent.spend(claim.hash, briefly);
            }
            Fate::Replay { .. } => {}
        }
    }
}
