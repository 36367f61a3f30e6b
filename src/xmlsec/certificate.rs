//! This module reads X.509 certificates.
//!
//! A certificate is only a container for a key here. SAML metadata says whether to trust it, and
//! its dates and its issuer do not.

use der::asn1::{AnyRef, BitStringRef};
use der::{Decode, Reader, SliceReader, Tagged};
use jiff::Timestamp;
use openssl::asn1::Asn1Time;
use openssl::error::ErrorStack;
use openssl::pkey::{PKey, Public};
use openssl::rsa::Rsa;
use openssl::x509::{X509, X509VerifyResult};

use super::key_error::KeyError;
use super::pem;
use super::public_key::PublicKey;
use crate::problem::Refusal;
use crate::xml;

const SECONDS_PER_DAY: i64 = 86_400;

/// This is an X.509 certificate, together with the base64 form in which XML carries it.
#[derive(Debug, Clone)]
pub struct Certificate {
    x509: X509,
    base64: String,
}

impl Certificate {
    pub(super) fn new(x509: X509) -> Result<Self, ErrorStack> {
        let base64 = xml::encode_base64(x509.to_der()?);
        Ok(Self { x509, base64 })
    }

    /// Reads one certificate in DER form.
    pub fn from_der(der: &[u8]) -> Result<Self, KeyError> {
        X509::from_der(der).and_then(Self::new).map_err(|_| KeyError::NotACertificate)
    }

    /// Reads all the certificates in a file, which must hold at least one.
    pub fn all_from_pem_or_der(bytes: &[u8]) -> Result<Vec<Self>, KeyError> {
        if let Ok(certificate) = Self::from_der(bytes) {
            return Ok(vec![certificate]);
        }
        match Self::all_from_pem(&pem::normalize(bytes)) {
            Ok(certificates) if !certificates.is_empty() => Ok(certificates),
            _ => Err(KeyError::NoCertificate),
        }
    }

    fn all_from_pem(pem: &str) -> Result<Vec<Self>, ErrorStack> {
        X509::stack_from_pem(pem.as_bytes())?.into_iter().map(Self::new).collect()
    }

    pub fn base64(&self) -> &str {
        &self.base64
    }

    pub fn to_pem(&self) -> Result<Vec<u8>, Refusal> {
        Ok(self.x509.to_pem()?)
    }

    /// Returns the key that the certificate holds, if it is one that attrgate accepts.
    pub fn public_key(&self) -> Result<PublicKey, KeyError> {
        let key = self.x509.public_key().map_err(|_| KeyError::UnreadableCertificateKey)?;
        PublicKey::new(key)
    }

    pub fn expires(&self) -> Option<Timestamp> {
        let epoch = Asn1Time::from_unix(0).ok()?;
        let since_epoch = epoch.diff(self.x509.not_after()).ok()?;
        let seconds = i64::from(since_epoch.days) * SECONDS_PER_DAY + i64::from(since_epoch.secs);
        Timestamp::from_second(seconds).ok()
    }

    /// Returns the certificates that did not issue another, since a CA's key is not the entity's.
    pub fn leaves(chain: &[Self]) -> impl Iterator<Item = &Self> {
        chain.iter().filter(|certificate| !chain.iter().any(|other| certificate.issued(other)))
    }

    fn issued(&self, other: &Self) -> bool {
        self.x509.issued(&other.x509) == X509VerifyResult::OK && !other.is_self_signed()
    }

    /// OpenSSL says that a certificate has not issued itself if its key usage leaves that out. So
    /// its signature is tried too.
    fn is_self_signed(&self) -> bool {
        let fits_own_key = || self.x509.public_key().and_then(|key| self.x509.verify(&key));
        self.x509.issued(&self.x509) == X509VerifyResult::OK || fits_own_key().unwrap_or(false)
    }
}

impl PartialEq for Certificate {
    fn eq(&self, other: &Self) -> bool {
        self.base64 == other.base64
    }
}

impl From<Certificate> for X509 {
    fn from(certificate: Certificate) -> Self {
        certificate.x509
    }
}

impl PublicKey {
    /// Reads the key in a DER certificate.
    ///
    /// An RSA key is read without the rest, because OpenSSL 3 takes a hundred times as long over a
    /// whole certificate, and a federation has thousands.
    pub fn of_certificate(der: &[u8]) -> Result<Self, KeyError> {
        match read_rsa_key_only(der) {
            Some(key) => Self::new(key),
            None => Certificate::from_der(der)?.public_key(),
        }
    }
}

fn read_rsa_key_only(certificate: &[u8]) -> Option<PKey<Public>> {
    let rsa = Rsa::public_key_from_der_pkcs1(rsa_key_in(certificate)?).ok()?;
    PKey::from_rsa(rsa).ok()
}

/// Returns the subjectPublicKey, if its algorithm is rsaEncryption (RFC 5280 §4.1).
pub(super) fn rsa_key_in(certificate: &[u8]) -> Option<&[u8]> {
    const RSA_ENCRYPTION: &[u8] = b"\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x01\x01\x05\x00";
    // These are the serial number, the algorithm, the issuer, the validity and the subject.
    const FIELDS_BEFORE_KEY: usize = 5;

    let signed_part = sequence_fields(AnyRef::from_der(certificate).ok()?)?.next()?;
    let mut after_version =
        sequence_fields(signed_part)?.skip_while(|field| field.tag().is_context_specific());
    let mut key_info = sequence_fields(after_version.nth(FIELDS_BEFORE_KEY)?)?;
    let algorithm = key_info.next()?;
    if algorithm.value() != RSA_ENCRYPTION {
        return None;
    }
    let key: BitStringRef<'_> = key_info.next()?.decode_as().ok()?;
    key.as_bytes()
}

/// Returns the fields of a DER SEQUENCE, up to the first one that cannot be read.
fn sequence_fields(sequence: AnyRef<'_>) -> Option<impl Iterator<Item = AnyRef<'_>>> {
    if sequence.tag() != der::Tag::Sequence {
        return None;
    }
    let mut reader = SliceReader::new(sequence.value()).ok()?;
    Some(std::iter::from_fn(move || reader.decode().ok()))
}
