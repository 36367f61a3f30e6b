//! Metadata, and the two mirrors that are made of it.

use std::sync::Arc;

use super::parties::{self, CATALOG, GATE_KEY, NOW};
use crate::metadata::{Feed, FeedReader, SpDocument, Wanted};
use crate::mirror::{AttributeQueries, Member, MirrorOptions, Mirrored, UnsignedMirror};

pub fn seeds() -> Vec<Vec<u8>> {
    let affiliation = "<EntityDescriptor entityID='urn:example:affiliation'>\
        <AffiliationDescriptor affiliationOwnerID='https://sp.example.com/sp'>\
        <AffiliateMember>https://sp.example.com/sp</AffiliateMember>\
        </AffiliationDescriptor></EntityDescriptor></EntitiesDescriptor>";
    let federation = parties::federation();
    let with_affiliation = federation.replacen("</EntitiesDescriptor>", affiliation, 1);
    vec![federation.into(), with_affiliation.into()]
}

/// Whatever the feed holds, its mirrors verify, have the same entities, and are valid no longer.
pub fn check(bytes: &[u8]) -> bool {
    let reader = FeedReader::trusting(Arc::clone(&CATALOG));
    SpDocument::read(bytes, |_| true, CATALOG.names(), &reader.limits).ok();
    let has_idps = check_idps(bytes, &reader).is_some();
    let has_sps = check_sps(bytes, &FeedReader { wanted: Wanted::Sps, ..reader }).is_some();
    has_idps || has_sps
}

/// The mirror for an SP gives the IdPs no key but ours.
fn check_idps(bytes: &[u8], reader: &FeedReader) -> Option<()> {
    let feed = reader.read(bytes, NOW).ok()?;
    let idps = Vec::from_iter(feed.idps().filter(|idp| idp.is_mirrored()));
    let members = idps.iter().filter_map(|idp| Member::idp(idp)).collect();
    let mirrored = Mirrored::Idps { queries: AttributeQueries::Blocked, is_change_over: false };
    let mirror = mirror_of(members, mirrored, reader)?;

    let our_key = GATE_KEY.certificate().public_key().unwrap();
    assert_eq!(mirror.idps().count(), idps.len(), "{:?}", mirror.remarks);
    for (copy, idp) in mirror.idps().zip(&idps) {
        assert_eq!(copy.party.entity_id, idp.party.entity_id);
        assert!(idp.valid_until.is_none_or(|end| copy.has_expired(end)));
        assert!(matches!(copy.trust().verifier.keys, [only] if only.is(&our_key)));
    }
    Some(())
}

/// The mirror for an IdP keeps the SPs in their groups, which the IdP's own rules may go by.
fn check_sps(bytes: &[u8], reader: &FeedReader) -> Option<()> {
    let feed = reader.read(bytes, NOW).ok()?;
    let sps = Vec::from_iter(feed.remote_sps().filter(|sp| sp.mirror_entry.is_some()));
    let members = sps.iter().filter_map(|sp| Member::sp(sp)).collect();
    let mirror = mirror_of(members, Mirrored::Sps, reader)?;

    assert_eq!(mirror.remote_sps().count(), sps.len(), "{:?}", mirror.remarks);
    for (copy, sp) in mirror.remote_sps().zip(&sps) {
        assert_eq!(copy.party.entity_id, sp.party.entity_id);
        assert!(sp.valid_until.is_none_or(|end| copy.has_expired(end)));
        assert!(copy.party.groups.ends_with(&sp.party.groups));
    }
    Some(())
}

/// Writes a mirror, and reads it back as someone who trusts only our key.
fn mirror_of(members: Vec<Member>, mirrored: Mirrored, reader: &FeedReader) -> Option<Feed> {
    let certificates = vec![GATE_KEY.certificate()];
    let options = MirrorOptions { certificates, signer: &*GATE_KEY, mirrored, latest: None };
    let mirror = UnsignedMirror::aggregate(members, &options).unwrap()?.sign().unwrap();
    let mut written = Vec::new();
    mirror.write(&mut written).unwrap();
    roxmltree::Document::parse(std::str::from_utf8(&written).unwrap()).unwrap();

    let verifying = FeedReader { anchors: Some(parties::pinned(&GATE_KEY)), ..reader.clone() };
    Some(verifying.read(written.as_slice(), NOW).unwrap())
}
