//! Gathers an assertion's attributes, from every statement, plain or encrypted.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use super::elements::{name_id, owned};
use super::reader::Reader;
use crate::problem::{Reason, Refusal};
use crate::saml::latin_script;
use crate::saml::message::CarriedAttribute;
use crate::saml::names::SAML;
use crate::spec::attribute::{Attribute, Value};
use crate::xml::{self, Element, XS, XSI};

/// Types that mean the same in any document. Any other `xsi:type` is left out, and its text kept.
#[rustfmt::skip]
const PORTABLE_TYPES: &[&str] = &[
    "string", "anyType", "anyURI", "base64Binary", "boolean", "date", "dateTime", "decimal",
    "double", "float", "hexBinary", "int", "integer", "long", "normalizedString", "short", "token",
];

/// A name is looked up for each of its values, so a long one would multiply the cost of a login.
const MAX_NAME_BYTES: usize = 4096;

impl Reader<'_> {
    /// Attributes that repeat a Name and NameFormat are merged, in order of first appearance.
    pub(super) fn attributes(&self, assertion: &Element) -> Result<Vec<CarriedAttribute>, Refusal> {
        let mut merged: Vec<CarriedAttribute> = Vec::new();
        let mut positions = BTreeMap::new();
        let mut values = 0;
        for statement in assertion.all(SAML, "AttributeStatement") {
            statement.allow_only(&[(SAML, "Attribute"), (SAML, "EncryptedAttribute")])?;
            for element in statement.elements() {
                let next = self.carried_attribute(element)?;
                values += next.attribute.values.len().max(1);
                if values > self.limits.attribute_values {
                    return Err(Reason::TooManyValues
                        .beyond(self.limits.attribute_values, "attribute values"));
                }
                let Attribute { name, name_format, .. } = &next.attribute;
                match positions.entry((name.clone(), name_format.clone(), next.sealing.is_some())) {
                    Entry::Occupied(position) => {
                        if let Some(first) = merged.get_mut::<usize>(*position.get()) {
                            first.attribute.values.extend(next.attribute.values);
                        }
                    }
                    Entry::Vacant(position) => {
                        position.insert(merged.len());
                        merged.push(next);
                    }
                }
            }
        }
        Ok(merged)
    }

    fn carried_attribute(&self, element: &Element) -> Result<CarriedAttribute, Refusal> {
        let (attribute, sealing) = if element.is(SAML, "Attribute") {
            (attribute(element)?, None)
        } else {
            let (plain, sealing) = self.decrypt(element, "Attribute")?;
            (attribute(&plain)?, Some(sealing))
        };
        Ok(CarriedAttribute { attribute, sealing })
    }
}

fn attribute(element: &Element) -> Result<Attribute, Refusal> {
    element.allow_only(&[(SAML, "AttributeValue")])?;
    let name = element.required("Name")?;
    if name.len() > MAX_NAME_BYTES {
        return Err(Reason::MessageTooLarge
            .because(format!("an attribute's Name has more than {MAX_NAME_BYTES} bytes")));
    }
    Ok(Attribute {
        name: name.to_owned(),
        name_format: owned(element, "NameFormat"),
        friendly_name: owned(element, "FriendlyName"),
        values: element.elements().map(value).collect(),
    })
}

fn value(element: &Element) -> Value {
    let Ok(text) = element.text() else {
        return match element.elements().collect::<Vec<_>>().as_slice() {
            [only] if only.is(SAML, "NameID") && !element.has_text() => {
                name_id(only).map_or(Value::Structured, Value::NameId)
            }
            _ => Value::Structured,
        };
    };
    let is_nil = matches!(element.attribute_in(XSI, "nil").map(xml::trim), Some("true" | "1"));
    if is_nil && !element.has_text() {
        return Value::Null;
    }
    let latin_script = latin_script::read(element);
    // Shibboleth reads this SAML 1 form as `text@scope`, so that is what is judged and sent on.
    if let Some(scope) = element.attribute("Scope") {
        return Value::Text { text: format!("{text}@{scope}"), xsd_type: None, latin_script };
    }
    // A simple type allows no XML attribute, so a value with the mark goes without its type.
    let stated = element.type_in(XS).filter(|_| latin_script.is_none());
    Value::Text {
        text: text.into_owned(),
        xsd_type: PORTABLE_TYPES.iter().copied().find(|&portable| Some(portable) == stated),
        latin_script,
    }
}
