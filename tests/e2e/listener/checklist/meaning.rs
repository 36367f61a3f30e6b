//! An authentic message is refused if it is for another service, out of date, or incomplete.

use super::common::{assert_refused, good, post, redirect, signed, tampered};
use crate::support::*;

#[test]
fn type_version_status_and_both_issuers_are_checked() {
    let as_login = |xml: &str| Http::post("/saml/acs", form(xml));
    let other_inside = Saml::login()
        .edit_all(IDP, OTHER_IDP)
        .sign_with("Assertion", OTHER_IDP_KEY)
        .edit(OTHER_IDP, IDP);
    assert_refused(
        Setup::new(),
        &[
            ("message_type", "metadata", as_login(&idp_metadata(IDP, "example.org", &[]))),
            (
                "message_type",
                "a signed LogoutRequest",
                as_login(&Saml::logout_request().sign("LogoutRequest").0),
            ),
            (
                "message_type",
                "SAML 1",
                tampered(|message| message.edit("SAML:2.0:protocol", "SAML:1.0:protocol")),
            ),
            (
                "version_unsupported",
                "of the Response",
                tampered(|message| message.set("samlp:Response", "Version", Some("1.1"))),
            ),
            (
                "version_unsupported",
                "of the assertion",
                signed(|message| message.set("saml:Assertion", "Version", Some("2.1"))),
            ),
            (
                "assertion_count",
                "an assertion in an error",
                tampered(|message| message.edit("status:Success", "status:Responder")),
            ),
            ("issuer_mismatch", "another IdP's assertion", post(other_inside)),
            (
                "issuer_mismatch",
                "an IdP signing for another",
                post(Saml::login().edit(IDP, OTHER_IDP).sign_with("Response", OTHER_IDP_KEY)),
            ),
        ],
    );
}

#[test]
fn the_service_is_named_in_every_audience_restriction() {
    let other = "<saml:AudienceRestriction><saml:Audience>https://other.example/sp</saml:Audience></saml:AudienceRestriction>";
    assert_refused(
        Setup::new(),
        &[
            (
                "audience_missing",
                "no restriction",
                signed(|message| message.replace_element("saml:AudienceRestriction", "")),
            ),
            (
                "audience_missing",
                "no Conditions",
                signed(|message| message.replace_element("saml:Conditions", "")),
            ),
            (
                "audience_mismatch",
                "another audience",
                signed(|message| message.replace_element("saml:AudienceRestriction", other)),
            ),
            (
                "audience_mismatch",
                "a longer name",
                signed(|message| message.edit(SP, &format!("{SP}2"))),
            ),
            (
                "audience_mismatch",
                "a second restriction without it",
                signed(|message| message.before("</saml:Conditions>", other)),
            ),
            (
                "audience_mismatch",
                "an empty restriction",
                signed(|message| message.replace_element("saml:Audience", "")),
            ),
        ],
    );
}

#[test]
fn a_bearer_confirmation_and_the_destination_must_fit() {
    const ELSEWHERE: &str = "https://other.example/saml/acs";
    let data =
        |name, value| signed(|message| message.set("saml:SubjectConfirmationData", name, value));
    assert_refused(
        Setup::new(),
        &[
            (
                "bearer_missing",
                "no confirmation",
                signed(|message| message.replace_element("saml:SubjectConfirmation", "")),
            ),
            (
                "bearer_missing",
                "holder-of-key only",
                signed(|message| message.edit("cm:bearer", "cm:holder-of-key")),
            ),
            ("recipient_mismatch", "another Recipient", data("Recipient", Some(ELSEWHERE))),
            ("recipient_mismatch", "no Recipient", data("Recipient", None)),
            (
                "recipient_mismatch",
                "no data",
                signed(|message| message.replace_element("saml:SubjectConfirmationData", "")),
            ),
            ("expiry_missing", "no NotOnOrAfter", data("NotOnOrAfter", None)),
            (
                "destination_mismatch",
                "another Destination, and a Host to match",
                signed(|message| message.edit(ACS, ELSEWHERE)).for_host("other.example"),
            ),
            (
                "destination_mismatch",
                "none on a signed Response",
                post(Saml::login().set("samlp:Response", "Destination", None).sign("Response")),
            ),
            (
                "destination_mismatch",
                "a logout for elsewhere",
                redirect(&Saml::logout_request().edit(SLO, ELSEWHERE).signed_query()),
            ),
        ],
    );
}

