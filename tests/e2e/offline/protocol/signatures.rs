//! attrgate verifies RSA-PSS on messages and on metadata.

use crate::support::*;

const PSS_ONLY_KEY: Key = Key("pss-only", &["rsa-pss", "-pkeyopt", "rsa_keygen_bits:2048"]);

fn method(name: &str, parameters: &str) -> String {
    format!(r#"<ds:SignatureMethod Algorithm="{PSS}{name}">{parameters}</ds:SignatureMethod>"#)
}

fn with_parameters(parameters: &str) -> String {
    method("rsa-pss", &format!(r#"<RSAPSSParams xmlns="{PSS}">{parameters}</RSAPSSParams>"#))
}

fn trusting(key: Key) -> Setup {
    Setup::new().with("idps.xml", idp_metadata(IDP, "example.org", &[key.cert_base64()]))
}

#[test]
fn pss_parameters_are_followed_exactly() {
    let setup = Setup::new();
    let usual = pss_options("sha256", "digest");
    let digest = |uri| format!(r#"<ds:DigestMethod Algorithm="{uri}"/>"#);
    let mask = |uri| format!("<MaskGenerationFunction>{}</MaskGenerationFunction>", digest(uri));
    let mask_named = |uri: &str| format!(r#"<MaskGenerationFunction Algorithm="{uri}"/>"#);
    let sha512 = digest("http://www.w3.org/2001/04/xmlenc#sha512");
    let all = format!(
        "{sha512}{}<SaltLength>20</SaltLength><TrailerField>1</TrailerField>",
        mask(SHA256)
    );
    let rsa = format!(r#"<ds:SignatureMethod Algorithm="{RSA_SHA256}"/>"#);
    for (method, options, reason) in [
        (method("rsa-pss", ""), usual.clone(), None),
        (with_parameters(&sha512), pss_options("sha512", "64"), None),
        (with_parameters(&all), pss_options("sha512", "20") + " -sigopt rsa_mgf1_md:sha256", None),
        (with_parameters(&all), pss_options("sha512", "20"), Some("signature_invalid")),
        (method("sha256-rsa-MGF1", ""), pss_options("sha256", "0"), Some("signature_invalid")),
        (method("sha256-rsa-MGF1", ""), "-sha256".into(), Some("signature_invalid")),
        (rsa, usual.clone(), Some("signature_invalid")),
        (
            with_parameters("<SaltLength>-2</SaltLength>"),
            usual.clone(),
            Some("signature_structure"),
        ),
        (
            with_parameters("<TrailerField>2</TrailerField>"),
            usual.clone(),
            Some("algorithm_not_allowed"),
        ),
        (with_parameters(&mask_named(&format!("{PSS}MGF1"))), usual.clone(), None),
        (with_parameters(&mask_named("urn:other")), usual.clone(), Some("algorithm_not_allowed")),
        (with_parameters(&mask(SHA1)), usual, Some("algorithm_not_allowed")),
        (method("sha1-rsa-MGF1", ""), pss_options("sha1", "digest"), Some("algorithm_not_allowed")),
    ] {
        let login = Saml::login().sign("Assertion").sign_again(&method, &options, IDP_KEY);
        assert_eq!(setup.inspect(&login).decision["reason"].as_str(), reason, "{method} {options}");
    }
}

#[test]
fn pss_needs_a_strong_key_of_the_issuer() {
    let by = |key| Saml::login().sign("Assertion").sign_again_with_pss(key);
    assert_eq!(Setup::new().inspect(&by(OTHER_IDP_KEY)).reason(), "signature_invalid");
    assert_eq!(Setup::new().inspect(&by(IDP_KEY).edit("zoe@", "eve@")).reason(), "digest_mismatch");
    assert_eq!(trusting(WEAK_KEY).inspect(&by(WEAK_KEY)).reason(), "weak_key");
    trusting(PSS_ONLY_KEY).inspect(&by(PSS_ONLY_KEY)).accepted();
}

#[test]
fn pss_is_verified_on_metadata() {
    let idp = idp_metadata(IDP, "example.org", &[IDP_KEY.cert_base64()]);
    let feed = Saml(signed_feed(&[idp], &format!(r#"validUntil="{}""#, in_seconds(3600))));
    let setup = |feed: Saml| {
        let certificate = format!("trust: '{}'", FEDERATION_KEY.cert());
        Setup::new().with("idps.xml", feed.0).with_source_key(&certificate)
    };
    let signed = feed.clone().sign_again_with_pss(FEDERATION_KEY);
    setup(signed.clone()).inspect(&Saml::login().sign("Assertion")).accepted();
    assert!(setup(signed.edit("/sso", "/other")).run(&["check"]).err.contains("changed after"));
    assert!(
        setup(feed.sign_again_with_pss(STRANGER_KEY)).run(&["check"]).err.contains("known keys")
    );
}
