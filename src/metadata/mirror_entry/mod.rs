//! What an entity contributes to a mirror, written out when its metadata is loaded.
//!
//! No element is copied. Each is built anew from a list of what may stay, for two reasons. No way
//! around attrgate survives: not a KeyAuthority, SAML 1, an unfiltered binding or any role we have
//! not heard of. And a validating peer refuses the whole mirror for one invalid part of one entity.

mod descriptions;
mod extensions;
mod keys;
mod rebuilder;
mod roles;
mod sp;

use std::io;
use std::sync::{Arc, OnceLock};

use extensions::Algorithms;
pub use rebuilder::Rebuilder;

use super::datatypes::is_uri;
use super::entity::Entity;
use super::spool::{Spool, Spooled};
use crate::metadata::names::MD;
use crate::problem::Refusal;
use crate::saml::SAML;
use crate::xml::{Canonicalization, Element, Namespace, Pieces};
use crate::xmlsec::DS;

/// A mirror must never have our signature on one of these inside an entry.
const NEVER_NESTED: &[(Namespace, &str)] =
    &[(MD, "EntityDescriptor"), (MD, "EntitiesDescriptor"), (SAML, "Assertion"), (DS, "Signature")];

/// The runs of an EntityDescriptor's content, in their order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Section {
    /// Up to where attrgate's keys go. It is empty for an affiliation, which gets none.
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

/// Why an entity cannot be in a mirror.
#[derive(Debug, Clone, Copy, thiserror::Error)]
pub enum NotMirrored {
    #[error("it has no SingleSignOnService for a browser")]
    NoSignOnService,
    #[error("it has no AssertionConsumerService in a binding that can be filtered")]
    NoConsumerService,
    #[error("its entityID is not a URI")]
    InvalidEntityId,
}

/// Each section is canonical as it stands, so a mirror is signed without being parsed again.
#[derive(Clone)]
pub struct MirrorEntry {
    text: Spooled,
    lengths: [usize; 5],
    digest: Arc<OnceLock<[u8; 32]>>,
}

impl Rebuilder {
    /// Returns the text of each [`Section`] of an IdP. The outer error is the XML writer's.
    pub fn sections(
        &self,
        entity: &Entity<'_>,
        role: &Element,
        added_scopes: &[String],
    ) -> Result<Result<[String; 5], NotMirrored>, Refusal> {
        if !entity.id().is_some_and(is_uri) {
            return Ok(Err(NotMirrored::InvalidEntityId));
        }
        let sign_on = self.sign_on_services(role);
        if sign_on.is_empty() {
            return Ok(Err(NotMirrored::NoSignOnService));
        }
        check_namespaces(entity, role)?;
        let mut out = entry_writer();
        out.elements(self.entity_extensions(entity, Algorithms::Kept))?;
        out.open(self.idp_role_start(role, added_scopes))?;
        let opening = out.take();

        out.elements(self.keys_for(role, "signing"))?;
        let own_signing_keys = out.take();

        out.elements(self.keys_for(role, "encryption"))?;
        out.elements(self.logout_services(role))?;
        out.elements(self.name_id_formats(role))?;
        out.elements(sign_on)?;
        out.elements(role.all(SAML, "Attribute").filter_map(|offered| self.attribute(offered)))?;
        out.close();
        let rest_of_role = out.take();

        let authority = entity.role("AttributeAuthorityDescriptor");
        out.elements(authority.and_then(|role| self.attribute_authority(role, added_scopes)))?;
        let attribute_authority = out.take();

        let contacts = self.contacts_section(entity, &mut out)?;
        Ok(Ok([opening, own_signing_keys, rest_of_role, attribute_authority, contacts]))
    }

    fn contacts_section(&self, entity: &Entity<'_>, out: &mut Pieces) -> Result<String, Refusal> {
        out.elements(self.organization(entity.descriptor))?;
        let people = entity.descriptor.all(MD, "ContactPerson");
        out.elements(people.filter_map(|person| self.contact(person)))?;
        Ok(out.take())
    }
}

/// Returns a writer for the content of an EntityDescriptor.
fn entry_writer() -> Pieces {
    Pieces::within(Element::new(MD, "EntityDescriptor"), 2).omitting(NEVER_NESTED)
}

/// Fails if a key or a contact declares or inherits a relative namespace name. Such XML has no
/// canonical form, so no federation can have signed it, and the entity is not used at all.
fn check_namespaces(entity: &Entity<'_>, role: &Element) -> Result<(), Refusal> {
    let method = Canonicalization::exclusive(Vec::new());
    for part in role.all(MD, "KeyDescriptor").chain(entity.descriptor.all(MD, "ContactPerson")) {
        method.element(&part.without_children(), None)?;
    }
    Ok(())
}

impl MirrorEntry {
    pub fn spool(sections: [String; 5], spool: &Arc<Spool>) -> io::Result<Self> {
        Ok(Self {
            text: spool.add(sections.concat().as_bytes())?,
            lengths: sections.each_ref().map(String::len),
            digest: Arc::default(),
        })
    }

    /// Returns a hash that changes whenever a section does. Only the first call reads the spool.
    pub fn digest(&self) -> io::Result<[u8; 32]> {
        if let Some(digest) = self.digest.get() {
            return Ok(*digest);
        }
        let mut hash = openssl::sha::Sha256::new();
        hash.update(self.lengths.map(usize::to_be_bytes).as_flattened());
        hash.update(&self.text.read()?);
        Ok(*self.digest.get_or_init(|| hash.finish()))
    }

    pub fn read(&self, mut visit: impl FnMut(Section, &[u8]) -> io::Result<()>) -> io::Result<()> {
        let text = self.text.read()?;
        let mut rest = text.as_slice();
        for (section, length) in SECTIONS.into_iter().zip(self.lengths) {
            visit(section, rest.split_off(..length).unwrap_or_default())?;
        }
        Ok(())
    }
}
