//! The last stage writes the decision to the audit store. Only this file can make a [`Recorded`]
//! or a [`RecordedAnswer`], and only those can be delivered.

use std::time::Instant;

use hyper::header::{self, HeaderValue};
use hyper::http::request::Parts;
use hyper::{HeaderMap, Request, Response};

use super::log;
use super::ruling::Ruling;
use super::state::Proxy;
use crate::audit::{Browser, Receipt, RecordOutcome, Repetition};
use crate::gate::{Carrier, Decision, Mode, Outcome, Replacement, Sealed};
use crate::http::Body;
use crate::problem::{Reason, Refusal};
use crate::saml::Binding;

/// Only so much of a header goes into telling browsers apart.
const MAX_BROWSER_HEADER_BYTES: usize = 256;
const FORM: HeaderValue = HeaderValue::from_static("application/x-www-form-urlencoded");

/// A request with a new message, whose record is durable and whose assertion is used up.
pub struct Recorded {
    request: Request<Body>,
    decision_id: String,
    is_verified: bool,
    pending: Pending,
}

/// An IdP's answer with new messages in it, all of which have their records.
pub struct RecordedAnswer(Response<Body>);

/// Says when a message came, and from where.
#[derive(Clone)]
pub struct Arrival {
    time: Instant,
    browser: Browser,
}

/// What is kept of a message until its service has answered.
pub struct Pending {
    /// This is `None` if the message has no record of its own.
    pub receipt: Option<Receipt>,
    /// This is `None` unless it is a verified login. SPs answer junk, replays and an IdP's error
    /// messages with errors all day, and that says nothing about whether people can log in.
    pub login: Option<log::Login>,
}

impl Proxy {
    /// Records a message that the gate has passed. The store may still refuse it, as a replay or
    /// because the store is failing. Then the error is the final decision.
    pub(super) async fn record_sealed(
        &self,
        sealed: Sealed,
        head: Parts,
        arrival: Arrival,
    ) -> Result<Recorded, Box<Decision>> {
        let (decision, replacement) = sealed.into_parts();
        let request = match request_with(head, replacement) {
            Ok(request) => request,
            Err(refusal) => {
                return Err(self.record_refused(decision.overruled(refusal), arrival).await);
            }
        };
        let (decision, pending) = self.record(decision, arrival).await;
        if decision.reason.is_some() {
            return Err(Box::new(decision));
        }
        Ok(Recorded { request, is_verified: decision.verified, decision_id: decision.id, pending })
    }

    /// Records the messages of one answer of an IdP, and has `rewrite` put their replacements into
    /// it. A message that `observe` could not replace has `None`. If any message is refused, none
    /// goes on, and the error is the decision on that one.
    pub(super) async fn record_outbound(
        &self,
        rulings: Vec<Ruling>,
        arrival: Arrival,
        rewrite: impl FnOnce(&[Option<Replacement>]) -> Response<Body>,
    ) -> Result<RecordedAnswer, Box<Decision>> {
        let mut replacements = Vec::new();
        let mut receipts = Vec::new();
        for ruling in rulings {
            let (decision, replacement) = match ruling {
                Ruling::Sealed(sealed) => {
                    let (decision, replacement) = sealed.into_parts();
                    (decision, Some(replacement))
                }
                Ruling::Unsealed(decision) => (decision, None),
            };
            let (decision, pending) = self.record(decision, arrival.clone()).await;
            if decision.outcome == Some(Outcome::Refused) {
                let reason = decision.reason.unwrap_or(Reason::InternalError);
                for receipt in receipts {
                    let refusal = reason.because("another message of the same answer was refused");
                    self.recorder.undelivered(receipt, refusal).await;
                }
                return Err(Box::new(decision));
            }
            receipts.extend(pending.receipt);
            replacements.push(replacement);
        }
        Ok(RecordedAnswer(rewrite(&replacements)))
    }

    /// Records a refusal, and returns the final decision.
    pub(super) async fn record_refused(
        &self,
        decision: Decision,
        arrival: Arrival,
    ) -> Box<Decision> {
        let (decision, _) = self.record(decision, arrival).await;
        Box::new(decision)
    }

    /// Records the decision on a message that has been forwarded as it came.
    pub(super) async fn record_observed(&self, decision: Decision, arrival: Arrival) -> Pending {
        let (_, pending) = self.record(decision, arrival).await;
        pending
    }

