//! In what reaches the SP, what came signed is signed, nothing is widened, and nothing passes
//! without being judged.

use crate::support::*;

#[test]
fn exactly_what_came_signed_is_signed_again() {
    let setup = Setup::new();
    for parts in [&["Assertion"][..], &["Response"], &["Assertion", "Response"]] {
        let login = parts.iter().fold(Saml::login(), |login, part| login.sign(part));
        let xml = setup.inspect(&login).accepted().xml;
        assert_eq!(texts(&xml, "Signature").len(), parts.len());
        assert!(
            parts.iter().all(|part| xmlsec1_verifies(&xml, part, GATE_KEY)
                && !xmlsec1_verifies(&xml, part, IDP_KEY))
        );
        assert_eq!(texts(&xml, "X509Certificate"), vec![GATE_KEY.cert_base64(); parts.len()]);
    }
}

#[test]
fn everything_but_the_dropped_values_passes_unchanged() {
    let login = Saml::login_with(&attribute(MAIL, &["zoe@example.org"]))
        .set("samlp:Response", "Consent", Some("urn:oasis:names:tc:SAML:2.0:consent:obtained"))
        .set("saml:Issuer", "Format", Some("urn:oasis:names:tc:SAML:2.0:nameid-format:entity"))
        .set("saml:NameID", "SPNameQualifier", Some(SP))
        .set("saml:NameID", "SPProvidedID", Some("local-1"))
        .set("saml:SubjectConfirmationData", "Address", Some("192.0.2.7"))
        .set("saml:AuthnStatement", "SessionNotOnOrAfter", Some(&in_seconds(9000)))
        .set("saml:Attribute", "NameFormat", Some("urn:oasis:names:tc:SAML:2.0:attrname-format:uri"))
        .set("saml:Attribute", "FriendlyName", Some("email"))
        .before("</saml:AudienceRestriction>", "<saml:Audience>urn:second</saml:Audience>")
        .before("<saml:AuthnContext>", r#"<saml:SubjectLocality Address="192.0.2.7" DNSName="pc.example.org"/>"#)
        .before("</saml:AuthnContext>", "<saml:AuthnContextDeclRef>urn:decl</saml:AuthnContextDeclRef><saml:AuthenticatingAuthority>urn:upstream</saml:AuthenticatingAuthority>");
    let xml = Setup::new().inspect(&login.clone().sign("Response")).accepted().xml;
    assert_eq!(outline(&xml), outline(&login.0));
    assert_eq!(schema_errors(&xml), [""; 0]);
}

#[test]
fn what_was_not_judged_does_not_pass() {
    let secret = r#"<p:uid xmlns:p="urn:x">zmuster</p:uid>"#;
    let advice = Saml::login().edit("_Assertion", "_Advice").element("saml:Assertion");
    let elsewhere =
        Saml::login().edit_all(ACS, "https://zmuster.example/").element("saml:SubjectConfirmation");
    let mixed = "<saml:NameID>a</saml:NameID>zmuster";
    let login = Saml::login_with(
        &[attribute("blob", &[secret, mixed]), attribute(MAIL, &["zoe@example.org"])].concat(),
    )
    .before(
        "<saml:AuthnStatement",
        &format!("<saml:Advice>{advice}</saml:Advice><saml:Statement>{secret}</saml:Statement>"),
    )
    .before("<samlp:Status>", &format!("<samlp:Extensions>{secret}</samlp:Extensions>"))
    .before("</samlp:Status>", &format!("<samlp:StatusDetail>{secret}</samlp:StatusDetail>"))
    .before(
        "</saml:AuthnContext>",
        &format!("<saml:AuthnContextDecl>{secret}</saml:AuthnContextDecl>"),
    )
    .before("</saml:Subject>", &elsewhere)
    .before("<saml:Subject>", "<!-- zmuster --><?uid zmuster?>")
    .set("saml:SubjectConfirmationData", "uid", Some("zmuster"));
    let lenient = Setup::new().with_policy("on_error: flag\nrules: [{ id: all, release: '*' }]");
    let Inspected { xml, decision, .. } = lenient.inspect(&login.sign("Response")).accepted();
    assert!(!xml.contains("zmuster"), "{xml}");
    assert_eq!(attributes_in(&xml), attributes(&[(MAIL, &["zoe@example.org"])]));
    assert_eq!(codes(&decision["attributes"][0]["values"][0]), ["structured_value"]);
}

#[test]
fn a_scope_attribute_is_joined_to_its_value_before_it_is_judged() {
    let values = r#"<saml:Attribute Name="eduPersonScopedAffiliation">
        <saml:AttributeValue Scope="example.org">member</saml:AttributeValue>
        <saml:AttributeValue Scope="other.example">member</saml:AttributeValue>
        <saml:AttributeValue Scope="other.example">staff@example.org</saml:AttributeValue></saml:Attribute>"#;
    let xml = Setup::new().inspect(&Saml::login_with(values).sign("Assertion")).accepted().xml;
    assert_eq!(texts(&xml, "AttributeValue"), ["member@example.org"]);
    assert!(!xml.contains("Scope="));
}

#[test]
fn a_friendly_name_is_not_believed_and_cannot_disguise() {
    let dressed = |name, label| {
        Saml(attribute(name, &["x"])).set("saml:Attribute", "FriendlyName", Some(label)).0
    };
    let sent = [
        dressed(UID, "nickname"),
        dressed("urn:example:a", "eduPersonPrincipalName"),
        dressed("sn", "memberOf"),
    ];
    let setup = Setup::new().with_policy("rules: [{ id: a, release: '*', deny: memberOf }]");
    let xml = setup.inspect(&Saml::login_with(&sent.concat()).sign("Assertion")).accepted().xml;
    assert_eq!(attributes_in(&xml), attributes(&[("urn:example:a", &["x"]), ("sn", &["x"])]));
    assert!(!xml.contains("FriendlyName"));
}

#[test]
fn an_attribute_with_no_values_passes_only_if_it_is_released_under_its_own_name() {
    let rules = "rules: [{ id: a, release: [mail, { attribute: cn, rename_to: name }] }]";
    let login = Saml::login_of(&[(MAIL, &[]), ("cn", &[]), ("sn", &[])]).sign("Assertion");
    let xml = Setup::new().with_policy(rules).inspect(&login).accepted().xml;
    assert_eq!(xml_attributes(&xml, "Attribute", "Name"), [MAIL]);
}

#[test]
fn no_empty_statement_is_left_behind() {
    let xml = Setup::new()
        .with_policy("rules: []")
        .inspect(&Saml::login().sign("Assertion"))
        .accepted()
        .xml;
    assert!(!xml.contains("AttributeStatement") && schema_errors(&xml).is_empty());
}

#[test]
fn a_response_may_leave_naming_its_issuer_to_the_assertion() {
    let setup = Setup::new();
    let login = Saml::login().sign("Assertion").replace_element("saml:Issuer", "");
    assert_eq!(setup.inspect(&login).accepted().decision["issuer"], IDP);
    assert_eq!(setup.inspect(&login.encrypt()).reason(), "content_missing");

    let template = Saml::login().with_template("Response").replace_element("saml:Issuer", "");
    let xml = setup.inspect(&template.clone().fill_signature("Response", IDP_KEY)).accepted().xml;
    assert!(xmlsec1_verifies(&xml, "Response", GATE_KEY) && schema_errors(&xml).is_empty());
    let by_another_idp = template.fill_signature("Response", OTHER_IDP_KEY);
    assert_eq!(setup.inspect(&by_another_idp).reason(), "signature_invalid");
}

#[test]
fn an_unsigned_response_need_not_name_its_destination() {
    let login = Saml::login().sign("Assertion").set("samlp:Response", "Destination", None);
    assert!(!Setup::new().inspect(&login).accepted().xml.contains("Destination"));
}
