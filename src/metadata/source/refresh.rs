//! Opens a source, holds its current feeds, and refreshes them.

use std::collections::HashSet;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use ureq::http::StatusCode;

use super::files::Files;
use super::mdq::Mdq;
use super::remote::{Download, Remote, Update};
use super::schedule::{MIN_INTERVAL, time_to_keep};
use super::settings::{Access, Location, SourceSettings};
use super::status::{Health, Listing};
use crate::metadata::error::Error;
use crate::metadata::feed::Feed;
use crate::metadata::feed_reader::FeedReader;
use crate::metadata::fetch::Client;
use crate::metadata::service_provider::ListedSp;
use crate::sys::sync::lock;
use crate::xmlsec::Certificate;

const FILE_INTERVAL: Duration = Duration::from_secs(2);
const URL_INTERVAL: Duration = Duration::from_hours(1);
const MAX_BACK_OFF: Duration = Duration::from_mins(15);

/// One place that metadata comes from, with the last good documents from there.
pub struct Source {
    /// The path or the URL, in a form that is safe to log.
    pub name: String,
    location: Location,
    reader: Arc<FeedReader>,
    interval: Duration,
    origin: Origin,
    state: Mutex<State>,
}

/// The locks in here are held for as long as a refresh takes, so logins never take them.
enum Origin {
    Files(Mutex<Files>),
    Url(Mutex<Remote>, Client),
    Mdq(Mdq),
}

struct State {
    feeds: Vec<Arc<Feed>>,
    health: Health,
    /// This is the time of the next refresh, or `None` while one runs.
    due: Option<Instant>,
    /// This is the pause after the next failure. It doubles with each failure in a row.
    back_off: Duration,
}

impl Source {
    /// Opens the source and, unless a copy on disk will do, reads it. `earlier` are the sources
    /// from before a reload, whose feeds must not be replaced by older ones. A feed that would only
    /// be read again with the same result is taken over from them.
    pub fn open(
        settings: SourceSettings,
        access: Access,
        earlier: &[Arc<Self>],
        now: Timestamp,
    ) -> Result<Self, Error> {
        let earlier = earlier.iter().find(|source| source.location == settings.location);
        let earlier = earlier.map(Arc::as_ref);
        let source = Self::new(settings, access, earlier);
        let has_valid_copy = source.load_copy(earlier, now);
        if has_valid_copy && access.starts_from_copy() {
            return Ok(source);
        }
        source.refresh(now);
        let has_lost_a_file =
            matches!(&source.origin, Origin::Files(files) if lock(files).has_lost_one());
        match source.health().failure {
            Some(cause) if has_lost_a_file || source.feeds().is_empty() => Err(cause),
            _ => Ok(source),
        }
    }

    fn new(settings: SourceSettings, access: Access, earlier: Option<&Self>) -> Self {
        let SourceSettings { location, reader, needs_tls, refresh, timeout } = settings;
        let reader = Arc::new(reader);
        let default_interval = if location.url().is_some() { URL_INTERVAL } else { FILE_INTERVAL };
        let interval = refresh.unwrap_or(default_interval);
        let origin = match location.clone() {
            Location::Path(path) => {
                let files = match earlier {
                    Some(Self { origin: Origin::Files(files), reader: earlier_reader, .. }) => {
                        lock(files).for_reload(reader.reads_like(earlier_reader))
                    }
                    _ => Files::new(path),
                };
                Origin::Files(Mutex::new(files))
            }
            Location::Url(url) => {
                let earlier_feed = earlier.and_then(|source| source.feeds().pop());
                let remote =
                    Remote::new(url, &reader, access, earlier_feed.map(|feed| feed.version));
                Origin::Url(Mutex::new(remote), Client::new(needs_tls, timeout))
            }
            Location::Mdq(url) => Origin::Mdq(Mdq::new(url, Arc::clone(&reader), access, interval)),
        };
        let state = Mutex::new(State {
            feeds: Vec::new(),
            health: Health::default(),
            due: Some(Instant::now()),
            back_off: MIN_INTERVAL,
        });
        Self { name: location.to_string(), location, reader, interval, origin, state }
    }

    /// Starts from the copy of a URL's document, and returns whether there is an unexpired one.
    fn load_copy(&self, earlier: Option<&Self>, now: Timestamp) -> bool {
        let Origin::Url(remote, _) = &self.origin else {
            return false;
        };
        let mut remote = lock(remote);
        let download = earlier.and_then(|earlier| earlier.download_for(&self.reader));
        let Some((feed, confirmed)) = remote.load_copy(download, &self.reader, now) else {
            return false;
        };
        let is_unexpired = feed.version.check_unexpired(now).is_ok();
        let mut state = lock(&self.state);
        state.feeds = vec![feed];
        state.health.confirmed = confirmed;
        is_unexpired
    }

    /// Returns the document that was last fetched, if `reader` would read it in the same way. A
    /// reload does not wait for a download that is under way.
    fn download_for(&self, reader: &FeedReader) -> Option<Download> {
        match &self.origin {
            Origin::Url(remote, _) if reader.reads_like(&self.reader) => {
                remote.try_lock().ok()?.download()
            }
            _ => None,
        }
    }

