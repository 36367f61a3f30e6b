//! The login that is measured, and the RSA operations that it cannot do without.

use openssl::md::Md;
use openssl::pkey::{PKey, Private};
use openssl::pkey_ctx::PkeyCtx;
use openssl::rsa::Padding;
use openssl::symm::{Cipher, encrypt_aead};

use crate::common::*;

const POLICY: &str = "rules: [{ id: all, release: '*' }, { id: not-needed, deny: [uid, swissEduPersonDateOfBirth] }]";

pub const ATTRIBUTES: [(&str, &[&str]); 15] = [
    (UID, &["zmuster"]),
    (MAIL, &["zoe.muster@example.org"]),
    ("urn:oid:2.5.4.42", &["Zoë"]),
    ("urn:oid:2.5.4.4", &["Müster"]),
    ("urn:oid:2.16.840.1.113730.3.1.241", &["Zoë Müster"]),
    (EPPN, &["zmuster@example.org"]),
    (AFFILIATION, &["member", "staff"]),
    ("urn:oid:1.3.6.1.4.1.5923.1.1.1.9", &["member@example.org", "staff@example.org"]),
    ("urn:oid:1.3.6.1.4.1.5923.1.1.1.7", &["urn:mace:dir:entitlement:common-lib-terms"]),
    ("urn:oid:2.16.840.1.113730.3.1.39", &["de-CH"]),
    ("urn:oid:2.16.756.1.2.5.1.1.1", &["845938727494@example.org"]),
    ("urn:oid:2.16.756.1.2.5.1.1.2", &["19871022"]),
    ("urn:oid:2.16.756.1.2.5.1.1.3", &["2"]),
    ("urn:oid:2.16.756.1.2.5.1.1.4", &["example.org"]),
    ("urn:oid:2.16.756.1.2.5.1.1.5", &["university"]),
];

/// The IdP's, attrgate's and, if assertions are encrypted, the SP's.
#[derive(Clone, Copy)]
pub struct Keys(pub Key, pub Key, pub Option<Key>);

pub const USUAL: Keys = Keys(IDP_KEY, GATE_KEY, None);
/// Shibboleth IdP's defaults.
pub const ENCRYPTED_3072: Keys =
    Keys(large("idp-3072"), large("gate-3072"), Some(large("sp-3072")));

const fn large(name: &'static str) -> Key {
    Key(name, &["rsa:3072"])
}

pub fn attributes() -> String {
    let format = r#"" NameFormat="urn:oasis:names:tc:SAML:2.0:attrname-format:uri"#;
    ATTRIBUTES.map(|(name, values)| attribute(&format!("{name}{format}"), values)).concat()
}

fn private(key: Key) -> PKey<Private> {
    PKey::private_key_from_pem(&std::fs::read(key.key()).unwrap()).unwrap()
}

fn oaep(key: &PKey<Private>, to_decrypt: bool) -> PkeyCtx<Private> {
    let mut context = PkeyCtx::new(key).unwrap();
    if to_decrypt { context.decrypt_init() } else { context.encrypt_init() }.unwrap();
    context.set_rsa_padding(Padding::PKCS1_OAEP).unwrap();
    context
}

impl Keys {
    pub fn setup(self) -> Setup {
        let sp = self.2.unwrap_or(SP_KEY);
        let setup = Setup::new()
            .with_policy(POLICY)
            .with("idps.xml", idp_metadata(IDP, "example.org", &[self.0.cert_base64()]));
        let setup = setup
            .edit("sp.xml", &SP_KEY.cert_base64(), &sp.cert_base64())
            .configure(&SP_KEY.key(), &sp.key());
        setup.configure(&GATE_KEY.key(), &self.1.key()).configure(&GATE_KEY.cert(), &self.1.cert())
    }

    /// In front of the IdP, the third key is attrgate's own. The SP's key is of the same size.
    pub fn outbound_setup(self) -> Setup {
        let inner = self.2.unwrap();
        let setup = Setup::outbound()
            .with_policy(POLICY)
            .with("idp.xml", idp_metadata(IDP, "example.org", &[self.0.cert_base64()]))
            .edit("sps.xml", &SP_KEY.cert_base64(), &large("other-sp-3072").cert_base64());
        let setup = setup
            .configure(&GATE_KEY.key(), &self.1.key())
            .configure(&GATE_KEY.cert(), &self.1.cert());
        setup.configure(&INNER_KEY.key(), &inner.key()).configure(&INNER_KEY.cert(), &inner.cert())
    }

