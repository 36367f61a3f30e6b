//! Implements `attrgate inspect`.

mod as_issued;
mod capture;
mod outbound;
mod report;

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use jiff::Timestamp;

use super::exit::{Exit, Failure};
use super::files::{open_input, write_with};
use super::options::DEFAULT_CONFIG;
use super::terminal::{load_deployment, tell};
use crate::config::Site;
use crate::gate::{Decision, Mode, Outcome};
use crate::metadata::Access;
use crate::policy::AttributeVerdict;
use crate::problem::Refusal;
use crate::proxy::{Deployment, Inbound, Ruling};
use crate::saml::{Limits, UnverifiedMessage, is_at_endpoint};
use crate::spec::{Catalog, ClaimsByScope, Finding, Origin, Profile, Scopes};
use crate::text::{Quoted, count};
use as_issued::AsIssued;
pub use capture::Capture;

/// A browser's whole network log may be large, but it is read into memory.
const MAX_INPUT_BYTES: u64 = 1 << 30;

/// The arguments of `attrgate inspect`.
#[derive(clap::Args)]
pub struct Arguments {
    /// XML, base64, a form body, a Redirect URL, a HAR file or a SAML-tracer export; - is standard
    /// input
    input: PathBuf,
    /// The configuration file [default: attrgate.yaml, if there is one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Judge the message as of this time, like 2026-12-24T10:00:00Z [default: now]
    #[arg(long, value_name = "TIME")]
    at: Option<Timestamp>,
    /// The service to judge it for [default: the one it is addressed to]
    #[arg(long, value_name = "NAME")]
    service: Option<String>,
    /// Judge it as the IdP of this entry of `outbound` sends it; the input may also be the IdP's page
    /// or a SOAP envelope [default: the only one, if there is no service]
    #[arg(long, value_name = "NAME", conflicts_with_all = ["service", "profile", "scopes"])]
    outbound: Option<String>,
    /// Which message of a browser trace, counted from 1 [default: the last Response]
    #[arg(long, value_name = "N")]
    message: Option<std::num::NonZeroUsize>,
    /// Without a configuration: the profile to check against, or a profile's file [default:
    /// edugain]
    #[arg(long, value_name = "NAME", conflicts_with_all = ["config", "service", "out"])]
    profile: Option<String>,
    /// Without a configuration: a scope of the IdP [default: scopes are not checked]
    #[arg(long = "scope", value_name = "DOMAIN", conflicts_with_all = ["config", "service", "out"])]
    scopes: Vec<String>,
    /// Write the XML that the SP would get
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Also show the OpenID Connect claims that the released attributes map to
    #[arg(long)]
    oidc: bool,
    /// Print the decision as JSON
    #[arg(long)]
    json: bool,
}

#[derive(serde::Serialize)]
struct Inspection {
    #[serde(flatten)]
    decision: Decision,
    /// This is set if the decision's attributes were judged as of the message's own time.
    #[serde(skip_serializing_if = "Option::is_none")]
    as_issued: Option<AsIssued>,
}

impl From<Decision> for Inspection {
    fn from(decision: Decision) -> Self {
        Self { decision, as_issued: None }
    }
}

#[derive(serde::Serialize)]
struct Output<'a> {
    #[serde(flatten)]
    inspection: &'a Inspection,
    #[serde(skip_serializing_if = "Option::is_none")]
    oidc: Option<ClaimsByScope>,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Failure> {
    let now = arguments.at.unwrap_or_else(Timestamp::now);
    let load = |path| load_deployment(path, Access::Quick, now);
    let deployment = arguments.config_path().map(load).transpose()?;
    if deployment.is_none() && Path::new(DEFAULT_CONFIG).exists() {
        tell(&format!("note: with --profile or --scope, {DEFAULT_CONFIG} is not read"));
    }
    let capture = read_capture(arguments)?;
    let is_configured = deployment.is_some();
    let (inspection, catalog) = match deployment {
        Some(deployment) => {
            (judge(&capture, &deployment, arguments, now)?, deployment.config.catalog)
        }
        None => {
            let (catalog, profile) =
                super::profile::load(arguments.profile.as_deref().unwrap_or("edugain"), None)?;
            (examine(&capture, &profile, arguments, now).into(), Arc::new(catalog))
        }
    };
    let decision = &inspection.decision;
    let oidc = arguments.oidc.then(|| claims(&inspection, &catalog));
    // Standard output is taken if the XML goes there.
    let mut out: Box<dyn Write> = match &arguments.out {
        Some(path) if path == "-" => Box::new(io::stderr()),
        _ => Box::new(io::stdout()),
    };
    if arguments.json {
        write!(out, "{}", crate::text::json_line(&Output { inspection: &inspection, oidc }))?;
    } else {
        report::write(decision, inspection.as_issued.as_ref(), &mut out)?;
        if let Some(claims) = &oidc {
            report::write_claims(claims, &mut out)?;
        }
    }
    let mut findings = decision.attributes.iter().flat_map(AttributeVerdict::all_findings);
    let is_invalid = !is_configured && findings.any(Finding::is_error);
    Ok(if decision.reason.is_some() || is_invalid { Exit::Rejected } else { Exit::Fine })
}

