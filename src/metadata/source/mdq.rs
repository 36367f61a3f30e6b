//! Fetches entities one by one, by the Metadata Query Protocol.
//!
//! Anyone can name an issuer. So misses are cached too, the cache is bounded, and entities that we
//! have never had are asked for only so often.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, Once};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::remote::{Remote, Update};
use super::schedule::time_to_keep;
use super::settings::Access;
use super::status::{Health, Listing};
use crate::metadata::entity_hash::EntityHash;
use crate::metadata::error::Error;
use crate::metadata::feed::{Entry, MAX_ENTITY_ID};
use crate::metadata::feed_reader::FeedReader;
use crate::metadata::fetch::{Client, for_display};
use crate::metadata::remote_sp::RemoteSp;
use crate::sys::TokenBucket;
use crate::sys::sync::lock;

/// A login waits for this.
const TIMEOUT: Duration = Duration::from_secs(5);
const MISS_LIFETIME: Duration = Duration::from_mins(5);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(10);
/// So many unknown entities are asked for in each period.
const MAX_NEW_ENTITIES: usize = 50;
const NEW_ENTITIES_PERIOD: Duration = Duration::from_secs(10);
const MAX_MISSES: usize = 4096;
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// An MDQ server, and what it has answered so far.
pub struct Mdq {
    base: String,
    client: Client,
    reader: Arc<FeedReader>,
    access: Access,
    interval: Duration,
    cache: Mutex<Cache>,
    copies_are_loaded: Once,
}

struct Cache {
    /// The key is an entity ID. A slot under a `{sha1}` form only tells how the last question about
    /// that hash ended.
    slots: HashMap<String, Slot>,
    /// This has only entities that the server has had, so strangers cannot fill it.
    entity_ids: HashMap<EntityHash, String>,
    /// How many slots there may be before the misses among them are cleared.
    room: usize,
    new_entities: TokenBucket,
    health: Health,
}

struct Slot {
    /// This is locked during a request, so that logins which come together make one request.
    remote: Arc<Mutex<Remote>>,
    /// `Ok(None)` means that the server does not have the entity.
    answer: Result<Option<Entry>, Error>,
    due: Instant,
}

impl Mdq {
    pub fn new(base: String, reader: Arc<FeedReader>, access: Access, interval: Duration) -> Self {
        let new_entities = TokenBucket::new(MAX_NEW_ENTITIES, NEW_ENTITIES_PERIOD, Instant::now());
        Self {
            base: base.trim_end_matches('/').trim_end_matches("/entities").to_owned(),
            client: Client::new(reader.anchors.is_none(), TIMEOUT),
            cache: Mutex::new(Cache {
                slots: HashMap::new(),
                entity_ids: HashMap::new(),
                room: MAX_MISSES,
                new_entities,
                health: Health::default(),
            }),
            copies_are_loaded: Once::new(),
            reader,
            access,
            interval,
        }
    }

    pub fn health(&self) -> Health {
        lock(&self.cache).health.clone()
    }

    pub fn reader(&self) -> &FeedReader {
        &self.reader
    }

    /// Returns what the server last said about the entity. This does no I/O.
    pub fn listing(&self, entity_id: &str) -> Listing {
        if !can_be_asked_for(entity_id) {
            return Listing::Absent;
        }
        match lock(&self.cache).slots.get(entity_id).map(|slot| &slot.answer) {
            Some(Ok(Some(entry))) => Listing::Listed(entry.clone()),
            Some(Ok(None)) => Listing::Absent,
            Some(Err(cause)) => Listing::Unknown(cause.clone()),
            None => Listing::Unknown(Error::TooManyLookUps),
        }
    }

    pub fn is_due(&self, entity_id: &str) -> bool {
        can_be_asked_for(entity_id) && self.is_slot_due(entity_id)
    }

    fn is_slot_due(&self, key: &str) -> bool {
        lock(&self.cache).slots.get(key).is_none_or(|slot| slot.due <= Instant::now())
    }

    pub fn url_of(&self, entity_id: &str) -> String {
        format!("{}/entities/{}", self.base, utf8_percent_encode(entity_id, RESERVED))
    }

