//! Reads a policy from YAML.

use std::collections::HashMap;

use super::condition::{Condition, Stage};
use super::selector::{Selector, Texts};
use super::{Consequence, Policy, Rule};
use crate::spec::{AttributeId, Names};
use crate::yaml::Value;

const CONSEQUENCES: &[(&str, Consequence)] =
    &[("drop", Consequence::Drop), ("flag", Consequence::Flag), ("refuse", Consequence::Refuse)];

const CRITICAL_BY_DEFAULT: &[&str] = &[
    "eduPersonPrincipalName",
    "eduPersonUniqueId",
    "eduPersonTargetedID",
    "swissEduPersonUniqueID",
    "swissEduID",
    "subject-id",
    "pairwise-id",
    "schacUserStatus",
    "schacExpiryDate",
];

impl Policy {
    pub fn read(root: Value<'_>, names: &Names) -> Option<Self> {
        let keys = root.mapping(&["version", "on_error", "on_warning", "critical", "rules"])?;
        let version = keys.require("version").and_then(|value| value.choice(&[("1", ())]));
        let on_error = keys.or("on_error", Consequence::Drop, |value| value.choice(CONSEQUENCES));
        let on_warning =
            keys.or("on_warning", Consequence::Flag, |value| value.choice(CONSEQUENCES));
        let by_default = CRITICAL_BY_DEFAULT.iter().map(|name| names.identify(name)).collect();
        let critical = keys
            .or("critical", by_default, |list| list.each(|item| critical_attribute(item, names)));
        let mut ids = HashMap::new();
        let mut rules = keys.require("rules")?.each(|rule| Rule::read(rule, names, &mut ids))?;
        rules.sort_by(|a, b| a.id.cmp(&b.id));
        version?;
        let selectors = rules.iter().flat_map(|rule| rule.release.iter().chain(&rule.deny));
        Some(Self {
            on_error: on_error?,
            on_warning: on_warning?,
            critical: critical?.into_iter().collect(),
            named: selectors.filter_map(|selector| selector.attribute.clone()).collect(),
            rules,
        })
    }
}

fn critical_attribute(item: Value<'_>, names: &Names) -> Option<AttributeId> {
    match Selector::read(item, names)? {
        Selector { attribute: Some(id), values: Texts::All } => Some(id),
        _ => item.reject(
            "`critical` takes whole attributes",
            "list their names; to refuse on any error, write `on_error: refuse`",
        ),
    }
}

impl Rule {
    fn read<'a>(
        value: Value<'a>,
        names: &Names,
        ids: &mut HashMap<String, Value<'a>>,
    ) -> Option<Self> {
        let keys = value.mapping(&["id", "when", "release", "deny", "agreement"])?;
        let id = keys.require("id").and_then(|at| unique_id(at, ids));
        let when = keys
            .or("when", Condition::ALWAYS, |when| Condition::read(when, Stage::Releasing, names));
        let selectors =
            |key| keys.or(key, Vec::new(), |list| list.each(|item| Selector::read(item, names)));
        let (release, deny) = (selectors("release"), selectors("deny"));
        if !keys.seems_to_have("deny") {
            keys.require("release");
        }
        let agreement = keys.optional("agreement", |at| match at.text()?.trim() {
            "" => at.reject("the agreement is blank", "cite it, by a contract number or a URL"),
            _ => Some(()),
        });
        Some(Self {
            id: id?.into(),
            when: when?,
            release: release?,
            deny: deny?,
            has_agreement: agreement?.is_some(),
        })
    }
}

fn unique_id<'a>(at: Value<'a>, ids: &mut HashMap<String, Value<'a>>) -> Option<String> {
    let id = at.text()?;
    match ids.insert(id.clone(), at) {
        None => Some(id),
        Some(first) => at.reject(
            format!("the rule on line {} is also called `{id}`", first.place().line()),
            "give each rule its own id; decisions name rules by it",
        ),
    }
}
