//! Reads the keys of one entry of `outbound`.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use jiff::Timestamp;

use super::site::OutboundSite;
use super::warnings;
use crate::config::inherited::Inherited;
use crate::config::keys::{self, Pair, Secrets, Signing};
use crate::config::services::{Position, home, unique_name};
use crate::config::shared::SharedFiles;
use crate::config::sources::{self, SourceDefaults, SourceEntry};
use crate::config::upstream;
use crate::config::values::{
    self, domain, host, is_allowed, non_empty_list, path_prefix, read_named,
};
use crate::gate::Mode;
use crate::metadata::{Directory, FeedReader, OwnIdp, Wanted};
use crate::policy::Reader;
use crate::saml::Decryption;
use crate::xmlsec::{DecryptionKey, PublicKey};
use crate::yaml::{Mapping, Step, Value};

#[rustfmt::skip]
const KEYS: &[&str] = &[
    "name", "metadata", "entity_id", "upstream", "upstream_ca", "upstream_name", "upstream_http2",
    "signing", "decryption", "service_providers", "organization", "internal_when", "profile",
    "scopes", "claim_aliases", "legacy_crypto", "aes_cbc", "mode", "policy", "mirror_file", "aliases",
    "paths", "blocked_paths", "pages",
];

/// Shibboleth IdP lets any client on loopback use these pages, one of which shows anybody's
/// attributes. Behind a proxy on the same host, every visitor is such a client.
#[rustfmt::skip]
const SHIBBOLETH_ADMIN_PAGES: [&str; 10] = [
    "resolvertest", "storage", "revocation", "lockout", "reload-service", "reload-metadata",
    "mdquery", "metrics", "dumpconfig", "unlock-keys",
];

/// One IdP before the metadata of its SPs is known. A field is `None` if its key is wrong, which has
/// been reported.
pub struct OutboundEntry<'a> {
    pub keys: Mapping<'a>,
    now: Timestamp,
    position: Position,
    name: Option<String>,
    inherited: Inherited,
    signing: Option<Arc<Signing>>,
    decryption: Option<Vec<(Pair, Arc<DecryptionKey>)>>,
}

impl<'a> OutboundEntry<'a> {
    /// Reads the entry at this `index`. Its name is added to `names`, which must not have it yet.
    pub fn read(
        entry: Value<'a>,
        index: usize,
        inherited: &Inherited,
        names: &mut HashSet<String>,
        secrets: Secrets,
        now: Timestamp,
    ) -> Option<Self> {
        let keys = entry.mapping(KEYS)?;
        let file = entry.place().file.path.clone();
        let pairs = |list| {
            non_empty_list(list, "key")?;
            list.each(|pair| keys::decryption_pair(pair, secrets, now))
        };
        Some(Self {
            now,
            inherited: inherited.clone(),
            position: Position { file, steps: vec![Step::Key("outbound"), Step::Item(index)] },
            name: keys.require("name").and_then(|value| unique_name(value, names)),
            signing: keys.require("signing").and_then(|pair| keys::signing(pair, secrets, now)),
            decryption: keys.require("decryption").and_then(pairs),
            keys,
        })
    }

    /// Returns the public halves of the entry's own keys, which must verify nothing.
    pub fn own_keys(&self) -> Vec<PublicKey> {
        let published = self.signing.iter().flat_map(|signing| signing.certificates());
        let inner = self.decryption.iter().flatten().map(|(pair, _)| &pair.certificate);
        published.chain(inner).filter_map(|certificate| certificate.public_key().ok()).collect()
    }

