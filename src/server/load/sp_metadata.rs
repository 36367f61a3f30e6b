//! Finds a service's own metadata: in a file, at a URL, or in the federation's feed.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::context::Context;
use crate::config::{ServiceEntry, SpLocation, SpOrigin, read_named};
use crate::metadata::{
    self, Directory, EntityError, FeedReader, ListedSp, Location, ServiceProvider, Source,
    SourceSettings, SpDocument, SpListing,
};
use crate::problem::Code;
use crate::text::Quoted;
use crate::yaml::Value;

/// An SP's metadata, and where it came from.
pub struct SpMetadata {
    pub provider: ServiceProvider,
    /// The source that keeps it current. A plain file has none.
    pub source: Option<Arc<Source>>,
    /// The SP's EntityDescriptor, if it came from a source.
    pub xml: Option<String>,
}

/// Reads the metadata of one service after another, and reads no document twice.
pub struct SpMetadataReader<'a> {
    context: &'a Context<'a>,
    /// This is `None` if the sources of the IdPs could not be read.
    directory: Option<&'a Directory>,
    opened: HashMap<SourceKey, Result<Arc<Source>, metadata::Error>>,
    /// The plain files that have been read, by their canonical paths.
    files: HashMap<PathBuf, Result<SpDocument, metadata::Error>>,
}

/// Two services share a source only if they also trust it in the same way.
#[derive(PartialEq, Eq, Hash)]
struct SourceKey {
    location: Location,
    certificates: Vec<String>,
    signer_name: Option<String>,
}

impl SpMetadata {
    /// Wraps metadata that no source keeps current.
    pub fn fixed(provider: ServiceProvider) -> Self {
        Self { provider, source: None, xml: None }
    }

    fn listed(setting: Value<'_>, source: Arc<Source>, listed: &ListedSp) -> Option<Self> {
        let provider = usable(setting, listed.provider.clone())?;
        Some(Self { provider, source: Some(source), xml: Some(listed.xml.clone()) })
    }
}

impl<'a> SpMetadataReader<'a> {
    pub fn new(context: &'a Context<'a>, directory: Option<&'a Directory>) -> Self {
        Self { context, directory, opened: HashMap::new(), files: HashMap::new() }
    }

    /// Returns the SP's metadata, narrowed to the service's `hosts`.
    pub fn read(&mut self, entry: &ServiceEntry<'_>) -> Option<SpMetadata> {
        let SpLocation { origin, entity_id, setting } = entry.sp_location()?;
        let entity_id = entity_id.as_deref();
        let found = match origin {
            SpOrigin::Feeds => self.find_in_feeds(setting, entity_id?)?,
            SpOrigin::File => self.read_file(entry, setting, entity_id)?,
            SpOrigin::Url { url, is_local } => {
                choose_sp(setting, self.open_without_trust(setting, url, is_local)?, entity_id)?
            }
            SpOrigin::Trusted { location, anchors } => {
                let needs_tls = anchors.is_none();
                let source = self.open(location, self.context.defaults.reader(anchors), needs_tls);
                choose_sp(setting, opened(setting, source)?, entity_id)?
            }
        };
        let provider = entry.narrow_to_hosts(found.provider, setting)?;
        Some(SpMetadata { provider, ..found })
    }

    /// The first source of IdPs that also lists this SP decides.
    fn find_in_feeds(&mut self, setting: Value<'_>, entity_id: &str) -> Option<SpMetadata> {
        let mut help = "check the entity ID, or name the SP's own metadata under `metadata`".into();
        for listing in self.directory?.find_sp(entity_id) {
            let source = match listing {
                SpListing::Listed(source) => Ok(Arc::clone(source)),
                SpListing::Query(location, reader) => {
                    self.open(location, reader.clone(), reader.anchors.is_none())
                }
            };
            match source {
                Ok(source) => {
                    if let Some(listed) = source.service_provider(entity_id) {
                        return SpMetadata::listed(setting, source, &listed);
                    }
                }
                Err(cause) => help = format!("the MDQ source did not give it: {cause}"),
            }
        }
        setting.reject(format!("no metadata source lists the SP {}", Quoted(entity_id)), help)
    }

    /// Metadata decides what a policy releases, so it must not come unprotected over a network.
    fn open_without_trust(
        &mut self,
        setting: Value<'_>,
        url: String,
        is_local: bool,
    ) -> Option<Arc<Source>> {
        let is_protected = is_local || url.starts_with("https://");
        let location = Location::Url(url);
        if let Some(feed) = self.directory?.sources.iter().find(|feed| feed.is_at(&location)) {
            return Some(Arc::clone(feed));
        }
        if !is_protected {
            return setting.reject(
                "metadata that is fetched by plain http needs `trust`",
                "use an https URL, or name the certificate that signs it under `trust`",
            );
        }
        opened(setting, self.open(location, self.context.defaults.reader(None), !is_local))
    }

