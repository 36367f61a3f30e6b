//! A running `attrgate serve`, and its log.

use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::process::{Child, Stdio};
use std::sync::mpsc::{Receiver, channel};

use serde_json::Value;

use super::{Http, PATIENCE, Recorder, Setup, unbase64, utf8};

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
    log: Receiver<String>,
    _process: Running,
}

impl Gateway {
    pub fn start(setup: &Setup) -> Self {
        let mut child = setup
            .command(&["serve", "--log-format", "json"])
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let (lines, log) = channel();
        let stderr = BufReader::new(child.stderr.take().unwrap());
        std::thread::spawn(move || {
            stderr.lines().map_while(Result::ok).try_for_each(|line| lines.send(line))
        });
        let _process = Running(child);
        let address = next_event(&log, "listening")["address"].as_str().unwrap().parse().unwrap();
        Self { address, log, _process }
    }

    pub fn next_decision(&self) -> Value {
        next_event(&self.log, "decision")
    }
}

fn next_event(log: &Receiver<String>, message: &str) -> Value {
    let mut skipped = String::new();
    loop {
        let line = log
            .recv_timeout(PATIENCE)
            .unwrap_or_else(|_| panic!("no `{message}` in the log:\n{skipped}"));
        match serde_json::from_str::<Value>(&line) {
            Ok(event) if event["message"] == message => return event,
            _ => skipped.extend([&line, "\n"]),
        }
    }
}

/// attrgate in front of an SP that records what reaches it.
pub struct Guarded {
    pub gateway: Gateway,
    pub sp: Recorder,
}

impl Setup {
    pub fn with_upstream(self, address: SocketAddr) -> Self {
        self.configure("127.0.0.1:9\n", &format!("{address}\n"))
    }

    pub fn serve(self) -> Guarded {
        let sp = Recorder::start();
        Guarded { gateway: Gateway::start(&self.with_upstream(sp.address)), sp }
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
