//! The third stage decides on every value, and removes those that must not reach the service.

use std::borrow::Cow;

use jiff::Timestamp;

use super::exchange::Exchange;
use super::facts::{Context, Progress, Refused, ReplayKey};
use super::qualifiers::Qualifiers;
use super::verdicts::{self, Statements};
use super::verified::Verified;
use crate::metadata::Party;
use crate::problem::Refusal;
use crate::saml::message::Message;
use crate::saml::{Reply, Selection};

/// A verified message that holds only what may go on. That is what the policy releases, unless an
/// IdP is only observed.
pub struct Judged {
    context: Context,
    progress: Progress,
    message: Message,
    reply: Reply,
    /// Why `enforce` would have refused a message that `observe` sends on.
    objection: Option<Refusal>,
}

impl Verified {
    /// Applies the profile and the policy. `qualifiers` are the caller's answers
    /// to [`Verified::foreign_qualifiers`].
    pub fn judge(self, exchange: &Exchange<'_>, qualifiers: Qualifiers) -> Result<Judged, Refused> {
        let (context, verification, verified) = self.into_parts();
        let assertion_end = verified.assertion_end().unwrap_or(Timestamp::MAX);
        let (mut message, reply) = verified.into_parts();
        if let Err(refusal) = qualifiers.check_subject(&message, exchange) {
            return Err(context.refuse_at(Progress::Verified(verification), refusal));
        }
        let Some(assertion) = message.assertion() else {
            // An error or logout message has no attributes for the policy to decide on.
            return Ok(Judged {
                context,
                progress: Progress::Verified(verification),
                message,
                reply,
                objection: None,
            });
        };

        let statements = Statements {
            // No browser can bring a message to attrgate a second time on its way out of an IdP.
            replay_key: context.outbound.is_none().then(|| ReplayKey {
                id: assertion.id.clone(),
                issued: assertion.issue_instant.at(),
                end: assertion_end,
                skew: exchange.limits.clock_skew,
            }),
            name_id: verification.name_id.as_ref().map(|name| name.text.as_str()),
            authn_contexts: assertion.authn_contexts(),
            attributes: assertion.plain_attributes(),
        };
        let service = with_affiliations(exchange.audience_metadata, qualifiers.affiliations);
        let exchange = Exchange { audience_metadata: &service, ..*exchange };
        let (judgement, selections) = verdicts::decide(statements, &exchange, context.time);
        let progress = Progress::Judged(verification, Box::new(judgement));
        let mut objection = None;
        let selections = if context.releases_everything() {
            objection = selections.err();
            message.attributes().into_iter().map(Selection::everything_of).collect()
        } else {
            match selections {
                Ok(selections) => selections,
                Err(refusal) => return Err(context.refuse_at(progress, refusal)),
            }
        };
        message.retain_attributes(selections);
        Ok(Judged { context, progress, message, reply, objection })
    }
}

impl Judged {
    /// Returns the key of the assertion, if the message is a login.
    pub fn replay_key(&self) -> Option<&ReplayKey> {
        match &self.progress {
            Progress::Judged(_, judgement) => judgement.replay_key.as_ref(),
            _ => None,
        }
    }

    /// Turns the message away after all, for example because it is known to be a replay.
    pub fn refuse(self, refusal: Refusal) -> Refused {
        self.context.refuse_at(self.progress, refusal)
    }

    pub(super) fn message(&self) -> &Message {
        &self.message
    }

    pub(super) fn reply(&self) -> &Reply {
        &self.reply
    }

    pub(super) fn into_facts(self) -> (Context, Progress, Option<Refusal>) {
        (self.context, self.progress, self.objection)
    }
}

/// Returns the SP's metadata with these affiliations added.
fn with_affiliations(service: &Party, affiliations: Vec<String>) -> Cow<'_, Party> {
    if affiliations.is_empty() {
        return Cow::Borrowed(service);
    }
    let mut member = service.clone();
    member.affiliations.extend(affiliations);
    Cow::Owned(member)
}
