//! Turns a profile's merged YAML into definitions.

use std::collections::HashMap;
use std::sync::Arc;

use regex::Regex;
use smol_str::SmolStr;

use super::Draft;
use crate::problem::Severity;
use crate::spec::Fault;
use crate::spec::builtin::BUILTINS;
use crate::spec::catalog::{Cardinality, Definition, Restriction};
use crate::spec::names::{AttributeId, Names};
use crate::spec::rule::{Relation, Rule};
use crate::spec::syntax::{Requirement, Step, Syntax};
use crate::yaml::{Mapping, Value};

#[rustfmt::skip]
pub const ATTRIBUTE_KEYS: &[&str] = &[
    "saml_name", "aliases", "reference", "values", "name_id", "syntax", "rules", "deprecated", "release",
];
#[rustfmt::skip]
pub const RULE_KEYS: &[&str] = &[
    "for", "compare", "issuer", "among", "needs", "code", "severity", "message", "reference",
];
#[rustfmt::skip]
const STEP_KEYS: &[&str] = &[
    "vocabulary", "matches", "avoids", "longest", "part", "syntax", "code", "severity", "message",
];

pub struct Compiler<'n> {
    names: &'n Names,
    /// Profiles share most of their patterns, and compiling them is most of the start-up time.
    patterns: HashMap<String, Regex>,
    /// The named syntaxes being expanded, to catch one that uses itself.
    expanding: Vec<String>,
}

impl<'n> Compiler<'n> {
    pub fn new(names: &'n Names) -> Self {
        Self { names, patterns: HashMap::new(), expanding: Vec::new() }
    }

    pub(super) fn definitions(&mut self, draft: &Draft<'_>) -> Vec<(AttributeId, Arc<Definition>)> {
        let definition = |(name, keys): (&&str, _)| {
            Some((self.names.identify(name), Arc::new(self.definition(keys, draft)?)))
        };
        draft.attributes.iter().filter_map(definition).collect()
    }

    fn definition(&mut self, keys: &Mapping<'_>, draft: &Draft<'_>) -> Option<Definition> {
        let cardinalities = [
            ("single", Cardinality::Single),
            ("one-advised", Cardinality::OneAdvised),
            ("multiple", Cardinality::Multiple),
        ];
        let restrictions = [("home-only", Restriction::HomeOnly), ("never", Restriction::Never)];
        let reference = keys.or("reference", draft.name.clone(), short_text);
        let cardinality =
            keys.or("values", Cardinality::Multiple, |value| value.choice(&cardinalities));
        let restriction = keys.optional("release", |value| value.choice(&restrictions));
        let takes_name_id = keys.or("name_id", false, Value::boolean);
        let syntax = keys.or("syntax", Syntax::default(), |value| self.syntax(value, draft));
        let rules = keys.or("rules", Vec::new(), |list| list.each(|name| self.rule(name, draft)));
        let deprecation =
            keys.optional("deprecated", short_text)?.filter(|message| message != "false");
        Some(Definition {
            reference: reference?,
            restriction: restriction?,
            cardinality: cardinality?,
            takes_name_id: takes_name_id?,
            syntax: syntax?,
            deprecation: deprecation
                .map(|message| Fault { message, ..Fault::warning("deprecated", "") }),
            rules: rules?,
        })
    }

    fn syntax(&mut self, steps: Value<'_>, draft: &Draft<'_>) -> Option<Syntax> {
        let steps = steps.each(|step| {
            if step.is_mapping() {
                Some(vec![self.step(&step.mapping(STEP_KEYS)?, draft)?])
            } else {
                Some(self.named_syntax(step, draft)?.0)
            }
        })?;
        Some(Syntax(steps.concat()))
    }

