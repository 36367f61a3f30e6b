//! What `serve` does beside requests: refreshing metadata, and keeping the mirror files and the
//! audit's daily counts current.

mod daily_counts;
mod mirror_files;
mod mirror_versions;
mod sp_metadata;

use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Weak};
use std::thread::Builder;
use std::time::Duration;

use jiff::Timestamp;
use tokio::sync::oneshot;

use crate::metadata::Source;
use crate::proxy::{Deployment, Proxy};
use crate::sys::sync::in_background;
use mirror_files::MirrorFiles;

const TICK: Duration = Duration::from_millis(500);
/// One mirror takes less than this, even of a whole federation. Hundreds may take a minute.
const WAIT_FOR_MIRROR_FILES: Duration = Duration::from_secs(2);

const MAX_REMARKS_LOGGED: usize = 50;

/// A handle on the background threads, which end with the process.
#[derive(Clone)]
pub struct Background {
    changes: Sender<()>,
}

impl Background {
    /// Starts the threads, and waits a moment for the mirror files, so that an SP can be started
    /// next.
    pub async fn start(proxy: &Arc<Proxy>) -> std::io::Result<Self> {
        let (changes, changed) = mpsc::channel();
        let background = Self { changes };

        let (written, first_pass) = oneshot::channel();
        let own_proxy = Arc::clone(proxy);
        let keep_files_current = move || {
            let mut files = MirrorFiles::new(&own_proxy.deployment().config);
            files.write(&own_proxy);
            if written.send(()).is_err() {
                tracing::info!("done with the mirror files");
            }
            let weak_proxy = Arc::downgrade(&own_proxy);
            drop(own_proxy);
            files.keep_current(&weak_proxy, &changed);
        };
        Builder::new().name("mirror files".into()).spawn(keep_files_current)?;

        let weak_proxy = Arc::downgrade(proxy);
        let handle = background.clone();
        let keep_sources_current = move || handle.keep_sources_current(&weak_proxy);
        Builder::new().name("metadata".into()).spawn(keep_sources_current)?;

        let weak_proxy = Arc::downgrade(proxy);
        let keep_counts_current = move || daily_counts::keep_current(&weak_proxy);
        Builder::new().name("daily counts".into()).spawn(keep_counts_current)?;
        if tokio::time::timeout(WAIT_FOR_MIRROR_FILES, first_pass).await.is_err() {
            tracing::info!("still writing the mirror files; logins are served meanwhile");
        }
        Ok(background)
    }

    /// Says that the configuration or the metadata has changed, so the mirror files may be stale.
    pub fn note_change(&self) {
        self.changes.send(()).ok();
    }

    fn keep_sources_current(&self, proxy: &Weak<Proxy>) {
        while let Some(deployment) = proxy.upgrade().map(|proxy| proxy.deployment()) {
            for source in deployment.sources() {
                if source.claim_refresh() {
                    self.start_refresh(source, &deployment);
                }
            }
            drop(deployment);
            std::thread::sleep(TICK);
        }
    }

    /// Each refresh has its own thread, so that a server that hangs holds up no other source.
    fn start_refresh(&self, source: &Arc<Source>, deployment: &Arc<Deployment>) {
        let job = {
            let background = self.clone();
            let source = Arc::clone(source);
            let deployment = Arc::clone(deployment);
            move || in_background(|| background.refresh(&source, &deployment))
        };
        if Builder::new().spawn(job).is_err() {
            self.refresh(source, deployment);
        }
    }

    fn refresh(&self, source: &Arc<Source>, deployment: &Deployment) {
        let name = &source.name;
        let failure = || source.health().failure.map(|cause| cause.to_string());
        let earlier_failure = failure();
        let earlier_feeds = source.feeds().len();
        let new = source.refresh(Timestamp::now());
        for feed in &new {
            let entities = feed.counts.entities;
            let idps = feed.counts.usable_idps;
            let sps = Some(feed.counts.usable_sps).filter(|&count| count > 0);
            let flaws = feed.remarks.len();
            tracing::info!(source = name, entities, idps, sps, flaws, "metadata refreshed");
            for flaw in feed.remarks.iter().take(MAX_REMARKS_LOGGED) {
                tracing::warn!(source = name, flaw, "a flaw in the metadata");
            }
        }
        match failure() {
            Some(cause) if earlier_failure.as_ref() != Some(&cause) => {
                tracing::error!(
                    source = name,
                    cause,
                    "metadata not refreshed; the last good one serves until it expires"
                );
            }
            None if earlier_failure.is_some() => {
                tracing::info!(source = name, "the metadata source works again")
            }
            _ => {}
        }
        if !new.is_empty() {
            sp_metadata::follow(source, deployment);
        }
        if !new.is_empty() || source.feeds().len() != earlier_feeds {
            self.note_change();
        }
    }
}
