//! Reduces one verified metadata document to what logins and the mirror need.

use std::collections::BTreeMap;
use std::io::Read;
use std::sync::Arc;

use jiff::Timestamp;
use serde::Serialize;

use super::affiliation::Affiliation;
use super::document::read_entities;
use super::entity::Entity;
use super::entity_hash::EntityHash;
use super::error::{EntityError, Error};
use super::feed_reader::{FeedReader, Wanted};
use super::feed_version::FeedVersion;
use super::idp::{Idp, IdpReader};
use super::mirror_entry::{MirrorEntry, Rebuilder};
use super::remote_sp::RemoteSp;
use super::service_provider::ListedSp;
use super::spool::Spool;
use crate::text::Quoted;
use crate::xmlsec::StreamVerifier;

const MAX_REMARKS: usize = 1000;
/// This is SAML's own limit on the length of an entity ID.
pub const MAX_ENTITY_ID: usize = 1024;

/// What a document says about one entity, in each role that it may have.
#[derive(Clone)]
pub struct Entry {
    /// The IdP, or why the entity is no use as one.
    pub idp: Result<Arc<Idp>, EntityError>,
    /// The SP, if it is one that the reader was told to keep.
    pub sp: Option<Arc<ListedSp>>,
    /// The SP in a source of `service_providers`, or why the entity is no use as one.
    pub remote_sp: Result<Arc<RemoteSp>, EntityError>,
    pub affiliation: Option<Arc<Affiliation>>,
}

/// One metadata document whose signature, if it needs one, is good.
#[derive(Default)]
pub struct Feed {
    pub version: FeedVersion,
    pub counts: Counts,
    /// The common name of a signer that is trusted only for being under a CA.
    pub unnamed_signer: Option<String>,
    /// These say what was skipped or mended, and why. Whatever locks users out comes first.
    pub remarks: Vec<String>,
    /// How many of the remarks are about something that locks users out.
    lock_out_remarks: usize,
    pub(super) entries: BTreeMap<Box<str>, Entry>,
}

/// How many entities of each kind a document lists. Only the usable ones leave out what is skipped.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Counts {
    pub entities: usize,
    pub idps: usize,
    pub sps: usize,
    pub saml2_idps: usize,
    pub saml2_sps: usize,
    pub usable_idps: usize,
    /// This is counted only in a source of `service_providers`.
    pub usable_sps: usize,
}

impl Entry {
    /// Returns when the entity expires in the role in which it is of use.
    pub fn valid_until(&self) -> Option<Timestamp> {
        match (&self.idp, &self.remote_sp) {
            (Ok(idp), _) => idp.valid_until,
            (_, Ok(sp)) => sp.valid_until,
            _ => None,
        }
    }
}

impl FeedReader {
    /// Checks the signature of a document, if it needs one, and keeps nothing of it.
    ///
    /// [`Self::read`] finds out last whether the digest is right. By then the entities of a forged
    /// document could have taken a thousand times its size, as compiled scope patterns do.
    pub fn verify(&self, input: impl Read, now: Timestamp) -> Result<(), Error> {
        if let Some(verifier) = self.verifier(now) {
            read_entities(input, &self.limits, Some(verifier), |_| Ok(()))?;
        }
        Ok(())
    }

