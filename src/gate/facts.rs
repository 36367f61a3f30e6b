//! What each stage finds out about a message, and how a stage turns a message away.
//!
//! The facts of a stage include those of the stage before it. They outlive the message, and the
//! [`Decision`](super::Decision) is made from them.

use jiff::{SignedDuration, Timestamp};
use serde::Serialize;
use smol_str::SmolStr;

use super::mode::Mode;
use crate::metadata::Help;
use crate::policy::{self, AttributeVerdict, NotSent};
use crate::problem::{Reason, Refusal};
use crate::saml::message::{Message, Status};
use crate::saml::{Channel, Kind, UnverifiedMessage};
use crate::spec::attribute::NameId;

/// SAML's limit on the length of an entity ID. A longer claim by a stranger is not kept.
const MAX_CLAIM_BYTES: usize = 1024;

/// What is known before a message is read: when it is judged, for which service, and in what mode.
pub struct Context {
    pub time: Timestamp,
    /// In front of an IdP this is the SP's entity ID, which is known only once the message is open.
    pub service: Option<String>,
    /// The name of the entry of `outbound`, if attrgate stands in front of an IdP.
    pub outbound: Option<String>,
    pub policy_revision: String,
    pub mode: Mode,
}

/// What a message says about itself. Anyone could have written this.
pub struct Claims {
    pub kind: Kind,
    pub channel: Channel,
    pub message_id: Option<String>,
    pub issuer: Option<String>,
    pub has_encrypted_part: bool,
}

/// What verifying a message has shown.
pub struct Verification {
    pub claims: Claims,
    /// The name of the profile that the issuer's values are checked against.
    pub profile: String,
    /// An error or logout message passes verification even if it has no signature.
    pub is_signed: bool,
    /// The status, if the IdP reports a failure.
    pub failure: Option<Status>,
    /// The subject, if it is in clear and a signature covers it.
    pub name_id: Option<NameId>,
}

/// What the policy has decided about a login.
pub struct Judgement {
    pub replay_key: Option<ReplayKey>,
    pub authn_contexts: Vec<String>,
    pub is_external: bool,
    /// Whether the login is internal in some ways of reading its values, though not in all.
    pub is_arguably_internal: bool,
    pub attributes: Vec<AttributeVerdict>,
    pub admitted_by: Option<SmolStr>,
    pub messages: Vec<policy::Message>,
    pub lacking: Option<Lacking>,
    pub not_sent: Vec<NotSent>,
    /// The SP's entity ID, and the affiliations with whose members it may share an identifier.
    pub audiences: Vec<String>,
}

/// Identifies an assertion, so that the audit can refuse it when it comes a second time.
#[derive(Debug, Clone)]
pub struct ReplayKey {
    /// The ID of the assertion.
    pub id: String,
    /// The assertion's IssueInstant, which is by its issuer's clock.
    pub issued: Timestamp,
    /// The time at which the assertion expires.
    pub end: Timestamp,
    /// For how long after its end the assertion is still accepted.
    pub skew: SignedDuration,
}

/// What the policy requires and the login does not have.
#[derive(Debug, Clone, Serialize)]
pub struct Lacking {
    /// For each requirement, the attributes that could meet it.
    pub attributes: Vec<Vec<String>>,
    /// Whom to ask at the IdP.
    pub help: Help,
}

/// How far a message has come, with what was found out on the way.
pub enum Progress {
    /// The request holds no message that can be read.
    Unread,
    Received(Claims),
    /// The issuer is known and has this profile, but the message failed verification.
    IssuerKnown {
        claims: Claims,
        profile: String,
    },
    /// For an error or logout message this is the end, since it has no attributes to judge.
    Verified(Verification),
    Judged(Verification, Box<Judgement>),
}

/// A message that a stage has turned away. All that is left to do is to make a decision from it.
pub struct Refused {
    pub(super) context: Box<Context>,
    pub(super) progress: Box<Progress>,
    pub(super) refusal: Refusal,
}

impl Context {
    /// Returns whether a new message is to hold every value, whatever the policy says. That is how
    /// `observe` works in front of an IdP, whose own messages no SP would accept.
    pub(super) fn releases_everything(&self) -> bool {
        self.mode == Mode::Observe && self.outbound.is_some()
    }

    /// Turns away a request in which no message could be read.
    pub fn refuse(self, refusal: Refusal) -> Refused {
        self.refuse_at(Progress::Unread, refusal)
    }

    pub(super) fn refuse_at(self, progress: Progress, refusal: Refusal) -> Refused {
        Refused { context: Box::new(self), progress: Box::new(progress), refusal }
    }
}

impl Claims {
    pub fn of(message: &UnverifiedMessage) -> Self {
        let keep = |claim: &str| (claim.len() <= MAX_CLAIM_BYTES).then(|| claim.to_owned());
        Self {
            kind: message.kind(),
            channel: message.channel(),
            message_id: message.id().and_then(keep),
            issuer: message.claimed_issuer().ok().and_then(keep),
            has_encrypted_part: message.has_encrypted_part(),
        }
    }
}

impl Verification {
    pub fn of(message: &Message, claims: Claims, profile: String) -> Self {
        let is_signed = message.has_signature();
        let name_id = if is_signed { message.name_id().cloned() } else { None };
        Self { claims, profile, is_signed, failure: message.failure().cloned(), name_id }
    }
}

/// Returns the refusal for an assertion that has already been used.
pub fn replay_refusal() -> Refusal {
    Reason::Replay.because("this issuer's assertion with this ID has been accepted before")
}
