//! Finds an entity by its ID across all sources, as an IdP, an SP or an affiliation.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;

use super::affiliation::Affiliation;
use super::entity_hash::EntityHash;
use super::error::{EntityError, Error};
use super::feed::{Entry, Feed};
use super::feed_reader::FeedReader;
use super::idp::Idp;
use super::party::host_of;
use super::remote_sp::RemoteSp;
use super::source::{Listing, Location, Source};
use crate::problem::{Reason, Refusal};
use crate::text::Quoted;

/// After this long, [`Directory::look_up_all`] starts no more look-ups.
const LOOK_UP_ALL_TIMEOUT: Duration = Duration::from_secs(20);

/// The entities of all sources. Logins and the mirror use the same directory.
///
/// The first source that lists an entity decides, even if its entry is expired or no use. A later
/// source must not be able to step in with other keys, nor may it while an earlier one cannot say.
#[derive(Clone)]
pub struct Directory {
    pub sources: Vec<Arc<Source>>,
}

/// Says whether a name that a message uses is that of an IdP.
pub enum IsIdp {
    /// This includes an IdP that has expired or is unusable, since an SP may still have its users.
    Yes,
    No,
    /// An MDQ source has not said yet, for this reason.
    Unknown(Error),
}

/// Says who has named an entity that is to be looked up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NamedBy {
    /// Such look-ups are limited in rate.
    Anyone,
    /// The name is under an IdP's signature.
    KnownParty,
}

