//! The fourth stage writes the message anew, signs it and encrypts it.
//!
//! This is the only place where attrgate signs a message that it has received.

use super::decision::Decision;
use super::exchange::Exchange;
use super::facts::Refused;
use super::judged::Judged;
use crate::problem::Refusal;
use crate::saml::message::{Assertion, Message};
use crate::saml::{Binding, BrowserReply, Reply, soap, write};
use crate::xml::{self, Element};
use crate::xmlsec::sign_enveloped;

/// A new message that the service would accept, and the decision that led to it. It must be
/// recorded before it is delivered.
pub struct Sealed {
    decision: Decision,
    replacement: Replacement,
}

/// The message that takes the place of the one that came.
pub struct Replacement {
    pub xml: String,
    /// This is always the binding of the original.
    pub carrier: Carrier,
    /// The form body, the query or the envelope that carries the XML.
    pub wire: String,
}

/// Says what carries a new message.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Carrier {
    Browser(Binding),
    Soap,
}

impl Judged {
    /// Signs exactly what came signed, and encrypts what came encrypted as the exchange says.
    pub fn seal(self, exchange: &Exchange<'_>) -> Result<Sealed, Refused> {
        match replace(self.message(), self.reply(), exchange) {
            Ok(replacement) => Ok(Sealed { decision: Decision::of_sealed(self), replacement }),
            Err(refusal) => Err(self.refuse(refusal)),
        }
    }
}

impl Sealed {
    pub fn into_parts(self) -> (Decision, Replacement) {
        (self.decision, self.replacement)
    }
}

fn replace(
    message: &Message,
    reply: &Reply,
    exchange: &Exchange<'_>,
) -> Result<Replacement, Refusal> {
    let assertion = match message.assertion() {
        Some(assertion) => Some(write_assertion(assertion, exchange)?),
        None => None,
    };
    let mut root = write::message(message, assertion, exchange.encrypt_to)?;
    // Only a signature in the query covers the RelayState. So a signature stays where it came: one
    // in the XML must not turn into one in the query.
    if message.signed && !reply.is_signed_in_query() {
        sign(&mut root, exchange)?;
    }
    if let Some(outer) = &message.artifact_response {
        root = write::artifact_response(outer, root);
        if outer.signed {
            sign(&mut root, exchange)?;
        }
    }
    let xml = xml::write(&root)?;
    Ok(match reply {
        Reply::Browser(reply) => {
            let wire = carry(&xml, reply, exchange)?;
            Replacement { xml, carrier: Carrier::Browser(reply.binding), wire }
        }
        Reply::Soap(reply) => {
            Replacement { xml, carrier: Carrier::Soap, wire: soap::envelope(root, reply)? }
        }
    })
}

/// Returns the form body or the query for a new message, and signs the query if the original's was.
fn carry(xml: &str, reply: &BrowserReply, exchange: &Exchange<'_>) -> Result<String, Refusal> {
    if !reply.is_signed_in_query() {
        return reply.carry(xml.as_bytes());
    }
    let query = reply.carry_for_signing(xml.as_bytes(), exchange.signer.algorithm())?;
    let signature = exchange.signer.sign(query.bytes_to_sign())?;
    Ok(query.with_signature(&signature))
}

fn write_assertion(assertion: &Assertion, exchange: &Exchange<'_>) -> Result<Element, Refusal> {
    let mut element = write::assertion(assertion, exchange.encrypt_to)?;
    if assertion.signed {
        sign(&mut element, exchange)?;
    }
    Ok(element)
}

fn sign(element: &mut Element, exchange: &Exchange<'_>) -> Result<(), Refusal> {
    let position = write::signature_position(element);
    sign_enveloped(element, position, exchange.signer)
}
