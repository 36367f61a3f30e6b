//! HTTP for the reverse proxy: the listener, the client for services, bodies, headers, TLS and
//! tunnels. Nothing here knows about SAML.

mod activity;
mod body;
mod budget;
mod connection;
mod connector;
mod handshake;
pub mod headers;
mod listener;
mod memory;
pub mod page;
mod peer;
mod pool;
mod settings;
mod socket;
pub mod tls;
mod token_tls;
mod tunnel;
mod upstream;

pub use body::Body;
pub use budget::{Budget, Unbuffered};
pub use headers::settle_host;
pub use listener::{Rules, Shutdown, accept, listen};
#[cfg(any(test, feature = "fuzz"))]
pub use memory::Http2Estimate;
pub use memory::RequestMemory;
pub use peer::Peer;
pub use settings::{Timeouts, Upstream};
pub use upstream::{Link, LinkSettings, NoAnswer};