#[test]
fn time_windows_hold_for_every_message_and_binding() {
    let past = in_seconds(-600);
    let future = in_seconds(600);
    let with = |element, name, time: &str| signed(|message| message.set(element, name, Some(time)));
    let late_logout =
        Saml::logout_request().set("samlp:LogoutRequest", "NotOnOrAfter", Some(&past));
    assert_refused(
        Setup::new(),
        &[
            ("expired", "the Conditions", with("saml:Conditions", "NotOnOrAfter", &past)),
            (
                "expired",
                "the confirmation",
                with("saml:SubjectConfirmationData", "NotOnOrAfter", &past),
            ),
            ("expired", "the session", with("saml:AuthnStatement", "SessionNotOnOrAfter", &past)),
            ("expired", "a logout by Redirect", redirect(&late_logout.signed_query())),
            ("expired", "a logout by POST", post(late_logout.sign("LogoutRequest"))),
            (
                "expired",
                "an old LogoutResponse",
                redirect(
                    &Saml::logout_response()
                        .set("samlp:LogoutResponse", "IssueInstant", Some(&past))
                        .signed_query(),
                ),
            ),
            (
                "expired",
                "an old error",
                post(
                    Saml::failure()
                        .set("samlp:Response", "IssueInstant", Some(&past))
                        .sign("Response"),
                ),
            ),
            ("not_yet_valid", "the Conditions", with("saml:Conditions", "NotBefore", &future)),
            (
                "not_yet_valid",
                "the confirmation",
                with("saml:SubjectConfirmationData", "NotBefore", &future),
            ),
            ("not_yet_valid", "the assertion", with("saml:Assertion", "IssueInstant", &future)),
            ("not_yet_valid", "the Response", with("samlp:Response", "IssueInstant", &future)),
            (
                "time_invalid",
                "a zone by name",
                with("saml:Conditions", "NotOnOrAfter", &future.replace('Z', " CET")),
            ),
            ("time_invalid", "words", with("saml:Conditions", "NotOnOrAfter", "tomorrow")),
        ],
    );
}

/// Matching InResponseTo to a request is left to the SP, which made the request.
#[test]
fn unsolicited_logins_are_a_choice() {
    let unsolicited =
        Saml::login().set("saml:SubjectConfirmationData", "InResponseTo", None).sign("Assertion");
    assert_refused(
        Setup::new().with_service_key("unsolicited: refuse"),
        &[
            ("unsolicited", "InResponseTo only where it is not signed", post(unsolicited.clone())),
            (
                "in_response_to_mismatch",
                "two different ones",
                tampered(|message| message.edit("_request", "_another")),
            ),
        ],
    );
    Setup::new().inspect(&unsolicited).accepted();
}

