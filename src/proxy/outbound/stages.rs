//! Runs the stages of the gate in front of an IdP.
//!
//! The issuer is fixed here, and it is the audience that is looked up.

use fluent_uri::UriRef;
use jiff::Timestamp;

use super::audience::{Address, Audience};
use crate::config::OutboundSite;
use crate::gate::{Context, Exchange, ForeignQualifiers, Qualifiers, Received, Refused, Sealed};
use crate::metadata::{IsIdp, NamedBy, Party};
use crate::problem::{Reason, Refusal};
use crate::proxy::ruling::Ruling;
use crate::saml::page::Embedded;
use crate::saml::{Envelope, Incoming, Limits, Parameter, SAML, SAMLP, soap};
use crate::text::Quoted;
use crate::xml::Element;

/// No honest login has targeted IDs for more affiliations than this.
const MAX_AFFILIATION_LOOK_UPS: usize = 2;

/// Decides on the messages of one IdP. If its SPs come by MDQ, a decision may block to ask for one.
pub struct Outbound<'a> {
    pub site: &'a OutboundSite,
    pub limits: &'a Limits,
    /// Whether decisions also say why values are missing.
    pub explains: bool,
}

impl Outbound<'_> {
    /// Runs one message through every stage. Each stage takes the proof that the one before it has
    /// passed. Unlike in front of a service, `observe` seals the message too.
    fn run_stages(&self, received: Received, address: Address<'_>) -> Result<Sealed, Refused> {
        let site = self.site;
        let now = received.time();
        if let Err(refusal) = self.check_issuer(&received) {
            return Err(received.refuse(refusal));
        }
        let mut authenticated =
            received.authenticate(&site.own.idp, &site.decryption, self.limits)?;

        let found = Audience::find(authenticated.message(), address, site, now);
        let audience = match found {
            Ok(audience) => audience,
            Err(unaddressable) => {
                if let Some(entity_id) = &unaddressable.entity_id {
                    authenticated.note_service(entity_id);
                }
                return Err(authenticated.refuse(unaddressable.refusal));
            }
        };
        if let Some(entity_id) = audience.entity_id() {
            authenticated.note_service(entity_id);
        }
        let exchange = self.exchange(&audience);

        let verified = authenticated.verify(&exchange)?;
        let foreign = verified.foreign_qualifiers(&exchange);
        let judged = verified.judge(&exchange, self.resolve(foreign, audience.party(), now))?;
        judged.seal(&exchange)
    }

    /// Decides on what a binding has yielded. `target` is the URL that the browser is sent to. If
    /// there is none, the message's own Destination stands for it.
    pub fn decide(
        &self,
        incoming: Result<Incoming, Refusal>,
        target: Option<&str>,
        now: Timestamp,
    ) -> Ruling {
        self.decide_at(incoming, Address { target, request: None }, now)
    }

    /// Decides on a message in a page or a header. It returns `None` for one that is no message of
    /// the IdP to an SP, and so may pass as it is.
    pub fn decide_on_embedded(&self, embedded: &Embedded, now: Timestamp) -> Option<Ruling> {
        let target = embedded.target.as_deref();
        let stays_at_idp = target.is_some_and(|url| self.is_own_url(url));
        let envelope = Envelope::open(embedded.wire(), self.limits);
        let parsed = envelope.and_then(|envelope| Ok((envelope.element(self.limits)?, envelope)));
        // An SP can register an endpoint that ends in a request and an open RelayState. It can also
        // spell one so that it seems to stay at the IdP, so a Response is refused even then.
        let hides_message = embedded.has_appended(Parameter::Response)
            || (!stays_at_idp && embedded.has_appended(Parameter::Request));
        let incoming = match parsed {
            _ if hides_message => Err(Reason::ParameterRepeated
                .because("the URL holds a second message inside a parameter")),
            // An IdP that is a proxy asks another IdP, and an AuthnRequest has no attributes.
            Ok((element, _)) if element.is(SAMLP, "AuthnRequest") && !has_assertion(&element) => {
                return None;
            }
            // An IdP carries other parties' messages from one of its own pages to the next, and an
            // SP on the IdP's server logs its users out at other IdPs.
            Ok((element, envelope))
                if (stays_at_idp || is_logout(&element))
                    && self.is_foreign(&element, &envelope) =>
            {
                return None;
            }
            Ok((element, envelope)) => envelope.into_incoming(element),
            // Its error page may link to the very request that it could not read.
            Err(_) if stays_at_idp && embedded.has_only(Parameter::Request) => return None,
            Err(refusal) => Err(refusal),
        };
        Some(self.decide(incoming, Some(target.unwrap_or_default()), now))
    }

    /// Returns whether deciding on a message would use a private key on behalf of a sender who may be
    /// anyone. An IdP may repeat a stranger's message in a link.
    pub fn would_decrypt_unauthenticated(&self, embedded: &Embedded) -> bool {
        let envelope = Envelope::open(embedded.wire(), self.limits);
        let incoming = envelope.and_then(|envelope| envelope.parse(self.limits));
        let received = Received::new(self.context(Timestamp::now()), incoming);
        received.is_ok_and(|received| received.message().needs_unauthenticated_decryption())
    }

    /// Decides on the answer to a SOAP request. It returns `None` if the envelope holds no message.
    pub fn decide_on_envelope(
        &self,
        envelope: &[u8],
        request: Option<&soap::Request>,
        now: Timestamp,
    ) -> Option<Ruling> {
        let incoming = match soap::open(envelope, self.limits) {
            Ok(Some(incoming)) => Ok(incoming),
            Ok(None) if !crate::saml::page::shows_message(envelope) => return None,
            Ok(None) => Err(Reason::BindingNotAllowed
                .because("the envelope holds a message where it cannot be filtered")),
            Err(refusal) => Err(refusal),
        };
        Some(self.decide_at(incoming, Address { target: None, request }, now))
    }

    /// Refuses an answer in which no message could be read.
    pub fn refuse(&self, refusal: Refusal, now: Timestamp) -> Ruling {
        self.context(now).refuse(refusal).into()
    }

    fn decide_at(
        &self,
        incoming: Result<Incoming, Refusal>,
        address: Address<'_>,
        now: Timestamp,
    ) -> Ruling {
        let received = Received::new(self.context(now), incoming);
        let sealed = received.and_then(|received| self.run_stages(received, address));
        sealed.map_or_else(Ruling::from, Ruling::Sealed)
    }

    fn context(&self, now: Timestamp) -> Context {
        Context {
            time: now,
            service: None,
            outbound: Some(self.site.name.clone()),
            policy_revision: self.site.policy.revision.clone(),
            mode: self.site.mode,
        }
    }

    fn exchange<'a>(&'a self, audience: &'a Audience<'_>) -> Exchange<'a> {
        Exchange {
            issuer: &self.site.own.idp,
            audience: &audience.relying_party,
            audience_metadata: audience.party(),
            policy: &self.site.policy,
            home: audience.home,
            signer: &self.site.signing.key,
            encrypt_to: audience.encrypt_to(),
            limits: self.limits,
            explains: self.explains,
        }
    }

    fn check_issuer(&self, received: &Received) -> Result<(), Refusal> {
        let issuer = received.message().claimed_issuer()?;
        if issuer == self.site.entity_id() {
            return Ok(());
        }
        Err(Reason::IssuerUnknown.because(format!(
            "the issuer {} is not the IdP that `metadata` describes",
            Quoted(issuer)
        )))
    }

    /// Asks the directory who the third parties in a message are. The subject's qualifier is of no
    /// concern here: SPs know the key that signs as this IdP's alone, just as before.
    fn resolve(&self, foreign: ForeignQualifiers, service: &Party, now: Timestamp) -> Qualifiers {
        let directory = &self.site.directory;
        let mut affiliations = foreign.audiences;
        for name in affiliations.iter().take(MAX_AFFILIATION_LOOK_UPS) {
            // Only an assertion names an audience, and it is signed.
            directory.look_up(name, NamedBy::KnownParty);
        }
        affiliations.retain(|name| directory.is_affiliate(&service.entity_id, name, now));
        Qualifiers { subject: Some(IsIdp::No), affiliations }
    }

    /// Returns whether a URL leads back to the IdP.
    fn is_own_url(&self, url: &str) -> bool {
        let resource = url.trim().split(['?', '#']).next().unwrap_or_default();
        UriRef::parse(resource).is_ok_and(|uri| match uri.authority() {
            Some(authority) => self.site.has_host(authority.as_str()),
            None => uri.scheme().is_none(),
        })
    }

    /// Returns whether a message is another party's. The Issuer alone does not show that, because
    /// some IdPs build their own from the `Host` of the request.
    fn is_foreign(&self, message: &Element, envelope: &Envelope) -> bool {
        self.has_other_issuer(message) && !self.site.own.idp.trust().has_signed(message, envelope)
    }

    /// Returns whether a message names an issuer, and nowhere names the IdP as one.
    fn has_other_issuer(&self, message: &Element) -> bool {
        let issuers: Vec<_> = message.subtree().filter(|part| part.is(SAML, "Issuer")).collect();
        let is_other =
            |issuer: &&Element| issuer.token().is_ok_and(|id| id != self.site.entity_id());
        !issuers.is_empty() && issuers.iter().all(is_other)
    }
}

fn is_logout(message: &Element) -> bool {
    message.is_any(&[(SAMLP, "LogoutRequest"), (SAMLP, "LogoutResponse")])
        && !has_assertion(message)
}

fn has_assertion(message: &Element) -> bool {
    let assertions = [(SAML, "Assertion"), (SAML, "EncryptedAssertion")];
    message.subtree().any(|part| part.is_any(&assertions))
}
