//! What the texts of a policy can be known to name: standard URIs, and the configuration's parties.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, OnceLock};

use super::words::{Words, is_bare_host};
use crate::metadata::{CATEGORY, CATEGORY_SUPPORT, Directory, Idp, Party};
use crate::policy::expression::Part;
use crate::policy::load::mentions::Kind;
use crate::spec::Catalog;

type WordsByKind = HashMap<Kind, Words>;

/// Each line has a common beginning, and the endings that follow it.
#[rustfmt::skip]
const STANDARD_URIS: &[(Kind, &str, &[&str])] = &[
    (Kind::AuthnContext, "https://refeds.org/profile/", &["mfa", "sfa"]),
    (Kind::AuthnContext, "urn:oasis:names:tc:SAML:2.0:ac:classes:", &[
        "AuthenticatedTelephony", "InternetProtocol", "InternetProtocolPassword", "Kerberos",
        "MobileOneFactorContract", "MobileOneFactorUnregistered", "MobileTwoFactorContract",
        "MobileTwoFactorUnregistered", "NomadTelephony", "Password", "PasswordProtectedTransport",
        "PersonalizedTelephony", "PersonalTelephony", "PGP", "PreviousSession",
        "SecureRemotePassword", "Smartcard", "SmartcardPKI", "SoftwarePKI", "SPKI", "Telephony",
        "TimeSyncToken", "TLSClient", "unspecified", "X509", "XMLDSig",
    ]),
    (Kind::Category, "http://refeds.org/category/", &[
        "research-and-scholarship", "hide-from-discovery",
    ]),
    (Kind::Category, "https://refeds.org/category/", &[
        "anonymous", "pseudonymous", "personalized", "code-of-conduct/v2",
    ]),
    (Kind::Category, "http://www.geant.net/uri/dataprotection-code-of-conduct/", &["v1"]),
    (Kind::Category, "https://myacademicid.org/entity-categories/", &["esi"]),
    (Kind::EntityAttributeName, "", &[CATEGORY, CATEGORY_SUPPORT]),
    (Kind::EntityAttributeName, "urn:oasis:names:tc:SAML:", &[
        "attribute:assurance-certification", "profiles:subject-id:req",
    ]),
    (Kind::EntityAttributeValue, "https://refeds.org/", &["sirtfi", "sirtfi2"]),
    (Kind::NameFormat, "urn:oasis:names:tc:SAML:2.0:attrname-format:", &[
        "basic", "unspecified", "uri",
    ]),
    (Kind::NameIdFormat, "urn:oasis:names:tc:SAML:1.1:nameid-format:", &[
        "emailAddress", "unspecified", "WindowsDomainQualifiedName", "X509SubjectName",
    ]),
    (Kind::NameIdFormat, "urn:oasis:names:tc:SAML:2.0:nameid-format:", &[
        "encrypted", "entity", "kerberos", "persistent", "transient",
    ]),
    (Kind::Registrar, "", &["http://rr.aai.switch.ch/", "http://www.csc.fi/haka"]),
    (Kind::Value(Part::Whole), "urn:mace:dir:entitlement:", &["common-lib-terms"]),
];

static STANDARD: LazyLock<WordsByKind> = LazyLock::new(|| {
    by_kind(STANDARD_URIS.iter().flat_map(|&(kind, beginning, endings)| {
        endings.iter().map(move |ending| (kind, format!("{beginning}{ending}")))
    }))
});

/// The IdPs of a configuration. Make it once for all services, since it builds an index.
pub struct KnownIdps {
    idps: Vec<Arc<Idp>>,
    with_scope_patterns: Vec<Arc<Idp>>,
    /// An MDQ source has further IdPs, which cannot be listed.
    is_complete: bool,
    words: OnceLock<WordsByKind>,
}

impl KnownIdps {
    pub fn of(directory: &Directory) -> Self {
        let idps = directory.idps(&[]);
        let with_scope_patterns =
            idps.iter().filter(|idp| idp.party.scopes.has_patterns()).cloned().collect();
        Self {
            idps,
            with_scope_patterns,
            is_complete: !directory.has_mdq(),
            words: OnceLock::new(),
        }
    }

    /// Returns the usable IdPs that can be listed, expired ones included.
    pub fn listed(&self) -> &[Arc<Idp>] {
        &self.idps
    }

    /// Returns whether it is certain that no IdP has this domain as a literal scope.
    pub(in crate::policy) fn lacks_scope(&self, domain: &str) -> bool {
        self.all(|idp| !idp.scopes.has_literal(domain))
    }

    /// Returns whether it is certain that the test holds for every IdP.
    pub(in crate::policy) fn all(&self, test: impl Fn(&Party) -> bool) -> bool {
        self.is_complete && self.idps.iter().all(|idp| test(&idp.party))
    }

    fn words(&self) -> &WordsByKind {
        self.words.get_or_init(|| {
            by_kind(self.idps.iter().flat_map(|idp| texts_of(&idp.party, Kind::Issuer)))
        })
    }
}

