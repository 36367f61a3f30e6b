//! The store in an SQLite file, for a single attrgate.

use std::fs::Permissions;
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::Path;
use std::sync::Mutex;
use std::time::Duration;

use rusqlite::config::DbConfig;
use rusqlite::types::Assign;
use rusqlite::{CachedStatement, Connection, OpenFlags, ToSql, params_from_iter};

use super::sql::{Access, Database, Param, Row, Visit};
use super::sqlite_files::{Mishap, OpenFiles};
use crate::audit::error::{Error, Result};
use crate::sys::files::OWNER_ONLY;

/// With `synchronous = FULL` a commit survives a power cut, and `secure_delete` overwrites what is
/// pruned. Writes fall all over the indexes, so a cache of more than their inner pages would only
/// take memory.
const PRAGMAS: &str = "PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA secure_delete = ON;
    PRAGMA journal_size_limit = 16777216; PRAGMA trusted_schema = OFF; PRAGMA cache_size = -1024";
/// SQLite's own back-off sleeps for up to 100 ms at a time, which a login would feel.
const LOCK_POLL: Duration = Duration::from_millis(1);
const MAX_LOCK_POLLS: i32 = 5000;

/// One connection to the file.
pub struct Sqlite {
    connection: Connection,
    files: OpenFiles,
    page_size: u32,
}

impl Sqlite {
    pub fn open(path: &Path, may_create: bool) -> Result<Self> {
        let unusable = |cause| Error::FileUnusable { path: path.to_owned(), cause };
        if may_create {
            create_private(path).map_err(unusable)?;
        } else if !path.exists() {
            return Err(Error::FileMissing(path.to_owned()));
        }
        let (connection, page_size) = connect(path, may_create)
            .map_err(|cause| Error::NotADatabase { path: path.to_owned(), cause })?;
        Ok(Self { connection, files: OpenFiles::of(path), page_size })
    }

    /// Fails if a commit would be lost, and saves what can be saved of the earlier ones.
    fn check_files(&mut self) -> Result<()> {
        let whole_size = || {
            let pages: u32 =
                self.connection.query_row("PRAGMA page_count", [], |row| row.get(0)).ok()?;
            Some(u64::from(pages) * u64::from(self.page_size))
        };
        // Another connection may empty the log just while it is looked at, so it gets a second look.
        let result = self.files.check(whole_size);
        match result.and_then(|()| self.check_log().or_else(|_| self.check_log())) {
            Ok(()) => Ok(()),
            Err(Mishap::LogReplaced(path)) => {
                self.clear_log()?;
                Err(Error::LogReplaced(path))
            }
            Err(Mishap::DatabaseReplaced(path)) => Err(Error::FileReplaced(path)),
            Err(Mishap::Truncated(path)) => {
                // Closing would apply the log, and mix pages that do not belong together.
                self.connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
                Err(Error::FileTruncated(path))
            }
        }
    }

    /// If SQLite cannot say how long the log is, the transaction that follows fails too.
    fn check_log(&self) -> Result<(), Mishap> {
        let statement = self.connection.prepare_cached("PRAGMA wal_checkpoint(NOOP)");
        let frames = statement.and_then(|mut noop| noop.query_row([], |row| row.get::<_, u32>(1)));
        self.files.check_log(frames.unwrap_or(0).into(), self.page_size.into())
    }

    /// Moves the log into the database and empties it. It returns `false` if a reader is still in
    /// the way after so many tries.
    ///
    /// If SQLite itself waited for the readers, it would keep the logins out meanwhile.
    fn truncate_log(&mut self, max_polls: i32) -> Result<bool> {
        const TRUNCATE: &str = "PRAGMA wal_checkpoint(TRUNCATE)";
        self.connection.busy_handler(None::<fn(i32) -> bool>)?;
        let mut is_busy = true;
        for _ in 0..max_polls {
            is_busy = self.connection.query_row(TRUNCATE, [], |row| row.get(0))?;
            if !is_busy {
                break;
            }
            std::thread::sleep(LOCK_POLL);
        }
        self.connection.busy_handler(Some(wait_for_lock))?;
        Ok(!is_busy)
    }

    fn prepare(&self, sql: &str) -> Result<CachedStatement<'_>> {
        Ok(self.connection.prepare_cached(&sql.replace('$', "?"))?)
    }
}

