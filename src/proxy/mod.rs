//! The reverse proxy. SAML messages at a service's endpoints go through the gate, and everything
//! else streams through untouched.
//!
//! A login passes these files in order:
//!
//! 1. `dispatch` finds its service by the `routes`.
//! 2. `intercept` takes over at a SAML endpoint, and `capture` takes the message from the request.
//! 3. `schedule` hands it to a worker thread, on which `inbound` runs the stages of the gate.
//! 4. `recorded` writes the audit record.
//! 5. `deliver` sends the new message to the service.
//!
//! In front of an IdP it is the answer that holds a message, and `outbound` deals with that.

mod advice;
mod answer;
mod capture;
#[cfg(compile_fail)]
mod compile_fail;
mod deliver;
mod deployment;
mod dispatch;
mod inbound;
mod intercept;
mod log;
pub mod metrics;
mod outbound;
mod page;
mod recent_ids;
mod recorded;
mod routes;
mod ruling;
mod schedule;
mod state;
#[cfg(test)]
mod tests;
mod workers;

pub use deployment::{Deployment, UnknownService};
pub use inbound::Inbound;
pub use outbound::Outbound;
#[cfg(any(test, feature = "fuzz"))]
pub use routes::RequestPath;
pub use routes::{Backend, RouteProblem, Routes};
pub use ruling::Ruling;
pub use state::Proxy;
pub use workers::WorkerPool;
