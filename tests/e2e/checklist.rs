//! What a SAML verifier must refuse. Each case is a good message with one fault, signed after the
//! change unless the fault is tampering, and sent through the real proxy. Limits are in `faults`.

use crate::support::*;

/// Refused with `code`, and nothing reaches the SP. A good login then still passes.
#[track_caller]
fn assert_refused(setup: Setup, cases: &[(&str, &str, Http)]) {
    let proxy = setup.serve();
    for (code, fault, request) in cases {
        let (page, decision) = proxy.refuse(request, fault);
        assert_eq!(decision["reason"], *code, "{fault}: {decision}");
        assert!((400..500).contains(&page.status()), "{fault}");
        for personal in ["zoe@example.org", "zmuster", "person-4711"] {
            assert!(!decision.to_string().contains(personal), "{fault}: {decision}");
        }
    }
    assert!(proxy.log_in(&good().form()).contains("zoe@example.org"));
}

fn good() -> Saml {
    Saml::login().sign("Assertion")
}

fn post(message: Saml) -> Http {
    Http::post(
        if message.0.contains("<samlp:Logout") { "/saml/slo" } else { "/saml/acs" },
        message.form(),
    )
}

/// A login whose assertion is signed after `change`.
fn signed(change: impl FnOnce(Saml) -> Saml) -> Http {
    post(change(Saml::login()).sign("Assertion"))
}

/// A login that is changed after its assertion was signed.
fn tampered(change: impl FnOnce(Saml) -> Saml) -> Http {
    post(change(good()))
}

/// A good login with `xml` in its unsigned Response.
fn extended(xml: &str) -> Http {
    tampered(|it| {
        it.before("<samlp:Status>", &format!("<samlp:Extensions>{xml}</samlp:Extensions>"))
    })
}

fn redirect(query: &str) -> Http {
    Http::get(&format!("/saml/slo?{query}"))
}

/// An unsigned assertion about someone else.
fn forged_assertion() -> String {
    Saml::login()
        .edit("person-4711", "admin")
        .edit("_Assertion", "_Forged")
        .element("saml:Assertion")
}

