//! Chooses the worker pool for a message, and waits for the look-ups that the message needs.
//!
//! A message that must wait for something is parsed again afterwards. That is cheap beside the
//! wait, and it means that a queue only ever holds budgeted bytes, never a tree.

use std::sync::Arc;

use jiff::Timestamp;

use super::capture::Capture;
use super::inbound::{Inbound, LookUpNeeded};
use super::ruling::Ruling;
use super::state::{Destination, Proxy};
use super::workers::Pool;
use crate::problem::Refusal;
use crate::saml::{Envelope, Wire};

/// What has been done for a message so far.
#[derive(Clone, Copy, Default)]
struct Attempt {
    pool: Pool,
    is_issuer_looked_up: bool,
    is_qualifier_looked_up: bool,
}

/// Says how an attempt to decide on a message has ended.
enum AttemptEnd {
    Decided(Box<Ruling>),
    LookUpIssuer(LookUpNeeded),
    LookUpQualifier(LookUpNeeded),
    MoveTo(Pool),
}

impl Proxy {
    /// Takes a message through the gate. A failure to capture one gets a ruling too.
    pub(super) async fn rule_on(
        self: &Arc<Self>,
        destination: &Destination,
        capture: Result<Capture, Refusal>,
    ) -> Ruling {
        let result = match capture {
            Ok(capture) => self.attempt_until_decided(destination, capture).await,
            Err(refusal) => Err(refusal),
        };
        result.unwrap_or_else(|refusal| self.inbound(destination).refuse(refusal, Timestamp::now()))
    }

    /// This ends, because each of the three reasons for another attempt can arise only once.
    async fn attempt_until_decided(
        self: &Arc<Self>,
        destination: &Destination,
        capture: Capture,
    ) -> Result<Ruling, Refusal> {
        let directory = &destination.deployment.directory;
        let mut attempt = Attempt::default();
        loop {
            let job = {
                let proxy = Arc::clone(self);
                let destination = destination.clone();
                let capture = capture.clone();
                move || proxy.attempt(&destination, capture.wire(), attempt)
            };
            match self.workers.get(attempt.pool).run(job).await? {
                AttemptEnd::Decided(ruling) => return Ok(*ruling),
                AttemptEnd::LookUpIssuer(LookUpNeeded(issuer, named_by)) => {
                    self.workers.look_up(directory, &issuer, named_by).await;
                    attempt.is_issuer_looked_up = true;
                }
                AttemptEnd::LookUpQualifier(LookUpNeeded(qualifier, named_by)) => {
                    self.workers.look_up(directory, &qualifier, named_by).await;
                    attempt.is_qualifier_looked_up = true;
                }
                AttemptEnd::MoveTo(pool) => attempt.pool = pool,
            }
        }
    }

    /// Runs on a worker thread.
    fn attempt(&self, destination: &Destination, wire: Wire<'_>, attempt: Attempt) -> AttemptEnd {
        let decided = |ruling| AttemptEnd::Decided(Box::new(ruling));
        let is_in_main_pool = attempt.pool == Pool::Main;
        if is_in_main_pool && wire.is_bulky() {
            return AttemptEnd::MoveTo(Pool::Bulky);
        }

        let inbound = self.inbound(destination);
        let envelope = Envelope::open(wire, inbound.limits);
        let incoming = envelope.and_then(|envelope| envelope.parse(inbound.limits));
        let received = match inbound.receive(incoming, Timestamp::now()) {
            Ok(received) => received,
            Err(refused) => return decided(refused.into()),
        };
        if !attempt.is_issuer_looked_up
            && let Some(issuer) = inbound.issuer_to_look_up(&received)
        {
            return AttemptEnd::LookUpIssuer(issuer);
        }

        // It has been in this pool before, and must not be taken for a repeat of itself.
        if attempt.is_qualifier_looked_up {
            return decided(inbound.process(received));
        }
        // A captured message keeps its good signature for ever, and it is decrypted before its
        // times are read. So a repeat is as suspect as a message that nobody has signed.
        let id = received.message().innermost_id();
        let is_repeat = || id.is_some_and(|id| self.recent_ids.insert(id));
        if is_in_main_pool && (inbound.would_decrypt_unauthenticated(&received) || is_repeat()) {
            return AttemptEnd::MoveTo(Pool::Suspect);
        }
        inbound.try_process(received).map_or_else(AttemptEnd::LookUpQualifier, decided)
    }

    fn inbound<'a>(&'a self, destination: &'a Destination) -> Inbound<'a> {
        let inbound = destination.deployment.inbound(&destination.site);
        Inbound { recorder: Some(&self.recorder), ..inbound }
    }
}
