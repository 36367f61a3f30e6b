//! The first release, against which some figures are measured.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::support::succeed;

const FIRST_RELEASE: &str = "039bc74";

/// Returns its binary. That is built from the repository's history, once, unless
/// `ATTRGATE_FIRST_RELEASE` names it.
pub fn first_release() -> PathBuf {
    if let Some(binary) = std::env::var_os("ATTRGATE_FIRST_RELEASE") {
        return binary.into();
    }
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(FIRST_RELEASE);
    let binary = folder.join("target/release/attrgate");
    if !binary.exists() {
        println!("Building the first release, for comparison.");
        std::fs::create_dir_all(&folder).unwrap();
        let archive = folder.join("source.tar");
        succeed(Command::new("git").args(["archive", FIRST_RELEASE, "--output"]).arg(&archive));
        succeed(Command::new("tar").arg("-xf").arg(&archive).current_dir(&folder));
        let build = ["build", "--release", "--locked", "--target-dir", "target"];
        succeed(Command::new(env!("CARGO")).args(build).current_dir(&folder));
    }
    binary
}
