//! Finds rules that are well formed but can never release anything.
//!
//! These are warnings. Each such rule fails safe, and denying what an included file releases is a
//! fair way to switch it off.

use std::sync::Arc;

use jiff::Timestamp;

use crate::policy::consequence::{Consequence, Consequences};
use crate::policy::expression::{Part, Selector, ValueTest};
use crate::policy::rules::Rule;
use crate::problem::{Code, Place, Problems, Severity};
use crate::spec::attribute::Attribute;
use crate::spec::{AttributeId, Catalog, Origin, Restriction};

pub(super) fn warn_of_futile_rules(
    rules: &[(Arc<Rule>, Place)],
    consequences: &Consequences,
    catalog: &Catalog,
    problems: &Problems,
) {
    let linter = Linter {
        unconditional_denials: rules
            .iter()
            .map(|(rule, _)| rule.as_ref())
            .filter(|rule| rule.when.is_always() && !rule.deny.is_empty())
            .collect(),
        errors_never_pass: consequences.on_error != Consequence::Flag
            && consequences.overrides.is_empty(),
        catalog,
    };
    for (rule, place) in rules {
        let Some(obstacles) = linter.obstacles(rule) else { continue };
        let message = format!("the rule `{}` can never release anything", rule.id);
        problems
            .report(Severity::Warning, Code::RuleWithoutEffect, Some(place.clone()), message)
            .help(obstacles.join("\n"));
    }
}

struct Linter<'a> {
    /// The rules that deny something, and have no `when`.
    unconditional_denials: Vec<&'a Rule>,
    errors_never_pass: bool,
    catalog: &'a Catalog,
}

impl Linter<'_> {
    /// Returns what stops each attribute that the rule releases, if something stops every one.
    fn obstacles(&self, rule: &Rule) -> Option<Vec<String>> {
        if rule.release.is_empty()
            || rule.derive.is_some()
            || rule.release.iter().any(Selector::is_wildcard)
        {
            return None;
        }
        let mut obstacles = Vec::new();
        for selector in &rule.release {
            for id in selector.named() {
                obstacles.push(self.obstacle(rule, selector, id)?);
            }
        }
        Some(obstacles)
    }
    /// Returns what always stops this attribute, if anything does.
    fn obstacle(&self, rule: &Rule, selector: &Selector, id: &AttributeId) -> Option<String> {
        let name = id.name();
        if let Some(denier) = self.unconditional_denials.iter().find(|other| other.denies_whole(id))
        {
            return Some(format!("the rule `{}` always denies {name}, and deny wins", denier.id));
        }
        if rule.denies_whole(id) {
            return Some(format!("it also denies {name}, and deny wins"));
        }
        let is_for_outsiders = rule.when.requires_external(true);
        match self.catalog.restriction(id) {
            Some(Restriction::Never) => Some(format!("{name} never passes")),
            Some(Restriction::HomeOnly) if is_for_outsiders && rule.agreement.is_none() => {
                Some(format!("{name} leaves home only by a rule that cites an `agreement`"))
            }
            _ => self
                .lists_only_errors(selector, id)
                .then(|| format!("each listed value of {name} is an error in every profile")),
        }
    }

    fn lists_only_errors(&self, selector: &Selector, id: &AttributeId) -> bool {
        let origin = Origin {
            issuer: None,
            scopes: None,
            audience: None,
            affiliations: &[],
            now: Timestamp::UNIX_EPOCH,
            is_whole_entry: false,
        };
        let is_error = |text: &String| {
            let attribute = Attribute::new(id.name(), [text]);
            self.catalog.profiles().iter().all(|profile| {
                let checked = profile.check(&[&attribute], &origin);
                checked.iter().flat_map(|checked| &checked.values).any(|value| value.has_error())
            })
        };
        self.errors_never_pass
            && selector.values.conjuncts().iter().any(|part| match &part.test {
                ValueTest::Text(Part::Whole, texts) => {
                    texts.members().is_some_and(|members| members.iter().all(is_error))
                }
                _ => false,
            })
    }
}
