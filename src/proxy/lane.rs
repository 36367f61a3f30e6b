//! Keeps parsing and cryptography off the threads that move bytes, behind bounded queues.

use std::num::NonZero;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Semaphore;
use tokio::time::timeout;

use crate::config::Config;
use crate::refusal::{Reason, Refusal};

const LONGEST_LOOK_UP: Duration = Duration::from_secs(8);

pub struct Lanes {
    pub main: Lane,
    /// For messages that must be decrypted before a signature can be seen. Anyone can make those,
    /// at the cost to us of a private-key operation, so they get only part of the machine.
    pub unauthenticated: Lane,
    /// For MDQ, which waits on a network and not for a core.
    look_ups: Lane,
}

pub struct Lane {
    admitted: Semaphore,
    running: Arc<Semaphore>,
}

impl Lanes {
    pub fn new() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        Self {
            main: Lane::new(cores, 1024),
            unauthenticated: Lane::new(cores.div_ceil(2), 128),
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
    pub fn new(running: usize, waiting: usize) -> Self {
        Self {
            admitted: Semaphore::new(running + waiting),
            running: Arc::new(Semaphore::new(running)),
        }
    }

    pub async fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Refusal> {
        let overloaded = || Reason::Overloaded.because("too many messages are waiting");
        let _place = self.admitted.try_acquire().map_err(|_| overloaded())?;
        let turn = Arc::clone(&self.running).acquire_owned().await.map_err(|_| overloaded())?;
        // The job holds its turn, so a client that hangs up does not free a core that is still busy.
        let result = tokio::task::spawn_blocking(move || (job(), turn).0).await;
        result.map_err(|_| Reason::InternalError.because("processing the message failed"))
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
}
