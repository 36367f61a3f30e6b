//! What several services may name, and is read only once for all of them.

use jiff::Timestamp;

use super::upstream::TlsClients;
use crate::policy::{KnownIdps, PolicyCache};
use crate::problem::Problems;
use crate::spec::Catalog;

/// What has been read for the services, or the IdPs, so far. Call [`Self::finish`] after the last.
pub struct SharedFiles<'a> {
    pub(super) policies: PolicyCache<'a>,
    pub(super) tls_clients: TlsClients,
}

impl<'a> SharedFiles<'a> {
    pub fn new(catalog: &'a Catalog, now: Timestamp) -> Self {
        Self { policies: PolicyCache::new(catalog, now), tls_clients: TlsClients::default() }
    }

    /// Gives the warnings about a file that depend on all the services that use it.
    pub fn finish(self, idps: Option<&KnownIdps>, problems: &Problems) {
        self.policies.warn_of_slips(idps, problems);
    }
}
