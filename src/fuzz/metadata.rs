//! Metadata, and the mirror that is made of it.

use std::sync::Arc;

use super::parties::{self, CATALOG, GATE_KEY, NOW};
use crate::metadata::{FeedReader, SpDocument};
use crate::mirror::{AttributeQueries, Member, MirrorOptions, Mirrored, UnsignedMirror};

pub fn seeds() -> Vec<Vec<u8>> {
    vec![parties::federation().into()]
}

/// Whatever the feed holds, its mirror verifies, has the same IdPs, and gives them no key but ours.
pub fn check(bytes: &[u8]) -> bool {
    let reader = FeedReader::trusting(Arc::clone(&CATALOG));
    SpDocument::read(bytes, |_| true, CATALOG.names(), &reader.limits).ok();
    let Ok(feed) = reader.read(bytes, NOW) else { return false };
    let idps = Vec::from_iter(feed.idps().filter(|idp| idp.is_mirrored()).cloned());
    let options = MirrorOptions {
        certificates: vec![GATE_KEY.certificate()],
        signer: &*GATE_KEY,
        mirrored: Mirrored::Idps { queries: AttributeQueries::Blocked, is_change_over: false },
        latest: None,
    };
    let members = idps.iter().filter_map(|idp| Member::idp(idp)).collect();
    let Some(mirror) = UnsignedMirror::aggregate(members, &options).unwrap() else { return false };
    let mirror = mirror.sign().unwrap();
    let mut written = Vec::new();
    mirror.write(&mut written).unwrap();
    roxmltree::Document::parse(std::str::from_utf8(&written).unwrap()).unwrap();

    let verifying = FeedReader { anchors: Some(parties::pinned(&GATE_KEY)), ..reader };
    let mirrored = verifying.read(written.as_slice(), NOW).unwrap();
    let our_key = GATE_KEY.certificate().public_key().unwrap();
    assert_eq!(mirrored.idps().count(), idps.len(), "{:?}", mirrored.remarks);
    for (copy, idp) in mirrored.idps().zip(&idps) {
        assert_eq!(copy.party.entity_id, idp.party.entity_id);
        assert!(idp.valid_until.is_none_or(|end| copy.has_expired(end)));
        assert!(matches!(copy.trust().verifier.keys, [only] if only.is(&our_key)));
    }
    true
}
