//! Every IdP of every source, by entity ID: the one snapshot that gate and mirror both read.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use jiff::Timestamp;

use super::MD;
use super::entity::Feed;
use super::idp::{Idp, IdpReader};
use crate::refusal::{Reason, Refusal};
use crate::spec::{Catalog, Profile};
use crate::text::Quoted;
use crate::xmlsec::PrivateKey;

/// What the configuration says about the IdPs of one feed.
#[derive(Default)]
pub struct Source {
    /// `None` chooses by each IdP's federation.
    pub profile: Option<Arc<Profile>>,
    pub legacy_crypto: bool,
    pub scopes: Vec<String>,
}

/// The first source that lists an entity decides, even if its entry is expired or no use: a later
/// source must not be able to step in with other keys.
#[derive(Default)]
pub struct Directory(BTreeMap<String, Result<Box<Idp>, String>>);

/// What came of adding a feed.
#[derive(Default)]
pub struct Added {
    /// The usable IdPs in the feed, whether or not an earlier source has them too.
    pub idps: usize,
    pub expired: usize,
    pub without_scopes: usize,
    pub remarks: Vec<String>,
}

impl Directory {
    pub fn add(
        &mut self,
        feed: &Feed,
        source: &Source,
        catalog: &Catalog,
        own_key: Option<&PrivateKey>,
        now: Timestamp,
    ) -> Added {
        let mut added = Added::default();
        let mut seen = HashSet::new();
        let mut reader = IdpReader { source, catalog, own_key, remarks: Vec::new() };
        for entity in feed.entities() {
            let Some(id) = entity.id() else {
                added.remarks.push("an entity without an entityID is skipped".into());
                continue;
            };
            if !seen.insert(id) {
                added
                    .remarks
                    .push(format!("{} is listed twice; the first entry counts", Quoted(id)));
                continue;
            }
            let entry = match entity.role("IDPSSODescriptor") {
                Some(role) => reader.read(&entity, role),
                None => Err("it is not a SAML 2.0 identity provider".into()),
            };
            added
                .remarks
                .extend(reader.remarks.drain(..).map(|remark| format!("{}: {remark}", Quoted(id))));
            match &entry {
                Ok(idp) => {
                    added.idps += 1;
                    added.expired += usize::from(idp.has_expired(now));
                    added.without_scopes += usize::from(idp.party.scopes.is_empty());
                }
                Err(cause) if entity.descriptor.all(MD, "IDPSSODescriptor").next().is_some() => {
                    added.remarks.push(format!("{} is skipped: {cause}", Quoted(id)));
                }
                Err(_) => {}
            }
            self.0.entry(id.to_owned()).or_insert(entry.map(Box::new));
        }
        added
    }

    pub fn find(&self, entity_id: &str, now: Timestamp) -> Result<&Idp, Refusal> {
        let issuer = Quoted(entity_id);
        match self.0.get(entity_id) {
            None => Err(Reason::IssuerUnknown
                .because(format!("no metadata source lists the issuer {issuer}"))),
            Some(Err(cause)) => {
                Err(Reason::IssuerUnusable.because(format!("{issuer} cannot be used: {cause}")))
            }
            Some(Ok(idp)) if idp.has_expired(now) => {
                let end = idp.valid_until.unwrap_or(now);
                Err(Reason::MetadataExpired
                    .because(format!("the metadata of {issuer} expired at {end}")))
            }
            Some(Ok(idp)) => Ok(idp),
        }
    }

    /// Even if it has expired.
    pub fn get(&self, entity_id: &str) -> Option<&Idp> {
        self.0.get(entity_id)?.as_deref().ok()
    }

    /// The usable IdPs, expired ones included, by entity ID.
    pub fn idps(&self) -> impl Iterator<Item = &Idp> {
        self.0.values().flatten().map(AsRef::as_ref)
    }
}