    fn open(
        &mut self,
        location: Location,
        reader: FeedReader,
        needs_tls: bool,
    ) -> Result<Arc<Source>, metadata::Error> {
        let anchors = reader.anchors.as_ref();
        let certificates = anchors.iter().flat_map(|anchors| &anchors.certificates);
        let key = SourceKey {
            location: location.clone(),
            certificates: certificates.map(|anchor| anchor.base64().to_owned()).collect(),
            signer_name: anchors.and_then(|anchors| anchors.signer_name.clone()),
        };
        let context = self.context;
        let timeout = context.defaults.timeout;
        let settings = SourceSettings { location, reader, needs_tls, refresh: None, timeout };
        self.opened.entry(key).or_insert_with(|| context.open(settings)).clone()
    }

    fn read_file(
        &mut self,
        entry: &ServiceEntry<'_>,
        setting: Value<'_>,
        entity_id: Option<&str>,
    ) -> Option<SpMetadata> {
        let path = setting.path()?;
        let path = path.canonicalize().unwrap_or(path);
        if let Some(provider) = entity_id.and_then(|id| self.find_in_source_at(&path, id)) {
            return Some(SpMetadata::fixed(provider));
        }

        let reader = &self.context.defaults.reader;
        let document = self.files.entry(path).or_insert_with_key(|path| {
            let is_wanted = |id: &str| reader.wanted_sps.contains(id);
            SpDocument::read_file(path, is_wanted, reader.catalog.names(), &reader.limits)
        });
        let document = read_named(setting, "name a SAML 2.0 metadata file", |_| document.as_ref())?;
        if entity_id.is_none() || document.ids.is_empty() {
            require_one_sp(setting, document.ids.len())?;
        }
        let Some(provider) = document.provider(entity_id) else {
            let known = document.ids.iter().map(String::as_str);
            return entry.keys.get("entity_id")?.unknown("service provider", entity_id?, known);
        };
        usable(setting, provider).map(SpMetadata::fixed)
    }

    /// A file that is a source of IdPs too has been read already.
    fn find_in_source_at(&self, path: &Path, entity_id: &str) -> Option<ServiceProvider> {
        let source = self.directory?.sources.iter().find(|source| source.is_file(path))?;
        let mut provider = source.service_provider(entity_id)?.provider.clone().ok()?;
        provider.party.affiliations = source.affiliations_of(entity_id);
        Some(provider)
    }
}

/// Takes the SP with this entity ID from a source or, with no entity ID, the source's only SP.
fn choose_sp(
    setting: Value<'_>,
    source: Arc<Source>,
    entity_id: Option<&str>,
) -> Option<SpMetadata> {
    if let Some(cause) = source.health().failure {
        let message = "this metadata cannot be read now, so an earlier copy serves";
        setting.warning(Code::SourceUnreadable, message).help(cause.to_string());
    }
    let listed = match entity_id {
        Some(entity_id) => source.service_provider(entity_id).or_else(|| {
            let message = format!("this metadata has no SP {}", Quoted(entity_id));
            setting.reject(message, "compare `entity_id` with the entityID in the metadata")
        })?,
        None => {
            let first = source.first_service_provider();
            require_one_sp(setting, first.as_ref().map_or(0, |(_, count)| *count))?;
            first?.0
        }
    };
    SpMetadata::listed(setting, source, &listed)
}

fn require_one_sp(setting: Value<'_>, count: usize) -> Option<()> {
    match count {
        0 => setting.reject(
            "this metadata has no SAML 2.0 service provider",
            "name the SP's own metadata here",
        ),
        1 => Some(()),
        _ => setting.reject(
            format!("this metadata has {count} service providers"),
            "choose one with `entity_id`",
        ),
    }
}

fn usable(
    setting: Value<'_>,
    provider: Result<ServiceProvider, EntityError>,
) -> Option<ServiceProvider> {
    match provider {
        Ok(provider) => Some(provider),
        Err(cause) => setting.reject(cause.to_string(), "correct the SP's metadata"),
    }
}

fn opened(setting: Value<'_>, source: Result<Arc<Source>, metadata::Error>) -> Option<Arc<Source>> {
    match source {
        Ok(source) => Some(source),
        Err(cause) => setting.reject(
            format!("cannot use the SP's metadata: {cause}"),
            "there is no copy from an earlier run either; check its address and `trust`",
        ),
    }
}
