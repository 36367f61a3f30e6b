//! The signed messages that came lately, in a fixed amount of memory.

use std::collections::HashMap;

use jiff::Timestamp;

const GENERATION: usize = 14_000;

type Hash = [u8; 16];

/// Each hash with the end of its assertion.
#[derive(Default)]
pub struct Recent {
    young: HashMap<Hash, Timestamp>,
    old: HashMap<Hash, Timestamp>,
}

impl Recent {
    fn get(&self, hash: &Hash) -> Option<Timestamp> {
        self.young.get(hash).or_else(|| self.old.get(hash)).copied()
    }

    pub fn is_spent(&self, hash: &Hash, horizon: Timestamp) -> bool {
        self.get(hash).is_some_and(|end| horizon < end)
    }

    pub fn spend(&mut self, hash: Hash, end: Timestamp) {
        if self.young.len() >= GENERATION {
            std::mem::swap(&mut self.young, &mut self.old);
            self.young.clear();
        }
        self.young.insert(hash, end);
    }

    /// From now on it has been seen.
    pub fn has_seen(&mut self, hash: Hash) -> bool {
        let end = self.get(&hash);
        self.spend(hash, end.unwrap_or(Timestamp::MIN));
        end.is_some()
    }

    pub fn forget(&mut self, hash: &Hash) {
        self.young.remove(hash);
        self.old.remove(hash);
    }
}
