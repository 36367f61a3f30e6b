//! The memory that a listener's connections share (`limits.connection_bytes`).
//!
//! hyper, h2 and OpenSSL allocate buffers that attrgate can neither see nor size tightly, so
//! each connection has an [`Account`] that is charged with an estimate of what it makes them hold.
//! Nothing is refused while the sum is within the limit. Beyond it all reading pauses, and
//! connections are closed until there is room again: first the idle ones, and then the largest.

mod account;
mod cost;
mod http2;
mod intake;
mod request;

pub use account::{Account, Charge, ConnectionBudget};
pub use cost::{
    CONNECTION, MAX_HTTP2_HEADER_BYTES, MAX_READ, MAX_STREAMS, TLS,
    of_handshake as cost_of_handshake,
};
#[cfg(any(test, feature = "fuzz"))]
pub use http2::Http2Estimate;
pub use intake::Intake;
pub use request::{Direction, RequestMemory};
