//! `observe` in front of an IdP, before and after the IdP has its internal key.

use crate::support::*;

fn observing() -> GuardedIdp {
    Setup::outbound().configure("mode: enforce", "mode: observe").serve_outbound()
}

#[test]
fn what_cannot_be_verified_or_opened_passes_unchanged_and_is_never_signed() {
    let proxy = observing();
    let logins = [
        Saml::login().sign_with("Response", STRANGER_KEY),
        Saml::login().sign("Assertion").encrypt(),
    ];
    for login in logins {
        let answer = login.page(ACS);
        assert_eq!(proxy.browse(answer.clone()).body, answer.body);
        assert_eq!(proxy.gateway.next_decision()["outcome"], "forwarded");
    }
}

#[test]
fn such_a_message_does_not_keep_another_on_its_page_from_being_signed_anew() {
    let proxy = observing();
    let form_by = |key| Saml::login().sign_with("Response", key).page(ACS).text();
    let unverified = form_by(STRANGER_KEY);
    let page = proxy.browse(html(unverified.clone() + &form_by(IDP_KEY))).text();
    let second_form = html(page.strip_prefix(&unverified).unwrap());
    assert!(xmlsec1_verifies(&posted_by(&second_form), "Response", GATE_KEY));
}

#[test]
fn a_verified_login_is_signed_anew_with_every_value_even_if_enforce_would_refuse_it() {
    let proxy = observing();
    let sent: &[(&str, &[&str])] = &[(UID, &["zmuster"]), (EPPN, &["zoe@foreign.example"])];
    let login = Saml::login_of(sent).sign("Assertion").encrypt_to_attrgate("Assertion");
    let xml = xmlsec1_decrypt(&posted_by(&proxy.browse(login.page(ACS))), SP_KEY);
    assert!(xmlsec1_verifies(&xml, "Assertion", GATE_KEY));
    assert_eq!(attributes_in(&xml), attributes(sent));
    assert_eq!(proxy.gateway.next_decision()["reason"], "critical_attribute");
}

#[test]
fn a_value_with_xml_in_it_is_lost_even_in_observe_and_the_record_says_so() {
    let proxy = observing();
    let login = Saml::login_of(&[("urn:example:note", &["<b>bold</b>", "plain"])]);
    let xml = posted_by(&proxy.browse(login.sign("Response").page(ACS)));
    assert_eq!(texts(&xml, "AttributeValue"), ["plain"]);
    proxy.setup.await_records(1);
    let values = &proxy.setup.records(&[])[0]["attributes"][0]["values"];
    let delivered: Vec<_> = items(values).iter().map(|value| &value["delivered"]).collect();
    assert_eq!(delivered, [false, true]);
}

#[test]
fn the_step_to_enforce_waits_until_the_idp_has_its_internal_key() {
    let proxy = observing();
    let blocker = || {
        let run = proxy.setup.run(&["service", "advance", "campus"]);
        assert_eq!(run.code, 1);
        run.err
    };
    assert!(blocker().contains("no_logins"));
    proxy.browse(Saml::login().sign_with("Response", GATE_KEY).page(ACS));
    proxy.setup.await_records(1);
    assert!(blocker().contains("idp_not_switched"));

    proxy.browse(Saml::login().sign("Response").page(ACS));
    proxy.setup.await_records(2);
    let lost = proxy.setup.run(&["policy", "diff", "--outbound", "campus", "policy.yaml"]).out;
    assert!(lost.contains("uid"), "{lost}");
    proxy.setup.run(&["service", "advance", "campus"]).success();
    assert!(proxy.setup.read("attrgate.yaml").contains("mode: enforce"));
    proxy.setup.run(&["service", "rollback", "campus"]).success();
    assert!(
        proxy.setup.run(&["service", "status"]).success().contains("campus (outbound): observing")
    );
}
