//! Reads profiles from YAML.
//!
//! A profile is first laid over the one that it extends, and only then compiled. So replacing a
//! syntax or a rule changes every attribute that uses it, inherited ones included.

mod compile;
mod draft;
mod rules;
mod syntaxes;

use std::sync::Arc;

use super::catalog::{Catalog, Profile};
use super::code_lists::CodeLists;
use super::names::Names;
use crate::problem::Problems;
use crate::yaml::File;
use compile::Compiler;
use draft::Draft;

/// A profile comes after the one that it extends. Where a profile lacks an attribute, the first
/// one here that defines it lends its definition.
const BUILT_IN: &[(&str, &str)] = &[
    ("edugain.yaml", include_str!("../../../policies/profiles/edugain.yaml")),
    ("switchaai.yaml", include_str!("../../../policies/profiles/switchaai.yaml")),
    ("haka.yaml", include_str!("../../../policies/profiles/haka.yaml")),
    ("switchaai-legacy.yaml", include_str!("../../../policies/profiles/switchaai-legacy.yaml")),
];

impl Catalog {
    pub fn built_in() -> Self {
        Self::load(&[], CodeLists::default(), &Problems::default()).0
    }

    /// Loads the built-in profiles and the operator's `local` ones, each of which replaces any of
    /// its name. It also returns the profile that was read last.
    pub fn load(
        local: &[File<'_>],
        code_lists: CodeLists,
        problems: &Problems,
    ) -> (Self, Option<Arc<Profile>>) {
        let built_in: Vec<_> = BUILT_IN
            .iter()
            .filter_map(|(name, text)| File::parse(name.into(), text, problems))
            .collect();
        let mut names = Names::default();
        let mut drafts: Vec<Draft<'_>> = Vec::new();
        let mut last = None;
        for root in built_in.iter().map(File::root).chain(local.iter().map(File::root)) {
            let draft = Draft::read(root, &drafts, &mut names);
            last = draft.as_ref().map(|draft| draft.name.clone());
            let Some(draft) = draft else { continue };
            match drafts.iter_mut().find(|earlier| earlier.name == draft.name) {
                Some(earlier) => *earlier = draft,
                None => drafts.push(draft),
            }
        }

        let names = Arc::new(names);
        let code_lists = Arc::new(code_lists);
        let mut compiler = Compiler::new(&names, !local.is_empty());
        let compiled: Vec<_> = drafts.iter().map(|draft| compiler.profile(draft)).collect();
        let profiles = drafts.iter().zip(&compiled).map(|(draft, own)| {
            // Of two entries for one attribute, the later stays.
            let lent = compiled.iter().rev().flat_map(|other| &other.definitions);
            Arc::new(Profile {
                name: draft.name.clone(),
                mandatory: own.mandatory.iter().cloned().collect(),
                own: own.definitions.iter().map(|(id, _)| id.clone()).collect(),
                names: Arc::clone(&names),
                definitions: lent.chain(&own.definitions).cloned().collect(),
                code_lists: Arc::clone(&code_lists),
                aliased: Default::default(),
            })
        });
        let catalog = Self {
            profiles: profiles.collect(),
            claims: compiler.into_claims(),
            names: Arc::clone(&names),
            local_texts: local.iter().map(|file| file.source().text.clone()).collect(),
            code_lists,
        };
        let last = last.and_then(|name| catalog.profile(&name).cloned());
        (catalog, last)
    }
}
