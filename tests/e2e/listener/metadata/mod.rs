//! These tests cover metadata that changes or is fetched while attrgate runs, and the mirror that
//! attrgate serves.

mod common;
mod files;
mod mdq;
mod mirror_files;
mod served;
mod sloppy;
mod urls;
