//! The `timeouts:` section.

use std::time::Duration;

use crate::yaml::Value;

#[derive(Debug, Clone, Copy)]
pub struct Timeouts {
    /// For a client's TLS handshake, for a request's headers, and for the body of a SAML message.
    pub request: Duration,
    /// To a service, with its TLS handshake.
    pub connect: Duration,
    /// From the last byte of a request to the head of its answer.
    pub response: Duration,
    /// For a body or a WebSocket on which nothing moves.
    pub idle: Duration,
    pub drain: Duration,
    /// For one whole download.
    pub metadata: Duration,
}

impl Default for Timeouts {
    fn default() -> Self {
        let [request, connect, response, idle, drain, metadata] =
            [30, 5, 60, 300, 20, 600].map(Duration::from_secs);
        Self { request, connect, response, idle, drain, metadata }
    }
}

pub fn read(section: Value<'_>) -> Option<Timeouts> {
    let keys = section.mapping(&["request", "connect", "response", "idle", "drain", "metadata"])?;
    let (default, read) =
        (Timeouts::default(), |key, default| keys.or(key, default, seconds).unwrap_or(default));
    Some(Timeouts {
        request: read("request", default.request),
        connect: read("connect", default.connect),
        response: read("response", default.response),
        idle: read("idle", default.idle),
        drain: read("drain", default.drain),
        metadata: read("metadata", default.metadata),
    })
}

pub fn seconds(at: Value<'_>) -> Option<Duration> {
    at.number(1..=7 * 24 * 60 * 60).map(|seconds| Duration::from_secs(seconds as u64))
}
