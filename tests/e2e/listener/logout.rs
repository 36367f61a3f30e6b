//! Logout messages pass in both bindings, and are signed only if they came signed.

use crate::support::*;

#[test]
fn logout_messages_are_signed_again_in_both_bindings() {
    let proxy = Setup::new().serve();
    let request = Saml::logout_request()
        .set("samlp:LogoutRequest", "Reason", Some("urn:oasis:names:tc:SAML:2.0:logout:user"))
        .set("samlp:LogoutRequest", "NotOnOrAfter", Some(&in_seconds(60)));
    for (message, kind, field) in [
        (request, "LogoutRequest", "SAMLRequest"),
        (Saml::logout_response(), "LogoutResponse", "SAMLResponse"),
    ] {
        let posted = proxy.pass(&Http::post("/saml/slo", message.clone().sign(kind).form()));
        let xml = utf8(unbase64(&posted.field(field).unwrap()));
        assert!(xmlsec1_verifies(&xml, kind, GATE_KEY) && schema_errors(&xml).is_empty());
        assert_eq!(outline(&xml), outline(&message.0));

        let redirected =
            proxy.pass(&Http::get(&format!("/saml/slo?tenant=1&{}", message.signed_query())));
        let xml = inflate(&unbase64(&redirected.field(field).unwrap()));
        assert_eq!(outline(&xml), outline(&message.0));
        assert!(!xml.contains("Signature"));
        let query = redirected.target().strip_prefix("/saml/slo?tenant=1&").unwrap();
        // PKCS #1 v1.5 signatures are deterministic, so signing again must give the same one.
        assert_eq!(sign_query(query.split("&Signature=").next().unwrap(), GATE_KEY), query);
    }
}

#[test]
fn what_came_unsigned_stays_unsigned() {
    let setup = Setup::new();
    for message in [Saml::failure(), Saml::logout_request(), Saml::logout_response()] {
        let Inspected { decision, xml, .. } = setup.inspect(&message).accepted();
        assert_eq!(
            (&decision["outcome"], &decision["verified"]),
            (&"forwarded".into(), &false.into())
        );
        assert!(!xml.contains("Signature"));
        assert_eq!(outline(&xml), outline(&message.0));
    }
    let got =
        setup.serve().pass(&Http::get(&format!("/saml/slo?{}", Saml::logout_request().query())));
    assert_eq!((got.field("Signature"), got.field("SigAlg")), (None, None));
}

#[test]
fn a_signature_in_the_xml_does_not_become_one_over_relay_state() {
    let query = Saml::logout_request().sign("LogoutRequest").query() + "&RelayState=added";
    let got = Setup::new().serve().pass(&Http::get(&format!("/saml/slo?{query}")));
    assert_eq!([got.field("RelayState"), got.field("Signature")], [Some("added".into()), None]);
    assert!(xmlsec1_verifies(
        &inflate(&unbase64(&got.field("SAMLRequest").unwrap())),
        "LogoutRequest",
        GATE_KEY
    ));
}