    fn remote(&self, entity_id: &str) -> Remote {
        Remote::new(self.url_of(entity_id), &self.reader, self.access, None).of_entity(entity_id)
    }

    /// Returns whether the server had the entity when it last answered, in this run or an earlier one.
    pub fn has_had(&self, entity_id: &str) -> bool {
        matches!(self.listing(entity_id), Listing::Listed(_)) || self.remote(entity_id).has_copy()
    }

    /// Reads the entity's copy on disk.
    pub fn copy_of(&self, entity_id: &str) -> Option<Entry> {
        let (feed, _) = self.remote(entity_id).load_copy(None, &self.reader, Timestamp::now())?;
        feed.entries.get(entity_id).cloned()
    }

    /// Returns the SPs that the server has had, in this run or an earlier one. The first call
    /// blocks to read the copies on disk.
    pub fn known_sps(&self) -> Vec<Arc<RemoteSp>> {
        self.copies_are_loaded.call_once(|| self.load_copies());
        let cache = lock(&self.cache);
        let entries = cache.slots.values().filter_map(|slot| slot.answer.as_ref().ok()?.as_ref());
        entries.filter_map(|entry| entry.remote_sp.clone().ok()).collect()
    }

    /// Puts each entity that has a copy into the cache. It is due to be asked for again.
    fn load_copies(&self) {
        let files = std::fs::read_dir(&self.reader.cache).into_iter().flatten().flatten();
        let is_note = |path: &PathBuf| path.extension().is_some_and(|ending| ending == "id");
        let notes = files.map(|file| file.path()).filter(is_note);
        for entity_id in notes.filter_map(|path| std::fs::read_to_string(path).ok()) {
            let Some(entry) = self.copy_of(&entity_id) else { continue };
            let remote = Arc::new(Mutex::new(self.remote(&entity_id)));
            let slot = Slot { remote, answer: Ok(Some(entry)), due: Instant::now() };
            lock(&self.cache).slots.entry(entity_id).or_insert(slot);
        }
    }

    /// Asks the server, if that is due. An entity that `is_expected` was named by the configuration
    /// or by other metadata, and not by a stranger.
    pub fn look_up(&self, entity_id: &str, is_expected: bool) {
        if !self.is_due(entity_id) {
            return;
        }
        let Some(shared) = self.admit(entity_id, self.remote(entity_id), is_expected) else {
            return;
        };
        let mut remote = lock(&shared);
        let now = Timestamp::now();
        // Another login may have fetched it while this one waited for the lock.
        if !self.is_due(entity_id) {
            return;
        }
        if remote.feed().is_none() {
            remote.load_copy(None, &self.reader, now);
        }
        let update = remote.update(&self.client, &self.reader, now);
        if let Ok(Update::NotFound) = update {
            remote.forget();
        }
        let feed = remote.feed();
        let pause = match (&update, &feed) {
            (Err(_), _) => PAUSE_AFTER_FAILURE.min(self.interval),
            (Ok(_), None) => MISS_LIFETIME.min(self.interval),
            (Ok(_), Some(feed)) => time_to_keep(&feed.version, self.interval, now),
        };
        let entry = feed.and_then(|feed| feed.entries.get(entity_id).cloned());
        if entry.is_some() {
            self.remember(entity_id);
        }
        let failure = update.err();
        let mut cache = lock(&self.cache);
        if let Some(cause) = &failure
            && cache.health.failure.is_none()
        {
            let source = for_display(&self.base);
            tracing::error!(source, cause = cause.to_string(), "an MDQ look-up failed");
        }
        // After a failure, the last good answer goes on serving.
        let answer = match &failure {
            Some(cause) if entry.is_none() => Err(cause.clone()),
            _ => Ok(entry),
        };
        cache.health.note(failure, now);
        let slot = Slot { remote: Arc::clone(&shared), answer, due: Instant::now() + pause };
        cache.slots.insert(entity_id.to_owned(), slot);
    }

