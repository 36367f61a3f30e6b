//! The few headers that a proxy must not pass on as they are.

use std::net::IpAddr;

use hyper::header::{self, HeaderMap, HeaderName, HeaderValue};
use hyper::{Request, Version};
use ipnet::IpNet;

use super::peer::Peer;

/// `Transfer-Encoding` is not here, since hyper frames each hop's body by it.
static HOP_BY_HOP: [HeaderName; 7] = [
    header::CONNECTION,
    HeaderName::from_static("keep-alive"),
    header::PROXY_AUTHENTICATE,
    header::PROXY_AUTHORIZATION,
    HeaderName::from_static("proxy-connection"),
    header::TE,
    header::UPGRADE,
];
const X_FORWARDED_PROTO: HeaderName = HeaderName::from_static("x-forwarded-proto");
const X_FORWARDED_FOR: HeaderName = HeaderName::from_static("x-forwarded-for");

/// Returns the host to route by, and makes it the one that the service will see. It is empty if the
/// request names no host, and `None` if it names several or one that is not text.
pub fn settle_host<B>(request: &mut Request<B>) -> Option<String> {
    if let Some(authority) = request.uri().authority() {
        let host = HeaderValue::from_str(authority.as_str()).ok()?;
        request.headers_mut().insert(header::HOST, host);
    }
    let mut hosts = request.headers().get_all(header::HOST).iter();
    match (hosts.next(), hosts.next()) {
        (None, _) => Some(String::new()),
        (Some(host), None) => host.to_str().ok().map(str::to_owned),
        _ => None,
    }
}

/// Gets a request's headers ready for the service. It strips first and adds afterwards, so that a
/// client cannot have attrgate's own headers removed.
pub fn prepare_request<B>(request: &mut Request<B>, from: &Peer, trusted_proxies: &[IpNet]) {
    let is_http2 = request.version() == Version::HTTP_2;
    let headers = request.headers_mut();
    if is_http2 {
        // HTTP/2 may split cookies over several headers, and HTTP/1.1 may not (RFC 9113 §8.2.3).
        join(headers, header::COOKIE, b"; ");
    }
    strip_hop_by_hop(headers);
    // hyper answers this itself when the body is first read.
    headers.remove(header::EXPECT);
    if !trusted_proxies.iter().any(|network| network.contains(&from.address)) {
        let claims: Vec<_> =
            headers.keys().filter(|name| is_forwarding_claim(name)).cloned().collect();
        for name in claims {
            headers.remove(name);
        }
    }
    if headers.append(X_FORWARDED_FOR, from.header_value.clone()) {
        join(headers, X_FORWARDED_FOR, b", ");
    }
    if from.has_tls {
        headers.entry(X_FORWARDED_PROTO).or_insert(HeaderValue::from_static("https"));
    }
}

fn join(headers: &mut HeaderMap, name: HeaderName, separator: &[u8]) {
    let parts = Vec::from_iter(headers.get_all(&name).iter().map(HeaderValue::as_bytes));
    if parts.len() > 1
        && let Ok(joined) = HeaderValue::try_from(parts.join(separator))
    {
        headers.insert(name, joined);
    }
}

/// Returns whether a header says who the client is. `_` counts as `-`, because CGI makes one
/// variable of `X-Real-IP` and `X_Real_IP`.
fn is_forwarding_claim(name: &HeaderName) -> bool {
    let name = || name.as_str().bytes().map(|byte| if byte == b'_' { b'-' } else { byte });
    name().take(12).eq(*b"x-forwarded-") || name().eq(*b"forwarded") || name().eq(*b"x-real-ip")
}

/// Removes the headers that are meant for one connection only.
///
/// A WebSocket upgrade stays. Any other, such as `h2c`, would open a tunnel for requests that the
/// proxy never sees.
pub fn strip_hop_by_hop(headers: &mut HeaderMap) {
    let lists = headers.get_all(header::CONNECTION).iter();
    let names = lists.flat_map(|list| list.as_bytes().split(|&byte| byte == b','));
    let listed: Vec<_> =
        names.filter_map(|name| HeaderName::from_bytes(name.trim_ascii()).ok()).collect();
    let upgrade = headers.get(header::UPGRADE).filter(|_| listed.contains(&header::UPGRADE));
    let websocket =
        upgrade.filter(|protocol| protocol.as_bytes().eq_ignore_ascii_case(b"websocket")).cloned();
    let standard = Vec::from_iter(headers.keys().filter(|name| HOP_BY_HOP.contains(name)).cloned());
    for name in listed.iter().filter(|&name| name != header::HOST).chain(&standard) {
        headers.remove(name);
    }
    if headers.contains_key(header::TRANSFER_ENCODING) {
        headers.remove(header::CONTENT_LENGTH);
    }
    if let Some(protocol) = websocket {
        headers.insert(header::CONNECTION, HeaderValue::from_static("Upgrade"));
        headers.insert(header::UPGRADE, protocol);
    }
}

/// Returns a host in the form in which hosts are compared. Behind a TLS terminator the scheme is
/// unknown, so the default ports of both schemes are left out.
pub fn normal_host(host: &str) -> String {
    let host = host.strip_suffix(":443").or(host.strip_suffix(":80")).unwrap_or(host);
    host.trim_end_matches('.').to_ascii_lowercase()
}

/// Returns whether the host of a URL, without its port, is this machine.
pub fn is_loopback(host: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
    host == "localhost" || address.is_ok_and(|address| address.is_loopback())
}
