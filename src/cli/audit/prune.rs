//! Implements `attrgate audit prune`.

use std::io::{self, Write};

use jiff::Timestamp;
use serde_json::json;

use super::common::{Common, hide_filter, open};
use crate::audit::Scope;
use crate::cli::exit::{Exit, Failure};
use crate::text::count;

/// The arguments of `attrgate audit prune`.
#[derive(clap::Args)]
#[command(mut_args(hide_filter))]
pub struct Arguments {
    #[command(flatten)]
    common: Common,
}

pub fn run(Arguments { common }: &Arguments) -> Result<Exit, Failure> {
    if common.period.since.is_some() || common.scope() != Scope::default() {
        return Err(
            "only a chain's oldest records can go, or the rest would not verify; use --until alone"
                .into(),
        );
    }
    let (mut store, settings, _) = open(&common.config)?;
    let now = Timestamp::now();
    let before = common.period.until.map_or(settings.oldest_kept(now), |until| until.min(now));
    let pruned = store.prune(before, now, || true)?;
    let mut out = io::stdout();
    if common.json {
        writeln!(out, "{}", json!({ "pruned": pruned, "before": before }))?;
    } else {
        writeln!(out, "Pruned {} from before {before:.0}.", count(pruned, "record"))?;
    }
    Ok(Exit::Fine)
}
