//! What metadata says about an IdP or an SP, as far as a policy can ask.

use std::collections::HashMap;
use std::path::Path;

use fluent_uri::Uri;

use super::document::read_entities;
use super::entity::{Entity, default_among, extensions, is_web_url, locations};
use super::error::Error;
use super::names::{MD, MDUI, SHIBMD};
use super::scope::PublishedScope;
use crate::saml::{Limits, SAML};
use crate::spec::{AttributeId, Names, Scopes};
use crate::xml::Element;

/// An entity in one of its roles.
#[derive(Debug, Clone, Default)]
pub struct Party {
    pub entity_id: String,
    pub scopes: Scopes,
    pub registrar: Option<String>,
    pub groups: Vec<String>,
    /// These are its own entity attributes and those of its groups.
    pub attributes: Vec<EntityAttribute>,
    pub name_id_formats: Vec<String>,
    pub requested: Vec<Requested>,
    /// The hosts of an SP's AssertionConsumerService endpoints, each once and in lower case.
    pub login_hosts: Vec<String>,
    pub help: Help,
    /// The affiliations that an SP is known to be a member of.
    pub affiliations: Vec<String>,
}

/// A fact that a federation states about an entity, such as its categories.
#[derive(Debug, Clone, serde::Serialize)]
pub struct EntityAttribute {
    pub name: String,
    pub format: Option<String>,
    pub values: Vec<String>,
}

/// An attribute that an SP asks for in its metadata.
#[derive(Debug, Clone)]
pub struct Requested {
    /// This is the Name as the metadata has it.
    pub name: String,
    pub attribute: AttributeId,
    pub is_required: bool,
    /// This is empty if any value will do.
    pub values: Vec<String>,
}

/// Where the party's users can turn.
#[derive(Debug, Clone, Default, serde::Serialize)]
pub struct Help {
    pub name: Option<String>,
    pub mail: Option<String>,
    pub url: Option<String>,
    /// The address of those who run the software, and so can mend a fault.
    #[serde(skip)]
    pub technical_mail: Option<String>,
}

impl Party {
    /// Leaves the scopes to the caller, which has somewhere to report a broken one.
    pub(super) fn read(entity: &Entity<'_>, role: &Element, names: &Names) -> Self {
        let attributes = entity.entity_attributes().map(|attribute| EntityAttribute {
            name: attribute.attribute("Name").unwrap_or_default().to_owned(),
            format: attribute.attribute("NameFormat").map(str::to_owned),
            values: values(attribute),
        });
        // An AuthnRequest may choose another, but attrgate does not read those.
        let requests = default_among(role.all(MD, "AttributeConsumingService"))
            .into_iter()
            .flat_map(|service| service.all(MD, "RequestedAttribute"));
        let requested = requests.map(|request| Requested {
            attribute: names.identify(request.attribute("Name").unwrap_or_default()),
            name: request.attribute("Name").unwrap_or_default().to_owned(),
            is_required: request.flag("isRequired") == Some(true),
            values: values(request),
        });
        Self {
            entity_id: entity.id().unwrap_or_default().to_owned(),
            scopes: Scopes::default(),
            registrar: entity
                .registration()
                .and_then(|registration| registration.attribute("registrationAuthority"))
                .map(str::to_owned),
            groups: entity.group_names().map(str::to_owned).collect(),
            attributes: attributes.collect(),
            name_id_formats: role
                .all(MD, "NameIDFormat")
                .filter_map(|format| format.token().ok())
                .collect(),
            requested: requested.collect(),
            login_hosts: login_hosts(role),
            help: help(entity.descriptor, role),
            affiliations: Vec::new(),
        }
    }

    /// Returns whether every host to which the SP's logins can go is in the organisation.
    pub fn is_inside(&self, domains: &[String]) -> bool {
        let mut hosts = self.login_hosts.iter();
        hosts.len() > 0 && hosts.all(|host| is_in_organization(host, domains))
    }
}

