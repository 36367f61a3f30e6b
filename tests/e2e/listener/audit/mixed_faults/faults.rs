//! The faults, and how each is brought about.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use super::traffic::Traffic;
use super::upstream::{Health, Upstream};
use crate::listener::audit::common::{Store, delete_files, sqlite, truncate};
use crate::support::*;

#[derive(Clone, Copy, Debug)]
pub enum Fault {
    Kill,
    Stop,
    Reload,
    /// The clock is off by less than the allowed skew, and stays so.
    ClockDrifts(&'static str),
    /// The clock is far off for a while, in which attrgate restarts.
    ClockJumps(&'static str),
    Upstreams(Health),
    StoreAway,
    StoreLost(Loss, When),
    LogDeleted,
}

#[derive(Clone, Copy, Debug)]
pub enum Loss {
    Deleted,
    Restored,
    Truncated(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum When {
    Running,
    Killed,
}

/// Everything that the faults act on.
pub struct Run<'a> {
    pub store: &'a Store,
    pub setup: Setup,
    pub gateway: Gateway,
    pub sp: Upstream,
    pub idp: Upstream,
    pub traffic: Arc<Traffic>,
    /// The IDs of the messages that the audit has said were sent on.
    pub recorded: HashSet<String>,
}

/// Returns each fault at least once, in an order that depends only on the seed.
pub fn in_order_of(seed: &str, store: &Store) -> Vec<Fault> {
    let mut faults = vec![Fault::Kill; 4];
    faults.extend([Fault::Stop, Fault::Reload, Fault::Reload, Fault::StoreAway]);
    faults.extend(["+1", "-1", "-90", "+0"].map(Fault::ClockDrifts));
    faults.extend(["+3d", "-3d"].map(Fault::ClockJumps));
    faults.extend([Health::Down, Health::HangsUp].map(Fault::Upstreams));
    let mut losses = vec![Loss::Deleted, Loss::Restored];
    if let Store::Sqlite = store {
        losses.extend(["audit.db", "audit.db-wal"].map(Loss::Truncated));
        faults.extend([Fault::LogDeleted; 2]);
    }
    for loss in losses {
        faults.extend([When::Running, When::Killed].map(|when| Fault::StoreLost(loss, when)));
    }

    let mut numbered = Vec::from_iter(faults.into_iter().enumerate());
    numbered.sort_by_key(|(number, _)| openssl::sha::sha256(format!("{seed} {number}").as_bytes()));
    numbered.into_iter().map(|(_, fault)| fault).collect()
}

impl Run<'_> {
    pub fn inject(&mut self, fault: Fault) {
        match fault {
            Fault::Kill => self.restart(),
            Fault::Stop => {
                self.gateway.stop();
                self.gateway = Gateway::start_with_own_clock(&self.setup);
            }
            Fault::Reload => self.gateway.reload(),
            Fault::ClockDrifts(offset) => self.setup.set_clock(offset),
            Fault::ClockJumps(offset) => {
                self.setup.set_clock(offset);
                self.restart();
                self.traffic.await_requests(16);
                self.setup.set_clock("+0");
            }
            Fault::Upstreams(health) => {
                self.set_upstreams(health);
                self.traffic.await_requests(16);
                self.set_upstreams(Health::Well);
            }
            Fault::StoreAway => self.take_store_away(),
            Fault::StoreLost(loss, when) => self.lose_records(loss, when),
            Fault::LogDeleted => self.await_reconnection(|run| {
                delete_files(&run.setup, &["audit.db-wal"]);
            }),
        }
    }

    pub fn restart(&mut self) {
        self.gateway.kill();
        self.gateway = Gateway::start_with_own_clock(&self.setup);
    }

    pub fn note_records(&mut self) {
        let records = self.setup.records(&["--outcome", "resigned"]);
        let ids = records.iter().map(|record| record["message_id"].as_str().unwrap().to_owned());
        self.recorded.extend(ids);
    }

    fn set_upstreams(&self, health: Health) {
        self.sp.set(health);
        self.idp.set(health);
    }

    /// The store stays away for longer than a login waits.
    fn take_store_away(&self) {
        let outage = || std::thread::sleep(Duration::from_millis(2200));
        match self.store {
            Store::Sqlite => {
                let rival = sqlite(&self.setup);
                rival.execute_batch("BEGIN IMMEDIATE").unwrap();
                outage();
            }
            Store::Postgres(server) => {
                server.stop();
                outage();
                server.start();
            }
        }
    }

    /// The records that this destroys are noted first, while no login is under way.
    fn lose_records(&mut self, loss: Loss, when: When) {
        if let Loss::Restored = loss {
            self.store.back_up(&self.setup);
            self.traffic.await_requests(16);
        }
        let traffic = Arc::clone(&self.traffic);
        let pause = traffic.pause();
        self.note_records();
        // Several files must change at once, as far as attrgate can tell.
        match when {
            When::Running => signal("STOP", self.gateway.process_id()),
            When::Killed => self.gateway.kill(),
        }
        match loss {
            Loss::Deleted => self.store.delete(&self.setup),
            Loss::Restored => self.store.restore(&self.setup),
            Loss::Truncated(name) => truncate(&self.setup, name),
        }
        match when {
            When::Running => signal("CONT", self.gateway.process_id()),
            When::Killed => self.gateway = Gateway::start_with_own_clock(&self.setup),
        }
        // All that was ever delivered comes again at once.
        traffic.send_all_again();
        drop(pause);
    }

    /// Does something to the store under load, and waits until attrgate has dealt with it.
    fn await_reconnection(&self, act: impl FnOnce(&Self)) {
        let recoveries = || self.gateway.log().matches("the audit store works again").count();
        let earlier = recoveries();
        act(self);
        wait_until("the store to work again", || recoveries() > earlier);
    }
}
