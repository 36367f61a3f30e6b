//! Profiles once loaded: each attribute's definition, ready to check values with.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use serde::Serialize;
use smol_str::SmolStr;

use super::code_lists::CodeLists;
use super::directory::{Uniformity, Uniqueness};
use super::finding::{Fault, Finding};
use super::names::{AttributeId, Names};
use super::oidc::Claim;
use super::rule::{Relation, Rule};
use super::syntax::Syntax;

/// All profiles, both those that are built in and the operator's own.
pub struct Catalog {
    pub(super) names: Arc<Names>,
    pub(super) profiles: Vec<Arc<Profile>>,
    /// Like names, claims are the same in every profile.
    pub(super) claims: Vec<Claim>,
    /// The texts of the operator's own profiles.
    pub(super) local_texts: Vec<String>,
    pub(super) code_lists: Arc<CodeLists>,
}

/// What one federation's specification says about each attribute.
#[derive(Clone)]
pub struct Profile {
    pub name: SmolStr,
    /// What an IdP must be able to supply, though it need not release it.
    pub mandatory: BTreeSet<AttributeId>,
    /// The attributes that this profile itself defines, by name.
    pub own: Vec<AttributeId>,
    pub(super) names: Arc<Names>,
    /// This includes what only other profiles define, so that no known attribute goes unchecked.
    pub(super) definitions: HashMap<AttributeId, Arc<Definition>>,
    pub(super) code_lists: Arc<CodeLists>,
    /// The same profile with claim aliases, once a source has asked for it.
    pub(super) aliased: OnceLock<Arc<Self>>,
}

/// What a profile says about one attribute.
pub struct Definition {
    pub(super) short_name: String,
    pub saml_name: Option<SmolStr>,
    pub reference: SmolStr,
    pub restriction: Option<Restriction>,
    /// Whether it is for internal use, and so should leave only by a rule that names it.
    pub is_internal: bool,
    pub uniqueness: Option<Uniqueness>,
    pub uniformity: Option<Uniformity>,
    pub cardinality: Cardinality,
    pub encoding: Encoding,
    pub(super) syntax: Syntax,
    /// This is set if the attribute should not be used at all.
    pub(super) deprecation: Option<Fault>,
    pub(super) rules: Vec<Rule>,
}

/// How many values an attribute may have.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Cardinality {
    Single,
    OneAdvised,
    Multiple,
}

/// How SAML carries a value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    Text,
    /// As a NameID element, or as text.
    NameId,
    Base64,
}

/// A limit on release that holds whatever the policy says.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Restriction {
    HomeOnly,
    Never,
}

impl Catalog {
    pub fn names(&self) -> &Names {
        &self.names
    }

    /// Returns whether the two were loaded from the same profiles and code lists.
    pub fn has_same_sources(&self, other: &Self) -> bool {
        self.local_texts == other.local_texts && self.code_lists == other.code_lists
    }

    pub fn profiles(&self) -> &[Arc<Profile>] {
        &self.profiles
    }

    pub fn profile(&self, name: &str) -> Option<&Arc<Profile>> {
        self.profiles.iter().find(|profile| profile.name == name)
    }

    pub fn profile_names(&self) -> impl Iterator<Item = &str> {
        self.profiles.iter().map(|profile| profile.name.as_str())
    }

    pub fn restriction(&self, attribute: &AttributeId) -> Option<Restriction> {
        self.profiles.iter().find_map(|profile| profile.definition(attribute)?.restriction)
    }

    /// Returns the attributes that some profile has for internal use.
    pub fn internal_attributes(&self) -> BTreeSet<&AttributeId> {
        let definitions = self.profiles.iter().flat_map(|profile| &profile.definitions);
        definitions.filter(|(_, definition)| definition.is_internal).map(|(id, _)| id).collect()
    }

    pub fn claims(&self) -> &[Claim] {
        &self.claims
    }
}

impl Profile {
    pub fn names(&self) -> &Names {
        &self.names
    }

    pub fn definition(&self, attribute: &AttributeId) -> Option<&Definition> {
        self.definitions.get(attribute).map(AsRef::as_ref)
    }
}

impl Definition {
    /// Says what a value looks like, in a few words.
    pub fn form(&self) -> String {
        match (self.syntax.about.as_slice(), self.syntax.steps.as_slice()) {
            ([], []) => "anything".to_owned(),
            ([], _) => "checked, but its profile gives no `about` to describe it".to_owned(),
            (about, _) => about.join("; "),
        }
    }

    /// Returns the words that a value, or a part of it, must be one of. Most attributes have none.
    pub fn vocabulary(&self) -> Vec<&str> {
        self.syntax.words()
    }

    /// Returns the errors that a value with this text has in any login.
    pub fn syntax_errors(&self, text: &str) -> Vec<Finding> {
        let findings =
            self.syntax.faults(text).into_iter().map(|fault| fault.citing(&self.reference));
        findings.filter(Finding::makes_value_unusable).collect()
    }

    /// Returns the part of a value that must be one of the IdP's scopes, if any must.
    pub fn scope_in(&self, text: &str) -> Option<String> {
        let rule = self.rules.iter().find(|rule| matches!(rule.relation, Relation::IssuerScope))?;
        rule.subject(text).map(String::from)
    }

    pub fn deprecation(&self) -> Option<&str> {
        self.deprecation.as_ref().map(|fault| fault.message.as_str())
    }

    /// Returns the findings that it can get from a comparison with other values.
    pub fn rule_findings(&self) -> impl Iterator<Item = Finding> {
        self.rules.iter().map(|rule| self.finding_of(rule)).chain(self.directory_findings())
    }

    pub(super) fn finding_of(&self, rule: &Rule) -> Finding {
        rule.fault.clone().citing(rule.reference.as_ref().unwrap_or(&self.reference))
    }
}
