//! Says why a metadata document, or one entity in it, cannot be used.

use std::io;
use std::sync::Arc;

use jiff::Timestamp;
use ureq::http::StatusCode;

use crate::problem::Refusal;
use crate::text::{Quoted, with_causes};
use crate::xmlsec::KeyError;

/// Says why a source has no usable document. The last good one then goes on serving.
#[derive(Debug, Clone, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Io(Arc<io::Error>),
    #[error("{}", with_causes(&**.0))]
    Request(Arc<ureq::Error>),
    #[error("the server answers {0}")]
    Status(StatusCode),
    #[error("the download failed: {0}")]
    Download(Arc<io::Error>),
    #[error("cannot make a temporary file: {0}")]
    TemporaryFile(Arc<io::Error>),
    #[error("cannot spool the mirror: {0}")]
    Spool(Arc<io::Error>),

    #[error("more than {0} bytes (limits.metadata_bytes)")]
    TooLarge(u64),
    #[error(transparent)]
    Malformed(#[from] Refusal),
    #[error("this is not SAML metadata: its root is {}", Quoted(root))]
    NotMetadata { root: String },
    #[error("a group's name and attributes have more than {0} bytes")]
    GroupTooLarge(usize),
    #[error("the metadata cannot be trusted: {0}")]
    Untrusted(Refusal),
    #[error("it expired at {0:.0}")]
    Expired(Timestamp),
    #[error(transparent)]
    Rollback(#[from] Rollback),
    #[error(
        "this source has {idps} IdPs, and all would get its `scopes`; put the one IdP in a file of \
         its own"
    )]
    SharedScopes { idps: usize },

    #[error("the answer is about another entity, or about several")]
    OtherEntity,
    #[error("the answer is about another entity")]
    OtherHash,
    #[error("too many unknown issuers are being looked up")]
    TooManyLookUps,
    #[error("the answer is still awaited")]
    Awaited,

    /// One file of a folder is at fault.
    #[error("{name}: {cause}")]
    InFile { name: String, cause: Box<Error> },
    /// Each of these is shown on a line of its own.
    #[error("{}", .0.iter().map(Error::to_string).collect::<Vec<_>>().join("\n"))]
    Several(Vec<Error>),
}

/// Says why a document must not replace the one in use, although its signature is good.
#[derive(Debug, Clone, thiserror::Error)]
pub enum Rollback {
    #[error("it is older than the one in use: its {attribute} is {new:.0}, against {old:.0}")]
    Older { attribute: &'static str, new: Timestamp, old: Timestamp },
    #[error("it is one entity, and the one in use is an aggregate")]
    NoAggregate,
    #[error("it has another Name than the one in use")]
    OtherName,
    #[error("it is not about the same single entity as the one in use")]
    OtherEntity,
    #[error("it has no date to show that it is newer than the one in use")]
    NoDate,
}

/// Says why one entity cannot be used in a role. The rest of its document is not affected.
#[derive(Debug, Clone, thiserror::Error)]
pub enum EntityError {
    #[error("it is not a SAML 2.0 identity provider")]
    NotAnIdp,
    #[error("it is not a SAML 2.0 service provider")]
    NotAnSp,
    #[error("validUntil {} is not a date and time", Quoted(.0))]
    InvalidValidUntil(String),
    #[error("none of its SingleSignOnService endpoints is an http(s) URL")]
    NoSignOnUrl,
    #[error("the {element} at {} is not an http(s) URL", Quoted(url))]
    InvalidEndpoint { element: String, url: String },
    #[error("it has no usable signing key")]
    NoSigningKey,
    #[error("its only signing key is attrgate's own, as in a mirror")]
    OwnSigningKey,
    #[error("X509Certificate holds PEM header lines, where only base64 belongs")]
    PemInCertificate,
    #[error("the profile {0} did not load")]
    MissingProfile(&'static str),
    #[error(transparent)]
    Key(#[from] KeyError),
    #[error(transparent)]
    Markup(#[from] Refusal),
}

impl Error {
    /// Returns whether the signature of a document was the trouble.
    pub fn is_untrusted(&self) -> bool {
        self.any(&|error| matches!(error, Self::Untrusted(_)))
    }

    /// Returns whether a document was turned down in favour of the one in use.
    pub fn is_rollback(&self) -> bool {
        self.any(&|error| matches!(error, Self::Rollback(_)))
    }

    fn any(&self, is_wanted: &dyn Fn(&Self) -> bool) -> bool {
        match self {
            Self::InFile { cause, .. } => cause.any(is_wanted),
            Self::Several(errors) => errors.iter().any(|error| error.any(is_wanted)),
            _ => is_wanted(self),
        }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Io(Arc::new(error))
    }
}
