//! Implements `attrgate audit verify`.

use std::io::{self, BufReader, Write};
use std::path::{Path, PathBuf};

use super::common::{Common, hide_filter, open};
use crate::audit::{Checkpoint, Scope, Verification};
use crate::cli::exit::{Exit, Failure};
use crate::cli::files::open_input;
use crate::cli::terminal::tell;
use crate::report::daily;
use crate::text::{Printable, Quoted, count, json_line};

/// The arguments of `attrgate audit verify`.
#[derive(clap::Args)]
// A chain holds only as a whole, so the options that narrow other commands are not offered.
#[command(mut_args(hide_filter), mut_arg("until", |option| option.hide(true)))]
pub struct Arguments {
    #[command(flatten)]
    common: Common,
    /// A file with checkpoints, one on each line; repeat it for several [default:
    /// audit.checkpoints]
    #[arg(long = "checkpoint", value_name = "FILE")]
    checkpoints: Vec<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Failure> {
    let Common { config, period, json, .. } = &arguments.common;
    let is_narrowed = arguments.common.scope() != Scope::default();
    let (mut store, settings, _) = open(config)?;
    if period.since.is_some() || period.until.is_some() || is_narrowed {
        tell("note: a chain holds only as a whole, so every record is checked");
    }
    let mut paths = arguments.checkpoints.clone();
    match settings.checkpoints.filter(|_| paths.is_empty()) {
        Some(path) if path.exists() => paths.push(path),
        Some(path) => tell(&format!("warning: there is no {}", path.display())),
        None => {}
    }
    let checkpoints = paths.iter().map(|path| read(path)).collect::<Result<Vec<_>, _>>()?.concat();
    let mut verification = store.verify(&checkpoints)?;
    // Records that were tampered with may not even be readable.
    if verification.ok {
        daily::verify(&mut store, &mut verification)?;
    }
    let mut out = io::stdout().lock();
    if *json {
        out.write_all(json_line(&verification).as_bytes())?;
    } else {
        describe(&verification, &mut out)?;
    }
    Ok(if verification.ok { Exit::Fine } else { Exit::Rejected })
}

fn read(path: &Path) -> Result<Vec<Checkpoint>, Failure> {
    let unreadable = |cause| format!("cannot read {}: {cause}", path.display());
    let text = crate::text::decoding_reader(open_input(path)?).map_err(unreadable)?;
    Checkpoint::read_all(BufReader::new(text))
        .map_err(|cause| format!("cannot use {}: {cause}", path.display()).into())
}

fn describe(verification: &Verification, out: &mut impl Write) -> io::Result<()> {
    for chain in &verification.chains {
        write!(out, "chain {}: {}", Quoted(&chain.writer), count(chain.records, "record"))?;
        if let Some(before) = chain.pruned_before {
            write!(out, "; {} from before {before:.0} pruned", chain.pruned)?;
        }
        writeln!(out)?;
    }
    if verification.erased > 0 {
        write!(out, "erased: {}", count(verification.erased, "record"))?;
        if verification.erased_of_format_1 > 0 {
            let old = verification.erased_of_format_1;
            write!(
                out,
                "; {old} of format 1, so only the key vouches for the records of that format"
            )?;
        }
        writeln!(out)?;
    }
    if let Some(time) = verification.loss_noticed {
        writeln!(out, "loss: at {time:.0}, `serve` found that records it had written were gone")?;
    }
    for fault in &verification.faults {
        write!(out, "FAULT ")?;
        if let Some(writer) = &fault.writer {
            write!(out, "chain {}: ", Quoted(writer))?;
        }
        write!(out, "{}", fault.message)?;
        if let Some(id) = &fault.id {
            write!(out, " (decision {})", Printable(id))?;
        }
        writeln!(out)?;
    }
    match (verification.ok, verification.newest_checkpoint) {
        (false, _) => writeln!(out, "The audit does not verify."),
        (true, None) => writeln!(
            out,
            "The audit verifies. It takes a checkpoint to show that no chain was rolled back or \
             deleted whole."
        ),
        (true, Some(newest)) => {
            let checkpoints = count(verification.checkpoints, "checkpoint");
            writeln!(
                out,
                "The audit verifies, and agrees with {checkpoints}. The newest is of {newest:.0}."
            )
        }
    }
}
