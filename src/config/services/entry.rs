//! Reads the keys of each service.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use jiff::Timestamp;

use super::files::{Files, Position};
use super::site::Site;
use crate::config::inherited::Inherited;
use crate::config::keys::{self, Secrets, Signing};
use crate::config::shared::SharedFiles;
use crate::config::upstream;
use crate::config::values::{self, domain, host, is_allowed, path_prefix};
use crate::gate::{Mode, Service};

use crate::http::Upstream;
use crate::metadata::{Role, ServiceProvider};
use crate::mirror::AttributeQueries;
use crate::policy::{Condition, Home, KnownIdps, Reader, ServiceReader, Stage};
use crate::problem::Code;
use crate::saml::{Decryption, RelyingParty};
use crate::spec::Catalog;
use crate::yaml::{Mapping, Value};

#[rustfmt::skip]
const KEYS: &[&str] = &[
    "name", "metadata", "entity_id", "hosts", "paths", "upstream", "decryption_keys", "organization",
    "internal_when", "identity_providers", "unsolicited", "attribute_queries", "mode", "policy",
    "upstream_ca", "upstream_name", "upstream_http2", "blocked_paths", "change_over", "mirror_file",
    "aes_cbc", "signing", "trust", "signer", "aliases", "pages", "reencrypt",
];

/// The services, as far as they can be read before any metadata is.
pub struct Services<'a> {
    pub entries: Vec<ServiceEntry<'a>>,
    /// Whether every service that the configuration lists has an entry.
    pub is_complete: bool,
}

/// One service before its metadata is known. A field is `None` if its key is wrong, which has been
/// reported.
pub struct ServiceEntry<'a> {
    pub keys: Mapping<'a>,
    pub secrets: Secrets,
    pub(super) now: Timestamp,
    position: Position,
    name: Option<String>,
    signing: Option<Arc<Signing>>,
    inherited: Inherited,
}

impl<'a> Services<'a> {
    /// `top_level_key` is for the services that have no `signing` section of their own.
    /// Their names are added to `names`, which must not have them yet.
    pub fn read(
        files: &'a Files<'a>,
        top_level_key: Option<&Arc<Signing>>,
        inherited: &Inherited,
        names: &mut HashSet<String>,
        secrets: Secrets,
        now: Timestamp,
    ) -> Self {
        let mut read = Self { entries: Vec::new(), is_complete: files.is_complete };

        for (value, position) in files.services() {
            let Some(keys) = service_keys(value) else {
                read.is_complete = false;
                continue;
            };
            let name = keys.require("name").and_then(|value| unique_name(value, names));
            let signing = match keys.get("signing") {
                Some(section) => keys::signing(section, secrets, now),
                None => top_level_key.cloned(),
            };
            let inherited = inherited.clone();
            read.entries.push(ServiceEntry {
                keys,
                secrets,
                now,
                position,
                name,
                signing,
                inherited,
            });
        }
        read
    }

    /// Returns the signing keys that the services name themselves.
    pub fn signing_keys(&self) -> impl Iterator<Item = &Arc<Signing>> {
        let with_own_key = self.entries.iter().filter(|entry| entry.keys.get("signing").is_some());
        with_own_key.filter_map(|entry| entry.signing.as_ref())
    }

    /// Returns the entity IDs that the services name, whose metadata may be in any source.
    pub fn entity_ids(&self) -> Arc<HashSet<String>> {
        let stated = self.entries.iter().filter_map(|entry| entry.keys.get("entity_id"));
        Arc::new(stated.filter_map(Value::text).collect())
    }
}

