//! Says why the audit store could not be opened, read or written.

use std::error::Error as _;
use std::io;
use std::path::PathBuf;
use std::time::Duration;

use openssl::error::ErrorStack;
use tokio_postgres::error::SqlState;

use crate::text::{Quoted, with_causes};

/// The result of using the audit store.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure of the audit store. No message holds an attribute value or a password.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("audit store: {location} holds no audit; `attrgate serve` starts one")]
    NotStarted { location: String },
    #[error(
        "audit store: it has format {found}, and this attrgate knows up to {known}; use a newer one"
    )]
    NewerFormat { found: usize, known: usize },
    #[error("audit store: {0}")]
    Damaged(Damage),

    #[error("audit store: its key {0} is missing; copy it from another replica or a backup")]
    KeyMissing(PathBuf),
    #[error("audit store: cannot use the key {path}: {cause}")]
    KeyUnreadable { path: PathBuf, cause: io::Error },
    #[error(
        "audit store: cannot use the key {0}: \
         it must hold 64 hex digits, as `openssl rand -hex 32` prints"
    )]
    KeyMalformed(PathBuf),
    #[error("audit store: cannot create the key {path}: {cause}")]
    KeyNotCreated { path: PathBuf, cause: io::Error },
    #[error("audit store: cannot create the key {0}: it is a link that leads nowhere")]
    KeyIsDanglingLink(PathBuf),
    #[error("audit store: it was made with another key; give every replica the same `audit.key`")]
    OtherKey,

    #[error("audit store: cannot open {0}: there is no such file; `attrgate serve` makes it")]
    FileMissing(PathBuf),
    #[error("audit store: cannot open {path}: {cause}")]
    FileUnusable { path: PathBuf, cause: io::Error },
    #[error("audit store: cannot open {path}: {cause}")]
    NotADatabase { path: PathBuf, cause: rusqlite::Error },
    #[error("audit store: {0} was moved or deleted")]
    FileReplaced(PathBuf),
    #[error("audit store: {0} was moved or deleted")]
    LogReplaced(PathBuf),
    #[error("audit store: {0} was cut short")]
    FileTruncated(PathBuf),
    #[error("audit store: {0}")]
    Sqlite(#[from] rusqlite::Error),
    #[error("audit store: {0}")]
    ColumnType(#[from] rusqlite::types::FromSqlError),

    #[error("audit store: cannot look up {host}: {cause}")]
    LookupFailed { host: String, cause: io::Error },
    #[error("audit store: its URL names no host that has an address")]
    NoAddress,
    #[error("audit store: no answer within {} s", .0.as_secs())]
    NoAnswer(Duration),
    #[error("audit store: the connection is closed")]
    Closed,
    /// This is not marked as the source, because its own message may quote a row.
    #[error("audit store: {}", postgres_message(.0))]
    Postgres(tokio_postgres::Error),

    #[error("audit store: cannot add a checkpoint to {path}: {cause}")]
    CheckpointNotAdded { path: PathBuf, cause: io::Error },
    #[error("audit store: {0}")]
    Cryptography(#[from] ErrorStack),
    #[error("audit store: {0}")]
    Json(#[from] serde_json::Error),
    #[error("audit store: {0}")]
    Packing(#[from] postcard::Error),
    /// The operating system did not provide a thread, or what an event loop needs.
    #[error("audit store: {0}")]
    NoResources(io::Error),
}

/// Something in the store that attrgate cannot have written.
#[derive(Debug, thiserror::Error)]
pub enum Damage {
    #[error("its table audit_store is damaged")]
    VersionTable,
    #[error("a text in it is not UTF-8")]
    Text,
    #[error("the chain's head is damaged")]
    Head,
    #[error("record {seq} of {} cannot be read; run `attrgate audit verify`", Quoted(.writer))]
    Record { writer: String, seq: i64 },
    #[error("the shape of a record cannot be read; run `attrgate audit verify`")]
    Shape,
    #[error("the shape of a record is missing; run `attrgate audit verify`")]
    ShapeMissing,
    #[error("its daily counts cannot be read; run `attrgate audit migrate --recount`")]
    Counts,
    #[error(
        "the chain {} was tampered with, and is not pruned further; run `attrgate audit verify`",
        Quoted(.writer)
    )]
    Chain { writer: String },
}

impl Error {
    /// Returns whether the store may have lost records, even if it looks whole when it is opened
    /// again.
    pub(super) fn is_loss(&self) -> bool {
        matches!(self, Self::FileReplaced(_) | Self::FileTruncated(_))
    }

    /// Returns whether the database server does not answer or is busy, which may pass by itself.
    pub fn is_unreachable(&self) -> bool {
        const PASSING: [SqlState; 4] = [
            SqlState::LOCK_NOT_AVAILABLE,
            SqlState::CANNOT_CONNECT_NOW,
            SqlState::ADMIN_SHUTDOWN,
            SqlState::TOO_MANY_CONNECTIONS,
        ];
        match self {
            Self::LookupFailed { .. } | Self::NoAnswer(_) => true,
            Self::Postgres(error) => {
                error.is_closed()
                    || error.source().is_some_and(|source| source.is::<io::Error>())
                    || error.code().is_some_and(|code| PASSING.contains(code))
            }
            _ => false,
        }
    }
}

impl From<Damage> for Error {
    fn from(damage: Damage) -> Self {
        Self::Damaged(damage)
    }
}

impl From<tokio_postgres::Error> for Error {
    fn from(error: tokio_postgres::Error) -> Self {
        Self::Postgres(error)
    }
}

/// The server's DETAIL may quote a row, so only its message is shown.
fn postgres_message(error: &tokio_postgres::Error) -> String {
    match error.as_db_error() {
        Some(from_server) => from_server.message().to_owned(),
        None => with_causes(error),
    }
}
