//! Which service a request is for, and what its path means there.
//!
//! Services and SAML endpoints are found as the laxest web server would read the path, so that no
//! spelling of an endpoint slips past as ordinary traffic. A path is blocked if any server's
//! reading of it is.

mod backend;
mod path;
mod shibboleth;

use crate::http::headers::normal_host;
use crate::metadata::{Endpoint, Role};
pub use backend::Backend;
pub use path::RequestPath;
use path::{normal_path, prefixes};
use shibboleth::HandlerPaths;
use std::collections::HashMap;

/// Says what a request's path means at its service.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Target {
    /// It is one of the SP's SAML endpoints.
    Endpoint(Role),
    /// It must not be reached through attrgate.
    Blocked,
    Other,
}

/// Something that the operator must know about how a service shares a host.
pub enum RouteProblem {
    /// The service claims an endpoint or a path that belongs to the `rival` service.
    Conflict { host: String, path: String, rival: String },
    /// The service names no `paths` on a host that it shares, so it gets only some of the host.
    SharedHost { host: String },
}

/// A host and a path prefix, both in their normal form.
type Place = (String, String);

/// Finds the service or the IdP for a request, by its host and path.
pub struct Routes {
    services: Vec<Route>,
    /// Indexes into `services`. `None` where several services have equal claims.
    owners: HashMap<Place, Option<usize>>,
    /// No longer prefix is looked up, since that would take quadratic time on a long path.
    longest_prefix: usize,
}

struct Route {
    backend: Backend,
    /// The endpoints at which requests are filtered, each with its path in the normal form.
    endpoints: Vec<(String, Endpoint)>,
    /// Where its endpoints are reached: at their own hosts, and at each alias.
    endpoint_places: Vec<Place>,
    handler_paths: HandlerPaths,
    blocked_paths: Vec<String>,
}

impl Routes {
    /// Builds the routes, and lists their problems, each with the index of its service.
    ///
    /// A service owns its `paths` and its endpoints. It also owns each folder above an endpoint,
    /// unless another service on that host has an endpoint in that folder too.
    pub fn build(backends: Vec<Backend>) -> (Self, Vec<(usize, RouteProblem)>) {
        let services: Vec<_> = backends.into_iter().map(Route::new).collect();
        let mut problems = Vec::new();
        let mut owners = folder_owners(&services);
        for (place, index) in claims(&services, &mut problems) {
            owners.insert(place, Some(index));
        }
        for (index, route) in services.iter().enumerate() {
            if let Some(host) = contested_host(route, &owners) {
                problems.push((index, RouteProblem::SharedHost { host: host.clone() }));
            }
        }
        let longest_prefix = owners.keys().map(|(_, prefix)| prefix.len()).max().unwrap_or(0);
        (Self { services, owners, longest_prefix }, problems)
    }

    /// Returns the service that a request is for, and what its path means there.
    pub fn find(&self, host: &str, path: &str, query: &str) -> Option<(&Backend, Target)> {
        let path = RequestPath::new(path);
        let route = self.owner_of(host, &path.normal)?;
        let is_blocked = if path.is_ambiguous() {
            self.blocks_some_reading(route, host, &path, query)
        } else {
            route.handler_paths.may_reach_loopback_handler(host, &path, query)
        };
        let target = if is_blocked { Target::Blocked } else { route.target(&path, query) };
        Some((&route.backend, target))
    }

    fn owner_of(&self, host: &str, normal_path: &str) -> Option<&Route> {
        if let [lone] = self.services.as_slice() {
            return Some(lone);
        }
        let host = normal_host(host);
        let owner = prefixes(normal_path)
            .filter(|prefix| prefix.len() <= self.longest_prefix)
            .find_map(|prefix| self.owners.get(&(host.clone(), prefix.to_owned())))?;
        self.services.get((*owner)?)
    }

