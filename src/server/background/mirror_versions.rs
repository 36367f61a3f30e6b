//! Remembers in the cache folder what each `mirror_file` holds, so that a restart rewrites none
//! that is current. The files themselves are never read, since that would look like an SP's load.

use std::collections::BTreeMap;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf, absolute};

use serde::{Deserialize, Serialize};

use crate::sys::files;

/// What the mirror files were last written with.
pub struct MirrorVersions {
    notes_path: PathBuf,
    by_path: BTreeMap<PathBuf, Written>,
    has_unsaved_changes: bool,
}

/// All that decides whether a file must be written again.
#[derive(PartialEq, Serialize, Deserialize)]
pub struct Version {
    fingerprint: String,
    /// Loads of a mirror are not noted in `observe`, so leaving it must start with a new file.
    is_observing: bool,
}

#[derive(Serialize, Deserialize)]
struct Written {
    version: Version,
    stamp: Stamp,
}

/// This changes when someone else replaces or edits the file.
#[derive(PartialEq, Serialize, Deserialize)]
struct Stamp {
    inode: u64,
    size: u64,
    modified: (i64, i64),
}

impl Version {
    pub fn new(fingerprint: [u8; 32], is_observing: bool) -> Self {
        Self { fingerprint: hex::encode(fingerprint), is_observing }
    }
}

impl MirrorVersions {
    /// If the notes cannot be read, every file is written again.
    pub fn read(cache: &Path) -> Self {
        let notes_path = cache.join("mirrors.json");
        let json = std::fs::read(&notes_path).unwrap_or_default();
        let by_path = serde_json::from_slice(&json).unwrap_or_default();
        Self { notes_path, by_path, has_unsaved_changes: false }
    }

    /// Returns what the file holds, if it is still as attrgate wrote it.
    pub fn of(&self, path: &Path) -> Option<&Version> {
        let written = self.by_path.get(&absolute(path).ok()?)?;
        (Stamp::of(path).ok()? == written.stamp).then_some(&written.version)
    }

    /// Notes that the file has just been written.
    pub fn insert(&mut self, path: &Path, version: Version) -> io::Result<()> {
        self.by_path.insert(absolute(path)?, Written { version, stamp: Stamp::of(path)? });
        self.has_unsaved_changes = true;
        Ok(())
    }

    /// Writes the notes if they have changed. A failure is only logged, since the mirrors are
    /// current either way.
    pub fn save(&mut self) {
        if std::mem::take(&mut self.has_unsaved_changes)
            && let Err(error) = files::replace_with_json(&self.notes_path, &self.by_path)
        {
            let file = self.notes_path.display();
            tracing::warn!(%file, %error, "cannot note what the mirror files hold");
        }
    }
}

impl Stamp {
    fn of(path: &Path) -> io::Result<Self> {
        let file = path.metadata()?;
        Ok(Self {
            inode: file.ino(),
            size: file.size(),
            modified: (file.mtime(), file.mtime_nsec()),
        })
    }
}
