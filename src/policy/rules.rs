//! A loaded policy, with its rules and its requirements.

use std::collections::HashSet;
use std::sync::Arc;

use jiff::Timestamp;
use smol_str::SmolStr;

use super::admission::{Admission, Admissions};
use super::agreement::Agreement;
use super::consequence::Consequences;
use super::derivation::{Derivation, PAIRWISE_ID, PairwiseSecret};
use super::expression::{Condition, NewName, Selector, Side};
use super::facts::{Facts, Issuer};
use super::index::Index;
use super::party_cache::PartyCache;
use crate::metadata::Party;
use crate::spec::AttributeId;

/// With fewer rules than this, evaluating them all is as quick as looking into the cache.
const MIN_RULES_TO_CACHE: usize = 16;

/// A release policy, together with all the files that it includes.
pub struct Policy {
    /// A hash of all the policy's files.
    pub revision: String,
    pub(super) consequences: Consequences,
    /// Without this, a rule derives nothing. It comes from the configuration.
    pub pairwise_secret: Option<PairwiseSecret>,
    pub(super) admissions: Admissions,
    pub(super) requirements: Vec<Arc<Requirement>>,
    /// The rules are sorted by ID, so that the rule which a decision names does not depend on their
    /// order in the file.
    pub(super) rules: Vec<Arc<Rule>>,
    index: Index,
    by_parties: PartyCache,
    named: HashSet<AttributeId>,
    new_names: HashSet<AttributeId>,
}

/// An entry of `rules`.
pub(super) struct Rule {
    pub id: SmolStr,
    pub when: Condition,
    pub release: Vec<Selector>,
    pub deny: Vec<Selector>,
    pub derive: Option<Derivation>,
    /// A rule that cites an agreement may send outside a home-only attribute that it names.
    pub agreement: Option<Agreement>,
}

/// An entry of `require`. The service cannot work unless one of the selected values reaches it.
pub(super) struct Requirement {
    pub when: Condition,
    pub selector: Selector,
}

impl Policy {
    pub(super) fn new(
        revision: String,
        mut rules: Vec<Arc<Rule>>,
        mut admissions: Vec<Arc<Admission>>,
        requirements: Vec<Arc<Requirement>>,
        consequences: Consequences,
    ) -> Self {
        admissions.sort_by(|left, right| left.id.cmp(&right.id));
        rules.sort_by(|left, right| left.id.cmp(&right.id));
        let index = Index::of(rules.iter().map(|rule| &rule.when));
        let selectors = rules.iter().flat_map(|rule| rule.selectors());
        let named = selectors.flat_map(Selector::named).cloned().collect();
        let new_names = rules.iter().flat_map(|rule| rule.new_names());
        let new_names = new_names.map(|new| new.id.clone()).collect();
        let admissions = Admissions(admissions);
        Self {
            revision,
            consequences,
            pairwise_secret: None,
            admissions,
            requirements,
            rules,
            index,
            by_parties: PartyCache::default(),
            named,
            new_names,
        }
    }

    /// Returns whether any rule sends values under this name in place of their own.
    pub fn renames_to(&self, attribute: &AttributeId) -> bool {
        self.new_names.contains(attribute)
    }

    /// Returns every attribute that a rule names, or sends a value under the name of.
    pub fn attributes(&self) -> impl Iterator<Item = &AttributeId> {
        self.named.iter().chain(&self.new_names)
    }

    pub fn derives(&self) -> bool {
        self.rules.iter().any(|rule| rule.derive.is_some())
    }

    pub fn agreements(&self) -> impl Iterator<Item = &Agreement> {
        self.rules.iter().filter_map(|rule| rule.agreement.as_ref())
    }

    /// Returns whether `admit` has entries, each of which lists the services that it is for.
    pub fn admits_only_to_listed_services(&self) -> bool {
        let mut entries = self.admissions.0.iter();
        entries.len() > 0 && entries.all(|entry| entry.when.entity_ids(Side::Service).is_some())
    }

    /// Returns whether any rule releases or denies this attribute by name.
    pub fn names(&self, attribute: &AttributeId) -> bool {
        self.named.contains(attribute)
    }

    /// Returns whether the attribute says who logs in.
    pub fn is_critical(&self, attribute: &AttributeId) -> bool {
        self.consequences.critical.contains(attribute)
    }

    pub fn rule_count(&self) -> usize {
        self.rules.len()
    }

    /// Returns the rules that can apply between these parties, in the order of their IDs. An
    /// `issuer` of `None` stands for any IdP.
    pub(super) fn rules_for(
        &self,
        issuer: Option<&str>,
        service: &str,
    ) -> impl Iterator<Item = &Rule> + use<'_> {
        self.rules_at(self.index.candidates(issuer, service))
    }

    /// Does what [`Self::rules_for`] does, but may also leave out rules that the parties' metadata
    /// rules out, such as those for another category or for a pattern that does not match.
    pub(super) fn rules_between(
        &self,
        issuer: Issuer<'_>,
        service: &Party,
    ) -> impl Iterator<Item = &Rule> + use<'_> {
        let candidates = || self.index.candidates(issuer.entity_id(), &service.entity_id);
        let has_many = self.index.general_count() >= MIN_RULES_TO_CACHE;
        let Some(idp) = issuer.party().filter(|_| has_many) else {
            return self.rules_at(candidates());
        };
        self.rules_at(self.by_parties.get_or_find(idp, service, || {
            let facts = Facts::of_parties(issuer, service);
            let can_hold = |rule: &Arc<Rule>| rule.when.holds(&facts).is_possible();
            let mut positions = candidates();
            positions.retain(|&position| self.rules.get(position).is_some_and(can_hold));
            positions
        }))
    }

    fn rules_at(&self, positions: Vec<usize>) -> impl Iterator<Item = &Rule> + use<'_> {
        positions.into_iter().filter_map(|position| self.rules.get(position)).map(Arc::as_ref)
    }
}

impl Rule {
    /// Returns the items of both `release` and `deny`.
    pub fn selectors(&self) -> impl Iterator<Item = &Selector> {
        self.release.iter().chain(&self.deny)
    }

    /// Returns every name under `rename_to`.
    pub fn new_names(&self) -> impl Iterator<Item = &NewName> {
        let of_derived = self.derive.iter().flat_map(|derivation| &derivation.rename_to);
        self.release.iter().flat_map(|selector| &selector.rename_to).chain(of_derived)
    }

    /// Returns whether it has any say in what becomes of the attribute.
    pub fn concerns(&self, attribute: &AttributeId) -> bool {
        self.selectors().any(|selector| selector.covers(attribute))
            || self.new_names().any(|new| new.id == *attribute)
            || (self.derive.is_some() && *attribute == PAIRWISE_ID)
    }

    /// After an agreement's last day, the rule is as if it had none.
    pub fn agreement_at(&self, now: Timestamp) -> Option<&Agreement> {
        self.agreement.as_ref().filter(|agreement| agreement.is_in_force(now))
    }

    /// Returns whether it denies every value of the attribute whenever it applies.
    pub fn denies_whole(&self, attribute: &AttributeId) -> bool {
        self.deny.iter().any(|denial| denial.covers(attribute) && denial.takes_every_value())
    }
}
