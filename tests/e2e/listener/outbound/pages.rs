//! Finding a message in the IdP's answer, and changing nothing but that message.
//!
//! The pages of Shibboleth IdP and Keycloak have the shapes that their sources produce. Neither of
//! the two is run.

use crate::support::*;

/// Each has `MESSAGE` in the place of the base64.
fn pages() -> [String; 6] {
    [
        shibboleth_page(ACS, "MESSAGE"),
        // Keycloak, before it had a template for this.
        format!(
            r#"<HTML><HEAD><TITLE>Redirecting</TITLE></HEAD><BODY Onload="document.forms[0].submit()"><FORM METHOD="POST" ACTION="{ACS}"><INPUT TYPE="HIDDEN" NAME="SAMLResponse" VALUE="MESSAGE"/><INPUT TYPE="HIDDEN" NAME="RelayState" VALUE="a&amp;b"/><NOSCRIPT><INPUT TYPE="SUBMIT" VALUE="CONTINUE" /></NOSCRIPT></FORM></BODY></HTML>"#
        ),
        // Keycloak's theme.
        format!(
            r#"<html><body><script>window.onload = function() {{document.forms[0].submit()}};</script><form name="saml-post-binding" method="post" action="{ACS}">
<input type="hidden" name="SAMLResponse" value="MESSAGE"/></form></body></html>"#
        ),
        format!(
            "<form action='/search'><input name=q value=x></form><form method=post action={ACS}><input\n value = 'MESSAGE' name=SAMLResponse></form>"
        ),
        format!(
            r#"<!-- <form action="https://old.example/"> --><script>"<form>"</script><form method="post" action="{ACS}"><input name="SAMLResponse" value="MESSAGE">"#
        ),
        // The sender of a request chooses the RelayState.
        format!(
            r#"<form method="post" action="{ACS}"><input name="RelayState" value="https://sp.example.com/?SAMLResponse=abc"><input name="SAMLResponse" value="MESSAGE"></form>"#
        ),
    ]
}

#[test]
fn only_the_value_of_the_message_changes() {
    let proxy = Setup::outbound().serve_outbound();
    let original = base64(Saml::login().sign("Response").0);
    let escaped = original.replace('+', "&#x2b;").replace('=', "&#61;");
    for page in pages() {
        for message in [&original, &escaped] {
            let answer = html(page.replace("MESSAGE", message))
                .with("Content-Security-Policy", "script-src 'sha256-abc'");
            let got = proxy.pass(answer);
            assert!(got.is_whole());
            assert_eq!(got.header("Content-Security-Policy"), Some("script-src 'sha256-abc'"));

            let (before, after) = page.split_once("MESSAGE").unwrap();
            let text = got.text();
            let value = text.strip_prefix(before).and_then(|rest| rest.strip_suffix(after));
            let xml = utf8(unbase64(value.expect(&text)));
            assert_eq!(attributes_in(&xml), attributes(&[(MAIL, &["zoe@example.org"])]));
            assert!(xmlsec1_verifies(&xml, "Response", GATE_KEY));
            assert_eq!(schema_errors(&xml), Vec::<String>::new());
        }
    }
}

#[test]
fn every_way_of_signing_and_encrypting_leaves_in_the_same_way_for_the_sp() {
    let proxy = Setup::outbound().serve_outbound();
    let signed_twice =
        Saml::login().sign("Assertion").encrypt_to_attrgate("Assertion").sign("Response");
    let in_cbc =
        Saml::login().sign("Assertion").encrypt_with("Assertion", AES128_CBC, OAEP, INNER_KEY);
    for (login, cipher, is_response_signed) in
        [(signed_twice, AES128_GCM, true), (in_cbc, AES128_CBC, false)]
    {
        let xml = posted_by(&proxy.pass(login.page(ACS)));
        assert!(xml.contains(cipher) && !xml.contains("zoe@"));
        assert_eq!(xml.contains("SignatureValue"), is_response_signed);
        let opened = xmlsec1_decrypt(&xml, SP_KEY);
        assert!(xmlsec1_verifies(&opened, "Assertion", GATE_KEY));
        assert_eq!(attributes_in(&opened), attributes(&[(MAIL, &["zoe@example.org"])]));
    }

    for (part, secret) in [("NameID", "person-4711"), ("Attribute", "zoe@example.org")] {
        let login = Saml::login().encrypt_to_attrgate(part).sign("Assertion");
        let xml = posted_by(&proxy.pass(login.page(ACS)));
        assert!(!xml.contains(secret) && xmlsec1_decrypt(&xml, SP_KEY).contains(secret), "{xml}");
    }

    // The wiki publishes no key.
    let login =
        Saml::login().for_sp(WIKI, WIKI_ACS).sign("Assertion").encrypt_to_attrgate("Assertion");
    let xml = posted_by(&proxy.pass(login.page(WIKI_ACS)));
    assert_eq!(attributes_in(&xml)[UID], ["zmuster"]);
}

