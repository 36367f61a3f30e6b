//! The store is one set of tables and statements, on SQLite or PostgreSQL. Every call blocks.

mod append;
mod assertions;
mod connection;
mod counts;
mod erase;
mod filter;
mod links;
mod marks;
mod packed;
mod postgres;
mod prune;
mod row;
mod schema;
mod search;
mod shapes;
mod sql;
mod sqlite;
mod sqlite_files;
mod verification;
mod verify;

pub use append::Appending;
pub use assertions::Claim;
pub use connection::Store;
pub use counts::{CountedDay, CountsKey, Coverage, WantedCounts};
pub use erase::Erased;
pub use filter::{Filter, Scope};
#[cfg(any(test, feature = "fuzz"))]
pub use packed::Packed;
pub use schema::FORMAT;
pub use search::Order;
pub use verification::Verification;
