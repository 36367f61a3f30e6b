//! The part of XML Signature and XML Encryption that SAML uses, on OpenSSL.
//!
//! A signature is enveloped, has one Reference to its own parent, and is checked against keys that
//! the caller supplies. There is no XPath, no XSLT, no HMAC, and nothing is ever fetched.

mod algorithm;
mod anchors;
mod authorities;
mod certificate;
mod cipher;
mod contexts;
mod decryption_key;
mod digest;
mod encryption;
mod encryption_key;
mod key_error;
mod key_type;
mod key_value;
mod named;
mod namespaces;
mod pem;
mod private_key;
mod pss;
mod public_key;
mod random;
mod sign;
mod signer;
mod signing_key;
mod streamed;
#[cfg(test)]
mod tests;
mod token;
mod verify;

pub use algorithm::SignatureAlgorithm;
pub use anchors::{Anchors, carried_certificates};
pub use authorities::{TlsClientError, tls_client};
pub use certificate::Certificate;
pub use decryption_key::DecryptionKey;
pub use encryption::{Sealing, check_opaque, count_content_keys, decrypt, is_in_cbc};
pub use encryption_key::{EncryptTo, EncryptionKey};
pub use key_error::KeyError;
pub use key_value::key_values;
pub use namespaces::{DS, DS11, XENC, XENC11};
pub use private_key::PrivateKey;
pub use public_key::PublicKey;
pub use random::random;
pub use sign::{key_info, sign_enveloped, signature_over};
pub use signer::Signer;
pub use signing_key::SigningKey;
pub use streamed::StreamVerifier;
pub use token::TokenUri;
pub use verify::{Verifier, signature_of};

use openssl::error::ErrorStack;

use crate::problem::{Reason, Refusal};

impl From<ErrorStack> for Refusal {
    fn from(error: ErrorStack) -> Self {
        Reason::InternalError.because(format!("OpenSSL failed: {error}"))
    }
}
