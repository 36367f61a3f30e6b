//! Bounds on what a sender can make attrgate hold or do.

use jiff::SignedDuration;

use crate::xml::XmlLimits;

const MIB: usize = 1 << 20;

/// The `limits:` section of the configuration. A refusal names the key that was hit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Limits {
    /// A SAML message as posted, and again after inflating.
    pub message_bytes: usize,
    /// All the message bodies that are in memory at one time.
    pub buffer_bytes: usize,
    pub connections: usize,
    /// The buffers of all connections together, as estimated in `http::memory`.
    pub connection_bytes: usize,
    /// Those that wait for one service to begin its answer.
    pub requests: usize,
    pub metadata_bytes: usize,
    pub attribute_values: usize,
    pub clock_skew: SignedDuration,
    pub xml: XmlLimits,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            message_bytes: 4 * MIB,
            buffer_bytes: 64 * MIB,
            connections: 4096,
            connection_bytes: 192 * MIB,
            requests: 1024,
            metadata_bytes: 1024 * MIB,
            attribute_values: 20_000,
            clock_skew: SignedDuration::from_secs(180),
            xml: XmlLimits::default(),
        }
    }
}