impl Arguments {
    /// Returns the configuration to judge by. The default one is used if an option needs one, or
    /// if it exists and no option asks to do without.
    fn config_path(&self) -> Option<&Path> {
        let default = Path::new(DEFAULT_CONFIG);
        let needs_one = self.out.is_some() || self.service.is_some() || self.outbound.is_some();
        let wants_none = self.profile.is_some() || !self.scopes.is_empty();
        let uses_default = needs_one || (!wants_none && default.exists());
        self.config.as_deref().or(uses_default.then_some(default))
    }
}

fn read_capture(arguments: &Arguments) -> Result<Capture, Failure> {
    let name = arguments.input.display();
    let mut bytes = Vec::new();
    let mut input = open_input(&arguments.input)?.take(MAX_INPUT_BYTES);
    input.read_to_end(&mut bytes).map_err(|error| format!("cannot read {name}: {error}"))?;
    let mut captures = Capture::all_in(&bytes).map_err(|cause| format!("{name}: {cause}"))?;
    let found = captures.len();
    let chosen = match arguments.message {
        Some(number) if number.get() > found => {
            return Err(format!("{name} holds only {}", count(found, "SAML message")).into());
        }
        Some(number) => number.get() - 1,
        None => captures.iter().rposition(Capture::is_response).unwrap_or(found.saturating_sub(1)),
    };
    if found > 1 && arguments.message.is_none() {
        tell(&format!(
            "note: this is message {} of {found} in the trace; choose another with --message",
            chosen + 1
        ));
    }
    captures.drain(chosen..).next().ok_or_else(|| format!("{name} holds no SAML message").into())
}

/// Runs the stages that `serve` runs.
fn judge(
    capture: &Capture,
    deployment: &Deployment,
    arguments: &Arguments,
    now: Timestamp,
) -> Result<Inspection, Failure> {
    match (&arguments.outbound, deployment.outbound.as_slice()) {
        (Some(name), _) => {
            let site = deployment.outbound_site(name)?;
            return outbound::judge(capture, deployment, site, arguments, now);
        }
        (None, [only]) if deployment.sites.is_empty() && arguments.service.is_none() => {
            return outbound::judge(capture, deployment, only, arguments, now);
        }
        (None, [_, _, ..]) if deployment.sites.is_empty() => {
            return Err("there are several IdPs; choose one with --outbound".into());
        }
        _ => {}
    }
    let limits = &deployment.config.limits;
    let site = match (&arguments.service, deployment.sites.as_slice()) {
        (Some(name), _) => deployment.site(name)?,
        (None, [only]) => only,
        (None, all) => match capture.parse(limits).and_then(UnverifiedMessage::new) {
            Ok(message) => addressee(all, &message)?,
            Err(refusal) => return Ok(unreadable(Decision::new(now), refusal).into()),
        },
    };
    let inbound = Inbound { explains: true, ..deployment.inbound(site) };
    let ruling = inbound.decide_with_look_ups(|| capture.parse(limits), now);
    conclude(ruling, capture, limits, arguments, |then| inbound.decide(capture.parse(limits), then))
}

