//! Keeps parsing and cryptography off the threads that move bytes, behind bounded queues.

use std::collections::VecDeque;
use std::num::NonZero;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::sync::oneshot;
use tokio::time::timeout;

use crate::config::Config;
use crate::refusal::{Reason, Refusal};
use crate::sync::lock;

const LONGEST_LOOK_UP: Duration = Duration::from_secs(8);

pub struct Lanes {
    pub main: Lane,
    /// For messages that must be decrypted before a signature can be seen. Anyone can make those,
    /// at the cost to us of a private-key operation, so they get only part of the machine.
    pub unauthenticated: Lane,
    /// The same for those that may take a thousand times as long to parse as a usual one.
    pub bulky: Lane,
    /// For MDQ, which waits on a network and not for a core.
    look_ups: Lane,
}

/// A thread stays for as long as there is work. Handing each job to another thread would cost
/// two wake-ups and cold caches.
pub struct Lane {
    most_running: usize,
    most_waiting: usize,
    queue: Arc<Mutex<Queue>>,
}

#[derive(Default)]
struct Queue {
    running: usize,
    waiting: VecDeque<Job>,
}

type Job = Box<dyn FnOnce() + Send>;

impl Lanes {
    pub fn new() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        Self {
            main: Lane::new(cores, 1024),
            unauthenticated: Lane::new(cores.div_ceil(2), 128),
            bulky: Lane::new(cores.div_ceil(2), 128),
            look_ups: Lane::new(32, 256),
        }
    }

    /// If it cannot be done in time, what is cached decides.
    pub async fn look_up(&self, config: &Arc<Config>, entity_id: &str) {
        if config.gate.directory.needs_look_up(entity_id) {
            let (config, entity_id) = (Arc::clone(config), entity_id.to_owned());
            timeout(
                LONGEST_LOOK_UP,
                self.look_ups.run(move || config.gate.directory.look_up(&entity_id)),
            )
            .await
            .ok();
        }
    }
}

impl Lane {
    pub fn new(most_running: usize, most_waiting: usize) -> Self {
        Self { most_running, most_waiting, queue: Arc::default() }
    }

    pub async fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Refusal> {
        let (reply, answer) = oneshot::channel();
        self.submit(Box::new(move || {
            // Whoever asked may have hung up meanwhile.
            if !reply.is_closed() {
                reply.send(job()).ok();
            }
        }))?;
        answer.await.map_err(|_| Reason::InternalError.because("processing the message failed"))
    }

    fn submit(&self, job: Job) -> Result<(), Refusal> {
        let mut queue = lock(&self.queue);
        if queue.running < self.most_running {
            queue.running += 1;
            drop(queue);
            let queue = Arc::clone(&self.queue);
            tokio::task::spawn_blocking(move || work(job, &queue));
        } else if queue.waiting.len() < self.most_waiting {
            queue.waiting.push_back(job);
        } else {
            return Err(Reason::Overloaded.because("too many messages are waiting"));
        }
        Ok(())
    }
}

fn work(first: Job, queue: &Mutex<Queue>) {
    let next = || {
        let mut queue = lock(queue);
        let job = queue.waiting.pop_front();
        queue.running -= usize::from(job.is_none());
        job
    };
    for job in std::iter::once(first).chain(std::iter::from_fn(next)) {
        catch_unwind(AssertUnwindSafe(job)).ok();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_full_lane_turns_work_away_and_then_recovers() {
        let lane = Lane::new(1, 1);
        let (release, released) = std::sync::mpsc::channel();
        let (running, waiting, turned_away) = tokio::join!(
            biased;
            lane.run(move || released.recv().is_ok()),
            lane.run(|| true),
            async {
                let result = lane.run(|| true).await;
                release.send(()).unwrap();
                result
            }
        );
        assert!(running.unwrap() && waiting.unwrap());
        assert_eq!(turned_away.unwrap_err().reason, Reason::Overloaded);
        assert!(lane.run(|| true).await.unwrap());
    }

    #[tokio::test]
    async fn a_job_that_panics_fails_alone() {
        let lane = Lane::new(1, 1);
        let (failed, next) = tokio::join!(lane.run(|| panic!("on purpose")), lane.run(|| true));
        assert_eq!((failed.unwrap_err().reason, next.unwrap()), (Reason::InternalError, true));
    }
}
