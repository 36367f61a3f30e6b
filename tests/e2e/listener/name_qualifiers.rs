//! The proxy refuses a subject that is named as if it were another IdP's.

use crate::fixtures::name_qualifiers::{qualified_for, with_encrypted_id};
use crate::support::*;

#[test]
fn a_subject_that_is_qualified_for_another_idp_is_refused_in_every_form() {
    // The other IdP counts even though this service does not accept it.
    let proxy = Setup::new().with_service_key(&format!("identity_providers: ['{IDP}']")).serve();
    let foreign = || qualified_for(OTHER_IDP);
    let logout = || Saml::logout_request().set("saml:NameID", "NameQualifier", Some(OTHER_IDP));
    let login = |message: Saml| Http::post("/saml/acs", message.form());
    let redirect = |message: Saml| Http::get(&format!("/saml/slo?{}", message.signed_query()));
    for (form, request) in [
        ("plain", login(foreign().sign("Assertion"))),
        ("padded", login(qualified_for(&format!(" {OTHER_IDP} ")).sign("Response"))),
        ("in an encrypted assertion", login(foreign().sign("Assertion").encrypt())),
        ("in an EncryptedID", login(with_encrypted_id(foreign()).sign("Assertion"))),
        ("in a logout", redirect(logout())),
        ("in a logout's EncryptedID", redirect(with_encrypted_id(logout()))),
    ] {
        let (_, decision) = proxy.refuse(&request, form);
        assert_eq!(decision["reason"], "foreign_name_id", "{form}: {decision}");
        assert!(!decision.to_string().contains("person-4711"), "{form}: {decision}");
    }
}

#[test]
fn a_qualifier_is_looked_up_by_mdq() {
    let server = Nginx::start(free_port(), "", "");
    for (entity_id, key) in [(IDP, IDP_KEY), (OTHER_IDP, OTHER_IDP_KEY)] {
        let entity = idp_metadata(entity_id, "example.org", &[key.cert_base64()]);
        let path = format!("entities/{}", entity_id.replace("//", "/"));
        server.publish(&path, signed_feed(&[entity], ""));
    }
    let source = format!("mdq: {}\n    trust: '{}'", server.url(""), FEDERATION_KEY.cert());
    let setup = Setup::new().configure("metadata: idps.xml", &source);
    let foreign = with_encrypted_id(qualified_for(OTHER_IDP)).sign("Assertion");
    assert_eq!(setup.inspect(&foreign).reason(), "foreign_name_id");
    setup.inspect(&qualified_for("urn:unknown").sign("Assertion")).accepted();

    let proxy = setup.serve();
    let (_, decision) = proxy.refuse(&Http::post("/saml/acs", foreign.form()), "foreign");
    assert_eq!(decision["reason"], "foreign_name_id");
    proxy.log_in(&qualified_for("urn:unknown").sign("Assertion").form());

    assert!(!proxy.gateway.has_thread("suspect"), "a login was taken for a repeat of itself");

    // Strangers use up the look-ups that are theirs, and those of a signed login go on.
    let amid_junk = qualified_for("urn:amid-junk").sign("Assertion").form();
    let is_turned_away = |number| {
        let junk = Saml::login().edit_all(IDP, &format!("urn:junk:{number}"));
        proxy.send(&Http::post("/saml/acs", junk.form()));
        proxy.gateway.next_decision()["reason"] == "metadata_unavailable"
    };
    assert!((0..280).any(is_turned_away));
    proxy.sp.take();
    proxy.log_in(&amid_junk);

    drop(server);
    let unsure = qualified_for("urn:never-asked-for").sign("Assertion");
    let (_, decision) = proxy.refuse(&Http::post("/saml/acs", unsure.form()), "MDQ is down");
    assert_eq!(decision["reason"], "metadata_unavailable");
}
