//! Policies, their test cases and profiles. A configuration is left out, since it names other files
//! and servers.

use super::parties::{CATALOG, NOW};
use crate::policy::{Reader, cases};
use crate::problem::Problems;
use crate::spec::{Catalog, CodeLists};
use crate::yaml::{self, Change, File, Yaml};

pub fn seeds() -> Vec<Vec<u8>> {
    let files = [
        include_str!("seeds/policy.yaml"),
        include_str!("../../policies/entity-categories.yaml"),
        include_str!("../../policies/haka.yaml"),
        include_str!("../../policies/library.yaml"),
        include_str!("../../policies/library.test.yaml"),
        include_str!("../../policies/saas.yaml"),
        include_str!("../../policies/saas.test.yaml"),
        include_str!("../../policies/switchaai-external.yaml"),
        include_str!("../../policies/profiles/switchaai-legacy.yaml"),
    ];
    files.map(Vec::from).into()
}

/// A file that does not load has an error that says why, and each problem can be shown.
pub fn check(bytes: &[u8]) -> bool {
    // `include` would read whichever file the fuzzer names.
    let Some(text) = str::from_utf8(bytes).ok().filter(|text| !text.contains("include")) else {
        return false;
    };
    let problems = Problems::default();
    let file = File::parse("fuzz.yaml".into(), text, &problems);
    let is_loaded = file.and_then(load).is_some();
    assert!(is_loaded || problems.has_errors());
    for problem in problems.into_sorted() {
        assert!(problem.render(false).contains(problem.severity.name()));
    }

    let changes = [Change::Set("mode", Yaml::text("enforce")), Change::Remove("version")];
    if let Ok(edited) = yaml::edit(text, &[], &changes) {
        assert!(File::parse("fuzz.yaml".into(), &edited, &Problems::default()).is_some());
    }
    is_loaded
}

/// Reads the file as the kind of file that it looks like.
fn load(file: File<'_>) -> Option<()> {
    let root = file.root();
    let text = &file.source().text;
    if text.contains("\nprofile: switchaai-legacy\n") {
        let local = std::slice::from_ref(&file);
        Catalog::load(local, CodeLists::default(), root.problems()).1.map(drop)
    } else if text.contains("cases:") {
        cases::read(&root.mapping(&["defaults", "cases"])?, &CATALOG, NOW).map(drop)
    } else {
        Reader(&CATALOG).policy(&file).map(drop)
    }
}
