//! The memory that all buffered message bodies share.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use bytes::Bytes;
use http_body_util::BodyExt;
use hyper::body::Body as _;
use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore};
use tokio::time::{sleep, timeout};

use super::body::Body;
use crate::refusal::{Reason, Refusal};

/// How long an evicted body is given to let go of its bytes.
const EVICTION_TIMEOUT: Duration = Duration::from_secs(1);

/// Bytes are charged as they arrive, not as they are announced. When none are left, the largest
/// unfinished body gives way to a smaller one, so that stalled uploads cannot lock logins out.
pub struct Budget {
    free: Arc<Semaphore>,
    unfinished: Mutex<HashMap<u64, (usize, Arc<Notify>)>>,
    next_ticket: AtomicU64,
}

/// Gives its bytes back to the budget when the last reference to them is dropped.
#[derive(Default)]
struct Buffer {
    bytes: Vec<u8>,
    share: Option<OwnedSemaphorePermit>,
}

/// A body's place among the unfinished ones.
struct Upload<'a> {
    budget: &'a Budget,
    ticket: u64,
    evicted: Arc<Notify>,
}

impl Budget {
    pub fn new(bytes: usize) -> Self {
        Self {
            free: Arc::new(Semaphore::new(bytes)),
            unfinished: Mutex::default(),
            next_ticket: AtomicU64::new(0),
        }
    }

    /// Returns a body that is as good as `incoming`, and its bytes if it could be read whole.
    pub async fn buffer(
        &self,
        mut incoming: Body,
        most: usize,
        patience: Duration,
    ) -> (Body, Result<Bytes, Refusal>) {
        let ticket = self.next_ticket.fetch_add(1, Ordering::Relaxed);
        let upload = Upload { budget: self, ticket, evicted: Arc::default() };
        let mut buffer = Buffer::default();
        let result = tokio::select! {
            result = upload.fill(&mut buffer, &mut incoming, most) => result,
            () = upload.evicted.notified() => Err(exhausted()),
            () = sleep(patience) => Err(Reason::RequestIncomplete.because("the body took too long to arrive (timeouts.request)")),
        };
        let bytes = Bytes::from_owner(buffer);
        match result {
            Ok(()) => (Body::whole(bytes.clone()), Ok(bytes)),
            Err(refusal) => (incoming.behind(bytes), Err(refusal)),
        }
    }

    fn unfinished(&self) -> MutexGuard<'_, HashMap<u64, (usize, Arc<Notify>)>> {
        crate::sync::lock(&self.unfinished)
    }

    fn evict_one_larger_than(&self, size: usize) -> Option<()> {
        let mut unfinished = self.unfinished();
        let (largest, ticket) =
            unfinished.iter().map(|(&ticket, &(held, _))| (held, ticket)).max()?;
        let (_, evicted) = (largest > size).then(|| unfinished.remove(&ticket))??;
        evicted.notify_one();
        Some(())
    }
}

impl Upload<'_> {
    async fn fill(
        &self,
        buffer: &mut Buffer,
        incoming: &mut Body,
        most: usize,
    ) -> Result<(), Refusal> {
        let too_large = || Reason::MessageTooLarge.beyond(most, "bytes in the message");
        if usize::try_from(incoming.size_hint().lower()).unwrap_or(usize::MAX) > most {
            return Err(too_large());
        }
        while let Some(frame) = incoming.frame().await {
            let frame =
                frame.map_err(|_| Reason::RequestIncomplete.because("the body broke off"))?;
            let data = frame.into_data().unwrap_or_default();
            // Kept whatever follows, since `observe` forwards even what it cannot read.
            buffer.bytes.extend_from_slice(&data);
            if buffer.bytes.len() > most {
                return Err(too_large());
            }
            let share = self.charge(data.len(), buffer.bytes.len()).await.ok_or_else(exhausted)?;
            match &mut buffer.share {
                Some(held) => held.merge(share),
                none => *none = Some(share),
            }
        }
        Ok(())
    }

    async fn charge(&self, more: usize, total: usize) -> Option<OwnedSemaphorePermit> {
        let (free, more) = (&self.budget.free, u32::try_from(more).ok()?);
        let share = match Arc::clone(free).try_acquire_many_owned(more) {
            Ok(share) => share,
            Err(_) => {
                // A larger body holds more than we ask for, so one is enough.
                self.budget.evict_one_larger_than(total)?;
                timeout(EVICTION_TIMEOUT, Arc::clone(free).acquire_many_owned(more))
                    .await
                    .ok()?
                    .ok()?
            }
        };
        self.budget.unfinished().insert(self.ticket, (total, Arc::clone(&self.evicted)));
        Some(share)
    }
}

impl Drop for Upload<'_> {
    fn drop(&mut self) {
        self.budget.unfinished().remove(&self.ticket);
    }
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

fn exhausted() -> Refusal {
    Reason::Overloaded.because("other messages fill the memory (limits.buffer_bytes)")
}
