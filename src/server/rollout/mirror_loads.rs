//! Tracks which mirror an SP last loaded. `serve` notes it in the cache folder, and
//! `service status` reads it there.
//!
//! A download from the admin listener is seen directly. For a `mirror_file`, the file's access time
//! tells whether it has been read since it was written. Neither shows who the reader was.

use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf, absolute};
use std::sync::Mutex;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::phase::Phase;
use crate::config::{Config, Site};
use crate::proxy::Deployment;
use crate::server::mirror::MirrorOf;
use crate::sys::sync::lock;
use crate::xmlsec::Certificate;

/// Whose signatures an SP accepts once it has loaded a mirror.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct MirrorKeys {
    pub has_idp_keys: bool,
    /// The SHA-256 hashes of attrgate's certificates.
    certificates: Vec<String>,
}

/// One time that a mirror was downloaded or read.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Load {
    pub keys: MirrorKeys,
    pub time: Timestamp,
}

/// What is stored for one service.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Notes {
    /// The `mirror_file` as it was last written.
    file: Option<(PathBuf, MirrorKeys)>,
    /// The last load, apart from a reading of that file.
    load: Option<Load>,
}

impl MirrorKeys {
    fn of(site: &Site) -> Self {
        let certificates = site.signing.certificates().map(fingerprint).collect();
        Self { has_idp_keys: site.is_changing_over, certificates }
    }

    pub fn has(&self, certificate: &Certificate) -> bool {
        self.certificates.contains(&fingerprint(certificate))
    }
}

fn fingerprint(certificate: &Certificate) -> String {
    hex::encode(openssl::sha::sha256(certificate.base64().as_bytes()))
}

/// Returns `None` if no load of this service's mirror has been seen.
pub fn last_load(config: &Config, site: &Site) -> io::Result<Option<Load>> {
    Ok(Notes::read(&notes_path(config, site))?.last_load())
}

/// Notes that the admin listener has served the mirror of one service, or of all. A mirror for
/// several services does not tell which SP fetched it, and so counts for none.
pub fn note_download(deployment: &Deployment, service: Option<&str>) {
    let sites = MirrorOf::new(deployment, service).map(|mirror| mirror.sites).unwrap_or_default();
    let [site] = sites.as_slice() else { return };
    let keys = MirrorKeys::of(site);
    update(&deployment.config, site, |notes| {
        if notes.last_load().is_none_or(|load| load.keys != keys) {
            notes.load = Some(Load { keys, time: Timestamp::now() });
        }
    });
}

/// Runs `replace`, which writes the service's mirror to `path`, and notes what the file then holds.
pub fn replacing_file(
    config: &Config,
    site: &Site,
    path: &Path,
    replace: impl FnOnce() -> io::Result<()>,
) -> io::Result<()> {
    // The old file's access time goes away with it.
    update(config, site, |notes| notes.load = notes.last_load());
    replace()?;
    let path = absolute(path)?;
    update(config, site, |notes| notes.file = Some((path, MirrorKeys::of(site))));
    Ok(())
}

/// An SP uses no mirror while its service only observes, so earlier loads no longer count.
pub fn forget_if_observing(config: &Config, site: &Site) {
    if Phase::of(site) == Phase::Observing {
        update(config, site, |_| {});
    }
}

/// Changes the notes of a service. A failure is only logged, since the mirror is served either way.
fn update(config: &Config, site: &Site, change: impl FnOnce(&mut Notes)) {
    static WRITER: Mutex<()> = Mutex::new(());
    let _turn = lock(&WRITER);
    let path = notes_path(config, site);
    let old = Notes::read(&path).unwrap_or_default();
    let mut new = Notes::default();
    if Phase::of(site) != Phase::Observing {
        new = old.clone();
        change(&mut new);
    }
    if new != old
        && let Err(error) = crate::sys::files::replace_with_json(&path, &new)
    {
        tracing::warn!(file = %path.display(), %error, "cannot note which mirror the SP has loaded");
    }
}

fn notes_path(config: &Config, site: &Site) -> PathBuf {
    config.cache.join(format!("mirror-{}.json", site.service.name))
}

impl Notes {
    fn read(path: &Path) -> io::Result<Self> {
        match std::fs::read(path) {
            Ok(json) => Ok(serde_json::from_slice(&json)?),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Self::default()),
            Err(error) => Err(error),
        }
    }

    fn last_load(&self) -> Option<Load> {
        let of_file = self.file.as_ref().and_then(|(path, keys)| {
            Some(Load { keys: keys.clone(), time: time_of_reading(path)? })
        });
        self.load.clone().into_iter().chain(of_file).max_by_key(|load| load.time)
    }
}

/// Linux records the first reading after each change of a file, unless it is mounted `noatime`.
fn time_of_reading(path: &Path) -> Option<Timestamp> {
    let file = path.metadata().ok()?;
    let accessed = Timestamp::new(file.atime(), file.atime_nsec().try_into().ok()?).ok()?;
    let changed = Timestamp::new(file.ctime(), file.ctime_nsec().try_into().ok()?).ok()?;
    (accessed > changed).then_some(accessed)
}