    pub fn mint(self, destination: &str) -> Mint {
        Mint {
            key: private(self.0),
            certificate: self.0.cert_base64(),
            issuer: IDP.into(),
            audience: SP.into(),
            destination: destination.into(),
        }
    }

    /// Form bodies, each of another person and with `more` attributes.
    pub fn logins(self, numbers: std::ops::Range<usize>, more: &str) -> Vec<String> {
        self.logins_by(&self.mint(ACS), numbers, more)
    }

    pub fn logins_by(
        self,
        mint: &Mint,
        numbers: std::ops::Range<usize>,
        more: &str,
    ) -> Vec<String> {
        let attributes = attributes() + more;
        let recipient = self.2.map(private);
        let login = |n: usize| {
            let own = attributes
                .replace("muster", &format!("muster{n}"))
                .replace("845938727494", &format!("{n:012}"));
            let assertion = mint.assertion(&n.to_string(), &own);
            mint.response(
                &n.to_string(),
                &recipient.as_ref().map_or(assertion.clone(), |key| encrypted(&assertion, key)),
            )
        };
        numbers.map(login).collect()
    }

    /// The RSA operations of one login, on contexts that are set up beforehand.
    pub fn floor(self) -> impl FnMut() {
        let with_sha256 = |key: Key, to_sign: bool| {
            let mut context = PkeyCtx::new(&private(key)).unwrap();
            if to_sign { context.sign_init() } else { context.verify_init() }.unwrap();
            context.set_signature_md(Md::sha256()).unwrap();
            context
        };
        let mut verifier = with_sha256(self.0, false);
        let mut signer = with_sha256(self.1, true);
        let mut signature = Vec::new();
        with_sha256(self.0, true).sign_to_vec(&[1; 32], &mut signature).unwrap();
        let mut wrapping =
            self.2.map(|key| (oaep(&private(key), false), oaep(&private(key), true)));
        move || {
            assert!(verifier.verify(&[1; 32], &signature).unwrap());
            signer.sign_to_vec(&[2; 32], &mut Vec::new()).unwrap();
            if let Some((wrap, unwrap)) = &mut wrapping {
                let mut wrapped = Vec::new();
                wrap.encrypt_to_vec(&[3; 16], &mut wrapped).unwrap();
                unwrap.decrypt_to_vec(&wrapped, &mut Vec::new()).unwrap();
            }
        }
    }
}

/// As Shibboleth IdP does it, in canonical form.
fn encrypted(assertion: &str, recipient: &PKey<Private>) -> String {
    let mut secret = [0; 28];
    let mut tag = [0; 16];
    let mut wrapped = Vec::new();
    openssl::rand::rand_bytes(&mut secret).unwrap();
    let (key, nonce) = secret.split_at(16);
    let body =
        encrypt_aead(Cipher::aes_128_gcm(), key, Some(nonce), &[], assertion.as_bytes(), &mut tag)
            .unwrap();
    oaep(recipient, false).encrypt_to_vec(key, &mut wrapped).unwrap();
    let method =
        |uri: &str| format!(r#"<xenc:EncryptionMethod Algorithm="{uri}"></xenc:EncryptionMethod>"#);
    let data = |bytes: &[u8]| {
        format!(
            "<xenc:CipherData><xenc:CipherValue>{}</xenc:CipherValue></xenc:CipherData>",
            base64(bytes)
        )
    };
    format!(
        "<saml:EncryptedAssertion xmlns:saml=\"urn:oasis:names:tc:SAML:2.0:assertion\"><xenc:EncryptedData xmlns:xenc=\"http://www.w3.org/2001/04/xmlenc#\">{}\
         <ds:KeyInfo xmlns:ds=\"http://www.w3.org/2000/09/xmldsig#\"><xenc:EncryptedKey>{}{}</xenc:EncryptedKey></ds:KeyInfo>{}</xenc:EncryptedData></saml:EncryptedAssertion>",
        method(AES128_GCM),
        method(OAEP),
        data(&wrapped),
        data(&[nonce, &body, &tag].concat())
    )
}
