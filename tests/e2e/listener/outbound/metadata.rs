//! The served mirror of the SPs, and the IdP's own metadata page.

use crate::support::*;

#[test]
fn the_mirror_is_a_file_an_aggregate_and_an_mdq_service() {
    let proxy = Setup::outbound().with_service_key("mirror_file: mirror.xml").serve_outbound();
    let aggregate = proxy.gateway.admin("/outbound/campus/metadata").text();
    assert!(xmlsec1_verifies(&aggregate, "EntitiesDescriptor", INNER_KEY));
    assert_eq!(xml_attributes(&aggregate, "EntityDescriptor", "entityID").len(), 3);
    wait_until("the mirror file", || proxy.setup.path("mirror.xml").exists());
    assert_eq!(outline(&proxy.setup.read("mirror.xml"))[2..], outline(&aggregate)[2..]);

    let ask = |entity_id| {
        proxy.gateway.admin(&format!("/outbound/campus/entities/{}", escape(entity_id)))
    };
    let entity = ask(SP).text();
    assert!(xmlsec1_verifies(&entity, "EntityDescriptor", INNER_KEY));
    assert_eq!(xml_attributes(&entity, "EntityDescriptor", "entityID"), [SP]);
    assert_eq!(
        [ask(IDP).status(), proxy.gateway.admin("/outbound/other/metadata").status()],
        [404, 404]
    );
}

#[test]
fn the_idps_pages_show_the_published_certificate_and_never_the_internal_one() {
    let proxy = Setup::outbound().serve_outbound();
    let metadata = proxy.setup.read("idp.xml");
    let signed = unsigned_feed(std::slice::from_ref(&metadata), "")
        .fill_signature("EntitiesDescriptor", IDP_KEY)
        .0;
    let pem = std::fs::read_to_string(IDP_KEY.cert()).unwrap();
    let answers = [
        ("application/samlmetadata+xml", metadata),
        ("text/xml", signed),
        ("text/html", format!("<pre>{pem}</pre>").repeat(2)),
        ("application/json", serde_json::json!({ "certificate": pem }).to_string()),
        ("application/x-x509-ca-cert", pem),
    ];
    for (content_type, body) in answers {
        let page = proxy.browse(Http::answer(200).with_body(content_type, body)).text();
        let joined: String = page.split_whitespace().collect();
        assert!(
            joined.contains(&GATE_KEY.cert_base64()) && !joined.contains(&IDP_KEY.cert_base64()),
            "{page}"
        );
        if content_type == "text/xml" {
            assert!(xmlsec1_verifies(&page, "EntitiesDescriptor", GATE_KEY));
        }
    }
}

#[test]
fn in_a_rollover_both_certificates_stand_for_the_internal_one_and_other_keys_stay() {
    let cert = format!("cert: '{}'", GATE_KEY.cert());
    let both = format!("{cert}, also_publish: ['{}']", P256_KEY.cert());
    let proxy = Setup::outbound().configure(&cert, &both).serve_outbound();
    let others =
        [IDP_KEY, STRANGER_KEY].map(|key| key_descriptor(Some("encryption"), &key.cert_base64()));
    let metadata = Saml(proxy.setup.read("idp.xml")).before("<SingleSignOn", &others.concat());

    let page = proxy.browse(Http::answer(200).with_body("text/xml", metadata.0)).text();
    let shown = [GATE_KEY, P256_KEY, GATE_KEY, STRANGER_KEY].map(Key::cert_base64);
    assert_eq!(texts(&page, "X509Certificate"), shown);
    assert_eq!(
        xml_attributes(&page, "KeyDescriptor", "use"),
        ["signing", "signing", "encryption", "encryption"]
    );
}

#[test]
fn the_key_set_of_openid_connect_is_left_alone() {
    let proxy = Setup::outbound().serve_outbound();
    let keys = format!(r#"{{"keys": [{{"kty": "RSA", "x5c": ["{}"]}}]}}"#, IDP_KEY.cert_base64());
    assert_eq!(
        proxy.browse(Http::answer(200).with_body("application/json", keys.clone())).text(),
        keys
    );
}
