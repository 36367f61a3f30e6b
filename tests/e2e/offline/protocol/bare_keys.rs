//! Metadata may give a key without a certificate.

use openssl::bn::BigNumContext;
use openssl::ec::PointConversionForm;
use openssl::pkey::{PKey, Public};
use openssl::x509::X509;

use crate::support::*;

const DSIG11: &str = r#"xmlns="http://www.w3.org/2009/xmldsig11#""#;

fn public_key(key: Key) -> PKey<Public> {
    X509::from_pem(&std::fs::read(key.cert()).unwrap()).unwrap().public_key().unwrap()
}

fn rsa_value(key: Key) -> String {
    let modulus = base64(public_key(key).rsa().unwrap().n().to_vec());
    let numbers = format!("<Modulus>\n{modulus}\n</Modulus><Exponent>AQAB</Exponent>");
    format!("<KeyValue><RSAKeyValue>{numbers}</RSAKeyValue></KeyValue>")
}

fn ec_value(key: Key, curve: &str) -> String {
    let key = public_key(key).ec_key().unwrap();
    let mut context = BigNumContext::new().unwrap();
    let point =
        key.public_key().to_bytes(key.group(), PointConversionForm::UNCOMPRESSED, &mut context);
    let point = base64(point.unwrap());
    let parts = format!(r#"<NamedCurve URI="urn:oid:{curve}"/><PublicKey>{point}</PublicKey>"#);
    format!("<KeyValue><ECKeyValue {DSIG11}>{parts}</ECKeyValue></KeyValue>")
}

fn der_value(key: Key) -> String {
    let der = base64(public_key(key).public_key_to_der().unwrap());
    format!("<DEREncodedKeyValue {DSIG11}>{der}</DEREncodedKeyValue>")
}

fn trusting(key_info: &str) -> Setup {
    let descriptor = format!(
        r#"<KeyDescriptor use="signing"><KeyInfo xmlns="{DSIG}">{key_info}</KeyInfo></KeyDescriptor>"#
    );
    let idp =
        Saml(idp_metadata(IDP, "example.org", &[])).before("<SingleSignOnService", &descriptor);
    let other = idp_metadata(OTHER_IDP, "other.example", &[OTHER_IDP_KEY.cert_base64()]);
    Setup::new().with("idps.xml", aggregate(&[idp.0, other]))
}

fn login_by(key: Key) -> Saml {
    let family = if public_key(key).rsa().is_ok() { "#rsa-" } else { "#ecdsa-" };
    Saml::login().with_template("Assertion").edit("#rsa-", family).fill_signature("Assertion", key)
}

#[test]
fn a_bare_key_verifies_and_stays_only_in_the_change_over_mirror() {
    for (key, key_info) in [
        (IDP_KEY, rsa_value(IDP_KEY)),
        (IDP_KEY, der_value(IDP_KEY)),
        (P256_KEY, ec_value(P256_KEY, "1.2.840.10045.3.1.7")),
        (P384_KEY, ec_value(P384_KEY, "1.3.132.0.34")),
        (P521_KEY, ec_value(P521_KEY, "1.3.132.0.35")),
        (P256_KEY, der_value(P256_KEY)),
    ] {
        let setup = trusting(&key_info);
        setup.inspect(&login_by(key)).accepted();
        assert_eq!(setup.inspect(&login_by(STRANGER_KEY)).reason(), "signature_invalid");

        assert!(!setup.run(&["metadata", "mirror"]).success().contains("KeyValue"));
        let mirror = setup.run(&["metadata", "mirror", "--change-over"]).success();
        assert_eq!(schema_errors(&mirror), [""; 0]);
        // attrgate's own key verifies nothing, so only the mirrored key can let this in.
        Setup::new().with("idps.xml", mirror).inspect(&login_by(key)).accepted();
    }
}

#[test]
fn a_bare_key_is_held_to_the_limits_of_a_certificate() {
    for (key, key_info, reason) in [
        (WEAK_KEY, rsa_value(WEAK_KEY), "weak_key"),
        (WEAK_KEY, der_value(WEAK_KEY), "weak_key"),
        (GATE_KEY, rsa_value(GATE_KEY), "issuer_unusable"),
        (GATE_KEY, der_value(GATE_KEY), "issuer_unusable"),
        (IDP_KEY, rsa_value(IDP_KEY).replace(">AQAB<", ">AQ==<"), "issuer_unusable"),
        (P256_KEY, ec_value(P256_KEY, "1.3.132.0.34"), "issuer_unusable"),
        (P256_KEY, ec_value(P256_KEY, "1.3.132.0.10"), "issuer_unusable"),
    ] {
        assert_eq!(trusting(&key_info).inspect(&login_by(key)).reason(), reason, "{key_info}");
    }
}

#[test]
fn in_front_of_an_idp_a_login_is_encrypted_to_an_sps_bare_key() {
    let sp = Saml(sp_metadata(SP, ACS, SLO)).replace_element("X509Data", &rsa_value(SP_KEY));
    let login = Saml::login().sign("Assertion").encrypt_to_attrgate("Assertion");
    let inspected = Setup::outbound().with("sps.xml", sp.0).inspect(&login).accepted();
    assert!(xmlsec1_decrypt(&inspected.xml, SP_KEY).contains("zoe@"));
}

#[test]
fn a_certificate_with_pem_header_lines_is_ignored_and_named() {
    let pem = std::fs::read_to_string(IDP_KEY.cert()).unwrap();
    let idp = idp_metadata(IDP, "example.org", &[pem, STRANGER_KEY.cert_base64()]);
    let setup = Setup::new().with("idps.xml", idp);
    assert_eq!(setup.inspect(&login_by(IDP_KEY)).reason(), "signature_invalid");
    let report = setup.run(&["check"]).err;
    assert!(
        report.contains("a signing key is ignored") && report.contains("PEM header"),
        "{report}"
    );
}
