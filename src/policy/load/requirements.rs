//! Finds the items of `require` that no login can meet. Each refuses every login that it is about.

use std::sync::Arc;

use crate::metadata::Party;
use crate::policy::derivation::PAIRWISE_ID;
use crate::policy::expression::{Condition, Part, Selector, Side, Test, ValueTest, Values};
use crate::policy::facts::{Facts, Issuer, Subject};
use crate::policy::rules::{Policy, Requirement, Rule};
use crate::policy::truth::Truth;
use crate::problem::{Code, Place, Problems, Severity};
use crate::spec::{AttributeId, Catalog, Restriction};

/// A rule, and one item of its `release` or `deny`.
type Clause<'a> = (&'a Rule, &'a Selector);

/// What is known of the service that a policy is read for.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub catalog: &'a Catalog,
    /// This is `None` if the policy is read on its own.
    pub service: Option<&'a Party>,
    pub is_always_external: bool,
}

/// Warns of each of the policy's `requirements` that no login can meet.
pub fn warn_of_unmeetable(
    policy: &Policy,
    requirements: &[(Arc<Requirement>, Place)],
    setting: Setting<'_>,
    problems: &Problems,
) {
    for (requirement, place) in requirements {
        let analysis = Analysis { requirement, rules: &policy.rules, setting };
        if !analysis.holds_for_service(&requirement.when).is_possible() {
            continue;
        }
        let ids = requirement.selector.named();
        let obstacles: Option<Vec<_>> = ids.iter().map(|id| analysis.obstacle(id)).collect();
        let Some(obstacles) = obstacles else { continue };
        let names = Vec::from_iter(ids.iter().map(AttributeId::name)).join(" or ");
        let logins = if requirement.when.is_always() { "login" } else { "login that needs it" };
        let message =
            format!("{names} is required but can never be released, so every {logins} is refused");
        problems
            .report(Severity::Warning, Code::RequirementNeverMet, Some(place.clone()), message)
            .help(obstacles.join("\n"));
    }
}

struct Analysis<'a> {
    requirement: &'a Requirement,
    rules: &'a [Arc<Rule>],
    setting: Setting<'a>,
}

impl<'a> Analysis<'a> {
    /// Returns what always keeps this attribute from meeting the requirement, if anything does.
    fn obstacle(&self, id: &AttributeId) -> Option<String> {
        let name = id.name();
        let restriction = self.setting.catalog.restriction(id);
        if restriction == Some(Restriction::Never) {
            return Some(format!("{name} never passes, whatever the rules say"));
        }
        let mut denials = self.clauses(id, |rule| &rule.deny);
        denials.retain(|(rule, _)| self.always_applies(&rule.when));
        let denies_all = |(_, denial): &&Clause<'_>| self.selects(denial, id).is_certain();
        if let Some((rule, _)) = denials.iter().find(denies_all) {
            return Some(format!("the rule `{}` denies {name}, and deny wins", rule.id));
        }

        if *id == PAIRWISE_ID && self.rules.iter().any(|rule| rule.derive.is_some()) {
            return None;
        }
        let mut releases = self.clauses(id, |rule| &rule.release);
        if releases.is_empty() {
            return Some(format!("no rule releases {name}; add it to a rule's `release`"));
        }
        releases.retain(|&(rule, selector)| self.could_release(rule, selector, id));
        if releases.is_empty() {
            return Some(format!("no rule releases {name} to this service on such a login"));
        }
        if restriction == Some(Restriction::HomeOnly) {
            releases.retain(|&(rule, selector)| self.could_leave_home(rule, selector));
            if releases.is_empty() {
                return Some(format!(
                    "these logins are external, and {name} leaves home only by a rule that \
                     names it and cites an `agreement`"
                ));
            }
        }

        let could_pass = |part: Part, text: &str| {
            let selects = |(_, selector): &Clause<'_>| selects_text(&selector.values, part, text);
            let is_released = Truth::any(releases.iter().map(selects));
            let is_denied = Truth::any(denials.iter().map(selects));
            is_released.and(!is_denied).is_possible()
        };
        let is_unmeetable = |wanted: &&Values| match &wanted.test {
            ValueTest::Text(part, texts) => texts
                .members()
                .is_some_and(|members| !members.iter().any(|text| could_pass(*part, text))),
            _ => false,
        };
        let wanted = self.requirement.selector.values.conjuncts();
        let unmeetable = wanted.into_iter().find(is_unmeetable)?;
        Some(format!("the rules let no value of {name} pass that fits `{}`", unmeetable.text))
    }

