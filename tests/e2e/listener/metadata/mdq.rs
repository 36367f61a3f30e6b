//! attrgate looks IdPs up one by one from an MDQ server. nginx serves the answers as files.

use super::common::{signed_entity, valid_for};
use crate::fixtures::metadata::{idp_with, trusting_federation};
use crate::support::*;

/// nginx decodes the path and merges its slashes.
fn path_of(entity_id: &str) -> String {
    format!("entities/{}", entity_id.replace("//", "/"))
}

fn service(more: &str) -> (Nginx, Setup) {
    let server = Nginx::start(free_port(), "", "");
    server.publish(&path_of(IDP), signed_entity(idp_with(IDP_KEY), &valid_for(900)));
    let setup = trusting_federation(&format!("mdq: {}{more}", server.url("")));
    (server, setup)
}

fn claim_of(issuer: &str) -> Http {
    Http::post("/saml/acs", Saml::login().edit_all(IDP, issuer).form())
}

#[test]
fn hits_and_misses_are_cached() {
    let (server, setup) = service("");
    assert!(
        setup.run(&["check"]).success().contains("asked for each IdP as it comes")
            && server.requests().is_empty()
    );
    let proxy = setup.serve();
    std::thread::scope(|scope| {
        (0..8).for_each(|_| {
            drop(scope.spawn(|| assert_eq!(proxy.send(&minted(&[("sn", &["x"])])).status(), 200)))
        })
    });
    proxy.sp.take();
    (0..8).for_each(|_| drop(proxy.gateway.next_decision()));
    for issuer in ["urn:nobody", "urn:nobody", "..", "{sha1}00"] {
        assert_eq!(proxy.refuse(&claim_of(issuer), issuer).1["reason"], "issuer_unknown");
    }
    let requests = Vec::from_iter(
        server.requests().iter().map(|line| line.split(" HTTP").next().unwrap().to_owned()),
    );
    assert_eq!(
        requests,
        ["200 /entities/https%3A%2F%2Fidp.example.org%2Fidp", "404 /entities/urn%3Anobody"]
    );
    proxy.setup.inspect(&Saml::login().sign("Assertion")).accepted();
}

#[test]
fn strangers_cannot_drive_look_ups_or_starve_known_idps() {
    let (server, setup) = service(", refresh: 1");
    let proxy = setup.serve();
    assert_eq!(proxy.fate_of_login_by(IDP_KEY), "accepted");
    let junk = Vec::from_iter((0..300).map(|n| claim_of(&format!("urn:junk:{n}"))));
    let start = std::time::Instant::now();
    let statuses = Vec::from_iter(junk.iter().map(|request| proxy.send(request).status()));
    let asked = server.requests().iter().filter(|line| line.contains("junk")).count();
    assert!(
        asked as f64 <= 51.0 + 5.0 * start.elapsed().as_secs_f64() && statuses.contains(&503),
        "{asked}"
    );

    server.publish(&path_of(IDP), signed_entity(idp_with(STRANGER_KEY), &valid_for(9000)));
    let login =
        || Http::post("/saml/acs", Saml::login().sign_with("Assertion", STRANGER_KEY).form());
    eventually("the new key", || {
        junk.iter().rev().take(20).for_each(|request| drop(proxy.send(request)));
        (proxy.send(&login()).status() == 200).then_some(())
    });
}

#[test]
fn strangers_cannot_starve_the_known_idps_of_a_second_server() {
    let (second, setup) = service("");
    let first = Nginx::start(free_port(), "", "");
    let both = format!("mdq: {}\n    trust: '{}'\n  - mdq:", first.url(""), FEDERATION_KEY.cert());
    let mut proxy = setup.configure("mdq:", &both).serve();
    assert_eq!(proxy.fate_of_login_by(IDP_KEY), "accepted");
    assert_eq!(second.requests().len(), 1);

    // After a restart, the first server must be asked about the IdP again.
    proxy.gateway = Gateway::start(&proxy.setup);
    let login = Http::post("/saml/acs", Saml::login().sign("Assertion").form());
    let mut junk = (0..5000).map(|number| claim_of(&format!("urn:junk:{number}")));
    assert!(junk.any(|request| proxy.send(&request).status() == 503));
    assert_eq!(proxy.send(&login).status(), 200);
}