    fn named_syntax(&mut self, at: Value<'_>, draft: &Draft<'_>) -> Option<Syntax> {
        let name = at.text()?;
        if self.expanding.contains(&name) {
            return at.reject(
                format!("the syntax `{name}` uses itself"),
                "give the new syntax another name",
            );
        }
        if let Some(&steps) = draft.syntaxes.get(name.as_str()) {
            self.expanding.push(name);
            let syntax = self.syntax(steps, draft);
            self.expanding.pop();
            return syntax;
        }
        match BUILTINS.iter().find(|(builtin, _)| *builtin == name) {
            Some(&(_, check)) => Some(Syntax(vec![Step::Builtin(check)])),
            None => {
                let builtins = BUILTINS.iter().map(|&(builtin, _)| builtin);
                at.unknown("syntax", &name, builtins.chain(draft.syntaxes.keys().copied()))
            }
        }
    }

    fn step(&mut self, keys: &Mapping<'_>, draft: &Draft<'_>) -> Option<Step> {
        let (kind, value) = keys.one_of(&["vocabulary", "matches", "avoids", "longest", "part"])?;
        let (requirement, code, message) = match kind {
            "vocabulary" => {
                let words = value.each(Value::text)?;
                let message = format!("is not in the vocabulary; use one of: {}", words.join(", "));
                (Requirement::Vocabulary(words), "vocabulary", Some(message))
            }
            "longest" => {
                let most = value.number(1..=usize::MAX)?;
                let message = format!("is too long; shorten it to {most} characters");
                (Requirement::Longest(most), "length", Some(message))
            }
            "matches" => (Requirement::Matches(self.pattern(value)?), "syntax", None),
            "avoids" => (Requirement::Avoids(self.pattern(value)?), "syntax", None),
            _ => {
                let pattern = self.pattern(value)?;
                if pattern.captures_len() < 2 {
                    return value
                        .reject("this pattern has no group", "put ( ) around the part to check");
                }
                return Some(Step::Part(pattern, self.syntax(keys.require("syntax")?, draft)?));
            }
        };
        Some(Step::Require(requirement, fault(keys, code, message)?))
    }

    fn rule(&mut self, at: Value<'_>, draft: &Draft<'_>) -> Option<Rule> {
        let name = at.text()?;
        let Some(keys) = draft.rules.get(name.as_str()) else {
            return at.unknown("rule", &name, draft.rules.keys().copied());
        };
        let relation = match keys.one_of(&["issuer", "among", "needs"])? {
            ("among", other) => Relation::Among(self.attribute(other)?),
            ("needs", other) => Relation::Needs(self.attribute(other)?),
            (_, what) => match what.choice(&[("scope", true), ("qualifiers", false)])? {
                true => Relation::IssuerScope,
                false => Relation::Qualifiers,
            },
        };
        Some(Rule {
            applies_to: keys.optional("for", |value| self.pattern(value))?,
            compare: keys.optional("compare", Value::text)?,
            relation,
            fault: fault(keys, &name, None)?,
            reference: keys.optional("reference", short_text)?,
        })
    }

    fn attribute(&self, at: Value<'_>) -> Option<AttributeId> {
        let name = at.text()?;
        match self.names.identify(&name) {
            AttributeId::Other(_) => at.unknown("attribute", &name, self.names.spellings()),
            defined => Some(defined),
        }
    }

    fn pattern(&mut self, value: Value<'_>) -> Option<Regex> {
        let text = value.text()?;
        if let Some(known) = self.patterns.get(&text) {
            return Some(known.clone());
        }
        Some(self.patterns.entry(text).or_insert(value.regex()?).clone())
    }
}

fn fault(keys: &Mapping<'_>, code: &str, message: Option<String>) -> Option<Fault> {
    Some(Fault {
        code: keys.or("code", code.into(), short_text)?,
        severity: keys.or("severity", Severity::Error, |value| value.choice(Severity::NAMES))?,
        message: match message {
            Some(default) => keys.or("message", default.into(), short_text)?,
            None => short_text(keys.require("message")?)?,
        },
    })
}

fn short_text(value: Value<'_>) -> Option<SmolStr> {
    value.text().map(SmolStr::from)
}
