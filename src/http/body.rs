//! The one body type that the proxy handles, in either direction.

use std::collections::VecDeque;
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
use http_body_util::BodyExt;
use hyper::body::{Body as _, Frame, Incoming, SizeHint};
use tokio::sync::mpsc::Receiver;
use tokio::time::timeout;

use super::activity::Activity;
use super::memory::{Direction, RequestMemory};

const DISCARD_TIMEOUT: Duration = Duration::from_secs(5);

/// The bytes that are in memory, followed by those still to arrive.
#[derive(Default)]
pub struct Body {
    head: Bytes,
    /// What is in memory behind `head`. It is empty if `head` is.
    blocks: VecDeque<Bytes>,
    tail: Option<Tail>,
    /// These are told of each frame. One is the connection's, and the other is the stream's or
    /// that of the wait for an answer.
    watchers: [Option<Activity>; 2],
    upload: Option<Upload>,
    pacing: Option<(Arc<RequestMemory>, Direction)>,
}

/// Tells a client's account how far its request's body has been read.
struct Upload(Arc<RequestMemory>);

impl Drop for Upload {
    fn drop(&mut self) {
        self.0.note_body_dropped();
    }
}

enum Tail {
    Network(Incoming),
    Chunks(Receiver<io::Result<Bytes>>),
}

impl Body {
    pub fn streaming(tail: Incoming) -> Self {
        Self { tail: Some(Tail::Network(tail)), ..Self::default() }
    }

    pub(super) fn from_client(tail: Incoming, memory: &Arc<RequestMemory>) -> Self {
        let upload = (!tail.is_end_stream()).then(|| Upload(Arc::clone(memory)));
        Self { upload, ..Self::streaming(tail) }
    }

    pub fn chunks(chunks: Receiver<io::Result<Bytes>>) -> Self {
        Self { tail: Some(Tail::Chunks(chunks)), ..Self::default() }
    }

    pub fn whole(bytes: impl Into<Bytes>) -> Self {
        Self { head: bytes.into(), ..Self::default() }
    }

    pub fn is_in_memory(&self) -> bool {
        match &self.tail {
            None => true,
            Some(Tail::Network(incoming)) => incoming.is_end_stream(),
            Some(Tail::Chunks(_)) => false,
        }
    }

    /// Returns a body that ends with an error after what is in memory, as the original did.
    pub fn broken_off(self) -> Self {
        let (sender, chunks) = tokio::sync::mpsc::channel(1);
        sender.try_send(Err(io::ErrorKind::UnexpectedEof.into())).ok();
        Self { tail: Some(Tail::Chunks(chunks)), ..self }
    }

    /// Returns the part of the body that is in memory, in blocks.
    pub fn blocks_in_memory(&self) -> impl Iterator<Item = &Bytes> {
        [&self.head].into_iter().chain(&self.blocks)
    }

    /// Puts the blocks that were read from this body back in front of it.
    pub fn behind(mut self, mut blocks: VecDeque<Bytes>) -> Self {
        if !self.head.is_empty() {
            blocks.push_back(std::mem::take(&mut self.head));
            blocks.append(&mut self.blocks);
        }
        let head = blocks.pop_front().unwrap_or_default();
        Self { head, blocks, ..self }
    }

    /// Gives what is in memory back to the budget for messages, and charges it to the client that is
    /// to read it. A client that does not read is then closed to make room, and locks no login out.
    pub fn charged_to(mut self, client: Option<&RequestMemory>) -> Self {
        let Some(client) = client else { return self };
        for block in [&mut self.head].into_iter().chain(&mut self.blocks) {
            client.note_held_bytes(block.len());
            *block = Bytes::copy_from_slice(block);
        }
        self
    }

    /// Each frame that passes touches `activity`.
    pub(super) fn watched_by(mut self, activity: &Activity) -> Self {
        self.watchers.rotate_right(1);
        self.watchers[0] = Some(activity.clone());
        self
    }

    /// Makes the body yield more only as earlier frames are dropped. Such a body can be written
    /// out, but not collected.
    pub(super) fn paced(self, memory: Arc<RequestMemory>, direction: Direction) -> Self {
        Self { pacing: Some((memory, direction)), ..self }
    }

    /// Reads on for a while, because a browser whose upload is cut off never shows the answer.
    pub fn discard(mut self) {
        if self.tail.is_some() {
            self.head = Bytes::new();
            self.blocks = VecDeque::new();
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
        if let Some((memory, direction)) = &self.pacing {
            ready!(memory.poll_turn(*direction, context));
        }
        let next_block = self.blocks.pop_front().unwrap_or_default();
        let head = std::mem::replace(&mut self.head, next_block);
        let is_head = !head.is_empty();
        let mut frame = match &mut self.tail {
            _ if is_head => Some(Ok(Frame::data(head))),
            None => None,
            Some(Tail::Network(tail)) => ready!(Pin::new(tail).poll_frame(context))
                .map(|frame| frame.map_err(io::Error::other)),
            Some(Tail::Chunks(chunks)) => {
                ready!(chunks.poll_recv(context)).map(|chunk| chunk.map(Frame::data))
            }
        };
        for watcher in self.watchers.iter().flatten() {
            watcher.touch();
        }
        if let Some(Ok(frame)) = &mut frame
            && let Some(data) = frame.data_mut().filter(|data| !data.is_empty())
        {
            if let Some(Upload(memory)) = self.upload.as_ref().filter(|_| !is_head) {
                memory.note_frame_taken();
            }
            if let Some((memory, direction)) = &self.pacing {
                *data = memory.track(*direction, std::mem::take(data));
            }
        }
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
        let in_memory = self.head.len() + self.blocks.iter().map(Bytes::len).sum::<usize>();
        tail.map_or_else(SizeHint::new, |tail| {
            SizeHint::with_exact(tail.saturating_add(in_memory as u64))
        })
    }
}
