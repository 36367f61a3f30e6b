//! Profiles once loaded: each attribute's definition, ready to check values with.

use std::collections::HashMap;
use std::sync::Arc;

use smol_str::SmolStr;

use super::Fault;
use super::names::{AttributeId, Names};
use super::rule::Rule;
use super::syntax::Syntax;

pub struct Catalog {
    pub(super) names: Arc<Names>,
    pub(super) profiles: Vec<Arc<Profile>>,
}

pub struct Profile {
    pub name: SmolStr,
    pub(super) names: Arc<Names>,
    /// Includes what only other profiles define, so that no known attribute goes unchecked.
    pub(super) definitions: HashMap<AttributeId, Arc<Definition>>,
}

pub struct Definition {
    pub reference: SmolStr,
    pub restriction: Option<Restriction>,
    pub(super) cardinality: Cardinality,
    pub(super) takes_name_id: bool,
    pub(super) syntax: Syntax,
    /// Set if the attribute should not be used at all.
    pub(super) deprecation: Option<Fault>,
    pub(super) rules: Vec<Rule>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cardinality {
    Single,
    OneAdvised,
    Multiple,
}

/// A limit on release that holds whatever the policy says.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Restriction {
    HomeOnly,
    Never,
}

impl Catalog {
    pub fn names(&self) -> &Names {
        &self.names
    }

    pub fn profile(&self, name: &str) -> Option<&Arc<Profile>> {
        self.profiles.iter().find(|profile| profile.name == name)
    }

    pub fn profile_names(&self) -> impl Iterator<Item = &str> {
        self.profiles.iter().map(|profile| profile.name.as_str())
    }
}

impl Profile {
    pub fn names(&self) -> &Names {
        &self.names
    }
}
