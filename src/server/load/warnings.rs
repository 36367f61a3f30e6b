//! Warns of settings that load, but that let in more people than the operator may think, or that
//! are known to break an SP.

use std::sync::Arc;

use jiff::Timestamp;

use super::sp_metadata::SpMetadata;
use crate::config::{Secrets, ServiceEntry, Site};
use crate::gate::Mode;
use crate::metadata::{Directory, Idp, Role};
use crate::mirror::AttributeQueries;
use crate::problem::{Code, Reason};
use crate::text::{Quoted, count};
use crate::yaml::Value;

/// Mellon parses its whole metadata at each login, which takes over two seconds for 50 IdPs.
const MAX_IDPS_FOR_MELLON: usize = 20;

/// One service that has been read without errors.
pub struct Review<'a> {
    pub site: &'a Site,
    pub metadata: &'a SpMetadata,
    pub entry: &'a ServiceEntry<'a>,
    /// `None` if the sources of the IdPs could not be read.
    pub directory: Option<&'a Directory>,
    /// The IdPs that the directory can list.
    pub idps: &'a [Arc<Idp>],
    pub now: Timestamp,
}

impl Review<'_> {
    pub fn warn(&self) {
        if let Some(directory) = self.directory {
            self.warn_of_accepted_idps(directory);
        }
        self.warn_of_missing_decryption_keys();
        self.warn_of_unpinned_hosts();
        self.warn_of_ecdsa();
        self.warn_of_unfilterable_endpoints();
        self.warn_of_mirror_settings();
    }

    /// Returns the first of these keys that the service has, or else the service as a whole.
    fn setting(&self, keys: &[&str]) -> Value<'_> {
        keys.iter().find_map(|key| self.entry.keys.get(key)).unwrap_or(self.entry.keys.whole)
    }

    fn name(&self) -> &str {
        &self.site.service.name
    }

    fn warn_of_accepted_idps(&self, directory: &Directory) {
        let service = &self.site.service;
        let accepted = service.accepted(self.idps).count();
        let setting = self.setting(&["identity_providers", "name"]);
        if self.site.names_its_idps && accepted == 0 && !directory.has_mdq() {
            setting
                .warning(Code::NoIdp, "no IdP in the metadata fits, so nobody can log in")
                .help("compare with the entityID in the metadata");
        }
        if accepted > 0 {
            self.warn_of_unusable_idps(directory);
        }
        if !self.site.names_its_idps && (accepted > 1 || directory.has_mdq()) {
            let idps = if directory.has_mdq() {
                "every IdP that MDQ knows".to_owned()
            } else {
                format!("all {accepted} IdPs")
            };
            let message = format!(
                "`{}` accepts {idps}, which may be more than the SP lets in today",
                self.name()
            );
            setting.warning(Code::AnyIdp, message).help(
                "list the SP's own IdPs under `identity_providers`, or write \
                 `identity_providers: any`. At an application with a pasted certificate, each \
                 of them could log in as any user",
            );
        }
        if accepted > MAX_IDPS_FOR_MELLON && self.site.is_mellon() {
            let message = format!("Mellon takes seconds over each login with {accepted} IdPs");
            setting
                .warning(Code::MellonManyIdps, message)
                .help("narrow its mirror with `identity_providers`");
        }
    }

    /// The flaws of a whole feed are easily overlooked, so those of a service's own IdPs stand
    /// apart.
    fn warn_of_unusable_idps(&self, directory: &Directory) {
        for entity_id in self.site.service.identity_providers.issuers().unwrap_or_default() {
            let cause = match directory.find_idp(entity_id, self.now) {
                Ok(idp) if idp.is_mirrored() => continue,
                Ok(_) => format!("{} is left out of the mirror", Quoted(entity_id)),
                // An MDQ source is asked only when a login comes.
                Err(refusal) if refusal.reason == Reason::MetadataUnavailable => continue,
                Err(refusal) => refusal.detail,
            };
            self.setting(&["identity_providers"])
                .warning(Code::IdpUnusable, format!("{cause}, so its users cannot log in"))
                .help("compare with that IdP's metadata, and with the flaws of its source");
        }
    }

    fn warn_of_missing_decryption_keys(&self) {
        let published = &self.metadata.provider.encryption_certificates;
        let listed =
            self.entry.keys.get("decryption_keys").and_then(Value::list).unwrap_or_default();
        let setting = self.setting(&["decryption_keys", "metadata", "entity_id"]);
        if listed.is_empty() {
            if !published.is_empty() {
                let message = "IdPs may encrypt to this SP, and there is no key to read that with";
                setting
                    .warning(Code::DecryptionKeyMissing, message)
                    .help("list the SP's private key under `decryption_keys`");
            }
            return;
        }
        let held = &self.site.service.decryption.keys;
        let has_key = |certificate| held.iter().any(|key| key.is_for(certificate));
        let lacking = published.iter().filter(|&certificate| !has_key(certificate)).count();
        if lacking > 0 && self.entry.secrets == Secrets::Read {
            let message = format!(
                "IdPs may encrypt to {} in the SP's metadata whose key is not here",
                count(lacking, "certificate")
            );
            setting
                .warning(Code::DecryptionKeyMissing, message)
                .help("list the private key of each one under `decryption_keys`");
        }
    }

    /// A federation checks that an SP owns its hosts. An SP that publishes its own metadata does
    /// not.
    fn warn_of_unpinned_hosts(&self) {
        let source = self.metadata.source.as_ref();
        let feeds =
            self.directory.map(|directory| directory.sources.as_slice()).unwrap_or_default();
        let is_self_published = source.is_some_and(|source| {
            source.anchors().is_empty() && !feeds.iter().any(|feed| Arc::ptr_eq(feed, source))
        });
        if is_self_published && self.entry.keys.get("hosts").is_none() {
            let message = "whoever publishes this metadata can claim the host of another service";
            self.setting(&["metadata"])
                .warning(Code::HostsNotPinned, message)
                .help("list the SP's own hosts under `hosts`");
        }
    }

    fn warn_of_ecdsa(&self) {
        if self.site.signing.is_ecdsa() && !self.site.is_shibboleth() {
            let message = format!(
                "logins to `{}` are signed with ECDSA, which Mellon, SimpleSAMLphp and node-saml \
                 refuse",
                self.name()
            );
            self.setting(&["signing", "name"]).warning(Code::EcdsaSigningKey, message).help(
                "unless the SP is Shibboleth or python3-saml, \
                 give the service an RSA key under `signing`",
            );
        }
    }

    fn warn_of_unfilterable_endpoints(&self) {
        let setting = self.setting(&["metadata", "entity_id"]);
        if let Some(binding) = &self.metadata.provider.unfilterable_default {
            let message = format!(
                "this SP prefers {}, which cannot be filtered and is refused in `enforce`",
                Quoted(binding)
            );
            setting.warning(Code::BindingNotFilterable, message).help(
                "make its HTTP-POST AssertionConsumerService the default, and have it ask for that",
            );
        }
        let soap_logout =
            self.site.endpoints.iter().find(|found| found.role == Role::Logout && found.is_soap);
        if let Some(endpoint) = soap_logout {
            let message = format!(
                "this SP takes logout by SOAP at {}, which `enforce` refuses with 403",
                Quoted(&endpoint.url)
            );
            setting.warning(Code::SoapLogout, message).help(
                "a session then outlives a logout at the IdP; take the SOAP endpoint out of the \
                 SP's metadata and registration, so that IdPs log out through the browser",
            );
        }
    }

    fn warn_of_mirror_settings(&self) {
        let site = self.site;
        if site.is_changing_over {
            let message = "not yet enforcing: this SP's mirror has the IdPs' own keys, so a login \
                can go around the filter";
            self.setting(&["change_over"])
                .warning(Code::ChangeOver, message)
                .help(format!("`attrgate service status {}` says what comes next", self.name()));
        } else if site.mirror_file.is_some() && site.service.mode == Mode::Observe {
            let message = "an SP that loads this mirror refuses the IdPs' own signatures, which \
                `observe` forwards";
            self.setting(&["mirror_file"])
                .warning(Code::MirrorInObserve, message)
                .help("add `change_over: true` until the service enforces");
        }
        if site.attribute_queries == AttributeQueries::Direct {
            let message = "this SP may query IdPs directly, and what it gets that way is not \
                filtered; Mellon then also accepts logins that go around attrgate";
            self.setting(&["attribute_queries"]).warning(Code::DirectQueries, message).help(
                "keep this only for a Shibboleth SP that needs attribute queries, as for account \
                 clean-up",
            );
        }
    }
}