#[test]
fn errors_and_logout_messages_are_signed_anew() {
    let proxy = Setup::outbound().serve_outbound();
    let with_encrypted_id = Saml::logout_request().encrypt_to_attrgate("NameID");
    for (message, kind, target) in [
        (Saml::failure(), "Response", ACS),
        (Saml::logout_response(), "LogoutResponse", SLO),
        (with_encrypted_id, "LogoutRequest", SLO),
    ] {
        let xml = posted_by(&proxy.pass(message.sign(kind).page(target)));
        assert!(xmlsec1_verifies(&xml, kind, GATE_KEY));
        if kind == "LogoutRequest" {
            assert_eq!(texts(&xmlsec1_decrypt(&xml, SP_KEY), "NameID"), ["person-4711"]);
        }
    }

    let unsigned = posted_by(&proxy.pass(Saml::failure().page(ACS)));
    assert!(unsigned.contains("AuthnFailed") && !unsigned.contains("Signature"));
}

#[test]
fn what_cannot_be_opened_verified_or_replaced_does_not_reach_the_browser() {
    let proxy = Setup::outbound().serve_outbound();
    let signed = Saml::login().sign("Response");
    let value = base64(&signed.0);
    let logout = Saml::logout_request().signed_query();
    let by = |key| Saml::login().sign_with("Response", key).page(ACS);
    let second_copy = format!(r#"<input name="copy" value="{value}"></form>"#);
    let foreign_login = Saml::login().edit_all(IDP, OTHER_IDP).sign_with("Response", OTHER_IDP_KEY);
    let request_with_assertion = Saml::login().edit_all("samlp:Response", "samlp:AuthnRequest");
    let utf16: Vec<_> = format!("\u{feff}{}", signed.page(ACS).text())
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let answers = [
        (by(STRANGER_KEY), "signature_invalid"),
        (by(GATE_KEY), "signature_invalid"),
        (Saml::login().page(ACS), "signature_missing"),
        (signed.clone().edit("zoe@", "eve@").page(ACS), "digest_mismatch"),
        (Saml::login().sign("Assertion").encrypt().page(ACS), "decryption_failed"),
        (Saml::login().edit_all(IDP, OTHER_IDP).sign("Response").page(ACS), "issuer_unknown"),
        (
            Http::answer(200)
                .with_body("application/json", format!(r#"{{"SAMLResponse": "{value}"}}"#)),
            "binding_not_allowed",
        ),
        (html(format!("<script>post('{value}')</script>")), "binding_not_allowed"),
        (html(format!("<textarea name=SAMLResponse>{value}</textarea>")), "binding_not_allowed"),
        (Http::answer(200).with_body("text/xml", signed.0.clone()), "binding_not_allowed"),
        (Http::answer(200).with_body("text/html", utf16), "binding_not_allowed"),
        (
            Http::answer(302)
                .with("Location", &format!("{ACS}?a#&{}", signed.query()))
                .with_body("text/plain", ""),
            "binding_not_allowed",
        ),
        (html(format!(r#"<a href="{ACS}?a'&{}">"#, signed.query())), "binding_not_allowed"),
        (Saml::logout_request().encrypt_to_attrgate("NameID").page(SLO), "signature_missing"),
        (
            html(format!(
                r#"<a href="{ACS}?{}&RelayState=?{}">"#,
                Saml::logout_request().edit(IDP, SP).query(),
                signed.query()
            )),
            "parameter_repeated",
        ),
        (
            html(format!(r#"<a href="{ACS}'b?SAMLRequest=x&RelayState=?{}">"#, signed.query())),
            "parameter_repeated",
        ),
        (
            html(format!(
                r#"<a href="{SLO}?{}&RelayState=?{}">"#,
                Saml::logout_request().edit(IDP, SP).query(),
                Saml::logout_request().query()
            )),
            "parameter_repeated",
        ),
        (html(format!(r#"<iframe src="{SLO}?a#&{logout}">"#)), "binding_not_allowed"),
        (html(format!(r#"<iframe src="{SLO}?a&num;&{logout}">"#)), "binding_not_allowed"),
        (html(format!(r#"<iframe src="{SLO}?a'&amp;{logout}">"#)), "binding_not_allowed"),
        (html("unreadable").with("Content-Encoding", "br"), "binding_not_allowed"),
        (html(signed.page(ACS).text().replace("</form>", &second_copy)), "binding_not_allowed"),
        (foreign_login.page(ACS), "issuer_unknown"),
        (Saml::failure().edit(IDP, OTHER_IDP).page(ACS), "issuer_unknown"),
        (request_with_assertion.page(ACS), "message_type"),
        (html(format!(r#"<input name="SAMLResponse" value="{value}">"#)), "destination_mismatch"),
    ];
    for (number, (answer, reason)) in answers.into_iter().enumerate() {
        assert_eq!(proxy.refuse(answer), reason, "answer {number}");
    }
    assert!(!proxy.gateway.stop().contains("zmuster"));
}

#[test]
fn other_pages_and_other_parties_requests_pass_unchanged_and_unrecorded() {
    let proxy = Setup::outbound().serve_outbound();
    let request = Saml::logout_request().edit(IDP, SP);
    let upstream_login =
        Saml::login().edit_all(IDP, OTHER_IDP).sign_with("Response", OTHER_IDP_KEY);
    let authn_request = Saml::logout_request().edit_all("LogoutRequest", "AuthnRequest");
    let authn_query = authn_request.query().replace("SAMLResponse", "SAMLRequest");
    let upstream_url = format!("https://login.example.net/sso?{authn_query}");
    for answer in [
        html("<form method=post><input name=password value=''></form> What is a SAMLResponse?"),
        html(format!("<input name=query value='{authn_query}'>")),
        html(format!("<a href='{ACS}?SAMLart=AAQAAA'></a> <a href='{ACS}?SAMLResponse='></a>")),
        request.page("/login"),
        upstream_login.page("/login"),
        request.page("https://login.example.net/slo"),
        Http::answer(302).with("Location", &upstream_url).with_body("text/plain", ""),
        Http::answer(200).with_body("image/png", vec![7; 5 << 20]),
        html(vec![b'x'; 5 << 20]),
    ] {
        let got = proxy.browse(answer.clone());
        assert!(got.status() == answer.status() && got.body == answer.body, "{}", got.head);
        assert_eq!(got.header("Location"), answer.header("Location"));
    }
    assert_eq!(proxy.setup.records(&[]).len(), 0);
}

/// SimpleSAMLphp can build its entity ID from the `Host` of a request, which the user chooses.
#[test]
fn what_the_idp_has_signed_is_its_own_whichever_issuer_it_names() {
    let proxy = Setup::outbound().serve_outbound();
    let other_spelling = IDP.to_uppercase();
    let login = Saml::login().edit_all(IDP, &other_spelling);
    let logout = Saml::logout_request().edit(IDP, &other_spelling);
    for (number, answer) in (0..).zip([
        login.clone().sign("Response").page("/login"),
        login.sign("Assertion").page("/login"),
        logout.clone().sign("LogoutRequest").page(SLO),
        html(format!(r#"<iframe src="{SLO}?{}"></iframe>"#, logout.signed_query())),
    ]) {
        assert_eq!(proxy.refuse(answer), "issuer_unknown", "answer {number}");
    }
}

#[test]
fn shibboleths_pages_for_administrators_are_blocked() {
    let proxy =
        Setup::outbound().edit("idp.xml", "/sso", "/login/profile/SAML2/SSO").serve_outbound();
    let status_of = |path| proxy.exchange(&Http::get(path), html("zmuster")).status();
    assert_eq!(status_of("/idp/profile/x/../admin/resolvertest?principal=zmuster"), 403);
    assert_eq!(status_of("/login/profile/admin/resolvertest"), 403);
    assert!(proxy.idp.take().is_empty());
    assert_eq!(status_of("/login/profile/admin/webauthn-registration"), 200);
}
