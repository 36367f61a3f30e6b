//! The browsers. They log in in both directions, and post logins a second time.

use std::net::{SocketAddr, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, RwLock, RwLockWriteGuard};
use std::thread::JoinHandle;
use std::time::Duration;

use crate::listener::audit::common::login;
use crate::support::*;

const CLIENTS: usize = 4;

/// With this pause between a client's requests, a run stays at a few thousand of them.
const THINKING_TIME: Duration = Duration::from_millis(40);

/// Only the newest logins are posted again after a loss, since those are the likeliest to be lost.
const MAX_SENT_AGAIN: usize = 30;

pub struct Traffic {
    gateway: SocketAddr,
    /// Each client holds this for reading while its request is under way.
    running: RwLock<()>,
    requests: AtomicUsize,
    is_over: AtomicBool,
    posted: Mutex<Vec<Http>>,
    from_idp: Mutex<Vec<String>>,
}

/// Ends the clients when it is dropped.
pub struct Clients(Arc<Traffic>, Vec<JoinHandle<()>>);

impl Traffic {
    pub fn to(gateway: SocketAddr) -> Self {
        Self {
            gateway,
            running: RwLock::default(),
            requests: AtomicUsize::new(0),
            is_over: AtomicBool::new(false),
            posted: Mutex::default(),
            from_idp: Mutex::default(),
        }
    }

    pub fn start_clients(self: &Arc<Self>) -> Clients {
        let start = |_| {
            let traffic = Arc::clone(self);
            std::thread::spawn(move || {
                while !traffic.is_over.load(Ordering::Relaxed) {
                    traffic.send_next();
                    std::thread::sleep(THINKING_TIME);
                }
            })
        };
        Clients(Arc::clone(self), (0..CLIENTS).map(start).collect())
    }

    /// Waits for the requests that are under way, and holds back the next ones.
    pub fn pause(&self) -> RwLockWriteGuard<'_, ()> {
        self.running.write().unwrap()
    }

    pub fn await_requests(&self, count: usize) {
        let goal = self.requests.load(Ordering::Relaxed) + count;
        wait_until("requests", || self.requests.load(Ordering::Relaxed) >= goal);
    }

    /// Returns whether a new login succeeds in each direction.
    pub fn log_in_both_ways(&self) -> bool {
        self.post_new_login() && self.fetch_from_idp()
    }

    pub fn send_all_again(&self) {
        let posted = self.posted.lock().unwrap().clone();
        for request in posted.iter().rev().take(MAX_SENT_AGAIN) {
            self.send(request);
        }
    }

    /// Returns the messages that have reached a browser from the IdP.
    pub fn received_from_idp(&self) -> Vec<String> {
        self.from_idp.lock().unwrap().clone()
    }

    fn send_next(&self) {
        let _running = self.running.read().unwrap();
        let number = self.requests.fetch_add(1, Ordering::Relaxed);
        match number % 4 {
            0 => self.post_new_login(),
            1 => self.fetch_from_idp(),
            // This may be one that is still under way, or that has just failed.
            2 => self.post_again(|count| count - 1),
            _ => self.post_again(|count| number * 7919 % count),
        };
    }

    fn post_new_login(&self) -> bool {
        let request = login();
        self.posted.lock().unwrap().push(request.clone());
        self.send(&request).is_some()
    }

    /// `choose` gets the number of logins so far, and returns the index of one.
    fn post_again(&self, choose: impl FnOnce(usize) -> usize) -> bool {
        let posted = self.posted.lock().unwrap();
        let request = (!posted.is_empty()).then(|| posted[choose(posted.len())].clone());
        drop(posted);
        request.is_some_and(|request| self.send(&request).is_some())
    }

    fn fetch_from_idp(&self) -> bool {
        let Some(page) = self.send(&Http::get("/sso").for_host("idp.example.org")) else {
            return false;
        };
        self.from_idp.lock().unwrap().push(posted_by(&page));
        true
    }

    /// Returns the answer, if it is a whole one with the status 200.
    fn send(&self, request: &Http) -> Option<Http> {
        let mut connection = buffered(TcpStream::connect(self.gateway).ok()?);
        request.write_to(connection.get_mut());
        Http::read(&mut connection).filter(|answer| answer.status() == 200 && answer.is_whole())
    }
}

impl Drop for Clients {
    fn drop(&mut self) {
        self.0.is_over.store(true, Ordering::Relaxed);
        for client in self.1.drain(..) {
            assert!(client.join().is_ok() || std::thread::panicking());
        }
    }
}

/// Returns the XML of the login that a request posts.
pub fn message_in(request: &Http) -> String {
    utf8(unbase64(&request.field("SAMLResponse").unwrap()))
}
