//! The side of the recorder that requests call.

use std::path::Path;
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use jiff::{SignedDuration, Timestamp};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use super::head_file::HeadFile;
use super::housekeeping::Housekeeper;
use super::job::{Entry, Job, Receipt, RecordOutcome, Task};
use super::junk::{Label, Source};
use super::repeats::{Browser, RepeatedLogins, Repetition, Visitor};
use super::shared::{Shared, spawn};
use super::writer::Writer;
use crate::audit::draft::Draft;
use crate::audit::error::Result;
use crate::audit::failure::LoginFailure;
use crate::audit::key::Purpose;
use crate::audit::metrics::Metrics;
use crate::audit::person::hashes_to_find;
use crate::audit::settings::Settings;
use crate::audit::store::{Claim, Store};
use crate::gate::{Decision, Mode, ReplayKey};
use crate::problem::Refusal;
use crate::sys::sync::lock;

/// How long a login waits for its record.
const RECORD_TIMEOUT: Duration = Duration::from_secs(2);
const MAX_QUEUED: usize = 2048;

/// Records decisions, and keeps each assertion from being used twice.
pub struct Recorder {
    shared: Arc<Shared>,
    jobs: Sender<Job>,
    queue_places: Arc<Semaphore>,
    repeated_logins: Mutex<RepeatedLogins>,
    threads: Mutex<Option<Threads>>,
}

struct Threads {
    writer: JoinHandle<()>,
    housekeeper: Housekeeper,
}

/// What the recorder did with a decision, and what it learnt about the message.
pub struct Recording {
    pub outcome: RecordOutcome,
    /// Whether it is a verified login that is to be forwarded. A replay is not one, so nobody can
    /// make these without an account at an IdP.
    pub is_login: bool,
    pub repetition: Option<Repetition>,
}

impl Recorder {
    /// Opens the store and starts the threads. If the database server does not answer, it starts
    /// all the same, and tries the server until it does. How far the records have come is noted in
    /// the `cache` folder.
    pub fn start(settings: &Settings, cache: &Path, metrics: Metrics) -> Result<Self> {
        let key = Arc::new(Store::establish_key(settings)?);
        let store = match Store::create(&settings.location, Arc::clone(&key)) {
            Ok(store) => Some(store),
            Err(error) if error.is_unreachable() => None,
            Err(error) => return Err(error),
        };
        let shared = Arc::new(Shared::new(settings, key, metrics)?);
        let (jobs, queue) = mpsc::channel();
        let writer =
            Writer::start(Arc::clone(&shared), store, HeadFile::of(&settings.location, cache));
        let threads = Threads {
            writer: spawn("audit writer", move || writer.run(&queue))?,
            housekeeper: Housekeeper::start(Arc::clone(&shared))?,
        };
        Ok(Self {
            shared,
            jobs,
            queue_places: Arc::new(Semaphore::new(MAX_QUEUED)),
            repeated_logins: Mutex::default(),
            threads: Mutex::new(Some(threads)),
        })
    }

    /// Returns whether the assertion is known to be used up. This looks only in memory, so it
    /// misses some, and the store has the last word.
    pub fn is_spent(&self, issuer: &str, replay_key: &ReplayKey) -> bool {
        let hash = self.hash(issuer, &replay_key.id);
        lock(&self.shared.recent).is_spent(&hash, horizon(Timestamp::now(), replay_key))
    }

    /// Returns whether the store has lost records so lately that even a new login would be refused.
    pub fn refuses_new_logins(&self, now: Timestamp, skew: SignedDuration) -> bool {
        lock(&self.shared.loss).refuses_new_logins(now, skew)
    }

    /// Records a decision. If a login waits for that, it answers within two seconds. In front of a
    /// service in `observe`, none does, and it takes as long as the store does.
    ///
    /// `backlog` is the number of other messages that are being worked on, whose records may share
    /// this one's commit.
    pub async fn record(
        &self,
        decision: &Decision,
        browser: &Browser,
        backlog: usize,
    ) -> Recording {
        let claim = self.claim(decision);
        // An outbound message is the IdP's own doing, and may come in again at a service.
        let may_repeat = claim.is_none() && decision.verified && decision.outbound.is_none();
        let is_repeat = may_repeat && self.has_seen(decision);
        let label = Label::of(decision);
        if let Some(source) = junk_source(decision, is_repeat)
            && !self.shared.admits(source, &label, decision.time)
        {
            return Recording {
                outcome: RecordOutcome::Counted,
                is_login: false,
                repetition: None,
            };
        }

        let key = &self.shared.key;
        let mut draft = Draft::of(decision, is_repeat, &self.shared.settings.values, key);
        let is_login = draft.shape.shape.is_forwarded_login();
        let mut repetition = None;
        if is_login && let Some(visitor) = Visitor::of(decision, draft.person, browser, key) {
            repetition = lock(&self.repeated_logins).add(visitor, Instant::now());
        }
        if repetition.is_some() {
            draft = draft.into_repeated_login(key);
        }
        let outcome = self.store_message(draft, claim, label, backlog).await;
        if matches!(outcome, RecordOutcome::Replay { .. }) {
            return Recording { outcome, is_login: false, repetition: None };
        }
        Recording { outcome, is_login, repetition }
    }

    /// Records that no byte of the message reached the service, and frees its assertion for a
    /// retry.
    pub async fn undelivered(&self, receipt: Receipt, why: Refusal) {
        let draft = receipt.draft.correction(why, &self.shared.key);
        self.shared.forget(receipt.claim);
        let answer = self.submit(draft, Task::Correction { release: receipt.claim }, None);
        wait_with_timeout(answer).await;
    }

