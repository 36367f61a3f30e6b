//! Reads profiles from YAML.
//!
//! A profile is first laid over the one that it extends, and only then compiled. So replacing a
//! syntax or a rule changes every attribute that uses it, inherited ones included.

mod compile;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use smol_str::SmolStr;

use super::catalog::{Catalog, Profile};
use super::names::Names;
use crate::problem::Problems;
use crate::yaml::{File, Mapping, Value};
use compile::{ATTRIBUTE_KEYS, Compiler, RULE_KEYS};

/// A profile comes after the one that it extends. Where a profile lacks an attribute, the first
/// one here that defines it lends its definition.
const BUILT_IN: &[(&str, &str)] = &[
    ("edugain.yaml", include_str!("../../../policies/profiles/edugain.yaml")),
    ("switchaai.yaml", include_str!("../../../policies/profiles/switchaai.yaml")),
    ("haka.yaml", include_str!("../../../policies/profiles/haka.yaml")),
    ("switchaai-legacy.yaml", include_str!("../../../policies/profiles/switchaai-legacy.yaml")),
];

/// A profile's YAML, with all that it inherits.
#[derive(Clone, Default)]
struct Draft<'a> {
    name: SmolStr,
    syntaxes: HashMap<&'a str, Value<'a>>,
    rules: HashMap<&'a str, Mapping<'a>>,
    attributes: BTreeMap<&'a str, Mapping<'a>>,
}

impl Catalog {
    pub fn load(problems: &Problems) -> Self {
        let files: Vec<_> = (BUILT_IN.iter())
            .filter_map(|(name, text)| File::parse(name.into(), text, problems))
            .collect();
        let mut names = Names::default();
        let mut drafts = Vec::new();
        for file in &files {
            let draft = Draft::read(file.root(), &drafts, &mut names);
            drafts.extend(draft);
        }
        let names = Arc::new(names);
        let mut compiler = Compiler::new(&names);
        let own: Vec<_> = drafts.iter().map(|draft| compiler.definitions(draft)).collect();
        let profiles = drafts.iter().zip(&own).map(|(draft, definitions)| {
            // Of two entries for one attribute, the later stays.
            let lent = own.iter().rev().flatten();
            Arc::new(Profile {
                name: draft.name.clone(),
                names: Arc::clone(&names),
                definitions: lent.chain(definitions).cloned().collect(),
            })
        });
        Self { profiles: profiles.collect(), names }
    }
}

impl<'a> Draft<'a> {
    fn read(root: Value<'a>, earlier: &[Self], names: &mut Names) -> Option<Self> {
        let keys =
            root.mapping(&["profile", "extends", "omit", "syntaxes", "rules", "attributes"])?;
        let mut draft = keys.or("extends", Self::default(), |parent| {
            let name = parent.text()?;
            let found = earlier.iter().find(|draft| draft.name == name).cloned();
            found.or_else(|| {
                parent.unknown("profile", &name, earlier.iter().map(|draft| draft.name.as_str()))
            })
        })?;
        draft.name = keys.require("profile")?.text()?.into();

        for omitted in keys.get("omit").and_then(Value::list).unwrap_or_default() {
            let name = omitted.text()?;
            if draft.attributes.remove(name.as_str()).is_none() {
                omitted.unknown::<()>("attribute", &name, draft.attributes.keys().copied());
            }
        }
        let entries = |key| keys.get(key).and_then(Value::entries).unwrap_or_default();
        draft
            .syntaxes
            .extend(entries("syntaxes").into_iter().map(|(name, _, steps)| (name, steps)));
        for (name, _, rule) in entries("rules") {
            if let Some(rule) = rule.mapping(RULE_KEYS) {
                draft.rules.entry(name).and_modify(|old| old.overlay(rule.clone())).or_insert(rule);
            }
        }
        for (name, key, attribute) in entries("attributes") {
            if let Some(attribute) = attribute.mapping(ATTRIBUTE_KEYS) {
                add_spellings(name, key, &attribute, names);
                draft
                    .attributes
                    .entry(name)
                    .and_modify(|old| old.overlay(attribute.clone()))
                    .or_insert(attribute);
            }
        }
        Some(draft)
    }
}

fn add_spellings(short_name: &str, key: Value<'_>, attribute: &Mapping<'_>, names: &mut Names) {
    let aliases = attribute.get("aliases").and_then(Value::list).unwrap_or_default();
    for value in [key].into_iter().chain(attribute.get("saml_name")).chain(aliases) {
        if let Some(Err(owner)) = value.text().map(|spelling| names.add(&spelling, short_name)) {
            (value.error(format!("this already names `{owner}`")))
                .help(format!("to change that attribute, list it as `{owner}`"));
        }
    }
}
