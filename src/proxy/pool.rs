//! The HTTP/1.1 connections to one service.
//!
//! hyper-util's client serves any number of hosts and protocols, which costs a sixth of the
//! instructions of a proxied request.

use std::error::Error;
use std::fmt;
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::time::{Duration, Instant};

use hyper::body::Incoming;
use hyper::client::conn::http1::{Builder, SendRequest};
use hyper::{Request, Response};

use super::body::Body;
use super::connector::{Connector, Failure};
use crate::sync::lock;

/// Below Apache's default of 5 s, so that we never post a login into a connection it is closing.
pub const LONGEST_REST: Duration = Duration::from_secs(4);

pub struct Pool {
    connector: Connector,
    /// Made, with the task that sweeps it, by the first request.
    kept: OnceLock<Arc<Mutex<Vec<Kept>>>>,
}

/// It may still be streaming its last answer. Dropping it lets that finish.
struct Kept {
    sender: SendRequest<Body>,
    answered: Instant,
}

/// No byte of the request left.
#[derive(Debug)]
pub struct Unsent(Failure);

impl Pool {
    pub fn new(connector: Connector) -> Self {
        Self { connector, kept: OnceLock::new() }
    }

    pub async fn send(&self, mut request: Request<Body>) -> Result<Response<Incoming>, Failure> {
        loop {
            let (mut sender, is_new) = match self.take() {
                Some(sender) => (sender, false),
                // Boxed, so that requests on open connections do not carry its size around.
                None => (Box::pin(self.open()).await.map_err(Unsent)?, true),
            };
            let mut failure = match sender.try_send_request(request).await {
                Ok(response) => {
                    lock(self.kept()).push(Kept { sender, answered: Instant::now() });
                    return Ok(response);
                }
                Err(failure) => failure,
            };
            // hyper hands a request back only if it wrote none of it, so none is sent twice.
            request = match failure.take_message() {
                Some(_) if is_new => return Err(Unsent(failure.into_error().into()).into()),
                Some(unsent) => unsent,
                None => return Err(failure.into_error().into()),
            };
        }
    }

    /// The newest that is free, so that the others can expire.
    fn take(&self) -> Option<SendRequest<Body>> {
        let mut kept = lock(self.kept());
        loop {
            let position =
                kept.iter().rposition(|it| it.sender.is_ready() || it.sender.is_closed())?;
            let found = kept.remove(position);
            if found.is_usable() {
                return Some(found.sender);
            }
        }
    }

    async fn open(&self) -> Result<SendRequest<Body>, Failure> {
        let socket = self.connector.connect().await?;
        let (sender, connection) =
            Builder::new().preserve_header_case(true).handshake(socket).await?;
        // Its errors reach whoever waits for the answer or reads the body.
        tokio::spawn(connection.with_upgrades());
        Ok(sender)
    }

    fn kept(&self) -> &Mutex<Vec<Kept>> {
        self.kept.get_or_init(|| {
            let kept = Arc::default();
            tokio::spawn(sweep(Arc::downgrade(&kept)));
            kept
        })
    }
}

impl Kept {
    fn is_usable(&self) -> bool {
        !self.sender.is_closed() && self.answered.elapsed() < LONGEST_REST
    }
}

/// Until the pool is gone.
async fn sweep(kept: Weak<Mutex<Vec<Kept>>>) {
    while kept.upgrade().map(|kept| lock(&kept).retain(Kept::is_usable)).is_some() {
        tokio::time::sleep(LONGEST_REST / 4).await;
    }
}

impl fmt::Display for Unsent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("cannot connect")
    }
}

impl Error for Unsent {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(&*self.0)
    }
}
