//! `reencrypt: false`, and the tips that suggest it.

use serde_json::json;

use crate::fixtures::services::{add_shop, campus, problems, shop_metadata};
use crate::support::*;

#[test]
fn what_came_encrypted_goes_on_in_clear_and_signed() {
    let setup = Setup::new().with_service_key("reencrypt: false");
    let xml = setup.inspect(&Saml::login().sign("Assertion").encrypt()).accepted().xml;
    assert!(!xml.contains("Encrypted"), "{xml}");
    assert!(xmlsec1_verifies(&xml, "Assertion", GATE_KEY));
    assert_eq!(schema_errors(&xml), [""; 0]);
}

#[test]
fn it_needs_an_upstream_that_nobody_can_listen_in_on() {
    for (upstream, code) in [
        ("http://localhost:9", 0),
        ("http://[::1]:9", 0),
        ("https://sp.example.com", 0),
        ("http://192.0.2.1:9", 2),
        ("http://localhost.example.com", 2),
    ] {
        let setup = Setup::new().with_service_key("reencrypt: false");
        let run = setup.configure("http://127.0.0.1:9", &format!("'{upstream}'")).run(&["check"]);
        assert_eq!(run.code, code, "{upstream}: {}", run.err);
        assert_eq!(run.err.contains("would cross the network in clear"), code == 2);
    }
}

#[test]
fn check_suggests_cheaper_settings_only_where_they_are_safe() {
    let tips = |setup: &Setup| {
        let report = setup.run(&["check", "--strict", "--json"]).json();
        assert_eq!(report["ok"], true, "{report}");
        json!(Vec::from_iter(items(&report["tips"]).iter().map(|tip| &tip["code"])))
    };
    let setup = Setup::new().with_service_key("identity_providers: any");
    assert_eq!(tips(&setup), json!([]));

    let metadata = setup.read("sp.xml").replace("/saml/", "/Shibboleth.sso/");
    let setup = setup.with("sp.xml", metadata);
    assert_eq!(tips(&setup), json!(["reencrypt", "ecdsa"]));
    let setup = setup.configure("127.0.0.1:9", "192.0.2.1:9");
    assert_eq!(tips(&setup), json!(["ecdsa"]));

    let setup = setup.configure("192.0.2.1:9", "127.0.0.1:9").with_service_key("reencrypt: false");
    let setup = setup
        .configure(&GATE_KEY.key(), &P256_KEY.key())
        .configure(&GATE_KEY.cert(), &P256_KEY.cert());
    assert_eq!(tips(&setup), json!([]));
    assert!(problems(&setup).is_empty());
}

#[test]
fn service_add_gives_the_same_tips() {
    let setup = campus().with("shop.xml", shop_metadata().replace("/saml/", "/Shibboleth.sso/"));
    let flags = ["--sp-metadata", "shop.xml", "--idp", IDP, "--decryption-key", &SP_KEY.key()];
    assert!(add_shop(&setup, &flags).success().contains("Tip: with `reencrypt: false`"));
}