/// A place that has, or may have, the metadata of an SP.
pub enum SpListing<'a> {
    /// This source lists the SP.
    Listed(&'a Arc<Source>),
    /// An MDQ server would have it at this location, to be read in this way.
    Query(Location, &'a FeedReader),
}

impl Directory {
    /// Returns a usable and unexpired IdP. This does no I/O, so what MDQ has to say must be
    /// [looked up](Self::look_up) first.
    pub fn find_idp(&self, entity_id: &str, now: Timestamp) -> Result<Arc<Idp>, Refusal> {
        let issuer = Quoted(entity_id);
        let entry = match self.listing(entity_id) {
            Listing::Listed(entry) => entry,
            Listing::Absent => {
                let detail = format!("no metadata source lists the issuer {issuer}");
                return Err(Reason::IssuerUnknown.because(detail));
            }
            Listing::Unknown(cause) => {
                let detail = format!("{issuer} could not be looked up: {cause}");
                return Err(Reason::MetadataUnavailable.because(detail));
            }
        };
        let idp = entry.idp.map_err(|cause| {
            Reason::IssuerUnusable.because(format!("{issuer} cannot be used: {cause}"))
        })?;
        if let Some(end) = idp.valid_until.filter(|_| idp.has_expired(now)) {
            let detail = format!("the metadata of {issuer} expired at {end}");
            return Err(Reason::MetadataExpired.because(detail));
        }
        Ok(idp)
    }

    /// Returns a usable and unexpired SP of `service_providers`. This does no I/O.
    pub fn find_remote_sp(
        &self,
        entity_id: &str,
        now: Timestamp,
    ) -> Result<Arc<RemoteSp>, Refusal> {
        let audience = Quoted(entity_id);
        let sp = match self.listing(entity_id) {
            Listing::Listed(entry) => entry.remote_sp.map_err(|cause| {
                Reason::AudienceUnknown.because(format!("{audience} cannot be used: {cause}"))
            })?,
            Listing::Absent => {
                let detail = format!("no source of `service_providers` lists {audience}");
                return Err(Reason::AudienceUnknown.because(detail));
            }
            Listing::Unknown(cause) => {
                let detail = format!("{audience} could not be looked up: {cause}");
                return Err(Reason::MetadataUnavailable.because(detail));
            }
        };
        if let Some(end) = sp.valid_until.filter(|_| sp.has_expired(now)) {
            let detail = format!("the metadata of {audience} expired at {end}");
            return Err(Reason::MetadataExpired.because(detail));
        }
        Ok(sp)
    }

    /// Returns the unexpired SPs with an endpoint on the host of `url`, ordered by entity ID. Of an
    /// MDQ source, these are only SPs that it has been asked for before. It may block to read those
    /// from disk.
    pub fn remote_sps_near(&self, url: &str, now: Timestamp) -> Vec<Arc<RemoteSp>> {
        let host = host_of(url);
        let mut ids = BTreeSet::new();
        let mut note = |sp: &Arc<RemoteSp>| {
            if sp.is_on_host(&host) {
                ids.insert(sp.party.entity_id.clone());
            }
        };
        for source in &self.sources {
            source.feeds().iter().flat_map(|feed| feed.remote_sps()).for_each(&mut note);
            source.mdq().iter().flat_map(|mdq| mdq.known_sps()).for_each(|sp| note(&sp));
        }
        // An earlier source may have another entry for the same entity, and then that one counts.
        ids.iter().filter_map(|id| self.find_remote_sp(id, now).ok()).collect()
    }

    /// Returns the places that have, or may have, this SP, in order of precedence.
    pub fn find_sp<'a>(&'a self, entity_id: &'a str) -> impl Iterator<Item = SpListing<'a>> {
        self.sources.iter().filter_map(move |source| match source.mdq() {
            Some(mdq) => Some(SpListing::Query(Location::Url(mdq.url_of(entity_id)), mdq.reader())),
            None => source.service_provider(entity_id).map(|_| SpListing::Listed(source)),
        })
    }

    /// Returns whether the SP is a member of the affiliation. This does no I/O.
    pub fn is_affiliate(&self, sp: &str, affiliation: &str, now: Timestamp) -> bool {
        let Listing::Listed(Entry { affiliation: Some(found), .. }) = self.listing(affiliation)
        else {
            return false;
        };
        found.has_member(sp) && !found.has_expired(now)
    }

    /// Returns whether the entity is an IdP. This does no I/O.
    pub fn is_idp(&self, entity_id: &str) -> IsIdp {
        let mut answer = IsIdp::No;
        for source in &self.sources {
            match source.listing(entity_id) {
                Listing::Absent => {}
                Listing::Listed(Entry { idp: Err(EntityError::NotAnIdp), .. }) => return answer,
                Listing::Listed(_) => return IsIdp::Yes,
                Listing::Unknown(cause) => answer = IsIdp::Unknown(cause),
            }
        }
        answer
    }

    /// Returns the entity ID that has this hash. This does no I/O.
    pub fn entity_id_of(&self, hash: EntityHash) -> Result<Option<String>, Refusal> {
        let mut failure = None;
        for source in &self.sources {
            let feeds = source.feeds();
            if let Some(entity_id) = feeds.iter().find_map(|feed| feed.entity_id_of(hash)) {
                return Ok(Some(entity_id.to_owned()));
            }
            match source.mdq().map(|mdq| mdq.entity_id_of(hash)) {
                Some(Ok(Some(entity_id))) => return Ok(Some(entity_id)),
                Some(Err(cause)) => failure = failure.or(Some(cause)),
                Some(Ok(None)) | None => {}
            }
        }
        match failure {
            Some(cause) => Err(Reason::MetadataUnavailable
                .because(format!("{hash} could not be looked up: {cause}"))),
            None => Ok(None),
        }
    }

    /// Returns an IdP even if it has expired, and for MDQ even from its copy on disk. It may block.
    pub fn recall(&self, entity_id: &str) -> Option<Arc<Idp>> {
        self.recall_entry(entity_id)?.idp.ok()
    }

    /// Does for an SP of `service_providers` what [`Self::recall`] does for an IdP.
    pub fn recall_remote_sp(&self, entity_id: &str) -> Option<Arc<RemoteSp>> {
        self.recall_entry(entity_id)?.remote_sp.ok()
    }

    fn recall_entry(&self, entity_id: &str) -> Option<Entry> {
        let entry_in = |source: &Arc<Source>| match source.listing(entity_id) {
            Listing::Listed(entry) => Some(entry),
            Listing::Absent => None,
            Listing::Unknown(_) => source.mdq()?.copy_of(entity_id),
        };
        self.sources.iter().find_map(entry_in)
    }

    /// Returns the usable IdPs, expired ones included, ordered by entity ID. MDQ cannot be listed,
    /// so of its IdPs there are only the `named` ones.
    pub fn idps(&self, named: &[&str]) -> Vec<Arc<Idp>> {
        self.list(named, |_, entry| entry.idp.as_ref().ok().cloned())
    }

    /// Returns the usable SPs of `service_providers`, expired ones included, ordered by entity ID.
    /// Those that only an MDQ source has are not among them.
    pub fn remote_sps(&self) -> Vec<Arc<RemoteSp>> {
        self.list(&[], |_, entry| entry.remote_sp.as_ref().ok().cloned())
    }

    /// Returns the affiliations of the files and feeds, each with its entity ID.
    pub fn affiliations(&self) -> Vec<(String, Arc<Affiliation>)> {
        self.list(&[], |id, entry| Some((id.to_owned(), entry.affiliation.clone()?)))
    }

    /// Returns what `pick` takes from the entry that counts for each entity, ordered by entity ID.
    fn list<T>(&self, named: &[&str], pick: impl Fn(&str, &Entry) -> Option<T>) -> Vec<T> {
        let feeds: Vec<Vec<Arc<Feed>>> = self.sources.iter().map(|source| source.feeds()).collect();
        // An entity that is not picked is kept as `None`, since it hides later entries too.
        let mut picked = BTreeMap::<&str, Option<T>>::new();
        // This goes from the last source to the first, so that the first has the last word.
        for (source, feeds) in self.sources.iter().zip(&feeds).rev() {
            for (id, entry) in feeds.iter().rev().flat_map(|feed| &feed.entries) {
                picked.insert(id, pick(id, entry));
            }
            let Some(mdq) = source.mdq() else { continue };
            let ids: Vec<_> = picked.keys().chain(named).copied().collect();
            for id in ids {
                let entry = match source.listing(id) {
                    Listing::Absent => continue,
                    Listing::Listed(entry) => Some(entry),
                    Listing::Unknown(_) => mdq.copy_of(id),
                };
                picked.insert(id, entry.and_then(|entry| pick(id, &entry)));
            }
        }
        picked.into_values().flatten().collect()
    }

    /// Returns whether any IdP or SP has not expired. An MDQ source may always have one.
    pub fn may_have_unexpired(&self, now: Timestamp) -> bool {
        let has_one = |feed: Arc<Feed>| {
            feed.idps().any(|idp| !idp.has_expired(now))
                || feed.remote_sps().any(|sp| !sp.has_expired(now))
        };
        self.has_mdq() || self.sources.iter().flat_map(|source| source.feeds()).any(has_one)
    }

    pub fn has_mdq(&self) -> bool {
        self.sources.iter().any(|source| source.is_mdq())
    }

    /// Returns whether MDQ is due to be asked. `identifier` is an entity ID or its `{sha1}` form.
    pub fn needs_look_up(&self, identifier: &str) -> bool {
        if EntityHash::parse(identifier).is_some() {
            return self.has_mdq();
        }
        let mut servers = self.sources_with_a_say(identifier).filter_map(|source| source.mdq());
        servers.any(|mdq| mdq.is_due(identifier))
    }

    /// Asks the MDQ sources where that is due, for an entity ID or its `{sha1}` form. It blocks.
    pub fn look_up(&self, identifier: &str, named_by: NamedBy) {
        if named_by == NamedBy::KnownParty {
            return self.ask_mdq(identifier, true);
        }
        if let Some(hash) = EntityHash::parse(identifier) {
            return self.look_up_hash(hash);
        }
        let lists_it = |source: &Arc<Source>| match source.mdq() {
            Some(mdq) => mdq.has_had(identifier),
            None => matches!(source.listing(identifier), Listing::Listed(_)),
        };
        self.ask_mdq(identifier, self.sources.iter().any(lists_it));
    }

    /// Looks up what a list of entities needs: the `named` ones, and those of any source behind MDQ.
    pub fn look_up_all(&self, named: &[&str]) {
        let behind_mdq = self.sources.iter().skip_while(|source| !source.is_mdq());
        let feeds: Vec<_> = behind_mdq.flat_map(|source| source.feeds()).collect();
        let idps = feeds.iter().flat_map(|feed| feed.idps()).map(|idp| &idp.party);
        let sps = feeds.iter().flat_map(|feed| feed.remote_sps()).map(|sp| &sp.party);
        let listed = idps.chain(sps).map(|party| party.entity_id.as_str());
        let start = Instant::now();
        for entity_id in named.iter().copied().chain(listed) {
            if start.elapsed() >= LOOK_UP_ALL_TIMEOUT {
                break;
            }
            self.ask_mdq(entity_id, true);
        }
    }

    /// The hash only serves to learn the entity ID. The metadata is then fetched by that ID, so
    /// that both forms share one copy and one order of sources.
    fn look_up_hash(&self, hash: EntityHash) {
        let known_id = || self.entity_id_of(hash).ok().flatten();
        for mdq in self.sources.iter().filter_map(|source| source.mdq()) {
            if known_id().is_none() {
                mdq.look_up_hash(hash);
            }
        }
        if let Some(entity_id) = known_id() {
            self.ask_mdq(&entity_id, true);
        }
    }

    fn ask_mdq(&self, entity_id: &str, is_expected: bool) {
        for mdq in self.sources_with_a_say(entity_id).filter_map(|source| source.mdq()) {
            mdq.look_up(entity_id, is_expected);
        }
    }

    /// Returns what the first source that lists the entity, or may list it, says.
    fn listing(&self, entity_id: &str) -> Listing {
        let mut listings = self.sources.iter().map(|source| source.listing(entity_id));
        listings.find(|listing| !matches!(listing, Listing::Absent)).unwrap_or(Listing::Absent)
    }

    /// Returns the sources up to the first that lists the entity, or may list it. A source is
    /// asked only when the next one is wanted, so a look-up in between counts.
    fn sources_with_a_say(&self, entity_id: &str) -> impl Iterator<Item = &Arc<Source>> {
        let mut previous: Option<&Arc<Source>> = None;
        self.sources.iter().take_while(move |source| {
            let lacks_it =
                |source: &Arc<Source>| matches!(source.listing(entity_id), Listing::Absent);
            let has_a_say = previous.is_none_or(lacks_it);
            previous = Some(source);
            has_a_say
        })
    }
}