/// Returns the connection, and the size of the database's pages.
fn connect(path: &Path, is_writer: bool) -> rusqlite::Result<(Connection, u32)> {
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let mut connection = Connection::open_with_flags(path, flags)?;
    connection.busy_handler(Some(wait_for_lock))?;
    connection.set_prepared_statement_cache_capacity(32);
    connection.execute_batch(PRAGMAS)?;
    if is_writer {
        // With a write-ahead log, no reader ever holds up a login.
        connection.execute_batch("PRAGMA journal_mode = WAL")?;
    }
    // The first reading opens the log.
    connection.execute_batch("SELECT count(*) FROM sqlite_schema")?;
    let page_size = connection.query_row("PRAGMA page_size", [], |row| row.get(0))?;
    Ok((connection, page_size))
}

/// Waits a moment, and returns whether to try for the lock again.
fn wait_for_lock(polls: i32) -> bool {
    std::thread::sleep(LOCK_POLL);
    polls < MAX_LOCK_POLLS
}

/// Creates the file so that only its owner can read it. SQLite would make it readable by all.
fn create_private(path: &Path) -> std::io::Result<()> {
    // Closing a file drops the locks that other connections of this process hold on it.
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let _turn = crate::sys::sync::lock(&ONE_AT_A_TIME);
    match std::fs::File::options().write(true).create_new(true).mode(OWNER_ONLY).open(path) {
        Err(error) if error.kind() != std::io::ErrorKind::AlreadyExists => return Err(error),
        _ => {}
    }
    // An empty file, as `touch` leaves it, is a new store too. One with records keeps the mode that
    // its operator gave it, and so does one that belongs to another user.
    if path.metadata().is_ok_and(|file| file.is_file() && file.len() == 0) {
        std::fs::set_permissions(path, Permissions::from_mode(OWNER_ONLY)).ok();
    }
    Ok(())
}

impl Database for Sqlite {
    fn begin(&mut self, access: Access<'_>) -> Result<()> {
        match access {
            Access::Snapshot => self.script("BEGIN"),
            Access::Exclusive(_) => {
                self.check_files()?;
                self.script("BEGIN IMMEDIATE")
            }
        }
    }

    fn apply_log(&mut self) -> Result<()> {
        self.check_files()?;
        self.truncate_log(1).map(drop)
    }

    fn check_integrity(&mut self) -> Result<Vec<String>> {
        let db: &mut dyn Database = self;
        let reports =
            db.rows("PRAGMA integrity_check(20)", &[], |row| Ok(row.text(0)?.to_owned()))?;
        let lines = reports.iter().flat_map(|report| report.lines());
        let faults = lines.filter(|line| *line != "ok" && !line.starts_with("***"));
        Ok(faults.map(str::to_owned).collect())
    }

    fn clear_log(&mut self) -> Result<bool> {
        self.truncate_log(MAX_LOCK_POLLS)
    }

    fn script(&mut self, sql: &str) -> Result<()> {
        Ok(self.connection.execute_batch(sql)?)
    }

    fn has_table(&mut self, name: &str) -> Result<bool> {
        Ok(self.prepare("SELECT 1 FROM sqlite_schema WHERE name = $1")?.exists([name])?)
    }

    fn each(&mut self, sql: &str, lists: &[Vec<Param<'_>>]) -> Result<Vec<u64>> {
        let mut statement = self.prepare(sql)?;
        lists.iter().map(|params| Ok(statement.execute(params_from_iter(params))? as u64)).collect()
    }

    fn query(&mut self, sql: &str, params: &[Param<'_>], visit: Visit<'_>) -> Result<()> {
        let mut statement = self.prepare(sql)?;
        let mut rows = statement.query(params_from_iter(params))?;
        while let Some(row) = rows.next()? {
            visit(row)?;
        }
        Ok(())
    }
}

impl Row for rusqlite::Row<'_> {
    fn int(&self, column: usize) -> Result<i64> {
        Ok(self.get_ref(column)?.as_i64()?)
    }

    fn bytes(&self, column: usize) -> Result<&[u8]> {
        Ok(self.get_ref(column)?.as_bytes()?)
    }
}

impl ToSql for Param<'_> {
    fn to_sql(&self, assign: Assign) -> rusqlite::Result<()> {
        match *self {
            Self::Int(number) => number.to_sql(assign),
            Self::Text(text) => text.to_sql(assign),
            Self::Bytes(bytes) => bytes.to_sql(assign),
        }
    }
}