    fn verifier(&self, now: Timestamp) -> Option<StreamVerifier<'_>> {
        Some(StreamVerifier::new(self.anchors.as_ref()?, self.legacy_crypto, now))
    }

    /// Reads and verifies a document. An entity with a flaw is skipped, and gets a remark.
    pub fn read(&self, input: impl Read, now: Timestamp) -> Result<Feed, Error> {
        let mut feed = Feed::default();
        let spool = Spool::new(&self.cache);
        let add = |entity: &Entity<'_>| self.add(entity, &spool, &mut feed);
        let summary = read_entities(input, &self.limits, self.verifier(now), add)?;
        if !self.scopes.is_empty() && feed.counts.usable_idps > 1 {
            return Err(Error::SharedScopes { idps: feed.counts.usable_idps });
        }
        feed.version = summary.version;
        if self.anchors.as_ref().is_some_and(|anchors| anchors.signer_name.is_none()) {
            feed.unnamed_signer = summary.signer;
        }
        Ok(feed)
    }

    /// Adds one entity to the feed. This fails only if the spool does.
    fn add(&self, entity: &Entity<'_>, spool: &Arc<Spool>, feed: &mut Feed) -> Result<(), Error> {
        feed.counts.add(entity);
        let Some(id) = entity.id().filter(|id| id.len() <= MAX_ENTITY_ID) else {
            let line = entity.descriptor.line();
            let remark = format!("the entity on line {line} is skipped: it has no valid entityID");
            feed.remark_on_lock_out(remark);
            return Ok(());
        };
        if feed.entries.contains_key(id) {
            feed.remark(format!("{} is listed twice; the first entry counts", Quoted(id)));
            return Ok(());
        }

        let mut entry = Entry {
            idp: Err(EntityError::NotAnIdp),
            sp: None,
            remote_sp: Err(EntityError::NotAnSp),
            affiliation: None,
        };
        let mut affiliation = Affiliation::read(entity);
        match self.wanted {
            Wanted::Idps => {
                let is_sp_wanted = feed.counts.saml2_sps == 1 || self.wanted_sps.contains(id);
                let sp_role = entity.role("SPSSODescriptor").filter(|_| is_sp_wanted);
                let read_sp = |role| Arc::new(ListedSp::read(entity, role, self.catalog.names()));
                entry.sp = sp_role.map(read_sp);
                entry.idp = self.read_idp(id, entity, spool, feed)?;
            }
            Wanted::Sps => {
                entry.remote_sp = self.read_remote_sp(id, entity, spool, feed)?;
                if let Some(affiliation) = &mut affiliation
                    && let Some(sections) = Rebuilder::default().affiliation_sections(entity)
                {
                    affiliation.mirror_entry = Some(spooled(sections, spool)?);
                }
            }
        }
        entry.affiliation = affiliation.map(Arc::new);
        feed.entries.insert(id.into(), entry);
        Ok(())
    }

    /// Reads the entity as an SP, and notes in the feed what is wrong with it as one.
    fn read_remote_sp(
        &self,
        id: &str,
        entity: &Entity<'_>,
        spool: &Arc<Spool>,
        feed: &mut Feed,
    ) -> Result<Result<Arc<RemoteSp>, EntityError>, Error> {
        let role = entity.role("SPSSODescriptor").ok_or(EntityError::NotAnSp);
        let rebuilder = Rebuilder::default();
        let read = role.and_then(|role| {
            let sp = RemoteSp::read(entity, role, self.catalog.names())?;
            Ok((sp, rebuilder.sp_sections(entity, role)?))
        });
        let id = Quoted(id);
        let (mut sp, sections) = match read {
            Ok(read) => read,
            Err(cause) => {
                if entity.has_role_in_any_protocol("SPSSODescriptor") {
                    feed.remark_on_lock_out(format!("{id} is skipped: {cause}"));
                }
                return Ok(Err(cause));
            }
        };
        match sections {
            Ok(sections) => sp.mirror_entry = Some(spooled(sections, spool)?),
            Err(reason) => {
                feed.remark_on_lock_out(format!("{id}: {reason}, so it is left out of the mirror"));
            }
        }
        if sp.has_only_unusable_keys() {
            feed.remark_on_lock_out(format!(
                "{id}: none of its encryption keys is a usable RSA key, so its encrypted logins \
                 are refused"
            ));
        }
        if let Some(remark) = rebuilder.into_remark() {
            feed.remark(format!("{id}: {remark}"));
        }
        feed.counts.usable_sps += 1;
        Ok(Ok(Arc::new(sp)))
    }

    /// Reads the entity as an IdP, and notes in the feed what is wrong with it as one.
    fn read_idp(
        &self,
        id: &str,
        entity: &Entity<'_>,
        spool: &Arc<Spool>,
        feed: &mut Feed,
    ) -> Result<Result<Arc<Idp>, EntityError>, Error> {
        let mut reader = IdpReader { source: self, remarks: Vec::new() };
        let idp = match entity.role("IDPSSODescriptor") {
            Some(role) => {
                reader.read(entity, role, spool).map_err(|error| Error::Spool(error.into()))?
            }
            None => Err(EntityError::NotAnIdp),
        };
        for remark in &reader.remarks {
            let remark = format!("{}: {remark}", Quoted(id));
            if idp.as_ref().is_ok_and(Idp::is_mirrored) {
                feed.remark(remark);
            } else {
                feed.remark_on_lock_out(remark);
            }
        }
        match &idp {
            Ok(_) => feed.counts.usable_idps += 1,
            Err(cause) if entity.has_role_in_any_protocol("IDPSSODescriptor") => {
                feed.remark_on_lock_out(format!("{} is skipped: {cause}", Quoted(id)));
            }
            Err(_) => {}
        }
        Ok(idp.map(Arc::new))
    }
}

