//! `attrgate check`

use std::collections::BTreeMap;
use std::io::{self, Write};

use jiff::Timestamp;
use serde_json::json;

use super::{ConfigOption, Exit, Failure};
use crate::config::Config;
use crate::metadata::AttributeQueries;
use crate::problem::Problem;
use crate::text::{Printable, count};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    config: ConfigOption,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Failure> {
    let (config, problems) = Config::load(&arguments.config.path, Timestamp::now());
    let mut out = io::stdout().lock();
    if arguments.json {
        let report = json!({
            "ok": config.is_some(),
            "problems": problems.iter().map(Problem::to_json).collect::<Vec<_>>(),
            "profiles": config.as_ref().map(idps_by_profile),
        });
        writeln!(out, "{report}")?;
        return Ok(if config.is_some() { Exit::Fine } else { Exit::Misconfigured });
    }
    let config = super::accept(config, &problems)?;
    summarize(&config, &mut out)?;
    writeln!(out, "{} is in order.", arguments.config.path.display())?;
    Ok(Exit::Fine)
}

fn idps_by_profile(config: &Config) -> BTreeMap<&str, usize> {
    let mut counts = BTreeMap::new();
    for idp in config.gate.directory.idps() {
        *counts.entry(idp.profile.name.as_str()).or_default() += 1;
    }
    counts
}

fn summarize(config: &Config, out: &mut impl Write) -> io::Result<()> {
    for (profile, idps) in idps_by_profile(config) {
        writeln!(out, "profile {profile}: {}", count(idps, "IdP"))?;
    }
    for site in &config.sites {
        let service = &site.service;
        let accepted = config.gate.directory.idps().filter(|idp| service.accepts(idp));
        let (mode, rules) = (service.mode.name(), count(service.policy.rule_count(), "rule"));
        let idps = count(accepted.count(), "IdP");
        writeln!(
            out,
            "service {}: {mode}, {rules}, {idps}, upstream http://{}",
            service.name, site.upstream
        )?;
        for (role, urls) in
            [("login ", &service.party.login_urls), ("logout", &service.party.logout_urls)]
        {
            urls.iter().try_for_each(|url| writeln!(out, "  {role} {}", Printable(url)))?;
        }
        if site.attribute_queries == AttributeQueries::Blocked {
            writeln!(
                out,
                "  attribute queries are blocked: under the mirror they find nothing, even for a person who exists"
            )?;
        }
    }
    let audit = &config.audit;
    let mut values = Vec::from_iter(audit.values.iter().map(|attribute| attribute.name()));
    values.sort_unstable();
    let values = if values.is_empty() {
        "no values".into()
    } else {
        format!("the values of {}", values.join(", "))
    };
    writeln!(
        out,
        "audit: {}, kept for {}, with {values}",
        audit.location,
        count(audit.retention.as_hours() / 24, "day")
    )
}
