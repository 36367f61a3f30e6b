//! Reads `rename_to`, and warns of a new name that could pass a value off as an identifier.

use std::sync::Arc;

use smol_str::SmolStr;

use super::parser::{Parser, non_empty_list};
use super::selectors::SELECTOR_KEYS;
use crate::policy::consequence::Consequences;
use crate::policy::derivation::is_scoped_identifier;
use crate::policy::expression::{NewName, Selector};
use crate::policy::load::Stage;
use crate::policy::rules::Rule;
use crate::problem::{Code, Place, Problems, Severity};
use crate::spec::AttributeId;
use crate::yaml::{Mapping, Value};

impl Parser<'_> {
    /// Reads an item of `release`, which is a selector that may have new names.
    pub(super) fn released(self, item: Value<'_>) -> Option<Selector> {
        if !item.is_mapping() {
            return self.selector(item);
        }
        let keys = item.mapping(&[&SELECTOR_KEYS.concat()[..], &["rename_to"]].concat())?;
        let rename_to = self.new_names(&keys);
        let selector = self.selector_from(&keys, "attribute", Stage::Releasing)?;
        if let Some(names) = keys.get("rename_to").filter(|_| selector.is_wildcard()) {
            return names.reject(
                "\"*\" cannot be renamed",
                "name the attribute whose values are to go under this name",
            );
        }
        Some(Selector { rename_to: rename_to?, ..selector })
    }

    pub(super) fn new_names(self, keys: &Mapping<'_>) -> Option<Vec<NewName>> {
        keys.or("rename_to", Vec::new(), |list| non_empty_list(list, |item| self.new_name(item)))
    }

    fn new_name(self, item: Value<'_>) -> Option<NewName> {
        let named = |name: SmolStr| NewName {
            id: self.catalog.names().identify(&name),
            name,
            name_format: None,
            friendly_name: None,
        };
        if !item.is_mapping() {
            return name(item).map(named);
        }
        let keys = item.mapping(&["name", "name_format", "friendly_name"])?;
        let plain = keys.require("name").and_then(name).map(named);
        let name_format = keys.optional("name_format", name_format);
        let friendly_name = keys.optional("friendly_name", name);
        Some(NewName { name_format: name_format?, friendly_name: friendly_name?, ..plain? })
    }
}

fn name(value: Value<'_>) -> Option<SmolStr> {
    let text = value.text()?;
    let is_unfit =
        |letter: char| letter.is_control() || matches!(letter, '*' | '\u{fffe}' | '\u{ffff}');
    if text.is_empty() || text.trim() != text || text.contains(is_unfit) {
        return value.reject(
            "not a name",
            "write it as the application expects it, with no space around it",
        );
    }
    Some(text.into())
}

/// Reads a URI, or the last word of one of SAML's three.
fn name_format(value: Value<'_>) -> Option<SmolStr> {
    match name(value)? {
        uri if uri.contains(':') => Some(uri),
        word if ["uri", "basic", "unspecified"].contains(&word.as_str()) => {
            Some(format!("urn:oasis:names:tc:SAML:2.0:attrname-format:{word}").into())
        }
        _ => value.reject("not a NameFormat", "write `basic`, `uri`, `unspecified` or a whole URI"),
    }
}

/// An identifier's scope is checked against its IdP. Most other values are not, so with one of those
/// under an identifier's name, an IdP could log in as another's user.
pub(super) fn warn_of_false_identifiers(
    rules: &[(Arc<Rule>, Place)],
    consequences: &Consequences,
    problems: &Problems,
) {
    let critical = &consequences.critical;
    for (rule, place) in rules {
        for selector in &rule.release {
            let identifier = selector.rename_to.iter().find(|new| critical.contains(&new.id));
            let is_unchecked = |id: &&AttributeId| {
                !is_scoped_identifier(id) && identifier.is_some_and(|new| new.id != **id)
            };
            let source = selector.named().iter().find(is_unchecked);
            if let Some((identifier, source)) = identifier.zip(source) {
                let message = format!(
                    "the rule `{}` sends {} as {}, without that identifier's checks",
                    rule.id,
                    source.name(),
                    identifier.id.name()
                );
                problems
                    .report(
                        Severity::Warning,
                        Code::RenamedToIdentifier,
                        Some(place.clone()),
                        message,
                    )
                    .help("rename an identifier instead, or derive a pairwise-id");
            }
        }
    }
}
