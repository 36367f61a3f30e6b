//! The `identity_providers:` section: metadata sources, in order of precedence.

use std::sync::Arc;

use jiff::Timestamp;

use super::{domain, keys, read_named, some_items};
use crate::limits::Limits;
use crate::metadata::{Added, Directory, Feed, Source};
use crate::spec::{Catalog, Profile};
use crate::text::count;
use crate::xmlsec::{Signer, SigningKey};
use crate::yaml::{Mapping, Value};

const FILES_ONLY: &str = "download the metadata, and name the file under `metadata`";

pub fn read(
    list: Value<'_>,
    catalog: &Catalog,
    signing_key: Option<&SigningKey>,
    limits: &Limits,
    now: Timestamp,
) -> Option<Directory> {
    let mut directory = Directory::default();
    let mut add = |entry: Value<'_>| {
        let keys =
            entry.mapping(&["metadata", "mdq", "trust", "profile", "legacy_crypto", "scopes"])?;
        let source = settings(&keys, catalog);
        let legacy_crypto = source.as_ref().is_none_or(|source| source.legacy_crypto);
        let (at, feed) = feed(&keys, legacy_crypto, limits)?;
        let added =
            directory.add(&feed, &source?, catalog, signing_key.map(SigningKey::private_key), now);
        report(&added, at, keys.get("scopes"));
        Some(())
    };
    let results: Vec<_> = some_items(list, "metadata source")?.into_iter().map(&mut add).collect();
    results.iter().all(Option::is_some).then_some(directory)
}

fn settings(keys: &Mapping<'_>, catalog: &Catalog) -> Option<Source> {
    let profile = keys.or("profile", None, |at| profile(at, catalog));
    let legacy_crypto = keys.or("legacy_crypto", false, Value::boolean);
    let scopes = keys.or("scopes", Vec::new(), |list| list.each(domain));
    Some(Source { profile: profile?, legacy_crypto: legacy_crypto?, scopes: scopes? })
}

fn profile(at: Value<'_>, catalog: &Catalog) -> Option<Option<Arc<Profile>>> {
    let name = at.text()?;
    match catalog.profile(&name) {
        None if name != "auto" => {
            at.unknown("profile", &name, catalog.profile_names().chain(["auto"]))
        }
        chosen => Some(chosen.cloned()),
    }
}

fn feed<'a>(keys: &Mapping<'a>, legacy_crypto: bool, limits: &Limits) -> Option<(Value<'a>, Feed)> {
    if let Some(mdq) = keys.get("mdq") {
        return mdq.reject("this version reads metadata from files only", FILES_ONLY);
    }
    let signers = keys.optional("trust", |at| match at.text()?.as_str() {
        "tls" => at.reject(
            "`trust: tls` is for metadata that is fetched",
            "for a file, name its signer's certificate or leave `trust` out",
        ),
        _ => Some((at, keys::metadata_signers(at)?)),
    });
    let at = keys.require("metadata")?;
    let feed = read_feed(at, limits)?;
    if let Some((trust, keys)) = signers? {
        let signer = Signer { keys: &keys, legacy_crypto };
        if let Err(cause) = feed.verify(signer) {
            return trust.reject(
                format!("the metadata cannot be trusted: {cause}"),
                "download it again, and check that this is the very certificate that signs it",
            );
        }
    }
    Some((at, feed))
}

pub fn read_feed(at: Value<'_>, limits: &Limits) -> Option<Feed> {
    if at.text()?.contains("://") {
        return at.reject("this version reads metadata from files only", FILES_ONLY);
    }
    read_named(at, "name a SAML 2.0 metadata file", |path| Feed::read(path, limits))
}

fn report(added: &Added, at: Value<'_>, scopes: Option<Value<'_>>) {
    if !added.remarks.is_empty() {
        at.warning(format!("{} in this metadata", count(added.remarks.len(), "flaw")))
            .help(added.remarks.join("\n"));
    } else if added.idps == 0 {
        at.error("this metadata has no identity provider")
            .help("an SP's own metadata belongs under `services`");
    }
    if added.expired > 0 {
        (at.warning(format!("the metadata of {} has expired", count(added.expired, "IdP"))))
            .help("their logins are refused; download it again");
    }
    match scopes {
        Some(scopes) if added.idps > 1 => (scopes
            .error(format!("this source has {} IdPs, and all would get these scopes", added.idps)))
        .help("put the one IdP in a file of its own, and list that first"),
        None if added.idps == 1 && added.without_scopes == 1 => (at
            .warning("this IdP publishes no scope, so each scoped value from it is an error"))
        .help("if it sends any, add `scopes: [its.domain]`"),
        _ => {}
    }
}
