//! Says which keys and roles a mirror has, and who signs it.

use jiff::Timestamp;
use serde::Serialize;

use crate::xmlsec::{Certificate, Signer};

/// The choices with which a mirror is written.
pub struct MirrorOptions<'a> {
    pub mirrored: Mirrored,
    /// These are attrgate's certificates, which every entity gets. During a rollover there are
    /// several.
    pub certificates: Vec<&'a Certificate>,
    pub signer: &'a dyn Signer,
    /// The mirror expires at this time, unless its sources expire earlier.
    pub latest: Option<Timestamp>,
}

/// Says whose metadata a mirror has.
#[derive(Clone, Copy, Serialize)]
pub enum Mirrored {
    /// attrgate's certificates become the IdPs' signing certificates.
    Idps {
        queries: AttributeQueries,
        /// Whether to keep the IdPs' own signing keys too.
        is_change_over: bool,
    },
    /// attrgate's certificates become the SPs' encryption certificates.
    Sps,
}

/// Says whether a mirror keeps the IdPs' attribute authorities.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub enum AttributeQueries {
    Blocked,
    /// The SP may ask the IdP's attribute authority itself, and what it gets is not filtered.
    Direct,
}

impl Mirrored {
    pub fn is_change_over(self) -> bool {
        matches!(self, Self::Idps { is_change_over: true, .. })
    }
}
