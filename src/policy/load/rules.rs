//! Reads the entries of `rules`, `overrides` and `require`.

use super::agreements;
use super::mentions::{Kind, Mentions};
use super::parser::{Parser, Stage};
use super::policy_file::PolicyFile;
use super::selectors::SELECTOR_KEYS;
use crate::policy::consequence::{Consequence, Override};
use crate::policy::expression::{Condition, Selector};
use crate::policy::restriction::OVERRIDABLE;
use crate::policy::rules::{Requirement, Rule};
use crate::yaml::{File, Mapping, Value};

pub const CONSEQUENCES: &[(&str, Consequence)] =
    &[("drop", Consequence::Drop), ("flag", Consequence::Flag), ("refuse", Consequence::Refuse)];

const BUNDLES: &str = include_str!("../../../policies/bundles/bundles.yaml");

impl Parser<'_> {
    pub(super) fn rule(self, value: Value<'_>, file: &mut PolicyFile) -> Option<Rule> {
        let keys =
            value.mapping(&["id", "when", "release", "bundle", "derive", "deny", "agreement"])?;
        let id = file.read_id(&keys);
        let (when, mentions_in_when) = self.mentions.during(|| self.when(&keys));
        let release = keys.list("release", |item| self.released(item));
        let derive = keys.optional("derive", |list| self.derivation(list));
        let (deny, mentions_in_deny) =
            self.mentions.during(|| keys.list("deny", |item| self.selector(item)));
        self.mentions.set_only_denies(mentions_in_deny);
        let bundles = keys.list("bundle", |name| self.bundle(name, file));
        let agreement = keys.optional("agreement", |value| agreements::read(value, self.now));

        let mut release = release?;
        release.extend(bundles?.into_iter().flatten());
        let deny = deny?;
        let derive = derive?;
        let only_denies = release.is_empty() && derive.is_none();
        if only_denies {
            self.mentions.set_only_denies(mentions_in_when);
        }
        let is_misspelt = |key| keys.seems_to_have(key) && keys.get(key).is_none();
        let has_misspelt_list =
            ["release", "bundle", "derive", "deny"].into_iter().any(is_misspelt);
        if only_denies && deny.is_empty() && !has_misspelt_list {
            return value.reject(
                "this rule neither releases nor denies anything",
                "add `release`, `bundle` or `deny`",
            );
        }
        Some(Rule { id: id?.into(), when: when?, release, deny, derive, agreement: agreement? })
    }

    pub(super) fn when(self, keys: &Mapping<'_>) -> Option<Condition> {
        let Some(value) = keys.get("when") else { return Some(Condition::ALWAYS) };
        let condition = self.condition(value, Stage::Releasing)?;
        if condition.is_impossible() {
            return value.reject(
                "this condition contradicts itself, so it never holds",
                "all keys of a condition, and all items of `all`, must hold at once; \
                 did you mean `any`?",
            );
        }
        Some(condition)
    }

    /// Returns the selectors of the bundle that `value` names.
    fn bundle(self, value: Value<'_>, file: &mut PolicyFile) -> Option<Vec<Selector>> {
        let name = value.text()?;
        let built_in = File::parse("bundles.yaml".into(), BUNDLES, value.problems())?;
        let bundles = built_in.root().entries()?;
        let Some(&(_, _, list)) = bundles.iter().find(|(bundle, ..)| *bundle == name) else {
            return value.unknown("bundle", &name, bundles.iter().map(|&(bundle, ..)| bundle));
        };
        file.bundle_text.push_str(&list.on_one_line());
        // The operator did not write these texts, so they are not reviewed.
        let unreviewed = Parser { mentions: &Mentions::default(), ..self };
        list.each(|item| unreviewed.selector(item))
    }

    pub(super) fn override_entry(
        self,
        value: Value<'_>,
        file: &mut PolicyFile,
    ) -> Option<Override> {
        let keys = value.mapping(&["id", "issuer", "attribute", "finding", "action"])?;
        let id = file.read_id(&keys);
        let issuer = keys.optional("issuer", |issuers| self.texts(issuers, Kind::Issuer));
        let attributes = keys.optional("attribute", |list| self.attributes(list, None, false));
        let codes = keys.optional("finding", |list| list.each(|code| self.finding_code(code)));
        let action = keys.require("action").and_then(|action| action.choice(CONSEQUENCES));
        if !["issuer", "attribute", "finding"].iter().any(|key| keys.seems_to_have(key)) {
            return value.reject(
                "this would override everything",
                "add `issuer`, `attribute` or `finding`, or set `on_error` instead",
            );
        }
        Some(Override {
            id: id?.into(),
            issuer: issuer?,
            attributes: attributes?,
            codes: codes?,
            action: action?,
            text: value.on_one_line(),
        })
    }

    fn finding_code(self, value: Value<'_>) -> Option<String> {
        let code = value.text()?;
        let mut known = self.catalog.finding_codes();
        known.extend(OVERRIDABLE);
        match code.as_str() {
            code if known.contains(code) => Some(code.to_owned()),
            "home_only" => value.reject(
                "this finding cannot be overridden",
                "name the attribute in a rule that cites an `agreement`",
            ),
            "internal_only" => value.reject(
                "this finding cannot be overridden",
                "list the attribute under the `except` of \"*\", or name it in a rule",
            ),
            "never_released" | "private" | "replaced" => {
                value.reject("this finding cannot be overridden", "such a value never passes")
            }
            _ => value.unknown("finding", &code, known),
        }
    }

    /// Reads an item of `require`. It is a selector whose `when` says when the requirement applies.
    pub(super) fn requirement(self, item: Value<'_>) -> Option<Requirement> {
        let mut when = Some(Condition::ALWAYS);
        let selector = if item.is_mapping() {
            let keys = item.mapping(&SELECTOR_KEYS.concat())?;
            when = self.when(&keys);
            self.selector_from(&keys.without("when"), "attribute", Stage::Releasing)?
        } else {
            self.selector(item)?
        };
        if selector.is_wildcard() {
            return item.reject(
                "a user cannot be told which attribute \"*\" is",
                "name it, or list several of which one will do",
            );
        }
        Some(Requirement { when: when?, selector })
    }
}
