//! Checks one person's attributes against a profile.

use std::collections::{HashMap, HashSet};

use jiff::Timestamp;
use smol_str::SmolStr;

use super::catalog::{Cardinality, Definition, Encoding, Profile};
use super::names::AttributeId;
use super::peers::Peers;
use super::rule::Surroundings;
use super::scopes::Scopes;
use super::{Fault, Finding};
use crate::attribute::{Attribute, Value};

pub const CODES: [&str; 4] = ["structured_value", "cardinality", "deprecated", "name_id_format"];

const STRUCTURED: Fault =
    Fault::error("structured_value", "holds XML that cannot be checked; send text or a NameID");
const NULL: Fault = Fault::error("syntax", "is nil; leave the attribute out instead");
const STRAY_NAME_ID: Fault = Fault::error("syntax", "is a NameID element; send it as text");
const PERSISTENT: &str = "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent";
const NOT_PERSISTENT: Fault =
    Fault::warning("name_id_format", "is a NameID of another format; send a persistent one");
const NOT_SINGLE: Fault =
    Fault::error("cardinality", "the attribute has several values; send exactly one");
const ONE_ADVISED: Fault =
    Fault::warning("cardinality", "the attribute has several values; send only the main one");

/// What is known of where the attributes came from. A check that needs a missing part is skipped.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    pub issuer: Option<&'a str>,
    pub scopes: Option<&'a Scopes>,
    pub audience: Option<&'a str>,
    pub now: Timestamp,
    /// A directory entry, where what is missing is really missing; a login has only what was released.
    pub is_whole_entry: bool,
}

impl<'a> Origin<'a> {
    pub fn of_login(
        issuer: &'a str,
        scopes: &'a Scopes,
        audience: &'a str,
        now: Timestamp,
    ) -> Self {
        Self {
            issuer: Some(issuer),
            scopes: Some(scopes),
            audience: Some(audience),
            now,
            is_whole_entry: false,
        }
    }
}

pub struct Checked<'a> {
    pub attribute: &'a Attribute,
    pub id: AttributeId,
    pub definition: Option<&'a Definition>,
    /// About something absent.
    pub findings: Vec<Finding>,
    pub values: Vec<CheckedValue<'a>>,
}

pub struct CheckedValue<'a> {
    pub value: &'a Value,
    pub findings: Vec<Finding>,
}

impl CheckedValue<'_> {
    pub fn has_error(&self) -> bool {
        self.findings.iter().any(Finding::is_error)
    }
}

impl Profile {
    /// The result is in the order of `attributes` and their values.
    pub fn check<'a>(
        &'a self,
        attributes: &[&'a Attribute],
        origin: &Origin<'_>,
    ) -> Vec<Checked<'a>> {
        let mut all: Vec<_> =
            attributes.iter().map(|attribute| self.check_syntax(attribute)).collect();
        let peers = Peers::of(&all);
        let around = Surroundings { origin, peers: &peers, code_lists: &self.code_lists };
        let repeated = with_several_values(&all);
        for checked in &mut all {
            if let Some(definition) = checked.definition {
                apply_rules(checked, definition, &around);
                let count = repeated.contains(&checked.id).then_some(definition.cardinality);
                let count = count.and_then(|cardinality| match cardinality {
                    Cardinality::Single => Some(NOT_SINGLE),
                    Cardinality::OneAdvised => Some(ONE_ADVISED),
                    Cardinality::Multiple => None,
                });
                for value in &mut checked.values {
                    let faults = count.iter().chain(&definition.deprecation).cloned();
                    value.findings.extend(faults.map(|fault| fault.citing(&definition.reference)));
                }
            }
        }
        all
    }

    fn check_syntax<'a>(&'a self, attribute: &'a Attribute) -> Checked<'a> {
        let id = self.names.identify(&attribute.name);
        let definition = self.definition(&id);
        let values = attribute
            .values
            .iter()
            .map(|value| CheckedValue { value, findings: syntax_findings(value, definition) });
        Checked { attribute, id, definition, findings: Vec::new(), values: values.collect() }
    }
}

fn syntax_findings(value: &Value, definition: Option<&Definition>) -> Vec<Finding> {
    if *value == Value::Structured {
        return vec![STRUCTURED.citing(&SmolStr::new_static("attrgate"))];
    }
    let Some(definition) = definition else {
        return Vec::new();
    };
    let mut faults = Vec::new();
    match (value, value.text()) {
        (Value::NameId(_), _) if definition.encoding != Encoding::NameId => {
            faults.push(STRAY_NAME_ID)
        }
        (_, Some(text)) => definition.syntax.check(text, &mut faults),
        (_, None) => faults.push(NULL),
    }
    if let Value::NameId(name) = value
        && name.format.as_deref().is_some_and(|format| format != PERSISTENT)
    {
        faults.push(NOT_PERSISTENT);
    }
    faults.into_iter().map(|fault| fault.citing(&definition.reference)).collect()
}

/// The attributes that have more than one distinct value, counted across their spellings.
fn with_several_values(attributes: &[Checked<'_>]) -> HashSet<AttributeId> {
    let mut first_texts = HashMap::with_capacity(attributes.len());
    let mut several = HashSet::new();
    for checked in attributes {
        let mut texts = checked.values.iter().map(|value| value.value.text());
        if texts.any(|text| *first_texts.entry(&checked.id).or_insert(text) != text) {
            several.insert(checked.id.clone());
        }
    }
    several
}

fn apply_rules(checked: &mut Checked<'_>, definition: &Definition, around: &Surroundings<'_>) {
    for value in checked.values.iter_mut().filter(|value| !value.has_error()) {
        for rule in definition
            .rules
            .iter()
            .filter(|rule| rule.is_broken_by(value.value, &checked.id, around))
        {
            let finding = definition.finding_of(rule);
            let findings =
                if rule.is_about_absence() { &mut checked.findings } else { &mut value.findings };
            if !findings.contains(&finding) {
                findings.push(finding);
            }
        }
    }
}
