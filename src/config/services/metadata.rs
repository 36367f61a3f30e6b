//! Reads the keys that say where a service's own metadata is, and which of its hosts count.

use hyper::Uri;

use super::entry::ServiceEntry;
use crate::config::sources;
use crate::http::headers::{is_loopback, normal_host};
use crate::metadata::{Location, Role, ServiceProvider};
use crate::xmlsec::Anchors;
use crate::yaml::Value;

/// Says where to find an SP's own metadata.
pub struct SpLocation<'a> {
    pub origin: SpOrigin,
    /// Chooses the SP, if the metadata has several.
    pub entity_id: Option<String>,
    /// The value at which problems with the metadata are reported.
    pub setting: Value<'a>,
}

/// The kinds of place that an SP's own metadata can come from.
pub enum SpOrigin {
    /// The SP is listed in the sources of the IdPs.
    Feeds,
    /// It is in a file of the operator's own, which is read once.
    File,
    /// It is at a URL, and the service does not say how to trust it.
    Url { url: String, is_local: bool },
    /// The service has `trust`. With no anchors, that is `trust: tls`.
    Trusted { location: Location, anchors: Option<Anchors> },
}

impl<'a> ServiceEntry<'a> {
    /// Reads the keys `metadata`, `entity_id`, `trust` and `signer`.
    pub fn sp_location(&self) -> Option<SpLocation<'a>> {
        let keys = &self.keys;
        let entity_id = keys.optional("entity_id", Value::text)?;
        if !keys.seems_to_have("metadata")
            && let Some(setting) = keys.get("entity_id")
        {
            if let Some(stray) = keys.get("trust").or(keys.get("signer")) {
                return stray
                    .reject("this goes with `metadata`", "a feed is trusted as its source says");
            }
            return Some(SpLocation { origin: SpOrigin::Feeds, entity_id, setting });
        }

        let setting = keys.require("metadata")?;
        let location = sources::location("metadata", setting)?;
        let origin = if keys.seems_to_have("trust") || keys.seems_to_have("signer") {
            let anchors = sources::anchors(keys, &location, self.now)?;
            SpOrigin::Trusted { location, anchors }
        } else if let Location::Url(url) = location {
            SpOrigin::Url { is_local: is_plain_http_on_loopback(&url), url }
        } else {
            SpOrigin::File
        };
        Some(SpLocation { origin, entity_id, setting })
    }

    /// Keeps only the endpoints on the service's `hosts`. If none for logins is left, that is
    /// reported `at` the given value.
    pub fn narrow_to_hosts(
        &self,
        mut provider: ServiceProvider,
        setting: Value<'_>,
    ) -> Option<ServiceProvider> {
        if let Some(list) = self.keys.get("hosts") {
            let hosts = list.each(|host| published_host(host, &provider))?;
            provider.endpoints.retain(|endpoint| hosts.contains(&normal_host(&endpoint.host)));
        }
        if provider.filterable_endpoints(Role::Login).next().is_none() {
            return setting.reject(
                "this SP has no AssertionConsumerService for HTTP-POST",
                "add one: no other binding can be filtered",
            );
        }
        Some(provider)
    }
}

fn is_plain_http_on_loopback(url: &str) -> bool {
    let uri = url.parse::<Uri>().ok();
    let host = uri.as_ref().and_then(Uri::host).unwrap_or_default();
    url.starts_with("http://") && is_loopback(host)
}

/// Reads a host, which must be that of one of the SP's endpoints.
fn published_host(setting: Value<'_>, provider: &ServiceProvider) -> Option<String> {
    let host = normal_host(&setting.text()?);
    let mut published: Vec<_> =
        provider.endpoints.iter().map(|endpoint| normal_host(&endpoint.host)).collect();
    published.sort();
    published.dedup();
    if published.contains(&host) {
        return Some(host);
    }
    setting.unknown("host", &host, published.iter().map(String::as_str))
}
