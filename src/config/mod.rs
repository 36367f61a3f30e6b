//! From `attrgate.yaml`, and the files that it names, to types that cannot be invalid.
//!
//! Every command goes through this one loader, so what `check` accepts is what `serve` runs.

mod admin;
mod audit;
mod keys;
mod limits;
mod routes;
mod services;
mod sources;

use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::path::Path;
use std::sync::Arc;

use hyper::http::uri::Authority;
use ipnet::IpNet;
use jiff::Timestamp;

pub use admin::AdminSettings;
pub use routes::{Routes, Target};

use crate::gate::{Gate, Service};
use crate::metadata::{self, AttributeQueries, Endpoint, Idp};
use crate::problem::{Problem, Problems};
use crate::refusal::Refusal;
use crate::spec::{Catalog, CodeLists};
use crate::yaml::{File, Mapping, Value};

#[rustfmt::skip]
const KEYS: &[&str] = &[
    "listen", "trusted_proxies", "signing", "identity_providers", "services", "limits", "profiles",
    "code_lists", "admin", "audit",
];
const DEFAULT_LISTEN: SocketAddr = SocketAddr::new(std::net::IpAddr::V4(Ipv4Addr::LOCALHOST), 8080);

pub struct Config {
    pub listen: SocketAddr,
    /// The peers whose `X-Forwarded-*` headers are passed on.
    pub trusted_proxies: Vec<IpNet>,
    pub gate: Gate,
    pub sites: Vec<Arc<Site>>,
    pub routes: Routes,
    pub catalog: Catalog,
    pub audit: crate::audit::Settings,
    pub admin: Option<AdminSettings>,
}

/// A service and its place on the network.
pub struct Site {
    pub service: Service,
    pub upstream: Authority,
    pub endpoints: Vec<Endpoint>,
    pub attribute_queries: AttributeQueries,
    /// Path prefixes that the configuration gives to this service.
    paths: Vec<String>,
}

impl Config {
    /// The configuration if it has no errors, and every error and warning either way.
    pub fn load(path: &Path, now: Timestamp) -> (Option<Self>, Vec<Problem>) {
        load(path, |keys| Self::read(keys, path, now))
    }

    /// Only what it takes to read the audit.
    pub fn load_audit(path: &Path) -> (Option<(crate::audit::Settings, Catalog)>, Vec<Problem>) {
        load(path, |keys| {
            let catalog = catalog(keys);
            Some((audit::read(keys.get("audit"), folder(path), &catalog)?, catalog))
        })
    }

    fn read(keys: &Mapping<'_>, path: &Path, now: Timestamp) -> Option<Self> {
        let catalog = catalog(keys);
        let audit = audit::read(keys.get("audit"), folder(path), &catalog);
        let admin = keys.optional("admin", admin::read);
        let listen = keys.or("listen", DEFAULT_LISTEN, socket_address);
        let trusted_proxies = keys.or("trusted_proxies", Vec::new(), |list| list.each(network));
        let limits = keys.or("limits", Default::default(), limits::read).unwrap_or_default();
        let signing_key = keys.require("signing").and_then(keys::signing_key);
        let directory = (keys.require("identity_providers"))
            .and_then(|list| sources::read(list, &catalog, signing_key.as_ref(), &limits, now));
        let (sites, routes) =
            services::read(keys.require("services")?, &catalog, directory.as_ref(), &limits)?;
        Some(Self {
            listen: listen?,
            trusted_proxies: trusted_proxies?,
            gate: Gate {
                directory: directory?,
                signing_key: signing_key?,
                limits,
                explains: false,
            },
            sites,
            routes,
            catalog,
            audit: audit?,
            admin: admin?,
        })
    }

    pub fn site(&self, name: &str) -> Result<&Arc<Site>, String> {
        self.sites.iter().find(|site| site.service.name == name).ok_or_else(|| {
            let names: Vec<_> = self.sites.iter().map(|site| site.service.name.as_str()).collect();
            format!("no service is called `{name}`; there is: {}", names.join(", "))
        })
    }

