//! Notices when someone deletes, replaces or cuts short a file of an open SQLite store.
//!
//! SQLite does not. Its commits go on succeeding, and are lost.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

const LOG_HEADER_BYTES: u64 = 32;
const FRAME_HEADER_BYTES: u64 = 24;

/// The three files of one connection, as they were last seen.
pub struct OpenFiles {
    database: Seen,
    log: Seen,
    log_index: Seen,
}

struct Seen {
    path: PathBuf,
    /// This is `None` until the file has been seen.
    inode: Option<u64>,
    size: u64,
}

/// What has happened to one of the files.
pub enum Mishap {
    /// The write-ahead log or its index is gone. The connection can still read the old one.
    LogReplaced(PathBuf),
    DatabaseReplaced(PathBuf),
    Truncated(PathBuf),
}

impl OpenFiles {
    /// Looks at the files of a database that has just been opened.
    pub fn of(path: &Path) -> Self {
        // SQLite follows a link before it adds the endings.
        let real_path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let with_ending = |ending: &str| {
            let mut name = real_path.clone().into_os_string();
            name.push(ending);
            Seen::at(name.into())
        };
        Self {
            database: Seen::at(path.to_owned()),
            log: with_ending("-wal"),
            log_index: with_ending("-shm"),
        }
    }

    /// Looks at the files again. `whole_size` returns how many bytes the database's pages have, so
    /// that a VACUUM is not taken for a truncation.
    pub fn check(&mut self, whole_size: impl FnOnce() -> Option<u64>) -> Result<(), Mishap> {
        let earlier_size = self.database.size;
        if !self.database.is_still_there() {
            return Err(Mishap::DatabaseReplaced(self.database.path.clone()));
        }
        let size = self.database.size;
        if size < earlier_size && whole_size().is_none_or(|whole| whole == 0 || size < whole) {
            return Err(Mishap::Truncated(self.database.path.clone()));
        }
        for file in [&mut self.log, &mut self.log_index] {
            if !file.is_still_there() {
                return Err(Mishap::LogReplaced(file.path.clone()));
            }
        }
        Ok(())
    }

    /// Checks that the log is long enough for this many `frames`, each of which has one page.
    pub fn check_log(&self, frames: u64, page_size: u64) -> Result<(), Mishap> {
        let whole_size = LOG_HEADER_BYTES + frames * (FRAME_HEADER_BYTES + page_size);
        let is_short = self.log.path.metadata().is_ok_and(|file| file.len() < whole_size);
        if frames > 0 && is_short {
            return Err(Mishap::Truncated(self.log.path.clone()));
        }
        Ok(())
    }
}

impl Seen {
    fn at(path: PathBuf) -> Self {
        let mut seen = Self { path, inode: None, size: 0 };
        seen.is_still_there();
        seen
    }

    /// Notes the file's size, and returns whether its path still leads to the same file.
    fn is_still_there(&mut self) -> bool {
        let Ok(file) = self.path.metadata() else { return self.inode.is_none() };
        self.size = file.len();
        *self.inode.get_or_insert(file.ino()) == file.ino()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_log_that_lacks_one_byte_of_its_frames_is_truncated() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("audit.db");
        let database = rusqlite::Connection::open(&path).unwrap();
        database.execute_batch("PRAGMA journal_mode = WAL; CREATE TABLE numbers (n)").unwrap();
        let number = |query, column| database.query_row(query, [], |row| row.get::<_, u32>(column));
        let page_size = number("PRAGMA page_size", 0).unwrap().into();
        let frames = number("PRAGMA wal_checkpoint", 1).unwrap().into();

        let files = OpenFiles::of(&path);
        assert!(files.check_log(frames, page_size).is_ok());
        let log = std::fs::File::options().write(true).open(&files.log.path).unwrap();
        log.set_len(files.log.size - 1).unwrap();
        assert!(matches!(files.check_log(frames, page_size), Err(Mishap::Truncated(_))));
    }
}
