//! Finds each `"*"` that sends an attribute which is for internal use to an outside service.

use std::sync::Arc;

use crate::metadata::Party;
use crate::policy::expression::{Condition, Selector, Test};
use crate::policy::facts::{Facts, Issuer, Subject};
use crate::policy::rules::Rule;
use crate::policy::truth::Truth;
use crate::problem::{Code, Place, Problems, Severity};
use crate::spec::{AttributeId, Catalog};

/// The outside services that a policy is read for.
#[derive(Clone, Copy)]
pub enum Outsiders<'a> {
    Service(&'a Party),
    /// The policy stands in front of an IdP, and so is for all of its SPs.
    AnyService,
}

pub fn warn_of_internal_attributes(
    rules: &[(Arc<Rule>, Place)],
    outsiders: Outsiders<'_>,
    catalog: &Catalog,
    problems: &Problems,
) {
    for attribute in catalog.internal_attributes() {
        if rules.iter().any(|(rule, _)| outsiders.always_decides_by_name(rule, attribute)) {
            continue;
        }
        for (rule, place) in rules {
            if !outsiders.may_get_by_wildcard(rule, attribute) {
                continue;
            }
            let name = attribute.name();
            let message = format!(
                "the \"*\" of the rule `{}` sends {name} outside, though it is for internal use",
                rule.id
            );
            problems
                .report(Severity::Warning, Code::InternalOnly, Some(place.clone()), message)
                .help(format!(
                    "list {name} under `except` or `deny`, or name it under `release` if the \
                     service needs it"
                ));
        }
    }
}

impl<'a> Outsiders<'a> {
    /// Returns whether the rule denies the attribute, or releases it by name, at every external
    /// login.
    fn always_decides_by_name(self, rule: &Rule, attribute: &AttributeId) -> bool {
        self.decides_by_name(rule, attribute) && self.meet(&rule.when).is_certain()
    }

    fn decides_by_name(self, rule: &Rule, attribute: &AttributeId) -> bool {
        let naming = rule.release.iter().filter(|selector| !selector.is_wildcard());
        let mut selectors = naming.chain(&rule.deny);
        selectors.any(|selector| self.selects(selector, attribute).is_certain())
    }

    /// A `"*"` with a test that only a login or an unknown SP can answer does not count. It may
    /// never release the attribute, and a login in which it does is flagged.
    fn may_get_by_wildcard(self, rule: &Rule, attribute: &AttributeId) -> bool {
        let mut wildcards = rule.release.iter().filter(|selector| selector.is_wildcard());
        wildcards.any(|selector| self.selects(selector, attribute).is_certain())
            && self.meet(&rule.when).is_possible()
            && !self.decides_by_name(rule, attribute)
    }

    fn meet(self, condition: &Condition) -> Truth {
        if let Some(facts) = self.facts() {
            return condition.holds(&facts);
        }
        Truth::all(condition.conjuncts().into_iter().map(|part| match part.test {
            Test::External(external) => external.into(),
            _ => Truth::Unknown,
        }))
    }

    fn selects(self, selector: &Selector, attribute: &AttributeId) -> Truth {
        if !selector.covers(attribute) {
            return Truth::False;
        }
        match self.facts() {
            Some(facts) => selector.values.select(Subject::AnyValueOf(attribute), &facts),
            None if selector.takes_every_value() => Truth::True,
            None => Truth::Unknown,
        }
    }

    fn facts(self) -> Option<Facts<'a>> {
        let Self::Service(service) = self else { return None };
        Some(Facts { external: Truth::True, ..Facts::of_parties(Issuer::Any, service) })
    }
}
