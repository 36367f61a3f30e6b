//! Reads the entries of `admit`.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::parser::Parser;
use super::policy_file::PolicyFile;
use crate::metadata::Party;
use crate::pages::Language;
use crate::policy::admission::{Admission, Message};
use crate::policy::facts::{Facts, Issuer};
use crate::problem::{Code, Place, Problems, Severity};
use crate::yaml::Value;

impl Parser<'_> {
    pub(super) fn admission(self, value: Value<'_>, file: &mut PolicyFile) -> Option<Admission> {
        let keys = value.mapping(&["id", "when", "message"])?;
        let id = file.read_id(&keys);
        let when = keys.require("when").and_then(|_| self.when(&keys));
        let message = keys.optional("message", message);
        Some(Admission { id: id?.into(), when: when?, message: message? })
    }
}

/// Reads one text, or one for each of several languages. English, or else the first, is the default.
fn message(value: Value<'_>) -> Option<Message> {
    if !value.is_mapping() {
        return Some(Message { default: value.text()?, by_language: BTreeMap::new() });
    }
    let keys = value.mapping(&Language::ALL.map(Language::code))?;
    let read = |(language, text): (&str, Value<'_>)| Some((language.to_owned(), text.text()?));
    let by_language = keys.iter().map(read).collect::<Option<_>>()?;
    let Some(default) = keys.get("en").or_else(|| keys.iter().next().map(|(_, text)| text)) else {
        return value.reject("the message has no text", "write it like { en: …, de: … }");
    };
    Some(Message { default: default.text()?, by_language })
}

/// Warns if no entry can hold for this service, since then nobody can log in to it.
pub(super) fn warn_if_nobody_is_admitted(
    entries: &[(Arc<Admission>, Place)],
    service: &Party,
    problems: &Problems,
) {
    let facts = Facts::of_parties(Issuer::Any, service);
    let can_hold = entries.iter().any(|(entry, _)| entry.when.holds(&facts).is_possible());
    if let Some((_, place)) = entries.first().filter(|_| !can_hold) {
        let message = format!(
            "no entry of `admit` can hold for {}, so every login to it is refused",
            crate::text::Quoted(&service.entity_id)
        );
        problems
            .report(Severity::Warning, Code::NobodyAdmitted, Some(place.clone()), message)
            .help("add an entry that is about this service");
    }
}
