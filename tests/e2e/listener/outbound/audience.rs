//! Which SP a message is for, and whether that SP is inside the organisation.

use crate::support::*;

fn login_to(sp: &str, acs: &str) -> Http {
    Saml::login().for_sp(sp, acs).sign("Response").page(acs)
}

#[test]
fn uid_goes_only_inside_the_organisation_or_under_an_agreement() {
    let proxy = Setup::outbound().serve_outbound();
    for (sp, acs, gets_uid) in [(WIKI, WIKI_ACS, true), (SP, ACS, false), (PAYROLL, ACS, true)] {
        let xml = posted_by(&proxy.pass(login_to(sp, acs)));
        assert_eq!(attributes_in(&xml).contains_key(UID), gets_uid, "{sp}");
    }
}

#[test]
fn it_is_the_host_that_a_login_is_posted_to_that_makes_it_internal() {
    let outside = [
        "https://wiki.example.org.example.net/acs",
        "https://badexample.org/acs",
        "https://example.org@example.net/acs",
    ];
    let endpoints = outside.map(|url| login_endpoint("HTTP-POST", url));
    let wiki = Saml(sp_metadata(WIKI, WIKI_ACS, SLO)).before("</SPSSO", &endpoints.concat());
    let proxy = Setup::outbound().with("sps.xml", wiki.0).serve_outbound();
    assert!(posted_by(&proxy.pass(login_to(WIKI, WIKI_ACS))).contains("zmuster"));
    for url in &outside[..2] {
        assert!(!posted_by(&proxy.pass(login_to(WIKI, url))).contains("zmuster"), "{url}");
    }
    let with_user = proxy.browse(login_to(WIKI, outside[2]));
    assert!(with_user.status() == 403 || !posted_by(&with_user).contains("zmuster"));
}

#[test]
fn a_login_must_go_to_an_endpoint_of_the_one_sp_that_it_names() {
    let proxy = Setup::outbound().serve_outbound();
    let second_audience = format!("<saml:Audience>{PAYROLL}</saml:Audience>");
    let for_two = Saml::login().before("</saml:AudienceRestriction>", &second_audience);
    let for_wiki = Saml::login().for_sp(WIKI, WIKI_ACS);
    let answers = [
        (login_to(WIKI, ACS), "destination_mismatch"),
        (for_wiki.sign("Response").page(ACS), "destination_mismatch"),
        (
            Saml::login().sign("Response").page("https://sp.example.com/other"),
            "destination_mismatch",
        ),
        (login_to("https://stranger.example/sp", ACS), "audience_unknown"),
        (for_two.sign("Response").page(ACS), "audience_ambiguous"),
        (
            Saml::login()
                .replace_element("saml:AudienceRestriction", "")
                .sign("Response")
                .page(ACS),
            "audience_missing",
        ),
    ];
    for (number, (answer, reason)) in answers.into_iter().enumerate() {
        assert_eq!(proxy.refuse(answer), reason, "answer {number}");
    }
}

/// Returns the page with a login that has these audiences, and goes to the endpoint of [`SP`].
fn login_for(audiences: &[&str]) -> Http {
    let element = |name| format!("<saml:Audience>{name}</saml:Audience>");
    let elements = String::from_iter(audiences.iter().map(element));
    Saml::login().replace_element("saml:Audience", &elements).sign("Response").page(ACS)
}

#[test]
fn of_up_to_eight_audiences_the_one_that_has_the_endpoint_counts() {
    let proxy = Setup::outbound().serve_outbound();
    let eight = [WIKI, "urn:a", "urn:b", "urn:c", "urn:d", "urn:e", "urn:f", SP];
    assert!(!posted_by(&proxy.pass(login_for(&eight))).contains("zmuster"));

    let nine = [&eight[..], &["urn:g"]].concat();
    assert_eq!(proxy.refuse(login_for(&nine)), "audience_ambiguous");
    let second_sp_after_repeats = [&[PAYROLL; 9][..], &[SP]].concat();
    assert_eq!(proxy.refuse(login_for(&second_sp_after_repeats)), "audience_ambiguous");
}

