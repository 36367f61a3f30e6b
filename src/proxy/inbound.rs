//! Runs the stages of the gate in front of a service.
//!
//! The gate holds no directory and calls nothing back. So this is where the issuer is looked up,
//! and where the [`Exchange`] is built.

use std::sync::Arc;

use jiff::Timestamp;

use super::ruling::Ruling;
use crate::audit::Recorder;
use crate::gate::{
    Context, Exchange, ForeignQualifiers, Judged, Mode, Qualifiers, Received, Refused, Service,
    replay_refusal,
};
use crate::metadata::{Directory, Idp, NamedBy, Party};
use crate::problem::{Reason, Refusal};
use crate::saml::{Incoming, Limits};
use crate::text::Quoted;
use crate::xmlsec::EncryptTo;

/// Decides on the messages to one service. It does no I/O unless a method says so.
pub struct Inbound<'a> {
    pub service: &'a Service,
    pub directory: &'a Directory,
    pub limits: &'a Limits,
    /// With the recorder, a recent replay is refused before it costs a signature.
    pub recorder: Option<&'a Recorder>,
    /// Whether decisions also say why values are missing.
    pub explains: bool,
}

/// The stages cannot go on until MDQ has been asked about this entity ID.
pub struct LookUpNeeded(pub String, pub NamedBy);

/// Says why the stages ended early.
enum Interruption {
    Refused(Refused),
    LookUp(LookUpNeeded),
}

