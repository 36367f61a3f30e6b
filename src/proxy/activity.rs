//! Tells a transfer that is slow from one that has stopped.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use tokio::time::{Instant, sleep_until};

#[derive(Clone)]
pub struct Activity(Arc<Clock>);

struct Clock {
    start: Instant,
    last_in_milliseconds: AtomicU64,
}

impl Activity {
    pub fn new() -> Self {
        Self(Arc::new(Clock { start: Instant::now(), last_in_milliseconds: AtomicU64::new(0) }))
    }

    pub fn touch(&self) {
        self.0
            .last_in_milliseconds
            .store(self.0.start.elapsed().as_millis() as u64, Ordering::Relaxed);
    }

    /// Returns once it has not been touched for `limit`.
    pub async fn stalled_for(&self, limit: Duration) {
        let deadline = || {
            self.0.start
                + Duration::from_millis(self.0.last_in_milliseconds.load(Ordering::Relaxed))
                + limit
        };
        while deadline() > Instant::now() {
            sleep_until(deadline()).await;
        }
    }
}