/// Everything that is known while one policy is read.
pub struct Known<'a> {
    idps: Option<&'a KnownIdps>,
    services: WordsByKind,
    catalog: &'a Catalog,
    attribute_names: OnceLock<Words>,
}

impl<'a> Known<'a> {
    pub fn new(
        catalog: &'a Catalog,
        idps: Option<&'a KnownIdps>,
        services: impl IntoIterator<Item = &'a Party>,
    ) -> Self {
        let texts = services.into_iter().flat_map(|party| texts_of(party, Kind::Service));
        Self { idps, services: by_kind(texts), catalog, attribute_names: OnceLock::new() }
    }

    fn words(&self, kind: Kind) -> Vec<&Words> {
        let kinds = match kind {
            Kind::AttributeName | Kind::SentAs => {
                let spellings = || self.catalog.names().spellings().collect();
                return vec![self.attribute_names.get_or_init(spellings)];
            }
            Kind::EntityAttributeValue => vec![kind, Kind::Category],
            _ => vec![kind],
        };
        let sources =
            [&self.services, &STANDARD].into_iter().chain(self.idps.map(KnownIdps::words));
        sources.flat_map(|source| kinds.iter().filter_map(|kind| source.get(kind))).collect()
    }

    /// Returns whether the text is known as it stands.
    ///
    /// A SAML Name is left out, because it can be known and still be another attribute's.
    pub fn contains(&self, kind: Kind, text: &str) -> bool {
        kind != Kind::SentAs && self.words(kind).iter().any(|words| words.contains(text))
    }

    /// Returns what the text is probably meant to be, unless it is known as it stands.
    pub fn nearest(&self, kind: Kind, text: &str) -> Option<&str> {
        let sets = self.words(kind);
        if sets.iter().any(|words| words.contains(text)) {
            return None;
        }
        let by_host = match kind {
            Kind::Issuer => is_bare_host(text) || self.idps.is_some_and(|idps| idps.is_complete),
            // One host often has several services, and one policy may serve them all.
            Kind::Service => is_bare_host(text),
            _ => false,
        };
        let likely = (sets.iter().find_map(|words| words.alike(text)))
            .or_else(|| sets.iter().find_map(|words| words.mistyped(text)))
            .or_else(|| {
                sets.iter().filter(|_| by_host).find_map(|words| words.only_one_on_host_of(text))
            })
            .or_else(|| standard_uri_ending_like(kind, text))?;
        let is_covered = kind == Kind::Value(Part::Scope)
            && !likely.eq_ignore_ascii_case(text)
            && self.has_pattern_for(text);
        (!is_covered).then_some(likely)
    }

    fn has_pattern_for(&self, scope: &str) -> bool {
        let mut idps = self.idps.iter().flat_map(|idps| &idps.with_scope_patterns);
        idps.any(|idp| idp.party.scopes.allows(scope))
    }
}

/// Finds the URI for a short form like `mfa`, or for an OASIS name under the wrong SAML version.
fn standard_uri_ending_like(kind: Kind, text: &str) -> Option<&'static str> {
    fn ending(uri: &str) -> &str {
        uri.rsplit([':', '/']).next().unwrap_or_default()
    }
    let is_always_uri =
        matches!(kind, Kind::AuthnContext | Kind::Category | Kind::NameFormat | Kind::NameIdFormat);
    let is_candidate = !text.contains(':') || text.starts_with("urn:oasis:names:tc:SAML:");
    let uris = STANDARD.get(&kind).filter(|_| is_always_uri && is_candidate)?;
    uris.iter().find(|uri| ending(uri).eq_ignore_ascii_case(ending(text)))
}

/// Returns all that a condition can ask about a party. `role` is the kind of its entity ID.
fn texts_of(party: &Party, role: Kind) -> Vec<(Kind, &str)> {
    let mut texts = vec![(role, party.entity_id.as_str())];
    texts.extend(party.scopes.literals().map(|scope| (Kind::Value(Part::Scope), scope)));
    texts.extend(party.registrar.iter().map(|name| (Kind::Registrar, name.as_str())));
    texts.extend(party.groups.iter().map(|name| (Kind::Group, name.as_str())));
    texts.extend(party.name_id_formats.iter().map(|name| (Kind::NameIdFormat, name.as_str())));
    for attribute in &party.attributes {
        let is_category = [CATEGORY, CATEGORY_SUPPORT].contains(&attribute.name.as_str());
        let kind = if is_category { Kind::Category } else { Kind::EntityAttributeValue };
        texts.push((Kind::EntityAttributeName, &attribute.name));
        texts.extend(attribute.format.iter().map(|format| (Kind::NameFormat, format.as_str())));
        texts.extend(attribute.values.iter().map(|value| (kind, value.as_str())));
    }
    texts
}

fn by_kind<T: Into<String>>(texts: impl Iterator<Item = (Kind, T)>) -> WordsByKind {
    let mut lists: HashMap<Kind, Vec<T>> = HashMap::new();
    for (kind, text) in texts {
        lists.entry(kind).or_default().push(text);
    }
    lists.into_iter().map(|(kind, list)| (kind, list.into_iter().collect())).collect()
}
