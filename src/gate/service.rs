//! A service that attrgate stands in front of, as far as judging its logins is concerned.

use std::sync::{Arc, Mutex};

use super::mode::Mode;
use crate::metadata::{Idp, Party};
use crate::policy::{Condition, Home, Policy};
use crate::saml::{Decryption, RelyingParty};
use crate::sys::sync::lock;
use crate::xmlsec::SigningKey;

/// A service provider, with its policy and the key that it trusts. Together with the issuer of a
/// message, this is all that an [`Exchange`](super::Exchange) is built from.
pub struct Service {
    pub name: String,
    pub mode: Mode,
    pub party: RelyingParty,
    pub decryption: Decryption,
    /// Whether what came encrypted is encrypted again. If not, it goes on in clear.
    pub reencrypts: bool,
    pub signing_key: SigningKey,
    /// What a policy can ask about the SP. A refresh of its metadata replaces this.
    pub metadata: Mutex<Arc<Party>>,
    /// Says which IdPs may log people in to this service.
    pub identity_providers: Condition,
    pub home: Home,
    pub policy: Arc<Policy>,
}

impl Service {
    /// Returns the SP's metadata as it stands now.
    pub fn metadata(&self) -> Arc<Party> {
        Arc::clone(&lock(&self.metadata))
    }

    /// Returns those of the IdPs that may log people in to the service.
    pub fn accepted<'a>(&'a self, idps: &'a [Arc<Idp>]) -> impl Iterator<Item = &'a Arc<Idp>> {
        let metadata = self.metadata();
        idps.iter().filter(move |idp| self.identity_providers.admits(&idp.party, &metadata))
    }

    /// Returns whether this IdP may log people in to the service.
    pub fn accepts(&self, idp: &Idp) -> bool {
        self.identity_providers.admits(&idp.party, &self.metadata())
    }
}
