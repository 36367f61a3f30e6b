//! Bounds on the XML that a sender can make attrgate parse.

/// The `xml_*` keys of the configuration's `limits`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct XmlLimits {
    pub depth: usize,
    /// Elements, attributes, runs of text, comments and processing instructions together.
    pub nodes: usize,
    /// The attributes of one element, including its namespace declarations.
    pub attributes: usize,
    /// The namespace declarations on an element and its ancestors.
    pub namespaces: usize,
}

impl XmlLimits {
    /// Trees are walked recursively, so no configuration may go deeper than this.
    pub const MAX_DEPTH: usize = 256;

    /// Returns the limits for a file, where they bound what is held at one time. The configured
    /// ones are for messages.
    pub fn for_files() -> Self {
        Self { nodes: 2_000_000, ..Self::default() }
    }
}

impl Default for XmlLimits {
    fn default() -> Self {
        Self { depth: 64, nodes: 250_000, attributes: 128, namespaces: 256 }
    }
}
