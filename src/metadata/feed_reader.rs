//! The settings with which the documents of one source are read.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;

use crate::saml::Limits;
use crate::spec::{Catalog, Profile};
use crate::xmlsec::{Anchors, PublicKey};

/// Says in which role the entities of a source are of use.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    /// The source is one of `identity_providers`, or has a service's own metadata.
    Idps,
    /// The source is one of `service_providers`, in front of an IdP.
    Sps,
}

/// What the configuration says about the documents of one source.
#[derive(Clone)]
pub struct FeedReader {
    pub wanted: Wanted,
    /// With `None`, a document needs no signature.
    pub anchors: Option<Anchors>,
    pub legacy_crypto: bool,
    /// With `None`, the profile is chosen by each IdP's federation.
    pub profile: Option<Arc<Profile>>,
    /// Whether the vendors' names for attributes count as the profile's.
    pub has_claim_aliases: bool,
    /// The scopes that the source's one IdP gets in addition to those that it publishes.
    pub scopes: Vec<String>,
    /// These are attrgate's own keys, which must verify nothing.
    pub own_keys: Vec<PublicKey>,
    /// The entity IDs of the SPs to keep. The first SP of a document is always kept.
    pub wanted_sps: Arc<HashSet<String>>,
    pub catalog: Arc<Catalog>,
    pub limits: Limits,
    /// The folder for copies of documents, and for the spooled entries of the mirror.
    pub cache: PathBuf,
}

impl FeedReader {
    /// Makes a reader with default settings, for a document that needs no signature.
    pub fn trusting(catalog: Arc<Catalog>) -> Self {
        Self {
            wanted: Wanted::Idps,
            anchors: None,
            legacy_crypto: false,
            profile: None,
            has_claim_aliases: false,
            scopes: Vec::new(),
            own_keys: Vec::new(),
            wanted_sps: Arc::default(),
            catalog,
            limits: Limits::default(),
            cache: std::env::temp_dir(),
        }
    }

    /// Returns whether the two make the same feed of any document.
    pub fn reads_like(&self, other: &Self) -> bool {
        // Every field is named, so that a new one cannot be forgotten here.
        let Self {
            wanted,
            anchors,
            legacy_crypto,
            profile,
            has_claim_aliases,
            scopes,
            own_keys,
            wanted_sps,
            catalog,
            limits,
            cache,
        } = self;
        let profile_name = profile.as_ref().map(|profile| &profile.name);
        let has_same_keys = own_keys.len() == other.own_keys.len()
            && own_keys.iter().zip(&other.own_keys).all(|(ours, theirs)| ours.is(theirs));
        *wanted == other.wanted
            && *anchors == other.anchors
            && *legacy_crypto == other.legacy_crypto
            && profile_name == other.profile.as_ref().map(|profile| &profile.name)
            && *has_claim_aliases == other.has_claim_aliases
            && *scopes == other.scopes
            && has_same_keys
            && *wanted_sps == other.wanted_sps
            && catalog.has_same_sources(&other.catalog)
            && *limits == other.limits
            && *cache == other.cache
    }
}
