//! Joins each IdP of `outbound` with the metadata of its SPs.

use std::sync::Arc;

use super::context::Context;
use super::sources;
use crate::config::{OutboundEntry, OutboundSite, SharedFiles};
use crate::problem::Problems;
use crate::yaml::Value;

/// An IdP that has been read without errors, with the value at which its problems are reported.
pub struct LoadedIdp<'a> {
    pub site: Arc<OutboundSite>,
    pub setting: Value<'a>,
}

/// Loads every entry even after one has failed, so that one run shows all mistakes.
pub fn load_all<'a>(
    entries: Vec<Option<OutboundEntry<'a>>>,
    context: &Context<'_>,
    problems: &Problems,
) -> Option<Vec<LoadedIdp<'a>>> {
    let own_keys: Vec<_> = entries.iter().flatten().flat_map(OutboundEntry::own_keys).collect();
    let mut shared = SharedFiles::new(&context.defaults.reader.catalog, context.now);
    let load = |entry: Option<OutboundEntry<'a>>| {
        let entry = entry?;
        let setting = entry.keys.whole;
        let sources = entry.sources(context.defaults);
        let directory = sources.and_then(|sources| sources::open_all(sources, context));
        let site = entry.into_site(directory, context.defaults, &own_keys, &mut shared)?;
        Some(LoadedIdp { site: Arc::new(site), setting })
    };
    let loaded: Vec<_> = entries.into_iter().map(load).collect();
    shared.finish(None, problems);
    loaded.into_iter().collect()
}
