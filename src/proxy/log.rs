//! One log line for each decision: names and codes, never a value.

use std::collections::BTreeSet;

use tracing::Level;

use crate::gate::{Decision, Mode, Outcome};
use crate::policy::{Action, IN_NAME_ID};
use crate::refusal::Reason;
use crate::saml::Kind;
use crate::text::Printable;

const MOST_LISTED: usize = 40;
const LONGEST_NAME: usize = 120;

pub fn decision(decision: &Decision) {
    let values = decision.attributes.iter().flat_map(|attribute| &attribute.values);
    let released = values.filter(|value| value.passes()).count();
    // A StatusMessage is free text and often names the user, so only the codes are logged.
    let status =
        decision.status.as_ref().map(|status| cut(&status.codes.join(" "), 2 * LONGEST_NAME));
    macro_rules! log_at {
        ($level:expr) => {
            tracing::event!(
                $level,
                id = decision.id,
                outcome = decision.outcome.map(Outcome::name),
                reason = decision.reason.map(Reason::code),
                detail = decision.detail,
                mode = decision.mode.map(Mode::name),
                service = decision.service,
                issuer = decision.issuer.as_deref().map(|issuer| cut(issuer, usize::MAX)),
                kind = decision.message.map(Kind::element_name),
                status,
                external = decision.external,
                policy_revision = decision.policy_revision,
                released,
                dropped = listing(decision, Action::Drop),
                flagged = listing(decision, Action::Flag),
                "decision"
            )
        };
    }
    if decision.reason.is_some() {
        log_at!(Level::WARN);
    } else {
        log_at!(Level::INFO);
    }
}

/// Like `uid:home_only mail:no_rule`.
fn listing(decision: &Decision, action: Action) -> Option<String> {
    let mut entries = BTreeSet::new();
    for attribute in &decision.attributes {
        for value in &attribute.values {
            let why = if value.action == Some(action) {
                (value.cause.and_then(|cause| cause.code(&value.findings)))
                    .or(attribute.findings.first().map(|finding| finding.code.as_str()))
            } else if action == Action::Flag
                && value.findings.iter().any(|it| it.code == IN_NAME_ID)
            {
                // The value is dropped, but what it gives away is flagged.
                Some(IN_NAME_ID)
            } else {
                continue;
            };
            if entries.len() < MOST_LISTED {
                entries.insert(format!(
                    "{}:{}",
                    cut(attribute.label(), LONGEST_NAME),
                    why.unwrap_or_default()
                ));
            }
        }
    }
    (!entries.is_empty()).then(|| Vec::from_iter(entries).join(" "))
}

/// JSON's escapes alone would let through some of what steers a terminal.
fn cut(text: &str, most: usize) -> String {
    Printable(&String::from_iter(text.chars().take(most))).to_string()
}
