//! Reads a policy from YAML, together with the files that it includes.
//!
//! `reader` is the way in, and `cache` lets services share what it has read. `files`, `rules`,
//! `conditions`, `selectors` and `texts` each read one level of the language, and `compile` joins
//! a policy's files. `lint`, `requirements`, `slips` and `wildcards` then warn of what is well
//! formed but cannot be meant.

mod admissions;
mod agreements;
mod cache;
mod compile;
mod conditions;
mod derivations;
mod files;
mod lint;
mod mentions;
mod parser;
mod policy_file;
mod reader;
mod renames;
mod requirements;
mod rules;
mod selectors;
mod slips;
mod texts;
mod wildcards;

pub use cache::PolicyCache;
pub use parser::Stage;
pub use reader::{Reader, ServiceReader};
pub use slips::KnownIdps;