impl Inbound<'_> {
    /// Runs one message through every stage. Each stage takes the proof that the one before it has
    /// passed. `check_metadata` may stop them, if MDQ must first be asked about a third party.
    fn run_stages<E: From<Refused>>(
        &self,
        received: Received,
        check_metadata: impl FnOnce(&ForeignQualifiers) -> Result<(), E>,
    ) -> Result<Ruling, E> {
        let now = received.time();
        let issuer = match self.find_issuer(&received) {
            Ok(issuer) => issuer,
            Err(refusal) => return Err(received.refuse(refusal).into()),
        };
        let metadata = self.service.metadata();
        let exchange = self.exchange(&issuer, &metadata);

        let authenticated =
            received.authenticate(&issuer, &self.service.decryption, self.limits)?;
        let verified = authenticated.verify(&exchange)?;
        let foreign = verified.foreign_qualifiers(&exchange);
        check_metadata(&foreign)?;
        let judged = verified.judge(&exchange, self.resolve(foreign, &metadata, now))?;
        if self.is_known_replay(&judged, &issuer) {
            return Err(judged.refuse(replay_refusal()).into());
        }
        match self.service.mode {
            Mode::Enforce => Ok(Ruling::Sealed(judged.seal(&exchange)?)),
            Mode::Observe => Ok(Ruling::Unsealed(judged.into())),
        }
    }

    /// Runs the first stage on what a binding has yielded.
    pub fn receive(
        &self,
        incoming: Result<Incoming, Refusal>,
        now: Timestamp,
    ) -> Result<Received, Refused> {
        Received::new(self.context(now), incoming)
    }

    /// Runs the other stages, unless MDQ must first be asked about a name in the message.
    pub fn try_process(&self, received: Received) -> Result<Ruling, LookUpNeeded> {
        let check_metadata = |foreign: &ForeignQualifiers| match self.qualifier_to_look_up(foreign)
        {
            Some(needed) => Err(Interruption::LookUp(needed)),
            None => Ok(()),
        };
        match self.run_stages(received, check_metadata) {
            Ok(ruling) => Ok(ruling),
            Err(Interruption::Refused(refused)) => Ok(refused.into()),
            Err(Interruption::LookUp(needed)) => Err(needed),
        }
    }

    /// Runs the other stages with the metadata that is cached.
    pub fn process(&self, received: Received) -> Ruling {
        self.run_stages::<Refused>(received, |_| Ok(())).unwrap_or_else(Ruling::from)
    }

    /// Runs all stages with the metadata that is cached.
    pub fn decide(&self, incoming: Result<Incoming, Refusal>, now: Timestamp) -> Ruling {
        match self.receive(incoming, now) {
            Ok(received) => self.process(received),
            Err(refused) => refused.into(),
        }
    }

    /// Runs all stages, and blocks to ask MDQ where that is due. A look-up makes the stages start
    /// again, so `read` may be asked for the message twice.
    pub fn decide_with_look_ups(
        &self,
        read: impl Fn() -> Result<Incoming, Refusal>,
        now: Timestamp,
    ) -> Ruling {
        let received = match self.receive(read(), now) {
            Ok(received) => received,
            Err(refused) => return refused.into(),
        };
        if let Some(LookUpNeeded(issuer, named_by)) = self.issuer_to_look_up(&received) {
            self.directory.look_up(&issuer, named_by);
        }
        self.try_process(received).unwrap_or_else(|LookUpNeeded(qualifier, named_by)| {
            self.directory.look_up(&qualifier, named_by);
            self.decide(read(), now)
        })
    }

    /// Refuses a request in which no message could be read.
    pub fn refuse(&self, refusal: Refusal, now: Timestamp) -> Ruling {
        self.context(now).refuse(refusal).into()
    }

    /// Returns the issuer if MDQ must be asked about it before the message can be verified.
    pub fn issuer_to_look_up(&self, received: &Received) -> Option<LookUpNeeded> {
        if !self.directory.has_mdq() {
            return None;
        }
        let issuer = received.message().claimed_issuer().ok()?;
        self.directory
            .needs_look_up(issuer)
            .then(|| LookUpNeeded(issuer.to_owned(), NamedBy::Anyone))
    }

    /// Returns whether verifying would use a private key on behalf of a sender who may be anyone.
    pub fn would_decrypt_unauthenticated(&self, received: &Received) -> bool {
        let message = received.message();
        let is_known = |issuer| self.directory.find_idp(issuer, received.time()).is_ok();
        message.needs_unauthenticated_decryption() && message.claimed_issuer().is_ok_and(is_known)
    }

    /// Describes the exchange between an IdP and this service, whose `metadata` is given.
    pub fn exchange<'a>(&'a self, issuer: &'a Idp, metadata: &'a Party) -> Exchange<'a> {
        let encrypt_to =
            if self.service.reencrypts { EncryptTo::KeyThatOpened } else { EncryptTo::Nobody };
        Exchange {
            issuer,
            audience: &self.service.party,
            audience_metadata: metadata,
            policy: &self.service.policy,
            home: &self.service.home,
            signer: &self.service.signing_key,
            encrypt_to,
            limits: self.limits,
            explains: self.explains,
        }
    }

    /// Returns what every decision for this service starts from.
    pub fn context(&self, now: Timestamp) -> Context {
        Context {
            time: now,
            service: Some(self.service.name.clone()),
            outbound: None,
            policy_revision: self.service.policy.revision.clone(),
            mode: self.service.mode,
        }
    }

    /// Finds the IdP that the message claims to come from, which the service must accept.
    fn find_issuer(&self, received: &Received) -> Result<Arc<Idp>, Refusal> {
        let entity_id = received.message().claimed_issuer()?;
        let idp = self.directory.find_idp(entity_id, received.time())?;
        if !self.service.accepts(&idp) {
            return Err(Reason::IssuerNotAccepted.because(format!(
                "{} is not among this service's `identity_providers`",
                Quoted(&idp.party.entity_id)
            )));
        }
        Ok(idp)
    }

    /// One message causes at most one such look-up, and the subject's qualifier comes first.
    fn qualifier_to_look_up(&self, foreign: &ForeignQualifiers) -> Option<LookUpNeeded> {
        let mut names = foreign.subject.iter().chain(&foreign.audiences);
        let name = names.find(|name| self.directory.needs_look_up(name))?;
        Some(LookUpNeeded(name.clone(), NamedBy::KnownParty))
    }

    /// Asks the directory who the third parties in a message are.
    fn resolve(&self, foreign: ForeignQualifiers, service: &Party, now: Timestamp) -> Qualifiers {
        let mut affiliations = foreign.audiences;
        affiliations.retain(|name| self.directory.is_affiliate(&service.entity_id, name, now));
        let subject = foreign.subject.map(|name| self.directory.is_idp(&name));
        Qualifiers { subject, affiliations }
    }

    fn is_known_replay(&self, judged: &Judged, issuer: &Idp) -> bool {
        let Some((recorder, key)) = self.recorder.zip(judged.replay_key()) else {
            return false;
        };
        recorder.is_spent(&issuer.party.entity_id, key)
    }
}

impl From<Refused> for Interruption {
    fn from(refused: Refused) -> Self {
        Self::Refused(refused)
    }
}
