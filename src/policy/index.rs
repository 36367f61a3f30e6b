//! Finds the rules that can apply to a login, without looking at the others. A federation's policy
//! has a rule or two for each of thousands of services.

use std::collections::HashSet;
use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use super::expression::{Condition, Side};

/// The positions of a policy's rules, filed under the entity IDs that their conditions list.
#[derive(Default)]
pub struct Index {
    by_service: ByEntityId,
    by_issuer: ByEntityId,
    /// These rules list neither services nor IdPs.
    general: Vec<usize>,
}

/// Hashes of entity IDs, each with a rule's position, in ascending order.
///
/// Each of hundreds of policies may include the same rules, so the IDs are not copied. If two have
/// one hash, a rule is only evaluated in vain.
#[derive(Default)]
struct ByEntityId(Vec<(u64, usize)>);

impl Index {
    /// Builds the index from each rule's condition, in the order of the rules.
    pub fn of<'a>(conditions: impl Iterator<Item = &'a Condition>) -> Self {
        let mut index = Self::default();
        for (position, condition) in conditions.enumerate() {
            if let Some(services) = condition.entity_ids(Side::Service) {
                index.by_service.add(services, position);
            } else if let Some(issuers) = condition.entity_ids(Side::Issuer) {
                index.by_issuer.add(issuers, position);
            } else {
                index.general.push(position);
            }
        }
        index.by_service.0.sort_unstable();
        index.by_issuer.0.sort_unstable();
        index
    }

    /// Returns the positions in ascending order. An `issuer` of `None` stands for any IdP.
    pub fn candidates(&self, issuer: Option<&str>, service: &str) -> Vec<usize> {
        let mut positions = self.general.clone();
        positions.extend(self.by_service.get(service));
        match issuer {
            Some(issuer) => positions.extend(self.by_issuer.get(issuer)),
            None => positions.extend(self.by_issuer.0.iter().map(|&(_, position)| position)),
        }
        positions.sort_unstable();
        positions.dedup();
        positions
    }

    /// Returns how many rules are candidates whoever the parties are.
    pub fn general_count(&self) -> usize {
        self.general.len()
    }
}

impl ByEntityId {
    fn add(&mut self, entity_ids: HashSet<&str>, position: usize) {
        self.0.extend(entity_ids.into_iter().map(|entity_id| (hash(entity_id), position)));
    }

    fn get(&self, entity_id: &str) -> impl Iterator<Item = usize> {
        let wanted = hash(entity_id);
        let start = self.0.partition_point(|&(found, _)| found < wanted);
        let entries = self.0.iter().skip(start).take_while(move |&&(found, _)| found == wanted);
        entries.map(|&(_, position)| position)
    }
}

fn hash(entity_id: &str) -> u64 {
    FixedState::default().hash_one(entity_id)
}