fn spooled(sections: [String; 5], spool: &Arc<Spool>) -> Result<MirrorEntry, Error> {
    MirrorEntry::spool(sections, spool).map_err(|error| Error::Spool(error.into()))
}

impl Feed {
    /// Returns the usable SPs of a source of `service_providers`, expired ones included.
    pub fn remote_sps(&self) -> impl Iterator<Item = &Arc<RemoteSp>> {
        self.entries.values().filter_map(|entry| entry.remote_sp.as_ref().ok())
    }

    /// Returns the ID of the usable IdP or SP that has this hash.
    pub(super) fn entity_id_of(&self, hash: EntityHash) -> Option<&str> {
        let idps = self.idps().map(|idp| (idp.hash, &idp.party));
        let sps = self.remote_sps().map(|sp| (sp.hash, &sp.party));
        let (_, party) = idps.chain(sps).find(|(own_hash, _)| *own_hash == hash)?;
        Some(&party.entity_id)
    }

    /// Returns the usable IdPs, expired ones included.
    pub fn idps(&self) -> impl Iterator<Item = &Arc<Idp>> {
        self.entries.values().filter_map(|entry| entry.idp.as_ref().ok())
    }

    fn remark(&mut self, remark: String) {
        if self.remarks.len() < MAX_REMARKS {
            self.remarks.push(remark);
        }
    }

    fn remark_on_lock_out(&mut self, remark: String) {
        if self.lock_out_remarks < MAX_REMARKS {
            self.remarks.insert(self.lock_out_remarks, remark);
            self.remarks.truncate(MAX_REMARKS);
            self.lock_out_remarks += 1;
        }
    }
}

impl Counts {
    fn add(&mut self, entity: &Entity<'_>) {
        self.entities += 1;
        self.idps += usize::from(entity.has_role_in_any_protocol("IDPSSODescriptor"));
        self.sps += usize::from(entity.has_role_in_any_protocol("SPSSODescriptor"));
        self.saml2_idps += usize::from(entity.role("IDPSSODescriptor").is_some());
        self.saml2_sps += usize::from(entity.role("SPSSODescriptor").is_some());
    }
}

impl std::iter::Sum for Counts {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |total, next| Self {
            entities: total.entities + next.entities,
            idps: total.idps + next.idps,
            sps: total.sps + next.sps,
            saml2_idps: total.saml2_idps + next.saml2_idps,
            saml2_sps: total.saml2_sps + next.saml2_sps,
            usable_idps: total.usable_idps + next.usable_idps,
            usable_sps: total.usable_sps + next.usable_sps,
        })
    }
}
