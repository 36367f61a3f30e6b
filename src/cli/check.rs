//! Implements `attrgate check`.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde_json::json;

use super::exit::{Exit, Failure};
use super::options::{AtOption, ConfigOption};
use super::terminal::accept;
use super::tips::{self, Tip};
use crate::config::Secrets;
use crate::gate::Mode;
use crate::metadata::{Access, Counts, Source};
use crate::mirror::AttributeQueries;
use crate::problem::{Code, Problem, Severity};
use crate::proxy::Deployment;
use crate::server::Loader;
use crate::text::{Printable, count};

/// The arguments of `attrgate check`.
#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    config: ConfigOption,
    #[command(flatten)]
    at: AtOption,
    /// Exit with 1 if there is a warning
    #[arg(long)]
    strict: bool,
    /// Leave out the warnings with this code; repeat it for several
    #[arg(long = "ignore", value_name = "CODE", hide_possible_values = true)]
    ignored: Vec<Code>,
    /// Read no private key, password or token, so that they may be absent
    #[arg(long)]
    no_keys: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Failure> {
    let path = &arguments.config.path;
    let secrets = if arguments.no_keys { Secrets::Skip } else { Secrets::Read };
    let loader = Loader { secrets, ..Loader::new(Access::Check, arguments.at.get()) };
    let (deployment, mut problems) = loader.load(path);
    problems.retain(|problem| {
        problem.severity == Severity::Error || !arguments.ignored.contains(&problem.code)
    });
    let exit = match &deployment {
        None => Exit::Misconfigured,
        Some(_) if arguments.strict && !problems.is_empty() => Exit::Rejected,
        Some(_) => Exit::Fine,
    };
    let mut out = io::stdout().lock();
    if arguments.json {
        let report = json!({
            "ok": exit == Exit::Fine,
            "problems": problems.iter().map(Problem::to_json).collect::<Vec<_>>(),
            "sources": deployment.as_ref().map(source_lines),
            "profiles": deployment.as_ref().map(idps_by_profile),
            "outbound": deployment.as_ref().map(outbound_lines),
            "tips": deployment.as_ref().map(all_tips),
        });
        writeln!(out, "{report}")?;
        return Ok(exit);
    }
    let deployment = accept(deployment, &problems)?;
    summarize_metadata(&deployment, &mut out)?;
    summarize_services(&deployment, &mut out)?;
    summarize_outbound(&deployment, &mut out)?;
    if !arguments.no_keys {
        summarize_audit(&deployment.config.audit, &mut out)?;
    }
    match exit {
        Exit::Fine => writeln!(out, "{} is in order.", path.display())?,
        _ => writeln!(out, "{} has {}.", path.display(), count(problems.len(), "warning"))?,
    }
    Ok(exit)
}

#[derive(serde::Serialize)]
struct SourceLine<'a> {
    source: &'a str,
    /// This is `None` for MDQ, which cannot be listed.
    #[serde(flatten)]
    counts: Option<Counts>,
    valid_until: Option<jiff::Timestamp>,
}

impl<'a> SourceLine<'a> {
    fn of(source: &'a Source) -> Self {
        let feeds = source.feeds();
        let counts = (!source.is_mdq()).then(|| feeds.iter().map(|feed| feed.counts).sum());
        Self {
            source: &source.name,
            counts,
            valid_until: feeds.iter().filter_map(|feed| feed.version.valid_until).min(),
        }
    }

    /// Describes the source in one line. It lists parties of this `kind`, of which some are `usable`.
    fn describe(&self, kind: &str, usable: fn(Counts) -> usize) -> String {
        let content = match self.counts {
            Some(counts) => {
                let noun = if counts.entities == 1 { "entity" } else { "entities" };
                let usable = count(usable(counts), &format!("usable {kind}"));
                format!("{} {noun}, {usable}", counts.entities)
            }
            None => format!("asked for each {kind} as it comes"),
        };
        let end = self.valid_until.map(|end| format!(", valid until {end:.0}")).unwrap_or_default();
        format!("source {}: {content}{end}", Printable(self.source))
    }
}

