//! Answers the question "why is this missing?".
//!
//! Finding the near misses looks at every rule, so that is for `inspect` and not for each login.

use std::collections::{BTreeMap, HashSet};

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::clauses::Clauses;
use super::evaluation::Evaluation;
use super::expression::{Condition, Test, ValueTest, Values};
use super::facts::{Assertion, Facts, Issuer, SentValue, Subject};
use super::login::Login;
use super::rules::{Policy, Rule};
use super::verdict::{AttributeVerdict, Cause, NearMiss};
use super::view::View;
use super::views::Views;

/// An attribute that the IdP did not send, though a rule would release it or derive from it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct NotSent {
    pub attribute: SmolStr,
    pub rule: SmolStr,
}

impl Policy {
    /// Adds the near misses to the `verdicts` that [`Policy::decide`] gave on this login.
    pub fn explain(&self, login: &Login<'_>, verdicts: &mut [AttributeVerdict]) {
        let clauses = Evaluation::of_login(self, login).clauses;
        let rules = self.rules_by_relevance(login);
        let attributes = Assertion::of_login(login).values_by_attribute();
        for ((_, values), verdict) in attributes.zip(verdicts) {
            for (value, verdict) in values.zip(&mut verdict.values) {
                if verdict.cause == Some(Cause::NoRule) {
                    verdict.near_misses = near_misses(&rules, value, &clauses.views);
                }
            }
        }
    }

    /// Returns all rules, with those that are for other parties last.
    fn rules_by_relevance(&self, login: &Login<'_>) -> Vec<&Rule> {
        let nearby = self.rules_for(Some(&login.issuer.entity_id), &login.service.entity_id);
        let nearby: HashSet<_> = nearby.map(|rule| &rule.id).collect();
        let mut rules = self.rules.iter().map(AsRef::as_ref).collect::<Vec<&Rule>>();
        rules.sort_by_key(|rule| !nearby.contains(&rule.id));
        rules
    }
}

/// Returns the attributes that the rules which hold for this login want, and that it lacks.
pub(super) fn not_sent(login: &Login<'_>, clauses: &Clauses<'_>) -> Vec<NotSent> {
    let sent: HashSet<_> = login.attributes.iter().flat_map(|attribute| attribute.ids()).collect();
    let parties = Facts::of_parties(Issuer::Known(login.issuer), login.service);
    let mut rule_by_name = BTreeMap::new();
    for clause in clauses.releasing.iter().filter(|clause| clause.applies.is_certain()) {
        for id in clause.selector.named().iter().filter(|id| !sent.contains(id)) {
            if clause.selector.values.select(Subject::AnyValueOf(id), &parties).is_possible() {
                rule_by_name.entry(id.name()).or_insert(&clause.rule.id);
            }
        }
    }
    for deriving in clauses.deriving.iter().filter(|deriving| deriving.applies.is_certain()) {
        let sources = &deriving.derivation.from;
        if !sources.iter().any(|id| sent.contains(id)) {
            rule_by_name.extend(sources.iter().map(|id| (id.name(), &deriving.rule.id)));
        }
    }
    let entries = rule_by_name.into_iter();
    entries.map(|(name, rule)| NotSent { attribute: name.into(), rule: rule.clone() }).collect()
}

/// Returns, for each rule that could release the attribute, what keeps it from releasing the value.
fn near_misses(rules: &[&Rule], value: SentValue<'_>, views: &Views<'_>) -> Vec<NearMiss> {
    let mut misses = Vec::new();
    for rule in rules {
        for selector in rule.release.iter().filter(|selector| selector.can_release(value.attribute))
        {
            let failed = views.each().find_map(|facts| {
                let part = failed_condition(&rule.when, &facts)
                    .or_else(|| failed_value_test(&selector.values, value, &facts))?;
                Some(describe_failure(part, facts.view))
            });
            misses.extend(failed.map(|failed| NearMiss { rule: rule.id.clone(), failed }));
        }
    }
    misses.dedup();
    misses
}

fn describe_failure(part: &str, view: View) -> String {
    match view {
        View::AsSent => part.to_owned(),
        View::WithoutErrors => format!("{part}, once values with errors are left out"),
        View::Loosely => format!("{part}, once letter case and white space are ignored"),
    }
}

/// Returns the innermost part that alone makes the condition fail.
fn failed_condition<'a>(condition: &'a Condition, facts: &Facts<'_>) -> Option<&'a str> {
    match &condition.test {
        Test::All(parts) => parts.iter().find_map(|part| failed_condition(part, facts)),
        _ if condition.holds(facts).is_certain() => None,
        _ => Some(&condition.text),
    }
}

/// Returns the innermost part that alone leaves the value out.
fn failed_value_test<'a>(
    values: &'a Values,
    value: SentValue<'_>,
    facts: &Facts<'_>,
) -> Option<&'a str> {
    match &values.test {
        ValueTest::All(parts) => {
            parts.iter().find_map(|part| failed_value_test(part, value, facts))
        }
        ValueTest::When(condition) => failed_condition(condition, facts),
        _ if values.select(Subject::Value(value), facts).is_certain() => None,
        _ => Some(&values.text),
    }
}
