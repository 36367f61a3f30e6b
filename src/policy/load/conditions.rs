//! Reads conditions.

use smol_str::{SmolStr, format_smolstr};

use super::Reader;
use super::selectors::{VALUE_KEYS, VALUE_OPTIONS};
use crate::policy::condition::{Condition, Side, Test, Trait};
use crate::policy::texts::Texts;
use crate::yaml::{Mapping, Value};

#[rustfmt::skip]
const KEYS: &[&str] = &[
    "all", "any", "not", "external", "authn_context", "attribute",
    "issuer", "issuer_registrar", "issuer_group", "issuer_category", "issuer_supports", "issuer_attribute",
    "issuer_name_id_format",
    "service", "service_registrar", "service_group", "service_category", "service_attribute",
    "service_name_id_format",
];

/// When a condition is evaluated, and so what it can know.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    /// Before any login, as for a mirror.
    ChoosingIdps,
    /// While deciding whether the login is external.
    PlacingLogin,
    Releasing,
}

impl Reader<'_> {
    /// A list of entity IDs, or a condition.
    pub fn idp_choice(self, value: Value<'_>) -> Option<Condition> {
        if value.is_mapping() {
            return self.condition(value, Stage::ChoosingIdps);
        }
        Some(Condition {
            test: self.test("issuer", value, Stage::ChoosingIdps)?,
            text: describe("issuer", value),
        })
    }

    /// A mapping, all of whose keys must hold.
    pub fn condition(self, value: Value<'_>, stage: Stage) -> Option<Condition> {
        let keys = value.mapping(KEYS)?;
        let part = |(key, value)| {
            Some(Condition { test: self.test(key, value, stage)?, text: describe(key, value) })
        };
        let parts: Vec<_> = keys.iter().map(part).collect();
        if value.entries()?.is_empty() {
            return value.reject("this condition is empty", "say what must hold, or remove it");
        }
        // Without its unknown keys it would hold too often, and be blamed for that as well.
        let parts =
            parts.into_iter().collect::<Option<Vec<_>>>().filter(|parts| !parts.is_empty())?;
        Some(Condition { test: Test::All(parts), text: SmolStr::default() })
    }

    fn test(self, key: &str, value: Value<'_>, stage: Stage) -> Option<Test> {
        let parts = || some_of(value, |part| self.condition(part, stage));
        match key {
            "all" => parts().map(Test::All),
            "any" => parts().map(Test::Any),
            "not" => Some(Test::Not(Box::new(self.condition(value, stage)?))),
            "external" if stage == Stage::Releasing => value.boolean().map(Test::External),
            "authn_context" if stage >= Stage::PlacingLogin => texts(value).map(Test::AuthnContext),
            "attribute" if stage >= Stage::PlacingLogin => self.attribute_test(value, stage),
            _ => match (key.strip_prefix("issuer"), key.strip_prefix("service")) {
                (Some(rest), _) => Some(Test::Party(Side::Issuer, party_trait(rest, value)?)),
                (_, Some(rest)) => Some(Test::Party(Side::Service, party_trait(rest, value)?)),
                _ => value.reject(
                    format!("`{key}` is not known yet when this is decided"),
                    "use it in a policy rule's `when`",
                ),
            },
        }
    }

    fn attribute_test(self, value: Value<'_>, stage: Stage) -> Option<Test> {
        if !value.is_mapping() {
            return Some(Test::Attribute(Box::new(self.selector(value)?), 1..=usize::MAX));
        }
        let keys = value
            .mapping(&[&["name", "custom", "min", "max"], VALUE_KEYS, VALUE_OPTIONS].concat())?;
        let selector = self.selector_from(&keys, "name", stage);
        let least =
            keys.or("min", usize::from(keys.get("max").is_none()), |at| at.number(0..=usize::MAX))?;
        let most = keys.or("max", usize::MAX, |at| at.number(least..=usize::MAX))?;
        Some(Test::Attribute(Box::new(selector?), least..=most))
    }
}

fn party_trait(suffix: &str, value: Value<'_>) -> Option<Trait> {
    let category = |name: &str| {
        Some(Trait::EntityAttribute {
            name: name.to_owned(),
            format: None,
            values: Some(texts(value)?),
        })
    };
    match suffix {
        "" => texts(value).map(Trait::EntityId),
        "_registrar" => texts(value).map(Trait::Registrar),
        "_group" => texts(value).map(Trait::Group),
        "_name_id_format" => texts(value).map(Trait::NameIdFormat),
        "_category" => category(crate::metadata::CATEGORY),
        "_supports" => category(crate::metadata::CATEGORY_SUPPORT),
        _ => {
            let keys = value.mapping(&["name", "format", "values", "matches", "ignore_case"])?;
            let values = optional_texts(&keys);
            Some(Trait::EntityAttribute {
                name: keys.require("name")?.text()?,
                format: keys.optional("format", Value::text)?,
                values: values?,
            })
        }
    }
}

pub fn describe(key: &str, value: Value<'_>) -> SmolStr {
    format_smolstr!("{key}: {}", value.on_one_line())
}

/// A list with at least one item.
pub fn some_of<'a, T>(list: Value<'a>, read: impl FnMut(Value<'a>) -> Option<T>) -> Option<Vec<T>> {
    let items = Some(list.each(read)?).filter(|items| !items.is_empty());
    items.or_else(|| list.reject("an empty list matches nothing", "add an item, or remove the key"))
}

/// One text, a list, or a mapping with `values` or `matches`.
pub fn texts(value: Value<'_>) -> Option<Texts> {
    if !value.is_mapping() {
        return Some(Texts::listed(some_of(value, Value::text)?, None));
    }
    let keys = value.mapping(&["values", "matches", "ignore_case"])?;
    keys.one_of(&["values", "matches"])?;
    optional_texts(&keys)?
}

/// From the keys `values` or `matches`, and `ignore_case`.
pub fn optional_texts(keys: &Mapping<'_>) -> Option<Option<Texts>> {
    let ignore_case = keys.optional("ignore_case", Value::boolean)?;
    Some(match (keys.get("values"), keys.get("matches")) {
        (None, None) if ignore_case.is_some() => {
            return keys
                .get("ignore_case")?
                .reject("there is nothing here to compare", "put it beside `values` or `matches`");
        }
        (None, None) => None,
        (Some(list), None) => Some(Texts::listed(some_of(list, Value::text)?, ignore_case)),
        (None, Some(pattern)) => Some(Texts::matching(
            pattern.regex_with(if ignore_case == Some(true) { "(?i)" } else { "" })?,
            ignore_case,
        )),
        (Some(_), Some(pattern)) => {
            return pattern.reject("`matches` cannot go with `values`", "put the two under `any`");
        }
    })
}
