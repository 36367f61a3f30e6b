//! The ways to read a policy or a condition. Each also warns of the slips in what it has read.

use std::path::Path;
use std::rc::Rc;

use jiff::Timestamp;

use super::admissions;
use super::compile::PolicyFiles;
use super::files::FileReader;
use super::mentions::Mentions;
use super::parser::{Parser, Stage};
use super::policy_file::PolicyFile;
use super::requirements::{self, Setting};
use super::slips::{KnownIdps, Reviewer};
use super::wildcards::{self, Outsiders};
use crate::metadata::Party;
use crate::policy::expression::Condition;
use crate::policy::facts::{Facts, Issuer};
use crate::policy::login::Home;
use crate::policy::rules::Policy;
use crate::problem::{Place, Problems};
use crate::spec::Catalog;
use crate::yaml::{File, Value};

/// Reads policies and their parts. It knows attributes and finding codes from this catalog.
#[derive(Clone, Copy)]
pub struct Reader<'c>(pub &'c Catalog);

/// A reader that also knows the parties of a configuration, and so can tell when a text nearly
/// names one of them.
#[derive(Clone, Copy)]
pub struct ServiceReader<'a> {
    catalog: &'a Catalog,
    idps: Option<&'a KnownIdps>,
    pub(super) service: Option<&'a Party>,
    home: Option<&'a Home>,
    /// The condition on the IdPs that the service accepts.
    accepted_idps: Option<&'a Condition>,
}

impl<'c> Reader<'c> {
    /// Returns a reader that knows these parties. Either is `None` if it could not be read.
    pub fn knowing(
        self,
        idps: Option<&'c KnownIdps>,
        service: Option<&'c Party>,
    ) -> ServiceReader<'c> {
        ServiceReader { catalog: self.0, idps, service, home: None, accepted_idps: None }
    }

    /// Reads a policy file. `named_at` is where another file asked for this one.
    pub fn policy_at(
        self,
        path: &Path,
        named_at: Option<Place>,
        problems: &Problems,
    ) -> Option<Policy> {
        let root = FileReader::new(self.0, Timestamp::now()).read(path, named_at, problems)?;
        self.compile(&root, problems)
    }

    pub fn policy(self, file: &File<'_>) -> Option<Policy> {
        let root = FileReader::new(self.0, Timestamp::now()).parse(file);
        self.compile(&root, file.root().problems())
    }

    pub fn condition(self, value: Value<'_>, stage: Stage) -> Option<Condition> {
        self.knowing(None, None).condition(value, stage)
    }

    fn compile(self, root: &Rc<PolicyFile>, problems: &Problems) -> Option<Policy> {
        let files = PolicyFiles::of(root);
        let policy = files.compile(self.0, problems)?;
        self.knowing(None, None).warn_for_service(&policy, &files, problems);
        let reviewer = Reviewer::new(self.0, None, [], Some(&policy.consequences));
        for file in &files.files {
            reviewer.review(&file.mentions, problems);
        }
        Some(policy)
    }
}

impl<'a> ServiceReader<'a> {
    /// Tells the reader which logins are internal, for its warnings about `require` and `"*"`.
    pub fn with_home(self, home: Option<&'a Home>) -> Self {
        Self { home, ..self }
    }

    pub fn accepting(self, accepted_idps: Option<&'a Condition>) -> Self {
        Self { accepted_idps, ..self }
    }

    /// Reads a mapping, all of whose keys must hold.
    pub fn condition(self, value: Value<'_>, stage: Stage) -> Option<Condition> {
        self.reviewed(value, |parser| parser.condition(value, stage))
    }

    /// Reads `identity_providers`, which is a list of entity IDs or a condition.
    pub fn idp_choice(self, value: Value<'_>) -> Option<Condition> {
        self.reviewed(value, |parser| parser.idp_choice(value))
    }

    /// Warns of what a policy cannot do, or should not do, for this reader's service.
    pub(super) fn warn_for_service(
        self,
        policy: &Policy,
        files: &PolicyFiles,
        problems: &Problems,
    ) {
        if let Some(service) = self.service {
            let entries = files.all(|file| &file.admissions);
            admissions::warn_if_nobody_is_admitted(&entries, service, problems);
        }
        if let Some(outsiders) = self.outsiders() {
            let rules = files.all(|file| &file.rules);
            wildcards::warn_of_internal_attributes(&rules, outsiders, self.catalog, problems);
        }
        let setting = Setting {
            catalog: self.catalog,
            service: self.service,
            is_always_external: self.is_always_external(),
        };
        let entries = files.all(|file| &file.requirements);
        requirements::warn_of_unmeetable(policy, &entries, setting, problems);
    }

    fn reviewed(
        self,
        value: Value<'_>,
        read: impl FnOnce(Parser<'_>) -> Option<Condition>,
    ) -> Option<Condition> {
        let mentions = Mentions::default();
        let parser = Parser { catalog: self.catalog, mentions: &mentions, now: Timestamp::now() };
        let condition = read(parser)?;
        let reviewer = Reviewer::new(self.catalog, self.idps, self.service, None);
        reviewer.review(&mentions.into_vec(), value.problems());
        Some(condition)
    }

    /// Returns who gets the external logins. That is `None` if there are none, or if the policy is
    /// read without a configuration.
    fn outsiders(self) -> Option<Outsiders<'a>> {
        let home = self.home?;
        let Some(service) = self.service else { return Some(Outsiders::AnyService) };
        let has_no_external_login = |idp: &Party| {
            let facts = Facts::of_parties(Issuer::Known(idp), service);
            let is_accepted =
                self.accepted_idps.is_none_or(|idps| idps.holds(&facts).is_possible());
            !is_accepted || home.is_internal(idp, &facts).is_certain()
        };
        let is_internal = self.idps.is_some_and(|idps| idps.all(has_no_external_login));
        (!is_internal).then_some(Outsiders::Service(service))
    }

    /// Returns whether it is certain that no login of the service is internal.
    fn is_always_external(self) -> bool {
        let Some(Home::Organization(domains)) = self.home else { return false };
        domains.iter().all(|domain| self.idps.is_some_and(|idps| idps.lacks_scope(domain)))
    }
}
