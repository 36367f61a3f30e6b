//! Fetches metadata from files, URLs and MDQ servers, and keeps it current. If a refresh fails, the
//! last good feed serves until it expires.

mod files;
mod mdq;
mod refresh;
mod remote;
mod schedule;
mod settings;
mod status;
#[cfg(test)]
mod tests;

pub use refresh::Source;
pub use settings::{Access, Location, SourceSettings};
pub use status::Listing;
