//! The commands, for attrgate in front of an IdP.

use crate::support::*;

fn warnings(setup: &Setup) -> Vec<String> {
    let report = setup.run(&["check", "--json"]).json();
    items(&report["problems"])
        .iter()
        .map(|problem| problem["code"].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn check_warns_of_what_would_let_data_or_keys_go_astray() {
    assert_eq!(warnings(&Setup::outbound()), [""; 0]);
    assert!(fits_schema("config", &Setup::outbound().read("attrgate.yaml")));
    let back_channel = format!(
        r#"<ArtifactResolutionService Binding="{BINDINGS}:SOAP" Location="https://idp.example.org:8443/soap" index="0"/><SingleSignOn"#
    );
    let one_key = Setup::outbound()
        .configure(&INNER_KEY.key(), &GATE_KEY.key())
        .configure(&INNER_KEY.cert(), &GATE_KEY.cert());
    let setups = [
        (Setup::outbound().configure("    organization: [example.org]\n", ""), "no_organization"),
        (one_key, "key_shared"),
        (Setup::outbound().edit("idp.xml", r#" use="signing""#, ""), "encryption_key_shared"),
        (
            Setup::outbound().edit("idp.xml", "<SingleSignOn", &back_channel),
            "back_channel_elsewhere",
        ),
        (Setup::outbound().with("sps.xml", idp_metadata(IDP, "example.org", &[])), "no_sp"),
    ];
    for (setup, code) in setups {
        assert_eq!(warnings(&setup), [code]);
    }
}

#[test]
fn entity_id_chooses_the_idp_from_a_file_that_has_several_entities() {
    let idp = |entity_id, key: Key| idp_metadata(entity_id, "example.org", &[key.cert_base64()]);
    let entities = [idp(OTHER_IDP, OTHER_IDP_KEY), idp(IDP, IDP_KEY), sp_metadata(SP, ACS, SLO)];
    let setup = Setup::outbound().with("idp.xml", aggregate(&entities));
    assert_eq!(setup.run(&["check"]).code, 2);
    let chosen = setup.with_service_key(&format!("entity_id: {IDP}"));
    chosen.inspect(&Saml::login().sign("Response")).accepted();
}

#[test]
fn an_sp_whose_key_cannot_be_encrypted_to_is_named_and_gets_nothing_in_clear() {
    let setup = Setup::outbound().edit("sps.xml", &SP_KEY.cert_base64(), &P256_KEY.cert_base64());
    let report = setup.run(&["check"]).err;
    assert!(report.contains(&format!("{SP:?}: none of its encryption keys")), "{report}");
    assert!(!report.contains(PAYROLL), "{report}");
    let login = Saml::login().sign("Assertion").encrypt_to_attrgate("Assertion");
    assert_eq!(setup.inspect(&login).reason(), "encryption_impossible");
}

#[test]
fn metadata_in_which_the_idp_has_only_the_published_key_is_an_error() {
    let setup = Setup::outbound().edit("idp.xml", &IDP_KEY.cert_base64(), &GATE_KEY.cert_base64());
    let run = setup.run(&["check"]);
    assert!(run.code == 2 && run.err.contains("internal key"), "{}", run.err);
}

#[test]
fn the_idps_metadata_is_read_however_it_was_saved() {
    let setup = Setup::outbound();
    let login = Saml::login().sign("Response");
    for saved in as_people_save(&setup.read("idp.xml")) {
        setup.clone().with("idp.xml", saved).inspect(&login).accepted();
    }
}

#[test]
fn the_mirror_keeps_what_the_idp_reads_and_has_only_attrgates_encryption_key() {
    let category = r#"<Extensions><EntityAttributes xmlns="urn:oasis:names:tc:SAML:metadata:attribute"><Attribute xmlns="urn:oasis:names:tc:SAML:2.0:assertion" Name="http://macedir.org/entity-category"><AttributeValue>http://refeds.org/category/research-and-scholarship</AttributeValue></Attribute></EntityAttributes></Extensions>"#;
    let endpoints = format!(
        r#"<AssertionConsumerService Binding="{BINDINGS}:HTTP-POST-SimpleSign" Location="{ACS}/simple" index="1"/><AttributeConsumingService index="0"><ServiceName xml:lang="en">Journals</ServiceName><RequestedAttribute Name="{MAIL}" isRequired="true"/></AttributeConsumingService>"#
    );
    let soap_logout =
        format!(r#"<SingleLogoutService Binding="{BINDINGS}:SOAP" Location="{SLO}/soap"/>"#);
    let sp = Saml(sp_metadata(SP, ACS, SLO))
        .edit(r#" use="encryption""#, "")
        .before("<SPSSO", category)
        .before("<SingleLogoutService", &soap_logout)
        .before("</SPSSO", &endpoints);
    let feed =
        Saml(aggregate(&[sp.0])).set("EntitiesDescriptor", "Name", Some("urn:example:federation"));
    let mirror = Setup::outbound()
        .with("sps.xml", feed.0)
        .run(&["metadata", "mirror", "--outbound", "campus"])
        .success();

    assert!(xmlsec1_verifies(&mirror, "EntitiesDescriptor", INNER_KEY));
    assert_eq!(schema_errors(&mirror), [""; 0]);
    assert_eq!(xml_attributes(&mirror, "KeyDescriptor", "use"), ["encryption", "signing"]);
    assert_eq!(
        texts(&mirror, "KeyDescriptor").iter().map(|text| text.trim()).collect::<Vec<_>>(),
        [INNER_KEY.cert_base64(), SP_KEY.cert_base64()]
    );
    assert_eq!(xml_attributes(&mirror, "RequestedAttribute", "isRequired"), ["true"]);
    assert!(
        mirror.contains("research-and-scholarship")
            && mirror.contains(r#"Name="urn:example:federation""#)
    );
    assert!(!mirror.contains("/soap") && !mirror.contains("/simple"));
}

#[test]
fn the_mirror_has_no_logout_endpoint_whose_url_would_hide_the_message() {
    for (ending, count) in [
        ("", 1),
        ("?a=b", 1),
        ("?a&amp;copy=b", 1),
        ("?a&amp;num;", 0),
        ("?a#", 0),
        ("?a'", 0),
        ("?SAMLRequest=x", 0),
        ("?a&amp;SigAlg=x", 0),
        ("?SAMLart=x", 0),
    ] {
        let endpoint = format!(
            r#"<SingleLogoutService Binding="{BINDINGS}:HTTP-Redirect" Location="{SLO}/odd{ending}"/>"#
        );
        let sp = Saml(sp_metadata(SP, ACS, SLO)).before("<SingleLogoutService", &endpoint);
        let setup = Setup::outbound().with("sps.xml", aggregate(&[sp.0]));
        let mirror = setup.run(&["metadata", "mirror", "--outbound", "campus"]).success();
        assert_eq!(mirror.matches("/odd").count(), count, "{ending}");
    }
}

#[test]
fn inspect_takes_a_message_or_the_idps_page() {
    let login = Saml::login().sign("Response");
    for input in [login.0.clone(), shibboleth_page(ACS, &base64(&login.0))] {
        let inspected = Setup::outbound().inspect_with(&["--outbound", "campus"], input).accepted();
        let decision = &inspected.decision;
        assert_eq!([&decision["direction"], &decision["service"]], ["outbound", SP]);
        assert_eq!(verdict(decision, "zmuster"), "drop by all: home_only");
        assert!(xmlsec1_verifies(&inspected.xml, "Response", GATE_KEY));
    }
}

fn reached(run: &Run) -> Vec<String> {
    run.json_lines().iter().map(|line| line["service"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn reach_external_lists_only_outside_sps_and_fails_if_there_is_one() {
    let arguments = ["policy", "reach", "uid", "--outbound", "campus", "--external", "--json"];
    let run = Setup::outbound().run(&arguments);
    assert_eq!((run.code, reached(&run)), (1, vec![PAYROLL.to_owned()]));

    let run = Setup::outbound().with("policy.yaml", RELEASE_ALL).run(&arguments);
    assert_eq!((run.code, reached(&run).len()), (0, 0), "{}", run.err);
}

#[test]
fn reach_counts_a_rule_that_could_not_be_imported_as_one_that_may_release() {
    let filter = r#"<AttributeFilterPolicyGroup xmlns="urn:mace:shibboleth:2.0:afp" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
<AttributeFilterPolicy id="scripted"><PolicyRequirementRule xsi:type="Script"><Script>true</Script></PolicyRequirementRule>
<AttributeRule attributeID="uid" permitAny="true"/></AttributeFilterPolicy></AttributeFilterPolicyGroup>"#;
    let setup = Setup::outbound();
    let policy = setup.run_on(&["policy", "import", "-"], filter).out;
    let setup = setup.with("policy.yaml", policy);
    let arguments = "policy reach uid --policy policy.yaml --metadata sps.xml --organization example.org --external --json";
    let run = setup.run(&Vec::from_iter(arguments.split(' ')));
    let mut services = reached(&run);
    services.sort();
    assert_eq!((run.code, services), (1, vec![PAYROLL.to_owned(), SP.to_owned()]), "{}", run.err);
    assert_eq!(run.json_lines()[0]["rules"][0]["always"], false);

    // In a login, such a rule releases nothing.
    let login = Saml::login().for_sp(WIKI, WIKI_ACS).sign("Response");
    assert_eq!(verdict(&setup.inspect(&login).accepted().decision, "zmuster"), "drop");
}

#[test]
fn init_gives_the_idp_an_internal_key_and_refuses_a_key_that_is_not_the_idps() {
    let setup = Setup::outbound();
    let init = |key: Key| {
        let arguments = "init gate --outbound --idp-metadata idp.xml --sp-metadata sps.xml --upstream http://127.0.0.1:9 --organization example.org --signing-key";
        setup.run(&[Vec::from_iter(arguments.split(' ')), vec![&key.key()]].concat())
    };
    assert_eq!(init(STRANGER_KEY).code, 2);
    assert!(!setup.path("gate").exists());

    init(IDP_KEY).success();
    assert_eq!(setup.run(&["check", "--strict", "--config", "gate/attrgate.yaml"]).err, "");
    assert_eq!(pem_body(&setup.read("gate/certs/published.crt")), IDP_KEY.cert_base64());
    assert_eq!(
        texts(&setup.read("gate/idp.xml"), "X509Certificate"),
        [pem_body(&setup.read("gate/certs/idp-internal.crt"))]
    );
}
