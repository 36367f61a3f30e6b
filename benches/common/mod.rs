//! What the benchmarks share: the tests' helpers, and a look at `/proc`.

// Each benchmark uses only some of it.
#![allow(dead_code, unused_imports)]

#[path = "../../tests/e2e/support/mod.rs"]
mod support;

pub use support::*;

pub fn peak_mebibytes(process: u32) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    peak.unwrap().trim().parse::<f64>().unwrap() / 1024.0
}