#[test]
fn an_endpoint_counts_only_for_its_purpose_and_binding_and_while_its_metadata_is_valid() {
    let endpoint = |binding| login_endpoint(binding, &format!("{ACS}/{binding}"));
    let others = ["HTTP-Redirect", "HTTP-Artifact", "PAOS"].map(endpoint).concat();
    let sp = Saml(sp_metadata(SP, ACS, SLO)).before("</SPSSO", &others);
    let expired = Saml(sp_metadata(WIKI, WIKI_ACS, SLO));
    let expired = expired.set("EntityDescriptor", "validUntil", Some(&in_seconds(-1)));
    let proxy = Setup::outbound().with("sps.xml", aggregate(&[sp.0, expired.0])).serve_outbound();

    proxy.pass(login_to(SP, &format!("{ACS}/HTTP-Redirect")));
    for url in [SLO, &format!("{ACS}/HTTP-Artifact"), &format!("{ACS}/PAOS")] {
        assert_eq!(proxy.refuse(login_to(SP, url)), "destination_mismatch", "{url}");
    }
    assert_eq!(proxy.refuse(login_to(WIKI, WIKI_ACS)), "metadata_expired");
}

#[test]
fn an_audience_that_cannot_be_looked_up_is_not_passed_over() {
    let sources = format!(
        "metadata: sps.xml\n      - {{ mdq: 'http://127.0.0.1:{}/', trust: '{}' }}",
        free_port(),
        FEDERATION_KEY.cert()
    );
    let proxy = Setup::outbound().configure("metadata: sps.xml", &sources).serve_outbound();
    proxy.pass(login_for(&[SP]));
    assert_eq!(proxy.refuse(login_for(&[SP, "urn:a"])), "metadata_unavailable");
}

#[test]
fn a_logout_cannot_be_encrypted_for_sps_that_share_its_endpoint_and_have_different_keys() {
    let setup =
        Setup::outbound().edit("sps.xml", &SP_KEY.cert_base64(), &STRANGER_KEY.cert_base64());
    let proxy = setup.serve_outbound();
    let encrypted = Saml::logout_request().encrypt_to_attrgate("NameID").sign("LogoutRequest");
    assert_eq!(proxy.refuse(encrypted.page(SLO)), "encryption_impossible");
    proxy.pass(Saml::logout_request().sign("LogoutRequest").page(SLO));
}

#[test]
fn a_logout_goes_in_clear_to_sps_that_share_its_endpoint_and_have_no_key() {
    let keyless = |id| Saml(sp_metadata(id, ACS, SLO)).replace_element("KeyDescriptor", "").0;
    let setup = Setup::outbound().with("sps.xml", aggregate(&[SP, PAYROLL].map(keyless)));
    let encrypted = Saml::logout_request().encrypt_to_attrgate("NameID").sign("LogoutRequest");
    let xml = posted_by(&setup.serve_outbound().pass(encrypted.page(SLO)));
    assert_eq!(texts(&xml, "NameID"), ["person-4711"]);
}

#[test]
fn the_idps_cipher_stays_unless_the_sp_lists_only_others() {
    let login = Saml::login().sign("Assertion").encrypt_to_attrgate("Assertion");
    for (listed, chosen) in
        [(&[AES128_CBC][..], AES128_CBC), (&[AES128_CBC, AES128_GCM], AES128_GCM)]
    {
        let method = |uri| format!(r#"<EncryptionMethod Algorithm="{uri}"/>"#);
        let methods = format!("</KeyInfo>{}", String::from_iter(listed.iter().map(method)));
        let proxy = Setup::outbound().edit("sps.xml", "</KeyInfo>", &methods).serve_outbound();
        let xml = posted_by(&proxy.pass(login.page(ACS)));
        assert!(xml.contains(chosen) && xmlsec1_decrypt(&xml, SP_KEY).contains("zoe@"));
    }
}
