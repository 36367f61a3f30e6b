//! The `services:` section.

use std::collections::HashSet;
use std::sync::Arc;

use hyper::Uri;
use hyper::http::uri::Authority;

use super::routes::{Routes, normal_host};
use super::{Site, domain, keys, some_items, sources};
use crate::gate::{Mode, Service};
use crate::limits::Limits;
use crate::metadata::{AttributeQueries, Directory, Party, Role, ServiceProvider};
use crate::policy::{Condition, Home, Reader, Stage};
use crate::saml::RelyingParty;
use crate::spec::{Catalog, Names};
use crate::yaml::{Mapping, Value};

#[rustfmt::skip]
const KEYS: &[&str] = &[
    "name", "metadata", "entity_id", "hosts", "paths", "upstream", "decryption_keys", "organization",
    "internal_when", "identity_providers", "unsolicited", "attribute_queries", "mode", "policy",
];

/// `directory` is `None` if the sources could not be read.
pub fn read(
    list: Value<'_>,
    catalog: &Catalog,
    directory: Option<&Directory>,
    limits: &Limits,
) -> Option<(Vec<Arc<Site>>, Routes)> {
    let entries = some_items(list, "service")?;
    let mut names = HashSet::new();
    let mut sites = Vec::new();
    for &entry in &entries {
        let Some(keys) = entry.mapping(KEYS) else { continue };
        let name = keys.require("name").and_then(|at| unique_name(at, &mut names));
        sites.extend(
            site(name, &keys, Reader(catalog), directory, limits)
                .map(|site| (entry, Arc::new(site))),
        );
    }
    let routes = Routes::build(&sites);
    (sites.len() == entries.len())
        .then(|| (sites.into_iter().map(|(_, site)| site).collect(), routes))
}

fn unique_name(at: Value<'_>, names: &mut HashSet<String>) -> Option<String> {
    let name = at.text()?;
    if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c)) {
        at.error("not a service name").help("use letters, digits, `-`, `_` and `.`");
    } else if !names.insert(name.clone()) {
        at.error(format!("two services are called `{name}`")).help("give each its own name");
    }
    Some(name)
}

fn site(
    name: Option<String>,
    keys: &Mapping<'_>,
    reader: Reader<'_>,
    directory: Option<&Directory>,
    limits: &Limits,
) -> Option<Site> {
    let provider = provider(keys, reader.0.names(), limits);
    let published = provider.as_ref().map(|provider| provider.encryption_certificates.as_slice());
    let decryption_keys = keys.or("decryption_keys", Vec::new(), |list| {
        list.each(|at| keys::decryption_key(at, published))
    });
    let upstream = keys.require("upstream").and_then(upstream);
    let paths = keys.or("paths", Vec::new(), |list| list.each(path_prefix));
    let mode = keys.or("mode", Mode::Enforce, |at| {
        at.choice(&[("enforce", Mode::Enforce), ("observe", Mode::Observe)])
    });
    let accepts_unsolicited =
        keys.or("unsolicited", true, |at| at.choice(&[("allow", true), ("refuse", false)]));
    let attribute_queries =
        keys.or("attribute_queries", AttributeQueries::Blocked, attribute_queries);
    let identity_providers = keys.or("identity_providers", Condition::ALWAYS, |at| {
        idp_choice(at, reader, directory.zip(provider.as_ref().map(|it| &it.party)))
    });
    let home = home(keys, reader);
    let policy = keys
        .require("policy")
        .and_then(|at| reader.policy_at(&at.path()?, Some(at.place()), at.problems()));

    let provider = provider?;
    let urls = |role| {
        let filterable =
            provider.endpoints.iter().filter(|it| it.role == role && it.binding.is_some());
        filterable.map(|endpoint| endpoint.url.clone()).collect()
    };
    let party = RelyingParty {
        login_urls: urls(Role::Login),
        logout_urls: urls(Role::Logout),
        entity_id: provider.party.entity_id.clone(),
        accepts_unsolicited: accepts_unsolicited?,
        decryption_keys: decryption_keys?,
    };
    Some(Site {
        service: Service {
            name: name?,
            mode: mode?,
            party,
            metadata: provider.party,
            identity_providers: identity_providers?,
            home: home?,
            policy: policy?,
        },
        upstream: upstream?,
        endpoints: provider.endpoints,
        attribute_queries: attribute_queries?,
        paths: paths?,
    })
}

