//! Charges a connection for one of its requests, and paces that request's bodies.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use futures_util::task::AtomicWaker;
use hyper::body::Body;
use hyper::{HeaderMap, Request, StatusCode};

use super::account::Charge;
use super::cost::{self, FIRST_READ_BUFFER, READ_BUFFER};
use super::intake::Intake;
use crate::sys::sync::lock;

/// Left to itself, hyper would queue 400 KiB of each body for a peer that does not read.
const MAX_FRAMES_IN_FLIGHT: usize = 3;

/// The memory of one request.
///
/// The request's head, its bodies and their frames each hold this, so the charge lasts for as long
/// as any of them is in memory, even after the client has gone.
pub struct RequestMemory {
    intake: Arc<Intake>,
    charge: Mutex<Charge>,
    to_service: Flow,
    to_client: Flow,
    has_large_answer: AtomicBool,
}

/// The way that a body travels.
#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    ToService,
    ToClient,
}

#[derive(Default)]
struct Flow {
    frames_in_flight: AtomicUsize,
    sender: AtomicWaker,
}

/// A piece of a body that hyper has taken and not yet written.
struct FrameInFlight {
    data: Bytes,
    request: Arc<RequestMemory>,
    direction: Direction,
    _charge: Charge,
}

impl RequestMemory {
    /// If the request has a body, its reader must call [`Self::note_body_dropped`] in the end.
    pub fn new(intake: &Arc<Intake>, request: &Request<impl Body>) -> Arc<Self> {
        let target = request.uri().path_and_query().map_or(0, |target| target.as_str().len());
        let authority = request.uri().authority().map_or(0, |authority| authority.as_str().len());
        let first_line = request.method().as_str().len() + authority + target;
        let head = 3 * first_line + cost::of_headers(request.headers());
        let charge = intake.account.charge(cost::REQUEST + head);
        intake.account.note_request_start();
        intake.note_request(!request.body().is_end_stream());
        Arc::new(Self {
            intake: Arc::clone(intake),
            charge: Mutex::new(charge),
            to_service: Flow::default(),
            to_client: Flow::default(),
            has_large_answer: AtomicBool::new(false),
        })
    }

    /// Returns once the client's connection must close to make room.
    pub async fn evicted(&self) {
        self.intake.account.evicted.cancelled().await;
    }

    pub fn note_frame_taken(&self) {
        self.intake.note_frame_taken();
    }

    pub fn note_body_dropped(&self) {
        self.intake.note_body_dropped();
    }

    pub fn note_tls_upstream(&self) {
        lock(&self.charge).add(cost::TLS + cost::TLS_RECORDS);
    }

    /// Charges a part of the answer that was held back, until the request ends.
    pub fn note_held_bytes(&self, length: usize) {
        lock(&self.charge).add(length);
    }

    pub fn note_answer(&self, status: StatusCode, headers: &HeaderMap) {
        lock(&self.charge).add(cost::of_headers(headers));
        if status == StatusCode::SWITCHING_PROTOCOLS {
            self.intake.note_tunnel();
        }
    }

    /// Returns `Ready` once another frame may be handed to hyper.
    pub fn poll_turn(&self, direction: Direction, context: &Context<'_>) -> Poll<()> {
        ready!(self.intake.account.poll_room(context));
        let flow = self.flow(direction);
        let has_room = || flow.frames_in_flight.load(Ordering::SeqCst) < MAX_FRAMES_IN_FLIGHT;
        if has_room() {
            return Poll::Ready(());
        }
        flow.sender.register(context.waker());
        // A frame may have been written before the waker was in place.
        if has_room() { Poll::Ready(()) } else { Poll::Pending }
    }

    /// Returns the same bytes, which count as in flight until they are dropped.
    pub fn track(self: &Arc<Self>, direction: Direction, data: Bytes) -> Bytes {
        let mut cost = cost::of_frame(data.len());
        if direction == Direction::ToClient {
            // Anything larger has been charged already, or is a report for an operator.
            cost = cost.min(READ_BUFFER);
            if data.len() >= FIRST_READ_BUFFER {
                self.note_large_answer();
            }
        }
        self.flow(direction).frames_in_flight.fetch_add(1, Ordering::SeqCst);
        let charge = self.intake.account.charge(cost);
        Bytes::from_owner(FrameInFlight {
            data,
            request: Arc::clone(self),
            direction,
            _charge: charge,
        })
    }

    /// The connection to the service grows its read buffer, and reads one frame ahead.
    fn note_large_answer(&self) {
        if !self.has_large_answer.swap(true, Ordering::Relaxed) {
            lock(&self.charge).add(2 * READ_BUFFER);
        }
    }

    fn flow(&self, direction: Direction) -> &Flow {
        match direction {
            Direction::ToService => &self.to_service,
            Direction::ToClient => &self.to_client,
        }
    }
}

impl Drop for RequestMemory {
    fn drop(&mut self) {
        self.intake.account.note_request_end();
    }
}

impl AsRef<[u8]> for FrameInFlight {
    fn as_ref(&self) -> &[u8] {
        &self.data
    }
}

impl Drop for FrameInFlight {
    fn drop(&mut self) {
        let flow = self.request.flow(self.direction);
        if flow.frames_in_flight.fetch_sub(1, Ordering::SeqCst) >= MAX_FRAMES_IN_FLIGHT {
            flow.sender.wake();
        }
    }
}
