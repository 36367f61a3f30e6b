//! Rules that hold a value against something else: the issuer, or another attribute.

use std::borrow::Cow;

use regex::Regex;
use smol_str::SmolStr;

use super::Fault;
use super::check::{Origin, Peers};
use super::names::AttributeId;
use crate::attribute::Value;

#[derive(Clone)]
pub struct Rule {
    /// The values that the rule is about; all, if `None`.
    pub applies_to: Option<Regex>,
    /// What to compare in their stead, with `$1` for the pattern's first group.
    pub compare: Option<String>,
    pub relation: Relation,
    pub fault: Fault,
    /// Set if the rule stands in another section than the attribute.
    pub reference: Option<SmolStr>,
}

#[derive(Clone)]
pub enum Relation {
    /// Is one of the issuer's scopes.
    IssuerScope,
    /// Is a targeted ID made by this issuer for this service.
    Qualifiers,
    /// Equals a value of that attribute, if it has any.
    Among(AttributeId),
    /// Must also stand in that attribute. What is missing may simply not have been released, so
    /// the finding is on the attribute and drops nothing.
    Needs(AttributeId),
}

impl Rule {
    pub fn is_about_absence(&self) -> bool {
        matches!(self.relation, Relation::Needs(_))
    }

    pub fn is_broken_by(&self, value: &Value, origin: &Origin<'_>, peers: &Peers) -> bool {
        let Some(subject) = value.text().and_then(|text| self.subject(text)) else {
            return false;
        };
        match &self.relation {
            Relation::IssuerScope => origin.scopes.is_some_and(|scopes| !scopes.allows(&subject)),
            Relation::Qualifiers => !qualifiers_fit(value, origin),
            Relation::Among(other) | Relation::Needs(other) => {
                peers.contains(other, &subject) == Some(false)
            }
        }
    }

    fn subject<'a>(&'a self, text: &'a str) -> Option<Cow<'a, str>> {
        let Some(pattern) = &self.applies_to else {
            return Some(Cow::Borrowed(self.compare.as_deref().unwrap_or(text)));
        };
        let Some(template) = &self.compare else {
            return pattern.is_match(text).then_some(Cow::Borrowed(text));
        };
        let mut subject = String::new();
        pattern.captures(text)?.expand(template, &mut subject);
        Some(Cow::Owned(subject))
    }
}

/// A qualifier that is left out is implied. One that names another party would let this IdP pass
/// off its user as another's, since services key accounts on all three parts.
fn qualifiers_fit(value: &Value, origin: &Origin<'_>) -> bool {
    let (issuer, audience) = match value {
        Value::NameId(name) => (name.name_qualifier.as_deref(), name.sp_name_qualifier.as_deref()),
        _ => {
            match *value.text().unwrap_or_default().splitn(3, '!').collect::<Vec<_>>().as_slice() {
                [issuer, audience, _] => (Some(issuer), Some(audience)),
                // The SAML 1 form, `id@scope`.
                [scoped] => {
                    let stated = scoped.split_once('@').zip(origin.scopes);
                    return stated.is_none_or(|((_, scope), scopes)| scopes.allows(scope));
                }
                _ => (None, None),
            }
        }
    };
    let fits = |stated: Option<&str>, actual: Option<&str>| {
        stated.zip(actual).is_none_or(|(stated, actual)| stated.is_empty() || stated == actual)
    };
    fits(issuer, origin.issuer) && fits(audience, origin.audience)
}
