//! Conditions on a login: `when`, `internal_when` and `identity_providers`.

use super::selector::{Texts, read_attribute};
use crate::metadata::Idp;
use crate::spec::{AttributeId, Checked, Names};
use crate::yaml::Value;

pub enum Condition {
    All(Vec<Self>),
    Any(Vec<Self>),
    Not(Box<Self>),
    Issuer(Texts),
    External(bool),
    /// The attribute has one of these values.
    Attribute(AttributeId, Texts),
}

/// When a condition is evaluated, and so what it can know.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    /// Before any login, as for a mirror.
    ChoosingIdps,
    /// While deciding whether the login is external.
    PlacingLogin,
    Releasing,
}

/// Which logins are a service's own.
pub enum Home {
    /// Those from an IdP that has one of these domains as a literal scope.
    Organization(Vec<String>),
    When(Condition),
}

/// A login, as a condition sees it.
#[derive(Clone, Copy)]
pub(super) struct Facts<'a> {
    pub idp: &'a Idp,
    pub attributes: &'a [Checked<'a>],
    pub view: View,
    pub external: bool,
}

/// The ways in which a service might read the same values.
#[derive(Clone, Copy)]
pub(super) enum View {
    AsSent,
    WithoutErrors,
    /// Ignoring letter case and surrounding white space.
    Loosely,
}

impl Home {
    pub(super) fn includes(&self, facts: Facts<'_>) -> bool {
        match self {
            Self::Organization(domains) => {
                domains.iter().any(|domain| facts.idp.scopes.has_literal(domain))
            }
            Self::When(condition) => condition.holds(facts),
        }
    }
}

impl Condition {
    pub const ALWAYS: Self = Self::All(Vec::new());

    /// For a condition that was read for [`Stage::ChoosingIdps`].
    pub fn admits(&self, idp: &Idp) -> bool {
        self.holds(Facts { idp, attributes: &[], view: View::AsSent, external: true })
    }

    pub(super) fn holds(&self, facts: Facts<'_>) -> bool {
        match self {
            Self::All(parts) => parts.iter().all(|part| part.holds(facts)),
            Self::Any(parts) => parts.iter().any(|part| part.holds(facts)),
            Self::Not(inner) => !inner.holds(facts),
            Self::Issuer(issuers) => issuers.contains(Some(&facts.idp.entity_id)),
            Self::External(external) => facts.external == *external,
            Self::Attribute(id, texts) => (facts.attributes.iter())
                .filter(|checked| checked.id == *id)
                .flat_map(|checked| &checked.values)
                .any(|value| match facts.view {
                    View::WithoutErrors if value.has_error() => false,
                    View::AsSent | View::WithoutErrors => texts.contains(value.value.text()),
                    View::Loosely => texts.resembles(value.value.text()),
                }),
        }
    }

    /// A list of entity IDs, or a condition.
    pub fn read_idp_choice(value: Value<'_>, names: &Names) -> Option<Self> {
        if value.is_mapping() {
            Self::read(value, Stage::ChoosingIdps, names)
        } else {
            Texts::read(value).map(Self::Issuer)
        }
    }

    /// A mapping, all of whose keys must hold.
    pub fn read(value: Value<'_>, stage: Stage, names: &Names) -> Option<Self> {
        let keys = value.mapping(&["all", "any", "not", "issuer", "external", "attribute"])?;
        let parts: Vec<_> =
            keys.iter().map(|(key, value)| Self::read_key(key, value, stage, names)).collect();
        if value.entries()?.is_empty() {
            return value.reject("this condition is empty", "say what must hold, or remove it");
        }
        parts.into_iter().collect::<Option<_>>().map(Self::All)
    }

    fn read_key(key: &str, value: Value<'_>, stage: Stage, names: &Names) -> Option<Self> {
        let parts = || match value.each(|part| Self::read(part, stage, names))? {
            parts if parts.is_empty() => {
                value.reject("this list of conditions is empty", "add one, or remove it")
            }
            parts => Some(parts),
        };
        match key {
            "all" => parts().map(Self::All),
            "any" => parts().map(Self::Any),
            "not" => Some(Self::Not(Box::new(Self::read(value, stage, names)?))),
            "issuer" => Texts::read(value).map(Self::Issuer),
            "external" if stage == Stage::Releasing => value.boolean().map(Self::External),
            "attribute" if stage >= Stage::PlacingLogin => {
                let keys = value.mapping(&["name", "values", "matches", "custom"])?;
                let (texts, custom) =
                    (Texts::read_keys(&keys), keys.or("custom", false, Value::boolean));
                Some(Self::Attribute(
                    read_attribute(keys.require("name")?, custom?, names)?,
                    texts?,
                ))
            }
            _ => value.reject(
                format!("`{key}` is not known yet when this is decided"),
                "use it in a policy rule's `when`",
            ),
        }
    }
}
