//! These tests cover configurations with many services, and the commands that add services and move
//! them on.

mod add;
mod aliases;
mod certificate;
mod ci;
mod folders;
mod metadata;
mod reencrypt;
mod sharing;
mod steps;
mod warnings;
