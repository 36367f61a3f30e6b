//! The admin listener: health, metrics, the mirror and the dashboard. It changes nothing, except
//! that it records each search for a person.

mod answer;
mod dashboard;
mod gauges;
mod guard;
mod listener;
mod mirror;
mod query;
mod readiness;

pub use listener::Admin;
