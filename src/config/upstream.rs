//! Reads the keys that say where a service listens, and how to speak to it.

use std::collections::HashMap;
use std::path::PathBuf;

use hyper::Uri;
use hyper::http::uri::Authority;
use openssl::ssl::SslConnector;

use crate::http::Upstream;
use crate::xmlsec::{TlsClientError, tls_client};
use crate::yaml::{Mapping, Value};

/// A TLS client for each file under `upstream_ca`, and one for none. Making a client reads all the
/// system's authorities, which is slow.
#[derive(Default)]
pub struct TlsClients(HashMap<Option<PathBuf>, SslConnector>);

impl TlsClients {
    fn trusting(&mut self, authorities: Option<PathBuf>) -> Result<SslConnector, TlsClientError> {
        if let Some(client) = self.0.get(&authorities) {
            return Ok(client.clone());
        }
        let client = tls_client(authorities.as_deref())?;
        self.0.insert(authorities, client.clone());
        Ok(client)
    }
}

pub fn read(keys: &Mapping<'_>, clients: &mut TlsClients) -> Option<Upstream> {
    let is_http2 = keys.or("upstream_http2", false, Value::boolean);
    let name = keys.optional("upstream_name", Value::text);
    let authorities = keys.optional("upstream_ca", Value::path);
    let setting = keys.require("upstream")?;
    let (authority, has_tls) = origin(setting)?;
    if !has_tls && let Some(stray) = keys.get("upstream_ca").or(keys.get("upstream_name")) {
        return stray.reject(
            "this is for an https upstream",
            "change the scheme of `upstream`, or take this out",
        );
    }
    let name = name?.unwrap_or_else(|| authority.host().trim_matches(['[', ']']).to_owned());
    let authorities = authorities?;
    let mut tls = None;
    if has_tls {
        match clients.trusting(authorities) {
            Ok(client) => tls = Some((client, name)),
            Err(cause) => {
                let setting = keys.get("upstream_ca").unwrap_or(setting);
                return setting
                    .reject(cause.to_string(), "name the certificate of the service's CA");
            }
        }
    }
    Some(Upstream { authority, tls, is_http2: is_http2? })
}

/// Reads a URL with no path, and returns its host and port, and whether it is https.
fn origin(setting: Value<'_>) -> Option<(Authority, bool)> {
    let is_origin = |uri: &Uri| {
        matches!(uri.scheme_str(), Some("http" | "https"))
            && uri.path() == "/"
            && uri.query().is_none()
    };
    // With anything but a host and a valid port in it, the authority is longer than the two.
    let is_plain = |authority: &&Authority| match authority.port() {
        Some(port) => *authority.as_str() == format!("{}:{port}", authority.host()),
        None => authority.as_str() == authority.host(),
    };
    let uri = setting.text()?.parse().ok().filter(is_origin);
    let origin = uri.and_then(|uri| {
        Some((uri.authority().filter(is_plain)?.clone(), uri.scheme_str() == Some("https")))
    });
    origin.or_else(|| {
        setting
            .reject("not an upstream address", "write it like http://127.0.0.1:8081, with no path")
    })
}
