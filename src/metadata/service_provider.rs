//! A service provider's own metadata: who it is, and where messages come in.

use fluent_uri::Uri;

use super::entity::{Entity, certificates, default_among, is_web_url, key_descriptors, locations};
use super::error::EntityError;
use super::names::{MD, SOAP};
use super::party::Party;
use crate::saml::Binding;
use crate::spec::Names;
use crate::xml::{self, Element};
use crate::xmlsec::Certificate;

/// What attrgate needs to know about an SP that it stands in front of.
#[derive(Clone)]
pub struct ServiceProvider {
    pub party: Party,
    /// These are in every binding, since those that cannot be filtered must be closed.
    pub endpoints: Vec<Endpoint>,
    pub encryption_certificates: Vec<Certificate>,
    /// The binding of its default AssertionConsumerService, unless that is HTTP-POST.
    pub unfilterable_default: Option<String>,
}

/// Says which messages an endpoint takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Login,
    Logout,
}

/// A URL at which an SP takes SAML messages.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Endpoint {
    pub role: Role,
    /// This is `None` for a binding that attrgate cannot filter.
    pub binding: Option<Binding>,
    /// Whether IdPs call it directly, and not through a browser.
    pub is_soap: bool,
    pub url: String,
    /// This includes the port, if the URL has one.
    pub host: String,
    pub path: String,
    pub query: String,
}

/// An SP in a feed that is kept current.
pub struct ListedSp {
    pub provider: Result<ServiceProvider, EntityError>,
    /// Its EntityDescriptor, as a document of its own.
    pub xml: String,
}

impl ListedSp {
    pub(super) fn read(entity: &Entity<'_>, role: &Element, names: &Names) -> Self {
        Self {
            provider: ServiceProvider::read(entity, role, names),
            xml: xml::write(&entity.descriptor.detached()).unwrap_or_default(),
        }
    }
}

impl ServiceProvider {
    /// Returns the endpoints with this role whose binding attrgate can filter.
    pub fn filterable_endpoints(&self, role: Role) -> impl Iterator<Item = &Endpoint> {
        self.endpoints.iter().filter(move |endpoint| endpoint.is_filterable_as(role))
    }

    pub(super) fn read(
        entity: &Entity<'_>,
        role: &Element,
        names: &Names,
    ) -> Result<Self, EntityError> {
        let mut endpoints = Vec::new();
        for (name, purpose) in
            [("AssertionConsumerService", Role::Login), ("SingleLogoutService", Role::Logout)]
        {
            for element in role.all(MD, name) {
                for url in locations(element) {
                    endpoints.push(Endpoint::read(element, purpose, url)?);
                }
            }
        }
        let published =
            key_descriptors(role, "encryption").filter_map(|key| certificates(key).ok());
        let preferred = default_among(role.all(MD, "AssertionConsumerService"))
            .and_then(|endpoint| endpoint.attribute("Binding"));
        Ok(Self {
            unfilterable_default: preferred
                .filter(|&binding| binding != Binding::Post.uri())
                .map(str::to_owned),
            party: Party::read(entity, role, names),
            endpoints,
            encryption_certificates: published.flatten().collect(),
        })
    }
}

impl Endpoint {
    /// Returns whether the endpoint has this role, in a binding that attrgate can filter.
    pub fn is_filterable_as(&self, role: Role) -> bool {
        self.role == role && self.binding.is_some()
    }
    pub(super) fn read(element: &Element, role: Role, url: &str) -> Result<Self, EntityError> {
        let invalid = || EntityError::InvalidEndpoint {
            element: element.local_name().to_owned(),
            url: url.to_owned(),
        };
        let uri = Uri::parse(url).ok().filter(|_| is_web_url(url)).ok_or_else(invalid)?;
        let authority = uri.authority().ok_or_else(invalid)?;
        let filterable: &[Binding] = match role {
            Role::Login => &[Binding::Post],
            Role::Logout => &[Binding::Post, Binding::Redirect],
        };
        Ok(Self {
            role,
            binding: filterable
                .iter()
                .copied()
                .find(|binding| element.attribute("Binding") == Some(binding.uri())),
            is_soap: element.attribute("Binding") == Some(SOAP),
            url: url.to_owned(),
            host: authority.as_str().rsplit('@').next().unwrap_or_default().to_owned(),
            path: uri.path().as_str().to_owned(),
            query: uri.query().map(|query| query.as_str().to_owned()).unwrap_or_default(),
        })
    }
}
