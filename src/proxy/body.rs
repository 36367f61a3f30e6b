//! The one body type that the proxy sends, in either direction.

use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use bytes::Bytes;
use http_body_util::BodyExt;
use hyper::body::{Frame, Incoming, SizeHint};
use tokio::time::timeout;

const DISCARD_TIMEOUT: Duration = Duration::from_secs(5);

/// The bytes that are in memory, followed by those still to arrive.
#[derive(Default)]
pub struct Body {
    head: Bytes,
    tail: Option<Incoming>,
}

impl Body {
    pub fn streaming(tail: Incoming) -> Self {
        Self::resuming(Bytes::new(), tail)
    }

    pub fn resuming(head: Bytes, tail: Incoming) -> Self {
        Self { head, tail: Some(tail) }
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
