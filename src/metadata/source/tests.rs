//! What a reload takes over from the source that it replaces.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::{Access, Location, Source, SourceSettings};
use crate::fuzz::parties::{self, CATALOG, GATE_KEY, NOW, SP_KEY};
use crate::metadata::{FeedReader, Wanted};
use crate::problem::Problems;
use crate::saml::Limits;
use crate::spec::{Catalog, CodeLists};
use crate::xmlsec::SigningKey;
use crate::yaml::File;

fn open(path: &Path, reader: FeedReader, earlier: &[Arc<Source>]) -> Option<Arc<Source>> {
    let settings = SourceSettings {
        location: Location::Path(path.to_owned()),
        reader,
        needs_tls: false,
        refresh: None,
        timeout: Duration::ZERO,
    };
    Source::open(settings, Access::Serve, earlier, NOW).ok().map(Arc::new)
}

fn keeps_feed(earlier: &Arc<Source>, path: &Path, reader: FeedReader) -> bool {
    let reloaded = open(path, reader, &[Arc::clone(earlier)]);
    reloaded.is_some_and(|reloaded| Arc::ptr_eq(&reloaded.feeds()[0], &earlier.feeds()[0]))
}

fn reader_with_own_key(key: &SigningKey) -> FeedReader {
    let own_keys = vec![key.certificate().public_key().unwrap()];
    FeedReader { own_keys, ..FeedReader::trusting(Arc::clone(&CATALOG)) }
}

fn catalog_of(profile: Option<&str>, code_lists: CodeLists) -> Arc<Catalog> {
    let problems = Problems::default();
    let file = profile.and_then(|text| File::parse("own.yaml".into(), text, &problems));
    Arc::new(Catalog::load(file.as_slice(), code_lists, &problems).0)
}

#[test]
fn a_reload_reads_a_file_again_only_if_it_or_a_setting_has_changed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("federation.xml");
    std::fs::write(&path, parties::federation()).unwrap();
    std::fs::write(folder.path().join("uniStudyLevel.csv"), "10\n").unwrap();
    let usual = || reader_with_own_key(&GATE_KEY);
    let earlier = open(&path, usual(), &[]).unwrap();
    let same_catalog = catalog_of(None, CodeLists::default());
    assert!(keeps_feed(&earlier, &path, FeedReader { catalog: same_catalog, ..usual() }));

    let own_profile = catalog_of(Some("{ profile: own, extends: haka }"), CodeLists::default());
    let code_lists = catalog_of(None, CodeLists::read(folder.path()).unwrap());
    let changed = [
        FeedReader { wanted: Wanted::Sps, ..usual() },
        FeedReader { anchors: Some(parties::pinned(&SP_KEY)), ..usual() },
        FeedReader { legacy_crypto: true, ..usual() },
        FeedReader { profile: CATALOG.profile("haka").cloned(), ..usual() },
        FeedReader { has_claim_aliases: true, ..usual() },
        FeedReader { scopes: vec!["example.net".into()], ..usual() },
        FeedReader { own_keys: Vec::new(), ..usual() },
        reader_with_own_key(&SP_KEY),
        FeedReader { wanted_sps: Arc::new(HashSet::from(["urn:example:sp".into()])), ..usual() },
        FeedReader { catalog: own_profile, ..usual() },
        FeedReader { catalog: code_lists, ..usual() },
        FeedReader { limits: Limits { metadata_bytes: 1 << 20, ..Limits::default() }, ..usual() },
        FeedReader { cache: folder.path().to_owned(), ..usual() },
    ];
    for (index, reader) in changed.into_iter().enumerate() {
        assert!(!keeps_feed(&earlier, &path, reader), "change {index}");
    }

    std::fs::write(&path, parties::federation() + "\n").unwrap();
    assert!(!keeps_feed(&earlier, &path, usual()));
}
