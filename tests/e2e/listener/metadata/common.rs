//! These helpers show which metadata a running attrgate is using.

use crate::support::*;

pub fn valid_for(seconds: i64) -> String {
    format!(r#"validUntil="{}""#, in_seconds(seconds))
}

impl Guarded {
    /// `accepted`, or the reason for refusing a login that this key signed.
    pub fn fate_of_login_by(&self, key: Key) -> String {
        self.send(&Http::post("/saml/acs", Saml::login().sign_with("Assertion", key).form()));
        self.gateway.next_decision()["reason"].as_str().unwrap_or("accepted").to_owned()
    }

    #[track_caller]
    pub fn await_failed_refresh(&self, cause: &str) {
        let event = self
            .gateway
            .next_event("metadata not refreshed; the last good one serves until it expires");
        assert!(event["cause"].as_str().unwrap().contains(cause), "{event}");
    }
}

/// Returns one entity with these attributes, signed by the federation.
pub fn signed_entity(metadata: String, attributes: &str) -> String {
    let entity = Saml(metadata)
        .edit("<EntityDescriptor ", &format!(r#"<EntityDescriptor ID="_e" {attributes} "#));
    entity
        .before("<IDPSSODescriptor", &signature_template("#_e"))
        .fill_signature("EntityDescriptor", FEDERATION_KEY)
        .0
}
