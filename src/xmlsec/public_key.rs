//! This module holds public keys, and checks a raw signature against one.

use openssl::bn::BigNum;
use openssl::ecdsa::EcdsaSig;
use openssl::error::ErrorStack;
use openssl::pkey::{PKey, Public};
use openssl::pkey_ctx::PkeyCtx;

use super::algorithm::SignatureAlgorithm;
use super::contexts::Contexts;
use super::digest::Digest;
use super::key_error::KeyError;
use super::key_type::KeyType;

/// This is a public key of a type and a size that attrgate accepts.
#[derive(Debug, Clone)]
pub struct PublicKey {
    pub(super) key: PKey<Public>,
    pub(super) key_type: KeyType,
    /// These check RSA with SHA-256, which is what nearly every IdP signs with.
    usual_verifiers: Contexts<Public>,
}

impl PublicKey {
    pub(super) fn new(key: PKey<Public>) -> Result<Self, KeyError> {
        let key_type = KeyType::of(&key)?;
        // With an exponent of 1, anyone can make a signature.
        if key.rsa().is_ok_and(|rsa| rsa.e().num_bits() < 2) {
            return Err(KeyError::RsaExponentTooSmall);
        }
        Ok(Self { key, key_type, usual_verifiers: Contexts::default() })
    }

    /// Returns whether the two are the same key.
    pub fn is(&self, other: &Self) -> bool {
        // OpenSSL's own comparison is slow, and for RSA keys the moduli settle the question.
        if let (Ok(ours), Ok(theirs)) = (self.key.rsa(), other.key.rsa()) {
            return ours.n() == theirs.n();
        }
        self.key_type == other.key_type && self.key.public_eq(&other.key)
    }

    /// Returns whether a content key can be encrypted to this key.
    pub fn can_encrypt(&self) -> bool {
        matches!(self.key_type, KeyType::Rsa { .. })
    }

    pub fn is_ecdsa(&self) -> bool {
        matches!(self.key_type, KeyType::Ec { .. })
    }

    /// Returns whether the key is too short to be used without `legacy_crypto`.
    pub fn is_legacy(&self) -> bool {
        self.key_type.is_legacy()
    }

    /// Returns whether this key signed `data`. An error inside OpenSSL counts as a bad signature.
    pub(super) fn verifies(
        &self,
        algorithm: SignatureAlgorithm,
        data: &[u8],
        signature: &[u8],
    ) -> bool {
        let is_valid = |signature: &[u8]| {
            self.verify_with_openssl(algorithm, data, signature).unwrap_or(false)
        };
        match (algorithm, self.key_type) {
            (SignatureAlgorithm::Rsa(_), KeyType::Rsa { .. })
            | (SignatureAlgorithm::RsaPss(_), KeyType::Rsa { .. } | KeyType::RsaPss { .. }) => {
                is_valid(signature)
            }
            // XML Signature writes r and s side by side, but several products sign a Redirect
            // query with the DER form that their crypto library returns.
            (SignatureAlgorithm::Ecdsa(_), KeyType::Ec { bits }) => {
                let converted = ecdsa_to_der(signature, bits);
                converted.is_some_and(|der| is_valid(&der)) || is_valid(signature)
            }
            _ => false,
        }
    }

    fn verify_with_openssl(
        &self,
        algorithm: SignatureAlgorithm,
        data: &[u8],
        signature: &[u8],
    ) -> Result<bool, ErrorStack> {
        if matches!(algorithm, SignatureAlgorithm::Rsa(Digest::Sha256)) {
            return self.verify_rsa_sha256(data, signature);
        }
        let digest = algorithm.digest().message_digest();
        let mut verifier = openssl::sign::Verifier::new(digest, &self.key)?;
        if let SignatureAlgorithm::RsaPss(pss) = algorithm {
            pss.configure(&mut verifier)?;
        }
        verifier.verify_oneshot(signature, data)
    }

    fn verify_rsa_sha256(&self, data: &[u8], signature: &[u8]) -> Result<bool, ErrorStack> {
        let set_up = || {
            let mut context = PkeyCtx::new(&self.key)?;
            context.verify_init()?;
            context.set_signature_md(Digest::Sha256.md())?;
            Ok(context)
        };
        let hash = Digest::Sha256.of(data);
        self.usual_verifiers.run(set_up, |context| context.verify(&hash, signature))
    }
}

/// Converts a signature that has r and s side by side into the DER form that OpenSSL reads.
pub(super) fn ecdsa_to_der(signature: &[u8], bits: u32) -> Option<Vec<u8>> {
    let width = usize::try_from(bits.div_ceil(8)).ok()?;
    let (r, s) = signature.split_at_checked(width)?;
    if s.len() != width {
        return None;
    }
    let r = BigNum::from_slice(r).ok()?;
    let s = BigNum::from_slice(s).ok()?;
    EcdsaSig::from_private_components(r, s).ok()?.to_der().ok()
}
