//! `attrgate inspect`: its input formats and what it tells a person.

use serde_json::json;

use crate::support::*;

#[test]
fn every_format_gives_the_same_result() {
    let login = Saml::login_with(&attribute("sn", &["Müster"]))
        .edit("<samlp:Response", "<?xml version=\"1.0\" encoding=\"UTF-8\"?><samlp:Response")
        .sign("Response");
    let encoded = base64(&login.0);
    let wrapped: Vec<_> = encoded.as_bytes().chunks(64).map(utf8).collect();
    let authn_request = format!(
        "https://idp.example.org/sso?SAMLRequest={}",
        escape(&base64(deflate("<AuthnRequest/>")))
    );
    let har = |post_data| json!({ "log": { "entries": [{ "request": { "url": authn_request } }, { "request": { "url": ACS, "postData": post_data } }] } });
    let tracer = |post: &str, saml: &str| json!({ "requests": [{ "url": authn_request }, { "url": ACS, "post": [["SAMLResponse", post]], "saml": saml }] });
    let byte_for_character: String = login.0.bytes().map(char::from).collect();

    let setup = Setup::new();
    let expected = setup.inspect(&login).accepted().xml;
    for input in [
        encoded.clone(),
        wrapped.join("\r\n") + "\r\n",
        escape(&encoded),
        format!("RelayState=x&{}\n", login.form()),
        har(json!({ "text": login.form() })).to_string(),
        har(json!({ "params": [{ "name": "SAMLResponse", "value": escape(&encoded) }] }))
            .to_string(),
        har(json!({ "params": [{ "name": "SAMLResponse", "value": encoded }] })).to_string(),
        tracer(&encoded, "").to_string(),
        tracer("{hash:0123abcd}", &login.0).to_string(),
        tracer("{hash:0123abcd}", &byte_for_character).to_string(),
    ] {
        assert_eq!(setup.inspect_with(&[], &input).accepted().xml, expected, "{input}");
    }
}

#[test]
fn a_redirect_is_verified_from_its_url_or_query() {
    let (setup, query) = (Setup::new(), Saml::logout_request().signed_query());
    for input in [format!("{SLO}?{query}"), format!("'{SLO}?{query}#top'\n"), query.clone()] {
        let decision = setup.inspect_with(&[], input).accepted().decision;
        assert_eq!(
            (&decision["message"], &decision["verified"]),
            (&"LogoutRequest".into(), &true.into())
        );
    }
    assert_eq!(
        setup.inspect_with(&[], query.replace("=home", "=away")).reason(),
        "signature_invalid"
    );
}

#[test]
fn a_trace_with_several_messages_shows_the_last_response_unless_told_otherwise() {
    let entry = |form: String| json!({ "request": { "url": ACS, "postData": { "text": form } } });
    let messages = [Saml::failure(), Saml::login().sign("Assertion"), Saml::logout_request()];
    let har = json!({ "log": { "entries": messages.map(|it| entry(it.form())) } }).to_string();
    let setup = Setup::new();
    let run = setup.run_on(&["inspect", "--json", "-"], &har);
    assert!(run.json()["outcome"] == "resigned" && run.err.contains("message 2 of 3"));
    assert_eq!(setup.inspect_with(&["--message", "3"], &har).decision["message"], "LogoutRequest");
    assert_eq!(setup.run_on(&["inspect", "--message", "4", "-"], &har).code, 2);
}

#[test]
fn a_person_is_told_why_for_every_value() {
    let attributes = [
        attribute(AFFILIATION, &["member", "wizard"]),
        attribute("urn:example:note", &["a&#10;&#x9b;2J"]),
    ]
    .concat();
    let setup = Setup::new().with_policy("rules: [{ id: roles, release: eduPersonAffiliation }]");
    let out = setup
        .run_on(&["inspect", "-"], Saml::login_with(&attributes).sign("Assertion").0)
        .success();
    let revision = out.split_once("revision ").unwrap().1.lines().next().unwrap();
    assert_eq!(
        out.replace(revision, "REVISION"),
        r#"message  Response
issuer   https://idp.example.org/idp
profile  switchaai
service  wiki, enforce, external login
policy   revision REVISION
outcome  resigned

eduPersonAffiliation (urn:oid:1.3.6.1.4.1.5923.1.1.1.1)
  release "member": rule "roles" releases it
  drop    "wizard": rule "roles" would release it, but for this finding
          error vocabulary: is not in the vocabulary; use one of: faculty, student, staff, alum, member, affiliate, library-walk-in (SWITCHaai 1.7.3 §2.4.1)

urn:example:note (in no profile)
  drop    "a\n\u{9b}2J": no rule releases it
"#
    );
}

#[test]
fn without_a_configuration_it_shows_findings_and_says_that_nothing_was_verified() {
    let login = Saml::login_with(
        &[attribute(AFFILIATION, &["member", "employee"]), attribute(EPPN, &["zoe@example.org"])]
            .concat(),
    );
    let nowhere = Setup::empty();
    assert!(
        nowhere.run_on(&["inspect", "-"], &login.0).success().starts_with("Nothing was verified")
    );

    let run = nowhere.run_on(
        &["inspect", "--json", "--profile", "switchaai", "--scope", "other.example", "-"],
        &login.0,
    );
    let decision = run.json();
    assert_eq!(
        (run.code, &decision["verified"], &decision["outcome"]),
        (1, &false.into(), &json!(null))
    );
    assert_eq!(codes(&decision["attributes"][0]["values"][1]), ["vocabulary"]);
    assert_eq!(codes(&decision["attributes"][1]["values"][0]), ["scope", "deprecated"]);

    let encrypted = nowhere.run_on(&["inspect", "-"], login.encrypt().0);
    assert!(encrypted.code == 1 && encrypted.out.contains("decryption_key_missing"));
}

#[test]
fn an_old_capture_is_pointed_to_the_time_option() {
    let old = regex::Regex::new(r#""\d{4}-"#)
        .unwrap()
        .replace_all(&Saml::login().0, "\"2020-")
        .into_owned();
    let (setup, at) = (Setup::new(), xml_attributes(&old, "Response", "IssueInstant").remove(0));
    let login = Saml(old)
        .set("saml:Conditions", "NotOnOrAfter", None)
        .set("saml:SubjectConfirmationData", "NotOnOrAfter", Some("2021-06-01T00:00:00Z"))
        .sign("Assertion");
    let run = setup.run_on(&["inspect", "-"], &login.0);
    assert!(run.code == 1 && run.out.contains("--at"), "{}", run.out);
    setup.inspect_with(&["--at", &at], &login.0).accepted();
}

#[test]
fn input_without_a_message_is_a_usage_error_that_names_the_formats() {
    let setup = Setup::empty();
    for (input, cause) in [
        ("", "empty"),
        ("hello world", "a HAR file"),
        ("{", "not valid JSON"),
        ("{}", "neither"),
        (r#"{"requests":[]}"#, "no SAML message"),
    ] {
        let run = setup.run_on(&["inspect", "-"], input);
        assert!(run.code == 2 && run.err.contains(cause), "{input}: {}", run.err);
    }
    assert!(setup.run(&["inspect", "missing.xml"]).err.contains("cannot read missing.xml"));
}

#[test]
fn a_refusal_says_which_signature_failed() {
    for element in ["Response", "Assertion"] {
        let changed = Saml::login().sign(element).edit("zoe@", "eve@");
        assert_eq!(
            Setup::new().inspect(&changed).decision["detail"],
            format!("signature of the {element}: the content was changed after it was signed")
        );
    }
}
