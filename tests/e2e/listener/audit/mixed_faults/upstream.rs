//! An SP or an IdP that can die and come back at the same address.

use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use crate::support::*;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Health {
    Well,
    /// Nothing listens.
    Down,
    /// It reads each request, and closes the connection without an answer.
    HangsUp,
}

pub struct Upstream {
    pub address: SocketAddr,
    state: Arc<Mutex<State>>,
}

struct State {
    health: Health,
    requests: Vec<Http>,
}

impl Upstream {
    pub fn start(answer: fn(&Http) -> Http) -> Self {
        let address = loopback(free_port());
        let state = Arc::new(Mutex::new(State { health: Health::Well, requests: Vec::new() }));
        let weak_state = Arc::downgrade(&state);
        std::thread::spawn(move || serve(address, &weak_state, answer));
        Self { address, state }
    }

    pub fn set(&self, health: Health) {
        self.state.lock().unwrap().health = health;
    }

    pub fn requests(&self) -> Vec<Http> {
        self.state.lock().unwrap().requests.clone()
    }
}

/// Serves for as long as the [`Upstream`] lives.
fn serve(address: SocketAddr, state: &Weak<Mutex<State>>, answer: fn(&Http) -> Http) {
    let mut listener = None;
    while let Some(state) = state.upgrade() {
        if state.lock().unwrap().health == Health::Down {
            listener = None;
        } else if listener.is_none() {
            // A child process of the tests may hold the old socket for a moment.
            listener = TcpListener::bind(address).ok();
            listener.iter().for_each(|listener| listener.set_nonblocking(true).unwrap());
        }
        match listener.as_ref().and_then(|listener| listener.accept().ok()) {
            Some((stream, _)) => answer_once(stream, &state, answer),
            None => std::thread::sleep(Duration::from_millis(2)),
        }
    }
}

fn answer_once(stream: TcpStream, state: &Mutex<State>, answer: fn(&Http) -> Http) {
    let mut connection = buffered(stream);
    let Some(request) = Http::read(&mut connection) else { return };
    let mut state = state.lock().unwrap();
    if state.health == Health::Well {
        answer(&request).with("Connection", "close").write_to(connection.get_mut());
    }
    state.requests.push(request);
}
