//! One file of a policy, once it has been parsed. Policies that have a file in common share it.

use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use super::mentions::Mention;
use crate::policy::admission::Admission;
use crate::policy::consequence::{Consequence, Consequences, Override};
use crate::policy::rules::{Requirement, Rule};
use crate::problem::Place;
use crate::spec::{AttributeId, Names};
use crate::yaml::Mapping;

#[rustfmt::skip]
const CRITICAL_BY_DEFAULT: &[&str] = &[
    "eduPersonPrincipalName", "eduPersonUniqueId", "eduPersonTargetedID", "swissEduPersonUniqueID",
    "swissEduID", "subject-id", "pairwise-id", "schacUserStatus", "schacExpiryDate",
];

/// The entries of one file, without those of the files that it includes.
#[derive(Default)]
pub struct PolicyFile {
    /// This is the same for every way of naming the file.
    pub identity: PathBuf,
    pub includes: Vec<Rc<PolicyFile>>,
    /// This is `None` if the file, or one that it includes, has a mistake.
    pub settings: Option<Settings>,
    pub(in crate::policy) rules: Vec<(Arc<Rule>, Place)>,
    pub overrides: Vec<Arc<Override>>,
    pub(in crate::policy) admissions: Vec<(Arc<Admission>, Place)>,
    pub(in crate::policy) requirements: Vec<(Arc<Requirement>, Place)>,
    /// The ID of each rule, override and entry of `admit`.
    pub ids: Vec<(String, Place)>,
    pub mentions: Vec<Mention>,
    /// The policy's revision is a hash of this text, and of `bundle_text`.
    pub text: String,
    /// The bundles that the file's rules name.
    pub bundle_text: String,
}

/// The keys that a file may leave to its includes, and that they may leave to the defaults.
#[derive(Clone)]
pub struct Settings {
    pub on_error: Option<Consequence>,
    pub on_warning: Option<Consequence>,
    pub critical: Option<Vec<AttributeId>>,
}

impl PolicyFile {
    /// Reads the `id` of an entry. Whether another has it shows once the files are joined.
    pub fn read_id(&mut self, keys: &Mapping<'_>) -> Option<String> {
        let value = keys.require("id")?;
        let id = value.text()?;
        self.ids.push((id.clone(), value.place()));
        Some(id)
    }
}

impl Settings {
    /// Fills in what a file leaves open from the files that it includes. Among those the strictest
    /// wins, whatever their order.
    pub fn or_included(self, included: &[Self]) -> Self {
        let on_error = included.iter().filter_map(|file| file.on_error).max();
        let on_warning = included.iter().filter_map(|file| file.on_warning).max();
        let lists = included.iter().filter_map(|file| file.critical.clone());
        let critical = lists.reduce(|all, list| [all, list].concat());
        Self {
            on_error: self.on_error.or(on_error),
            on_warning: self.on_warning.or(on_warning),
            critical: self.critical.or(critical),
        }
    }

    /// Fills in the defaults for what no file has set.
    pub fn into_consequences(self, overrides: Vec<Arc<Override>>, names: &Names) -> Consequences {
        let critical = match self.critical {
            Some(listed) => listed.into_iter().collect(),
            None => CRITICAL_BY_DEFAULT.iter().map(|name| names.identify(name)).collect(),
        };
        Consequences {
            on_error: self.on_error.unwrap_or(Consequence::Drop),
            on_warning: self.on_warning.unwrap_or(Consequence::Flag),
            overrides,
            critical,
        }
    }
}
