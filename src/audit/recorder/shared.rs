//! What the recorder shares with its threads.

use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Instant;

use jiff::Timestamp;

use super::junk::{Label, Source, Tally};
use super::recent::Recent;
use super::stream::Stream;
use crate::audit::error::{Error, Result};
use crate::audit::key::Key;
use crate::audit::metrics::Metrics;
use crate::audit::replay::Loss;
use crate::audit::settings::Settings;
use crate::audit::shape::Kind;
use crate::audit::store::{Claim, Store};
use crate::problem::Reason;
use crate::sys::sync::lock;

/// The state that requests, the writer and the housekeeper all use.
pub struct Shared {
    pub settings: Settings,
    pub key: Arc<Key>,
    pub metrics: Metrics,
    pub recent: Mutex<Recent>,
    /// What the store last said about a loss of records.
    pub loss: Mutex<Loss>,
    pub tally: Mutex<Tally>,
    pub stream: Option<Stream>,
}

impl Shared {
    pub fn new(settings: &Settings, key: Arc<Key>, metrics: Metrics) -> Result<Self> {
        let stream = if settings.to_stdout { Some(Stream::start(&metrics)?) } else { None };
        Ok(Self {
            settings: settings.clone(),
            key,
            metrics,
            recent: Mutex::default(),
            loss: Mutex::default(),
            tally: Mutex::new(Tally::new(settings.junk_per_hour, Instant::now())),
            stream,
        })
    }

    /// Returns whether a junk message gets a record of its own. If it does not, this counts it.
    pub fn admits(&self, source: Source, label: &Label, time: Timestamp) -> bool {
        let mut tally = lock(&self.tally);
        let is_admitted = tally.take_token(source, Instant::now());
        if !is_admitted {
            tally.add(Kind::Junk, label.clone(), time);
            self.metrics.junk.inc();
        }
        is_admitted
    }

    /// Counts a message that the store failed to record.
    pub fn note_gap(&self, label: &Label, time: Timestamp) {
        lock(&self.tally).add(Kind::Gap, label.refused_for(Reason::AuditUnavailable), time);
        self.metrics.gaps.inc();
    }

    /// Forgets that an assertion is used up.
    pub fn forget(&self, claim: Option<Claim>) {
        if let Some(claim) = claim {
            lock(&self.recent).forget(&claim.hash);
        }
    }

    pub fn connect(&self) -> Result<Store> {
        Store::create(&self.settings.location, Arc::clone(&self.key))
    }
}

pub fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> Result<JoinHandle<()>> {
    std::thread::Builder::new().name(name.into()).spawn(work).map_err(Error::NoResources)
}
