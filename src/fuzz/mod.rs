//! What the targets in `fuzz/` check. It is here to reach the internals, and so that `cargo test`
//! runs the same checks on seeded input. Nothing under the feature `fuzz` is stable.

// A panic is how a check reports.
#![allow(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    clippy::indexing_slicing,
    clippy::string_slice
)]

mod binding;
mod csv;
pub(crate) mod decryption;
mod edit;
mod exports;
mod facts;
mod import;
mod json;
mod ldif;
mod metadata;
mod page;
pub(crate) mod parties;
mod resign;
mod signature;
mod small;
mod soap;
#[cfg(test)]
mod tests;
pub(crate) mod xml;
mod yaml;

use std::path::Path;

/// One fuzz target, with the inputs that it starts from.
pub struct Target {
    pub name: &'static str,
    /// This panics on a finding, and returns whether the input was good enough to be compared.
    pub check: fn(&[u8]) -> bool,
    /// The seeds are made when they are needed, since many depend on keys.
    seeds: fn() -> Vec<Vec<u8>>,
}

pub const TARGETS: [Target; 14] = [
    Target { name: "binding", check: binding::check, seeds: binding::seeds },
    Target { name: "csv", check: csv::check, seeds: csv::seeds },
    Target { name: "decryption", check: decryption::check, seeds: decryption::seeds },
    Target { name: "import", check: import::check, seeds: import::seeds },
    Target { name: "json", check: json::check, seeds: json::seeds },
    Target { name: "ldif", check: ldif::check, seeds: ldif::seeds },
    Target { name: "metadata", check: metadata::check, seeds: metadata::seeds },
    Target { name: "page", check: page::check, seeds: page::seeds },
    Target { name: "resign", check: resign::check, seeds: resign::seeds },
    Target { name: "signature", check: signature::check, seeds: signature::seeds },
    Target { name: "small", check: small::check, seeds: small::seeds },
    Target { name: "soap", check: soap::check, seeds: soap::seeds },
    Target { name: "xml", check: xml::check, seeds: xml::seeds },
    Target { name: "yaml", check: yaml::check, seeds: yaml::seeds },
];

impl Target {
    pub fn named(name: &str) -> &'static Self {
        TARGETS.iter().find(|target| target.name == name).expect("no such target")
    }

    /// Puts the seeds where cargo-fuzz keeps this target's corpus.
    pub fn write_seeds(&self) {
        let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/corpus").join(self.name);
        std::fs::create_dir_all(&corpus).unwrap();
        for (number, seed) in (self.seeds)().iter().enumerate() {
            std::fs::write(corpus.join(format!("seed-{number}")), seed).unwrap();
        }
    }
}
