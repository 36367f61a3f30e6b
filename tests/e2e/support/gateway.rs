//! A running `attrgate serve`, and its log.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde_json::Value;

use super::{
    Http, Recorder, Setup, assert_may_listen, eventually, is_root, signal, unbase64, utf8,
    wait_until, without_proxy,
};

/// Ends the process when the test ends, pass or fail.
pub struct Running(pub Child);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

pub struct Gateway {
    pub address: SocketAddr,
    process: Mutex<Running>,
    log: tempfile::NamedTempFile,
    lines_read: AtomicUsize,
    _folder: Setup,
}

pub const SERVE: [&str; 3] = ["serve", "--log-format", "json"];

impl Gateway {
    /// Its standard output goes to the file `stdout`.
    pub fn start(setup: &Setup) -> Self {
        Self::start_with(setup, &[])
    }

    pub fn start_with(setup: &Setup, options: &[&str]) -> Self {
        Self::run(setup, setup.command(&SERVE).args(options))
    }

    /// Starts it under libfaketime, so that [`Setup::set_clock`] steps its clock.
    pub fn start_with_own_clock(setup: &Setup) -> Self {
        let library =
            format!("/usr/lib/{}-linux-gnu/faketime/libfaketimeMT.so.1", std::env::consts::ARCH);
        assert!(Path::new(&library).exists(), "no {library}; `make test` installs it");
        let mut command = setup.command(&SERVE);
        command.env("LD_PRELOAD", library).env("FAKETIME_TIMESTAMP_FILE", setup.path("clock"));
        for flag in
            ["FAKETIME_NO_CACHE", "FAKETIME_DISABLE_SHM", "DONT_FAKE_MONOTONIC", "NO_FAKE_STAT"]
        {
            command.env(flag, "1");
        }
        Self::run(setup, &mut command)
    }

    /// With mounts and a host name of its own, which the shell command `prelude` may set.
    pub fn start_in_namespace(setup: &Setup, prelude: &str) -> Self {
        let mut command = Command::new("unshare");
        command.args((!is_root()).then_some("--map-root-user")).args(["--mount", "--uts", "sh"]);
        Self::run_in_shell(setup, command, prelude)
    }

    pub fn start_after(setup: &Setup, prelude: &str) -> Self {
        Self::run_in_shell(setup, without_proxy(Command::new("sh")), prelude)
    }

    fn run_in_shell(setup: &Setup, mut shell: Command, prelude: &str) -> Self {
        shell.current_dir(setup.path("")).args(["-c", &format!("{prelude} && exec \"$0\" \"$@\"")]);
        Self::run(setup, shell.arg(env!("CARGO_BIN_EXE_attrgate")).args(SERVE))
    }

    /// Runs a command that ends in attrgate with the arguments of [`SERVE`].
    pub fn run(setup: &Setup, command: &mut Command) -> Self {
        assert_may_listen();
        let log = tempfile::NamedTempFile::new().unwrap();
        let out = std::fs::File::create(setup.path("stdout")).unwrap();
        let process =
            Mutex::new(Running(command.stdout(out).stderr(log.reopen().unwrap()).spawn().unwrap()));
        let gateway = Self {
            address: ([0; 4], 0).into(),
            process,
            log,
            lines_read: 0.into(),
            _folder: setup.clone(),
        };
        Self { address: address_in(&gateway.next_event("listening")), ..gateway }
    }

