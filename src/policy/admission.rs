//! The entries of `admit`, which say who may log in at all.

use std::collections::BTreeMap;
use std::sync::Arc;

use smol_str::SmolStr;

use super::expression::Condition;
use super::facts::{Facts, Issuer};
use super::truth::Truth;
use super::views::Views;
use crate::metadata::Party;
use crate::problem::{Reason, Refusal};

/// An entry of `admit`.
pub(super) struct Admission {
    pub id: SmolStr,
    pub when: Condition,
    pub message: Option<Message>,
}

/// What the operator tells those who are turned away.
#[derive(Debug, Clone, PartialEq)]
pub struct Message {
    /// This is for a reader in whose language there is no text.
    pub default: String,
    pub by_language: BTreeMap<String, String>,
}

/// All the entries of `admit`, sorted by ID. With none, everyone is admitted.
pub(super) struct Admissions(pub Vec<Arc<Admission>>);

impl Message {
    pub fn in_language(&self, language: &str) -> &str {
        self.by_language.get(language).unwrap_or(&self.default)
    }
}

impl Admission {
    /// An entry must hold in every view, so that a bad value never lets anyone in.
    pub fn holds(&self, views: &Views<'_>) -> Truth {
        views.all(|facts| self.when.holds(facts))
    }
}

impl Admissions {
    pub fn admit(&self, views: &Views<'_>) -> Truth {
        Truth::any(self.0.iter().map(|entry| entry.holds(views))).or(self.0.is_empty())
    }

    /// Returns the ID of the first entry that holds.
    pub fn admitted_by(&self, views: &Views<'_>) -> Option<SmolStr> {
        self.0.iter().find(|entry| entry.holds(views).is_certain()).map(|entry| entry.id.clone())
    }

    /// Returns the entries that someone from this IdP could meet at this service.
    fn between<'a>(
        &'a self,
        issuer: Issuer<'a>,
        service: &'a Party,
    ) -> impl Iterator<Item = &'a Admission> {
        let facts = Facts::of_parties(issuer, service);
        let entries = self.0.iter().map(Arc::as_ref);
        entries.filter(move |entry| entry.when.holds(&facts).is_possible())
    }

    /// Returns the messages of the entries that are about this service, each once.
    pub fn messages(&self, service: &Party) -> Vec<Message> {
        let mut messages = Vec::new();
        for message in self.between(Issuer::Any, service).filter_map(|entry| entry.message.as_ref())
        {
            if !messages.contains(message) {
                messages.push(message.clone());
            }
        }
        messages
    }

    /// Words the refusal of a login that no entry admits.
    pub fn refusal(&self, service: &Party) -> Refusal {
        let ids: Vec<_> =
            self.between(Issuer::Any, service).map(|entry| entry.id.as_str()).collect();
        Reason::NotAdmitted.because(match ids.as_slice() {
            [] => "no entry of `admit` is about this service".to_owned(),
            ids => format!("the login meets no entry of `admit`: {}", ids.join(", ")),
        })
    }
}
