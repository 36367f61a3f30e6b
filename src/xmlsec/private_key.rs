//! This module reads private keys, and finds the certificate that belongs to one.

use std::sync::Arc;

use openssl::bn::{BigNum, BigNumRef};
use openssl::ecdsa::EcdsaSig;
use openssl::error::ErrorStack;
use openssl::pkey::{PKey, Private};
use openssl::pkey_ctx::PkeyCtx;
use openssl::rsa::Rsa;

use super::algorithm::SignatureAlgorithm;
use super::certificate::Certificate;
use super::contexts::Contexts;
use super::digest::Digest;
use super::key_error::KeyError;
use super::key_type::KeyType;
use super::pem;
use super::public_key::PublicKey;
use super::token::{PublicPart, TokenKey, TokenUri};
use crate::problem::Refusal;

/// This is a private key, wherever it is kept. It has no `Debug`, so that it cannot end up in a log.
#[derive(Clone)]
pub struct PrivateKey {
    pub(super) storage: Storage,
    pub(super) key_type: KeyType,
    /// The public half, if it is an RSA key.
    pub(super) rsa_public_key: Option<PublicKey>,
    /// These sign with a key that is in memory.
    signers: Contexts<Private>,
}

/// Says where a private key is kept.
#[derive(Clone)]
pub(super) enum Storage {
    Memory(PKey<Private>),
    Token(Arc<TokenKey>),
}

impl PrivateKey {
    /// Reads the key in a file, which must have no passphrase.
    pub fn from_pem_or_der(bytes: &[u8]) -> Result<Self, KeyError> {
        let pem = pem::normalize(bytes);
        if pem.contains("ENCRYPTED") {
            return Err(KeyError::HasPassphrase);
        }
        // The callback keeps OpenSSL from ever prompting on the terminal.
        let key = PKey::private_key_from_pem_callback(pem.as_bytes(), |_| Ok(0))
            .or_else(|_| PKey::private_key_from_der(bytes))
            .map_err(|_| KeyError::NoPrivateKey)?;
        Self::from_openssl(key)
    }

    pub(super) fn from_openssl(key: PKey<Private>) -> Result<Self, KeyError> {
        let key_type = KeyType::of(&key)?;
        if matches!(key_type, KeyType::RsaPss { .. }) {
            return Err(KeyError::PssOnly);
        }
        let rsa_public_key = key.rsa().ok().map(|rsa| rsa_public_key(rsa.n(), rsa.e()));
        let rsa_public_key = rsa_public_key.transpose()?;
        Ok(Self::new(Storage::Memory(key), key_type, rsa_public_key))
    }

    fn new(storage: Storage, key_type: KeyType, rsa_public_key: Option<PublicKey>) -> Self {
        Self { storage, key_type, rsa_public_key, signers: Contexts::default() }
    }

    /// Finds the key that a `pkcs11:` URI names. Its token must be there.
    pub fn in_token(uri: TokenUri) -> Result<Self, KeyError> {
        let key = TokenKey::new(uri)?;
        let public_part = key.public_part()?;
        let storage = Storage::Token(Arc::new(key));
        match public_part {
            PublicPart::Rsa { modulus, exponent } => {
                let number = |bytes: &[u8]| BigNum::from_slice(bytes).map_err(Refusal::from);
                let public = rsa_public_key(&*number(&modulus)?, &*number(&exponent)?)?;
                Ok(Self::new(storage, public.key_type, Some(public)))
            }
            PublicPart::Ec { bits } => Ok(Self::new(storage, KeyType::Ec { bits }, None)),
            PublicPart::Unsupported => Err(KeyError::UnsupportedType),
        }
    }

    /// Returns the key itself, unless it is in a token.
    pub fn in_memory(&self) -> Option<&PKey<Private>> {
        match &self.storage {
            Storage::Memory(key) => Some(key),
            Storage::Token(_) => None,
        }
    }

