//! One identity provider, as its metadata describes it.

use std::sync::Arc;

use jiff::Timestamp;

use super::entity::{Entity, extensions, is_web_url, key_descriptors, locations, public_keys};
use super::feed::FeedReader;
use super::party::Party;
use super::reflection::Reflection;
use super::spool::Spool;
use super::{MD, SHIBMD};
use crate::saml::Trust;
use crate::spec::{Profile, Scopes};
use crate::text::Quoted;
use crate::xml::Element;
use crate::xmlsec::{PublicKey, Signer};

pub struct Idp {
    pub party: Party,
    pub profile: Arc<Profile>,
    pub valid_until: Option<Timestamp>,
    signing_keys: Vec<PublicKey>,
    legacy_crypto: bool,
    pub(super) reflection: Option<Reflection>,
}

/// Reads the IdPs of one source. What is wrong but does not make an IdP unusable goes to `remarks`.
pub(super) struct IdpReader<'a> {
    pub source: &'a FeedReader,
    pub remarks: Vec<String>,
}

impl Idp {
    pub fn trust(&self) -> Trust<'_> {
        Trust {
            entity_id: &self.party.entity_id,
            signer: Signer { keys: &self.signing_keys, legacy_crypto: self.legacy_crypto },
        }
    }

    /// It takes a SingleSignOnService that a browser can use.
    pub fn is_mirrored(&self) -> bool {
        self.reflection.is_some()
    }

    pub fn has_expired(&self, now: Timestamp) -> bool {
        self.valid_until.is_some_and(|end| end <= now)
    }
}

impl IdpReader<'_> {
    /// The outer error is the spool's, and the inner the entity's.
    pub fn read<'a>(
        &mut self,
        entity: &Entity<'a>,
        role: &'a Element,
        spool: &Arc<Spool>,
    ) -> std::io::Result<Result<Idp, String>> {
        let sections = || {
            Reflection::sections(entity, role, &self.source.scopes)
                .map_err(|refusal| refusal.detail)
        };
        match sections().and_then(|sections| Ok((self.idp(entity, role)?, sections))) {
            Ok((idp, sections)) => Ok(Ok(Idp {
                reflection: sections.map(|it| Reflection::spool(it, spool)).transpose()?,
                ..idp
            })),
            Err(cause) => Ok(Err(cause)),
        }
    }

    fn idp<'a>(&mut self, entity: &Entity<'a>, role: &'a Element) -> Result<Idp, String> {
        self.check_endpoints(role)?;
        let (valid_until, signing_keys) = (entity.valid_until(role)?, self.signing_keys(role)?);
        let party = Party {
            scopes: self.scopes(entity, role),
            ..Party::read(entity, role, self.source.catalog.names())
        };
        Ok(Idp {
            profile: self.profile(&party)?,
            party,
            valid_until,
            signing_keys,
            legacy_crypto: self.source.legacy_crypto,
            reflection: None,
        })
    }

    fn check_endpoints(&mut self, role: &Element) -> Result<(), String> {
        let is_sound = |endpoint: &Element| locations(endpoint).all(is_web_url);
        let sign_on: Vec<_> = role.all(MD, "SingleSignOnService").map(is_sound).collect();
        if !sign_on.is_empty() && !sign_on.contains(&true) {
            return Err("none of its SingleSignOnService endpoints is an http(s) URL".into());
        }
        if sign_on.contains(&false) || !role.all(MD, "SingleLogoutService").all(is_sound) {
            self.remarks
                .push("an endpoint is not an http(s) URL, and is left out of the mirror".into());
        }
        Ok(())
    }

    fn signing_keys(&mut self, role: &Element) -> Result<Vec<PublicKey>, String> {
        let mut keys = Vec::new();
        for descriptor in key_descriptors(role, "signing") {
            match public_keys(descriptor) {
                Ok(found) => keys.extend(found),
                Err(cause) => self.remarks.push(format!("a signing key is ignored: {cause}")),
            }
        }
        let listed = keys.len();
        // Or a message signed for one service could be brought back and signed for another.
        keys.retain(|key| !self.source.own_keys.iter().any(|own| own.is(key)));
        match (keys.is_empty(), listed) {
            (false, _) => {}
            (true, 0) => return Err("it has no usable signing certificate".into()),
            (true, _) => {
                return Err("its only signing key is attrgate's own, as in a mirror".into());
            }
        }
        if !self.source.legacy_crypto && keys.iter().all(PublicKey::is_legacy) {
            self.remarks
                .push("its keys are under 2048 bits, so its logins need `legacy_crypto`".into());
        }
        Ok(keys)
    }

    fn scopes(&mut self, entity: &Entity<'_>, role: &Element) -> Scopes {
        let mut scopes = Scopes::literal(&self.source.scopes);
        for scope in
            [entity.descriptor, role].into_iter().flat_map(|it| extensions(it, SHIBMD, "Scope"))
        {
            let Ok(text) = scope.token() else { continue };
            if scope.flag("regexp") != Some(true) {
                scopes.add_literal(&text);
            } else if let Err(cause) = scopes.add_pattern(&text) {
                self.remarks
                    .push(format!("the scope pattern {} matches nothing: {cause}", Quoted(&text)));
            }
        }
        scopes
    }

    fn profile(&self, party: &Party) -> Result<Arc<Profile>, String> {
        if let Some(chosen) = &self.source.profile {
            return Ok(Arc::clone(chosen));
        }
        let name = match party.registrar.as_deref() {
            Some("http://rr.aai.switch.ch/") => "switchaai",
            Some("http://www.csc.fi/haka") => "haka",
            None if party.groups.iter().any(|name| name.starts_with("urn:mace:switch.ch:")) => {
                "switchaai"
            }
            _ => "edugain",
        };
        self.source
            .catalog
            .profile(name)
            .cloned()
            .ok_or_else(|| format!("the profile {name} did not load"))
    }
}
