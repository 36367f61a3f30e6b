//! `attrgate schema`

use std::io::{self, Write};

use super::{Exit, Failure};

#[derive(clap::Args)]
pub struct Arguments {
    /// Which kind of file
    kind: Kind,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    Config,
    Policy,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Failure> {
    let schema = match arguments.kind {
        Kind::Config => include_str!("../../schemas/config.schema.json"),
        Kind::Policy => include_str!("../../schemas/policy.schema.json"),
    };
    io::stdout().write_all(schema.as_bytes())?;
    Ok(Exit::Fine)
}
