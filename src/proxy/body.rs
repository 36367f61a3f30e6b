//! Message bodies: streamed, or buffered within limits.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use bytes::Bytes;
use http_body_util::BodyExt;
use hyper::body::{Body as _, Frame, Incoming, SizeHint};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use crate::refusal::{Reason, Refusal};

const READ_TIMEOUT: Duration = Duration::from_secs(30);
const DISCARD_TIMEOUT: Duration = Duration::from_secs(5);

/// The bytes that are in memory, followed by those still to arrive.
#[derive(Default)]
pub struct Body {
    head: Bytes,
    tail: Option<Incoming>,
}

impl Body {
    pub fn streaming(tail: Incoming) -> Self {
        Self { head: Bytes::new(), tail: Some(tail) }
    }

    pub fn whole(bytes: impl Into<Bytes>) -> Self {
        Self { head: bytes.into(), tail: None }
    }

    /// Reads on for a while: a browser that is cut off in mid-upload never shows our answer.
    pub fn discard(self) {
        if let Some(mut tail) = self.tail {
            tokio::spawn(timeout(DISCARD_TIMEOUT, async move {
                while let Some(Ok(_)) = tail.frame().await {}
            }));
        }
    }
}

impl hyper::body::Body for Body {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<hyper::Result<Frame<Bytes>>>> {
        if !self.head.is_empty() {
            return Poll::Ready(Some(Ok(Frame::data(std::mem::take(&mut self.head)))));
        }
        self.tail.as_mut().map_or(Poll::Ready(None), |tail| Pin::new(tail).poll_frame(context))
    }

    fn is_end_stream(&self) -> bool {
        self.head.is_empty() && self.tail.as_ref().is_none_or(Incoming::is_end_stream)
    }

    fn size_hint(&self) -> SizeHint {
        let tail = self.tail.as_ref().map_or(Some(0), |tail| tail.size_hint().exact());
        tail.map_or_else(SizeHint::new, |tail| {
            SizeHint::with_exact(tail.saturating_add(self.head.len() as u64))
        })
    }
}

/// The memory that all buffered bodies share. It is taken as bytes arrive, not as they are announced.
pub struct Budget(Arc<Semaphore>);

/// Gives its bytes back to the budget when the last reference to them is dropped.
#[derive(Default)]
struct Buffer {
    bytes: Vec<u8>,
    share: Option<OwnedSemaphorePermit>,
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Budget {
    pub fn new(bytes: usize) -> Self {
        Self(Arc::new(Semaphore::new(bytes)))
    }

    /// Returns a body that is as good as `incoming`, and its bytes if it could be read whole.
    pub async fn buffer(
        &self,
        mut incoming: Incoming,
        most: usize,
    ) -> (Body, Result<Bytes, Refusal>) {
        let mut buffer = Buffer::default();
        let result = timeout(READ_TIMEOUT, self.fill(&mut buffer, &mut incoming, most)).await;
        let result = result.unwrap_or_else(|_| {
            Err(Reason::RequestIncomplete.because("the body took too long to arrive"))
        });
        let head = Bytes::from_owner(buffer);
        let body = Body { head: head.clone(), tail: result.is_err().then_some(incoming) };
        (body, result.map(|()| head))
    }

    async fn fill(
        &self,
        buffer: &mut Buffer,
        incoming: &mut Incoming,
        most: usize,
    ) -> Result<(), Refusal> {
        loop {
            let announced = usize::try_from(incoming.size_hint().lower()).unwrap_or(usize::MAX);
            if buffer.bytes.len().saturating_add(announced) > most {
                return Err(Reason::MessageTooLarge.beyond(most, "bytes in the message"));
            }
            let Some(frame) = incoming.frame().await else {
                return Ok(());
            };
            let frame =
                frame.map_err(|_| Reason::RequestIncomplete.because("the body broke off"))?;
            let data = frame.into_data().unwrap_or_default();
            buffer.bytes.extend_from_slice(&data);
            let share = u32::try_from(data.len())
                .ok()
                .and_then(|n| Arc::clone(&self.0).try_acquire_many_owned(n).ok());
            match (share, &mut buffer.share) {
                (Some(share), Some(held)) => held.merge(share),
                (Some(share), none) => *none = Some(share),
                (None, _) if buffer.bytes.len() > most => {}
                (None, _) => {
                    return Err(Reason::Overloaded
                        .because("other messages fill the memory (limits.buffer_bytes)"));
                }
            }
        }
    }
}
