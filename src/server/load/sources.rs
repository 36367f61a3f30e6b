//! Opens the sources of a directory, and reports what is wrong with them.

use std::sync::Arc;

use jiff::Timestamp;

use super::context::Context;
use crate::config::SourceEntry;
use crate::metadata::{self, Directory, Location, Source, Wanted};
use crate::problem::Code;
use crate::text::{Quoted, count};
use crate::yaml::Value;

const MAX_FLAWS_SHOWN: usize = 200;

/// Opens every source even after one has failed, so that one run shows all mistakes.
pub fn open_all(entries: Vec<Option<SourceEntry<'_>>>, context: &Context<'_>) -> Option<Directory> {
    let opened: Vec<_> = entries.into_iter().map(|entry| open(entry?, context)).collect();
    let sources = opened.into_iter().collect::<Option<_>>()?;
    Some(Directory { sources })
}

fn open(entry: SourceEntry<'_>, context: &Context<'_>) -> Option<Arc<Source>> {
    let location = entry.settings.location.clone();
    let wanted = entry.settings.reader.wanted;
    match context.open(entry.settings) {
        Ok(source) => {
            report_flaws(&source, wanted, entry.setting);
            warn_of_source(&source, entry.setting);
            warn_of_idps(&source, entry.setting, entry.has_scopes, context.now);
            warn_of_expired_sps(&source, entry.setting, context.now);
            Some(source)
        }
        Err(cause) => {
            entry.setting.reject(format!("cannot use {location}: {cause}"), help(&location, &cause))
        }
    }
}

fn help(location: &Location, cause: &metadata::Error) -> &'static str {
    match location {
        Location::Path(path) if !path.exists() => "paths are relative to the file that names them",
        _ if cause.is_untrusted() => {
            "`trust` must name the certificate that signs it, or that signer's CA"
        }
        _ if cause.is_rollback() => {
            "a restart accepts it, once any copy in the cache folder is deleted"
        }
        Location::Path(_) => "name a SAML 2.0 metadata file, or a folder of them",
        Location::Url(_) | Location::Mdq(_) => {
            "there is no copy from an earlier run either; check the URL, and HTTPS_PROXY"
        }
    }
}

/// Reports what was skipped or mended. A source with nothing `wanted` and no such excuse is an error.
fn report_flaws(source: &Source, wanted: Wanted, setting: Value<'_>) {
    let feeds = source.feeds();
    let mut flaws: Vec<_> = feeds.iter().flat_map(|feed| &feed.remarks).cloned().collect();
    for entity_id in source.repeated_entities() {
        flaws.push(format!("{} is in several files; the first by name counts", Quoted(&entity_id)));
    }
    let has_any = feeds.iter().any(|feed| feed.counts.usable_idps + feed.counts.usable_sps > 0);
    let is_useless = !has_any && !source.is_mdq();
    if !flaws.is_empty() {
        let message = format!("{} in this metadata", count(flaws.len(), "flaw"));
        flaws.truncate(MAX_FLAWS_SHOWN);
        setting.warning(Code::MetadataFlaws, message).help(flaws.join("\n"));
    } else if is_useless {
        let (code, role, help) = match wanted {
            Wanted::Idps => {
                (Code::NoIdp, "identity provider", "an SP's own metadata belongs under `services`")
            }
            Wanted::Sps => (
                Code::NoSp,
                "service provider",
                "name the federation's metadata, or that of an SP which the IdP serves",
            ),
        };
        let help = if feeds.is_empty() { "the folder has no file that ends in .xml" } else { help };
        setting.error(code, format!("this metadata has no {role}")).help(help);
    }
}

fn warn_of_source(source: &Source, setting: Value<'_>) {
    if let Some(name) = source.feeds().iter().find_map(|feed| feed.unnamed_signer.as_ref()) {
        let message =
            "whoever has any certificate from the CA under `trust` can sign this metadata";
        setting.warning(Code::AnySigner, message).help(format!("add `signer: {}`", Quoted(name)));
    }
    if let Some(cause) = source.health().failure {
        let message =
            "some of this source cannot be read now; an earlier copy serves, if there is one";
        setting.warning(Code::SourceUnreadable, message).help(cause.to_string());
    }
}

fn warn_of_expired_sps(source: &Source, setting: Value<'_>, now: Timestamp) {
    let feeds = source.feeds();
    let sps = feeds.iter().flat_map(|feed| feed.remote_sps());
    let expired = sps.filter(|sp| sp.has_expired(now)).count();
    if expired > 0 {
        let message = format!("the metadata of {} has expired", count(expired, "SP"));
        setting
            .warning(Code::MetadataExpired, message)
            .help("logins to them are refused until there is a newer one");
    }
}

fn warn_of_idps(source: &Source, setting: Value<'_>, has_scopes: bool, now: Timestamp) {
    let feeds = source.feeds();
    let idps: Vec<_> = feeds.iter().flat_map(|feed| feed.idps()).collect();
    let expired = idps.iter().filter(|idp| idp.has_expired(now)).count();
    if expired > 0 {
        let message = format!("the metadata of {} has expired", count(expired, "IdP"));
        setting
            .warning(Code::MetadataExpired, message)
            .help("their logins are refused until there is a newer one");
    }
    if !has_scopes && matches!(idps.as_slice(), [only] if only.party.scopes.is_empty()) {
        let message = "this IdP publishes no scope, so each scoped value from it is an error";
        setting.warning(Code::NoScope, message).help("if it sends any, add `scopes: [its.domain]`");
    }
}
