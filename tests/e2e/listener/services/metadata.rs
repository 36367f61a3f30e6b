//! An SP's own metadata may come from a URL, from the federation's feed, or by MDQ.

use crate::fixtures::services::{
    CATEGORY, SHOP, add_shop, add_shop_with_default_key, campus, codes_of, problems, shop_login,
    shop_metadata, with_metadata,
};
use crate::support::*;

/// The SP as the federation registered it.
fn in_category() -> String {
    let extension = format!(
        r#"<Extensions><EntityAttributes xmlns="urn:oasis:names:tc:SAML:metadata:attribute">
           <Attribute xmlns="urn:oasis:names:tc:SAML:2.0:assertion" Name="http://macedir.org/entity-category">
           <AttributeValue>{CATEGORY}</AttributeValue></Attribute></EntityAttributes></Extensions>"#
    );
    Saml(sp_metadata(SP, ACS, SLO)).before("<SPSSODescriptor", &extension).0
}

fn own_idp() -> String {
    idp_metadata(IDP, "example.org", &[IDP_KEY.cert_base64()])
}

fn from_feed(entities: &[String]) -> Setup {
    with_metadata(&[&format!("entity_id: {SP}")]).with("idps.xml", aggregate(entities))
}

#[track_caller]
fn gets_mail(setup: &Setup) -> bool {
    setup.inspect(&Saml::login().sign("Assertion")).accepted().xml.contains("zoe@example.org")
}

#[test]
fn the_feed_gives_an_sp_its_categories_and_takes_them_away_without_a_reload() {
    let proxy = from_feed(&[own_idp(), shop_metadata(), in_category()]).serve();
    let has_mail = || proxy.log_in(&Saml::login().sign("Assertion").form()).contains("zoe@");
    assert!(has_mail());

    let moved = sp_metadata(SP, "https://sp.example.com/moved", SLO);
    proxy.setup.replace("idps.xml", aggregate(&[own_idp(), shop_metadata(), moved]));
    proxy.gateway.next_event("the SP's endpoints have changed, which takes a reload");
    assert!(!has_mail());
}

#[test]
fn an_sp_that_leaves_the_feed_does_not_stop_attrgate_from_starting() {
    let setup = from_feed(&[own_idp()]);
    assert!(setup.run(&["check"]).err.contains("no metadata source lists the SP"));

    let setup = setup.with("idps.xml", aggregate(&[own_idp(), in_category()]));
    Gateway::start(&setup).stop();
    let setup = setup.with("idps.xml", aggregate(&[own_idp()]));
    assert!(codes_of(&problems(&setup)).contains(&"sp_metadata_unusable"));
    Gateway::start(&setup).stop();
}

#[test]
fn what_one_sp_publishes_neither_takes_anothers_requests_nor_stops_attrgate() {
    let server = Nginx::start(free_port(), "", "");
    server.publish("shop.xml", shop_metadata());
    let wiki = Recorder::start();
    let setup = campus().with_upstream(wiki.address);
    let key = SP_KEY.key();
    let flags = ["--sp-metadata", &server.url("shop.xml"), "--idp", IDP, "--decryption-key", &key];
    add_shop_with_default_key(&setup, &flags).success();
    Gateway::start(&setup).stop();

    let claiming = |url: &str| {
        let endpoint = format!(
            r#"<AssertionConsumerService Binding="{BINDINGS}:HTTP-POST" Location="{url}" index="1"/>"#
        );
        Saml(shop_metadata()).before("</SPSSODescriptor>", &endpoint).0
    };
    for (published, warnings) in [
        (claiming("https://sp.example.com/login"), &[][..]),
        (claiming(ACS), &[]),
        (claiming("javascript:alert(1)"), &["sp_metadata_unusable"]),
        (shop_metadata().replace("HTTP-POST", "HTTP-Artifact"), &["sp_metadata_unusable"]),
        (
            shop_metadata().replace("shop.example.com/saml", "sp.example.com/saml"),
            &["sp_metadata_unusable"],
        ),
    ] {
        server.publish("shop.xml", published);
        // This replaces the copy of the download, as a refresh does.
        setup.run(&["metadata", "mirror"]).success();
        assert_eq!(codes_of(&problems(&setup)), warnings);
        let gateway = Gateway::start(&setup);
        for path in ["/", "/login"] {
            assert_eq!(Http::get(path).send_to(gateway.address).text(), "the SP");
        }
        setup.inspect(&shop_login().sign("Assertion")).accepted();
    }

    let unpinned = setup.edit("services.d/shop.yaml", "hosts: [shop.example.com]", "");
    server.publish("shop.xml", shop_metadata());
    assert_eq!(codes_of(&problems(&unpinned)), ["hosts_not_pinned"]);
    unpinned.run(&["metadata", "mirror"]).success();
    Gateway::start(&unpinned).stop();
    server.publish("shop.xml", claiming(ACS));
    assert_eq!(codes_of(&problems(&unpinned)), ["sp_metadata_unusable"]);
}

