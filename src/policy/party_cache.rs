//! Remembers which of a policy's rules can hold between an IdP and a service.
//!
//! An index cannot file a rule that goes by a pattern, a category or a `not`. But what such a rule
//! asks is the same at each login between two parties, until their metadata changes.

use std::collections::HashMap;
use std::sync::Mutex;

use crate::metadata::Party;
use crate::sys::sync::lock;

/// The cache starts afresh once it has this many pairs of parties.
const MAX_PAIRS: usize = 4096;

/// The positions of rules, by a hash of all that a condition can ask about the two parties. So an
/// entry is never out of date.
#[derive(Default)]
pub struct PartyCache(Mutex<HashMap<[u8; 32], Vec<usize>>>);

impl PartyCache {
    /// Returns the positions for these parties, and calls `find` only if they are not known.
    pub fn get_or_find(
        &self,
        issuer: &Party,
        service: &Party,
        find: impl FnOnce() -> Vec<usize>,
    ) -> Vec<usize> {
        let Ok(bytes) = postcard::to_stdvec(&[traits_of(issuer), traits_of(service)]) else {
            return find();
        };
        let key = openssl::sha::sha256(&bytes);
        if let Some(positions) = lock(&self.0).get(&key) {
            return positions.clone();
        }
        let positions = find();
        let mut pairs = lock(&self.0);
        if pairs.len() >= MAX_PAIRS {
            pairs.clear();
        }
        pairs.insert(key, positions.clone());
        positions
    }
}

/// Returns all that a [`Trait`](super::expression::Trait) can ask. Every field is named here, so
/// that a new one cannot be overlooked.
fn traits_of(party: &Party) -> impl serde::Serialize {
    let Party {
        entity_id,
        registrar,
        groups,
        attributes,
        name_id_formats,
        scopes: _,
        requested: _,
        login_hosts: _,
        help: _,
        affiliations: _,
    } = party;
    (entity_id, registrar, groups, attributes, name_id_formats)
}