    /// An ambiguous path may lead the web server to any service on the host, whichever `owner` is.
    fn blocks_some_reading(
        &self,
        owner: &Route,
        host: &str,
        path: &RequestPath<'_>,
        query: &str,
    ) -> bool {
        let shared_host = normal_host(host);
        let neighbours =
            self.services.iter().filter(|route| route.hosts().any(|own| *own == shared_host));
        neighbours.chain([owner]).any(|route| {
            route.handler_paths.may_reach_loopback_handler(host, path, query)
// The answer of an IdP would come back as that of a service, and so unfiltered.
|| (route.backend.is_idp() && !owner.backend.is_idp())
                || route.blocked_paths.iter().any(|blocked| path.can_be_shortened_to(blocked))
        })
    }
}

impl Route {
    fn new(backend: Backend) -> Self {
        let mut endpoints: Vec<_> = backend
            .endpoints()
            .iter()
            .map(|endpoint| (normal_path(&endpoint.path), endpoint.clone()))
            .collect();
        let mut endpoint_places = Vec::new();
        for (path, endpoint) in &endpoints {
            let hosts = std::iter::once(&endpoint.host).chain(backend.aliases());
            endpoint_places.extend(hosts.map(|host| (normal_host(host), path.clone())));
        }
        // In front of an IdP it is the answers that are filtered, whatever their paths.
        if backend.is_idp() {
            endpoints.clear();
        }
        Self {
            handler_paths: HandlerPaths::new(endpoints.iter().map(|(path, _)| path.as_str())),
            blocked_paths: backend.blocked_paths().iter().map(|path| normal_path(path)).collect(),
            backend,
            endpoint_places,
            endpoints,
        }
    }

    fn hosts(&self) -> impl Iterator<Item = &String> {
        self.endpoint_places.iter().map(|(host, _)| host)
    }

    /// A SAML endpoint stays open even under one of the `blocked_paths`.
    fn target(&self, path: &RequestPath<'_>, query: &str) -> Target {
        let is_reached = |role: &Role| {
            self.endpoints.iter().any(|(own_path, endpoint)| {
                endpoint.role == *role
                    && *own_path == path.normal
                    && has_parameters_of(endpoint, query)
            })
        };
        if let Some(role) = [Role::Login, Role::Logout].into_iter().find(is_reached) {
            Target::Endpoint(role)
        } else if self.blocked_paths.iter().any(|blocked| path.is_under(blocked)) {
            Target::Blocked
        } else {
            Target::Other
        }
    }
}

/// Gives each folder above an endpoint to that endpoint's service, unless two services meet there.
fn folder_owners(services: &[Route]) -> HashMap<Place, Option<usize>> {
    let mut owners = HashMap::new();
    for (index, route) in services.iter().enumerate() {
        for (host, path) in &route.endpoint_places {
            for folder in prefixes(path) {
                let owner = owners.entry((host.clone(), folder.to_owned())).or_insert(Some(index));
                owner.take_if(|owner| *owner != index);
            }
        }
    }
    owners
}

/// Gives each service its endpoints and `paths`, and reports those that another has already.
fn claims(services: &[Route], problems: &mut Vec<(usize, RouteProblem)>) -> HashMap<Place, usize> {
    let mut claims = HashMap::new();
    for (index, route) in services.iter().enumerate() {
        for (host, endpoint_path) in &route.endpoint_places {
            let paths = route.backend.paths().iter().map(|path| normal_path(path));
            for path in paths.chain([endpoint_path.clone()]) {
                let first = *claims.entry((host.clone(), path.clone())).or_insert(index);
                let Some(rival) = services.get(first).filter(|_| first != index) else { continue };
                let rival = rival.backend.name().to_owned();
                problems.push((index, RouteProblem::Conflict { host: host.clone(), path, rival }));
            }
        }
    }
    claims
}

/// Returns a host whose root no service owns, unless this service says which `paths` it serves.
fn contested_host<'a>(
    route: &'a Route,
    owners: &HashMap<Place, Option<usize>>,
) -> Option<&'a String> {
    if !route.backend.paths().is_empty() {
        return None;
    }
    route.hosts().find(|&host| owners.get(&(host.clone(), String::new())) == Some(&None))
}

/// An endpoint like `/index.php?acs` shares its path with the application.
fn has_parameters_of(endpoint: &Endpoint, query: &str) -> bool {
    let given = || form_urlencoded::parse(query.as_bytes());
    form_urlencoded::parse(endpoint.query.as_bytes()).all(|own| given().any(|pair| pair == own))
}
