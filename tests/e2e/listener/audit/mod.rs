//! These tests cover the audit. Most take a `Store`, and run on both SQLite and PostgreSQL.

mod account;
mod additions;
mod answers;
mod campus;
mod chain;
mod common;
mod counts;
mod dashboard;
mod diff;
mod durability;
mod erase;
mod forecast;
mod format_1;
mod identifiers;
mod loss;
mod mixed_faults;
mod privacy;
mod records;
mod repeats;
mod replay;
mod report;
mod settings;
mod upgrade;
