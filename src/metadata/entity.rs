//! A metadata document, and what its entities have in common whatever their role.

use std::io::Read;
use std::path::Path;

use fluent_uri::Uri;
use jiff::Timestamp;

use super::{MD, MDATTR, MDRPI};
use crate::limits::{Limits, XmlLimits};
use crate::saml::{Instant, SAML, SAMLP};
use crate::text::Quoted;
use crate::xml::{self, Document, Element, Namespace};
use crate::xmlsec::{Certificate, DS, Signer};

/// One entity, or an aggregate of them.
pub struct Feed(Document);

/// An EntityDescriptor and the groups around it, outermost first.
pub struct Entity<'a> {
    pub descriptor: &'a Element,
    groups: Vec<&'a Element>,
}

impl Feed {
    pub fn read(path: &Path, limits: &Limits) -> Result<Self, String> {
        let most = limits.metadata_bytes;
        let mut bytes = Vec::new();
        let one_too_many = u64::try_from(most).unwrap_or(u64::MAX).saturating_add(1);
        std::fs::File::open(path)
            .and_then(|file| file.take(one_too_many).read_to_end(&mut bytes))
            .map_err(|error| error.to_string())?;
        if bytes.len() > most {
            return Err(format!("more than {most} bytes (limits.metadata_bytes)"));
        }
        Self::parse(&bytes)
    }

    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let document =
            xml::parse_saved(bytes, &XmlLimits::for_files()).map_err(|refusal| refusal.detail)?;
        if !document.root.is_any(&[(MD, "EntityDescriptor"), (MD, "EntitiesDescriptor")]) {
            return Err(format!(
                "this is not SAML metadata: its root is {}",
                Quoted(document.root.local_name())
            ));
        }
        Ok(Self(document))
    }

    pub fn verify(&self, signer: Signer<'_>) -> Result<(), String> {
        signer.verify_document(&self.0).map_err(|refusal| refusal.detail)
    }

    /// Looks only where entities belong. The Signature, for one, is not covered by itself.
    pub(super) fn entities(&self) -> Vec<Entity<'_>> {
        fn collect<'a>(
            element: &'a Element,
            groups: &mut Vec<&'a Element>,
            found: &mut Vec<Entity<'a>>,
        ) {
            if element.is(MD, "EntityDescriptor") {
                found.push(Entity { descriptor: element, groups: groups.clone() });
            } else if element.is(MD, "EntitiesDescriptor") {
                groups.push(element);
                element.elements().for_each(|child| collect(child, groups, found));
                groups.pop();
            }
        }
        let mut found = Vec::new();
        collect(&self.0.root, &mut Vec::new(), &mut found);
        found
    }
}

impl<'a> Entity<'a> {
    pub fn id(&self) -> Option<&'a str> {
        self.descriptor.required("entityID").ok().map(xml::trim)
    }

    /// The entity's role of this kind for SAML 2.0.
    pub fn role(&self, name: &'static str) -> Option<&'a Element> {
        self.descriptor.all(MD, name).find(|role| speaks_saml2(role))
    }

    fn outwards(&self) -> impl Iterator<Item = &'a Element> {
        std::iter::once(self.descriptor).chain(self.groups.iter().rev().copied())
    }

    pub fn group_names(&self) -> impl Iterator<Item = &'a str> {
        self.groups.iter().filter_map(|group| group.attribute("Name"))
    }

    /// The nearest one: the entity's own, or a group's.
    pub fn registration(&self) -> Option<&'a Element> {
        self.outwards().find_map(|element| extensions(element, MDRPI, "RegistrationInfo").next())
    }

    /// The entity's own and those of its groups.
    pub fn entity_attributes(&self) -> impl Iterator<Item = &'a Element> {
        self.outwards()
            .flat_map(|element| extensions(element, MDATTR, "EntityAttributes"))
            .flat_map(|list| list.all(SAML, "Attribute"))
    }

    /// The earliest `validUntil` of the role, the entity and its groups.
    pub fn valid_until(&self, role: &'a Element) -> Result<Option<Timestamp>, String> {
        let stated =
            self.outwards().chain([role]).filter_map(|element| element.attribute("validUntil"));
        // Metadata is often written by hand, and SAML's times are in UTC even where they omit the Z.
        let parse =
            |text: &str| Instant::parse(text).or_else(|| Instant::parse(&format!("{text}Z")));
        let times: Result<Vec<_>, _> = stated
            .map(|text| {
                parse(text)
                    .ok_or_else(|| format!("validUntil {} is not a date and time", Quoted(text)))
            })
            .collect();
        Ok(times?.iter().map(Instant::at).min())
    }
}

fn speaks_saml2(role: &Element) -> bool {
    let protocols = role.attribute("protocolSupportEnumeration").unwrap_or_default();
    protocols.split_ascii_whitespace().any(|protocol| protocol == SAMLP.uri)
}

pub fn extensions<'a>(
    element: &'a Element,
    namespace: Namespace,
    name: &'a str,
) -> impl Iterator<Item = &'a Element> {
    element.all(MD, "Extensions").flat_map(move |list| list.all(namespace, name))
}

/// The role's KeyDescriptors for `signing` or `encryption`. One without `use` serves for both.
pub fn key_descriptors<'a>(
    role: &'a Element,
    purpose: &'a str,
) -> impl Iterator<Item = &'a Element> {
    role.all(MD, "KeyDescriptor")
        .filter(move |key| key.attribute("use").is_none_or(|stated| stated == purpose))
}

/// A KeyDescriptor's certificates, less the CAs of a chain: a CA's key is not the entity's.
pub fn certificates(descriptor: &Element) -> Result<Vec<Certificate>, String> {
    let all = descriptor
        .all(DS, "KeyInfo")
        .flat_map(|info| info.all(DS, "X509Data"))
        .flat_map(|data| data.all(DS, "X509Certificate"))
        .map(|text| Certificate::from_der(&text.base64().map_err(|refusal| refusal.detail)?))
        .collect::<Result<Vec<_>, _>>()?;
    let is_leaf = |certificate: &&Certificate| !all.iter().any(|other| certificate.issued(other));
    Ok(all.iter().filter(is_leaf).cloned().collect())
}

/// Browsers are sent to these, so `javascript:` and its like must not pass.
pub fn is_web_url(url: &str) -> bool {
    Uri::parse(xml::trim(url)).is_ok_and(|uri| {
        let scheme = uri.scheme().as_str().to_ascii_lowercase();
        matches!(scheme.as_str(), "http" | "https")
            && uri.authority().is_some_and(|it| !it.host().is_empty())
    })
}

/// An endpoint's Location and, if it has one, its ResponseLocation.
pub fn locations(endpoint: &Element) -> impl Iterator<Item = &str> {
    let location = endpoint.attribute("Location").unwrap_or_default();
    std::iter::once(location).chain(endpoint.attribute("ResponseLocation")).map(xml::trim)
}
