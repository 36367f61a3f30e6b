//! A person's other values, as cross-attribute rules compare them.

use std::collections::{BTreeMap, BTreeSet};

use super::check::Checked;
use super::names::AttributeId;

/// The well-formed values of each defined attribute, across its spellings.
pub struct Peers(BTreeMap<AttributeId, BTreeSet<String>>);

impl Peers {
    pub fn of(attributes: &[Checked<'_>]) -> Self {
        let mut peers: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
        for checked in attributes.iter().filter(|checked| checked.definition.is_some()) {
            let sound = checked.values.iter().filter(|value| !value.has_error());
            peers
                .entry(checked.id.clone())
                .or_default()
                .extend(sound.filter_map(|it| it.value.text()).map(fold));
        }
        Self(peers)
    }

    pub fn values(&self, attribute: &AttributeId) -> impl Iterator<Item = &str> {
        self.0.get(attribute).into_iter().flatten().map(String::as_str)
    }

    pub fn has(&self, attribute: &AttributeId) -> bool {
        self.values(attribute).next().is_some()
    }

    /// The attribute's value, if it has exactly one.
    pub fn only(&self, attribute: &AttributeId) -> Option<&str> {
        let mut values = self.values(attribute);
        values.next().filter(|_| values.next().is_none())
    }

    pub fn contains(&self, attribute: &AttributeId, text: &str) -> bool {
        self.0.get(attribute).is_some_and(|values| values.contains(&fold(text)))
    }

    pub fn has_ending_of(&self, attribute: &AttributeId, text: &str) -> bool {
        let text = fold(text);
        self.values(attribute).any(|ending| text.ends_with(ending))
    }
}

/// LDAP compares without case, and a distinguished name may have a space after each comma.
fn fold(text: &str) -> String {
    let lower = text.to_ascii_lowercase();
    if lower.contains(", ") { lower.replace(", ", ",") } else { lower }
}
