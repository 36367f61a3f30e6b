//! Implements `attrgate service add`.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use minijinja::{Value, context};

use crate::cli::exit::{Exit, Failure};
use crate::cli::options::ConfigOption;
use crate::cli::starter::{self, IdpChoice, KeyType, Secrecy, Staging, render};
use crate::cli::terminal::{accept, accept_if_sound, tell};
use crate::cli::tips;
use crate::config::{self, Site, is_service_name};
use crate::metadata::{Access, Role};
use crate::policy::Reader;
use crate::problem::{Code, Problem, Problems, Severity};
use crate::proxy::Deployment;
use crate::server::Loader;

/// Stands in for the policy until the loader has found the SP's metadata.
const EMPTY_POLICY: &str = "version: 1\nrules: []\n";

/// The arguments of `attrgate service add`.
#[derive(clap::Args)]
#[command(mut_group("idp_choice", |group| group.required(true)))]
pub struct Arguments {
    /// The service's name, for its files, the log and the audit
    name: String,
    #[command(flatten)]
    config: ConfigOption,
    /// The SP's own metadata. Leave it out to take --entity-id from the federation's feed
    #[arg(long, value_name = "FILE|URL", required_unless_present = "entity_id")]
    sp_metadata: Option<String>,
    /// The SP, if its metadata has several
    #[arg(long, value_name = "ENTITY_ID")]
    entity_id: Option<String>,
    /// The certificate that signs that metadata, or its CA
    #[arg(long, value_name = "PEM", requires = "sp_metadata")]
    trust: Option<PathBuf>,
    /// If --trust is a CA, the common name of the signer under it
    #[arg(long, value_name = "NAME", requires = "trust")]
    signer: Option<String>,
    /// Where the SP listens, like http://127.0.0.1:8081
    #[arg(long, value_name = "URL")]
    upstream: String,
    #[command(flatten)]
    idp_choice: IdpChoice,
    /// The private key that the SP decrypts with; repeat it for several
    #[arg(long = "decryption-key", value_name = "PEM")]
    decryption_keys: Vec<PathBuf>,
    /// The kind of signing key to make
    #[arg(long, value_name = "TYPE", default_value = "rsa")]
    key_type: KeyType,
    /// A domain that the service belongs to; repeat it for several
    #[arg(long = "organization", value_name = "DOMAIN")]
    domains: Vec<String>,
    /// A path prefix that it serves, on a host that it shares; repeat it for several
    #[arg(long = "path", value_name = "PATH")]
    paths: Vec<String>,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Failure> {
    let name = &arguments.name;
    // A hidden file would not be loaded, and `policy test` would misread a name ending in `.test`.
    if !is_service_name(name) || name.starts_with('.') || name.ends_with(".test") {
        return Err("not a service name; use letters, digits, `-` and `_`".into());
    }
    let folder = service_folder(&arguments.config.path)?;
    let service_file = format!("{name}.yaml");
    let policy_file = format!("policies/{name}.yaml");
    if folder.join(&service_file).exists() {
        return Err(format!("{} has a service called `{name}` already", folder.display()).into());
    }
    let mut staging = Staging::new(&folder)?;
    let facts = stage_files(arguments, &policy_file, &mut staging)?;
    let service = render(include_str!("service.yaml.txt"), &facts)?;
    staging.write(&service_file, service.as_bytes(), Secrecy::Public)?;

    let now = Timestamp::now();
    let (deployment, mut problems) = Loader::new(Access::Quick, now).load(&arguments.config.path);
    problems.retain(|problem| is_relevant(problem, &folder.join(&service_file)));
    let deployment = accept(deployment, &problems)?;
    let config = &deployment.config;
    arguments.idp_choice.check_against(&deployment.directory, now)?;
    let site = deployment.site(name)?;

    let metadata = site.service.metadata();
    staging.rewrite(&policy_file, starter::policy::starter(&metadata).as_bytes())?;
    let problems = Problems::default();
    let policy = Reader(&config.catalog).policy_at(&folder.join(&policy_file), None, &problems);
    accept_if_sound(policy, problems)?;
    let cases = starter::cases::starter(&metadata);
    staging.write(&format!("policies/{name}.test.yaml"), cases.as_bytes(), Secrecy::Public)?;
    if deployment.sp_source(site).is_some() {
        // Whoever publishes the metadata must not be able to make it another SP's later.
        let hosts = BTreeSet::from_iter(site.endpoints.iter().map(|found| found.host.clone()));
        let entity_id = metadata.entity_id.as_str();
        let facts = context! { entity_id, hosts => Vec::from_iter(hosts), ..facts.clone() };
        let service = render(include_str!("service.yaml.txt"), &facts)?;
        staging.rewrite(&service_file, service.as_bytes())?;
    }
    if let Some(model) = config.signing.as_ref().and_then(|shared| shared.key_file.as_ref()) {
        staging.share_secrets_like(model)?;
    }

    warn_of_lost_hosts(&deployment, site);
    let login = site.endpoints.iter().find(|endpoint| endpoint.is_filterable_as(Role::Login));
    let facts = context! {
        written => staging.keep(),
        folder => folder.display().to_string(),
        config => arguments.config.path.display().to_string(),
        listen => config.listen.to_string(),
        login => login.map(|endpoint| endpoint.url.as_str()),
        requests => metadata.requested.len(),
        tips => Vec::from_iter(tips::for_service(site).iter().map(|tip| tip.message)),
        ..facts
    };
    io::stdout().write_all(render(include_str!("added.txt"), &facts)?.as_bytes())?;
    Ok(Exit::Fine)
}

/// Returns the first folder under `services`.
fn service_folder(config: &Path) -> Result<PathBuf, Failure> {
    let (folders, problems) = config::read_service_folders(config);
    accept(folders, &problems)?.into_iter().next().ok_or_else(|| {
        let config = config.display();
        format!("{config} names no folder of services; add `- services.d` to its `services` list")
            .into()
    })
}

/// Writes the keys and copies, and returns what the templates need to know.
fn stage_files(
    arguments: &Arguments,
    policy_file: &str,
    staging: &mut Staging,
) -> Result<Value, Failure> {
    let name = &arguments.name;
    let metadata = match &arguments.sp_metadata {
        Some(file) if !file.contains("://") => {
            Some(staging.copy(Path::new(file), &format!("{name}.xml"), Secrecy::Public)?)
        }
        url => url.clone(),
    };
    let trust = (arguments.trust.as_ref())
        .map(|path| starter::copy_trust(staging, path, &format!("{name}.trust.pem")))
        .transpose()?;
    let stem = format!("{name}.decryption");
    let decryption_keys =
        starter::copy_decryption_keys(staging, &arguments.decryption_keys, &stem)?;
    starter::write_signing_key(staging, name, arguments.key_type)?;
    staging.make_folder("policies", 0o755)?;
    staging.write(policy_file, EMPTY_POLICY.as_bytes(), Secrecy::Public)?;
    Ok(context! {
        name,
        metadata,
        trust,
        decryption_keys,
        policy => policy_file,
        signer => arguments.signer.clone(),
        entity_id => arguments.entity_id.clone(),
        upstream => &arguments.upstream,
        paths => arguments.paths.clone(),
        idps => arguments.idp_choice.idps.clone(),
        any_idp => arguments.idp_choice.any_idp,
        domains => arguments.domains.clone(),
    })
}

/// Of the warnings, those about the new service matter here, and those about hosts that it shares.
fn is_relevant(problem: &Problem, service_file: &Path) -> bool {
    match problem.code {
        _ if problem.severity == Severity::Error => true,
        Code::SharedHost => true,
        // The hosts are written once the metadata has been read.
        Code::HostsNotPinned => false,
        _ => problem.place.as_ref().is_some_and(|place| place.file.path == service_file),
    }
}

/// A lone service takes every request, and from the second one on, the Host decides.
fn warn_of_lost_hosts(deployment: &Deployment, new: &Site) {
    let mut others = deployment.sites.iter().filter(|site| site.service.name != new.service.name);
    if let (Some(first), None) = (others.next(), others.next()) {
        tell(&format!(
            "warning: `{}` was the only service, and so took the requests for every Host. It now \
             gets only the hosts in its metadata; list any others under its `aliases`.\n",
            first.service.name
        ));
    }
}
