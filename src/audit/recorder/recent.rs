//! The signed messages that came lately, in a fixed amount of memory.

use std::collections::HashMap;

use jiff::Timestamp;

const GENERATION: usize = 14_000;

type Hash = [u8; 16];

/// Each hash with the time until which it is refused as a replay.
#[derive(Default)]
pub struct Recent {
    young: HashMap<Hash, Timestamp>,
    old: HashMap<Hash, Timestamp>,
}

impl Recent {
    fn get(&self, hash: &Hash) -> Option<Timestamp> {
        self.young.get(hash).or_else(|| self.old.get(hash)).copied()
    }

    pub fn is_spent(&self, hash: &Hash, now: Timestamp) -> bool {
        self.get(hash).is_some_and(|until| now < until)
    }

    pub fn spend(&mut self, hash: Hash, until: Timestamp) {
        if self.young.len() >= GENERATION {
            std::mem::swap(&mut self.young, &mut self.old);
            self.young.clear();
        }
        self.young.insert(hash, until);
    }

    /// From now on it has been seen.
    pub fn has_seen(&mut self, hash: Hash) -> bool {
        let until = self.get(&hash);
        self.spend(hash, until.unwrap_or(Timestamp::MIN));
        until.is_some()
    }

    pub fn forget(&mut self, hash: &Hash) {
        self.young.remove(hash);
        self.old.remove(hash);
    }
}
