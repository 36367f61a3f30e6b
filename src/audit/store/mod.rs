//! The store: one set of tables and statements, on SQLite or PostgreSQL. Every call blocks.

mod append;
mod marks;
mod postgres;
mod prune;
mod schema;
mod search;
mod server;
mod sql;
mod sqlite;
mod verify;

use std::collections::HashSet;
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

pub use append::{Appending, Claim};
pub use search::{Fact, Filter};
pub use server::Server;
pub use verify::Verification;

use super::key::Key;
use super::{Result, Settings, failed};
use sql::Database;

const DAY: i64 = 24 * 60 * 60 * 1_000_000;

#[derive(Clone, PartialEq)]
pub enum Location {
    File(PathBuf),
    Server(Box<Server>),
}

/// One connection. After an error, open another.
pub struct Store {
    db: Box<dyn Database>,
    key: Arc<Key>,
    /// The shapes that this connection has written, each with the day on which it did.
    written_shapes: HashSet<(i64, i64)>,
}

impl Store {
    /// Opens a store that is there already.
    pub fn open(settings: &Settings) -> Result<Self> {
        let mut db = settings.location.connect(false)?;
        if !schema::exists(&mut *db)? {
            return Err(failed(format!(
                "{} holds no audit; `attrgate serve` starts one",
                settings.location
            )));
        }
        db.be_patient();
        Self::on(db, &settings.location, Arc::new(existing_key(settings)?))
    }

    /// Opens the store, and makes it if need be.
    pub(super) fn create(location: &Location, key: Arc<Key>) -> Result<Self> {
        Self::on(location.connect(true)?, location, key)
    }

    /// A key is made only for a store that is new: with another key, no record would verify.
    pub(super) fn establish_key(settings: &Settings) -> Result<Key> {
        match Key::read(&settings.key)? {
            Some(key) => Ok(key),
            None if schema::exists(&mut *settings.location.connect(true)?)? => {
                existing_key(settings)
            }
            None => Key::read_or_create(&settings.key),
        }
    }

    fn on(mut db: Box<dyn Database>, location: &Location, key: Arc<Key>) -> Result<Self> {
        schema::migrate(&mut *db, location, &key)?;
        Ok(Self { db, key, written_shapes: HashSet::new() })
    }
}

fn existing_key(settings: &Settings) -> Result<Key> {
    Key::read(&settings.key)?.ok_or_else(|| {
        failed(format!(
            "its key {} is missing; copy it from another replica or a backup",
            settings.key.display()
        ))
    })
}

impl Location {
    fn connect(&self, create: bool) -> Result<Box<dyn Database>> {
        Ok(match self {
            Self::File(path) => Box::new(sqlite::Sqlite::open(path, create)?),
            Self::Server(server) => Box::new(postgres::Postgres::connect(server)?),
        })
    }

    /// The name of this process's chain. Processes with one name take turns on one chain.
    pub(super) fn writer(&self) -> String {
        match self {
            Self::File(_) => "local".to_owned(),
            Self::Server(_) => rustix::system::uname().nodename().to_string_lossy().into_owned(),
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Server(server) => server.fmt(f),
        }
    }
}
