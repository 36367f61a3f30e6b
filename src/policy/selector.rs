//! Which attributes a rule is about.

use super::values::Values;
use crate::spec::AttributeId;

pub struct Selector {
    pub attributes: Attributes,
    pub values: Values,
}

#[derive(Clone)]
pub enum Attributes {
    Named(Vec<AttributeId>),
    /// `"*"`
    AllBut(Vec<AttributeId>),
}

impl Selector {
    pub fn covers(&self, attribute: &AttributeId) -> bool {
        self.attributes.include(attribute)
    }

    pub fn is_wildcard(&self) -> bool {
        matches!(self.attributes, Attributes::AllBut(_))
    }

    /// Empty for `"*"`.
    pub fn named(&self) -> &[AttributeId] {
        match &self.attributes {
            Attributes::Named(ids) => ids,
            Attributes::AllBut(_) => &[],
        }
    }
}

impl Attributes {
    pub fn include(&self, attribute: &AttributeId) -> bool {
        match self {
            Self::Named(ids) => ids.contains(attribute),
            Self::AllBut(ids) => !ids.contains(attribute),
        }
    }
}
