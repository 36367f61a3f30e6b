//! Turns a decision into a record. What is not copied here is never stored.

use std::collections::HashSet;
use std::sync::Arc;

use jiff::Timestamp;

use super::failure::LoginFailure;
use super::key::Key;
use super::period::time_at;
use super::person::{Identifier, IdentifierHash, Person};
use super::personal::Personal;
use super::pieces::StoredShape;
use super::record::{Body, Record};
use super::replay::ReplayCause;
use super::shape::{AttributeShape, FailureShape, Kind, Shape, Summary, Verdict};
use crate::gate::{self, Decision, Mode, Outcome};
use crate::policy::{AttributeVerdict, equals_name_id};
use crate::problem::Refusal;
use crate::spec::AttributeId;

/// Text that no signature vouches for is cut to this length, so that a junk record is small.
const MAX_CLAIM_BYTES: usize = 256;
const MAX_STATUS_CODES: usize = 2;
/// A shape says how many values an attribute has only up to this, or there would be too many shapes.
const MAX_VALUES_IN_SHAPE: usize = 4;

/// A record that has no place in a chain yet.
#[derive(Clone)]
pub struct Draft {
    pub time: Timestamp,
    pub count: i64,
    pub person: i64,
    pub shape: StoredShape,
    pub body: Body,
    pub personal: Personal,
}

impl Draft {
    /// Makes the record of one message. Only the values of the `opted_in` attributes are kept.
    pub fn of(
        decision: &Decision,
        is_repeat: bool,
        opted_in: &HashSet<AttributeId>,
        key: &Key,
    ) -> Self {
        let claim = |text: &String| {
            let limit = if decision.verified { text.len() } else { MAX_CLAIM_BYTES };
            text.get(..text.floor_char_boundary(limit)).unwrap_or_default().to_owned()
        };
        let person = Person::of(decision, key);
        let is_issuer_known = decision.profile.is_some();
        let codes = decision.status.iter().flat_map(|status| &status.codes);
        let mut body = Body {
            unknown_issuer: decision.issuer.as_ref().filter(|_| !is_issuer_known).map(claim),
            status: codes.take(MAX_STATUS_CODES).map(claim).collect(),
            id: decision.id.clone(),
            detail: decision.detail.as_ref().map(claim),
            ..Body::default()
        };
        let mut personal = Personal {
            message_id: decision.message_id.as_ref().map(claim),
            identifiers: person.identifiers,
            ..Personal::salted()
        };
        let name_id = decision.particulars.name_id.as_ref().map(|name| name.text.as_str());
        let mut attributes = Vec::new();
        for (position, attribute) in decision.attributes.iter().enumerate() {
            let (mut shape, runs) = condense(attribute, name_id);
            match attribute.values.len() {
                values if values == shape.verdicts.len() => {}
                ..=MAX_VALUES_IN_SHAPE => shape.runs = runs,
                _ => body.runs.extend([(position, runs)]),
            }
            if opted_in.contains(&attribute.id) {
                let texts = attribute.values.iter().map(|value| value.value.clone());
                personal.values.insert(position, texts.collect());
            }
            attributes.push(Arc::new(shape));
        }
        let shape = Shape {
            kind: Kind::Message,
            summary: Summary {
                outbound: decision.outbound.clone(),
                binding: decision.binding.map(|channel| channel.name().into()),
                outcome: decision.outcome,
                reason: decision.reason.map(|reason| reason.code().into()),
                mode: decision.mode,
                message: decision.message,
                issuer: decision.issuer.clone().filter(|_| is_issuer_known),
                verified: decision.verified,
                service: decision.service.clone(),
                profile: decision.profile.clone(),
                policy_revision: decision.policy_revision.clone(),
                external: decision.external,
                authn_contexts: decision.particulars.authn_contexts.clone(),
                admitted_by: decision.admitted_by.clone(),
            },
            is_repeat,
            arguably_internal: decision.particulars.arguably_internal,
            attributes,
            not_sent: decision.not_sent.clone(),
            lacking: decision
                .lacking
                .iter()
                .flat_map(|lacking| lacking.attributes.clone())
                .collect(),
            audiences: decision.particulars.audiences.clone(),
            ..Shape::default()
        };
        Self {
            time: decision.time,
            count: 1,
            person: person.number,
            shape: StoredShape::new(shape, key),
            body,
            personal,
        }
    }