#[test]
fn a_url_is_fetched_and_its_copy_outlasts_the_server() {
    let server = Nginx::start(free_port(), "", "");
    server.publish("sp.xml", in_category());
    let setup = with_metadata(&[&format!("metadata: {}", server.url("sp.xml"))]);
    assert!(gets_mail(&setup));
    Gateway::start(&setup).stop();
    drop(server);
    assert!(codes_of(&problems(&setup)).contains(&"source_unreadable"));
    assert!(setup.serve().log_in(&Saml::login().sign("Assertion").form()).contains("zoe@"));
}

#[test]
fn a_feed_is_verified_and_fetched_once_for_all_its_services() {
    let server = Nginx::start(free_port(), "", "");
    let feed = signed_feed(&[own_idp(), shop_metadata(), in_category()], "");
    server.publish("feed.xml", &feed);
    let url = format!("metadata: {}", server.url("feed.xml"));
    let trust = format!("trust: '{}'", FEDERATION_KEY.cert());
    let shop = format!(
        "services:\n  - {{ name: shop, {url}, {trust}, entity_id: '{SHOP}', \
         upstream: 'http://127.0.0.1:9', policy: policy.yaml }}"
    );
    let setup =
        with_metadata(&[&url, &trust, &format!("entity_id: {SP}")]).configure("services:", &shop);
    assert!(gets_mail(&setup));
    eventually("the access log", || server.requests().pop());
    assert_eq!(server.requests().len(), 1);

    // A service that names a source of IdPs is trusted as that source is.
    let as_source = with_metadata(&[&url, &format!("entity_id: {SP}")])
        .configure("metadata: idps.xml", &format!("{url}\n    {trust}"));
    assert!(gets_mail(&as_source));

    server.publish("feed.xml", feed.replace("/saml/acs", "/saml/evil"));
    for setup in [setup, as_source] {
        let run = setup.run(&["check"]);
        assert!(run.code == 2 && run.err.contains("cannot be trusted"), "{}", run.err);
    }
}

#[test]
fn an_sp_is_found_by_mdq() {
    let server = Nginx::start(free_port(), "", "");
    for (entity_id, entity) in [(IDP, own_idp()), (SP, in_category())] {
        let path = format!("entities/{}", entity_id.replace("//", "/"));
        server.publish(&path, signed_feed(&[entity], ""));
    }
    let source = format!("mdq: {}\n    trust: '{}'", server.url(""), FEDERATION_KEY.cert());
    assert!(gets_mail(&from_feed(&[]).configure("metadata: idps.xml", &source)));
}

#[test]
fn service_add_takes_a_url_or_an_entity_of_the_feed() {
    let server = Nginx::start(free_port(), "", "");
    server.publish("shop.xml", shop_metadata());
    let by_url = campus();
    add_shop(&by_url, &["--sp-metadata", &server.url("shop.xml"), "--idp", IDP]).success();
    let by_feed = campus().with("idps.xml", aggregate(&[own_idp(), shop_metadata()]));
    add_shop(&by_feed, &["--entity-id", SHOP, "--idp", IDP]).success();
    for setup in [&by_url, &by_feed] {
        let decision = setup.inspect(&shop_login().sign("Assertion")).accepted().decision;
        assert_eq!(decision["service"], "shop");
    }

    server.publish("shop.xml", shop_metadata().replace(SHOP, "urn:another"));
    assert!(by_url.run(&["check"]).err.contains("this metadata has no SP"));
}

#[test]
fn it_is_ready_only_while_some_service_has_an_idp() {
    let setup = Setup::new().with_top_key("admin: { listen: 127.0.0.1:0 }");
    let setup = setup.with_service_key(&format!("identity_providers: ['{OTHER_IDP}']"));
    let gateway = Gateway::start(&setup);
    assert_eq!(gateway.admin("/readyz").status(), 200);
    setup.replace("idps.xml", idp_metadata(IDP, "example.org", &[IDP_KEY.cert_base64()]));
    assert!(gateway.await_readiness(503).contains("No service accepts an IdP"));
}
