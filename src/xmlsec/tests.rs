//! Which keys are admitted, and what is read from a certificate.

use std::process::Command;

use super::*;

/// Made by `openssl req`, with these arguments behind `-newkey`.
fn certificate(folder: &tempfile::TempDir, arguments: &str) -> Certificate {
    let output = Command::new("openssl")
        .current_dir(folder)
        .args("req -x509 -nodes -keyout new.key -subj /CN=test -newkey".split(' '))
        .args(arguments.split(' '))
        .output()
        .unwrap();
    Certificate::all_from_pem_or_der(&output.stdout).unwrap().remove(0)
}

fn key(arguments: &str) -> Result<PublicKey, KeyError> {
    let certificate = certificate(&tempfile::tempdir().unwrap(), arguments);
    PublicKey::of_certificate(&crate::xml::decode_base64(certificate.base64()).unwrap())
}

const P256: &str = "ec -pkeyopt ec_paramgen_curve:P-256";

#[test]
fn short_keys_and_other_curves_are_refused() {
    assert!(key("rsa:1024").unwrap().is_legacy());
    assert_eq!(key("rsa:1023").unwrap_err().to_string(), "an RSA key of 1023 bits is too short");
    assert!(key("rsa-pss -pkeyopt rsa_keygen_bits:1024").unwrap().is_legacy());
    assert!(key("rsa-pss -pkeyopt rsa_keygen_bits:1023").is_err());
    for other in ["ec -pkeyopt ec_paramgen_curve:secp256k1", "ed25519"] {
        assert!(key(other).unwrap_err().to_string().contains("neither RSA nor ECDSA"), "{other}");
    }
}

#[test]
fn the_short_cut_finds_the_rsa_key_that_openssl_does() {
    let x509 = openssl::x509::X509::from(certificate(&tempfile::tempdir().unwrap(), "rsa:1024"));
    let expected = x509.public_key().unwrap().rsa().unwrap().public_key_to_der_pkcs1().unwrap();
    assert_eq!(certificate::rsa_key_in(&x509.to_der().unwrap()), Some(expected.as_slice()));
}

#[test]
fn a_key_is_itself_and_no_other_of_its_kind() {
    let keys = ["rsa:1024", "rsa:1024", P256, P256].map(|arguments| key(arguments).unwrap());
    for (row, one) in keys.iter().enumerate() {
        assert_eq!(
            keys.each_ref().map(|other| one.is(other)),
            [0, 1, 2, 3].map(|column| column == row)
        );
    }
}

#[test]
fn a_file_with_no_certificate_is_an_error_and_two_of_one_name_are_not_equal() {
    assert!(matches!(Certificate::all_from_pem_or_der(b"text"), Err(KeyError::NoCertificate)));
    let folder = tempfile::tempdir().unwrap();
    assert!(certificate(&folder, P256) != certificate(&folder, P256));
}

#[test]
fn a_certificate_expires_when_it_says() {
    let before = jiff::Timestamp::now().as_second();
    let end =
        certificate(&tempfile::tempdir().unwrap(), &format!("{P256} -days 10")).expires().unwrap();
    assert!((before..=jiff::Timestamp::now().as_second()).contains(&(end.as_second() - 864_000)));
}

#[test]
fn a_ca_is_no_leaf_beside_what_it_issued() {
    let folder = tempfile::tempdir().unwrap();
    let ca = certificate(&folder, P256);
    std::fs::write(folder.path().join("ca.pem"), ca.to_pem().unwrap()).unwrap();
    std::fs::rename(folder.path().join("new.key"), folder.path().join("ca.key")).unwrap();
    let leaf = certificate(&folder, &format!("{P256} -subj /CN=leaf -CA ca.pem -CAkey ca.key"));
    let leaves = |chain: &[Certificate]| {
        Vec::from_iter(Certificate::leaves(chain).map(|leaf| leaf.base64().to_owned()))
    };
    assert_eq!(leaves(&[ca.clone(), leaf.clone()]), [leaf.base64()]);
    assert_eq!(leaves(std::slice::from_ref(&ca)), [ca.base64()]);
}

/// Operators put two certificates into one KeyDescriptor while they roll a key over.
#[test]
fn a_self_signed_certificate_is_not_taken_for_the_ca_of_another_with_its_name() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("bare.cnf"), "[req]\ndistinguished_name = n\n[n]\n").unwrap();
    let bare = format!("{P256} -config bare.cnf");
    let for_signing = "-addext keyUsage=digitalSignature -addext authorityKeyIdentifier=none";
    let both =
        [certificate(&folder, &bare), certificate(&folder, &format!("{bare} {for_signing}"))];
    assert_eq!(Certificate::leaves(&both).count(), 2);
}
