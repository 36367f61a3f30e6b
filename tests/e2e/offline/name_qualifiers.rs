//! No IdP can name a subject as if it were another IdP's.

use crate::fixtures::name_qualifiers::{qualified_for, with_encrypted_id};
use crate::support::*;

#[test]
fn an_idp_that_has_expired_or_is_unusable_still_owns_its_names() {
    let own = idp_metadata(IDP, "example.org", &[IDP_KEY.cert_base64()]);
    let without_keys = idp_metadata(OTHER_IDP, "other.example", &[]);
    let expired = Saml(idp_metadata(OTHER_IDP, "other.example", &[OTHER_IDP_KEY.cert_base64()]))
        .set("EntityDescriptor", "validUntil", Some(&in_seconds(-60)));
    for other in [without_keys, expired.0] {
        let setup = Setup::new().with("idps.xml", aggregate(&[own.clone(), other]));
        let login = qualified_for(OTHER_IDP).sign("Assertion");
        assert_eq!(setup.inspect(&login).reason(), "foreign_name_id");
    }
}

#[test]
fn qualifiers_that_name_no_other_idp_still_pass() {
    let setup = Setup::new().edit(
        "idps.xml",
        "</EntitiesDescriptor>",
        &format!("{}</EntitiesDescriptor>", sp_metadata(SP, ACS, SLO)),
    );
    let foreign_sp = Saml::login().set("saml:NameID", "SPNameQualifier", Some(OTHER_IDP));
    for login in [qualified_for("example.org"), qualified_for(SP), qualified_for(""), foreign_sp] {
        setup.inspect(&login.clone().sign("Assertion")).accepted();
        let encrypted = with_encrypted_id(login);
        let xml = setup.inspect(&encrypted.clone().sign("Assertion")).accepted().xml;
        assert_eq!(Saml(xml).cipher_values(), encrypted.cipher_values());
    }
}

/// The SP's parser might get a foreign qualifier out of it.
#[test]
fn an_encrypted_id_for_the_sps_key_is_refused_if_it_cannot_be_read() {
    let damaged = with_encrypted_id(Saml::login()).change_cipher_value(1, |mut bytes| {
        bytes[20] ^= 1;
        bytes
    });
    assert_eq!(Setup::new().inspect(&damaged.sign("Assertion")).reason(), "decryption_failed");
}

/// SimpleSAMLphp takes OAEP's digest to be SHA-1, whatever the message says.
#[test]
fn an_encrypted_id_cannot_hide_behind_parameters_or_keys_that_only_the_sp_would_use() {
    const XENC11: &str = "http://www.w3.org/2009/xmlenc11#";
    let honest = with_encrypted_id(qualified_for(OTHER_IDP));
    let stating = |parameter: &str| {
        let method = format!(r#"{OAEP}">{parameter}</xenc:EncryptionMethod>"#);
        honest.clone().edit(&format!(r#"{OAEP}"/>"#), &method)
    };
    let for_a_stranger = Saml::login().encrypt_with("NameID", AES128_GCM, OAEP, STRANGER_KEY);
    let real_key = honest.element("xenc:EncryptedKey");
    let nested = format!("<ds:KeyInfo>{real_key}</ds:KeyInfo>");
    let second_key = with_encrypted_id(Saml::login()).before("</ds:KeyInfo>", &real_key);
    let other_mask = format!(r#"<MGF xmlns="{XENC11}" Algorithm="{XENC11}mgf1sha256"/>"#);
    let second_data = "<xenc:EncryptedData/>";
    for (login, reason) in [
        (stating(&other_mask).edit(OAEP, &format!("{XENC11}rsa-oaep")), "decryption_failed"),
        (for_a_stranger.clone().before("</ds:KeyInfo>", second_data), "unexpected_structure"),
        (stating(&format!(r#"<ds:DigestMethod Algorithm="{SHA256}"/>"#)), "decryption_failed"),
        (stating("<xenc:OAEPparams>AAAA</xenc:OAEPparams>"), "decryption_failed"),
        (second_key, "decryption_failed"),
        (for_a_stranger.before("<xenc:CipherData>", &nested), "unexpected_structure"),
    ] {
        assert_eq!(Setup::new().inspect(&login.sign("Assertion")).reason(), reason);
    }
}
