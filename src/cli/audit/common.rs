//! What the subcommands of `attrgate audit` share.

use std::io::{self, Read};

use crate::audit::{Scope, Settings, Store};
use crate::cli::exit::Failure;
use crate::cli::log::{Log, LogFormat};
use crate::cli::options::{ConfigOption, PeriodOptions};
use crate::cli::terminal::accept;
use crate::gate::Direction;
use crate::spec::Catalog;

/// The options that choose a store, and the records in it.
#[derive(clap::Args)]
pub struct Common {
    #[command(flatten)]
    pub config: ConfigOption,
    #[command(flatten)]
    pub period: PeriodOptions,
    /// Only this service or, for outbound messages, the SP with this entity ID
    #[arg(long, value_name = "NAME")]
    service: Option<String>,
    /// Only the messages of the IdP of this entry of `outbound`
    #[arg(long, value_name = "NAME")]
    outbound: Option<String>,
    /// Only the messages in this direction
    #[arg(long)]
    direction: Option<Direction>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

impl Common {
    pub fn scope(&self) -> Scope<'_> {
        Scope {
            service: self.service.as_deref(),
            outbound: self.outbound.as_deref(),
            direction: self.direction,
        }
    }
}

/// Hides an option that chooses among the records, unless it is `--until`.
pub fn hide_filter(option: clap::Arg) -> clap::Arg {
    match option.get_id().as_str() {
        "since" | "service" | "outbound" | "direction" => option.hide(true),
        _ => option,
    }
}

/// Opens the audit store. That needs neither the signing key nor any metadata.
pub fn open(config: &ConfigOption) -> Result<(Store, Settings, Catalog), Failure> {
    let (loaded, problems) = crate::config::read_audit(&config.path);
    let (settings, catalog) = accept(loaded, &problems)?;
    Ok((Store::open(&settings)?, settings, catalog))
}

/// Opens the audit store, and migrates it if it has an older format.
pub fn open_migrated(config: &ConfigOption) -> Result<(Store, Settings), Failure> {
    let (mut store, settings, _) = open(config)?;
    // A migration logs how long it will take.
    let _log = Log::start(LogFormat::Text)?;
    store.migrate(&settings.location)?;
    Ok((store, settings))
}

/// Reads the value of `--person`, from standard input if it is `-`.
pub fn identifier(argument: &str) -> Result<String, Failure> {
    let mut bytes = Vec::new();
    if argument == "-" {
        io::stdin().take(1 << 16).read_to_end(&mut bytes)?;
    } else {
        bytes.extend(argument.bytes());
    }
    let text = crate::text::decode(&bytes)?.trim().to_owned();
    if text.is_empty() || text.contains(['\r', '\n']) {
        return Err("--person takes one identifier".into());
    }
    Ok(text)
}
