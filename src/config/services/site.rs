//! The checked settings of one service.

use std::path::PathBuf;
use std::sync::Arc;

use super::files::Position;
use crate::config::keys::Signing;
use crate::config::pages::Pages;
use crate::gate::Service;
use crate::http::Upstream;
use crate::metadata::Endpoint;
use crate::mirror::AttributeQueries;

/// A service, and its place on the network.
pub struct Site {
    pub service: Service,
    /// Says where its keys are written in the configuration.
    pub position: Position,
    /// This is its own `signing` section, or else the top-level one.
    pub signing: Arc<Signing>,
    /// Whether the configuration says which IdPs it accepts, if only with `any`.
    pub names_its_idps: bool,
    pub upstream: Upstream,
    pub endpoints: Vec<Endpoint>,
    pub attribute_queries: AttributeQueries,
    /// Whether its mirror has the IdPs' own keys too.
    pub is_changing_over: bool,
    pub mirror_file: Option<PathBuf>,
    /// The path prefixes that the configuration gives to this service.
    pub paths: Vec<String>,
    /// The hosts that reach this service, besides those of its endpoints.
    pub aliases: Vec<String>,
    pub blocked_paths: Vec<String>,
    pub pages: Pages,
}

impl Site {
    /// Returns whether the endpoints have the paths that Shibboleth SP uses by default.
    pub fn is_shibboleth(&self) -> bool {
        self.endpoints.iter().all(|endpoint| endpoint.path.contains("/Shibboleth.sso/"))
    }

    /// Returns whether an endpoint has the path that mod_auth_mellon uses.
    pub fn is_mellon(&self) -> bool {
        self.endpoints.iter().any(|endpoint| endpoint.path.ends_with("/postResponse"))
    }
}
