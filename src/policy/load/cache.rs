//! Lets the services of one configuration share their policies, and the files that those include.

use std::collections::HashMap;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use jiff::Timestamp;

use super::compile::PolicyFiles;
use super::files::FileReader;
use super::policy_file::PolicyFile;
use super::reader::ServiceReader;
use super::slips::{KnownIdps, Reviewer};
use crate::metadata::Party;
use crate::policy::derivation::PairwiseSecret;
use crate::policy::rules::Policy;
use crate::problem::{Place, Problems};
use crate::spec::Catalog;

/// The policies that have been read so far. Call [`Self::warn_of_slips`] after the last one.
pub struct PolicyCache<'a> {
    catalog: &'a Catalog,
    reader: FileReader<'a>,
    /// The policies, by the address of their first file, which `reader` keeps alive.
    compiled: HashMap<*const PolicyFile, Compiled>,
    reviews: Vec<Review>,
}

struct Compiled {
    files: PolicyFiles,
    /// This is `None` if the policy has a mistake, which has been reported.
    policy: Option<Arc<Policy>>,
}

/// A file whose texts are yet to be compared with the services that use it.
struct Review {
    file: Rc<PolicyFile>,
    /// A policy that has the file. It says which faulty values are expected.
    policy: Arc<Policy>,
    services: Vec<Party>,
}

impl<'a> PolicyCache<'a> {
    /// `now` is the time against which the end of an agreement is compared.
    pub fn new(catalog: &'a Catalog, now: Timestamp) -> Self {
        let reader = FileReader::new(catalog, now);
        Self { catalog, reader, compiled: HashMap::new(), reviews: Vec::new() }
    }

    /// Returns the policy at `path`, and warns of what it means for the `user`'s service. The
    /// `secret` must be the same in every call.
    pub fn load(
        &mut self,
        path: &Path,
        named_at: Place,
        user: ServiceReader<'_>,
        secret: Option<&PairwiseSecret>,
        problems: &Problems,
    ) -> Option<Arc<Policy>> {
        let root = self.reader.read(path, Some(named_at), problems)?;
        let compiled = self.compiled.entry(Rc::as_ptr(&root)).or_insert_with(|| {
            let files = PolicyFiles::of(&root);
            let policy = files.compile(self.catalog, problems).map(|mut policy| {
                policy.pairwise_secret = secret.cloned();
                Arc::new(policy)
            });
            Compiled { files, policy }
        });
        let policy = compiled.policy.clone()?;
        user.warn_for_service(&policy, &compiled.files, problems);
        for file in &compiled.files.files {
            plan_review(&mut self.reviews, file, &policy, user.service);
        }
        Some(policy)
    }

    /// Warns of the texts that can match nothing, or that nearly name an IdP or a service.
    pub fn warn_of_slips(self, idps: Option<&KnownIdps>, problems: &Problems) {
        for Review { file, policy, services } in &self.reviews {
            let reviewer = Reviewer::new(self.catalog, idps, services, Some(&policy.consequences));
            reviewer.review(&file.mentions, problems);
        }
    }
}

/// One review of a file serves all the policies that treat findings alike.
fn plan_review(
    reviews: &mut Vec<Review>,
    file: &Rc<PolicyFile>,
    policy: &Arc<Policy>,
    service: Option<&Party>,
) {
    let is_the_same = |review: &&mut Review| {
        Rc::ptr_eq(&review.file, file) && review.policy.consequences.is_like(&policy.consequences)
    };
    match reviews.iter_mut().find(is_the_same) {
        Some(review) => review.services.extend(service.cloned()),
        None => reviews.push(Review {
            file: Rc::clone(file),
            policy: Arc::clone(policy),
            services: Vec::from_iter(service.cloned()),
        }),
    }
}
