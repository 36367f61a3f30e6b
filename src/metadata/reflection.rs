//! What an IdP contributes to a mirror, written out when its metadata is loaded.
//!
//! It is built up from a list of what may stay, so no other way to trust an IdP survives: not a
//! KeyAuthority, SAML 1, artifacts, SOAP or any role we have not heard of.

use std::io;
use std::sync::Arc;

use super::entity::{Entity, extensions, is_web_url, key_descriptors, locations};
use super::spool::{Spool, Spooled};
use super::{ALG, MD, MDATTR, MDUI, SHIBMD};
use crate::refusal::Refusal;
use crate::saml::{Binding, SAML, SAMLP};
use crate::xml::{Element, Namespace, Pieces};
use crate::xmlsec::DS;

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

/// An IdP could hide these in its own extensions, and we would sign them.
const NEVER_NESTED: &[(Namespace, &str)] =
    &[(MD, "EntityDescriptor"), (MD, "EntitiesDescriptor"), (SAML, "Assertion"), (DS, "Signature")];
const CONTACT_TYPES: [&str; 5] = ["technical", "support", "administrative", "billing", "other"];

/// The runs of an EntityDescriptor's content, in their order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Section {
    /// Up to where the signing keys go.
    Opening,
    OwnSigningKeys,
    RestOfRole,
    AttributeAuthority,
    Contacts,
}

const SECTIONS: [Section; 5] = [
    Section::Opening,
    Section::OwnSigningKeys,
    Section::RestOfRole,
    Section::AttributeAuthority,
    Section::Contacts,
];

/// Each section is canonical as it stands, so a mirror is signed without being parsed again.
pub struct Reflection {
    text: Spooled,
    lengths: [usize; 5],
}

impl Reflection {
    /// `None` without a SingleSignOnService that a browser can use; the schema demands one.
    pub fn sections(
        entity: &Entity<'_>,
        role: &Element,
        added_scopes: &[String],
    ) -> Result<Option<[String; 5]>, Refusal> {
        let filterable = [Binding::Redirect.uri(), Binding::Post.uri()];
        // A request may go to the IdP by SimpleSign; the answer still comes to the SP's POST endpoint.
        let sign_on = endpoints(
            role,
            "SingleSignOnService",
            &[filterable.as_slice(), &[SIMPLE_SIGN]].concat(),
        );
        if sign_on.is_empty() {
            return Ok(None);
        }
        let mut out =
            Pieces::within(Element::new(MD, "EntityDescriptor"), 2).omitting(NEVER_NESTED);
        let attributes =
            wrap(MDATTR, "EntityAttributes", entity.entity_attributes().cloned().collect());
        out.elements(kept_extensions(
            entity.descriptor,
            entity.registration().cloned().into_iter().chain(attributes),
        ))?;
        out.open(
            role_start("IDPSSODescriptor", role, added_scopes)
                .with_optional("WantAuthnRequestsSigned", role.attribute("WantAuthnRequestsSigned"))
                .with_optional(
                    "errorURL",
                    role.attribute("errorURL").filter(|url| is_web_url(url)),
                ),
        )?;
        let opening = out.take();

        let keys = |purpose| {
            key_descriptors(role, purpose).map(move |key| key.clone().with("use", purpose))
        };
        out.elements(keys("signing"))?;
        let own_signing_keys = out.take();

        out.elements(keys("encryption").chain(endpoints(
            role,
            "SingleLogoutService",
            &filterable,
        )))?;
        out.elements(
            name_id_formats(role).chain(sign_on).chain(role.all(SAML, "Attribute").cloned()),
        )?;
        out.close();
        let rest_of_role = out.take();

        out.elements(
            entity
                .role("AttributeAuthorityDescriptor")
                .and_then(|role| authority(role, added_scopes)),
        )?;
        let attribute_authority = out.take();

        out.elements(
            organization(entity.descriptor)
                .into_iter()
                .chain(entity.descriptor.all(MD, "ContactPerson").filter_map(contact)),
        )?;
        Ok(Some([opening, own_signing_keys, rest_of_role, attribute_authority, out.take()]))
    }

    pub fn spool(sections: [String; 5], spool: &Arc<Spool>) -> io::Result<Self> {
        Ok(Self {
            text: spool.add(sections.concat().as_bytes())?,
            lengths: sections.each_ref().map(String::len),
        })
    }

    pub fn read(&self, mut visit: impl FnMut(Section, &[u8]) -> io::Result<()>) -> io::Result<()> {
        let text = self.text.read()?;
        let mut rest = text.as_slice();
        SECTIONS.into_iter().zip(self.lengths).try_for_each(|(section, length)| {
            visit(section, rest.split_off(..length).unwrap_or_default())
        })
    }
}

/// Often written by hand and out of order, for which a validating SP would refuse the whole mirror.
fn organization(descriptor: &Element) -> Option<Element> {
    let organization = descriptor.all(MD, "Organization").next()?;
    let parts = ["OrganizationName", "OrganizationDisplayName", "OrganizationURL"]
        .map(|name| organization.all(MD, name).cloned().collect::<Vec<_>>());
    wrap(MD, "Organization", parts.concat()).filter(|_| !parts.iter().any(Vec::is_empty))
}

/// The same goes for a contact.
fn contact(person: &Element) -> Option<Element> {
    let parts = [
        ("Company", 1),
        ("GivenName", 1),
        ("SurName", 1),
        ("EmailAddress", 8),
        ("TelephoneNumber", 8),
    ];
    let parts = parts.into_iter().flat_map(|(name, most)| {
        person
            .all(MD, name)
            .filter_map(move |it| Some(Element::new(MD, name).with_text(it.token().ok()?)))
            .take(most)
    });
    CONTACT_TYPES
        .contains(&person.attribute("contactType")?)
        .then(|| person.without_children().with_children(parts))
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
