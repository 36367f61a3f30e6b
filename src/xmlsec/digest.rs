//! The digest algorithms that attrgate accepts.

use openssl::hash::MessageDigest;
use openssl::md::{Md, MdRef};

use super::named::Named;
use crate::problem::Reason;

/// A hash function. SHA-1 is accepted in a signature only with `legacy_crypto`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Digest {
    Sha1,
    Sha224,
    Sha256,
    Sha384,
    Sha512,
}

impl Named for Digest {
    const UNLISTED: Reason = Reason::AlgorithmNotAllowed;
    const URIS: &[(Self, &str)] = &[
        (Self::Sha1, "http://www.w3.org/2000/09/xmldsig#sha1"),
        (Self::Sha224, "http://www.w3.org/2001/04/xmldsig-more#sha224"),
        (Self::Sha256, "http://www.w3.org/2001/04/xmlenc#sha256"),
        (Self::Sha384, "http://www.w3.org/2001/04/xmldsig-more#sha384"),
        (Self::Sha384, "http://www.w3.org/2001/04/xmlenc#sha384"),
        (Self::Sha512, "http://www.w3.org/2001/04/xmlenc#sha512"),
    ];
}

impl Digest {
    pub fn of(self, bytes: &[u8]) -> Vec<u8> {
        match self {
            Self::Sha1 => openssl::sha::sha1(bytes).to_vec(),
            Self::Sha224 => openssl::sha::sha224(bytes).to_vec(),
            // OpenSSL would look the algorithm up by its name each time.
            Self::Sha256 => <sha2::Sha256 as sha2::Digest>::digest(bytes).to_vec(),
            Self::Sha384 => openssl::sha::sha384(bytes).to_vec(),
            Self::Sha512 => openssl::sha::sha512(bytes).to_vec(),
        }
    }

    pub fn message_digest(self) -> MessageDigest {
        match self {
            Self::Sha1 => MessageDigest::sha1(),
            Self::Sha224 => MessageDigest::sha224(),
            Self::Sha256 => MessageDigest::sha256(),
            Self::Sha384 => MessageDigest::sha384(),
            Self::Sha512 => MessageDigest::sha512(),
        }
    }

    pub fn md(self) -> &'static MdRef {
        match self {
            Self::Sha1 => Md::sha1(),
            Self::Sha224 => Md::sha224(),
            Self::Sha256 => Md::sha256(),
            Self::Sha384 => Md::sha384(),
            Self::Sha512 => Md::sha512(),
        }
    }
}
