//! Joins the services with their metadata, and builds the routes between them.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::context::Context;
use super::last_good::LastGood;
use super::outbound::LoadedIdp;
use super::sp_metadata::{SpMetadata, SpMetadataReader};
use super::warnings::Review;
use crate::config::{ServiceEntry, SharedFiles, Site};
use crate::metadata::{Access, Directory, Source};
use crate::policy::KnownIdps;
use crate::problem::{Code, Problem, Problems, Severity};
use crate::proxy::{Backend, RouteProblem, Routes};
use crate::yaml::Value;

/// Makes the sites of one configuration.
pub struct SiteBuilder<'a> {
    pub entries: &'a [ServiceEntry<'a>],
    /// The IdPs of `outbound`, which share the routes with the services.
    pub idps: &'a [LoadedIdp<'a>],
    pub context: &'a Context<'a>,
    /// This is `None` if the sources of the IdPs could not be read.
    pub directory: Option<&'a Directory>,
    pub problems: &'a Problems,
}

/// The services' share of a deployment.
pub struct Sites {
    pub sites: Vec<Arc<Site>>,
    pub routes: Routes,
    pub sp_sources: HashMap<String, Arc<Source>>,
}

impl SiteBuilder<'_> {
    /// If the SPs' current metadata leads to errors, their [last good](LastGood) one is tried.
    pub fn build(&self) -> Option<Sites> {
        let had_errors = self.problems.has_errors();
        let earlier_problems = self.problems.count();
        let mut reader = SpMetadataReader::new(self.context, self.directory);
        let current: Vec<_> = self.entries.iter().map(|entry| reader.read(entry)).collect();
        let sites = self.build_with(&current);
        if !self.problems.has_errors() {
            self.keep_copies(&current);
            return sites;
        }

        let mut copies = Vec::new();
        for (entry, current) in self.entries.iter().zip(&current) {
            copies.push(self.last_good(entry).if_other_than(current.as_ref()));
        }
        if had_errors || copies.iter().all(Option::is_none) {
            return sites;
        }
        let first_problems = self.problems.take_from(earlier_problems);
        let mut with_copies = Vec::new();
        for (entry, copy) in self.entries.iter().zip(copies) {
            with_copies.push(match copy {
                Some(provider) => {
                    warn_of_copy(entry, &first_problems);
                    entry.narrow_to_hosts(provider, entry.keys.whole).map(SpMetadata::fixed)
                }
                None => reader.read(entry),
            });
        }
        self.build_with(&with_copies)
    }

    /// `metadata` has an item for each entry, which is `None` if it could not be read.
    fn build_with(&self, metadata: &[Option<SpMetadata>]) -> Option<Sites> {
        let idps = self.directory.map(KnownIdps::of);
        let catalog = &self.context.defaults.reader.catalog;
        let mut shared = SharedFiles::new(catalog, self.context.now);
        let mut sites = Vec::new();
        let mut places = Vec::new();
        let mut sp_sources = HashMap::new();
        for (entry, metadata) in self.entries.iter().zip(metadata) {
            let provider = metadata.as_ref().map(|metadata| &metadata.provider);
            let site = entry.site(provider, idps.as_ref(), catalog, &mut shared);
            let Some((site, metadata)) = site.zip(metadata.as_ref()) else { continue };
            let review = Review {
                site: &site,
                metadata,
                entry,
                directory: self.directory,
                idps: idps.as_ref().map(KnownIdps::listed).unwrap_or_default(),
                now: self.context.now,
            };
            review.warn();
            if let Some(source) = &metadata.source {
                sp_sources.insert(site.service.name.clone(), Arc::clone(source));
            }
            sites.push(Arc::new(site));
            places.push(entry.keys.whole);
        }

        shared.finish(idps.as_ref(), self.problems);

        let mut backends: Vec<_> = sites.iter().cloned().map(Backend::Service).collect();
        for idp in self.idps {
            warn_of_shared_upstream(idp, &sites);
            backends.push(Backend::Idp(Arc::clone(&idp.site)));
            places.push(idp.setting);
        }
        reject_shared_mirror_files(&backends, &places);
        let (routes, route_problems) = Routes::build(backends);
        for (index, problem) in route_problems {
            report_route_problem(problem, *places.get(index)?);
        }
        (sites.len() == metadata.len()).then_some(Sites { sites, routes, sp_sources })
    }

    fn keep_copies(&self, metadata: &[Option<SpMetadata>]) {
        if self.context.access != Access::Serve {
            return;
        }
        for (entry, metadata) in self.entries.iter().zip(metadata) {
            if let Some(xml) = metadata.as_ref().and_then(|metadata| metadata.xml.as_ref()) {
                self.last_good(entry).keep(xml);
            }
        }
    }

    fn last_good(&self, entry: &ServiceEntry<'_>) -> LastGood<'_> {
        LastGood::of(&entry.keys, &self.context.defaults.reader)
    }
}

fn warn_of_copy(entry: &ServiceEntry<'_>, with_current_metadata: &[Problem]) {
    let errors = with_current_metadata.iter().filter(|found| found.severity == Severity::Error);
    let causes: Vec<_> = errors.map(|error| error.message.as_str()).collect();
    let setting =
        entry.keys.get("metadata").or(entry.keys.get("entity_id")).unwrap_or(entry.keys.whole);
    let message = "this SP's last good metadata serves, since the configuration does not load \
                   with the current one";
    setting.warning(Code::SpMetadataUnusable, message).help(causes.join("\n"));
}

fn reject_shared_mirror_files(backends: &[Backend], places: &[Value<'_>]) {
    let mut files = HashSet::new();
    for (backend, setting) in backends.iter().zip(places) {
        if backend.mirror_file().is_some_and(|path| !files.insert(path)) {
            setting
                .error(Code::MirrorFileShared, "another service has this `mirror_file`")
                .help("give each its own");
        }
    }
}

fn report_route_problem(problem: RouteProblem, setting: Value<'_>) {
    match problem {
        RouteProblem::Conflict { host, path, rival } => {
            let message = format!("{host}{path}/ also belongs to the service `{rival}`");
            setting.error(Code::RouteConflict, message).help(
                "give each service its own host or path; `hosts` narrows one to some of its \
                 metadata's hosts",
            );
        }
        RouteProblem::SharedHost { host } => {
            let message = format!(
                "this service shares {host}, so it only gets paths near its SAML endpoints"
            );
            setting
                .warning(Code::SharedHost, message)
                .help("say which others it serves, like `paths: [/wiki]` or `paths: [/]`");
        }
    }
}

/// attrgate does not look into the answers of a service, though they may be the IdP's.
fn warn_of_shared_upstream(idp: &LoadedIdp<'_>, sites: &[Arc<Site>]) {
    let has_same_upstream =
        |site: &&Arc<Site>| site.upstream.authority == idp.site.upstream.authority;
    let Some(site) = sites.iter().find(has_same_upstream) else { return };
    let message = format!(
        "the service `{}` has the same upstream, so a request for it might reach the IdP unfiltered",
        site.service.name
    );
    idp.setting.warning(Code::UpstreamShared, message).help("give the IdP a port of its own");
}
