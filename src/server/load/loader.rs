//! Lists the steps of a load.

use std::path::Path;

use jiff::Timestamp;

use super::context::Context;
use super::sites::SiteBuilder;
use super::{outbound, sources};
use crate::config::{self, Secrets, Sections};
use crate::metadata::Access;
use crate::problem::Problem;
use crate::proxy::Deployment;

/// Says how a configuration is to be loaded.
pub struct Loader<'a> {
    pub access: Access,
    pub secrets: Secrets,
    /// The deployment that the new one is to replace.
    pub running: Option<&'a Deployment>,
    pub now: Timestamp,
}

impl Loader<'_> {
    /// Makes a loader that reads the secrets too, and replaces nothing.
    pub fn new(access: Access, now: Timestamp) -> Self {
        Self { access, secrets: Secrets::Read, running: None, now }
    }

    /// Returns the deployment if there is no error, and every error and warning either way.
    pub fn load(&self, path: &Path) -> (Option<Deployment>, Vec<Problem>) {
        config::read(path, self.secrets, self.now, |sections| self.deploy(sections))
    }

    fn deploy(&self, sections: Sections<'_>) -> Option<Deployment> {
        let earlier = self.running.into_iter().flat_map(Deployment::sources);
        let context = Context {
            defaults: &sections.source_defaults,
            access: self.access,
            earlier: earlier.cloned().collect(),
            now: self.now,
        };
        let directory = sections.sources.and_then(|entries| sources::open_all(entries, &context));
        let problems = sections.problems;
        let idps =
            sections.outbound.and_then(|entries| outbound::load_all(entries, &context, problems));
        let builder = SiteBuilder {
            idps: idps.as_deref().unwrap_or_default(),
            entries: &sections.services.entries,
            context: &context,
            directory: directory.as_ref(),
            problems,
        };
        let built = builder.build().filter(|_| sections.services.is_complete)?;
        Some(Deployment {
            config: sections.config?,
            directory: directory?,
            sites: built.sites,
            outbound: idps?.into_iter().map(|idp| idp.site).collect(),
            routes: built.routes,
            sp_sources: built.sp_sources,
        })
    }
}