    /// The store may overrule the decision. So it is counted and logged only afterwards.
    async fn record(&self, decision: Decision, arrival: Arrival) -> (Decision, Pending) {
        let backlog = self.workers.backlog();
        let recording = self.recorder.record(&decision, &arrival.browser, backlog).await;
        let decision = match refusal_by_store(&decision, &recording.outcome) {
            Some(refusal) => decision.overruled(refusal),
            None => decision,
        };

        self.metrics.decision_seconds.observe(arrival.time.elapsed().as_secs_f64());
        self.metrics.count_decision(&decision);
        // Junk must not fill the disk by way of the log either.
        let is_only_counted = matches!(
            recording.outcome,
            RecordOutcome::Counted | RecordOutcome::Replay { is_stored: false, .. }
        );
        if !is_only_counted {
            log::decision(&decision);
        }
        if let Some(listener) = &self.on_decision {
            listener(&decision);
        }

        let is_forwarded = decision.outcome != Some(Outcome::Refused);
        let login = (recording.is_login && is_forwarded).then(|| log::Login::of(&decision));
        if let Some(login) = &login
            && let Some(repetition) = recording.repetition
        {
            self.report_repetition(login, repetition);
        }
        let receipt = match recording.outcome {
            RecordOutcome::Stored(receipt) => Some(receipt),
            _ => None,
        };
        (decision, Pending { receipt, login })
    }

    /// Every repeated login is counted, but a row of them gets only one line in the log.
    fn report_repetition(&self, login: &log::Login, repetition: Repetition) {
        self.generation().login_counters.count_repeat(&login.site, repetition.identified_by);
        if repetition.is_first() {
            login.log_repetition(repetition);
        }
    }
}

impl Recorded {
    pub fn decision_id(&self) -> &str {
        &self.decision_id
    }

    /// Returns whether the message is signed and has passed verification.
    pub fn is_verified(&self) -> bool {
        self.is_verified
    }

    pub fn into_parts(self) -> (Request<Body>, Pending) {
        (self.request, self.pending)
    }
}

impl RecordedAnswer {
    pub fn into_response(self) -> Response<Body> {
        self.0
    }
}

impl Arrival {
    /// Returns the same arrival, for a message that has come only now, in the answer to a request.
    pub fn again(self) -> Self {
        Self { time: Instant::now(), ..self }
    }
    pub fn now(headers: &HeaderMap) -> Self {
        let bytes_of = |name: &str| {
            let bytes = headers.get_all(name).iter().flat_map(|value| value.as_bytes());
            bytes.copied().take(MAX_BROWSER_HEADER_BYTES).collect()
        };
        let browser =
            Browser { addresses: bytes_of("x-forwarded-for"), user_agent: bytes_of("user-agent") };
        Self { time: Instant::now(), browser }
    }
}

impl Pending {
    /// Returns whether the service's answer could change a record or a counter.
    pub fn needs_answer(&self) -> bool {
        self.receipt.is_some() || self.login.is_some()
    }
}

fn refusal_by_store(decision: &Decision, outcome: &RecordOutcome) -> Option<Refusal> {
    let awaits_delivery = decision.mode == Some(Mode::Enforce) && decision.reason.is_none();
    match outcome {
        RecordOutcome::Replay { cause, .. } => Some(cause.refusal()),
        RecordOutcome::Failed if awaits_delivery => Some(
            Reason::AuditUnavailable.because("the audit store did not take the record in time"),
        ),
        _ => None,
    }
}

/// Builds the request that has the replacement in the place of its message.
fn request_with(mut head: Parts, replacement: Replacement) -> Result<Request<Body>, Refusal> {
    for stale in [
        header::CONTENT_LENGTH,
        header::CONTENT_ENCODING,
        header::TRANSFER_ENCODING,
        header::UPGRADE,
    ] {
        head.headers.remove(stale);
    }
    let body = match replacement.carrier {
        Carrier::Soap => return Err(Reason::InternalError.because("a service takes no SOAP")),
        Carrier::Browser(Binding::Post) => {
            head.headers.insert(header::CONTENT_TYPE, FORM);
            Body::whole(replacement.wire)
        }
        Carrier::Browser(Binding::Redirect) => {
            let too_long =
                |_| Reason::BindingNotAllowed.because("the message is too long for a URL");
            let target = format!("{}?{}", head.uri.path(), replacement.wire);
            head.uri = target.parse().map_err(too_long)?;
            Body::default()
        }
    };
    Ok(Request::from_parts(head, body))
}
