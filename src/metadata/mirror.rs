//! The IdPs' metadata with attrgate's certificate as their only signing key.
//!
//! The mirror is built up from a list of what may stay, so no other way to trust an IdP survives:
//! not its signing keys, a KeyAuthority, SAML 1, artifacts, SOAP or any role we have not heard of.

use super::entity::{Entity, extensions, is_web_url, key_descriptors, locations};
use super::idp::Idp;
use super::{ALG, MD, MDATTR, MDUI, SHIBMD};
use crate::refusal::Refusal;
use crate::saml::{Binding, SAML, SAMLP};
use crate::xml::{self, Element, Namespace};
use crate::xmlsec::{Certificate, key_info};

const SIMPLE_SIGN: &str = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST-SimpleSign";
const SOAP: &str = "urn:oasis:names:tc:SAML:2.0:bindings:SOAP";
const SAML1_HANDLE: &str = "urn:mace:shibboleth:1.0:nameIdentifier";

const KEPT_EXTENSIONS: &[(Namespace, &str)] = &[
    (SHIBMD, "Scope"),
    (MDUI, "UIInfo"),
    (MDUI, "DiscoHints"),
    (ALG, "DigestMethod"),
    (ALG, "SigningMethod"),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AttributeQueries {
    Blocked,
    /// The SP may ask the IdP's attribute authority itself, and what it gets is not filtered.
    Direct,
}

/// What an IdP contributes to a mirror, taken from its metadata at load time.
pub(super) struct Reflection {
    extensions: Option<Element>,
    /// `None` without a SingleSignOnService that a browser can use; the schema demands one.
    role: Option<Role>,
    authority: Option<Element>,
    contacts: Vec<Element>,
}

struct Role {
    /// The IDPSSODescriptor up to where the signing key goes.
    opening: Element,
    rest: Vec<Element>,
}

impl Reflection {
    pub fn of(entity: &Entity<'_>, role: &Element, added_scopes: &[String]) -> Self {
        let attributes: Vec<_> = entity.entity_attributes().cloned().collect();
        let inherited = entity.registration().cloned().into_iter().chain(wrap(
            MDATTR,
            "EntityAttributes",
            attributes,
        ));
        let people = entity.descriptor.all(MD, "ContactPerson").cloned();
        Self {
            extensions: kept_extensions(entity.descriptor, inherited),
            role: sign_on_role(role, added_scopes),
            authority: entity
                .role("AttributeAuthorityDescriptor")
                .and_then(|role| authority(role, added_scopes)),
            contacts: organization(entity.descriptor).into_iter().chain(people).collect(),
        }
    }
}

/// Returns the document, and the IdPs that it could not hold.
pub fn mirror<'a>(
    idps: impl IntoIterator<Item = &'a Idp>,
    certificate: &Certificate,
    queries: AttributeQueries,
) -> Result<(Option<String>, Vec<&'a Idp>), Refusal> {
    let (mut entities, mut left_out) = (Vec::new(), Vec::new());
    for idp in idps {
        match entity(idp, certificate, queries) {
            Some(entity) => entities.push(entity),
            None => left_out.push(idp),
        }
    }
    let root = wrap(MD, "EntitiesDescriptor", entities).map(|root| root.indented(0));
    let body = root.as_ref().map(xml::write).transpose()?;
    Ok((body.map(|body| format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{body}\n")), left_out))
}

fn entity(idp: &Idp, certificate: &Certificate, queries: AttributeQueries) -> Option<Element> {
    let reflection = &idp.reflection;
    let role = reflection.role.as_ref()?;
    let our_key =
        Element::new(MD, "KeyDescriptor").with("use", "signing").with_child(key_info(certificate));
    let authority = reflection.authority.as_ref().filter(|_| queries == AttributeQueries::Direct);
    Some(
        Element::new(MD, "EntityDescriptor")
            .with("entityID", &idp.party.entity_id)
            .with_optional("validUntil", idp.valid_until.map(|end| end.to_string()))
            .with_children(reflection.extensions.clone())
            .with_child(role.opening.clone().with_child(our_key).with_children(role.rest.clone()))
            .with_children(authority.cloned())
            .with_children(reflection.contacts.clone()),
    )
}

/// Often written by hand and out of order, for which a validating SP would refuse the whole mirror.
fn organization(descriptor: &Element) -> Option<Element> {
    let organization = descriptor.all(MD, "Organization").next()?;
    let parts = ["OrganizationName", "OrganizationDisplayName", "OrganizationURL"]
        .map(|name| organization.all(MD, name).cloned().collect::<Vec<_>>());
    wrap(MD, "Organization", parts.concat()).filter(|_| !parts.iter().any(Vec::is_empty))
}

fn sign_on_role(role: &Element, added_scopes: &[String]) -> Option<Role> {
    let filterable = [Binding::Redirect.uri(), Binding::Post.uri()];
    // A request may go to the IdP by SimpleSign; the answer still comes to the SP's POST endpoint.
    let sign_on =
        endpoints(role, "SingleSignOnService", &[filterable.as_slice(), &[SIMPLE_SIGN]].concat());
    if sign_on.is_empty() {
        return None;
    }
    let opening = role_start("IDPSSODescriptor", role, added_scopes)
        .with_optional("WantAuthnRequestsSigned", role.attribute("WantAuthnRequestsSigned"))
        .with_optional("errorURL", role.attribute("errorURL").filter(|url| is_web_url(url)));
    let encryption_keys =
        key_descriptors(role, "encryption").map(|key| key.clone().with("use", "encryption"));
    let rest = encryption_keys
        .chain(endpoints(role, "SingleLogoutService", &filterable))
        .chain(name_id_formats(role))
        .chain(sign_on)
        .chain(role.all(SAML, "Attribute").cloned());
    Some(Role { opening, rest: rest.collect() })
}

/// Keeps the IdP's own keys, which an SP accepts from this role for queries but not for logins.
fn authority(role: &Element, added_scopes: &[String]) -> Option<Element> {
    let services = endpoints(role, "AttributeService", &[SOAP]);
    (!services.is_empty()).then(|| {
        role_start("AttributeAuthorityDescriptor", role, added_scopes)
            .with_children(role.all(MD, "KeyDescriptor").cloned())
            .with_children(services)
            .with_children(name_id_formats(role))
    })
}

fn role_start(name: &'static str, role: &Element, added_scopes: &[String]) -> Element {
    let scope = |domain| Element::new(SHIBMD, "Scope").with("regexp", "false").with_text(domain);
    Element::new(MD, name)
        .with("protocolSupportEnumeration", SAMLP.uri)
        .with_children(kept_extensions(role, added_scopes.iter().map(scope)))
}

fn kept_extensions(element: &Element, added: impl Iterator<Item = Element>) -> Option<Element> {
    let kept =
        KEPT_EXTENSIONS.iter().flat_map(|&(namespace, name)| extensions(element, namespace, name));
    wrap(MD, "Extensions", added.chain(kept.cloned()).collect())
}

fn endpoints(role: &Element, name: &'static str, bindings: &[&str]) -> Vec<Element> {
    let kept = |endpoint: &Element| {
        let binding = endpoint.attribute("Binding").filter(|binding| bindings.contains(binding))?;
        locations(endpoint).all(is_web_url).then(|| {
            Element::new(MD, name)
                .with("Binding", binding)
                .with_optional("Location", endpoint.attribute("Location"))
                .with_optional("ResponseLocation", endpoint.attribute("ResponseLocation"))
        })
    };
    role.all(MD, name).filter_map(kept).collect()
}

fn name_id_formats(role: &Element) -> impl Iterator<Item = Element> {
    let is_saml2 = |format: &&Element| format.token().is_ok_and(|format| format != SAML1_HANDLE);
    role.all(MD, "NameIDFormat").filter(is_saml2).cloned()
}

/// `None` for no children: the schema allows none of these lists to be empty.
fn wrap(namespace: Namespace, name: &'static str, children: Vec<Element>) -> Option<Element> {
    (!children.is_empty()).then(|| Element::new(namespace, name).with_children(children))
}