    /// Records that the service rejected the login, or did not answer it. The assertion stays used
    /// up. If the store is failing, this returns after two seconds and the record is written later.
    pub async fn login_failed(&self, receipt: Receipt, failure: LoginFailure) {
        let draft = receipt.draft.failure(failure, &self.shared.key);
        let answer = self.submit(draft, Task::Correction { release: None }, None);
        wait_with_timeout(answer).await;
    }

    /// Records that someone searches for a person, whose identifier is one of these `spellings`.
    /// It returns the record's ID once that is durable, or `None` after two seconds.
    pub async fn record_search(&self, by: &str, spellings: &[&str]) -> Option<String> {
        let key = &self.shared.key;
        let hashes = spellings.iter().flat_map(|spelling| hashes_to_find(spelling, key));
        let draft = Draft::of_search(by, &Vec::from_iter(hashes), Timestamp::now(), key);
        let queue_place = Arc::clone(&self.queue_places).try_acquire_owned().ok()?;
        match wait_with_timeout(self.submit(draft, Task::Search, Some(queue_place))).await {
            RecordOutcome::Stored(receipt) => Some(receipt.draft.body.id),
            _ => None,
        }
    }

    /// Writes what is queued and counted, and then a last checkpoint. It blocks.
    pub fn stop(&self) {
        if let Some(Threads { writer, housekeeper }) = lock(&self.threads).take() {
            self.jobs.send(Job::Stop).ok();
            writer.join().ok();
            housekeeper.stop();
            if let Some(stream) = &self.shared.stream {
                stream.flush();
            }
        }
    }

    /// Returns the claim to the message's assertion, if it is a login with no reason against it.
    fn claim(&self, decision: &Decision) -> Option<Claim> {
        let replay_key = decision.particulars.replay_key.as_ref()?;
        let issuer = decision.issuer.as_deref().unwrap_or_default();
        decision.reason.is_none().then(|| Claim {
            hash: self.hash(issuer, &replay_key.id),
            issued: replay_key.issued,
            end: replay_key.end,
            horizon: horizon(decision.time, replay_key),
            skew: replay_key.skew,
        })
    }

    /// Remembers the message, and returns whether it came before. One with no ID counts as seen.
    fn has_seen(&self, decision: &Decision) -> bool {
        let assertion_id =
            decision.particulars.replay_key.as_ref().map(|replay_key| &replay_key.id);
        let Some(id) = assertion_id.or(decision.message_id.as_ref()) else { return true };
        let hash = self.hash(decision.issuer.as_deref().unwrap_or_default(), id);
        lock(&self.shared.recent).has_seen(hash)
    }

    fn hash(&self, issuer: &str, id: &str) -> [u8; 16] {
        let digest = self.shared.key.hash(Purpose::Assertion, &[issuer.as_bytes(), id.as_bytes()]);
        digest.first_chunk().copied().unwrap_or_default()
    }

    async fn store_message(
        &self,
        draft: Draft,
        claim: Option<Claim>,
        label: Label,
        backlog: usize,
    ) -> RecordOutcome {
        let summary = &draft.shape.shape.summary;
        let is_awaited = summary.mode == Some(Mode::Enforce) || summary.outbound.is_some();
        let Ok(queue_place) = Arc::clone(&self.queue_places).try_acquire_owned() else {
            self.shared.note_gap(&label, draft.time);
            return RecordOutcome::Failed;
        };
        let deadline = Instant::now() + RECORD_TIMEOUT;
        let task = Task::Message { claim, label, deadline, backlog, stores_replay: None };
        let answer = self.submit(draft, task, Some(queue_place));
        if is_awaited {
            wait_with_timeout(answer).await
        } else {
            answer.await.unwrap_or(RecordOutcome::Failed)
        }
    }

    fn submit(
        &self,
        draft: Draft,
        task: Task,
        queue_place: Option<OwnedSemaphorePermit>,
    ) -> oneshot::Receiver<RecordOutcome> {
        let (reply, answer) = oneshot::channel();
        let entry = Entry { draft, task, reply: Some(reply), _queue_place: queue_place };
        // If the writer has stopped, the entry is dropped, and the answer is an error.
        self.jobs.send(Job::Write(Box::new(entry))).ok();
        answer
    }
}

/// Returns where the message may be from, if it cost its sender nothing.
fn junk_source(decision: &Decision, is_repeat: bool) -> Option<Source> {
    if !decision.verified || is_repeat {
        Some(Source::Anyone)
    } else if decision.status.is_some() {
        Some(Source::SignedError)
    } else {
        None
    }
}

/// Returns the time before which an assertion must have ended to count as expired now.
fn horizon(now: Timestamp, replay_key: &ReplayKey) -> Timestamp {
    now.checked_sub(replay_key.skew).unwrap_or(Timestamp::MIN)
}

/// Waits for the writer's answer. Either this takes the answer, or the writer learns that nobody
/// did, and corrects the record.
async fn wait_with_timeout(mut answer: oneshot::Receiver<RecordOutcome>) -> RecordOutcome {
    if let Ok(outcome) = tokio::time::timeout(RECORD_TIMEOUT, &mut answer).await {
        return outcome.unwrap_or(RecordOutcome::Failed);
    }
    answer.close();
    answer.try_recv().unwrap_or(RecordOutcome::Failed)
}
