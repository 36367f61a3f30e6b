//! Opens the store, and finds or makes its key.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Instant;

use super::postgres::Postgres;
use super::schema;
use super::sql::{Access, Database};
use super::sqlite::Sqlite;
use crate::audit::error::{Error, Result};
use crate::audit::key::Key;
use crate::audit::settings::{Location, Settings};

/// A step changes few rows, since on SQLite logins wait for each step.
pub(super) const ROWS_PER_STEP: usize = 200;

/// One connection to the store. After an error, open another.
pub struct Store {
    pub(super) db: Box<dyn Database>,
    pub(super) key: Arc<Key>,
    /// The version of its tables. In version 1 they have no column `packed`, and no daily counts.
    pub(super) format: usize,
    /// Whether it had no tables when this connection was opened.
    pub(in crate::audit) is_new: bool,
    /// The pieces of shapes that this connection has written, each with the day on which it did.
    pub(super) written_pieces: HashSet<(i64, i64)>,
}

impl Store {
    /// Opens a store that is there already, and leaves it in its format. An older `serve` may still
    /// be using it, and would refuse logins if the format changed.
    pub fn open(settings: &Settings) -> Result<Self> {
        let mut db = connect(&settings.location, false)?;
        if !schema::exists(&mut *db)? {
            return Err(Error::NotStarted { location: settings.location.to_string() });
        }
        db.allow_long_queries();
        Self::with(db, Arc::new(existing_key(settings)?))
    }

    /// Brings the store up to the newest format, which erasing and counting need.
    pub fn migrate(&mut self, location: &Location) -> Result<()> {
        schema::migrate(&mut *self.db, location, &self.key)?;
        self.format = schema::FORMAT;
        Ok(())
    }

    /// Opens the store, and makes or migrates it if need be.
    pub(in crate::audit) fn create(location: &Location, key: Arc<Key>) -> Result<Self> {
        let mut store = Self::with(connect(location, true)?, key)?;
        store.migrate(location)?;
        Ok(store)
    }

    /// Reads the store's key. It makes one only for a new store, because with another key no
    /// record would verify.
    pub(in crate::audit) fn establish_key(settings: &Settings) -> Result<Key> {
        if let Some(key) = Key::read(&settings.key)? {
            return Ok(key);
        }
        if schema::exists(&mut *connect(&settings.location, true)?)? {
            // Another replica may just have made both.
            return existing_key(settings);
        }
        Key::read_or_create(&settings.key)
    }

    /// Moves what has been committed from the database's log into its main file, where that is up to
    /// its client.
    pub(in crate::audit) fn apply_log(&mut self) -> Result<()> {
        self.db.apply_log()
    }

    /// Runs `read` in a transaction that sees one state of the store throughout.
    pub fn in_snapshot<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.db.begin(Access::Snapshot)?;
        let result = read(self)?;
        self.db.commit()?;
        Ok(result)
    }

    /// Runs one transaction of pruning, erasing or counting, of which only one runs at a time. It
    /// then pauses for as long, so that a writer gets its turn.
    pub(super) fn step<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        // The first release prunes under this name too.
        self.db.begin(Access::Exclusive("prune"))?;
        let start = Instant::now();
        let result = work(self)?;
        self.db.commit()?;
        std::thread::sleep(start.elapsed());
        Ok(result)
    }

    fn with(mut db: Box<dyn Database>, key: Arc<Key>) -> Result<Self> {
        let format = schema::version(&mut *db, &key)?;
        Ok(Self { db, key, format, is_new: format == 0, written_pieces: HashSet::new() })
    }
}

fn existing_key(settings: &Settings) -> Result<Key> {
    Key::read(&settings.key)?.ok_or_else(|| Error::KeyMissing(settings.key.clone()))
}

fn connect(location: &Location, may_create: bool) -> Result<Box<dyn Database>> {
    Ok(match location {
        Location::File(path) => Box::new(Sqlite::open(path, may_create)?),
        Location::Server(server) => Box::new(Postgres::connect(server)?),
    })
}
