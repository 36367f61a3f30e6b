//! Decides which attribute values one service may see.
//!
//! Pure: no I/O, clock or XML once loaded. Nothing is released unless a rule releases it, deny
//! wins, and the order of the rules changes nothing.

mod condition;
mod decide;
mod load;
mod selector;
mod verdict;

use std::collections::HashSet;

pub use condition::{Condition, Home, Stage};
pub use verdict::{Action, AttributeVerdict, Cause, ValueVerdict};

use crate::spec::AttributeId;
use selector::Selector;

pub struct Policy {
    on_error: Consequence,
    on_warning: Consequence,
    /// Attributes that say who logs in, so that dropping a value could make it someone else.
    critical: HashSet<AttributeId>,
    /// By `id`, so that the rule a decision names does not depend on their order in the file.
    rules: Vec<Rule>,
    named: HashSet<AttributeId>,
}

/// What a finding does to a value that a rule releases, mildest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Consequence {
    Flag,
    Drop,
    Refuse,
}

struct Rule {
    id: smol_str::SmolStr,
    when: Condition,
    release: Vec<Selector>,
    deny: Vec<Selector>,
    /// The rule cites an agreement, and may send a home-only attribute that it names outside.
    has_agreement: bool,
}

impl Policy {
    /// Whether any rule releases or denies this attribute by name.
    pub fn names(&self, attribute: &AttributeId) -> bool {
        self.named.contains(attribute)
    }

    pub fn rule_count(&self) -> usize {
        self.rules.len()
    }
}
