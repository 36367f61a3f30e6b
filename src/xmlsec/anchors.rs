//! Whose signature a metadata document may have: a pinned key's, or one that a CA vouches for.

use jiff::Timestamp;
use openssl::error::ErrorStack;
use openssl::nid::Nid;
use openssl::stack::Stack;
use openssl::x509::store::X509StoreBuilder;
use openssl::x509::verify::{X509VerifyFlags, X509VerifyParam};
use openssl::x509::{X509, X509StoreContext, X509VerifyResult};

use super::DS;
use super::key::{Certificate, PublicKey};
use crate::xml::Element;

const LONGEST_CHAIN: usize = 8;

#[derive(Clone)]
pub struct Anchors {
    /// Each is a signer, whatever its dates, and may be a CA too.
    pub certificates: Vec<Certificate>,
    /// The common name that a signer under a CA must have.
    pub signer_name: Option<String>,
}

impl Anchors {
    /// The keys that may have made `signature`, and why a certificate in it is not among them.
    pub(super) fn keys_for(
        &self,
        signature: &Element,
        now: Timestamp,
    ) -> (Vec<PublicKey>, Option<String>) {
        let carried = Vec::from_iter(
            carried_certificates(signature)
                .take(LONGEST_CHAIN)
                .filter_map(|text| Certificate::from_der(&text.base64().ok()?).ok()),
        );
        let (mut keys, mut doubt) =
            (Vec::from_iter(self.certificates.iter().filter_map(|it| it.public_key().ok())), None);
        for leaf in Certificate::leaves(&carried) {
            match self.vouch_for(leaf, &carried, now).unwrap_or_else(|error| Err(error.to_string()))
            {
                Ok(()) => keys.extend(leaf.public_key().ok()),
                Err(cause) => doubt = Some(cause),
            }
        }
        (keys, doubt)
    }

    fn vouch_for(
        &self,
        leaf: &Certificate,
        chain: &[Certificate],
        now: Timestamp,
    ) -> Result<Result<(), String>, ErrorStack> {
        let mut rules = X509VerifyParam::new()?;
        rules.set_time(now.as_second() as _);
        // An intermediate CA may be the anchor.
        rules.set_flags(X509VerifyFlags::PARTIAL_CHAIN)?;
        let (mut store, mut others) = (X509StoreBuilder::new()?, Stack::new()?);
        store.set_param(&rules)?;
        self.certificates.iter().try_for_each(|anchor| store.add_cert(anchor.clone().into()))?;
        chain.iter().try_for_each(|certificate| others.push(certificate.clone().into()))?;
        let leaf = X509::from(leaf.clone());
        let (is_valid, verdict) =
            X509StoreContext::new()?
                .init(&store.build(), &leaf, &others, |it| Ok((it.verify_cert()?, it.error())))?;
        let has_name = |wanted: &String| {
            leaf.subject_name()
                .entries_by_nid(Nid::COMMONNAME)
                .any(|name| name.data().as_slice() == wanted.as_bytes())
        };
        Ok(match &self.signer_name {
            _ if !is_valid || verdict != X509VerifyResult::OK => {
                Err(verdict.error_string().to_owned())
            }
            Some(wanted) if !has_name(wanted) => {
                Err("its common name is not the one under `signer`".into())
            }
            _ => Ok(()),
        })
    }
}

/// The X509Certificate elements in the KeyInfo of a Signature or a KeyDescriptor.
pub fn carried_certificates(parent: &Element) -> impl Iterator<Item = &Element> {
    let data = parent.all(DS, "KeyInfo").flat_map(|info| info.all(DS, "X509Data"));
    data.flat_map(|data| data.all(DS, "X509Certificate"))
}
