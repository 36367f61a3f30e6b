//! Which attributes and values a rule is about.

use std::collections::HashSet;

use regex::Regex;

use crate::spec::{AttributeId, Names};
use crate::text::closest;
use crate::yaml::{Mapping, Value};

/// Names that products really send, and that would be taken for misspellings.
const COMMON_OTHER_NAMES: &[&str] = &["email", "memberof", "username"];

pub struct Selector {
    /// `None` is `"*"`.
    pub attribute: Option<AttributeId>,
    pub values: Texts,
}

/// A set of texts.
pub enum Texts {
    All,
    Listed { exact: HashSet<String>, folded: HashSet<String> },
    Matching(Regex),
}

impl Selector {
    pub fn covers(&self, attribute: &AttributeId) -> bool {
        self.attribute.as_ref().is_none_or(|own| own == attribute)
    }

    /// A name, `"*"`, or `{attribute, values | matches}`.
    pub fn read(item: Value<'_>, names: &Names) -> Option<Self> {
        let (name, values, custom) = if item.is_mapping() {
            let keys = item.mapping(&["attribute", "values", "matches", "custom"])?;
            let (values, custom) =
                (Texts::read_keys(&keys), keys.or("custom", false, Value::boolean));
            (keys.require("attribute")?, values, custom?)
        } else {
            (item, Some(Texts::All), false)
        };
        let attribute = match name.text()?.as_str() {
            "*" => None,
            _ => Some(read_attribute(name, custom, names)?),
        };
        Some(Self { attribute, values: values? })
    }
}

/// A name that no profile defines is matched as it stands, unless it looks like a slip: a misspelt
/// `deny` would silently deny nothing. `custom` says that it is no slip.
pub fn read_attribute(value: Value<'_>, custom: bool, names: &Names) -> Option<AttributeId> {
    let name = value.text()?;
    let id = names.identify(&name);
    let AttributeId::Other(bare) = &id else {
        return Some(id);
    };
    if name.contains('*') || bare.is_empty() {
        return value.reject(
            format!("`{name}` is not an attribute name"),
            "name each attribute, or write \"*\" for all",
        );
    }
    let is_uri = bare.contains(':') || bare.starts_with(|c: char| c.is_ascii_digit());
    if custom || is_uri || COMMON_OTHER_NAMES.contains(&bare.as_str()) {
        return Some(id);
    }
    let keep =
        format!("if the IdP really sends this name, write `{{ attribute: {name}, custom: true }}`");
    if let Some(likely) = closest(bare, names.spellings()) {
        return value.reject(
            format!("unknown attribute `{name}`"),
            format!("did you mean `{likely}`? {keep}"),
        );
    }
    value.warning(format!("no profile defines `{name}`, so its values are not checked")).help(keep);
    Some(id)
}

impl Texts {
    /// A value without text (nil, or XML) is only among `All`.
    pub fn contains(&self, text: Option<&str>) -> bool {
        match self {
            Self::All => true,
            Self::Listed { exact, .. } => text.is_some_and(|text| exact.contains(text)),
            Self::Matching(pattern) => text.is_some_and(|text| pattern.is_match(text)),
        }
    }

    /// Like [`Self::contains`], but also where only letter case or white space around the text
    /// stands in the way. Many SPs ignore both, so `Staff` must not slip past a deny of `staff`.
    pub fn resembles(&self, text: Option<&str>) -> bool {
        match self {
            Self::All => true,
            Self::Listed { folded, .. } => text.is_some_and(|text| folded.contains(&fold(text))),
            Self::Matching(pattern) => text.is_some_and(|text| {
                [text, text.trim(), &fold(text)].iter().any(|it| pattern.is_match(it))
            }),
        }
    }

    /// One text, a list, or `{matches}`.
    pub fn read(value: Value<'_>) -> Option<Self> {
        if value.is_mapping() {
            Some(Self::Matching(value.mapping(&["matches"])?.require("matches")?.regex()?))
        } else {
            Self::read_list(value)
        }
    }

    /// From the keys `values` or `matches`; with neither, all.
    pub fn read_keys(keys: &Mapping<'_>) -> Option<Self> {
        match (keys.get("values"), keys.get("matches")) {
            (None, None) => Some(Self::All),
            (Some(list), None) => Self::read_list(list),
            (None, Some(pattern)) => Some(Self::Matching(pattern.regex()?)),
            (Some(_), Some(pattern)) => pattern.reject(
                "`matches` cannot go with `values`",
                "list the attribute twice, once with each",
            ),
        }
    }

    fn read_list(list: Value<'_>) -> Option<Self> {
        let texts = list.each(Value::text)?;
        if texts.is_empty() {
            return list
                .reject("an empty list matches nothing", "list the values, or remove the key");
        }
        Some(Self::Listed {
            folded: texts.iter().map(|text| fold(text)).collect(),
            exact: texts.into_iter().collect(),
        })
    }
}

fn fold(text: &str) -> String {
    text.trim().to_lowercase()
}
