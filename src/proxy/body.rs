//! The one body type that the proxy handles, in either direction.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
use http_body_util::BodyExt;
use hyper::body::{Body as _, Frame, Incoming, SizeHint};
use tokio::sync::mpsc::Receiver;
use tokio::time::timeout;

use super::activity::Activity;

const DISCARD_TIMEOUT: Duration = Duration::from_secs(5);

/// The bytes that are in memory, followed by those still to arrive.
#[derive(Default)]
pub struct Body {
    head: Bytes,
    tail: Option<Tail>,
    /// Its connection's, and that of the wait for its answer.
    watchers: [Option<Activity>; 2],
}

enum Tail {
    Network(Incoming),
    Chunks(Receiver<io::Result<Bytes>>),
}

impl Body {
    pub fn streaming(tail: Incoming) -> Self {
        Self { tail: Some(Tail::Network(tail)), ..Self::default() }
    }

    pub fn chunks(chunks: Receiver<io::Result<Bytes>>) -> Self {
        Self { tail: Some(Tail::Chunks(chunks)), ..Self::default() }
    }

    pub fn whole(bytes: impl Into<Bytes>) -> Self {
        Self { head: bytes.into(), ..Self::default() }
    }

    pub fn is_in_memory(&self) -> bool {
        self.tail
            .as_ref()
            .is_none_or(|tail| matches!(tail, Tail::Network(it) if it.is_end_stream()))
    }

    /// Puts back what was read of it.
    pub fn behind(self, head: Bytes) -> Self {
        Self { head, ..self }
    }

    /// Each frame that passes touches `activity`.
    pub(super) fn watched_by(mut self, activity: &Activity) -> Self {
        self.watchers.rotate_right(1);
        self.watchers[0] = Some(activity.clone());
        self
    }

    /// Reads on for a while: a browser that is cut off in mid-upload never shows our answer.
    pub fn discard(mut self) {
        if self.tail.is_some() {
            self.head.clear();
            tokio::spawn(timeout(DISCARD_TIMEOUT, async move {
                while let Some(Ok(_)) = self.frame().await {}
            }));
        }
    }
}

impl hyper::body::Body for Body {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let head = std::mem::take(&mut self.head);
        let frame = match &mut self.tail {
            _ if !head.is_empty() => Some(Ok(Frame::data(head))),
            None => None,
            Some(Tail::Network(tail)) => {
                ready!(Pin::new(tail).poll_frame(context)).map(|it| it.map_err(io::Error::other))
            }
            Some(Tail::Chunks(chunks)) => {
                ready!(chunks.poll_recv(context)).map(|it| it.map(Frame::data))
            }
        };
        self.watchers.iter().flatten().for_each(Activity::touch);
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.head.is_empty() && self.is_in_memory()
    }

    fn size_hint(&self) -> SizeHint {
        let tail = match &self.tail {
            None => Some(0),
            Some(Tail::Network(tail)) => tail.size_hint().exact(),
            Some(Tail::Chunks(_)) => None,
        };
        tail.map_or_else(SizeHint::new, |tail| {
            SizeHint::with_exact(tail.saturating_add(self.head.len() as u64))
        })
    }
}