/// Returns whether a host is one of the domains, or lies under one.
pub fn is_in_organization(host: &str, domains: &[String]) -> bool {
    domains.iter().any(|domain| {
        let rest = host.strip_suffix(&domain.to_ascii_lowercase());
        rest.is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
    })
}

/// Returns the host of a URL in lower case. It is empty if the URL has none, or cannot be read.
pub(super) fn host_of(url: &str) -> String {
    let resource = crate::xml::trim(url).split(['?', '#']).next().unwrap_or_default();
    let authority = Uri::parse(resource).ok().and_then(|uri| uri.authority());
    let host = authority.map(|authority| authority.host()).unwrap_or_default();
    host.trim_end_matches('.').to_ascii_lowercase()
}

fn login_hosts(role: &Element) -> Vec<String> {
    let urls = role.all(MD, "AssertionConsumerService").flat_map(locations);
    let mut hosts: Vec<_> = urls.map(host_of).collect();
    hosts.sort_unstable();
    hosts.dedup();
    hosts
}

/// The IdPs and the SPs that some documents list, whether or not they have keys and endpoints.
#[derive(Default)]
pub struct Parties {
    pub idps: Vec<Party>,
    pub sps: Vec<Party>,
    /// The literal scopes of each IdP, by its entity ID.
    pub domains: HashMap<String, Vec<String>>,
}

impl Parties {
    /// Adds the entities of a file that needs no signature.
    pub fn add_file(&mut self, path: &Path, names: &Names) -> Result<(), Error> {
        let file = std::fs::File::open(path)?;
        read_entities(file, &Limits::default(), None, |entity| {
            let in_role = |name| entity.role(name).map(|role| Party::read(entity, role, names));
            self.idps.extend(in_role("IDPSSODescriptor"));
            if let Some((id, role)) = entity.id().zip(entity.role("IDPSSODescriptor")) {
                self.domains.entry(id.to_owned()).or_insert_with(|| literal_scopes(entity, role));
            }
            self.sps.extend(in_role("SPSSODescriptor"));
            Ok(())
        })?;
        Ok(())
    }
}

fn literal_scopes(entity: &Entity<'_>, role: &Element) -> Vec<String> {
    let holders = [entity.descriptor, role].into_iter();
    let scopes = holders.flat_map(|holder| extensions(holder, SHIBMD, "Scope"));
    let literal = scopes.filter_map(PublishedScope::read).filter(|scope| !scope.is_pattern);
    literal.map(|scope| scope.text).collect()
}

fn values(attribute: &Element) -> Vec<String> {
    attribute.all(SAML, "AttributeValue").filter_map(|value| value.token().ok()).collect()
}

fn help(descriptor: &Element, role: &Element) -> Help {
    let displayed = extensions(role, MDUI, "UIInfo").flat_map(|info| info.all(MDUI, "DisplayName"));
    let organizations = descriptor.all(MD, "Organization");
    let organization = organizations.flat_map(|entry| entry.all(MD, "OrganizationDisplayName"));
    let address = |kind| {
        let people =
            [role, descriptor].into_iter().flat_map(|holder| holder.all(MD, "ContactPerson"));
        let fitting = people.filter(|person| person.attribute("contactType") == Some(kind));
        let mut addresses = fitting.flat_map(|person| person.all(MD, "EmailAddress"));
        addresses.find_map(|address| address.token().ok())
    };
    let first_address = |kinds: [&'static str; 3]| {
        let mail = kinds.into_iter().find_map(&address)?;
        Some(mail.trim_start_matches("mailto:").to_owned())
    };
    Help {
        name: displayed.chain(organization).find_map(|name| name.token().ok()),
        mail: first_address(["support", "technical", "administrative"]),
        url: role.attribute("errorURL").filter(|url| is_web_url(url)).map(str::to_owned),
        technical_mail: first_address(["technical", "support", "administrative"]),
    }
}