    /// Reads the entries of `service_providers`. One with a mistake is `None`.
    pub fn sources(&self, defaults: &SourceDefaults) -> Option<Vec<Option<SourceEntry<'a>>>> {
        let reader = FeedReader { wanted: Wanted::Sps, ..defaults.reader.clone() };
        let defaults = SourceDefaults { reader, timeout: defaults.timeout };
        sources::read(self.keys.require("service_providers")?, &defaults, self.now)
    }

    /// Reads the rest of the entry. Every key is read even if the `directory` of SPs is missing, so
    /// that one run shows all mistakes. `outbound_keys` are the own keys of all entries.
    pub fn into_site(
        self,
        directory: Option<Directory>,
        defaults: &SourceDefaults,
        outbound_keys: &[PublicKey],
        shared: &mut SharedFiles<'_>,
    ) -> Option<OutboundSite> {
        let keys = &self.keys;
        let own = self.own_idp(defaults, outbound_keys);
        let upstream = upstream::read(keys, &mut shared.tls_clients);
        let paths = keys.list("paths", path_prefix);
        let aliases = keys.list("aliases", host);
        let blocked_paths = keys.list("blocked_paths", path_prefix);
        let mirror_file = keys.optional("mirror_file", Value::path);
        let mode = keys.or("mode", Mode::Enforce, values::mode);
        let accepts_cbc = keys.or("aes_cbc", true, is_allowed);
        let reader = Reader(&defaults.reader.catalog).knowing(None, None);
        let home = home(keys, reader);
        let reader = reader.with_home(home.as_ref());
        let policy = self.inherited.policy(keys, reader, &mut shared.policies);
        let pages = self.inherited.pages(keys);

        let (pairs, decryption_keys): (Vec<_>, _) = self.decryption?.into_iter().unzip();
        let own = own?;
        let blocked_paths = [blocked_paths?, shibboleth_admin_paths(&own)].concat();
        let site = OutboundSite {
            name: self.name?,
            mode: mode?,
            position: self.position,
            own,
            directory: directory?,
            signing: self.signing?,
            decryption: Decryption {
                keys: decryption_keys,
                accepts_cbc: accepts_cbc?,
                has_own_keys: true,
            },
            inner: pairs.into_iter().next()?,
            home: home?,
            policy: policy?,
            upstream: upstream?,
            mirror_file: mirror_file?,
            paths: paths?,
            aliases: aliases?,
            pages: pages?,
            blocked_paths,
        };
        warnings::warn(&site, keys, &defaults.reader.own_keys);
        Some(site)
    }

    fn own_idp(&self, defaults: &SourceDefaults, outbound_keys: &[PublicKey]) -> Option<OwnIdp> {
        let keys = &self.keys;
        let catalog = &defaults.reader.catalog;
        let profile = keys.or("profile", None, |value| sources::profile(value, catalog));
        let legacy_crypto = keys.or("legacy_crypto", false, Value::boolean);
        let claim_aliases = keys.or("claim_aliases", false, Value::boolean);
        let scopes = keys.list("scopes", domain);
        let entity_id = keys.optional("entity_id", Value::text)?;
        // A wrong value has been reported already. Going on with another finds the other mistakes.
        let reader = FeedReader {
            profile: profile.flatten(),
            legacy_crypto: legacy_crypto.unwrap_or_default(),
            has_claim_aliases: claim_aliases.unwrap_or_default(),
            scopes: scopes.unwrap_or_default(),
            own_keys: [&defaults.reader.own_keys, outbound_keys].concat(),
            ..defaults.reader(None)
        };
        let help = "name a file with the IdP's own metadata, and with its internal certificate";
        read_named(keys.require("metadata")?, help, |path| {
            OwnIdp::read_file(path, entity_id.as_deref(), &reader, self.now)
        })
    }
}

/// Shibboleth's endpoints and its pages for administrators lie under one folder, named `profile`.
fn shibboleth_admin_paths(own: &OwnIdp) -> Vec<String> {
    let contexts =
        own.endpoints.iter().filter_map(|endpoint| endpoint.path.split_once("/profile/"));
    let contexts: BTreeSet<_> = contexts.map(|(context, _)| context).chain(["/idp"]).collect();
    let pages_in =
        |context| SHIBBOLETH_ADMIN_PAGES.map(|page| format!("{context}/profile/admin/{page}"));
    contexts.into_iter().flat_map(pages_in).collect()
}
