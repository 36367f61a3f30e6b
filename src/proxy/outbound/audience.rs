//! Finds the SP that a message of the IdP is for, and whether that SP is inside the organisation.
//!
//! Many SPs share an endpoint, so an assertion goes by its Audience. The URL that it is sent to must
//! then be an endpoint of that SP. A message with no assertion has only that URL to go by.

use std::sync::{Arc, LazyLock};

use jiff::Timestamp;

use crate::config::OutboundSite;
use crate::metadata::{NamedBy, Party, RemoteSp, Role, is_in_organization};
use crate::policy::Home;
use crate::problem::{Reason, Refusal};
use crate::saml::message::{Assertion, Body, Message};
use crate::saml::{AuthenticMessage, Channel, RelyingParty, soap};
use crate::text::Quoted;
use crate::xmlsec::EncryptTo;

/// Each may cost a look-up.
const MAX_AUDIENCES: usize = 8;

/// What is known about a message's way besides the message itself.
#[derive(Clone, Copy)]
pub struct Address<'a> {
    /// The URL that the browser is sent to.
    pub target: Option<&'a str>,
    /// The SOAP request that the message came in answer to.
    pub request: Option<&'a soap::Request>,
}

/// The receiver of one message.
pub struct Audience<'a> {
    /// A message with an assertion has exactly one SP. Any other has all those that share its
    /// endpoint, or none if it answers the SOAP request of an unknown sender.
    sps: Vec<Arc<RemoteSp>>,
    /// This has only the one endpoint that the message is sent to.
    pub relying_party: RelyingParty,
    pub home: &'a Home,
}

/// Says why a message cannot go where it is sent.
pub struct Unaddressable {
    /// The SP that it is for, if that much is known.
    pub entity_id: Option<String>,
    pub refusal: Refusal,
}

/// The place at which an SP is to take a message.
#[derive(Clone, Copy)]
struct Way<'a> {
    role: Role,
    channel: Channel,
    url: &'a str,
}

impl<'a> Audience<'a> {
    pub fn find(
        authentic: &AuthenticMessage,
        address: Address<'_>,
        site: &'a OutboundSite,
        now: Timestamp,
    ) -> Result<Self, Unaddressable> {
        let message = authentic.get();
        let way = Way::of(authentic, address.target);
        let requester = address.request.filter(|request| answers(message, request));
        let requester = requester.map(|request| request.issuer.as_str());
        let sps = match (message.assertion(), way) {
            (Some(assertion), _) => vec![by_audience(assertion, way, requester, site, now)?],
            (None, Some(way)) => by_endpoint(way, site, now)?,
            (None, None) => {
                let find = |entity_id| site.directory.find_remote_sp(entity_id, now).ok();
                requester.and_then(find).into_iter().collect()
            }
        };
        let first = sps.first();
        let endpoint = first.zip(way).and_then(|(sp, way)| way.endpoint_of(sp));
        let urls: Vec<_> = endpoint.iter().map(|endpoint| endpoint.url.clone()).collect();
        let relying_party = RelyingParty {
            entity_id: first.map(|sp| sp.party.entity_id.clone()).unwrap_or_default(),
            login_urls: urls.clone(),
            logout_urls: urls,
            accepts_unsolicited: true,
        };
        let home = match &site.home {
            Home::Organization(domains) => {
                let is_inside = match endpoint {
                    Some(endpoint) if authentic.reply().channel().is_through_browser() => {
                        is_in_organization(&endpoint.host, domains)
                    }
                    // The SP fetches the message itself, and could do so from any of its hosts.
                    _ => first.is_some_and(|sp| sp.party.is_inside(domains)),
                };
                if is_inside { &Home::Inside } else { &Home::Outside }
            }
            other => other,
        };
        Ok(Self { sps, relying_party, home })
    }

    /// Returns the SP's entity ID, unless the message could be for any of several.
    pub fn entity_id(&self) -> Option<&str> {
        match self.sps.as_slice() {
            [only] => Some(&only.party.entity_id),
            _ => None,
        }
    }

    /// Returns the SP's metadata, which only a message with an assertion needs.
    pub fn party(&self) -> &Party {
        static UNKNOWN: LazyLock<Party> = LazyLock::new(Party::default);
        self.sps.first().map_or(&UNKNOWN, |sp| &sp.party)
    }

    pub fn encrypt_to(&self) -> EncryptTo<'_> {
        match self.sps.as_slice() {
            [first, others @ ..] if others.iter().all(|other| other.encrypts_like(first)) => {
                first.encrypt_to()
            }
            _ => EncryptTo::Impossible(
                "the message does not say which SP it is for, and those at its destination have \
                 different keys",
            ),
        }
    }
}

impl<'a> Way<'a> {
    /// Returns `None` for the answer to an SP's own request, which goes to no endpoint.
    fn of(authentic: &'a AuthenticMessage, target: Option<&'a str>) -> Option<Self> {
        let message = authentic.get();
        let channel = authentic.reply().channel();
        let role = match message.body {
            _ if channel == Channel::Soap => return None,
            Body::NoMessage(_) => return None,
            Body::Login(..) | Body::NoAssertion(_) => Role::Login,
            Body::LogoutRequest(_) | Body::LogoutResponse(_) => Role::Logout,
        };
        let mut bearers = message.assertion().into_iter().flat_map(|found| &found.bearers);
        let url = target
            .or(authentic.reply().consumer_url())
            .or(message.header.destination.as_deref())
            .or_else(|| bearers.find_map(|bearer| bearer.recipient.as_deref()));
        Some(Self { role, channel, url: url.unwrap_or_default() })
    }

