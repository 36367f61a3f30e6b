//! Puts a new message into a form or query, in the place of the one that came.

use super::deflate::deflate;
use super::urlencoded::{append_base64_field, append_field};
use super::wire::{Binding, Parameter};
use crate::problem::Refusal;
use crate::xmlsec::SignatureAlgorithm;

/// What is needed to send a message through the browser, in the way that its original came.
pub struct BrowserReply {
    pub binding: Binding,
    pub parameter: Parameter,
    /// The RelayState is opaque. It is decoded once, encoded once, and never interpreted.
    pub relay_state: Option<Vec<u8>>,
    /// The fields that belong to a Redirect endpoint's own URL. They are still encoded.
    pub(super) other_fields: Vec<String>,
    pub(super) is_signed_in_query: bool,
}

/// A query that lacks only the signature over [`Self::bytes_to_sign`].
pub struct UnsignedQuery<'a> {
    reply: &'a BrowserReply,
    fields: String,
}

impl BrowserReply {
    /// Makes a reply with no RelayState and no other field.
    pub fn new(binding: Binding, parameter: Parameter) -> Self {
        Self {
            binding,
            parameter,
            relay_state: None,
            other_fields: Vec::new(),
            is_signed_in_query: false,
        }
    }

    /// Returns whether the original had its signature in the query rather than in the XML.
    pub fn is_signed_in_query(&self) -> bool {
        self.is_signed_in_query
    }

    /// Returns the form body or the query that carries `xml`.
    pub fn carry(&self, xml: &[u8]) -> Result<String, Refusal> {
        Ok(self.behind_other_fields(self.fields(xml)?))
    }

    /// Starts a query that carries `xml` and is to be signed with `algorithm`.
    pub fn carry_for_signing(
        &self,
        xml: &[u8],
        algorithm: SignatureAlgorithm,
    ) -> Result<UnsignedQuery<'_>, Refusal> {
        let mut fields = self.fields(xml)?;
        append_field(&mut fields, "SigAlg", algorithm.uri().as_bytes());
        Ok(UnsignedQuery { reply: self, fields })
    }

    fn fields(&self, xml: &[u8]) -> Result<String, Refusal> {
        let mut fields = String::new();
        let name = self.parameter.name();
        match self.binding {
            Binding::Post => append_base64_field(&mut fields, name, xml),
            Binding::Redirect => append_base64_field(&mut fields, name, &deflate(xml)?),
        }
        if let Some(relay_state) = &self.relay_state {
            append_field(&mut fields, "RelayState", relay_state);
        }
        Ok(fields)
    }

    fn behind_other_fields(&self, fields: String) -> String {
        if self.other_fields.is_empty() {
            return fields;
        }
        format!("{}&{fields}", self.other_fields.join("&"))
    }
}

impl UnsignedQuery<'_> {
    pub fn bytes_to_sign(&self) -> &[u8] {
        self.fields.as_bytes()
    }

    /// Returns the finished query.
    pub fn with_signature(mut self, signature: &[u8]) -> String {
        append_base64_field(&mut self.fields, "Signature", signature);
        self.reply.behind_other_fields(self.fields)
    }
}