#[test]
fn a_small_message_cannot_swell_into_a_large_one() {
    let long = format!("urn:{}", "x".repeat(1000));
    let swelling =
        Saml::login().sign("Response").set("samlp:Response", "xmlns:p", Some(&long)).before(
            "<samlp:Status>",
            &format!("<samlp:Extensions>{}</samlp:Extensions>", "<p:a/>".repeat(1000)),
        );
    let logout = |inside: &str| {
        let logout = Saml::logout_request().encrypt_with("NameID", AES128_GCM, OAEP, SP_KEY);
        post(
            logout
                .set("samlp:LogoutRequest", "xmlns:p", Some(&long))
                .before("</ds:KeyInfo>", inside),
        )
    };
    let state = Saml::logout_request().query() + "&RelayState=" + &"+".repeat(30_000);
    assert_refused(
        Setup::new(),
        &[
            ("canonicalization_failed", "a long namespace on many elements", post(swelling)),
            (
                "unexpected_structure",
                "a foreign attribute in an EncryptedID",
                logout(r#"<ds:KeyName p:a=""/>"#),
            ),
            (
                "unexpected_structure",
                "many elements in an EncryptedID",
                logout(&"<ds:KeyName/>".repeat(100)),
            ),
            (
                "message_too_large",
                "an unsigned message, with quotes to be escaped",
                post(
                    Saml::failure()
                        .edit(" ID=", &format!(" Consent='{}' ID=", "\"".repeat(32 << 10))),
                ),
            ),
            ("binding_not_allowed", "a query that outgrows a URL", redirect(&state)),
        ],
    );
}

#[test]
fn no_dtd_is_read_and_nothing_is_fetched() {
    let bait = Recorder::start();
    let url = format!("http://{}/", bait.address);
    let doctype = |text: &str| tampered(|it| it.before("<samlp:Response", text));
    let remote_data =
        format!(r#"<xenc:CipherData><xenc:CipherReference URI="{url}"/></xenc:CipherData>"#);
    assert_refused(
        Setup::new(),
        &[
            ("xml_doctype", "a bare DOCTYPE", doctype("<!DOCTYPE Response>")),
            ("xml_doctype", "an internal entity", doctype(r#"<!DOCTYPE r [<!ENTITY a "b">]>"#)),
            (
                "xml_doctype",
                "an external subset",
                doctype(&format!(r#"<!DOCTYPE r SYSTEM "{url}">"#)),
            ),
            ("xml_malformed", "an undeclared entity", extended("&zmuster;")),
            (
                "signature_reference",
                "a remote Reference",
                tampered(|it| it.set("ds:Reference", "URI", Some(&url))),
            ),
            (
                "unexpected_structure",
                "a CipherReference",
                tampered(|it| it.encrypt().replace_element("xenc:CipherData", &remote_data)),
            ),
        ],
    );
    assert!(bait.take().is_empty());
}

/// Markup that has made two parsers in one verifier see two different signatures.
#[test]
fn what_parsers_would_disagree_on_is_refused() {
    assert_refused(
        Setup::new(),
        &[
            (
                "xml_namespace",
                "the xml prefix rebound",
                tampered(|it| it.set("ds:Signature", "xmlns:xml", Some("urn:x"))),
            ),
            (
                "xml_namespace",
                "the xmlns prefix declared",
                tampered(|it| it.set("ds:Signature", "xmlns:xmlns", Some("urn:x"))),
            ),
            ("xml_malformed", "a comment that ends early for some", extended("<!-- a -- b -->")),
            (
                "xml_doctype",
                "a default attribute",
                tampered(|it| {
                    it.before("<samlp:Response", "<!DOCTYPE r [<!ATTLIST a xmlns CDATA 'urn:x'>]>")
                }),
            ),
        ],
    );
}

#[test]
fn only_well_formed_xml_in_a_known_encoding_is_read() {
    let utf16: Vec<u8> =
        format!("\u{feff}{}", good().0).encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_refused(
        Setup::new(),
        &[
            (
                "xml_malformed",
                "a repeated attribute",
                tampered(|it| it.before(r#" Version="2.0""#, r#" Version="2.0""#)),
            ),
            (
                "xml_malformed",
                "one attribute under two prefixes",
                extended(r#"<a xmlns:p="urn:x" xmlns:q="urn:x" p:a="" q:a=""/>"#),
            ),
            ("xml_malformed", "a name with two colons", extended("<saml:a:b/>")),
            ("xml_malformed", "a second root", post(Saml(good().0 + "<a/>"))),
            ("xml_malformed", "trailing text", post(Saml(good().0 + "zmuster"))),
            ("xml_namespace", "an unbound prefix", extended("<p:a/>")),
            (
                "xml_encoding",
                "UTF-7",
                tampered(|it| it.edit(r#""1.0""#, r#""1.0" encoding="UTF-7""#)),
            ),
            ("xml_encoding", "UTF-16", Http::post("/saml/acs", form(utf16))),
            (
                "xml_encoding",
                "broken UTF-8",
                Http::post("/saml/acs", form([good().0.as_bytes(), b"<!--\xff-->"].concat())),
            ),
        ],
    );
}

#[test]
fn a_comment_cuts_no_text() {
    let original = good();
    let forged = Saml::login().edit("person-4711", "admin").sign("Assertion");
    let forged_digest = &texts(&forged.0, "DigestValue")[0];
    let hidden_in_digest = original
        .clone()
        .edit("person-4711", "admin")
        .edit("<ds:DigestValue>", &format!("<ds:DigestValue><!--{forged_digest}-->"));
    assert_refused(
        Setup::new(),
        &[
            ("digest_mismatch", "a forged digest in a comment", post(hidden_in_digest)),
            (
                "digest_mismatch",
                "an instruction in the NameID",
                tampered(|it| it.edit("person-4711", "person<?x -4711?>")),
            ),
        ],
    );

    let commented = original
        .edit("person-4711", "person<!---->-4711")
        .edit("zoe@example", "zoe@<!-- -->example");
    let xml = Setup::new().inspect(&commented).accepted().xml;
    assert!(xml.contains(">person-4711<") && xml.contains(">zoe@example.org<"), "{xml}");
}

#[test]
fn elements_count_only_in_their_namespace_and_place() {
    assert_refused(
        Setup::new(),
        &[
            (
                "unexpected_structure",
                "a Subject of another namespace",
                signed(|it| it.set("saml:Subject", "xmlns:saml", Some("urn:x"))),
            ),
            (
                "unexpected_structure",
                "two Subjects",
                signed(|it| it.repeat_element("saml:Subject")),
            ),
            ("unexpected_structure", "two NameIDs", signed(|it| it.repeat_element("saml:NameID"))),
            (
                "unexpected_structure",
                "an element in the NameID",
                signed(|it| it.edit("person-4711", "person<b/>-4711")),
            ),
            (
                "unexpected_structure",
                "an Attribute outside its statement",
                signed(|it| it.before("<saml:Subject>", &attribute(UID, &["zmuster"]))),
            ),
            (
                "unexpected_structure",
                "an unknown child of the Response",
                tampered(|it| it.before("<samlp:Status>", "<samlp:Other/>")),
            ),
            (
                "unexpected_structure",
                "an ID that reads as a query",
                tampered(|it| it.edit("_Response", "xpointer(/)")),
            ),
        ],
    );
}

#[test]
fn only_digested_content_is_used() {
    let original = good();
    let (genuine, signature) =
        (original.element("saml:Assertion"), original.element("ds:Signature"));
    let forged = Saml(forged_assertion());
    let in_advice = forged
        .clone()
        .before("<saml:AuthnStatement", &format!("<saml:Advice>{genuine}</saml:Advice>"));
    let instead =
        |assertion: Saml| tampered(|it| it.replace_element("saml:Assertion", &assertion.0));
    assert_refused(
        Setup::new(),
        &[
            ("digest_mismatch", "a changed value", tampered(|it| it.edit("zoe@", "admin@"))),
            (
                "digest_mismatch",
                "an added attribute",
                tampered(|it| it.before("<saml:Attribute ", &attribute("role", &["admin"]))),
            ),
            (
                "signature_missing",
                "the signed assertion as Advice of a forged one",
                instead(in_advice.clone()),
            ),
            (
                "signature_reference",
                "its signature on the forged one",
                instead(in_advice.before("<saml:Subject>", &signature)),
            ),
            (
                "digest_mismatch",
                "its signature and ID on the forged one",
                instead(
                    forged
                        .set("saml:Assertion", "ID", Some(&original.assertion_id()))
                        .before("<saml:Subject>", &signature),
                ),
            ),
        ],
    );
}

#[test]
fn there_is_exactly_one_assertion() {
    let forged = forged_assertion();
    let encrypted =
        Saml::login().edit("_Assertion", "_Second").encrypt().element("saml:EncryptedAssertion");
    let moved =
        format!("<samlp:Extensions>{}</samlp:Extensions>", good().element("saml:Assertion"));
    assert_refused(
        Setup::new(),
        &[
            (
                "assertion_count",
                "a forged one before",
                tampered(|it| it.before("<saml:Assertion ", &forged)),
            ),
            (
                "assertion_count",
                "a forged one after",
                tampered(|it| it.before("</samlp:Response>", &forged)),
            ),
            (
                "assertion_count",
                "an encrypted one beside",
                tampered(|it| it.before("</samlp:Response>", &encrypted)),
            ),
            ("assertion_count", "one in Extensions", extended(&forged)),
            (
                "assertion_count",
                "one in KeyInfo",
                tampered(|it| it.before("</ds:KeyInfo>", &forged)),
            ),
            (
                "assertion_count",
                "the only one in Extensions",
                tampered(|it| it.replace_element("saml:Assertion", &moved)),
            ),
            (
                "assertion_count",
                "two under one signature",
                post(Saml::login().before("</samlp:Response>", &forged).sign("Response")),
            ),
            (
                "assertion_count",
                "none",
                post(Saml::login().replace_element("saml:Assertion", "").sign("Response")),
            ),
        ],
    );
}

#[test]
fn a_signature_has_one_reference_to_its_parent() {
    let template = |change: fn(Saml) -> Saml| post(Saml::login().sign_as(change));
    assert_refused(
        Setup::new(),
        &[
            (
                "signature_structure",
                "two SignedInfos",
                tampered(|it| it.repeat_element("ds:SignedInfo")),
            ),
            (
                "signature_structure",
                "two References",
                template(|it| it.repeat_element("ds:Reference")),
            ),
            (
                "signature_structure",
                "two Signatures",
                tampered(|it| it.repeat_element("ds:Signature")),
            ),
            (
                "signature_structure",
                "an Object",
                tampered(|it| it.before("</ds:Signature>", "<ds:Object/>")),
            ),
            (
                "signature_reference",
                "a Reference to the Response",
                template(|it| it.set("ds:Reference", "URI", Some("#_Response"))),
            ),
            (
                "signature_reference",
                "a Reference to the document",
                template(|it| it.set("ds:Reference", "URI", Some(""))),
            ),
            (
                "duplicate_id",
                "the assertion's ID on the Response",
                tampered(|it| it.clone().edit("_Response", &it.assertion_id())),
            ),
            (
                "duplicate_id",
                "the same, with the assertion encrypted",
                tampered(|it| it.clone().encrypt().edit("_Response", &it.assertion_id())),
            ),
        ],
    );
}

#[test]
fn only_the_two_transforms_are_allowed() {
    let xpath = r#"<ds:Transform Algorithm="http://www.w3.org/TR/1999/REC-xpath-19991116"><ds:XPath>not(ancestor-or-self::saml:Subject)</ds:XPath></ds:Transform>"#;
    let last = format!(r#"<ds:Transform Algorithm="{EXCLUSIVE}"/>"#);
    assert_refused(
        Setup::new(),
        &[
            (
                "transform_not_allowed",
                "XPath as a third",
                post(Saml::login().sign_as(|it| it.before(&last, xpath))),
            ),
            (
                "transform_not_allowed",
                "XPath as the second",
                post(Saml::login().sign_as(|it| it.edit(&last, xpath))),
            ),
            (
                "transform_not_allowed",
                "XSLT",
                tampered(|it| {
                    it.edit(&last, r#"<ds:Transform Algorithm="http://www.w3.org/TR/1999/REC-xslt-19991116"/>"#)
                }),
            ),
            (
                "transform_not_allowed",
                "no enveloped transform",
                post(Saml::login().sign_as(|it| it.replace_element("ds:Transform", ""))),
            ),
        ],
    );
}

#[test]
fn an_error_while_verifying_is_a_refusal() {
    let value = |text: &str| {
        tampered(|it| {
            it.replace_element(
                "ds:SignatureValue",
                &format!("<ds:SignatureValue>{text}</ds:SignatureValue>"),
            )
        })
    };
    assert_refused(
        Setup::new(),
        &[
            (
                "canonicalization_failed",
                "a relative namespace",
                tampered(|it| it.set("saml:Subject", "xmlns:p", Some("1"))),
            ),
            (
                "signature_invalid",
                "a good digest under a wrong signature",
                value(&base64([7; 256])),
            ),
            ("signature_invalid", "a signature of the wrong length", value("AAAA")),
            ("signature_structure", "an empty signature", value("")),
        ],
    );
}

#[test]
fn a_signature_is_needed_and_every_one_must_hold() {
    let both = |assertion, response| {
        post(Saml::login().sign_with("Assertion", assertion).sign_with("Response", response))
    };
    assert_refused(
        Setup::new(),
        &[
            ("signature_missing", "none", post(Saml::login())),
            (
                "signature_invalid",
                "a bad one on the Response alone",
                post(Saml::login().sign_with("Response", STRANGER_KEY)),
            ),
            (
                "signature_invalid",
                "a bad one on the assertion alone",
                post(Saml::login().sign_with("Assertion", STRANGER_KEY)),
            ),
            (
                "signature_invalid",
                "a bad assertion in a good Response",
                both(STRANGER_KEY, IDP_KEY),
            ),
            (
                "signature_invalid",
                "a good assertion in a bad Response",
                both(IDP_KEY, STRANGER_KEY),
            ),
            (
                "signature_invalid",
                "a bad one on an error",
                post(Saml::failure().sign_with("Response", STRANGER_KEY)),
            ),
            (
                "signature_invalid",
                "a bad one on a logout",
                post(Saml::logout_request().sign_with("LogoutRequest", STRANGER_KEY)),
            ),
        ],
    );
}

#[test]
fn keys_come_from_the_issuers_metadata() {
    const THIRD: &str = "https://idp.third.example/idp";
    let third = idp_metadata(THIRD, "third.example", &[STRANGER_KEY.cert_base64()]);
    let ours = key_descriptor(Some("signing"), &GATE_KEY.cert_base64());
    let for_encryption = key_descriptor(Some("encryption"), &SP_KEY.cert_base64());
    let setup = Setup::new()
        .edit(
            "idps.xml",
            "<SingleSignOnService",
            &format!("{ours}{for_encryption}<SingleSignOnService"),
        )
        .edit("idps.xml", "</EntitiesDescriptor>", &format!("{third}</EntitiesDescriptor>"))
        .with_service_key(&format!("identity_providers: ['{IDP}', '{OTHER_IDP}']"));
    let by = |key| post(Saml::login().sign_with("Assertion", key));
    assert_refused(
        setup,
        &[
            ("signature_invalid", "a key that only KeyInfo vouches for", by(STRANGER_KEY)),
            ("signature_invalid", "another IdP's key", by(OTHER_IDP_KEY)),
            ("signature_invalid", "the IdP's encryption key", by(SP_KEY)),
            ("signature_invalid", "attrgate's own key, though the metadata lists it", by(GATE_KEY)),
            (
                "issuer_unknown",
                "an issuer that no source lists",
                signed(|it| it.edit_all(IDP, "https://nobody.example/")),
            ),
            (
                "issuer_not_accepted",
                "one that the service leaves out",
                post(Saml::login().edit_all(IDP, THIRD).sign_with("Assertion", STRANGER_KEY)),
            ),
        ],
    );
}

#[test]
fn algorithms_and_key_sizes_are_allow_listed() {
    let weak = key_descriptor(Some("signing"), &WEAK_KEY.cert_base64());
    let setup = Setup::new().edit(
        "idps.xml",
        "<SingleSignOnService",
        &format!("{weak}<SingleSignOnService"),
    );
    let with = |old, new| post(Saml::login().sign_as(|it| it.edit(old, new)));
    let logout = Saml::logout_request();
    let query = logout.signed_query();
    assert_refused(
        setup,
        &[
            (
                "algorithm_not_allowed",
                "HMAC",
                tampered(|it| it.edit("#rsa-sha256", "#hmac-sha256")),
            ),
            ("algorithm_not_allowed", "MD5", with("#rsa-sha256", "#rsa-md5")),
            ("weak_algorithm", "a SHA-1 signature", with(RSA_SHA256, RSA_SHA1)),
            ("weak_algorithm", "a SHA-1 digest", with(SHA256, SHA1)),
            (
                "weak_algorithm",
                "SHA-1 on a query",
                redirect(&sign_query(
                    &format!("{}&SigAlg={}", logout.query(), escape(RSA_SHA1)),
                    IDP_KEY,
                )),
            ),
            ("weak_key", "RSA-1024", post(Saml::login().sign_with("Assertion", WEAK_KEY))),
            (
                "signature_invalid",
                "a changed RelayState",
                redirect(&query.replace("=home", "=away")),
            ),
            (
                "signature_invalid",
                "a re-encoded query",
                redirect(&query.replace("=home", "=%68ome")),
            ),
            (
                "signature_structure",
                "SigAlg without Signature",
                redirect(query.split("&Signature").next().unwrap()),
            ),
            (
                "parameter_repeated",
                "a second message",
                redirect(&format!("{}&{query}", logout.query())),
            ),
            (
                "parameter_repeated",
                "a request and a response",
                Http::post("/saml/acs", good().form() + "&" + &logout.form()),
            ),
            (
                "parameter_repeated",
                "a second RelayState, encoded",
                redirect(&format!("{query}&Relay%53tate=away")),
            ),
            (
                "parameter_repeated",
                "a second message in a form",
                Http::post("/saml/acs", format!("{0}&{0}", good().form())),
            ),
        ],
    );
}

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
                tampered(|it| it.edit("SAML:2.0:protocol", "SAML:1.0:protocol")),
            ),
            (
                "version_unsupported",
                "of the Response",
                tampered(|it| it.set("samlp:Response", "Version", Some("1.1"))),
            ),
            (
                "version_unsupported",
                "of the assertion",
                signed(|it| it.set("saml:Assertion", "Version", Some("2.1"))),
            ),
            (
                "assertion_count",
                "an assertion in an error",
                tampered(|it| it.edit("status:Success", "status:Responder")),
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
                signed(|it| it.replace_element("saml:AudienceRestriction", "")),
            ),
            (
                "audience_missing",
                "no Conditions",
                signed(|it| it.replace_element("saml:Conditions", "")),
            ),
            (
                "audience_mismatch",
                "another audience",
                signed(|it| it.replace_element("saml:AudienceRestriction", other)),
            ),
            ("audience_mismatch", "a longer name", signed(|it| it.edit(SP, &format!("{SP}2")))),
            (
                "audience_mismatch",
                "a second restriction without it",
                signed(|it| it.before("</saml:Conditions>", other)),
            ),
            (
                "audience_mismatch",
                "an empty restriction",
                signed(|it| it.replace_element("saml:Audience", "")),
            ),
        ],
    );
}

#[test]
fn a_bearer_confirmation_and_the_destination_must_fit() {
    const ELSEWHERE: &str = "https://other.example/saml/acs";
    let data = |name, value| signed(|it| it.set("saml:SubjectConfirmationData", name, value));
    assert_refused(
        Setup::new(),
        &[
            (
                "bearer_missing",
                "no confirmation",
                signed(|it| it.replace_element("saml:SubjectConfirmation", "")),
            ),
            (
                "bearer_missing",
                "holder-of-key only",
                signed(|it| it.edit("cm:bearer", "cm:holder-of-key")),
            ),
            ("recipient_mismatch", "another Recipient", data("Recipient", Some(ELSEWHERE))),
            ("recipient_mismatch", "no Recipient", data("Recipient", None)),
            (
                "recipient_mismatch",
                "no data",
                signed(|it| it.replace_element("saml:SubjectConfirmationData", "")),
            ),
            ("expiry_missing", "no NotOnOrAfter", data("NotOnOrAfter", None)),
            (
                "destination_mismatch",
                "another Destination, and a Host to match",
                signed(|it| it.edit(ACS, ELSEWHERE)).for_host("other.example"),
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
    let (past, future) = (in_seconds(-600), in_seconds(600));
    let with = |element, name, time: &str| signed(|it| it.set(element, name, Some(time)));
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
                "no zone",
                with("saml:Conditions", "NotOnOrAfter", future.trim_end_matches('Z')),
            ),
            ("time_invalid", "words", with("saml:Conditions", "NotOnOrAfter", "tomorrow")),
        ],
    );
}

#[test]
fn the_skew_is_bounded_and_the_end_is_exclusive() {
    let login = Saml::login();
    let (start, end) = (
        &xml_attributes(&login.0, "Conditions", "NotBefore")[0],
        &xml_attributes(&login.0, "Conditions", "NotOnOrAfter")[0],
    );
    let (setup, login) = (Setup::new(), login.clone().sign("Assertion"));
    for (edge, milliseconds, reason) in [
        (start, -180_001, Some("not_yet_valid")),
        (end, 179_999, None),
        (end, 180_000, Some("expired")),
        (start, -179_000, None),
    ] {
        let at = edge.parse::<jiff::Timestamp>().unwrap()
            + jiff::SignedDuration::from_millis(milliseconds);
        let decision = setup.inspect_with(&["--at", &at.to_string()], &login.0).decision;
        assert_eq!(decision["reason"].as_str(), reason, "{milliseconds} ms from {edge}");
    }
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
                tampered(|it| it.edit("_request", "_another")),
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
        tampered(|it| it.encrypt_with("Assertion", cipher, transport, key))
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
                tampered(|it| {
                    let it = it.encrypt();
                    let key = it.element("xenc:EncryptedKey");
                    it.before(&key, &key.repeat(4))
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
            signed(|it| it.edit_all(IDP, "urn:script")),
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
    let without = |name| signed(|it| it.replace_element(name, ""));
    assert_refused(
        Setup::new(),
        &[
            ("content_missing", "no Subject", without("saml:Subject")),
            ("content_missing", "no Status", without("samlp:Status")),
            ("content_missing", "no StatusCode", without("samlp:StatusCode")),
            ("content_missing", "no AuthnContext", without("saml:AuthnContext")),
            ("content_missing", "an empty NameID", signed(|it| it.edit("person-4711", ""))),
            ("content_missing", "an empty Issuer", tampered(|it| it.edit(IDP, ""))),
            (
                "content_missing",
                "a nameless Attribute",
                signed(|it| it.set("saml:Attribute", "Name", None)),
            ),
            ("content_missing", "no ID", tampered(|it| it.set("samlp:Response", "ID", None))),
            (
                "content_missing",
                "an empty EncryptedAssertion",
                tampered(|it| it.replace_element("saml:Assertion", "<saml:EncryptedAssertion/>")),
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
