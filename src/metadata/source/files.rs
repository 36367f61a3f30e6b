//! Reads metadata from a file, or from the `.xml` files of a folder. A file is read again when it
//! changes.

use std::collections::BTreeMap;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;

use crate::metadata::error::Error;
use crate::metadata::feed::Feed;
use crate::metadata::feed_reader::FeedReader;
use crate::metadata::feed_version::FeedVersion;

/// A failure may be the machine's, and pass with no change to the file.
const RETRY_INTERVAL: Duration = Duration::from_mins(1);

/// A file or a folder, and what was last read from it.
pub struct Files {
    path: PathBuf,
    known: BTreeMap<PathBuf, KnownFile>,
}

#[derive(Default)]
struct KnownFile {
    stamp: Option<Stamp>,
    /// This is the last good feed from the file.
    feed: Option<Arc<Feed>>,
    /// This is what the file held before a reload.
    earlier_version: Option<FeedVersion>,
    failure: Option<(Error, Instant)>,
}

/// This changes whenever the content or the permissions of a file do.
#[derive(Clone, Copy, PartialEq)]
struct Stamp {
    inode: u64,
    size: u64,
    changed: (i64, i64),
}

impl Files {
    pub fn new(path: PathBuf) -> Self {
        Self { path, known: BTreeMap::new() }
    }

    /// Returns what a reload starts from. If the files are to be read in the same way as before, it
    /// keeps the feeds of those that have not changed.
    pub fn for_reload(&self, is_read_alike: bool) -> Self {
        let mut known = BTreeMap::new();
        for (path, file) in &self.known {
            let Some(feed) = &file.feed else { continue };
            let is_current = file.failure.is_none() && file.stamp == Stamp::of(path);
            let kept = KnownFile {
                stamp: file.stamp,
                feed: (is_read_alike && is_current).then(|| Arc::clone(feed)),
                earlier_version: Some(feed.version),
                failure: None,
            };
            known.insert(path.clone(), kept);
        }
        Self { path: self.path.clone(), known }
    }

    /// Returns whether a file that served before a reload no longer does. Another file could step
    /// in for it.
    pub fn has_lost_one(&self) -> bool {
        self.known.values().any(|file| file.earlier_version.is_some() && file.feed.is_none())
    }

    /// Returns the feeds in the order of their file names, and what is wrong with any file.
    pub fn read(&mut self, reader: &FeedReader, now: Timestamp) -> (Vec<Arc<Feed>>, Option<Error>) {
        let mut failures = Vec::new();
        match self.sorted_paths() {
            Ok(paths) => {
                self.known.retain(|path, _| paths.binary_search(path).is_ok());
                for path in paths {
                    self.known.entry(path).or_default();
                }
            }
            Err(error) => failures.push(error.into()),
        }
        for (path, file) in &mut self.known {
            file.update(path, reader, now);
            let Some((cause, _)) = file.failure.clone() else { continue };
            failures.push(match path.file_name() {
                Some(name) if *path != self.path => {
                    Error::InFile { name: name.display().to_string(), cause: Box::new(cause) }
                }
                _ => cause,
            });
        }
        let feeds = self.known.values().filter_map(|file| file.feed.clone()).collect();
        let failure = if failures.is_empty() { None } else { Some(Error::Several(failures)) };
        (feeds, failure)
    }

    fn sorted_paths(&self) -> std::io::Result<Vec<PathBuf>> {
        if !self.path.metadata()?.is_dir() {
            return Ok(vec![self.path.clone()]);
        }
        let mut paths = Vec::new();
        for entry in std::fs::read_dir(&self.path)? {
            let entry = entry?;
            let path = entry.path();
            let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
            let is_xml = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("xml"));
            if is_xml && !is_hidden {
                paths.push(path);
            }
        }
        paths.sort();
        Ok(paths)
    }
}

impl KnownFile {
    /// Reads the file if it has changed, or if it is time to try again after a failure.
    fn update(&mut self, path: &Path, reader: &FeedReader, now: Timestamp) {
        let stamp = Stamp::of(path);
        let can_wait = match &self.failure {
            Some((_, time)) => time.elapsed() < RETRY_INTERVAL,
            None => self.feed.is_some(),
        };
        if stamp == self.stamp && can_wait {
            return;
        }
        match self.read(path, reader, now) {
            Ok(feed) => {
                self.feed = Some(Arc::new(feed));
                self.failure = None;
            }
            Err(cause) => self.failure = Some((cause, Instant::now())),
        }
        self.stamp = stamp;
    }

    fn read(&self, path: &Path, reader: &FeedReader, now: Timestamp) -> Result<Feed, Error> {
        let feed = reader.read(std::fs::File::open(path)?, now)?;
        // A file that nobody signed is the operator's own, who may put any version there.
        if reader.anchors.is_none() {
            return Ok(feed);
        }
        if let Some(current) = &self.feed {
            feed.version.may_follow(Some(&current.version), now)?;
        } else if let Some(earlier) = &self.earlier_version {
            feed.version.may_replace(earlier)?;
        }
        Ok(feed)
    }
}

impl Stamp {
    fn of(path: &Path) -> Option<Self> {
        let file = path.metadata().ok()?;
        Some(Self {
            inode: file.ino(),
            size: file.size(),
            changed: (file.ctime(), file.ctime_nsec()),
        })
    }
}
