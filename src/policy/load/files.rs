//! Reads the top level of a policy file, and follows its `include`.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use jiff::Timestamp;

use super::mentions::Mentions;
use super::parser::Parser;
use super::policy_file::{PolicyFile, Settings};
use super::rules::CONSEQUENCES;
use crate::problem::{Place, Problems};
use crate::spec::Catalog;
use crate::sys::files::folder_of;
use crate::yaml::{File, Mapping, Value};

const KEYS: &[&str] = &[
    "version",
    "include",
    "on_error",
    "on_warning",
    "critical",
    "overrides",
    "admit",
    "require",
    "rules",
];

/// These are compiled in, so that an installed binary can include them.
const READY_MADE: &[(&str, &str)] = &[
    ("entity-categories", include_str!("../../../policies/entity-categories.yaml")),
    ("haka", include_str!("../../../policies/haka.yaml")),
    ("library", include_str!("../../../policies/library.yaml")),
    ("observe-everything", include_str!("../../../policies/observe-everything.yaml")),
    ("saas", include_str!("../../../policies/saas.yaml")),
    ("switchaai-external", include_str!("../../../policies/switchaai-external.yaml")),
    ("switchaai-internal", include_str!("../../../policies/switchaai-internal.yaml")),
];

/// Parses policy files, each only once however many others name it.
pub struct FileReader<'a> {
    catalog: &'a Catalog,
    now: Timestamp,
    /// The files that have been parsed, by their [`location`].
    finished: HashMap<PathBuf, Rc<PolicyFile>>,
    /// The identities of the files that are being parsed, each of which includes the next.
    open: Vec<PathBuf>,
}

impl<'a> FileReader<'a> {
    /// `now` is the time against which the end of an agreement is compared.
    pub fn new(catalog: &'a Catalog, now: Timestamp) -> Self {
        Self { catalog, now, finished: HashMap::new(), open: Vec::new() }
    }

    /// Reads a file and its includes. `named_at` is where another file asked for this one.
    pub fn read(
        &mut self,
        path: &Path,
        named_at: Option<Place>,
        problems: &Problems,
    ) -> Option<Rc<PolicyFile>> {
        self.parse_once(location(path), || File::read(path, named_at, problems))
    }

    /// Parses a file that is in memory, and reads its includes.
    pub fn parse(&mut self, source: &File<'_>) -> Rc<PolicyFile> {
        let mut file = PolicyFile {
            identity: identity(&source.source().path),
            text: source.source().text.clone(),
            ..PolicyFile::default()
        };
        let mentions = Mentions::default();
        let parser = Parser { catalog: self.catalog, mentions: &mentions, now: self.now };
        if let Some(keys) = source.root().mapping(KEYS) {
            let included = self.read_includes(&keys, &mut file);
            let own = parser.entries(&keys, &mut file);
            file.settings = own.zip(included).map(|(own, included)| own.or_included(&included));
        }
        file.mentions = mentions.into_vec();
        Rc::new(file)
    }

    fn parse_once<'p>(
        &mut self,
        location: PathBuf,
        open: impl FnOnce() -> Option<File<'p>>,
    ) -> Option<Rc<PolicyFile>> {
        if let Some(file) = self.finished.get(&location) {
            return Some(Rc::clone(file));
        }
        let file = self.parse(&open()?);
        self.finished.insert(location, Rc::clone(&file));
        Some(file)
    }

    /// Adds the included files to `file`, and returns their settings.
    fn read_includes(
        &mut self,
        keys: &Mapping<'_>,
        file: &mut PolicyFile,
    ) -> Option<Vec<Settings>> {
        self.open.push(file.identity.clone());
        let settings = keys.list("include", |item| {
            let included = self.include(item)?;
            file.includes.push(Rc::clone(&included));
            included.settings.clone()
        });
        self.open.pop();
        settings
    }

    /// Reads the file, or the ready-made policy, that an item of `include` names.
    fn include(&mut self, item: Value<'_>) -> Option<Rc<PolicyFile>> {
        let name = item.text()?;
        if let Some(wanted) = name.strip_prefix("builtin:") {
            let Some((_, text)) = READY_MADE.iter().find(|(ready, _)| *ready == wanted) else {
                let known = READY_MADE.iter().map(|&(ready, _)| ready);
                return item.unknown("ready-made policy", wanted, known);
            };
            let path = PathBuf::from(&name);
            return self.parse_once(path.clone(), || File::parse(path, text, item.problems()));
        }
        let path = item.path()?;
        if self.open.contains(&identity(&path)) {
            return item
                .reject("this file is included from itself", "remove one `include` of the circle");
        }
        self.read(&path, Some(item.place()), item.problems())
    }
}

impl Parser<'_> {
    /// Adds a file's own entries to `file`, and returns its own settings.
    fn entries(self, keys: &Mapping<'_>, file: &mut PolicyFile) -> Option<Settings> {
        let version = keys.require("version").and_then(|value| value.choice(&[("1", ())]));
        if !keys.seems_to_have("include") {
            keys.require("rules");
        }
        let rules = keys.list("rules", |item| placed(self.rule(item, file), item));
        let overrides =
            keys.list("overrides", |item| self.override_entry(item, file).map(Arc::new));
        let requirements = keys.list("require", |item| placed(self.requirement(item), item));
        let admissions = keys.list("admit", |item| placed(self.admission(item, file), item));
        let settings = self.settings(keys);

        file.rules = rules?;
        file.overrides = overrides?;
        file.requirements = requirements?;
        file.admissions = admissions?;
        let has_rules = keys.get("rules").is_some() || keys.get("include").is_some();
        settings.filter(|_| version.is_some() && has_rules)
    }

    fn settings(self, keys: &Mapping<'_>) -> Option<Settings> {
        let on_error = keys.optional("on_error", |value| value.choice(CONSEQUENCES));
        let on_warning = keys.optional("on_warning", |value| value.choice(CONSEQUENCES));
        let critical =
            keys.optional("critical", |list| list.each(|item| self.whole_attribute(item)));
        Some(Settings { on_error: on_error?, on_warning: on_warning?, critical: critical? })
    }
}

fn placed<T>(entry: Option<T>, item: Value<'_>) -> Option<(Arc<T>, Place)> {
    Some((Arc::new(entry?), item.place()))
}

/// Returns the same path for every way of naming one entry of a folder. A link is not followed,
/// because its includes are relative to the link.
fn location(path: &Path) -> PathBuf {
    identity(folder_of(path)).join(path.file_name().unwrap_or_default())
}

/// Returns the same path for every way of naming one file. A ready-made policy keeps its name.
fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}