    /// Returns true once for each refresh that is due, which the caller must then run.
    pub fn claim_refresh(&self) -> bool {
        !self.is_mdq() && lock(&self.state).due.take_if(|due| *due <= Instant::now()).is_some()
    }

    /// Returns the feeds that are new. It blocks, but logins go on with the old ones meanwhile.
    pub fn refresh(&self, now: Timestamp) -> Vec<Arc<Feed>> {
        let (feeds, failure) = match &self.origin {
            Origin::Mdq(_) => return Vec::new(),
            Origin::Files(files) => lock(files).read(&self.reader, now),
            Origin::Url(remote, client) => {
                let mut remote = lock(remote);
                let failure = match remote.update(client, &self.reader, now) {
                    Ok(Update::Current) => None,
                    Ok(Update::NotFound) => Some(Error::Status(StatusCode::NOT_FOUND)),
                    Err(error) => Some(error),
                };
                (remote.feed().into_iter().collect(), failure)
            }
        };

        let mut state = lock(&self.state);
        let is_new = |feed: &&Arc<Feed>| !state.feeds.iter().any(|old| Arc::ptr_eq(old, feed));
        let new_feeds = feeds.iter().filter(is_new).cloned().collect();
        let is_url = matches!(self.origin, Origin::Url(..));
        let pause = match (&failure, feeds.as_slice()) {
            (Some(_), _) if is_url => state.back_off.min(self.interval),
            (None, [feed]) if is_url => time_to_keep(&feed.version, self.interval, now),
            _ => self.interval,
        };
        state.due = Some(Instant::now() + pause);
        state.back_off = match failure {
            Some(_) => (2 * state.back_off).min(MAX_BACK_OFF),
            None => MIN_INTERVAL,
        };
        state.health.note(failure, now);
        let old_feeds = std::mem::replace(&mut state.feeds, feeds);
        // Freeing thousands of IdPs takes a while, and logins need the lock.
        drop(state);
        drop(old_feeds);
        new_feeds
    }

    /// Returns the current documents. A folder has one for each file, and MDQ has none.
    pub fn feeds(&self) -> Vec<Arc<Feed>> {
        lock(&self.state).feeds.clone()
    }

    pub fn is_at(&self, location: &Location) -> bool {
        self.location == *location
    }

    /// Returns whether the source is the one file that has this canonical path.
    pub fn is_file(&self, canonical: &Path) -> bool {
        let Location::Path(path) = &self.location else { return false };
        canonical.is_file() && path.canonicalize().is_ok_and(|own| own == canonical)
    }

    /// Returns the entity IDs of the source's affiliations that have this member.
    pub fn affiliations_of(&self, member: &str) -> Vec<String> {
        let feeds = self.feeds();
        let entries = feeds.iter().flat_map(|feed| &feed.entries);
        let own = entries.filter(|(_, entry)| {
            entry.affiliation.as_ref().is_some_and(|found| found.has_member(member))
        });
        own.map(|(id, _)| id.to_string()).collect()
    }

    /// Returns the SP with this entity ID, which must be one that the reader was told to keep.
    pub fn service_provider(&self, entity_id: &str) -> Option<Arc<ListedSp>> {
        self.feeds().iter().find_map(|feed| feed.entries.get(entity_id)?.sp.clone())
    }

    /// Returns the first SP that the source lists, and how many it lists in all.
    pub fn first_service_provider(&self) -> Option<(Arc<ListedSp>, usize)> {
        let feeds = self.feeds();
        let mut entries = feeds.iter().flat_map(|feed| feed.entries.values());
        let first = entries.find_map(|entry| entry.sp.clone())?;
        Some((first, feeds.iter().map(|feed| feed.counts.saml2_sps).sum()))
    }

    /// Returns the IDs of the entities that more than one of the source's files has.
    pub fn repeated_entities(&self) -> Vec<Box<str>> {
        let feeds = self.feeds();
        if feeds.len() < 2 {
            return Vec::new();
        }
        let mut seen = HashSet::new();
        let ids = feeds.iter().flat_map(|feed| feed.entries.keys());
        ids.filter(|&id| !seen.insert(id)).cloned().collect()
    }

    pub fn health(&self) -> Health {
        match self.mdq() {
            Some(mdq) => mdq.health(),
            None => lock(&self.state).health.clone(),
        }
    }

    pub fn is_mdq(&self) -> bool {
        self.mdq().is_some()
    }

    /// Returns the certificates under `trust`.
    pub fn anchors(&self) -> &[Certificate] {
        self.reader.anchors.as_ref().map_or(&[], |anchors| &anchors.certificates)
    }

    pub(in crate::metadata) fn mdq(&self) -> Option<&Mdq> {
        match &self.origin {
            Origin::Mdq(mdq) => Some(mdq),
            Origin::Files(_) | Origin::Url(..) => None,
        }
    }

    /// Of a folder's files, the first that lists the entity decides.
    pub(in crate::metadata) fn listing(&self, entity_id: &str) -> Listing {
        if let Some(mdq) = self.mdq() {
            return mdq.listing(entity_id);
        }
        let state = lock(&self.state);
        let entry = state.feeds.iter().find_map(|feed| feed.entries.get(entity_id));
        entry.cloned().map_or(Listing::Absent, Listing::Listed)
    }
}