fn all_tips(deployment: &Deployment) -> Vec<Tip<'_>> {
    deployment.sites.iter().flat_map(|site| tips::for_service(site)).collect()
}

fn source_lines(deployment: &Deployment) -> Vec<SourceLine<'_>> {
    deployment.directory.sources.iter().map(|source| SourceLine::of(source)).collect()
}

#[derive(serde::Serialize)]
struct OutboundLine<'a> {
    name: &'a str,
    entity_id: &'a str,
    mode: Mode,
    profile: &'a str,
    /// Those that only an MDQ source has are not counted.
    sps: usize,
    sources: Vec<SourceLine<'a>>,
}

fn outbound_lines(deployment: &Deployment) -> Vec<OutboundLine<'_>> {
    let lines = deployment.outbound.iter().map(|site| OutboundLine {
        name: &site.name,
        entity_id: site.entity_id(),
        mode: site.mode,
        profile: &site.own.idp.profile.name,
        sps: site.directory.remote_sps().len(),
        sources: site.directory.sources.iter().map(|source| SourceLine::of(source)).collect(),
    });
    lines.collect()
}

fn summarize_outbound(deployment: &Deployment, out: &mut impl Write) -> io::Result<()> {
    for (site, line) in deployment.outbound.iter().zip(outbound_lines(deployment)) {
        let OutboundLine { name, entity_id, mode, profile, sps, sources } = line;
        let rules = count(site.policy.rule_count(), "rule");
        let sps = count(sps, "SP");
        let upstream = &site.upstream;
        writeln!(out, "outbound {name}: {}, {rules}, {sps}, upstream {upstream}", mode.name())?;
        writeln!(out, "  IdP    {}, profile {profile}", Printable(entity_id))?;
        for source in sources {
            writeln!(out, "  {}", source.describe("SP", |counts| counts.usable_sps))?;
        }
    }
    Ok(())
}

fn idps_by_profile(deployment: &Deployment) -> BTreeMap<String, usize> {
    let mut counts = BTreeMap::new();
    for idp in deployment.directory.idps(&[]) {
        *counts.entry(idp.profile.name.to_string()).or_default() += 1;
    }
    counts
}

fn summarize_metadata(deployment: &Deployment, out: &mut impl Write) -> io::Result<()> {
    for source in source_lines(deployment) {
        writeln!(out, "{}", source.describe("IdP", |counts| counts.usable_idps))?;
    }
    for (profile, idps) in idps_by_profile(deployment) {
        writeln!(out, "profile {profile}: {}", count(idps, "IdP"))?;
    }
    Ok(())
}

fn summarize_services(deployment: &Deployment, out: &mut impl Write) -> io::Result<()> {
    let all_idps = deployment.directory.idps(&[]);
    for site in &deployment.sites {
        let service = &site.service;
        let accepted = service.accepted(&all_idps);
        let mode = service.mode.name();
        let rules = count(service.policy.rule_count(), "rule");
        let idps = count(accepted.count(), "IdP");
        writeln!(
            out,
            "service {}: {mode}, {rules}, {idps}, upstream {}",
            service.name, site.upstream
        )?;
        for url in &service.party.login_urls {
            writeln!(out, "  login  {}", Printable(url))?;
        }
        for url in &service.party.logout_urls {
            writeln!(out, "  logout {}", Printable(url))?;
        }
        if site.attribute_queries == AttributeQueries::Blocked {
            writeln!(
                out,
                "  attribute queries are blocked: under the mirror they find nothing, even for a \
                 person who exists"
            )?;
        }
        for tip in tips::for_service(site) {
            writeln!(out, "  tip: {}", tip.message)?;
        }
    }
    Ok(())
}

fn summarize_audit(audit: &crate::audit::Settings, out: &mut impl Write) -> io::Result<()> {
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
