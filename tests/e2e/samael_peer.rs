//! samael, an independent SAML implementation, as the IdP before attrgate and the SP behind it.

use openssl::pkey::{PKey, Private};
use samael::crypto::{CertificateDer, Crypto, CryptoProvider, UrlVerifier, sign_url};
use samael::idp::response_builder::{ResponseAttribute, build_response_template};
use samael::idp::sp_extractor::RequiredAttribute;
use samael::metadata::EntityDescriptorType;
use samael::schema::{Assertion, LogoutRequest};
use samael::service_provider::{ServiceProvider, ServiceProviderBuilder};
use samael::signature::DigestAlgorithm;
use samael::traits::ToXml;

use crate::support::*;

fn private(key: Key) -> PKey<Private> {
    PKey::private_key_from_pem(&std::fs::read(key.key()).unwrap()).unwrap()
}

fn certificate(key: Key) -> CertificateDer {
    unbase64(&key.cert_base64()).into()
}

fn login_from_samael() -> String {
    let sent = [
        (MAIL, "zoe@example.org"),
        (UID, "zmuster"),
        (AFFILIATION, "member"),
        (AFFILIATION, "wizard"),
    ]
    .map(|(name, value)| ResponseAttribute {
        required_attribute: RequiredAttribute { name: name.into(), format: None },
        value,
    });
    let mut response = build_response_template(
        &certificate(IDP_KEY),
        "person-4711",
        SP,
        IDP,
        ACS,
        "_request",
        &sent,
    );
    // The template digests with SHA-1, and leaves out the expiry that the profile demands.
    let reference = &mut response.signature.as_mut().unwrap().signed_info.reference[0];
    reference.digest_method.algorithm = DigestAlgorithm::Sha256;
    let subject = response.assertion.as_mut().unwrap().subject.as_mut().unwrap();
    let data = subject.subject_confirmations.as_mut().unwrap()[0]
        .subject_confirmation_data
        .as_mut()
        .unwrap();
    data.not_on_or_after = Some(in_seconds(300).parse().unwrap());
    Crypto::sign_xml(response.to_string().unwrap(), &private(IDP_KEY).private_key_to_der().unwrap())
        .unwrap()
}

fn sp_trusting_the_mirror() -> ServiceProvider {
    let mirror: EntityDescriptorType =
        Setup::new().run(&["metadata", "mirror"]).success().parse().unwrap();
    let idp = mirror.iter().find(|entity| entity.entity_id.as_deref() == Some(IDP)).unwrap();
    let mut builder = ServiceProviderBuilder::default();
    builder
        .entity_id(SP.to_owned())
        .acs_url(ACS.to_owned())
        .key(private(SP_KEY))
        .idp_metadata(idp.clone())
        .build()
        .unwrap()
}

fn values(assertion: Assertion) -> Vec<String> {
    let attributes =
        assertion.attribute_statements.into_iter().flatten().flat_map(|it| it.attributes);
    attributes.flat_map(|it| it.values).filter_map(|it| it.value).collect()
}

#[test]
fn a_login_from_samael_reaches_samael_filtered() {
    let (sp, login) = (sp_trusting_the_mirror(), login_from_samael());
    let xml = Setup::new().serve().log_in(&form(&login));
    let assertion = sp.parse_xml_response(&xml, Some(&["_request"])).unwrap();
    assert_eq!(assertion.subject.clone().unwrap().name_id.unwrap().value, "person-4711");
    assert_eq!(values(assertion), ["zoe@example.org", "member"]);

    assert!(
        sp.parse_xml_response(&login, Some(&["_request"])).is_err(),
        "it trusts the IdP directly"
    );
    assert!(sp.parse_xml_response(&xml.replace("zoe@", "eve@"), Some(&["_request"])).is_err());
}

#[test]
fn samael_reads_each_way_of_signing_and_encrypting() {
    let (sp, setup) = (sp_trusting_the_mirror(), Setup::new());
    let typed = || Saml::login().set("saml:AttributeValue", "xsi:type", Some("xs:string"));
    for login in [
        typed().sign("Assertion"),
        typed().sign("Assertion").sign("Response"),
        typed().encrypt().sign("Response"),
        typed().encrypt_with("Assertion", AES128_CBC, OAEP, SP_KEY).sign("Response"),
    ] {
        let xml = setup.inspect(&login).accepted().xml;
        assert_eq!(
            values(sp.parse_xml_response(&xml, Some(&["_request"])).unwrap()),
            ["zoe@example.org"]
        );
    }
}

#[test]
fn redirect_signatures_work_in_both_directions() {
    let unsigned = format!("{SLO}?{}&RelayState=home", Saml::logout_request().query());
    let url = sign_url(unsigned.parse().unwrap(), &private(IDP_KEY)).unwrap();
    let got = Setup::new().serve().pass(&Http::get(&format!("/saml/slo?{}", url.query().unwrap())));
    let verifier = UrlVerifier::from_x509(&certificate(GATE_KEY)).unwrap();
    assert!(verifier.verify_percent_encoded_request_uri_string(&got.target().to_owned()).unwrap());
    let request: LogoutRequest =
        inflate(&unbase64(&got.field("SAMLRequest").unwrap())).parse().unwrap();
    assert_eq!(request.name_id.unwrap().value, "person-4711");
}
