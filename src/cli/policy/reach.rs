//! `attrgate policy reach`

use std::io::{self, Write};
use std::path::PathBuf;

use serde_json::json;

use super::LocalProfile;
use crate::cli::{Exit, Failure, accept_if_sound, tell};
use crate::metadata::parties;
use crate::policy::Reader;
use crate::problem::Problems;
use crate::spec::Restriction;
use crate::text::{Printable, Quoted, closest, count};

#[derive(clap::Args)]
pub struct Arguments {
    /// Its short name or SAML Name
    attribute: String,
    /// The policy
    #[arg(long, value_name = "FILE")]
    policy: PathBuf,
    /// The federation's metadata; repeat it for several, in order of precedence
    #[arg(long, value_name = "FILE", required = true)]
    metadata: Vec<PathBuf>,
    /// The IdP, which must be in the metadata [default: any]
    #[arg(long, value_name = "ENTITY_ID")]
    issuer: Option<String>,
    #[command(flatten)]
    profile: LocalProfile,
    /// Print a line of JSON for each SP that could receive it
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Failure> {
    let (catalog, problems) = (arguments.profile.catalog()?, Problems::default());
    let policy = Reader(&catalog).policy_at(&arguments.policy, None, &problems);
    let policy = accept_if_sound(policy, problems)?;
    let (name, names) = (&arguments.attribute, catalog.names());
    let attribute = names.identify(name);
    if attribute.short_name().is_none() && !policy.names(&attribute) && !name.contains(':') {
        let unknown = format!("neither a profile nor the policy names {}", Quoted(name));
        match closest(name, names.spellings()) {
            Some(likely) => return Err(format!("{unknown}; did you mean {likely}?").into()),
            None => tell(&format!("{unknown}, so only \"*\" can release it")),
        }
    }

    let (mut idps, mut services) = (Vec::new(), Vec::new());
    for path in &arguments.metadata {
        let [more_idps, more_services] = parties(path, names)
            .map_err(|cause| format!("cannot use {}: {cause}", path.display()))?;
        idps.extend(more_idps);
        services.extend(more_services);
    }
    services.sort_by(|a, b| a.entity_id.cmp(&b.entity_id));
    services.dedup_by(|later, first| later.entity_id == first.entity_id);
    let find = |id: &String| {
        idps.iter()
            .find(|idp| idp.entity_id == *id)
            .ok_or_else(|| format!("the metadata has no IdP {}", Quoted(id)))
    };
    let issuer = arguments.issuer.as_ref().map(find).transpose()?;

    let mut out = io::stdout().lock();
    let mut reached = 0;
    for service in &services {
        let routes = policy.routes(&attribute, issuer, service);
        if routes.is_empty() {
            continue;
        }
        reached += 1;
        if arguments.json {
            writeln!(
                out,
                "{}",
                json!({ "service": service.entity_id, "name": service.help.name, "rules": routes })
            )?;
            continue;
        }
        let label = service
            .help
            .name
            .as_ref()
            .map(|name| format!(" ({})", Printable(name)))
            .unwrap_or_default();
        writeln!(out, "{}{label}", Printable(&service.entity_id))?;
        for route in routes {
            let extent =
                if route.always { "always" } else { "depending on the login or the value" };
            writeln!(
                out,
                "  by rule {}, {extent}{}",
                Quoted(route.rule),
                if route.agreement { ", under an agreement" } else { "" }
            )?;
        }
    }
    if !arguments.json {
        writeln!(
            out,
            "{reached} of {} could receive {}.",
            count(services.len(), "SP"),
            Printable(attribute.name())
        )?;
        match catalog.restriction(&attribute).filter(|_| reached > 0) {
            Some(Restriction::HomeOnly) => writeln!(
                out,
                "That is by the rules alone. On an external login attrgate withholds it, unless there is an agreement."
            )?,
            Some(Restriction::Never) => {
                writeln!(out, "That is by the rules alone. attrgate never releases it.")?
            }
            None => {}
        }
    }
    Ok(Exit::Fine)
}
