//! The findings that depend on where a value is going, or on what the rest of the login says.

use std::collections::HashSet;

use jiff::Timestamp;
use jiff::tz::Offset;
use smol_str::SmolStr;

use super::login::Login;
use crate::problem::Severity;
use crate::spec::attribute::Value;
use crate::spec::{
    AttributeId, Checked, Finding, INTERNAL_ONLY, Restriction, parse_generalized_time,
    parse_time_leniently,
};

pub const IN_NAME_ID: &str = "in_name_id";
pub const ENTRY_EXPIRED: &str = "entry_expired";
pub const KEPT_PRIVATE: &str = "private";
const HOME_ONLY: &str = "home_only";
const NEVER_RELEASED: &str = "never_released";
const REPLACED: &str = "replaced";
/// The codes that a policy adds to a profile's.
pub const CODES: [&str; 7] =
    [IN_NAME_ID, ENTRY_EXPIRED, KEPT_PRIVATE, HOME_ONLY, INTERNAL_ONLY, NEVER_RELEASED, REPLACED];
/// The codes that a sound value can get, because of where it is going.
pub const ABOUT_DESTINATION: [&str; 5] =
    [IN_NAME_ID, KEPT_PRIVATE, HOME_ONLY, INTERNAL_ONLY, REPLACED];
/// The codes here whose consequence an override can change.
pub const OVERRIDABLE: [&str; 2] = [IN_NAME_ID, ENTRY_EXPIRED];

const PRIVATE: &str = "schacUserPrivateAttribute";
const EXPIRY: &str = "schacExpiryDate";
const STATUS: &str = "schacUserStatus";

/// The subtypes that RFC 4519 gives, as far as the profiles define them.
const SUBTYPES: &[(&str, &[&str])] = &[
    ("name", &["cn", "givenName", "l", "o", "ou", "sn", "title"]),
    ("distinguishedName", &["seeAlso"]),
];

fn finding(
    code: &'static str,
    severity: Severity,
    message: &'static str,
    reference: SmolStr,
) -> Finding {
    Finding {
        code: SmolStr::new_static(code),
        severity,
        message: SmolStr::new_static(message),
        reference,
        usable: false,
    }
}

fn is_named(attribute: &AttributeId, short_name: &str) -> bool {
    attribute.short_name().is_some_and(|name| name == short_name)
}

pub fn is_status(attribute: &AttributeId) -> bool {
    is_named(attribute, STATUS)
}

/// Returns the finding for a value that the specification does not allow to go to this service.
pub fn by_specification(restriction: Restriction, reference: &SmolStr) -> Finding {
    match restriction {
        Restriction::HomeOnly => {
            let message = "must stay inside the home organization, and this service is outside it; \
                only a rule that names the attribute and cites an agreement releases it";
            finding(HOME_ONLY, Severity::Warning, message, reference.clone())
        }
        Restriction::Never => {
            let message = "is a credential; the IdP must not send it";
            finding(NEVER_RELEASED, Severity::Error, message, reference.clone())
        }
    }
}

/// Returns the finding for a value for internal use that a `"*"` has sent to an outside service.
pub fn internal_only(reference: &SmolStr) -> Finding {
    let message = "is for internal use, and only a \"*\" sends it to this outside service; \
        list it under `except`, or name it in a rule if the service needs it";
    finding(INTERNAL_ONLY, Severity::Warning, message, reference.clone())
}

/// The attributes that the person keeps private. A malformed entry counts too, since an entry can
/// only withhold a value.
#[derive(Default)]
pub struct Private {
    named: HashSet<AttributeId>,
    /// For each entry with a `*`, what stands before it, in lower case. These are sorted, and none
    /// begins with another, so one search finds the only one that a name can begin with.
    beginnings: Vec<String>,
}

impl Private {
    pub fn of(login: &Login<'_>) -> Self {
        let mut private = Self::default();
        let lists = login.attributes.iter().filter(|checked| is_named(&checked.id, PRIVATE));
        for entry in lists.flat_map(|list| &list.values).filter_map(|value| value.value.text()) {
            // LDAP writes an attribute's options after a semicolon.
            let name = entry.split(';').next().unwrap_or_default().trim();
            private.named.insert(login.names.identify(name));
            for (supertype, subtypes) in SUBTYPES {
                if supertype.eq_ignore_ascii_case(name) {
                    private.named.extend(subtypes.iter().map(|name| login.names.identify(name)));
                }
            }
            if let Some((beginning, _)) = name.split_once('*') {
                private.beginnings.push(beginning.to_ascii_lowercase());
            }
        }
        private.beginnings.sort_unstable();
        private.beginnings.dedup_by(|longer, shorter| longer.starts_with(shorter.as_str()));
        private
    }

    fn includes(&self, attribute: &AttributeId) -> bool {
        self.named.contains(attribute) || self.has_beginning_of(attribute.name())
    }

    fn has_beginning_of(&self, name: &str) -> bool {
        if self.beginnings.is_empty() {
            return false;
        }
        let name = name.to_ascii_lowercase();
        let end = self.beginnings.partition_point(|beginning| *beginning <= name);
        let nearest = end.checked_sub(1).and_then(|index| self.beginnings.get(index));
        nearest.is_some_and(|beginning| name.starts_with(beginning))
    }

    /// Returns a finding if the attribute is private. A link to groups is as private as they are.
    pub fn finding(&self, checked: &Checked<'_>) -> Option<Finding> {
        let linked_groups = checked.linked_groups();
        let is_private = checked.ids().chain(&linked_groups).any(|id| self.includes(id));
        if !is_private {
            return None;
        }
        let message = "is named in schacUserPrivateAttribute; \
            only the person or their organization can lift that";
        let reference = SmolStr::new_static("funetEduPerson 2.3: schacUserPrivateAttribute");
        Some(finding(KEPT_PRIVATE, Severity::Warning, message, reference))
    }
}

/// Returns a finding if the value is an expiry date that has passed.
///
/// A GeneralizedTime counts whether or not it is released. A date in another form counts only if it
/// `passes`, because the policy then takes it for a date.
pub fn expiry(
    checked: &Checked<'_>,
    value: &Value,
    passes: bool,
    now: Timestamp,
) -> Option<Finding> {
    let text = value.text().filter(|_| is_named(&checked.id, EXPIRY))?.trim();
    let end = if passes { parse_time_leniently(text)? } else { parse_generalized_time(text)? };
    let message = "has passed, so the whole entry is invalid; the home organization must renew it";
    let reference = checked.definition?.reference.clone();
    let has_passed = end <= Offset::UTC.to_datetime(now);
    has_passed.then(|| finding(ENTRY_EXPIRED, Severity::Error, message, reference))
}

/// Returns whether a value has the same text as the subject's NameID.
pub fn equals_name_id(text: Option<&str>, name_id: Option<&str>) -> bool {
    text.zip(name_id).is_some_and(|(text, name)| text.trim().eq_ignore_ascii_case(name.trim()))
}

/// Returns the finding for a value that is dropped while the NameID has the same text.
pub fn in_name_id() -> Finding {
    let message = "is dropped, but the NameID has the same text and passes; \
        have the IdP send an opaque NameID";
    finding(IN_NAME_ID, Severity::Warning, message, SmolStr::new_static("attrgate"))
}

/// Returns the finding for a value whose place a renamed or a derived one takes.
pub fn replaced() -> Finding {
    let message = "is dropped, because the policy sends a renamed or derived value under this name";
    finding(REPLACED, Severity::Warning, message, SmolStr::new_static("attrgate"))
}
