//! Attribute queries, artifact resolution and ECP.

use crate::support::*;

const PROTOCOLS: &str = r#"xmlns:samlp="urn:oasis:names:tc:SAML:2.0:protocol" xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion""#;

fn envelope(header: &str, message: &Saml) -> String {
    let content = message.0.rsplit("?>").next().unwrap();
    format!(
        r#"<S:Envelope xmlns:S="http://schemas.xmlsoap.org/soap/envelope/">{header}<S:Body>{content}</S:Body></S:Envelope>"#
    )
}

/// Sends a request as this SP, and returns what it gets when the IdP answers with this envelope.
fn ask(proxy: &GuardedIdp, sp: &str, answer: String) -> Http {
    let query = Saml(format!(
        r#"<samlp:AttributeQuery {PROTOCOLS} ID="_request" Version="2.0"><saml:Issuer>{sp}</saml:Issuer></samlp:AttributeQuery>"#
    ));
    let request = Http::request("POST", "/soap").with_body("text/xml", envelope("", &query));
    let got = proxy.exchange(&request, Http::answer(200).with_body("text/xml", answer));
    assert_eq!(proxy.idp.only().body, request.body);
    got
}

fn query_answer(sp: &str) -> Saml {
    let login = Saml::login().for_sp(sp, ACS).set("samlp:Response", "Destination", None);
    login.replace_element("saml:SubjectConfirmation", "").replace_element("saml:AuthnStatement", "")
}

fn artifact_response(message: &Saml) -> Saml {
    let content = message.0.rsplit("?>").next().unwrap();
    let now = in_seconds(0);
    Saml(format!(
        r#"<samlp:ArtifactResponse {PROTOCOLS} ID="_ArtifactResponse" InResponseTo="_request" Version="2.0" IssueInstant="{now}"><saml:Issuer>{IDP}</saml:Issuer><samlp:Status><samlp:StatusCode Value="{SUCCESS}"/></samlp:Status>{content}</samlp:ArtifactResponse>"#
    ))
}

#[track_caller]
fn assert_fault(proxy: &GuardedIdp, answer: &Http, reason: &str) {
    let decision = proxy.gateway.next_decision();
    assert_eq!((answer.status(), decision["reason"].as_str()), (403, Some(reason)), "{decision}");
    let [explanation] = texts(&answer.text(), "faultstring").try_into().unwrap();
    assert!(
        explanation.contains(decision["id"].as_str().unwrap())
            && !answer.text().contains("zmuster")
    );
}

#[test]
fn a_query_is_judged_for_its_audience_or_else_for_whoever_asked() {
    let proxy = Setup::outbound().serve_outbound();
    for (sp, gets_uid) in [(WIKI, true), (SP, false), (PAYROLL, true)] {
        for answer in [query_answer(sp), query_answer(sp).replace_element("saml:Conditions", "")] {
            let xml = ask(&proxy, sp, envelope("", &answer.sign("Response"))).text();
            assert_eq!(proxy.gateway.next_decision()["service"], sp);
            assert!(xmlsec1_verifies(&xml, "Response", GATE_KEY));
            assert_eq!(attributes_in(&xml).contains_key(UID), gets_uid, "{sp}");
        }
    }
    assert!(proxy.setup.records(&[]).iter().all(|record| record["binding"] == "soap"));
}

/// LemonLDAP::NG leaves out the subject, and a query that finds nothing has no assertion.
#[test]
fn the_answer_to_a_query_needs_no_subject_and_no_assertion() {
    let proxy = Setup::outbound().serve_outbound();
    let answer = query_answer(SP);
    let statement = answer.element("saml:AttributeStatement");
    let bare = format!("<saml:Assertion>{statement}</saml:Assertion>");
    for (assertion, expected) in
        [(bare.as_str(), attributes(&[(MAIL, &["zoe@example.org"])])), ("", attributes(&[]))]
    {
        let sparse = answer.clone().replace_element("saml:Assertion", assertion).sign("Response");
        let xml = ask(&proxy, SP, envelope("", &sparse)).text();
        assert!(xmlsec1_verifies(&xml, "Response", GATE_KEY), "{xml}");
        assert_eq!(attributes_in(&xml), expected);
    }
}

/// Keycloak has labelled its envelopes with the type that the client accepts.
#[test]
fn an_envelope_is_filtered_whatever_its_type() {
    let proxy = Setup::outbound().serve_outbound();
    let answer = envelope("", &query_answer(SP).sign("Response"));
    for label in ["image/png", "application/octet-stream"] {
        let got = proxy.exchange(
            &Http::post("/soap", "anything"),
            Http::answer(200).with_body(label, answer.clone()),
        );
        assert_eq!(attributes_in(&got.text()), attributes(&[(MAIL, &["zoe@example.org"])]));
    }
}