    /// Returns the entity ID that has this hash. The error says why the server has not told.
    pub fn entity_id_of(&self, hash: EntityHash) -> Result<Option<String>, Error> {
        let cache = lock(&self.cache);
        if let Some(entity_id) = cache.entity_ids.get(&hash) {
            return Ok(Some(entity_id.clone()));
        }
        match cache.slots.get(&hash.to_string()).map(|slot| &slot.answer) {
            Some(Ok(_)) => Ok(None),
            Some(Err(cause)) => Err(cause.clone()),
            None => Err(Error::TooManyLookUps),
        }
    }

    /// Finds out which entity ID has this hash. Asking the server counts as asking for an unknown
    /// entity, and its misses are cached in the same way.
    pub fn look_up_hash(&self, hash: EntityHash) {
        let key = hash.to_string();
        if !self.is_slot_due(&key) {
            return;
        }
        let noted = std::fs::read_to_string(self.note_path(hash)).ok();
        if let Some(entity_id) = noted.filter(|entity_id| EntityHash::of(entity_id) == hash) {
            return self.remember(&entity_id);
        }
        let new_remote = || Remote::new(self.url_of(&key), &self.reader, Access::Check, None);
        let Some(shared) = self.admit(&key, new_remote(), false) else { return };
        // The lock is only held so that requests which come together ask once.
        let _turn = lock(&shared);
        if !self.is_slot_due(&key) {
            return;
        }
        let mut remote = new_remote();
        let update = remote.update(&self.client, &self.reader, Timestamp::now());
        let found = remote.feed().and_then(|feed| {
            feed.entries.keys().find(|entity_id| EntityHash::of(entity_id) == hash).cloned()
        });
        let answer = match (found, update) {
            (Some(entity_id), _) => {
                self.remember(&entity_id);
                Ok(None)
            }
            (None, Ok(Update::NotFound)) => Ok(None),
            (None, Ok(Update::Current)) => Err(Error::OtherHash),
            (None, Err(cause)) => Err(cause),
        };
        let pause = if answer.is_ok() { MISS_LIFETIME } else { PAUSE_AFTER_FAILURE };
        let due = Instant::now() + pause.min(self.interval);
        lock(&self.cache).slots.insert(key, Slot { remote: Arc::clone(&shared), answer, due });
    }

    /// Notes the entity ID under its hash. The note on disk leads to the entity's copy after a
    /// restart, even if the server is down.
    fn remember(&self, entity_id: &str) {
        let hash = EntityHash::of(entity_id);
        let is_new = lock(&self.cache).entity_ids.insert(hash, entity_id.to_owned()).is_none();
        if is_new && self.access.keeps_copy() {
            // A folder that takes no note takes no copy either, and that has been logged.
            std::fs::create_dir_all(&self.reader.cache)
                .and_then(|()| std::fs::write(self.note_path(hash), entity_id))
                .ok();
        }
    }

    fn note_path(&self, hash: EntityHash) -> PathBuf {
        self.reader.cache.join(hash.digits()).with_extension("id")
    }

    /// Returns the slot's remote, or `None` if it must wait its turn. An entity that we have had
    /// never does.
    fn admit(&self, key: &str, remote: Remote, is_expected: bool) -> Option<Arc<Mutex<Remote>>> {
        let is_known = is_expected || remote.has_copy();
        let now = Instant::now();
        let mut cache = lock(&self.cache);
        let is_exempt =
            |slot: &Slot| matches!(slot.answer, Ok(Some(_))) || Arc::strong_count(&slot.remote) > 1;
        if !is_known
            && !cache.slots.get(key).is_some_and(is_exempt)
            && !cache.new_entities.take(now)
        {
            return None;
        }
        if cache.slots.len() >= cache.room {
            cache.slots.retain(|_, slot| is_exempt(slot));
            cache.room = cache.slots.len() + MAX_MISSES;
        }
        let new =
            || Slot { remote: Arc::new(Mutex::new(remote)), answer: Err(Error::Awaited), due: now };
        Some(Arc::clone(&cache.slots.entry(key.to_owned()).or_insert_with(new).remote))
    }
}

/// Some IDs would mean something else in a URL, such as a folder or an entity's hash.
fn can_be_asked_for(entity_id: &str) -> bool {
    entity_id.len() <= MAX_ENTITY_ID
        && !entity_id.starts_with(['{', '.', '/'])
        && !entity_id.contains("/..")
        && !entity_id.is_empty()
}
