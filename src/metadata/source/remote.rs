//! Downloads one document, and keeps a copy of it on disk.

use std::fs::File;
use std::io::{self, Seek};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use jiff::Timestamp;

use super::settings::Access;
use crate::metadata::error::Error;
use crate::metadata::feed::Feed;
use crate::metadata::feed_reader::FeedReader;
use crate::metadata::feed_version::FeedVersion;
use crate::metadata::fetch::{Client, Fetched, Validators};
use crate::sys::files;

const WITHDRAWN: &str = "withdrawn";

/// A document at a URL.
pub struct Remote {
    url: String,
    copy: PathBuf,
    keeps_copy: bool,
    current: Option<Download>,
    /// Nothing older than this is accepted.
    min_version: Option<FeedVersion>,
    /// For MDQ, this is the one entity that the document must have.
    entity: Option<String>,
}

/// A document that has been read, and what to ask the server for a newer one with.
#[derive(Clone)]
pub struct Download {
    feed: Arc<Feed>,
    validators: Validators,
}

/// Says how a successful request has ended.
pub enum Update {
    Current,
    NotFound,
}

impl Remote {
    pub fn new(
        url: String,
        reader: &FeedReader,
        access: Access,
        min_version: Option<FeedVersion>,
    ) -> Self {
        let name = hex::encode(openssl::sha::sha256(url.as_bytes()).split_at(16).0);
        let keeps_copy = access.keeps_copy();
        Self {
            copy: reader.cache.join(name).with_extension("xml"),
            url,
            keeps_copy,
            current: None,
            min_version,
            entity: None,
        }
    }

    /// Makes it a document that must be about this entity and no other.
    pub fn of_entity(self, entity_id: &str) -> Self {
        Self { entity: Some(entity_id.to_owned()), ..self }
    }

    fn read(&self, file: &File, reader: &FeedReader, now: Timestamp) -> Result<Feed, Error> {
        let mut feed = reader.read(file, now)?;
        if let Some(entity_id) = &self.entity {
            let entry = feed.entries.get(entity_id.as_str()).filter(|_| feed.counts.entities == 1);
            let entry = entry.ok_or(Error::OtherEntity)?;
            feed.version = feed.version.as_single(entry.valid_until());
        }
        Ok(feed)
    }

    pub fn feed(&self) -> Option<Arc<Feed>> {
        self.current.as_ref().map(|current| Arc::clone(&current.feed))
    }

    pub fn download(&self) -> Option<Download> {
        self.current.clone()
    }

    pub fn has_copy(&self) -> bool {
        self.copy.exists()
    }

    /// Reads the copy on disk and verifies it like a download, unless it is `known` from before a
    /// reload. Also returns the time at which the server last confirmed it.
    pub fn load_copy(
        &mut self,
        known: Option<Download>,
        reader: &FeedReader,
        now: Timestamp,
    ) -> Option<(Arc<Feed>, Option<Timestamp>)> {
        if self.min_version.is_none()
            && let Ok(withdrawn) = File::open(self.copy.with_extension(WITHDRAWN))
        {
            self.min_version = self.read(&withdrawn, reader, now).ok().map(|feed| feed.version);
        }
        let file = File::open(&self.copy).ok()?;
        let download = known.or_else(|| self.read_copy(&file, reader, now))?;
        let feed = Arc::clone(&download.feed);
        if let Some(min_version) = &self.min_version {
            feed.version.may_replace(min_version).ok()?;
        }
        let modified = file.metadata().and_then(|metadata| metadata.modified());
        let confirmed = modified.ok().and_then(|time| time.try_into().ok());
        self.min_version = Some(feed.version);
        self.current = Some(download);
        Some((feed, confirmed))
    }

    fn read_copy(&self, file: &File, reader: &FeedReader, now: Timestamp) -> Option<Download> {
        let feed = self.read(file, reader, now).ok()?;
        let validators = std::fs::read(self.copy.with_extension("json"))
            .ok()
            .and_then(|json| serde_json::from_slice(&json).ok());
        Some(Download { feed: Arc::new(feed), validators: validators.unwrap_or_default() })
    }

    /// Asks the server for a newer document. If there is none or it is not good, the last one
    /// stays.
    pub fn update(
        &mut self,
        client: &Client,
        reader: &FeedReader,
        now: Timestamp,
    ) -> Result<Update, Error> {
        let mut download =
            self.temporary_file(reader).map_err(|error| Error::TemporaryFile(error.into()))?;
        let known = self.current.as_ref().map(|current| &current.validators);
        match client.get(&self.url, known, reader.limits.metadata_bytes as u64, &mut download)? {
            Fetched::NotFound => return Ok(Update::NotFound),
            Fetched::Unchanged => self.write(|| {
                File::open(&self.copy).map_or(Ok(()), |copy| copy.set_modified(SystemTime::now()))
            }),
            Fetched::New(validators) => {
                download.rewind()?;
                reader.verify(&download, now)?;
                download.rewind()?;
                let feed = self.read(&download, reader, now)?;
                feed.version.may_follow(self.min_version.as_ref(), now)?;
                self.write(|| self.keep(&mut download, &validators));
                self.min_version = Some(feed.version);
                self.current = Some(Download { feed: Arc::new(feed), validators });
            }
        }
        if let Some(version) = &self.min_version {
            version.check_unexpired(now)?;
        }
        Ok(Update::Current)
    }

    /// The system's temporary folder is often in memory, so it is only the second choice.
    fn temporary_file(&self, reader: &FeedReader) -> io::Result<File> {
        if self.keeps_copy
            && std::fs::create_dir_all(&reader.cache).is_ok()
            && let Ok(file) = tempfile::tempfile_in(&reader.cache)
        {
            return Ok(file);
        }
        tempfile::tempfile()
    }

    /// Forgets an entity that the server no longer has. Its version is kept, because a 404 has no
    /// signature and must not open the way for an older document.
    pub fn forget(&mut self) {
        if self.current.take().is_some() {
            self.write(|| std::fs::rename(&self.copy, self.copy.with_extension(WITHDRAWN)));
        }
    }

    /// Writes the copy. Its validators are removed first and written last, so that they never
    /// speak for another document.
    fn keep(&self, download: &mut File, validators: &Validators) -> io::Result<()> {
        let sidecar = self.copy.with_extension("json");
        std::fs::remove_file(&sidecar).ok();
        download.rewind()?;
        files::replace(&self.copy, None, |out| io::copy(download, out).map(drop))?;
        files::replace(&sidecar, None, |out| Ok(serde_json::to_writer(out, validators)?))
    }

    /// Changes the copy on disk. A failure is only logged, since good metadata is used either way.
    fn write(&self, change: impl FnOnce() -> io::Result<()>) {
        if self.keeps_copy
            && let Err(error) = change()
        {
            let file = self.copy.display();
            tracing::warn!(
                %file,
                %error,
                "cannot keep a copy of the metadata, so a restart needs its server"
            );
        }
    }
}