#[test]
fn an_answer_in_an_undated_group_is_not_replaced_by_an_older_one() {
    let wrapped = |key, seconds| {
        let dated = format!("<EntityDescriptor {} ", valid_for(seconds));
        signed_feed(&[idp_with(key).replace("<EntityDescriptor ", &dated)], "")
    };
    let (server, setup) = service("");
    server.publish(&path_of(IDP), wrapped(IDP_KEY, 9000));
    let mut proxy = setup.serve();
    assert_eq!(proxy.fate_of_login_by(IDP_KEY), "accepted");
    server.publish(&path_of(IDP), wrapped(STRANGER_KEY, 900));
    proxy.gateway = Gateway::start(&proxy.setup);
    assert_eq!(proxy.fate_of_login_by(STRANGER_KEY), "signature_invalid");
    assert!(proxy.gateway.log().contains("older than the one in use"));
}

#[test]
fn a_wrong_answer_is_not_used_and_no_later_source_steps_in() {
    for (content, cause) in [
        (
            signed_entity(idp_metadata(OTHER_IDP, "example.org", &[IDP_KEY.cert_base64()]), ""),
            "another entity",
        ),
        (idp_with(IDP_KEY), "not signed"),
        (
            signed_feed(&[idp_with(IDP_KEY), idp_metadata("urn:more", "a.example", &[])], ""),
            "about several",
        ),
    ] {
        let (server, setup) = service("");
        server.publish(&path_of(IDP), content);
        let inspected = setup
            .configure("\nadmin:", "\n  - metadata: idps.xml\nadmin:")
            .inspect(&Saml::login().sign("Assertion"));
        assert_eq!(inspected.reason(), "metadata_unavailable");
        assert!(
            inspected.decision["detail"].as_str().unwrap().contains(cause),
            "{}",
            inspected.decision
        );
    }
    let (server, setup) = service("");
    let other = Saml::login().edit_all(IDP, OTHER_IDP).sign_with("Assertion", OTHER_IDP_KEY);
    setup
        .clone()
        .configure("\nadmin:", "\n  - metadata: idps.xml\nadmin:")
        .inspect(&other)
        .accepted();
    setup.configure("  - mdq", "  - metadata: idps.xml\n  - mdq").inspect(&other).accepted();
    assert_eq!(server.requests().len(), 1);
}

#[test]
fn known_idps_outlast_an_outage_and_a_restart_but_not_their_removal() {
    let (server, setup) = service(", refresh: 1");
    let mut proxy = setup.serve();
    let port = server.port;
    assert_eq!(proxy.fate_of_login_by(IDP_KEY), "accepted");
    drop(server);
    proxy.gateway = Gateway::start(&proxy.setup);
    assert_eq!(proxy.fate_of_login_by(IDP_KEY), "accepted");
    proxy.sp.take();
    let (page, decision) = proxy.refuse(&claim_of(OTHER_IDP), "with no MDQ");
    assert_eq!((page.status(), decision["reason"].as_str()), (503, Some("metadata_unavailable")));
    assert_eq!(proxy.gateway.admin("/entities/urn%3Aother").status(), 503);

    let server = Nginx::start(port, "", "");
    eventually("the IdP to go", || {
        (proxy.fate_of_login_by(IDP_KEY) == "issuer_unknown").then_some(())
    });
    server.publish(&path_of(IDP), signed_entity(idp_with(STRANGER_KEY), &valid_for(100)));
    proxy.gateway = Gateway::start(&proxy.setup);
    assert_eq!(proxy.fate_of_login_by(STRANGER_KEY), "metadata_unavailable");
    assert!(proxy.gateway.log().contains("older than the one in use"));
}

#[test]
fn a_source_behind_mdq_is_mirrored_only_where_mdq_has_nothing() {
    let (server, setup) = service("");
    server.publish(
        &path_of(IDP),
        signed_entity(idp_metadata(IDP, "mdq.example", &[IDP_KEY.cert_base64()]), ""),
    );
    let setup = setup.configure("\nadmin:", "\n  - metadata: idps.xml\nadmin:");
    let scopes = || texts(&setup.run(&["metadata", "mirror"]).success(), "Scope");
    assert_eq!(scopes(), ["mdq.example", "other.example"]);
    drop(server);
    assert_eq!(scopes(), ["mdq.example"]);
}

/// The SP has its answer while the look-up is still unanswered.
#[test]
fn observe_does_not_wait_for_a_look_up() {
    let (silent, address) = listen();
    let proxy = trusting_federation(&format!("mdq: http://{address}"))
        .configure("enforce", "observe")
        .serve();
    assert_eq!(proxy.send(&minted(&[("sn", &["x"])])).status(), 200);
    let mut look_up = accept(&silent);
    Http::read(&mut look_up).unwrap();
    assert!(is_open(&look_up), "the login was answered only after the look-up had ended");
    assert!(!proxy.gateway.log().contains("decision"));
    drop(silent);
    drop(look_up);
    assert_eq!(proxy.gateway.next_decision()["reason"], "metadata_unavailable");
}

