//! Keeps parsing and cryptography off the threads that move bytes, behind bounded queues.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use tokio::sync::{Semaphore, oneshot};
use tokio::time::timeout;

use crate::metadata::{Directory, NamedBy};
use crate::problem::{Reason, Refusal};
use crate::sys::sync::{lock, serving_cores};

const LOOK_UP_TIMEOUT: Duration = Duration::from_secs(8);

/// The proxy's worker pools. Keeping them apart stops costly junk from delaying ordinary logins.
pub struct WorkerPools {
    main: WorkerPool,
    suspect: WorkerPool,
    pub(super) bulky: WorkerPool,
    /// MDQ look-ups wait for the network and not for a core, so they have many threads.
    look_ups: WorkerPool,
    /// This is for the messages of an IdP whose SPs come by MDQ, which may wait for a look-up.
    pub(super) outbound_with_mdq: WorkerPool,
}

/// Names the pool in which a message is processed.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Pool {
    #[default]
    Main,
    /// This is for messages that may cost attrgate a private-key operation and their sender
    /// nothing: repeats, and those that must be decrypted before a signature can be seen. They get
    /// only part of the machine.
    Suspect,
    /// This is for messages that may take a thousand times as long to parse as a usual one. Their
    /// trees are the largest thing in memory, so only one is parsed at a time.
    Bulky,
}

/// A fixed number of threads behind a bounded queue. The same few threads keep their caches warm,
/// which tokio's many blocking threads would not.
pub struct WorkerPool {
    name: &'static str,
    threads: usize,
    capacity: usize,
    places: Arc<Semaphore>,
    /// The threads start with the first job.
    jobs: OnceLock<Sender<Job>>,
}

type Job = Box<dyn FnOnce() + Send>;

impl WorkerPools {
    pub fn new() -> Self {
        let cores = serving_cores();
        Self {
            main: WorkerPool::new("messages", cores, 1024),
            suspect: WorkerPool::new("suspect", cores.div_ceil(2), 128),
            bulky: WorkerPool::new("bulky", 1, 128),
            look_ups: WorkerPool::new("look-ups", 32, 256),
            outbound_with_mdq: WorkerPool::new("outbound", 32, 1024),
        }
    }

    pub(super) fn get(&self, pool: Pool) -> &WorkerPool {
        match pool {
            Pool::Main => &self.main,
            Pool::Suspect => &self.suspect,
            Pool::Bulky => &self.bulky,
        }
    }

    /// Returns how many ordinary messages are being worked on, or wait for that.
    pub(super) fn backlog(&self) -> usize {
        self.main.capacity - self.main.places.available_permits()
    }

    /// Asks MDQ about an entity, if that is due. If it takes too long, what is cached decides.
    pub async fn look_up(&self, directory: &Directory, entity_id: &str, named_by: NamedBy) {
        if !directory.needs_look_up(entity_id) {
            return;
        }
        let directory = directory.clone();
        let entity_id = entity_id.to_owned();
        let look_up = self.look_ups.run(move || directory.look_up(&entity_id, named_by));
        timeout(LOOK_UP_TIMEOUT, look_up).await.ok();
    }
}

impl WorkerPool {
    /// Its threads have the `name`, so that `top -H` shows which kind of work is heavy.
    pub fn new(name: &'static str, running: usize, waiting: usize) -> Self {
        Self {
            name,
            threads: running,
            capacity: running + waiting,
            places: Arc::new(Semaphore::new(running + waiting)),
            jobs: OnceLock::new(),
        }
    }

    /// Runs the job on one of the pool's threads. If the queue is full, it is refused at once.
    pub async fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Refusal> {
        let place = Arc::clone(&self.places).try_acquire_owned();
        let place =
            place.map_err(|_| Reason::Overloaded.because("too many messages are waiting"))?;
        let (reply, answer) = oneshot::channel();
        let job = move || {
            // Whoever asked may have given up meanwhile.
            if !reply.is_closed() {
                let result = job();
                drop(place);
                reply.send(result).ok();
            }
        };
        // A job that no thread takes, or that panics, drops its `reply`.
        self.jobs.get_or_init(|| self.start()).send(Box::new(job)).ok();
        answer.await.map_err(|_| Reason::InternalError.because("processing the message failed"))
    }

    fn start(&self) -> Sender<Job> {
        let (jobs, queue) = mpsc::channel::<Job>();
        let queue = Arc::new(Mutex::new(queue));
        for queue in std::iter::repeat_n(queue, self.threads) {
            let work = move || {
                for job in std::iter::from_fn(|| lock(&queue).recv().ok()) {
                    catch_unwind(AssertUnwindSafe(job)).ok();
                }
            };
            if let Err(error) = std::thread::Builder::new().name(self.name.into()).spawn(work) {
                tracing::error!(%error, "cannot start a thread");
            }
        }
        jobs
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_full_pool_turns_work_away_and_then_recovers() {
        let pool = WorkerPool::new("test", 1, 1);
        let (release, released) = std::sync::mpsc::channel();
        let (running, waiting, turned_away) = tokio::join!(
            biased;
            pool.run(move || released.recv().is_ok()),
            pool.run(|| true),
            async {
                let result = pool.run(|| true).await;
                release.send(()).unwrap();
                result
            }
        );
        assert!(running.unwrap() && waiting.unwrap());
        assert_eq!(turned_away.unwrap_err().reason, Reason::Overloaded);
        assert!(pool.run(|| true).await.unwrap());
    }

    #[tokio::test]
    async fn a_job_that_panics_fails_alone() {
        let pool = WorkerPool::new("test", 1, 1);
        let (failed, next) = tokio::join!(pool.run(|| panic!("on purpose")), pool.run(|| true));
        assert_eq!((failed.unwrap_err().reason, next.unwrap()), (Reason::InternalError, true));
    }
}
