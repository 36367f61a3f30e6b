//! Keeps each `mirror_file` current. One thread writes them all, so an old mirror never overwrites a
//! new one.

use std::cell::LazyCell;
use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::mpsc::Receiver;
use std::sync::{Arc, Weak};
use std::time::Duration;

use jiff::Timestamp;

use super::mirror_versions::{MirrorVersions, Version};
use crate::config::{Config, OutboundSite, Site};
use crate::metadata::{Directory, Idp};
use crate::mirror::UnsignedMirror;
use crate::proxy::{Deployment, Proxy};
use crate::server::mirror::{MirrorOf, NoSuchMirror};
use crate::server::rollout::{Phase, mirror_loads};
use crate::server::sp_mirror::SpMirror;
use crate::sys::files;

/// Even without a refresh, IdPs expire, and those that come by MDQ change.
const INTERVAL: Duration = Duration::from_mins(5);

const RETRY_INTERVAL: Duration = Duration::from_secs(10);

/// The SP or the IdP runs as another user, and a mirror is no secret.
const MODE: u32 = 0o644;

/// Knows which files are current, so that those are left alone.
pub struct MirrorFiles {
    versions: MirrorVersions,
    /// Each of these files is current throughout this time, unless the configuration or a feed
    /// changes. The start matters if the clock is set back.
    current_during: HashMap<PathBuf, Range<Timestamp>>,
}

#[derive(Debug, thiserror::Error)]
enum WriteError {
    #[error(transparent)]
    NoSuchMirror(#[from] NoSuchMirror),
    #[error("no IdP is usable, unexpired and accepted")]
    Empty,
    #[error("no SP is usable and unexpired")]
    NoSp,
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

impl MirrorFiles {
    pub fn new(config: &Config) -> Self {
        Self { versions: MirrorVersions::read(&config.cache), current_during: HashMap::new() }
    }

    /// Writes the files after each of the `changes`, and from time to time, while the proxy lives.
    pub fn keep_current(&mut self, proxy: &Weak<Proxy>, changes: &Receiver<()>) {
        while let Some(is_failing) =
            proxy.upgrade().map(|proxy| proxy.metrics.mirror_file_failing.get() != 0)
        {
            let pause = if is_failing { RETRY_INTERVAL } else { INTERVAL };
            if changes.recv_timeout(pause).is_ok() {
                // One pass covers all the changes that have come so far.
                changes.try_iter().for_each(drop);
                self.current_during.clear();
            }
            if let Some(proxy) = proxy.upgrade() {
                self.write(&proxy);
            }
        }
    }

    /// Writes each file that is missing or out of date. A shutdown waits for the file that is
    /// being written, and leaves the others to the next start.
    pub fn write(&mut self, proxy: &Proxy) {
        let _delays_shutdown = proxy.shutdown.tasks.token();
        let may_go_on = || !proxy.shutdown.begun.is_cancelled();
        let deployment = proxy.deployment();
        let directory = &deployment.directory;
        let listed_idps = LazyCell::new(|| directory.idps(&[]));
        let mut is_failing = false;
        let mut note = |service: &str, path: &Path, result: Result<(), WriteError>| {
            if let Err(cause) = result {
                let cause = cause.to_string();
                let file = path.display();
                tracing::error!(service, %file, cause, "the mirror file is not current");
                is_failing = true;
            }
        };

        for site in deployment.sites.iter().take_while(|_| may_go_on()) {
            mirror_loads::forget_if_observing(&deployment.config, site);
            let Some(path) = &site.mirror_file else { continue };
            if !self.is_known_to_be_current(path, directory) {
                let result = self.write_for_sp(&deployment, site, &listed_idps, path);
                note(&site.service.name, path, result);
            }
        }
        for site in deployment.outbound.iter().take_while(|_| may_go_on()) {
            let Some(path) = &site.mirror_file else { continue };
            if !self.is_known_to_be_current(path, &site.directory) {
                note(&site.name, path, self.write_for_idp(&deployment, site, path));
            }
        }
        self.versions.save();
        proxy.metrics.mirror_file_failing.set(is_failing.into());
    }

    /// What MDQ has to say can change at any time, without notice.
    fn is_known_to_be_current(&self, path: &Path, directory: &Directory) -> bool {
        !directory.has_mdq()
            && self.current_during.get(path).is_some_and(|time| time.contains(&Timestamp::now()))
            && self.versions.of(path).is_some()
    }

    /// `listed_idps` are all the IdPs of the directory, unless that has an MDQ source.
    fn write_for_sp(
        &mut self,
        deployment: &Deployment,
        site: &Site,
        listed_idps: &[Arc<Idp>],
        path: &Path,
    ) -> Result<(), WriteError> {
        let now = Timestamp::now();
        let service = &site.service.name;
        let plan = MirrorOf::new(deployment, Some(service))?;
        let idps = if deployment.directory.has_mdq() {
            plan.idps(now)
        } else {
            plan.idps_among(listed_idps, now)
        };
        let unsigned = plan.unsigned(&idps)?.ok_or(WriteError::Empty)?;
        let is_observing = Phase::of(site) == Phase::Observing;
        self.update(path, unsigned, is_observing, |unsigned| {
            let mirror = unsigned.sign()?;
            let replace = || files::replace(path, Some(MODE), |out| mirror.write(out));
            mirror_loads::replacing_file(&deployment.config, site, path, replace)?;
            let idps = mirror.entity_count();
            let change_over = plan.options.mirrored.is_change_over();
            tracing::info!(service, idps, change_over, "mirror file written");
            Ok(())
        })
    }

    fn write_for_idp(
        &mut self,
        deployment: &Deployment,
        site: &OutboundSite,
        path: &Path,
    ) -> Result<(), WriteError> {
        let plan = SpMirror::new(site, &deployment.config);
        let unsigned = plan.unsigned(Timestamp::now())?.ok_or(WriteError::NoSp)?;
        self.update(path, unsigned, false, |unsigned| {
            let mirror = unsigned.sign()?;
            files::replace(path, Some(MODE), |out| mirror.write(out))?;
            let sps = mirror.entity_count();
            tracing::info!(outbound = site.name, sps, "mirror file written");
            Ok(())
        })
    }

    /// Has `write` put the mirror into the file, unless the file holds it already.
    fn update<'a>(
        &mut self,
        path: &Path,
        mirror: UnsignedMirror<'a>,
        is_observing: bool,
        write: impl FnOnce(UnsignedMirror<'a>) -> std::io::Result<()>,
    ) -> Result<(), WriteError> {
        let version = Version::new(mirror.fingerprint()?, is_observing);
        let first_expiry = mirror.first_expiry().unwrap_or(Timestamp::MAX);
        if self.versions.of(path) != Some(&version) {
            write(mirror)?;
            self.versions.insert(path, version)?;
        }
        self.current_during.insert(path.to_owned(), Timestamp::now()..first_expiry);
        Ok(())
    }
}
