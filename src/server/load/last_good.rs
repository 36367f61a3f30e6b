//! Keeps the last metadata of each SP with which the whole configuration loaded.
//!
//! Fetched metadata is in other people's hands. If one SP leaves the federation, or publishes
//! something that cannot be used, attrgate must still start for all the others.

use std::path::PathBuf;

use super::sp_metadata::SpMetadata;
use crate::metadata::{FeedReader, ServiceProvider, SpDocument};
use crate::yaml::{Mapping, Value};

/// The copy of one service's metadata in the cache folder.
pub struct LastGood<'a> {
    path: PathBuf,
    reader: &'a FeedReader,
}

impl<'a> LastGood<'a> {
    /// A service that names other metadata than before has no copy yet.
    pub fn of(keys: &Mapping<'_>, reader: &'a FeedReader) -> Self {
        let origin = ["name", "metadata", "entity_id", "trust", "signer"]
            .map(|key| keys.get(key).map(Value::on_one_line).unwrap_or_default());
        let hash = openssl::sha::sha256(origin.join("\n").as_bytes());
        let name = format!("sp-{}.xml", hex::encode(hash.split_at(16).0));
        Self { path: reader.cache.join(name), reader }
    }

    /// Returns the copy, unless there is none or it says the same as the `current` metadata.
    pub fn if_other_than(&self, current: Option<&SpMetadata>) -> Option<ServiceProvider> {
        let xml = std::fs::read_to_string(&self.path).ok()?;
        if current.is_some_and(|current| current.xml.as_ref() == Some(&xml)) {
            return None;
        }
        let names = self.reader.catalog.names();
        let copy = SpDocument::read(xml.as_bytes(), |_| false, names, &self.reader.limits).ok()?;
        copy.provider(None)?.ok()
    }

    /// Writes the copy. A failure is only logged, since good metadata is used either way.
    pub fn keep(&self, xml: &str) {
        if std::fs::read_to_string(&self.path).is_ok_and(|old| old == xml) {
            return;
        }
        let written = std::fs::create_dir_all(&self.reader.cache).and_then(|()| {
            crate::sys::files::replace(&self.path, None, |out| out.write_all(xml.as_bytes()))
        });
        if let Err(error) = written {
            let file = self.path.display();
            tracing::warn!(%file, %error, "cannot keep a copy of an SP's metadata");
        }
    }
}