    /// Makes the record of a search for the person whose identifier has one of these hashes.
    pub fn of_search(by: &str, hashes: &[IdentifierHash], time: Timestamp, key: &Key) -> Self {
        let shape =
            Shape { kind: Kind::Search, searched_by: Some(by.to_owned()), ..Shape::default() };
        let identifiers = hashes.iter().copied().map(Identifier::of_unknown_kind).collect();
        Self {
            time,
            count: 1,
            person: 0,
            shape: StoredShape::new(shape, key),
            body: Body { id: gate::new_id(time), ..Body::default() },
            personal: Personal { identifiers, ..Personal::salted() },
        }
    }

    /// Returns the same login, marked as one of too many in a row.
    pub fn into_repeated_login(self, key: &Key) -> Self {
        let mut shape = Arc::unwrap_or_clone(self.shape.shape);
        shape.is_repeated_login = true;
        Self { shape: StoredShape::new(shape, key), ..self }
    }

    /// Returns the same message as a replay, for when the store says that its assertion is used up.
    pub fn into_replay(mut self, cause: ReplayCause, key: &Key) -> Self {
        let refusal = cause.refusal();
        let mut shape = Arc::unwrap_or_clone(self.shape.shape);
        shape.summary.reason = Some(refusal.reason.code().into());
        shape.is_repeated_login = false;
        if shape.summary.mode == Some(Mode::Enforce) {
            shape.summary.outcome = Some(Outcome::Refused);
            let attributes = shape.attributes.iter_mut().map(Arc::make_mut);
            for verdict in attributes.flat_map(|attribute| &mut attribute.verdicts) {
                verdict.delivered = false;
            }
        }
        self.body.detail = Some(refusal.detail);
        Self { shape: StoredShape::new(shape, key), ..self }
    }

    /// Returns a record which says that this message never arrived.
    pub fn correction(&self, why: Refusal, key: &Key) -> Self {
        let summary = Summary {
            outcome: None,
            reason: Some(why.reason.code().into()),
            ..self.shape.shape.summary.clone()
        };
        let shape = Shape { kind: Kind::Undelivered, summary, ..Shape::default() };
        self.second_record(shape, why.detail, key)
    }

    /// Returns a record which says that the service rejected this login, or did not answer it.
    pub fn failure(&self, failure: LoginFailure, key: &Key) -> Self {
        let stored = FailureShape { http_status: failure.http_status() };
        let shape = Shape {
            kind: stored.kind(),
            summary: Summary { outcome: None, reason: None, ..self.shape.shape.summary.clone() },
            failure: Some(stored),
            ..Shape::default()
        };
        self.second_record(shape, failure.to_string(), key)
    }

    /// A second record has the time of the first, so that no period holds one without the other.
    fn second_record(&self, shape: Shape, detail: String, key: &Key) -> Self {
        let body = Body {
            id: gate::new_id(self.time),
            detail: Some(detail),
            corrects: Some(self.body.id.clone()),
            ..Body::default()
        };
        let personal = Personal {
            message_id: self.personal.message_id.clone(),
            identifiers: self.personal.identifiers.clone(),
            ..Personal::salted()
        };
        Self { shape: StoredShape::new(shape, key), body, personal, ..*self }
    }

    pub fn into_record(self, writer: &str) -> Record {
        Record {
            writer: writer.to_owned(),
            time: time_at(self.time.as_microsecond()),
            count: self.count,
            pieces: self.shape.ids(),
            shape: self.shape.shape,
            body: self.body,
            person: self.person,
            personal: self.personal,
            erased: None,
        }
    }
}

/// Returns the attribute's distinct verdicts, and the runs of values that they apply to.
fn condense(
    attribute: &AttributeVerdict,
    name_id: Option<&str>,
) -> (AttributeShape, Vec<(usize, u32)>) {
    let mut verdicts = Vec::new();
    let mut runs = Vec::new();
    for value in &attribute.values {
        let verdict = Verdict {
            action: value.action,
            cause: value.cause,
            delivered: value.delivered,
            rule: value.rule.clone(),
            r#override: value.r#override.clone(),
            agreement: value.agreement.clone(),
            renamed_to: value.new_names(),
            findings: value.findings.clone(),
            form: value.form,
            equals_name_id: equals_name_id(value.value.as_deref(), name_id),
        };
        let which = verdicts.iter().position(|known| *known == verdict).unwrap_or(verdicts.len());
        if which == verdicts.len() {
            verdicts.push(verdict);
        }
        match runs.last_mut() {
            Some((last, length)) if *last == which => *length += 1,
            _ => runs.push((which, 1)),
        }
    }
    let shape = AttributeShape {
        name: attribute.name.clone(),
        short_name: attribute.short_name.clone(),
        derived_from: attribute.derived_from.clone(),
        recipe: attribute.recipe.clone(),
        findings: attribute.findings.clone(),
        verdicts,
        runs: Vec::new(),
    };
    (shape, runs)
}
