//! Works out which IdPs, keys and endpoints the mirror of some services has.

use std::io;
use std::sync::Arc;

use jiff::Timestamp;

use crate::config::Site;
use crate::metadata::{Directory, Idp};
use crate::mirror::{AttributeQueries, Member, Mirror, MirrorOptions, Mirrored, UnsignedMirror};
use crate::proxy::{Deployment, UnknownService};

/// The mirror for one service, or for all that use the top-level signing key.
pub struct MirrorOf<'a> {
    directory: &'a Directory,
    pub sites: Vec<&'a Arc<Site>>,
    pub options: MirrorOptions<'a>,
}

/// Says why there is no mirror of the kind that was asked for.
#[derive(Debug, thiserror::Error)]
pub enum NoSuchMirror {
    #[error(transparent)]
    UnknownService(#[from] UnknownService),
    #[error(
        "each service has a signing key of its own, and so a mirror of its own; choose one with \
         --service"
    )]
    NoSharedKey,
    #[error("there is no service; choose the mirror for an IdP with --outbound")]
    NoService,
}

impl<'a> MirrorOf<'a> {
    /// Describes the mirror of this service or, with none, that of all services with the top-level
    /// key. A setting that loosens a mirror applies only if each of its services asks for it.
    pub fn new(deployment: &'a Deployment, service: Option<&str>) -> Result<Self, NoSuchMirror> {
        let config = &deployment.config;
        let (sites, signing) = match service {
            Some(name) => {
                let site = deployment.site(name)?;
                (vec![site], &site.signing)
            }
            None if deployment.sites.is_empty() => return Err(NoSuchMirror::NoService),
            None => {
                let signing = config.signing.as_ref().ok_or(NoSuchMirror::NoSharedKey)?;
                let has_top_level_key = |site: &&Arc<Site>| site.signing.has_same_key_as(signing);
                (deployment.sites.iter().filter(has_top_level_key).collect(), signing)
            }
        };
        if sites.is_empty() {
            return Err(NoSuchMirror::NoSharedKey);
        }
        let is_direct = sites.iter().all(|site| site.attribute_queries == AttributeQueries::Direct);
        let queries = if is_direct { AttributeQueries::Direct } else { AttributeQueries::Blocked };
        let is_change_over = sites.iter().all(|site| site.is_changing_over);
        let options = MirrorOptions {
            mirrored: Mirrored::Idps { queries, is_change_over },
            certificates: signing.certificates().collect(),
            signer: config.mirror_key.as_ref().unwrap_or(&signing.key),
            latest: None,
        };
        Ok(Self { directory: &deployment.directory, sites, options })
    }

    /// Keeps the IdPs' own keys too, whatever the services say.
    pub fn keep_idp_keys(&mut self) {
        if let Mirrored::Idps { is_change_over, .. } = &mut self.options.mirrored {
            *is_change_over = true;
        }
    }

    /// Returns the unexpired IdPs that any of the services accepts. It blocks to ask MDQ for those
    /// that the services name.
    pub fn idps(&self, now: Timestamp) -> Vec<Arc<Idp>> {
        let lists = self.sites.iter().filter_map(|site| site.service.identity_providers.issuers());
        let named: Vec<_> = lists.flatten().collect();
        self.directory.look_up_all(&named);
        self.idps_among(&self.directory.idps(&named), now)
    }

    /// Returns those of the IdPs that have not expired, and that any of the services accepts.
    pub fn idps_among(&self, idps: &[Arc<Idp>], now: Timestamp) -> Vec<Arc<Idp>> {
        idps.iter().filter(|idp| !idp.has_expired(now) && self.accepts(idp)).cloned().collect()
    }

    /// Builds the mirror with all of its IdPs. Returns `None` if it would be empty.
    pub fn aggregate(&self, now: Timestamp) -> io::Result<Option<Mirror>> {
        self.unsigned(&self.idps(now))?.map(UnsignedMirror::sign).transpose()
    }

    /// Describes the mirror with these IdPs. Returns `None` if it would be empty.
    pub fn unsigned(&self, idps: &[Arc<Idp>]) -> io::Result<Option<UnsignedMirror<'a>>> {
        let members = idps.iter().filter_map(|idp| Member::idp(idp)).collect();
        UnsignedMirror::aggregate(members, &self.options)
    }

    /// Builds the mirror's document for one IdP. Returns `None` if the mirror does not have it.
    pub fn entity(&self, idp: &Idp) -> io::Result<Option<Mirror>> {
        let member = Member::idp(idp).filter(|_| self.accepts(idp));
        member.map(|member| UnsignedMirror::entity(member, &self.options)?.sign()).transpose()
    }

    fn accepts(&self, idp: &Idp) -> bool {
        self.sites.iter().any(|site| site.service.accepts(idp))
    }
}