fn provider(keys: &Mapping<'_>, names: &Names, limits: &Limits) -> Option<ServiceProvider> {
    let at = keys.require("metadata")?;
    let feed = sources::read_feed(at, limits)?;
    let entity_id = match (keys.get("entity_id"), feed.service_provider_ids().as_slice()) {
        (_, []) => {
            return at.reject(
                "this metadata has no SAML 2.0 service provider",
                "name the SP's own metadata here",
            );
        }
        (None, [only]) => (*only).to_owned(),
        (None, all) => {
            return at.reject(
                format!("this metadata has {} service providers", all.len()),
                "choose one with `entity_id`",
            );
        }
        (Some(chosen), all) => match chosen.text()? {
            id if all.contains(&id.as_str()) => id,
            id => return chosen.unknown("service provider", &id, all.iter().copied()),
        },
    };
    let mut provider = (feed.service_provider(&entity_id, names))
        .map_or_else(|cause| at.reject(cause, "correct the SP's metadata"), Some)?;
    if let Some(list) = keys.get("hosts") {
        let hosts = list.each(|host| published_host(host, &provider))?;
        provider.endpoints.retain(|endpoint| hosts.contains(&normal_host(&endpoint.host)));
    }
    if !provider.endpoints.iter().any(|it| it.role == Role::Login && it.binding.is_some()) {
        return at.reject(
            "this SP has no AssertionConsumerService for HTTP-POST",
            "add one: no other binding can be filtered",
        );
    }
    Some(provider)
}

fn published_host(at: Value<'_>, provider: &ServiceProvider) -> Option<String> {
    let host = normal_host(&at.text()?);
    let mut published: Vec<_> =
        provider.endpoints.iter().map(|endpoint| normal_host(&endpoint.host)).collect();
    published.sort();
    published.dedup();
    if published.contains(&host) {
        return Some(host);
    }
    at.unknown("host", &host, published.iter().map(String::as_str))
}

fn upstream(at: Value<'_>) -> Option<Authority> {
    let uri = at.text()?.parse::<Uri>().ok();
    if uri.as_ref().and_then(Uri::scheme_str) == Some("https") {
        return at.reject(
            "this version reaches an upstream by plain HTTP only",
            "let the SP listen for http:// on loopback",
        );
    }
    let is_origin =
        |uri: &Uri| uri.scheme_str() == Some("http") && uri.path() == "/" && uri.query().is_none();
    // With anything but a host and a valid port in it, the authority is longer than the two.
    let is_plain = |authority: &Authority| match authority.port() {
        Some(port) => *authority.as_str() == format!("{}:{port}", authority.host()),
        None => authority.as_str() == authority.host(),
    };
    let authority = uri.filter(is_origin).and_then(|uri| uri.authority().cloned()).filter(is_plain);
    authority.or_else(|| {
        at.reject("not an upstream address", "write it like http://127.0.0.1:8081, with no path")
    })
}

fn path_prefix(at: Value<'_>) -> Option<String> {
    let path = Some(at.text()?).filter(|path| path.starts_with('/'));
    path.or_else(|| at.reject("not a path", "start it with `/`"))
}

fn attribute_queries(at: Value<'_>) -> Option<AttributeQueries> {
    let choice =
        at.choice(&[("blocked", AttributeQueries::Blocked), ("direct", AttributeQueries::Direct)])?;
    if choice == AttributeQueries::Direct {
        (at.warning("this SP may query IdPs directly, and what it gets that way is not filtered"))
            .help("keep this only if the SP needs attribute queries, as for account clean-up");
    }
    Some(choice)
}

fn idp_choice(
    at: Value<'_>,
    reader: Reader<'_>,
    known: Option<(&Directory, &Party)>,
) -> Option<Condition> {
    let condition = reader.idp_choice(at)?;
    if known.is_some_and(|(directory, service)| {
        !directory.idps().any(|idp| condition.admits(&idp.party, service))
    }) {
        at.warning("no IdP in the metadata fits, so nobody can log in")
            .help("compare with the entityID in the metadata");
    }
    Some(condition)
}

fn home(keys: &Mapping<'_>, reader: Reader<'_>) -> Option<Home> {
    let domains = keys.or("organization", Vec::new(), |list| list.each(domain));
    match keys.get("internal_when") {
        Some(condition) => reader.condition(condition, Stage::PlacingLogin).map(Home::When),
        None => domains.map(Home::Organization),
    }
}
