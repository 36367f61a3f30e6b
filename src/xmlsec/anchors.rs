//! Whose signature a metadata document may have: a pinned key's, or one that a CA vouches for.

use jiff::Timestamp;
use openssl::error::ErrorStack;
use openssl::nid::Nid;
use openssl::stack::Stack;
use openssl::x509::store::X509StoreBuilder;
use openssl::x509::verify::{X509VerifyFlags, X509VerifyParam};
use openssl::x509::{X509, X509StoreContext, X509StoreContextRef, X509VerifyResult};

use super::certificate::Certificate;
use super::namespaces::DS;
use super::public_key::PublicKey;
use crate::xml::Element;

const MAX_CHAIN: usize = 8;

/// The certificates that a source's `trust` names.
#[derive(Clone, PartialEq)]
pub struct Anchors {
    /// Each is a signer, whatever its dates, and may be a CA too.
    pub certificates: Vec<Certificate>,
    /// The common name that a signer under a CA must have.
    pub signer_name: Option<String>,
}

/// Who may have made one signature.
#[derive(Default)]
pub(super) struct Candidates {
    pub pinned: Vec<PublicKey>,
    /// Each of these keys comes with its common name.
    pub vouched: Vec<(PublicKey, String)>,
    /// Says why a certificate in the signature is not among them.
    pub doubt: Option<NotVouched>,
}

/// Says why no CA under `trust` vouches for a certificate.
#[derive(Debug, thiserror::Error)]
pub(super) enum NotVouched {
    #[error("{}", .0.error_string())]
    Chain(X509VerifyResult),
    #[error("its common name is not the one under `signer`")]
    OtherName,
    #[error(transparent)]
    OpenSsl(#[from] ErrorStack),
}

impl Anchors {
    pub(super) fn candidates(
        &self,
        signature: &Element,
        legacy_crypto: bool,
        now: Timestamp,
    ) -> Candidates {
        let carried = carried_certificates(signature).take(MAX_CHAIN);
        let read = |element: &Element| Certificate::from_der(&element.base64().ok()?).ok();
        let carried: Vec<_> = carried.filter_map(read).collect();
        let pinned =
            self.certificates.iter().filter_map(|anchor| anchor.public_key().ok()).collect();
        let mut candidates = Candidates { pinned, ..Candidates::default() };
        for leaf in Certificate::leaves(&carried) {
            match self.vouch_for(leaf, &carried, legacy_crypto, now) {
                Ok(name) => {
                    candidates.vouched.extend(leaf.public_key().ok().map(|key| (key, name)))
                }
                Err(cause) => candidates.doubt = Some(cause),
            }
        }
        candidates
    }

    /// Checks that the leaf's chain leads to an anchor, and returns the leaf's common name.
    fn vouch_for(
        &self,
        leaf: &Certificate,
        chain: &[Certificate],
        legacy_crypto: bool,
        now: Timestamp,
    ) -> Result<String, NotVouched> {
        let mut rules = X509VerifyParam::new()?;
        rules.set_time(now.as_second() as _);
        // Level 2 is 112 bits: no SHA-1, and no RSA under 2048 bits.
        rules.set_auth_level(if legacy_crypto { 0 } else { 2 });
        // An intermediate CA may be the anchor.
        rules.set_flags(X509VerifyFlags::PARTIAL_CHAIN)?;
        let mut store = X509StoreBuilder::new()?;
        store.set_param(&rules)?;
        for anchor in &self.certificates {
            store.add_cert(anchor.clone().into())?;
        }
        let mut intermediates = Stack::new()?;
        for certificate in chain {
            intermediates.push(certificate.clone().into())?;
        }

        let leaf = X509::from(leaf.clone());
        let verify =
            |context: &mut X509StoreContextRef| Ok((context.verify_cert()?, context.error()));
        let (is_valid, result) =
            X509StoreContext::new()?.init(&store.build(), &leaf, &intermediates, verify)?;
        if !is_valid || result != X509VerifyResult::OK {
            return Err(NotVouched::Chain(result));
        }
        let common_name = leaf.subject_name().entries_by_nid(Nid::COMMONNAME).last();
        let name = common_name.and_then(|entry| entry.data().to_string().ok()).unwrap_or_default();
        if self.signer_name.as_ref().is_some_and(|wanted| *wanted != name) {
            return Err(NotVouched::OtherName);
        }
        Ok(name)
    }
}

/// Returns the X509Certificate elements in the KeyInfo of a Signature or a KeyDescriptor.
pub fn carried_certificates(parent: &Element) -> impl Iterator<Item = &Element> {
    let data = parent.all(DS, "KeyInfo").flat_map(|info| info.all(DS, "X509Data"));
    data.flat_map(|data| data.all(DS, "X509Certificate"))
}
