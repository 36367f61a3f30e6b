//! Works out which SPs and keys the mirror for an IdP has.

use std::io;

use jiff::Timestamp;

use crate::config::{Config, OutboundSite};
use crate::metadata::RemoteSp;
use crate::mirror::{Member, Mirror, MirrorOptions, Mirrored, UnsignedMirror};

/// The SPs' metadata as one IdP behind attrgate is to have it.
pub struct SpMirror<'a> {
    site: &'a OutboundSite,
    pub options: MirrorOptions<'a>,
}

impl<'a> SpMirror<'a> {
    pub fn new(site: &'a OutboundSite, config: &'a Config) -> Self {
        let options = MirrorOptions {
            mirrored: Mirrored::Sps,
            certificates: vec![&site.inner.certificate],
            signer: config.mirror_key.as_ref().unwrap_or(&site.inner.key),
            latest: None,
        };
        Self { site, options }
    }

    /// Builds the mirror with all the unexpired SPs and affiliations. Returns `None` if it would
    /// have no SP. It blocks to ask an MDQ source about the SPs of the sources behind it.
    pub fn aggregate(&self, now: Timestamp) -> io::Result<Option<Mirror>> {
        self.unsigned(now)?.map(UnsignedMirror::sign).transpose()
    }

    /// Does what [`Self::aggregate`] does, short of signing.
    pub fn unsigned(&self, now: Timestamp) -> io::Result<Option<UnsignedMirror<'a>>> {
        let directory = &self.site.directory;
        directory.look_up_all(&[]);
        let mut sps = directory.remote_sps();
        sps.retain(|sp| !sp.has_expired(now));
        let mut members: Vec<_> = sps.iter().filter_map(|sp| Member::sp(sp)).collect();
        if members.is_empty() {
            return Ok(None);
        }
        for (entity_id, affiliation) in directory.affiliations() {
            let is_sp_too = directory.find_remote_sp(&entity_id, now).is_ok();
            if !affiliation.has_expired(now) && !is_sp_too {
                members.extend(Member::affiliation(&entity_id, &affiliation));
            }
        }
        UnsignedMirror::aggregate(members, &self.options)
    }

    /// Builds the mirror's document for one SP. Returns `None` if the mirror does not have it.
    pub fn entity(&self, sp: &RemoteSp) -> io::Result<Option<Mirror>> {
        Member::sp(sp)
            .map(|member| UnsignedMirror::entity(member, &self.options)?.sign())
            .transpose()
    }
}
