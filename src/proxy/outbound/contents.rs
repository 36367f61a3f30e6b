//! What one answer of an IdP holds, and the same answer with new messages in it.

use bytes::Bytes;
use hyper::HeaderMap;
use hyper::header::{self, HeaderName, HeaderValue};
use jiff::Timestamp;

use super::published;
use super::stages::Outbound;
use crate::gate::{Mode, Replacement};
use crate::problem::Refusal;
use crate::proxy::ruling::Ruling;
use crate::proxy::workers::Pool;
use crate::saml::page::{self, Edit, Embedded};
use crate::saml::{Limits, soap};

/// Any logout message fits in this.
const MIN_SHARE_BYTES: usize = 64 << 10;

/// The messages of one answer, each with its place.
pub struct Contents {
    /// This is uncompressed, and has the published certificate in place of any internal one.
    body: Bytes,
    is_body_corrected: bool,
    messages: Vec<Message>,
    /// The pool in which the messages are to be decided on.
    pub pool: Pool,
}

/// One message, which an answer may have in several places.
enum Message {
    Embedded(Vec<(Part, Embedded)>),
    /// The whole body is a SOAP envelope.
    Envelope,
}

/// The body, or one value of a header.
#[derive(Clone, PartialEq)]
enum Part {
    Body,
    Header(HeaderName, usize),
}

impl Contents {
    /// Finds the messages in an answer. It fails if one seems to stand where it cannot be replaced.
    pub fn find(
        headers: &HeaderMap,
        body: Bytes,
        is_html: bool,
        outbound: &Outbound<'_>,
    ) -> Result<Self, Refusal> {
        let mut contents =
            Self { body, is_body_corrected: false, messages: Vec::new(), pool: Pool::Main };
        for name in headers.keys().filter(|name| **name != header::SET_COOKIE) {
            for (index, value) in headers.get_all(name).iter().enumerate() {
                let found = page::messages_in_header(value.as_bytes(), name == header::LOCATION)?;
                contents.add(&Part::Header(name.clone(), index), found);
            }
        }
        if soap::is_envelope(&contents.body) {
            contents.messages.push(Message::Envelope);
        } else {
            contents.search_body(is_html, outbound)?;
        }
        contents.pool = contents.choose_pool(outbound);
        Ok(contents)
    }

    fn search_body(&mut self, is_html: bool, outbound: &Outbound<'_>) -> Result<(), Refusal> {
        if let Some(corrected) = published::correct(&self.body, outbound.site, outbound.limits)? {
            self.body = corrected.into();
            self.is_body_corrected = true;
        }
        let found = page::messages_in_body(&self.body, is_html)?;
        self.add(&Part::Body, found);
        Ok(())
    }

    /// A message that is costly, and that a stranger may have had the IdP repeat, must not hold up
    /// ordinary logins.
    fn choose_pool(&self, outbound: &Outbound<'_>) -> Pool {
        let embedded = || {
            self.messages.iter().filter_map(|message| match message {
                Message::Embedded(copies) => copies.first().map(|(_, first)| first),
                Message::Envelope => None,
            })
        };
        if embedded().any(|message| message.wire().is_bulky()) {
            Pool::Bulky
        } else if embedded().any(|message| outbound.would_decrypt_unauthenticated(message)) {
            Pool::Suspect
        } else {
            Pool::Main
        }
    }

    pub fn has_messages(&self) -> bool {
        !self.messages.is_empty()
    }

    pub fn is_soap(&self) -> bool {
        self.messages.iter().any(|message| matches!(message, Message::Envelope))
    }

    /// Takes each message through the gate, and forgets those that are none of its business. The
    /// rulings are in the order of the rest. In `enforce`, a refusal is the only one.
    pub fn decide(
        &mut self,
        outbound: &Outbound<'_>,
        request: Option<&soap::Request>,
        now: Timestamp,
    ) -> Vec<Ruling> {
        // A page may repeat a stranger's message in dozens of links, so its messages share one limit.
        let whole = outbound.limits.message_bytes;
        let share = whole / self.messages.len().max(1);
        let limits =
            Limits { message_bytes: share.max(MIN_SHARE_BYTES).min(whole), ..*outbound.limits };
        let outbound = Outbound { limits: &limits, ..*outbound };

        let mut rulings = Vec::new();
        for message in std::mem::take(&mut self.messages) {
            let ruling = match &message {
                Message::Envelope => outbound.decide_on_envelope(&self.body, request, now),
                Message::Embedded(copies) => {
                    copies.first().and_then(|(_, first)| outbound.decide_on_embedded(first, now))
                }
            };
            let Some(ruling) = ruling else { continue };
            if outbound.site.mode == Mode::Enforce && matches!(ruling, Ruling::Unsealed(_)) {
                return vec![ruling];
            }
            rulings.push(ruling);
            self.messages.push(message);
        }
        rulings
    }

    /// Puts the replacements into the headers and the body. There is one for each ruling, which is
    /// `None` where `observe` leaves the original. It returns the body if that has changed.
    pub fn rewrite(
        self,
        headers: &mut HeaderMap,
        replacements: &[Option<Replacement>],
    ) -> Option<Bytes> {
        let mut edits: Vec<(Part, Edit)> = Vec::new();
        for (message, replacement) in self.messages.iter().zip(replacements) {
            let Some(Replacement { wire, .. }) = replacement else { continue };
            let Message::Embedded(copies) = message else {
                edits.push((Part::Body, Edit { range: 0..self.body.len(), text: wire.clone() }));
                continue;
            };
            for (part, copy) in copies {
                edits.extend(copy.edits(wire).into_iter().map(|edit| (part.clone(), edit)));
            }
        }
        let mut take_edits = |wanted: &Part| -> Vec<Edit> {
            edits.extract_if(.., |(part, _)| part == wanted).map(|(_, edit)| edit).collect()
        };
        for name in Vec::from_iter(headers.keys().cloned()) {
            let header::Entry::Occupied(mut values) = headers.entry(&name) else { continue };
            for (index, value) in values.iter_mut().enumerate() {
                let edits = take_edits(&Part::Header(name.clone(), index));
                if !edits.is_empty() {
                    // A query is always fit for a header. Were it not, the original must still go.
                    let edited = HeaderValue::try_from(page::apply(value.as_bytes(), edits));
                    *value = edited.unwrap_or(HeaderValue::from_static(""));
                }
            }
        }
        let edits = take_edits(&Part::Body);
        if edits.is_empty() {
            return self.is_body_corrected.then_some(self.body);
        }
        Some(page::apply(&self.body, edits).into())
    }

    fn add(&mut self, part: &Part, found: Vec<Embedded>) {
        for embedded in found {
            let earlier = self.messages.iter_mut().find_map(|message| match message {
                Message::Embedded(copies) if embedded.repeats(&copies.first()?.1) => Some(copies),
                _ => None,
            });
            match earlier {
                Some(copies) => copies.push((part.clone(), embedded)),
                None => self.messages.push(Message::Embedded(vec![(part.clone(), embedded)])),
            }
        }
    }
}
