//! Says whether a login would succeed here, for `/readyz`.
//!
//! It does not ask the services. Another replica would do no better with one that is down, and the
//! others need attrgate all the same.

use jiff::Timestamp;

use crate::config::{Signing, Site};
use crate::gate::Mode;
use crate::metadata::Directory;
use crate::proxy::{Deployment, Proxy};

/// Why no login could succeed.
#[derive(Debug, Clone, Copy, thiserror::Error)]
pub enum NotReady {
    #[error("It is stopping.")]
    Stopping,
    #[error("The audit store takes no records.")]
    StoreFails,
    #[error("The audit store has just lost records, so logins are refused for a moment.")]
    StoreLostRecords,
    #[error("All metadata has expired.")]
    MetadataExpired,
    #[error("No service accepts an IdP whose metadata is still valid.")]
    NoAcceptedIdp,
    #[error("No signing key is available.")]
    KeyUnavailable,
}

/// Checks what all logins need. In `observe`, a login needs no store, and one to a service needs
/// nothing at all. It may block to ask a token.
pub fn check(proxy: &Proxy, now: Timestamp) -> Result<(), NotReady> {
    if proxy.shutdown.begun.is_cancelled() {
        return Err(NotReady::Stopping);
    }
    let deployment = proxy.deployment();
    let service_modes = deployment.sites.iter().map(|site| site.service.mode);
    let mut modes = service_modes.chain(deployment.outbound.iter().map(|site| site.mode));
    if modes.all(|mode| mode == Mode::Observe) {
        return Ok(());
    }
    if proxy.metrics.audit.up.get() == 0 {
        return Err(NotReady::StoreFails);
    }
    check_sites(proxy, &deployment, now)
}

/// It is enough that one service or IdP works, since the others' faults must not take it away.
fn check_sites(proxy: &Proxy, deployment: &Deployment, now: Timestamp) -> Result<(), NotReady> {
    let idp_metadata = check_metadata(&deployment.directory, now);
    let of_services = deployment.sites.iter().map(|site| {
        idp_metadata?;
        check_accepted_idps(site, &deployment.directory, now)?;
        if site.service.mode == Mode::Observe {
            return Ok(());
        }
        if proxy.recorder.refuses_new_logins(now, deployment.config.limits.clock_skew) {
            return Err(NotReady::StoreLostRecords);
        }
        check_key(&site.signing)
    });
    let of_idps = deployment.outbound.iter().map(|site| {
        check_metadata(&site.directory, now)?;
        check_key(&site.signing)
    });
    let mut first_cause = None;
    for result in of_services.chain(of_idps) {
        let Err(cause) = result else { return Ok(()) };
        first_cause.get_or_insert(cause);
    }
    first_cause.map_or(Ok(()), Err)
}

fn check_metadata(directory: &Directory, now: Timestamp) -> Result<(), NotReady> {
    directory.may_have_unexpired(now).then_some(()).ok_or(NotReady::MetadataExpired)
}

/// An MDQ source may always have an IdP that the service accepts.
fn check_accepted_idps(site: &Site, directory: &Directory, now: Timestamp) -> Result<(), NotReady> {
    let mut feeds = directory.sources.iter().flat_map(|source| source.feeds());
    let has_one = directory.has_mdq()
        || feeds
            .any(|feed| feed.idps().any(|idp| !idp.has_expired(now) && site.service.accepts(idp)));
    has_one.then_some(()).ok_or(NotReady::NoAcceptedIdp)
}

fn check_key(signing: &Signing) -> Result<(), NotReady> {
    signing.key.private_key().is_available().then_some(()).ok_or(NotReady::KeyUnavailable)
}
