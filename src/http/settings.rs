//! Where a service listens, and how long attrgate waits for clients and services.

use std::fmt;
use std::time::Duration;

use hyper::http::uri::Authority;
use openssl::ssl::SslConnector;

use super::headers::is_loopback;

/// The address of a service, and how to speak to it.
#[derive(Clone)]
pub struct Upstream {
    pub authority: Authority,
    /// The TLS client, with the name that the service's certificate must have.
    pub tls: Option<(SslConnector, String)>,
    pub is_http2: bool,
}

impl Upstream {
    /// Returns whether nobody on a network can read what is sent to it.
    pub fn is_confidential(&self) -> bool {
        self.tls.is_some() || is_loopback(self.authority.host())
    }
}

impl fmt::Display for Upstream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}", if self.tls.is_some() { "https" } else { "http" }, self.authority)
    }
}

/// The `timeouts:` section of the configuration.
#[derive(Debug, Clone, Copy)]
pub struct Timeouts {
    /// The time for a client's TLS handshake, for a request's headers, and for the body of a SAML
    /// message.
    pub request: Duration,
    /// The time to connect to a service, including the TLS handshake.
    pub connect: Duration,
    /// The time from the last byte of a request to the head of its answer.
    pub response: Duration,
    /// How long nothing may move on a body or a WebSocket.
    pub idle: Duration,
    /// How long a shutdown waits for the requests that are under way.
    pub drain: Duration,
    /// The time for one whole download of metadata.
    pub metadata: Duration,
}

impl Default for Timeouts {
    fn default() -> Self {
        Self {
            request: Duration::from_secs(30),
            connect: Duration::from_secs(5),
            response: Duration::from_mins(1),
            idle: Duration::from_mins(5),
            drain: Duration::from_secs(20),
            metadata: Duration::from_mins(10),
        }
    }
}
