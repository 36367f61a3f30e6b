//! What the benchmarks share: the tests' helpers, a federation, and a look at `/proc`.

// Each benchmark uses only some of it.
#![allow(dead_code, unused_imports)]

mod federation;
mod first_release;
#[path = "../../tests/e2e/support/mod.rs"]
mod support;
mod usage;

pub use federation::*;
pub use first_release::*;
pub use support::*;
pub use usage::*;

/// Returns whether the command line asks for this part of a benchmark. With none named, all run.
pub fn is_chosen(part: &str) -> bool {
    let chosen = Vec::from_iter(std::env::args().skip(1).filter(|argument| argument != "--bench"));
    chosen.is_empty() || chosen.iter().any(|wanted| wanted == part)
}