    pub fn log(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(&self.log).unwrap()).into_owned()
    }

    /// The first line with this message behind the first `skipped`, and how many lines that makes.
    fn find_event(&self, message: &str, skipped: usize) -> Option<(Value, usize)> {
        self.log().lines().zip(1..).skip(skipped).find_map(|(line, count)| {
            Some((
                serde_json::from_str::<Value>(line)
                    .ok()
                    .filter(|entry| entry["message"] == message)?,
                count,
            ))
        })
    }

    pub fn next_event(&self, message: &str) -> Value {
        let (event, count) = eventually(&format!("`{message}` in the log"), || {
            let has_ended = self.process.lock().unwrap().0.try_wait().unwrap().is_some();
            let found = self.find_event(message, self.lines_read.load(Ordering::Relaxed));
            assert!(found.is_some() || !has_ended, "attrgate ended:\n{}", self.log());
            found
        });
        self.lines_read.store(count, Ordering::Relaxed);
        event
    }

    pub fn next_decision(&self) -> Value {
        self.next_event("decision")
    }

    pub fn process_id(&self) -> u32 {
        self.process.lock().unwrap().0.id()
    }

    pub fn has_thread(&self, name: &str) -> bool {
        self.thread(name).is_some()
    }

    /// Returns the folder in `/proc` of the thread with this name.
    pub fn thread(&self, name: &str) -> Option<PathBuf> {
        let threads = std::fs::read_dir(format!("/proc/{}/task", self.process_id())).unwrap();
        threads.flatten().map(|thread| thread.path()).find(|thread| {
            std::fs::read_to_string(thread.join("comm")).is_ok_and(|found| found.trim() == name)
        })
    }

    /// Ends it as a crash would.
    pub fn kill(&self) {
        let process = &mut self.process.lock().unwrap().0;
        process.kill().unwrap();
        process.wait().unwrap();
    }

    /// Waits until `/readyz` answers with this status, and returns what it says.
    #[track_caller]
    pub fn await_readiness(&self, status: u16) -> String {
        let answer = || Some(self.admin("/readyz")).filter(|answer| answer.status() == status);
        eventually(&format!("/readyz to say {status}"), answer).text()
    }

    /// Ends it as a service manager would, and returns its whole log.
    pub fn stop(&self) -> String {
        signal("TERM", self.process_id());
        self.await_exit()
    }

    pub fn await_exit(&self) -> String {
        assert!(
            eventually("attrgate to end", || self.process.lock().unwrap().0.try_wait().unwrap())
                .success()
        );
        self.log()
    }

    pub fn reload(&self) {
        signal("HUP", self.process_id());
        self.next_event("reloaded");
    }

    pub fn admin_address(&self) -> SocketAddr {
        address_in(&self.find_event("admin listening", 0).expect("no admin listener").0)
    }

    pub fn admin(&self, target: &str) -> Http {
        Http::get(target).for_host("localhost").send_to(self.admin_address())
    }

    /// Returns the sum of the series whose name and labels start with `series`. There must be one,
    /// so that a misspelt or missing series is not taken for zero.
    #[track_caller]
    pub fn metric(&self, series: &str) -> f64 {
        let values = self.metric_values(series);
        assert!(!values.is_empty(), "no series starts with {series}");
        values.iter().sum()
    }

    /// Waits until such series exist, and their sum is `expected`.
    #[track_caller]
    pub fn await_metric(&self, series: &str, expected: f64) {
        wait_until(&format!("{series} to be {expected}"), || {
            let values = self.metric_values(series);
            !values.is_empty() && values.iter().sum::<f64>() == expected
        });
    }

    fn metric_values(&self, series: &str) -> Vec<f64> {
        let page = self.admin("/metrics").text();
        let lines = page.lines().filter(|line| line.starts_with(series));
        lines.map(|line| line.rsplit(' ').next().unwrap().parse().unwrap()).collect()
    }
}

fn address_in(event: &Value) -> SocketAddr {
    event["address"].as_str().unwrap().parse().unwrap()
}

/// attrgate in front of an SP that records what reaches it.
pub struct Guarded {
    pub gateway: Gateway,
    pub sp: Recorder,
    pub setup: Setup,
}

impl Setup {
    pub fn with_upstream(self, address: SocketAddr) -> Self {
        self.configure("127.0.0.1:9\n", &format!("{address}\n"))
    }

    /// Sets the clock of a gateway that has its own, to an offset like `+60` or `-3d`.
    pub fn set_clock(&self, offset: &str) {
        self.replace("clock", offset);
    }

    pub fn serve(self) -> Guarded {
        let sp = Recorder::start();
        let setup = self.with_upstream(sp.address);
        Guarded { gateway: Gateway::start(&setup), sp, setup }
    }
}

impl Guarded {
    pub fn send(&self, request: &Http) -> Http {
        request.send_to(self.gateway.address)
    }

    /// Sends a SAML message that must pass, and returns what the SP got.
    #[track_caller]
    pub fn pass(&self, request: &Http) -> Http {
        let status = self.send(request).status();
        let decision = self.gateway.next_decision();
        assert_eq!((status, &decision["reason"]), (200, &Value::Null), "{decision}");
        self.sp.only()
    }

    /// Posts a login that must pass, and returns the XML that the SP got.
    #[track_caller]
    pub fn log_in(&self, form: &str) -> String {
        utf8(unbase64(&self.pass(&Http::post("/saml/acs", form)).field("SAMLResponse").unwrap()))
    }

    /// Sends a request that must be refused, and returns the user's page and the log's line.
    #[track_caller]
    pub fn refuse(&self, request: &Http, what: &str) -> (Http, Value) {
        let page = self.send(request);
        assert!(page.status() >= 400, "{what}: not refused");
        assert!(self.sp.take().is_empty(), "{what}: reached the SP");
        let decision = self.gateway.next_decision();
        assert_eq!(decision["outcome"], "refused", "{what}");
        assert!(page.text().contains(decision["id"].as_str().unwrap()), "{what}: no ID to quote");
        (page, decision)
    }
}
