//! Files and folders, and what one bad entity does to the rest.

use super::*;

#[test]
fn a_bad_entity_is_skipped_and_named() {
    let bad = |id: &str| Saml(idp_metadata(id, "example.org", &[STRANGER_KEY.cert_base64()]));
    let entities = [
        bad("urn:keyless").replace_element("KeyDescriptor", "").0,
        bad("urn:garbled")
            .replace_element("X509Certificate", "<X509Certificate>AAAA</X509Certificate>")
            .0,
        bad("urn:timeless").set("EntityDescriptor", "validUntil", Some("soon")).0,
        bad("urn:relative")
            .before(
                "</EntityDescriptor>",
                r#"<ContactPerson contactType="other" xmlns:r="relative"/>"#,
            )
            .0,
        bad("").0,
        idp_with(IDP_KEY),
        idp_with(STRANGER_KEY),
    ];
    let setup = Setup::new().with("idps.xml", aggregate(&entities));
    let run = setup.run(&["check", "--json"]);
    let (help, source) =
        (run.json()["problems"][0]["help"].as_str().unwrap().to_owned(), &run.json()["sources"][0]);
    for expected in [
        "\"urn:keyless\" is skipped",
        "\"urn:garbled\" is skipped",
        "\"urn:timeless\" is skipped",
        "\"urn:relative\" is skipped",
        "the entity on line",
        "idp\" is listed twice",
    ] {
        assert!(help.contains(expected), "no {expected} in {help}");
    }
    assert_eq!([&source["entities"], &source["usable_idps"]], [7, 1]);
    setup.inspect(&Saml::login().sign("Assertion")).accepted();
    assert_eq!(
        xml_attributes(
            &setup.run(&["metadata", "mirror"]).success(),
            "EntityDescriptor",
            "entityID"
        ),
        [IDP]
    );
}

#[test]
fn a_large_feed_works_however_it_was_saved() {
    let entities = Vec::from_iter(
        (0..200)
            .map(|n| idp_metadata(&format!("urn:é:{n}"), "example.org", &[IDP_KEY.cert_base64()])),
    );
    let feed =
        format!("<?xml version=\"1.0\" encoding=\"ISO-8859-1\"?>\n{}\n", aggregate(&entities));
    let mirror =
        |saved: &[u8]| Setup::new().with("idps.xml", saved).run(&["metadata", "mirror"]).success();
    let expected = mirror(aggregate(&entities).as_bytes());
    assert!(expected.len() > 256 * 1024 && expected.contains("urn:é:199"));
    for (position, saved) in as_people_save(&feed).iter().enumerate() {
        // The second to the fourth are UTF-8 with no mark, so they must not declare Latin-1.
        let saved = if (1..4).contains(&position) {
            utf8(saved.clone()).replace("ISO-8859-1", "UTF-8").into()
        } else {
            saved.clone()
        };
        assert!(mirror(&saved) == expected, "{position}");
    }
}

#[test]
fn a_changed_file_is_picked_up_and_a_broken_one_is_not() {
    let proxy = trusting_federation("metadata: idps.xml, refresh: 1")
        .with("idps.xml", signed_feed(&[idp_with(IDP_KEY)], &valid_for(900)))
        .serve();
    let (old, new) =
        (proxy.setup.read("idps.xml"), signed_feed(&[idp_with(STRANGER_KEY)], &valid_for(9000)));
    proxy.setup.replace("idps.xml", &new[..900]);
    proxy.await_failed_refresh("XML line");
    assert_eq!(proxy.fate_of_login_by(IDP_KEY), "accepted");

    proxy.setup.replace("idps.xml", &new);
    proxy.gateway.next_event("metadata refreshed");
    proxy.setup.replace("idps.xml", &old);
    proxy.await_failed_refresh("older than the one in use");
    signal("HUP", proxy.gateway.process_id());
    proxy.gateway.next_event("not reloaded; the old configuration stays in force");
    assert_eq!(
        [IDP_KEY, STRANGER_KEY].map(|key| proxy.fate_of_login_by(key)),
        ["signature_invalid", "accepted"]
    );
}

#[test]
fn a_folder_is_its_xml_files_by_name() {
    let setup = with_source("metadata: idps, refresh: 1");
    std::fs::create_dir(setup.path("idps")).unwrap();
    assert_check_fails(&setup, "has no identity provider");
    let setup = setup
        .with("idps/b.XML", idp_with(IDP_KEY))
        .with("idps/c.xml", idp_with(STRANGER_KEY))
        .with("idps/d.xml", "<broken");
    let setup = setup
        .with("idps/.a.xml", idp_with(STRANGER_KEY))
        .with("idps/a.xml.bak", idp_with(STRANGER_KEY));
    let run = setup.run(&["check"]);
    assert!(
        run.code == 0
            && run.err.contains("d.xml: XML line 1")
            && run.err.contains("is in several files"),
        "{}",
        run.err
    );

    let proxy = setup.serve();
    assert_eq!(proxy.fate_of_login_by(IDP_KEY), "accepted");
    proxy.setup.replace("idps/a.xml", idp_with(OTHER_IDP_KEY));
    proxy.gateway.next_event("metadata refreshed");
    assert_eq!(proxy.fate_of_login_by(OTHER_IDP_KEY), "accepted");
    proxy.setup.replace("idps/a.xml", "<half");
    signal("HUP", proxy.gateway.process_id());
    proxy.gateway.next_event("not reloaded; the old configuration stays in force");
    assert_eq!(proxy.fate_of_login_by(OTHER_IDP_KEY), "accepted");
    ["a.xml", "b.XML", "c.xml"]
        .iter()
        .for_each(|name| std::fs::remove_file(proxy.setup.path("idps").join(name)).unwrap());
    eventually("the IdP to go", || {
        (proxy.fate_of_login_by(IDP_KEY) == "issuer_unknown").then_some(())
    });
}

#[test]
fn what_one_entity_publishes_cannot_spoil_the_mirror() {
    let hidden = idp_metadata("urn:hidden", "example.org", &[STRANGER_KEY.cert_base64()]);
    let contacts = r#"<ContactPerson/><ContactPerson contactType="other"><EmailAddress>mailto:a@example.org</EmailAddress><GivenName>A</GivenName></ContactPerson>"#;
    let untidy = Saml(idp_with(IDP_KEY))
        .before("</Extensions>", &format!(r#"<UIInfo xmlns="urn:oasis:names:tc:SAML:metadata:ui"><x:y xmlns:x="urn:x" xml:id="_mirror">{hidden}</x:y></UIInfo>"#));
    let untidy = format!(
        "{}{contacts}</EntityDescriptor>",
        untidy.0.strip_suffix("</EntityDescriptor>").unwrap()
    );
    let xml = Setup::new().with("idps.xml", untidy).run(&["metadata", "mirror"]).success();
    assert_eq!(
        (schema_errors(&xml), xml.matches("\"_mirror").count(), xml.contains("urn:hidden")),
        (vec![], 1, false)
    );
    assert_eq!(texts(&xml, "EmailAddress"), ["mailto:a@example.org"]);
}

#[test]
fn what_every_idp_inherits_is_bounded() {
    let feed = Saml(aggregate(&[idp_with(IDP_KEY)])).set(
        "EntitiesDescriptor",
        "Name",
        Some(&"x".repeat(40_000)),
    );
    assert_check_fails(&Setup::new().with("idps.xml", feed.0), "a group's name and attributes");
}
