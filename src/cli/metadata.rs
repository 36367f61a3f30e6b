//! `attrgate metadata`

use std::path::PathBuf;

use jiff::Timestamp;

use super::{ConfigOption, Exit, Failure};
use crate::text::Quoted;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write the IdPs' metadata with attrgate's certificate as their only signing key
    Mirror(Mirror),
}

#[derive(clap::Args)]
pub struct Mirror {
    #[command(flatten)]
    config: ConfigOption,
    /// Only the IdPs that this service accepts
    #[arg(long, value_name = "NAME")]
    service: Option<String>,
    /// Where to write it
    #[arg(long, value_name = "FILE", default_value = "-")]
    out: PathBuf,
}

pub fn run(Command::Mirror(arguments): &Command) -> Result<Exit, Failure> {
    let now = Timestamp::now();
    let config = super::load_config(&arguments.config.path, now)?;
    let sites = match &arguments.service {
        Some(name) => std::slice::from_ref(config.site(name)?),
        None => &config.sites,
    };
    let (mirror, left_out) = config.mirror(sites, now)?;
    for idp in left_out {
        let idp = Quoted(&idp.party.entity_id);
        super::tell(&format!(
            "warning: {idp} is left out: it has no SingleSignOnService for a browser"
        ));
    }
    let mirror =
        mirror.ok_or("the mirror would be empty: no IdP is usable, unexpired and accepted")?;
    super::write_output(&arguments.out, mirror.as_bytes())?;
    Ok(Exit::Fine)
}