    /// Returns whether the key could be used now. It blocks to ask a token.
    pub fn is_available(&self) -> bool {
        match &self.storage {
            Storage::Memory(_) => true,
            Storage::Token(key) => key.public_part().is_ok(),
        }
    }

    pub fn to_pem(&self) -> Result<Vec<u8>, KeyError> {
        let key = self.in_memory().ok_or(KeyError::NotExportable)?;
        Ok(key.private_key_to_pem_pkcs8().map_err(Refusal::from)?)
    }

    /// Returns the algorithm with which this key signs XML.
    pub(super) fn algorithm(&self) -> SignatureAlgorithm {
        match self.key_type {
            KeyType::Rsa { .. } | KeyType::RsaPss { .. } => SignatureAlgorithm::Rsa(Digest::Sha256),
            KeyType::Ec { bits: ..=256 } => SignatureAlgorithm::Ecdsa(Digest::Sha256),
            KeyType::Ec { bits: ..=384 } => SignatureAlgorithm::Ecdsa(Digest::Sha384),
            KeyType::Ec { .. } => SignatureAlgorithm::Ecdsa(Digest::Sha512),
        }
    }

    /// Hashes and signs `data` by [`Self::algorithm`], in the form that XML Signature prescribes.
    pub(super) fn sign(&self, data: &[u8]) -> Result<Vec<u8>, Refusal> {
        let algorithm = self.algorithm();
        let key = match &self.storage {
            Storage::Memory(key) => key,
            Storage::Token(key) => return Ok(key.sign(algorithm, data)?),
        };
        let set_up = || {
            let mut context = PkeyCtx::new(key)?;
            context.sign_init()?;
            context.set_signature_md(algorithm.digest().md())?;
            Ok(context)
        };
        let hash = algorithm.digest().of(data);
        let mut signature = Vec::new();
        self.signers.run(set_up, |context| context.sign_to_vec(&hash, &mut signature))?;
        match self.key_type {
            KeyType::Ec { bits } => Ok(ecdsa_from_der(&signature, bits)?),
            KeyType::Rsa { .. } | KeyType::RsaPss { .. } => Ok(signature),
        }
    }

    /// Returns whether `certificate` holds the public half of this key.
    pub(super) fn belongs_to(&self, certificate: &Certificate) -> bool {
        const PROBE: &[u8] = b"attrgate looks for the certificate of this key";
        let Ok(public) = certificate.public_key() else {
            return false;
        };
        if self.key_type != public.key_type {
            return false;
        }
        match &self.rsa_public_key {
            Some(own) => own.key.public_eq(&public.key),
            // A token does not tell the point of an EC key, but a signature shows whose it is.
            None => {
                let is_valid =
                    |signature: Vec<u8>| public.verifies(self.algorithm(), PROBE, &signature);
                self.sign(PROBE).is_ok_and(is_valid)
            }
        }
    }

    pub(super) fn find_certificate(&self, certificates: &[Certificate]) -> Option<Certificate> {
        certificates.iter().find(|certificate| self.belongs_to(certificate)).cloned()
    }
}

fn rsa_public_key(modulus: &BigNumRef, exponent: &BigNumRef) -> Result<PublicKey, KeyError> {
    let build = || -> Result<_, ErrorStack> {
        PKey::from_rsa(Rsa::from_public_components(modulus.to_owned()?, exponent.to_owned()?)?)
    };
    PublicKey::new(build().map_err(Refusal::from)?)
}

/// Converts the DER form that OpenSSL writes into a signature that has r and s side by side.
fn ecdsa_from_der(der: &[u8], bits: u32) -> Result<Vec<u8>, ErrorStack> {
    let signature = EcdsaSig::from_der(der)?;
    let width = bits.div_ceil(8).cast_signed();
    let r = signature.r().to_vec_padded(width)?;
    let s = signature.s().to_vec_padded(width)?;
    Ok([r, s].concat())
}
