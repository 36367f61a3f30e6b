//! Joins a file with those that it includes, and makes one policy of them.

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use openssl::sha::Sha256;

use super::policy_file::PolicyFile;
use super::{lint, renames};
use crate::policy::rules::Policy;
use crate::problem::{Code, Place, Problems, Severity};
use crate::spec::Catalog;

/// A revision is this many bytes of a SHA-256 hash.
const REVISION_BYTES: usize = 8;

/// The files of one policy. Each is listed once, behind those that it includes.
pub struct PolicyFiles {
    pub files: Vec<Rc<PolicyFile>>,
    revision: String,
}

impl PolicyFiles {
    pub fn of(root: &Rc<PolicyFile>) -> Self {
        let mut files = Vec::new();
        let mut hash = Sha256::new();
        collect(root, &mut files, &mut hash);
        Self { files, revision: hex::encode(hash.finish().split_at(REVISION_BYTES).0) }
    }

    /// Returns the entries of one kind from all the files.
    pub fn all<T: Clone>(&self, entries: impl Fn(&PolicyFile) -> &Vec<T>) -> Vec<T> {
        self.files.iter().flat_map(|file| entries(file)).cloned().collect()
    }

    /// Makes the policy, and warns of what is wrong with it whichever service it is for.
    pub fn compile(&self, catalog: &Catalog, problems: &Problems) -> Option<Policy> {
        let has_unique_ids = self.check_ids(problems);
        let settings = self.files.last()?.settings.clone().filter(|_| has_unique_ids)?;
        let overrides = self.all(|file| &file.overrides);
        let consequences = settings.into_consequences(overrides, catalog.names());

        let rules = self.all(|file| &file.rules);
        lint::warn_of_futile_rules(&rules, &consequences, catalog, problems);
        renames::warn_of_false_identifiers(&rules, &consequences, problems);

        Some(Policy::new(
            self.revision.clone(),
            without_places(rules),
            without_places(self.all(|file| &file.admissions)),
            without_places(self.all(|file| &file.requirements)),
            consequences,
        ))
    }

    /// Reports each ID that an earlier entry has too, and returns whether there was none.
    fn check_ids(&self, problems: &Problems) -> bool {
        let mut places = HashMap::new();
        let mut are_unique = true;
        for (id, place) in self.files.iter().flat_map(|file| &file.ids) {
            if let Some(first) = places.insert(id, place) {
                report_repeated_id(id, first, place, problems);
                are_unique = false;
            }
        }
        are_unique
    }
}

/// The order of what goes into the hash must not change, since stored records name revisions.
fn collect(file: &Rc<PolicyFile>, files: &mut Vec<Rc<PolicyFile>>, hash: &mut Sha256) {
    if files.iter().any(|listed| listed.identity == file.identity) {
        return;
    }
    hash.update(file.text.as_bytes());
    hash.update(b"\0");
    for included in &file.includes {
        collect(included, files, hash);
    }
    hash.update(file.bundle_text.as_bytes());
    files.push(Rc::clone(file));
}

fn without_places<T>(entries: Vec<(Arc<T>, Place)>) -> Vec<Arc<T>> {
    let mut bare: Vec<_> = entries.into_iter().map(|(entry, _)| entry).collect();
    bare.shrink_to_fit();
    bare
}

fn report_repeated_id(id: &str, first: &Place, again: &Place, problems: &Problems) {
    let file = if first.file.path == again.file.path {
        String::new()
    } else {
        format!(" of {}", first.file.path.display())
    };
    let message = format!("the rule on line {}{file} is also called `{id}`", first.line());
    problems
        .report(Severity::Error, Code::InvalidValue, Some(again.clone()), message)
        .help("give each rule its own id; decisions name rules by it");
}