/// Writes what the SP would get. If the message was refused only because of the time, it has
/// `decide_at` judge it again as of its own.
fn conclude(
    ruling: Ruling,
    capture: &Capture,
    limits: &Limits,
    arguments: &Arguments,
    decide_at: impl FnOnce(Timestamp) -> Ruling,
) -> Result<Inspection, Failure> {
    let (decision, delivered) = match ruling {
        Ruling::Sealed(sealed) => {
            let (decision, replacement) = sealed.into_parts();
            (decision, Some(replacement.xml.into_bytes()))
        }
        Ruling::Unsealed(decision) if decision.mode == Some(Mode::Observe) => {
            (decision, capture.open(limits).ok().map(|original| original.xml))
        }
        Ruling::Unsealed(decision) => (decision, None),
    };
    if let Some((path, xml)) = arguments.out.as_ref().zip(delivered) {
        // It is a login that the service would accept.
        write_with(path, Some(crate::sys::files::OWNER_ONLY), |out| out.write_all(&xml))?;
    }
    if arguments.at.is_none()
        && let Some(then) = as_issued::time(&decision, capture, limits)
    {
        let earlier = decide_at(then).into_decision();
        let as_issued = Some(AsIssued::of(&earlier));
        return Ok(Inspection { decision: decision.with_verdicts_of(earlier), as_issued });
    }
    Ok(decision.into())
}

/// Finds the service that a message says it was sent to.
fn addressee<'a>(
    sites: &'a [Arc<Site>],
    message: &UnverifiedMessage,
) -> Result<&'a Arc<Site>, Failure> {
    let url = message.claimed_destination().unwrap_or_default();
    let has_endpoint = |site: &&Arc<Site>| {
        site.endpoints.iter().any(|endpoint| is_at_endpoint(url, &endpoint.url))
    };
    sites.iter().find(has_endpoint).ok_or_else(|| {
        format!("no service has the endpoint {}; choose one with --service", Quoted(url)).into()
    })
}

/// Checks the values against a profile, and nothing else.
fn examine(
    capture: &Capture,
    profile: &Profile,
    arguments: &Arguments,
    now: Timestamp,
) -> Decision {
    let limits = Limits::default();
    let unverified = match capture.parse(&limits).and_then(UnverifiedMessage::new) {
        Ok(unverified) => unverified,
        Err(refusal) => return unreadable(Decision::new(now), refusal),
    };
    let claims = Decision::of_unverified(&unverified, now);
    let message = match unverified.read_without_verifying(&limits) {
        Ok(message) => message,
        Err(refusal) => return unreadable(claims, refusal),
    };
    let scopes = Scopes::literal(&arguments.scopes);
    let origin = Origin {
        issuer: claims.issuer.as_deref(),
        scopes: Some(&scopes).filter(|scopes| !scopes.is_empty()),
        audience: None,
        affiliations: &[],
        now,
        is_whole_entry: false,
    };
    let checked = profile.check(&message.attributes(), &origin);
    let attributes = checked.iter().map(AttributeVerdict::undecided).collect();
    Decision {
        attributes,
        profile: Some(profile.name.to_string()),
        status: message.failure().cloned(),
        ..claims
    }
}

/// Returns the OpenID Connect claims for what `enforce` releases or, with no policy, for the values
/// without errors.
fn claims(inspection: &Inspection, catalog: &Catalog) -> ClaimsByScope {
    let decision = &inspection.decision;
    let reason = inspection.as_issued.as_ref().map_or(decision.reason, |then| then.reason);
    let mut claims = ClaimsByScope::new();
    for claim in catalog.claims().iter().filter(|_| reason.is_none()) {
        let attributes = decision
            .attributes
            .iter()
            .filter(|attribute| attribute.short_name.as_ref() == Some(&claim.attribute));
        let released =
            attributes.flat_map(|attribute| &attribute.values).filter(|value| match value.action {
                Some(_) => value.passes(),
                None => !value.findings.iter().any(Finding::is_error),
            });
        claim.add_to(&mut claims, released.filter_map(|value| value.value.as_deref()));
    }
    claims
}

/// Completes the report on a message that could not be read, and that no service has judged.
fn unreadable(decision: Decision, refusal: Refusal) -> Decision {
    Decision {
        outcome: Some(Outcome::Refused),
        reason: Some(refusal.reason),
        detail: Some(refusal.detail),
        ..decision
    }
}