    /// The services that may query IdPs around the filter: any, or just the `only` one.
    pub fn with_direct_queries(&self, only: Option<&str>) -> Vec<&str> {
        let direct =
            self.sites.iter().filter(|site| site.attribute_queries == AttributeQueries::Direct);
        direct
            .map(|site| site.service.name.as_str())
            .filter(|&name| only.is_none_or(|only| only == name))
            .collect()
    }

    /// The mirror of the unexpired IdPs that any of `sites` accepts, and those that it cannot hold.
    pub fn mirror(
        &self,
        sites: &[Arc<Site>],
        now: Timestamp,
    ) -> Result<(Option<String>, Vec<&Idp>), Refusal> {
        let accepted = |idp: &&Idp| sites.iter().any(|site| site.service.accepts(idp));
        let idps = self.gate.directory.idps().filter(|idp| !idp.has_expired(now)).filter(accepted);
        let all_direct =
            sites.iter().all(|site| site.attribute_queries == AttributeQueries::Direct);
        let queries = if all_direct { AttributeQueries::Direct } else { AttributeQueries::Blocked };
        metadata::mirror(idps, self.gate.signing_key.certificate(), queries)
    }
}

fn load<T>(path: &Path, read: impl FnOnce(&Mapping<'_>) -> Option<T>) -> (Option<T>, Vec<Problem>) {
    let problems = Problems::default();
    let file = File::read(path, None, &problems).map(File::expanding_environment);
    let loaded = file.and_then(|file| read(&file.root().mapping(KEYS)?));
    (loaded.filter(|_| !problems.has_errors()), problems.into_sorted())
}

fn folder(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

fn catalog(keys: &Mapping<'_>) -> Catalog {
    let problems = keys.whole.problems();
    let named = keys.get("profiles").and_then(Value::list).unwrap_or_default();
    let files: Vec<_> = named
        .into_iter()
        .filter_map(|at| File::read(&at.path()?, Some(at.place()), problems))
        .collect();
    let code_lists = keys
        .get("code_lists")
        .and_then(|at| read_named(at, "name the folder with SWITCH's CSV files", CodeLists::read));
    Catalog::load(&files, code_lists.unwrap_or_default(), problems).0
}

fn socket_address(value: Value<'_>) -> Option<SocketAddr> {
    let address = value.text()?.to_socket_addrs().ok().and_then(|mut all| all.next());
    address.or_else(|| {
        value.reject("not an address and port", "write it like 127.0.0.1:8080 or \"[::]:8080\"")
    })
}

fn network(value: Value<'_>) -> Option<IpNet> {
    let text = value.text()?;
    let network =
        text.parse().ok().or_else(|| text.parse::<std::net::IpAddr>().ok().map(IpNet::from));
    network.or_else(|| {
        value.reject("not an IP address or network", "write it like 127.0.0.1 or 192.0.2.0/24")
    })
}

/// Reads the file that `value` names, and reports there whatever goes wrong.
fn read_named<T>(
    value: Value<'_>,
    help: &str,
    read: impl FnOnce(&Path) -> Result<T, String>,
) -> Option<T> {
    let path = value.path()?;
    match read(&path) {
        Ok(content) => Some(content),
        Err(cause) => {
            let help =
                if path.exists() { help } else { "paths are relative to the file that names them" };
            value.reject(format!("cannot use {}: {cause}", path.display()), help)
        }
    }
}

fn domain(value: Value<'_>) -> Option<String> {
    let domain = Some(value.text()?).filter(|text| crate::spec::is_domain(text));
    domain.or_else(|| value.reject("not a domain name", "write it like example.org"))
}

/// A list that must have at least one item.
fn some_items<'a>(list: Value<'a>, what: &str) -> Option<Vec<Value<'a>>> {
    let items = Some(list.list()?).filter(|items| !items.is_empty());
    items.or_else(|| list.reject("this list is empty", format!("add at least one {what}")))
}