#[test]
fn the_mirror_has_what_mdq_has() {
    let (_server, setup) = service("");
    let proxy = setup.serve();
    assert_eq!(proxy.gateway.admin("/metadata").status(), 404);
    assert_eq!(
        xml_attributes(
            &proxy.gateway.admin(&format!("/entities/{}", escape(IDP))).text(),
            "EntityDescriptor",
            "entityID"
        ),
        [IDP]
    );
    let named =
        proxy.setup.with_service_key(&format!("identity_providers: ['{IDP}', 'urn:nobody']"));
    assert_eq!(
        xml_attributes(
            &named.run(&["metadata", "mirror"]).success(),
            "EntityDescriptor",
            "entityID"
        ),
        [IDP]
    );
}

fn hash_of(entity_id: &str) -> String {
    let hash = openssl::sha::sha1(entity_id.as_bytes());
    format!("{{sha1}}{}", String::from_iter(hash.iter().map(|byte| format!("{byte:02x}"))))
}

/// The status and the body of what the served MDQ answers.
fn served(gateway: &Gateway, identifier: &str) -> (u16, String) {
    let answer = gateway.admin(&format!("/entities/{}", escape(identifier)));
    (answer.status(), answer.text())
}

#[test]
fn an_idp_is_served_by_hash_before_anyone_has_named_it() {
    let (server, setup) = service("");
    server.publish(&path_of(&hash_of(IDP)), server.root.read(&path_of(IDP)));
    let gateway = Gateway::start(&setup);
    let by_hash = served(&gateway, &hash_of(IDP));
    assert_eq!(by_hash.0, 200, "{}", by_hash.1);
    assert_eq!(xml_attributes(&by_hash.1, "EntityDescriptor", "entityID"), [IDP]);
    assert_eq!(served(&gateway, IDP), by_hash);
    assert_eq!(served(&gateway, &hash_of(IDP)), by_hash);
    assert_eq!(served(&gateway, &hash_of("urn:nobody")).0, 404);

    // An answer about another entity, or one that is not signed, is a failure and not a miss.
    server.publish(&path_of(&hash_of("urn:swapped")), server.root.read(&path_of(IDP)));
    server.publish(&path_of(&hash_of(OTHER_IDP)), idp_with(IDP_KEY).replace(IDP, OTHER_IDP));
    assert_eq!(served(&gateway, &hash_of("urn:swapped")).0, 503);
    assert_eq!(served(&gateway, &hash_of(OTHER_IDP)).0, 503);
}

#[test]
fn an_idp_that_was_served_by_id_is_served_by_hash_also_after_a_restart_in_an_outage() {
    let (server, setup) = service("");
    let gateway = Gateway::start(&setup);
    let by_id = served(&gateway, IDP);
    assert_eq!(by_id.0, 200);
    assert_eq!(served(&gateway, &hash_of(IDP)), by_id);

    drop((server, gateway));
    let gateway = Gateway::start(&setup);
    assert_eq!(served(&gateway, &hash_of(IDP)), by_id);
    assert_eq!(served(&gateway, &hash_of("urn:other")).0, 503);
}

#[test]
fn a_named_idp_is_served_by_hash_though_its_server_knows_no_hashes() {
    let (_server, setup) = service("");
    let gateway =
        Gateway::start(&setup.with_service_key(&format!("identity_providers: ['{IDP}']")));
    assert_eq!(served(&gateway, &hash_of(IDP)).0, 200);
}

#[test]
fn strangers_cannot_drive_look_ups_by_hash() {
    let (server, setup) = service("");
    let gateway = Gateway::start(&setup);
    let by_id = served(&gateway, IDP);
    let asked = || server.requests().iter().filter(|line| line.contains("sha1")).count();
    for _ in 0..5 {
        assert_eq!(served(&gateway, &hash_of("urn:nobody")).0, 404);
    }
    eventually("the one look-up", || (asked() == 1).then_some(()));

    let start = std::time::Instant::now();
    for number in 0..300 {
        served(&gateway, &hash_of(&format!("urn:junk:{number}")));
    }
    // The allowance is 50 at once and then 5 a second, however slow this machine is.
    assert!(asked() as f64 <= 51.0 + 5.0 * start.elapsed().as_secs_f64(), "{}", asked());
    assert_eq!(served(&gateway, &hash_of(IDP)), by_id);
}