    fn endpoint_of(self, sp: &RemoteSp) -> Option<&crate::metadata::RemoteEndpoint> {
        sp.endpoint(self.role, self.channel, self.url)
    }

    /// Quotes the URL without its query, which may hold anything.
    fn shown_url(self) -> Quoted<'a> {
        Quoted(self.url.split('?').next().unwrap_or_default())
    }
}

impl From<Refusal> for Unaddressable {
    fn from(refusal: Refusal) -> Self {
        Self { entity_id: None, refusal }
    }
}

/// Returns whether the IdP says that the message, or the ArtifactResponse around it, answers this
/// request.
fn answers(message: &Message, request: &soap::Request) -> bool {
    let outer = message.artifact_response.as_ref().map(|outer| &outer.header);
    outer.unwrap_or(&message.header).in_response_to.as_ref() == Some(&request.id)
}

/// Finds the one SP that an assertion is for. The answer to a query may name no Audience, and is
/// then for the `requester`.
fn by_audience(
    assertion: &Assertion,
    way: Option<Way<'_>>,
    requester: Option<&str>,
    site: &OutboundSite,
    now: Timestamp,
) -> Result<Arc<RemoteSp>, Unaddressable> {
    let mut names = audiences(assertion)?;
    if assertion.conditions.audience_restrictions.is_empty() {
        let requester = requester.filter(|_| way.is_none());
        let missing =
            || Reason::AudienceMissing.because("the assertion has no AudienceRestriction");
        names.push(requester.ok_or_else(missing)?);
    }
    let mut fitting = Vec::new();
    let mut first_fault = None;
    for name in names {
        match fitting_sp(name, way, requester, site, now) {
            Ok(sp) => fitting.push(sp),
            // An SP that cannot be looked up might be a second one that fits.
            Err(fault) if fault.refusal.reason == Reason::MetadataUnavailable => return Err(fault),
            Err(fault) => first_fault = first_fault.or(Some(fault)),
        }
    }
    match (<[_; 1]>::try_from(fitting), first_fault) {
        (Ok([only]), _) => Ok(only),
        (Err(several), _) if !several.is_empty() => Err(ambiguous(several.len()).into()),
        (Err(_), Some(fault)) => Err(fault),
        (Err(_), None) => Err(Reason::AudienceMismatch
            .because("no Audience is in all of the assertion's AudienceRestrictions")
            .into()),
    }
}

/// Returns the names that every AudienceRestriction has, each once.
fn audiences(assertion: &Assertion) -> Result<Vec<&str>, Refusal> {
    let restrictions = &assertion.conditions.audience_restrictions;
    let Some(first) = restrictions.first() else { return Ok(Vec::new()) };
    if first.len() > MAX_AUDIENCES {
        return Err(ambiguous(first.len()));
    }
    let is_in_all = |name: &&String| restrictions.iter().all(|list| list.contains(name));
    let mut names: Vec<_> = first.iter().filter(is_in_all).map(String::as_str).collect();
    names.sort_unstable();
    names.dedup();
    Ok(names)
}

/// Returns the SP with this name, if the message goes to that SP.
fn fitting_sp(
    name: &str,
    way: Option<Way<'_>>,
    requester: Option<&str>,
    site: &OutboundSite,
    now: Timestamp,
) -> Result<Arc<RemoteSp>, Unaddressable> {
    site.directory.look_up(name, NamedBy::KnownParty);
    let sp = site.directory.find_remote_sp(name, now)?;
    let refusal = match (way, requester) {
        (Some(way), _) if way.endpoint_of(&sp).is_none() => {
            Reason::DestinationMismatch.because(format!(
                "the message is sent to {}, which is no endpoint for it in the metadata of {}",
                way.shown_url(),
                Quoted(name)
            ))
        }
        (_, Some(requester)) if requester != name => Reason::AudienceMismatch.because(format!(
            "the assertion is for {}, but it is {} that has asked for it",
            Quoted(name),
            Quoted(requester)
        )),
        _ => return Ok(sp),
    };
    Err(Unaddressable { entity_id: Some(name.to_owned()), refusal })
}

fn by_endpoint(
    way: Way<'_>,
    site: &OutboundSite,
    now: Timestamp,
) -> Result<Vec<Arc<RemoteSp>>, Refusal> {
    let mut sps = site.directory.remote_sps_near(way.url, now);
    sps.retain(|sp| way.endpoint_of(sp).is_some());
    if sps.is_empty() {
        return Err(Reason::DestinationMismatch.because(format!(
            "the message is sent to {}, which is no endpoint for it in any SP's metadata",
            way.shown_url()
        )));
    }
    Ok(sps)
}

fn ambiguous(count: usize) -> Refusal {
    Reason::AudienceAmbiguous.because(format!(
        "the assertion could be for any of {count} SPs, whose policies may differ"
    ))
}