#[test]
fn unknown_conditions_are_refused_and_known_ones_are_kept() {
    let with =
        |condition: &str| Saml::login().before("</saml:Conditions>", condition).sign("Assertion");
    assert_refused(
        Setup::new(),
        &[
            (
                "condition_unknown",
                "an extension type",
                post(with(r#"<saml:Condition xmlns:p="urn:x" xsi:type="p:Delegation"/>"#)),
            ),
            (
                "condition_unknown",
                "a foreign element",
                post(with(r#"<OneTimeUse xmlns="urn:x"/>"#)),
            ),
        ],
    );
    let known = r#"<saml:OneTimeUse/><saml:ProxyRestriction Count="0"><saml:Audience>urn:next</saml:Audience></saml:ProxyRestriction>"#;
    let xml = Setup::new().inspect(&with(known)).accepted().xml;
    assert_eq!(texts(&xml, "OneTimeUse"), [""]);
    assert_eq!(texts(&xml, "ProxyRestriction"), ["urn:next"]);
    assert_eq!(xml_attributes(&xml, "ProxyRestriction", "Count"), ["0"]);
}

#[test]
fn decrypting_proves_nothing_and_plaintext_is_held_to_the_same_limits() {
    let with = |cipher, transport, key| {
        tampered(|message| message.encrypt_with("Assertion", cipher, transport, key))
    };
    let deep = format!("<saml:Advice>{}{}</saml:Advice>", "<a>".repeat(70), "</a>".repeat(70));
    assert_refused(
        Setup::new(),
        &[
            ("signature_missing", "encrypted but unsigned", post(Saml::login().encrypt())),
            (
                "encryption_not_allowed",
                "RSA PKCS #1 v1.5",
                with(AES128_GCM, "http://www.w3.org/2001/04/xmlenc#rsa-1_5", SP_KEY),
            ),
            (
                "encryption_not_allowed",
                "Triple DES",
                with("http://www.w3.org/2001/04/xmlenc#tripledes-cbc", OAEP, SP_KEY),
            ),
            ("decryption_failed", "another key", with(AES128_GCM, OAEP, STRANGER_KEY)),
            (
                "decryption_failed",
                "plaintext that is too deep",
                post(
                    Saml::login().before("<saml:AuthnStatement", &deep).sign("Assertion").encrypt(),
                ),
            ),
            (
                "unexpected_structure",
                "five keys to try",
                tampered(|message| {
                    let message = message.encrypt();
                    let key = message.element("xenc:EncryptedKey");
                    message.before(&key, &key.repeat(4))
                }),
            ),
        ],
    );
}

#[test]
fn endpoints_are_http_and_relay_state_is_never_acted_on() {
    let script = idp_metadata("urn:script", "example.org", &[IDP_KEY.cert_base64()])
        .replace("https://idp.example.org/sso", "javascript:alert(1)");
    let setup = || {
        Setup::new().edit(
            "idps.xml",
            "</EntitiesDescriptor>",
            &format!("{script}</EntitiesDescriptor>"),
        )
    };
    assert_refused(
        setup(),
        &[(
            "issuer_unusable",
            "a javascript: endpoint",
            signed(|message| message.edit_all(IDP, "urn:script")),
        )],
    );
    assert!(!setup().run(&["metadata", "mirror"]).success().contains("javascript"));

    let proxy = Setup::new().serve();
    let hostile = format!("&RelayState={}", escape("https://evil.example/\"><script>"));
    let (page, _) =
        proxy.refuse(&Http::post("/saml/acs", Saml::login().form() + &hostile), "unsigned");
    assert!(!page.text().contains("evil") && page.header("Location").is_none());
    assert_eq!(page.header("Cache-Control"), Some("no-store"));
    assert_eq!(proxy.send(&post(good())).header("Cache-Control"), Some("no-store"));
}

#[test]
fn what_is_missing_or_empty_is_an_error() {
    let without = |name| signed(|message| message.replace_element(name, ""));
    let login = Saml::login();
    let assertion = Saml(login.element("saml:Assertion")).replace_element("saml:Issuer", "");
    let without_inner_issuer = login.replace_element("saml:Assertion", &assertion.0);
    assert_refused(
        Setup::new(),
        &[
            ("content_missing", "no Subject", without("saml:Subject")),
            ("content_missing", "no Status", without("samlp:Status")),
            (
                "content_missing",
                "an assertion with no Version",
                signed(|message| message.set("saml:Assertion", "Version", None)),
            ),
            (
                "content_missing",
                "an assertion with no Issuer",
                Http::post("/saml/acs", without_inner_issuer.sign("Response").form()),
            ),
            ("content_missing", "no StatusCode", without("samlp:StatusCode")),
            ("content_missing", "no AuthnContext", without("saml:AuthnContext")),
            (
                "content_missing",
                "an empty NameID",
                signed(|message| message.edit("person-4711", "")),
            ),
            ("content_missing", "an empty Issuer", tampered(|message| message.edit(IDP, ""))),
            (
                "content_missing",
                "a nameless Attribute",
                signed(|message| message.set("saml:Attribute", "Name", None)),
            ),
            (
                "content_missing",
                "no ID",
                tampered(|message| message.set("samlp:Response", "ID", None)),
            ),
            (
                "content_missing",
                "an empty EncryptedAssertion",
                tampered(|message| {
                    message.replace_element("saml:Assertion", "<saml:EncryptedAssertion/>")
                }),
            ),
            (
                "content_missing",
                "a logout of nobody",
                redirect(&Saml::logout_request().replace_element("saml:NameID", "").signed_query()),
            ),
            ("message_missing", "an empty body", Http::post("/saml/acs", "")),
            ("message_missing", "an empty field", Http::post("/saml/acs", "SAMLResponse=")),
            ("base64_invalid", "not base64", Http::post("/saml/acs", "SAMLResponse=%25")),
            ("deflate_invalid", "not deflated", redirect(&Saml::logout_request().form())),
        ],
    );
}