impl ServiceEntry<'_> {
    /// Reads the rest of the service, and checks it against the SP's metadata and the known IdPs.
    /// Every key is read even if that metadata is missing, so that one run shows all mistakes.
    pub fn site(
        &self,
        provider: Option<&ServiceProvider>,
        idps: Option<&KnownIdps>,
        catalog: &Catalog,
        shared: &mut SharedFiles<'_>,
    ) -> Option<Site> {
        let keys = &self.keys;
        let reader = Reader(catalog).knowing(idps, provider.map(|provider| &provider.party));
        let published = provider.map(|provider| provider.encryption_certificates.as_slice());
        let decryption_keys = keys.or("decryption_keys", Vec::new(), |list| match self.secrets {
            Secrets::Read => list.each(|value| keys::decryption_key(value, published, self.now)),
            Secrets::Skip => Some(Vec::new()),
        });
        let upstream = upstream::read(keys, &mut shared.tls_clients);
        let reencrypts = keys.or("reencrypt", true, |value| reencrypts(value, upstream.as_ref()));
        let paths = keys.list("paths", path_prefix);
        let aliases = keys.list("aliases", host);
        let blocked_paths = keys.list("blocked_paths", path_prefix);
        let is_changing_over = keys.or("change_over", false, Value::boolean);
        let mirror_file = keys.optional("mirror_file", Value::path);
        let mode = keys.or("mode", Mode::Enforce, values::mode);
        let accepts_unsolicited = keys.or("unsolicited", true, is_allowed);
        let accepts_cbc = keys.or("aes_cbc", true, is_allowed);
        let attribute_queries = keys.or("attribute_queries", AttributeQueries::Blocked, |value| {
            value.choice(&[
                ("blocked", AttributeQueries::Blocked),
                ("direct", AttributeQueries::Direct),
            ])
        });
        let identity_providers =
            keys.or("identity_providers", Condition::ALWAYS, |value| idp_choice(value, reader));
        let home = home(keys, reader);
        let reader = reader.with_home(home.as_ref()).accepting(identity_providers.as_ref());
        let policy = self.inherited.policy(keys, reader, &mut shared.policies);
        let pages = self.inherited.pages(keys);

        let provider = provider?;
        let signing = self.signing.clone()?;
        let urls = |role| {
            provider.filterable_endpoints(role).map(|endpoint| endpoint.url.clone()).collect()
        };
        let party = RelyingParty {
            login_urls: urls(Role::Login),
            logout_urls: urls(Role::Logout),
            entity_id: provider.party.entity_id.clone(),
            accepts_unsolicited: accepts_unsolicited?,
        };
        let decryption =
            Decryption { keys: decryption_keys?, accepts_cbc: accepts_cbc?, has_own_keys: false };
        Some(Site {
            service: Service {
                name: self.name.clone()?,
                mode: mode?,
                party,
                decryption,
                reencrypts: reencrypts?,
                signing_key: signing.key.clone(),
                metadata: Mutex::new(Arc::new(provider.party.clone())),
                identity_providers: identity_providers?,
                home: home?,
                policy: policy?,
            },
            position: self.position.clone(),
            signing,
            names_its_idps: keys.seems_to_have("identity_providers"),
            upstream: upstream?,
            endpoints: provider.endpoints.clone(),
            attribute_queries: attribute_queries?,
            paths: paths?,
            aliases: aliases?,
            blocked_paths: blocked_paths?,
            is_changing_over: is_changing_over?,
            mirror_file: mirror_file?,
            pages: pages?,
        })
    }
}

/// A policy among the services gets one clear error, and not one for each of its keys.
fn service_keys(value: Value<'_>) -> Option<Mapping<'_>> {
    let entries = value.entries()?;
    if entries.iter().any(|(key, ..)| matches!(*key, "version" | "cases")) {
        return value.reject(
            "this is a policy or its cases, and not a service",
            "each .yaml file in a folder of services is one service; move this into a subfolder",
        );
    }
    value.mapping(KEYS)
}

/// Returns whether the text can be a service's name, which goes into file names, URLs and metrics.
pub fn is_service_name(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c))
}

/// Reads the name of a service or of an entry of `outbound`. They share one set of `names`.
pub fn unique_name(setting: Value<'_>, names: &mut HashSet<String>) -> Option<String> {
    let name = setting.text()?;
    if !is_service_name(&name) {
        setting
            .error(Code::InvalidValue, "not a service name")
            .help("use letters, digits, `-`, `_` and `.`");
    } else if !names.insert(name.clone()) {
        setting
            .error(Code::DuplicateName, format!("two services are called `{name}`"))
            .help("give each its own name");
    }
    Some(name)
}

/// What an IdP has encrypted must not cross a network in clear.
fn reencrypts(setting: Value<'_>, upstream: Option<&Upstream>) -> Option<bool> {
    let reencrypts = setting.boolean()?;
    if !reencrypts && upstream.is_some_and(|upstream| !upstream.is_confidential()) {
        return setting.reject(
            "decrypted logins would cross the network in clear",
            "this needs an `upstream` on loopback, or one with https",
        );
    }
    Some(reencrypts)
}

fn idp_choice(setting: Value<'_>, reader: ServiceReader<'_>) -> Option<Condition> {
    if setting.is_single_value() && setting.text()? == "any" {
        return Some(Condition::ALWAYS);
    }
    reader.idp_choice(setting)
}

/// Reads the keys that say which logins are internal.
pub fn home(keys: &Mapping<'_>, reader: ServiceReader<'_>) -> Option<Home> {
    let domains = keys.list("organization", domain);
    match keys.get("internal_when") {
        Some(condition) => reader.condition(condition, Stage::PlacingLogin).map(Home::When),
        None => domains.map(Home::Organization),
    }
}
