//! Implements `attrgate init`.

mod outbound;

use std::fmt::Display;
use std::io::{self, Write};
use std::net::SocketAddr;
use std::path::{Path, PathBuf, absolute};

use jiff::Timestamp;
use minijinja::{Value, context};

use super::exit::{Exit, Failure};
use super::starter::{self, IdpChoice, KeyType, Secrecy, Staging, policy, render};
use super::terminal::load_deployment;
use crate::metadata::{Access, Role, ServiceProvider, SpDocument};
use crate::saml::Limits;
use crate::spec::Catalog;

const CONFIG: &str = "attrgate.yaml";
/// Git keeps no empty folder, and a configuration that names a missing one does not load.
const SERVICES_README: &str =
    "Each .yaml file in this folder is one service. `attrgate service add` writes a new one.\n";

/// The arguments of `attrgate init`.
#[derive(clap::Args)]
pub struct Arguments {
    /// Where to write the configuration. No file in it is overwritten
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Stand in front of an IdP, and not in front of an SP
    #[arg(long, requires = "signing_key", conflicts_with_all = ["idp_choice", "decryption_keys"])]
    outbound: bool,
    /// With --outbound: the key that the IdP signs with today, as a file or a pkcs11: URI
    #[arg(long, value_name = "PEM", requires = "outbound")]
    signing_key: Option<PathBuf>,
    /// The SP's own metadata or, with --outbound, the federation's as a file or a URL
    #[arg(long, value_name = "FILE")]
    sp_metadata: PathBuf,
    /// The federation's or the IdP's metadata; with --outbound, a file with the IdP's
    #[arg(long, value_name = "FILE|URL")]
    idp_metadata: String,
    /// Where the SP or the IdP listens, like http://127.0.0.1:8081
    #[arg(long, value_name = "URL")]
    upstream: String,
    #[command(flatten)]
    idp_choice: IdpChoice,
    /// The certificate that signs the federation's metadata, or its CA; or `tls`. A URL needs it
    #[arg(long, value_name = "PEM")]
    trust: Option<PathBuf>,
    /// If --trust is a CA, the common name of the signer under it
    #[arg(long, value_name = "NAME", requires = "trust")]
    signer: Option<String>,
    /// The private key that the SP decrypts with; repeat it for several
    #[arg(long = "decryption-key", value_name = "PEM")]
    decryption_keys: Vec<PathBuf>,
    /// The kind of signing key to make
    #[arg(long, value_name = "TYPE", default_value = "rsa", conflicts_with = "outbound")]
    key_type: KeyType,
    /// A domain of the organisation; repeat it for several
    #[arg(long = "organization", value_name = "DOMAIN")]
    domains: Vec<String>,
    /// The SP, or with --outbound the IdP, if its metadata has several
    #[arg(long, value_name = "ENTITY_ID")]
    entity_id: Option<String>,
    /// What attrgate calls it [default: the first label of the SP's host, or `idp`]
    #[arg(long)]
    name: Option<String>,
    /// Where attrgate listens
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080")]
    listen: SocketAddr,
    /// Where on loopback the dashboard, metrics and mirror are served
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:9090")]
    admin: SocketAddr,
    /// Where the audit, the metadata cache and the mirror file go [default: DIR]
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Failure> {
    if arguments.outbound {
        return outbound::run(arguments);
    }
    let catalog = Catalog::built_in();
    let provider = provider(arguments, &catalog)?;
    let federation = arguments.federation(&arguments.idp_metadata)?;
    let name = arguments.name.clone().unwrap_or_else(|| name_of(&provider));
    let mut staging = Staging::new(&arguments.folder)?;
    let facts =
        context! { idp_metadata => federation, ..stage_files(arguments, &name, &mut staging)? };
    staging.write("policy.yaml", policy::starter(&provider.party).as_bytes(), Secrecy::Public)?;
    staging.write(
        CONFIG,
        render(include_str!("attrgate.yaml.txt"), &facts)?.as_bytes(),
        Secrecy::Public,
    )?;
    let deployment =
        load_deployment(&arguments.folder.join(CONFIG), Access::Check, Timestamp::now())?;
    arguments.idp_choice.check_against(&deployment.directory, Timestamp::now())?;
    let written = staging.keep();
    let login = provider.filterable_endpoints(Role::Login).next();
    let facts = context! {
        written,
        login => login.map(|endpoint| endpoint.path.as_str()),
        requests => provider.party.requested.len(),
        ..facts
    };
    io::stdout().write_all(render(include_str!("next-steps.txt"), &facts)?.as_bytes())?;
    Ok(Exit::Fine)
}

fn provider(arguments: &Arguments, catalog: &Catalog) -> Result<ServiceProvider, Failure> {
    let path = &arguments.sp_metadata;
    let wanted = arguments.entity_id.as_deref();
    let unusable = |cause: &dyn Display| format!("cannot use {}: {cause}", path.display()).into();
    let is_wanted = |entity_id: &str| Some(entity_id) == wanted;
    let found = SpDocument::read_file(path, is_wanted, catalog.names(), &Limits::default());
    let found = match found {
        Ok(found) => found,
        Err(cause) => return Err(unusable(&cause)),
    };
    if found.ids.len() > 1 && wanted.is_none() {
        let count = found.ids.len();
        return Err(unusable(&format!(
            "it has {count} service providers; choose one with --entity-id"
        )));
    }
    match found.provider(wanted) {
        Some(provider) => provider.map_err(|cause| unusable(&cause)),
        None => Err(unusable(&"it has no such SAML 2.0 service provider")),
    }
}

/// Makes a name for the service from the first label of its host.
fn name_of(provider: &ServiceProvider) -> String {
    let hosts = provider.endpoints.iter().map(|endpoint| endpoint.host.as_str());
    let labels = hosts.filter_map(|host| host.trim_start_matches("www.").split(['.', ':']).next());
    let is_name = |label: &&str| {
        label.starts_with(char::is_alphabetic)
            && label.chars().all(|c| c.is_alphanumeric() || c == '-')
    };
    labels.take(1).find(is_name).unwrap_or("sp").to_lowercase()
}

/// Writes keys and copies, and returns what the templates need to know.
fn stage_files(arguments: &Arguments, name: &str, staging: &mut Staging) -> Result<Value, Failure> {
    let common = arguments.stage_common_files(name, staging)?;
    starter::write_signing_key(staging, "certs/attrgate", arguments.key_type)?;
    staging.make_folder("services.d", 0o755)?;
    staging.write("services.d/README.md", SERVICES_README.as_bytes(), Secrecy::Public)?;
    let sp_metadata = staging.copy(&arguments.sp_metadata, "sp-metadata.xml", Secrecy::Public)?;
    let decryption_keys =
        starter::copy_decryption_keys(staging, &arguments.decryption_keys, "certs/decryption")?;
    Ok(context! {
        sp_metadata,
        decryption_keys,
        idps => arguments.idp_choice.idps.clone(),
        any_idp => arguments.idp_choice.any_idp,
        ..common
    })
}

impl Arguments {
    /// Returns the value for the `metadata` of the federation's source, which is at `location`.
    fn federation(&self, location: &str) -> Result<String, Failure> {
        if !location.contains("://") {
            // The file is not copied, so that whatever keeps it current goes on doing so.
            return Ok(absolute(Path::new(location))?.display().to_string());
        }
        if self.trust.is_none() {
            let message = "metadata that is fetched needs --trust: the certificate that signs it, \
                           or `tls` to rely on the server's";
            return Err(message.into());
        }
        Ok(location.to_owned())
    }

    /// Writes what both directions need, and returns what their templates have in common.
    fn stage_common_files(&self, name: &str, staging: &mut Staging) -> Result<Value, Failure> {
        staging.make_folder("certs", 0o700)?;
        let copy_trust = |path| starter::copy_trust(staging, path, "certs/federation.pem");
        let trust = self.trust.as_deref().map(copy_trust).transpose()?;
        let state = self.state.as_deref().map(absolute).transpose()?.unwrap_or_default();
        let in_state = |name: &str| state.join(name).display().to_string();
        Ok(context! {
            name,
            trust,
            signer => self.signer.clone(),
            upstream => &self.upstream,
            domains => self.domains.clone(),
            entity_id => self.entity_id.clone(),
            listen => self.listen.to_string(),
            admin => self.admin.to_string(),
            audit => in_state("audit.db"),
            cache => in_state("cache"),
            mirror => in_state(&format!("{name}-mirror.xml")),
            folder => self.folder.display().to_string(),
            config => self.folder.join(CONFIG).display().to_string(),
        })
    }
}
