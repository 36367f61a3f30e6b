//! The lab's IdP and three SPs (see `tests/lab`).

use std::net::{SocketAddr, TcpListener};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use super::{succeed, utf8};

/// Each with how far its public port is from the first. Its own is the next.
pub const SPS: [(&str, u16); 3] = [("shib", 10), ("mellon", 20), ("ssp", 30)];

pub struct Parties {
    folder: tempfile::TempDir,
    pub base: u16,
}

impl Drop for Parties {
    fn drop(&mut self) {
        self.command("down", &[]).output().ok();
    }
}

pub fn loopback(port: u16) -> SocketAddr {
    ([127, 0, 0, 1], port).into()
}

impl Parties {
    /// Each test has its own `first_port`, below the range that the kernel hands out.
    pub fn start(first_port: u16, options: &[&str]) -> Self {
        let is_free =
            |base: &u16| (0..=31).all(|offset| TcpListener::bind(loopback(base + offset)).is_ok());
        let base =
            (first_port..first_port + 1000).step_by(50).find(is_free).expect("no free ports");
        // Apache's unprivileged user must reach it, and its path must fit a Unix socket's.
        let folder = tempfile::Builder::new().prefix("lab").tempdir_in("/tmp").unwrap();
        std::fs::set_permissions(&folder, std::fs::Permissions::from_mode(0o755)).unwrap();
        let parties = Self { folder, base };
        succeed(parties.command("up", &["--base-port", &base.to_string()]).args(options));
        parties
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, action: &str, arguments: &[&str]) -> Command {
        let mut command = Command::new(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/lab/lab"));
        command.arg(action).arg(self.folder.path()).args(arguments);
        command
    }

    #[track_caller]
    pub fn run(&self, action: &str, arguments: &[&str]) -> Value {
        serde_json::from_slice(&succeed(&mut self.command(action, arguments))).unwrap_or_default()
    }

    /// Also restarts the SP, which ends its sessions.
    pub fn trust(&self, sp: &str, metadata: &Path) {
        self.run("trust", &[sp, metadata.to_str().unwrap()]);
    }

    /// Takes the place of Shibboleth's MetadataProvider.
    pub fn set_provider(&self, provider: &str) {
        let config = self.read("shib/shibboleth2.xml");
        let old = config.lines().find(|line| line.contains("<MetadataProvider")).unwrap();
        std::fs::write(
            self.path("shib/new.xml"),
            config.replace(old, &provider.replace('\n', " ")),
        )
        .unwrap();
        std::fs::rename(self.path("shib/new.xml"), self.path("shib/shibboleth2.xml")).unwrap();
    }

    #[track_caller]
    pub fn assert_direct_login_fails(&self, sp: &str) {
        let attempt = self.command("login", &[sp, "--direct", "--verbose"]).output().unwrap();
        let trace = utf8(attempt.stderr);
        // It must get as far as posting the IdP's Response, and fail there.
        assert!(
            !attempt.status.success() && trace.contains(" POST "),
            "{sp} accepted the IdP's own signature: {trace}"
        );
    }
}
