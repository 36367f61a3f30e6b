//! What many records have in common: the decision, less its ID, time, person and values.
//!
//! A shape is stored once, as this JSON, however many records have it. That keeps a record at a few
//! hundred bytes, and lets a report count records without reading them. Text that a stranger chose is
//! never in it, or strangers could make any number of shapes.
//!
//! The names of these fields and of the enums' variants are the stored format. An older attrgate
//! cannot read a new variant, so adding one takes a new schema version.

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use crate::attribute::Form;
use crate::gate::{Mode, Outcome};
use crate::policy::{Action, Cause};
use crate::refusal::Reason;
use crate::spec::Finding;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// One SAML message.
    #[default]
    Message,
    /// Corrects the record of a message of which no byte reached the service.
    Undelivered,
    /// Counts junk beyond the rate at which it is stored.
    Junk,
    /// Counts messages that came while the store was failing.
    Gap,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Shape {
    pub kind: Kind,
    #[serde(flatten)]
    pub summary: Summary,
    /// This very message came before.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_repeat: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub arguably_internal: bool,
    /// The shape of the record that this one corrects.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub corrects: Option<i64>,
    pub attributes: Vec<AttributeShape>,
}

/// The fields that a listed record has just as they are stored.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Summary {
    pub outcome: Option<Outcome>,
    pub reason: Option<SmolStr>,
    pub mode: Option<Mode>,
    pub message: Option<crate::saml::Kind>,
    /// Only if the metadata has it.
    pub issuer: Option<String>,
    pub verified: bool,
    pub service: Option<String>,
    pub profile: Option<String>,
    pub policy_revision: Option<String>,
    pub external: Option<bool>,
    pub authn_contexts: Vec<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct AttributeShape {
    pub name: String,
    pub short_name: Option<SmolStr>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub findings: Vec<Finding>,
    /// The distinct ones, in the order in which they first apply.
    pub verdicts: Vec<Verdict>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Verdict {
    pub action: Option<Action>,
    pub cause: Option<Cause>,
    pub delivered: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rule: Option<SmolStr>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub r#override: Option<SmolStr>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub findings: Vec<Finding>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub form: Form,
    #[serde(default, skip_serializing_if = "is_default")]
    pub equals_name_id: bool,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Message => "message",
            Self::Undelivered => "undelivered",
            Self::Junk => "junk",
            Self::Gap => "gap",
        }
    }
}

impl Shape {
    /// Whether a policy judged it. A replay is no second login.
    pub fn is_login(&self) -> bool {
        self.kind == Kind::Message && self.summary.external.is_some() && !self.is_replay()
    }

    pub fn is_replay(&self) -> bool {
        self.is_repeat || self.summary.reason.as_deref() == Some(Reason::Replay.code())
    }

    /// The outcome, or what stands in its place.
    pub fn fate(&self) -> &'static str {
        self.summary.outcome.map_or("undelivered", Outcome::name)
    }
}

impl AttributeShape {
    pub fn label(&self) -> &str {
        self.short_name.as_deref().unwrap_or(&self.name)
    }

    pub fn causes_of_drops(&self) -> impl Iterator<Item = &str> {
        let dropped = self.verdicts.iter().filter(|verdict| !verdict.passes());
        dropped.filter_map(|verdict| verdict.cause?.code(&verdict.findings))
    }

    pub fn all_findings(&self) -> impl Iterator<Item = &Finding> {
        self.findings.iter().chain(self.verdicts.iter().flat_map(|verdict| &verdict.findings))
    }
}

impl Verdict {
    pub fn passes(&self) -> bool {
        self.action.is_some_and(Action::passes)
    }
}
