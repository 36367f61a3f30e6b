//! A service provider's own metadata: who it is, and where messages come in.

use fluent_uri::Uri;

use super::MD;
use super::entity::{Feed, certificates, is_web_url, key_descriptors, locations};
use super::party::Party;
use crate::saml::Binding;
use crate::spec::Names;
use crate::text::Quoted;
use crate::xml::Element;
use crate::xmlsec::Certificate;

pub struct ServiceProvider {
    pub party: Party,
    /// In every binding, since those that cannot be filtered must be closed.
    pub endpoints: Vec<Endpoint>,
    pub encryption_certificates: Vec<Certificate>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Login,
    Logout,
}

#[derive(Debug, Clone)]
pub struct Endpoint {
    pub role: Role,
    /// `None` for a binding that attrgate cannot filter.
    pub binding: Option<Binding>,
    pub url: String,
    /// With the port, if the URL has one.
    pub host: String,
    pub path: String,
    pub query: String,
}

impl Feed {
    pub fn service_provider_ids(&self) -> Vec<&str> {
        let entities = self.entities();
        let providers = entities.iter().filter(|entity| entity.role("SPSSODescriptor").is_some());
        providers.filter_map(|entity| entity.id()).collect()
    }

    /// The entities that have this role for SAML 2.0.
    pub fn parties(&self, role: &'static str, names: &Names) -> Vec<Party> {
        self.entities()
            .iter()
            .filter_map(|entity| Some(Party::read(entity, entity.role(role)?, names)))
            .collect()
    }

    pub fn service_provider(
        &self,
        entity_id: &str,
        names: &Names,
    ) -> Result<ServiceProvider, String> {
        let entities = self.entities();
        let (entity, role) = (entities.iter().filter(|entity| entity.id() == Some(entity_id)))
            .find_map(|entity| Some((entity, entity.role("SPSSODescriptor")?)))
            .ok_or_else(|| format!("{} is not a SAML 2.0 service provider", Quoted(entity_id)))?;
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
        Ok(ServiceProvider {
            party: Party::read(entity, role, names),
            endpoints,
            encryption_certificates: published.flatten().collect(),
        })
    }
}

impl Endpoint {
    fn read(element: &Element, role: Role, url: &str) -> Result<Self, String> {
        let uri = Uri::parse(url).ok().filter(|_| is_web_url(url));
        let (uri, authority) =
            uri.and_then(|uri| Some((uri, uri.authority()?))).ok_or_else(|| {
                format!("the {} at {} is not an http(s) URL", element.local_name(), Quoted(url))
            })?;
        let filterable: &[Binding] = match role {
            Role::Login => &[Binding::Post],
            Role::Logout => &[Binding::Post, Binding::Redirect],
        };
        Ok(Self {
            role,
            binding: filterable
                .iter()
                .copied()
                .find(|it| element.attribute("Binding") == Some(it.uri())),
            url: url.to_owned(),
            host: authority.as_str().rsplit('@').next().unwrap_or_default().to_owned(),
            path: uri.path().as_str().to_owned(),
            query: uri.query().map(|query| query.as_str().to_owned()).unwrap_or_default(),
        })
    }
}