    fn clauses(&self, id: &AttributeId, list: fn(&Rule) -> &Vec<Selector>) -> Vec<Clause<'a>> {
        let rules = self.rules.iter().map(Arc::as_ref);
        let all = rules.flat_map(|rule| list(rule).iter().map(move |item| (rule, item)));
        all.filter(|(_, selector)| selector.covers(id)).collect()
    }

    fn holds_for_service(&self, condition: &Condition) -> Truth {
        self.facts().map_or(Truth::Unknown, |facts| condition.holds(&facts))
    }

    /// Returns true if the selector selects every value of the attribute, and false if none.
    fn selects(&self, selector: &Selector, id: &AttributeId) -> Truth {
        if selector.takes_every_value() {
            return Truth::True;
        }
        let Some(facts) = self.facts() else { return Truth::Unknown };
        selector.values.select(Subject::AnyValueOf(id), &facts)
    }

    fn facts(&self) -> Option<Facts<'a>> {
        Some(Facts::of_parties(Issuer::Any, self.setting.service?))
    }

    /// Returns whether the condition holds on every login that the requirement is about.
    fn always_applies(&self, condition: &Condition) -> bool {
        let given = self.requirement.when.conjuncts();
        condition.conjuncts().into_iter().all(|part| {
            given.iter().any(|other| other.text == part.text)
                || self.holds_for_service(part).is_certain()
                || (matches!(part.test, Test::External(true)) && self.is_external())
        })
    }

    fn could_release(&self, rule: &Rule, selector: &Selector, id: &AttributeId) -> bool {
        let required = &self.requirement.when;
        let is_for_other_parties = [Side::Issuer, Side::Service].into_iter().any(|side| {
            let both = rule.when.entity_ids(side).zip(required.entity_ids(side));
            both.is_some_and(|(released, required)| released.is_disjoint(&required))
        });
        let is_for_other_logins = (rule.when.requires_external(false) && self.is_external())
            || (rule.when.requires_external(true) && required.requires_external(false));
        !is_for_other_parties
            && !is_for_other_logins
            && !rule.denies_whole(id)
            && self.holds_for_service(&rule.when).is_possible()
            && self.selects(selector, id).is_possible()
    }

    fn could_leave_home(&self, rule: &Rule, selector: &Selector) -> bool {
        let is_agreed = rule.agreement.is_some() && !selector.is_wildcard();
        is_agreed || !(self.is_external() || rule.when.requires_external(true))
    }

    /// Returns whether every login that the requirement is about is external.
    fn is_external(&self) -> bool {
        self.requirement.when.requires_external(true) || self.setting.is_always_external
    }
}

/// Returns whether a value is selected, if all that is known of it is the text of this one part.
fn selects_text(values: &Values, part: Part, text: &str) -> Truth {
    let selects = |inner: &Values| selects_text(inner, part, text);
    match &values.test {
        ValueTest::All(parts) => Truth::all(parts.iter().map(selects)),
        ValueTest::Any(parts) => Truth::any(parts.iter().map(selects)),
        ValueTest::Not(inner) => !selects(inner),
        ValueTest::Text(tested, texts) if *tested == part => texts.contains(text).into(),
        ValueTest::Text(tested, texts) if part == Part::Whole => {
            tested.of_text(text).is_some_and(|piece| texts.contains(piece)).into()
        }
        _ => Truth::Unknown,
    }
}
