//! Finds SPs in a document that is the operator's own, and so needs no signature.

use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

use super::affiliation::Affiliation;
use super::document::read_entities;
use super::error::{EntityError, Error};
use super::service_provider::ServiceProvider;
use crate::saml::Limits;
use crate::spec::Names;

/// The SPs of one document.
#[derive(Default)]
pub struct SpDocument {
    /// The entity IDs of all the SPs in the document.
    pub ids: Vec<String>,
    /// The first SP and the wanted ones, by their entity IDs.
    kept: HashMap<String, Result<ServiceProvider, EntityError>>,
}

impl SpDocument {
    /// Reads a file, and keeps its first SP and each one whose entity ID `is_wanted`.
    pub fn read_file(
        path: &Path,
        is_wanted: impl Fn(&str) -> bool,
        names: &Names,
        limits: &Limits,
    ) -> Result<Self, Error> {
        Self::read(std::fs::File::open(path)?, is_wanted, names, limits)
    }

    /// Reads a document, and keeps its first SP and each one whose entity ID `is_wanted`.
    pub fn read(
        input: impl Read,
        is_wanted: impl Fn(&str) -> bool,
        names: &Names,
        limits: &Limits,
    ) -> Result<Self, Error> {
        let mut document = Self::default();
        let mut affiliations = Vec::new();
        read_entities(input, limits, None, |entity| {
            let Some(id) = entity.id() else { return Ok(()) };
            if let Some(affiliation) = Affiliation::read(entity) {
                affiliations.push((id.to_owned(), affiliation));
            }
            let Some(role) = entity.role("SPSSODescriptor") else { return Ok(()) };
            if document.ids.is_empty() || is_wanted(id) {
                let read = || ServiceProvider::read(entity, role, names);
                document.kept.entry(id.to_owned()).or_insert_with(read);
            }
            document.ids.push(id.to_owned());
            Ok(())
        })?;
        for ServiceProvider { party, .. } in document.kept.values_mut().flatten() {
            let own = affiliations.iter().filter(|(_, found)| found.has_member(&party.entity_id));
            party.affiliations = own.map(|(id, _)| id.clone()).collect();
        }
        Ok(document)
    }

    /// Returns the SP with this entity ID or, with none, the first.
    pub fn provider(
        &self,
        entity_id: Option<&str>,
    ) -> Option<Result<ServiceProvider, EntityError>> {
        let entity_id = entity_id.or(self.ids.first().map(String::as_str))?;
        self.kept.get(entity_id).cloned()
    }
}
