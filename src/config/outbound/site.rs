//! The checked settings of one IdP that attrgate stands in front of.

use std::path::PathBuf;
use std::sync::Arc;

use crate::config::keys::{Pair, Signing};
use crate::config::pages::Pages;
use crate::config::services::Position;
use crate::gate::Mode;
use crate::http::Upstream;
use crate::http::headers::normal_host;
use crate::metadata::{Directory, OwnIdp};
use crate::policy::{Home, Policy};
use crate::saml::Decryption;

/// An entry of `outbound`: an IdP, the SPs that it serves, and its place on the network.
pub struct OutboundSite {
    pub name: String,
    pub mode: Mode,
    /// Says where its keys are written in the configuration.
    pub position: Position,
    pub own: OwnIdp,
    /// The SPs of `service_providers`.
    pub directory: Directory,
    /// The key that the federation publishes for this IdP.
    pub signing: Arc<Signing>,
    pub decryption: Decryption,
    /// The first pair under `decryption`, which the mirror tells the IdP to encrypt to.
    pub inner: Pair,
    /// Here the domains of [`Home::Organization`] are those of the SPs' hosts.
    pub home: Home,
    pub policy: Arc<Policy>,
    pub upstream: Upstream,
    pub mirror_file: Option<PathBuf>,
    pub paths: Vec<String>,
    /// The hosts that reach this IdP, besides those of its endpoints.
    pub aliases: Vec<String>,
    pub blocked_paths: Vec<String>,
    pub pages: Pages,
}

impl OutboundSite {
    pub fn entity_id(&self) -> &str {
        &self.own.idp.party.entity_id
    }

    /// Returns whether this host, with its port, is one of the IdP's.
    pub fn has_host(&self, host: &str) -> bool {
        let host = normal_host(host);
        let mut own_hosts = self.own.endpoints.iter().map(|endpoint| &endpoint.host);
        self.aliases.contains(&host) || own_hosts.any(|own| normal_host(own) == host)
    }
}