#[test]
fn an_answer_that_cannot_be_filtered_becomes_a_fault() {
    let proxy = Setup::outbound().serve_outbound();
    let saml_1 =
        Saml(r#"<Response xmlns="urn:oasis:names:tc:SAML:1.0:protocol">zmuster</Response>"#.into());
    let signed = query_answer(SP).sign("Response");
    let soap_1_2 = envelope("", &signed)
        .replace("schemas.xmlsoap.org/soap/envelope/", "www.w3.org/2003/05/soap-envelope");
    let in_header = format!("<S:Header>{}</S:Header>", query_answer(SP).0);
    let to_another_request =
        query_answer(SP).replace_element("saml:Conditions", "").edit_all("_request", "_other");
    let answers = [
        (envelope("", &query_answer(WIKI).sign("Response")), "audience_mismatch"),
        (envelope("", &query_answer(SP)), "signature_missing"),
        (envelope("", &saml_1), "message_type"),
        (soap_1_2, "binding_not_allowed"),
        (envelope(&in_header, &Saml("<S:Fault/>".into())), "binding_not_allowed"),
        (envelope(&in_header, &Saml(String::new())), "content_missing"),
        (envelope("", &signed).replace("</S:Body>", "zmuster</S:Body>"), "unexpected_structure"),
        (envelope("", &to_another_request.sign("Response")), "audience_missing"),
    ];
    for (answer, reason) in answers {
        assert_fault(&proxy, &ask(&proxy, SP, answer), reason);
    }

    let unsigned = Http::answer(200).with_body("text/xml", envelope("", &query_answer(SP)));
    let got = proxy.exchange(&Http::post("/soap", "not labelled as XML"), unsigned);
    assert_fault(&proxy, &got, "signature_missing");
}

#[test]
fn the_idps_own_fault_passes_and_its_answer_to_a_logout_is_signed_anew() {
    let proxy = Setup::outbound().serve_outbound();
    let fault = envelope("", &Saml(format!("<S:Fault {PROTOCOLS}/>")));
    assert_eq!(ask(&proxy, SP, fault.clone()).text(), fault);

    let logout = Saml::logout_response().set("samlp:LogoutResponse", "Destination", None);
    let xml = ask(&proxy, SP, envelope("", &logout.sign("LogoutResponse"))).text();
    assert!(xmlsec1_verifies(&xml, "LogoutResponse", GATE_KEY));
}

#[test]
fn an_sp_that_fetches_its_login_is_internal_only_if_all_its_endpoints_are() {
    let endpoint = |url| login_endpoint("HTTP-Artifact", url);
    for (other_url, gets_uid) in [("https://www.example.org/acs", true), (ACS, false)] {
        let endpoints = endpoint(WIKI_ACS) + &endpoint(other_url);
        let wiki = Saml(sp_metadata(WIKI, WIKI_ACS, SLO)).before("</SPSSO", &endpoints);
        let proxy = Setup::outbound().with("sps.xml", wiki.0).serve_outbound();
        let answer = artifact_response(&Saml::login().for_sp(WIKI, WIKI_ACS));
        let xml = ask(&proxy, WIKI, envelope("", &answer.sign("ArtifactResponse"))).text();
        assert!(attributes_in(&xml).contains_key(MAIL));
        assert_eq!(attributes_in(&xml).contains_key(UID), gets_uid, "{other_url}");
    }
}

#[test]
fn the_message_behind_an_artifact_is_filtered_and_only_for_the_sp_that_it_names() {
    let endpoint = login_endpoint("HTTP-Artifact", ACS) + "</SPSSO";
    let proxy = Setup::outbound().edit("sps.xml", "</SPSSO", &endpoint).serve_outbound();
    let answer = envelope("", &artifact_response(&Saml::login()).sign("ArtifactResponse"));
    let xml = ask(&proxy, SP, answer.clone()).text();
    let decision = proxy.gateway.next_decision();
    assert_eq!(decision["binding"], "artifact");
    assert_eq!(decision["outcome"], "resigned");
    assert!(xmlsec1_verifies(&xml, "ArtifactResponse", GATE_KEY));
    assert_eq!(attributes_in(&xml), attributes(&[(MAIL, &["zoe@example.org"])]));
    assert_fault(&proxy, &ask(&proxy, PAYROLL, answer), "audience_mismatch");

    let unknown_artifact = artifact_response(&Saml(String::new())).sign("ArtifactResponse");
    assert!(xmlsec1_verifies(
        &ask(&proxy, SP, envelope("", &unknown_artifact)).text(),
        "ArtifactResponse",
        GATE_KEY
    ));
}

#[test]
fn an_enhanced_client_is_sent_only_to_a_paos_endpoint_of_the_sp() {
    let endpoint = login_endpoint("PAOS", ACS) + "</SPSSO";
    let proxy = Setup::outbound().edit("sps.xml", "</SPSSO", &endpoint).serve_outbound();
    let answer_for = |url: &str| {
        let header = format!(
            r#"<S:Header><Response xmlns="urn:oasis:names:tc:SAML:2.0:profiles:SSO:ecp" AssertionConsumerServiceURL="{url}"/><note>zmuster</note></S:Header>"#
        );
        envelope(&header, &Saml::login().sign("Assertion"))
    };
    let xml = ask(&proxy, SP, answer_for(ACS)).text();
    assert_eq!(proxy.gateway.next_decision()["binding"], "ecp");
    assert_eq!(xml_attributes(&xml, "Response", "AssertionConsumerServiceURL"), [ACS]);
    assert!(xmlsec1_verifies(&xml, "Assertion", GATE_KEY) && !xml.contains("zmuster"));
    assert_fault(&proxy, &ask(&proxy, SP, answer_for(WIKI_ACS)), "destination_mismatch");
}
