//! `attrgate inspect` reads each capture format, and tells a person what would happen and why.

use std::fs::Permissions;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};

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
    let setup = Setup::new();
    let query = Saml::logout_request().signed_query();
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
    let har =
        json!({ "log": { "entries": messages.map(|message| entry(message.form())) } }).to_string();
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

/// An unsigned login that is issued at the start of the year, and is valid for five minutes.
fn login_issued_in(year: u16) -> Saml {
    let any_time = regex::Regex::new(r#""\d{4}-[^"]+Z""#).unwrap();
    let start = format!("\"{year}-01-01T00:00:00Z\"");
    let end = format!("{year}-01-01T00:05:00Z");
    Saml(any_time.replace_all(&Saml::login().0, start).into_owned())
        .set("saml:Conditions", "NotOnOrAfter", Some(&end))
        .set("saml:SubjectConfirmationData", "NotOnOrAfter", Some(&end))
}

fn with_metadata_valid_until(time: &str) -> Setup {
    let root = format!(r#"<EntitiesDescriptor validUntil="{time}" "#);
    Setup::new().edit("idps.xml", "<EntitiesDescriptor ", &root)
}

#[test]
fn a_capture_that_is_out_of_date_shows_its_attributes_and_is_still_refused() {
    for (setup, year, reason) in [
        (Setup::new(), 2020, "expired"),
        (Setup::new(), 2090, "not_yet_valid"),
        (with_metadata_valid_until("2021-01-01T00:00:00Z"), 2020, "metadata_expired"),
    ] {
        let login = login_issued_in(year).sign("Assertion").encrypt();
        let issued = format!("{year}-01-01T00:00:00Z");
        let inspected = setup.inspect_with(&["--oidc"], &login.0);
        // This also holds that the exit code is 1, and that `--out` wrote nothing.
        assert_eq!(inspected.reason(), reason);
        let decision = inspected.decision;
        assert_eq!(decision["outcome"], "refused");
        assert_eq!(decision["profile"], "switchaai");
        assert_eq!(decision["external"], true);
        assert_eq!(verdict(&decision, "zoe@example.org"), "release by all");
        assert_eq!(verdict(&decision, "zmuster"), "drop by all: home_only");
        assert_eq!(decision["attributes"][0]["values"][0]["delivered"], false);
        assert_eq!(decision["oidc"]["email"]["email"], "zoe@example.org");
        assert_eq!(
            decision["as_issued"],
            json!({ "time": issued, "verified": true, "reason": null, "detail": null })
        );

        let run = setup.run_on(&["inspect", "-"], &login.0);
        assert_eq!(run.code, 1);
        for expected in [
            &format!("outcome  refused\nreason   {reason}\n"),
            &format!("issued   {issued}; at that time it passes"),
            r#"release "zoe@example.org""#,
            "--at",
        ] {
            assert!(run.out.contains(expected), "no {expected} in {}", run.out);
        }
        assert_eq!(setup.run_on(&["inspect", "--out", "-", "-"], &login.0).out, "");
        setup.inspect_with(&["--at", &issued], &login.0).accepted();
    }
}

#[test]
fn an_old_capture_shows_what_else_would_have_refused_it() {
    let login = login_issued_in(2020).sign("Assertion");
    let strict = Setup::new().with_policy("require: [sn]\nrules: [{ id: all, release: '*' }]");
    let decision = strict.inspect(&login).decision;
    assert_eq!(decision["reason"], "expired");
    assert_eq!(decision["as_issued"]["reason"], "required_attribute");
    assert_eq!(verdict(&decision, "zoe@example.org"), "release by all");

    // Neither a forged message nor keys that had already expired vouch for any attribute.
    for (valid_until, message, reason) in [
        ("2021-01-01T00:00:00Z", login.clone().edit("zoe@", "eve@"), "digest_mismatch"),
        ("2019-01-01T00:00:00Z", login, "metadata_expired"),
    ] {
        let decision = with_metadata_valid_until(valid_until).inspect(&message).decision;
        assert_eq!(decision["as_issued"]["reason"], reason);
        assert_eq!(decision["attributes"], json!([]));
    }
}

#[test]
fn only_its_owner_can_read_a_login_that_replaces_an_open_file() {
    for mode in ["enforce", "observe"] {
        let setup = Setup::new().configure("enforce", mode).with("out.xml", "old");
        let path = setup.path("out.xml");
        std::fs::set_permissions(&path, Permissions::from_mode(0o644)).unwrap();
        let own_user = path.metadata().unwrap().uid();
        if is_root() {
            chown(&path, Some(65534), None).unwrap();
        }
        let login = Saml::login().sign("Assertion");
        setup.run_on(&["inspect", "--out", "out.xml", "-"], login.0).success();
        assert!(setup.read("out.xml").contains("zoe@example.org"));
        let file = path.metadata().unwrap();
        assert_eq!((file.mode() & 0o777, file.uid()), (0o600, own_user));
    }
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
