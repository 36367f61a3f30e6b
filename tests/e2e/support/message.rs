//! Messages as an IdP sends them: text that a test edits, and that other tools then sign.

use std::io::{Read, Write};
use std::process::Command;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use flate2::Compression;
use jiff::{SignedDuration, Timestamp};

use openssl::pkey::{PKey, Private};

use super::{
    Http, IDP_KEY, Key, Mint, SP_KEY, base64, openssl, signature_in, succeed, temporary, unbase64,
    utf8, xmlsec1,
};

pub const IDP: &str = "https://idp.example.org/idp";
pub const OTHER_IDP: &str = "https://idp.other.example/idp";
pub const SP: &str = "https://sp.example.com/sp";
pub const ACS: &str = "https://sp.example.com/saml/acs";
pub const SLO: &str = "https://sp.example.com/saml/slo";

pub const MAIL: &str = "urn:oid:0.9.2342.19200300.100.1.3";
pub const UID: &str = "urn:oid:0.9.2342.19200300.100.1.1";
pub const AFFILIATION: &str = "urn:oid:1.3.6.1.4.1.5923.1.1.1.1";
pub const EPPN: &str = "urn:oid:1.3.6.1.4.1.5923.1.1.1.6";
pub const TARGETED_ID: &str = "urn:oid:1.3.6.1.4.1.5923.1.1.1.10";

pub const EXCLUSIVE: &str = "http://www.w3.org/2001/10/xml-exc-c14n#";
pub const DSIG: &str = "http://www.w3.org/2000/09/xmldsig#";
/// The namespace of RSA-PSS, and the start of its algorithms' URIs.
pub const PSS: &str = "http://www.w3.org/2007/05/xmldsig-more#";
pub const RSA_SHA256: &str = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256";
pub const RSA_SHA1: &str = "http://www.w3.org/2000/09/xmldsig#rsa-sha1";
pub const SHA256: &str = "http://www.w3.org/2001/04/xmlenc#sha256";
pub const SHA1: &str = "http://www.w3.org/2000/09/xmldsig#sha1";
pub const AES128_GCM: &str = "http://www.w3.org/2009/xmlenc11#aes128-gcm";
pub const AES128_CBC: &str = "http://www.w3.org/2001/04/xmlenc#aes128-cbc";
pub const OAEP: &str = "http://www.w3.org/2001/04/xmlenc#rsa-oaep-mgf1p";
pub const SUCCESS: &str = "urn:oasis:names:tc:SAML:2.0:status:Success";

const NAMESPACES: &str = r#"xmlns:samlp="urn:oasis:names:tc:SAML:2.0:protocol" xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion" xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance""#;

/// The time so many seconds from now.
pub fn in_seconds(seconds: i64) -> String {
    format!("{:.0}", Timestamp::now() + SignedDuration::from_secs(seconds))
}

/// `values` are XML.
pub fn attribute(name: &str, values: &[&str]) -> String {
    let values: String = values
        .iter()
        .map(|value| format!("<saml:AttributeValue>{value}</saml:AttributeValue>"))
        .collect();
    format!(r#"<saml:Attribute Name="{name}">{values}</saml:Attribute>"#)
}

/// Returns a number that no other caller gets.
pub fn serial() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// A request with a new login, signed without a call to `xmlsec1`.
pub fn minted(pairs: &[(&str, &[&str])]) -> Http {
    minted_between(IDP, "sp.example.com", pairs)
}

/// The same from any IdP that has the usual key, to an SP like the usual one on another host.
pub fn minted_between(issuer: &str, host: &str, pairs: &[(&str, &[&str])]) -> Http {
    static KEY: LazyLock<(PKey<Private>, String)> = LazyLock::new(|| {
        let pem = std::fs::read(IDP_KEY.key()).unwrap();
        (PKey::private_key_from_pem(&pem).unwrap(), IDP_KEY.cert_base64())
    });
    let (key, certificate) = KEY.clone();
    let mint = Mint {
        key,
        certificate,
        issuer: issuer.into(),
        audience: SP.replace("sp.example.com", host),
        destination: ACS.replace("sp.example.com", host),
    };
    let attributes = String::from_iter(pairs.iter().map(|(name, values)| attribute(name, values)));
    Http::post("/saml/acs", mint.login(&serial().to_string(), &attributes)).for_host(host)
}

pub fn deflate(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::DeflateEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn inflate(bytes: &[u8]) -> String {
    let mut text = String::new();
    flate2::read::DeflateDecoder::new(bytes).read_to_string(&mut text).unwrap();
    text
}

pub fn escape(text: &str) -> String {
    form_urlencoded::byte_serialize(text.as_bytes()).collect()
}

pub fn form(xml: impl AsRef<[u8]>) -> String {
    format!("SAMLResponse={}", escape(&base64(xml)))
}

/// The signature that `openssl dgst` makes with these options, in base64.
pub fn sign_bytes(bytes: impl AsRef<[u8]>, options: &str, key: Key) -> String {
    let key = key.key();
    let arguments = ["dgst", "-sign", &key].into_iter().chain(options.split(' '));
    base64(openssl(&Vec::from_iter(arguments), bytes))
}

pub fn pss_options(digest: &str, salt_length: &str) -> String {
    format!("-{digest} -sigopt rsa_padding_mode:pss -sigopt rsa_pss_saltlen:{salt_length}")
}

/// Adds the Signature parameter to a query that ends with its SigAlg.
pub fn sign_query(query: &str, key: Key) -> String {
    let digest = if query.ends_with("sha1") { "-sha1" } else { "-sha256" };
    format!("{query}&Signature={}", escape(&sign_bytes(query, digest, key)))
}

#[derive(Clone)]
pub struct Saml(pub String);

impl Saml {
    fn message(kind: &str, to: &str, content: &str) -> Self {
        let answers = if kind == "LogoutRequest" { "" } else { r#" InResponseTo="_request""# };
        let now = in_seconds(0);
        Self(format!(
            r#"<samlp:{kind} {NAMESPACES} ID="_{kind}" Version="2.0" IssueInstant="{now}" Destination="{to}"{answers}>
  <saml:Issuer>{IDP}</saml:Issuer>
  {content}
</samlp:{kind}>"#
        ))
    }

    /// An unsigned login with a mail address and a `uid`.
    pub fn login() -> Self {
        Self::login_with(
            &[attribute(MAIL, &["zoe@example.org"]), attribute(UID, &["zmuster"])].concat(),
        )
    }

    pub fn login_of(pairs: &[(&str, &[&str])]) -> Self {
        Self::login_with(&String::from_iter(
            pairs.iter().map(|(name, values)| attribute(name, values)),
        ))
    }

    pub fn login_with(attributes: &str) -> Self {
        let now = in_seconds(0);
        let end = in_seconds(300);
        let serial = serial();
        let content = format!(
            r#"<samlp:Status><samlp:StatusCode Value="{SUCCESS}"/></samlp:Status>
  <saml:Assertion ID="_Assertion{serial}" Version="2.0" IssueInstant="{now}">
    <saml:Issuer>{IDP}</saml:Issuer>
    <saml:Subject>
      <saml:NameID Format="urn:oasis:names:tc:SAML:2.0:nameid-format:persistent" NameQualifier="{IDP}">person-4711</saml:NameID>
      <saml:SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer">
        <saml:SubjectConfirmationData NotOnOrAfter="{end}" Recipient="{ACS}" InResponseTo="_request"/>
      </saml:SubjectConfirmation>
    </saml:Subject>
    <saml:Conditions NotBefore="{now}" NotOnOrAfter="{end}">
      <saml:AudienceRestriction><saml:Audience>{SP}</saml:Audience></saml:AudienceRestriction>
    </saml:Conditions>
    <saml:AuthnStatement AuthnInstant="{now}" SessionIndex="_session">
      <saml:AuthnContext><saml:AuthnContextClassRef>urn:example:password</saml:AuthnContextClassRef></saml:AuthnContext>
    </saml:AuthnStatement>
    <saml:AttributeStatement>{attributes}</saml:AttributeStatement>
  </saml:Assertion>"#
        );
        Self::message("Response", ACS, &content)
    }

    pub fn failure() -> Self {
        let status = r#"<samlp:Status>
    <samlp:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:Responder">
      <samlp:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:AuthnFailed"/>
    </samlp:StatusCode>
    <samlp:StatusMessage>The account is locked</samlp:StatusMessage>
  </samlp:Status>"#;
        Self::message("Response", ACS, status)
    }

    pub fn logout_request() -> Self {
        let content = "<saml:NameID>person-4711</saml:NameID><samlp:SessionIndex>_session</samlp:SessionIndex>";
        Self::message("LogoutRequest", SLO, content)
    }

    pub fn logout_response() -> Self {
        let status =
            format!(r#"<samlp:Status><samlp:StatusCode Value="{SUCCESS}"/></samlp:Status>"#);
        Self::message("LogoutResponse", SLO, &status)
    }

    /// Replaces the first `old`, which must be there.
    #[track_caller]
    pub fn edit(self, old: &str, new: &str) -> Self {
        assert!(self.0.contains(old), "no {old} in {}", self.0);
        Self(self.0.replacen(old, new, 1))
    }

    #[track_caller]
    pub fn edit_all(self, old: &str, new: &str) -> Self {
        assert!(self.0.contains(old), "no {old} in {}", self.0);
        Self(self.0.replace(old, new))
    }

    #[track_caller]
    pub fn before(self, mark: &str, new: &str) -> Self {
        self.edit(mark, &format!("{new}{mark}"))
    }

    /// The text of the first element with this qualified name, tags included.
    #[track_caller]
    pub fn element(&self, name: &str) -> String {
        let start = self.tag_start(name);
        let tag_end = start + self.0[start..].find('>').unwrap() + 1;
        let close = format!("</{name}>");
        let end = match self.0[..tag_end].ends_with("/>") {
            true => tag_end,
            false => start + self.0[start..].find(&close).unwrap() + close.len(),
        };
        self.0[start..end].to_owned()
    }

    #[track_caller]
    fn tag_start(&self, name: &str) -> usize {
        let starts =
            [" ", ">", "/"].into_iter().filter_map(|next| self.0.find(&format!("<{name}{next}")));
        starts.min().unwrap_or_else(|| panic!("no {name} in {}", self.0))
    }

    pub fn replace_element(self, name: &str, new: &str) -> Self {
        let old = self.element(name);
        self.edit(&old, new)
    }

    pub fn repeat_element(self, name: &str) -> Self {
        let twice = self.element(name).repeat(2);
        self.replace_element(name, &twice)
    }

    /// Sets or, with `None`, removes an XML attribute of the first element with this name.
    pub fn set(self, element: &str, name: &str, value: Option<&str>) -> Self {
        let start = self.tag_start(element);
        let end = start + self.0[start..].find('>').unwrap();
        let old_tag = &self.0[start..end];
        let pattern = regex::Regex::new(&format!(r#" {name}="[^"]*""#)).unwrap();
        assert!(value.is_some() || pattern.is_match(old_tag), "no {name} to remove in {old_tag}");
        let without = pattern.replace(old_tag, "");
        let added = value.map(|value| format!(r#" {name}="{value}""#)).unwrap_or_default();
        let tag = without.replacen(element, &format!("{element}{added}"), 1);
        Self(format!("{}{tag}{}", &self.0[..start], &self.0[end..]))
    }

    /// Adds an empty Signature behind the Issuer of the element `parent`.
    pub fn with_template(self, parent: &str) -> Self {
        let start = self.0.find(&format!(r#"ID="_{parent}"#)).unwrap();
        let id = self.0[start..].split('"').nth(1).unwrap();
        let issuer_end =
            start + self.0[start..].find("</saml:Issuer>").unwrap() + "</saml:Issuer>".len();
        let (head, tail) = self.0.split_at(issuer_end);
        Self(format!("{head}{}{tail}", signature_template(&format!("#{id}"))))
    }

    /// Each login has an assertion ID of its own, or the second would be a replay.
    pub fn assertion_id(&self) -> String {
        self.element("saml:Assertion").split('"').nth(1).unwrap().to_owned()
    }

    pub fn fill_signature(self, parent: &str, key: Key) -> Self {
        let file = temporary(&self.0);
        let key = ["--privkey-pem".into(), format!("{},{}", key.key(), key.cert())];
        Self(utf8(succeed(xmlsec1("--sign").args(key).args(signature_in(parent)).arg(file.path()))))
    }

    pub fn sign_with(self, parent: &str, key: Key) -> Self {
        self.with_template(parent).fill_signature(parent, key)
    }

    pub fn sign(self, parent: &str) -> Self {
        self.sign_with(parent, IDP_KEY)
    }

    /// Signs the assertion after `change` has had its way with the Signature's template.
    pub fn sign_as(self, change: impl FnOnce(Self) -> Self) -> Self {
        change(self.with_template("Assertion")).fill_signature("Assertion", IDP_KEY)
    }

    /// Gives the first Signature another SignatureMethod, and signs it anew with `openssl dgst` and
    /// these options. Debian's `xmlsec1` knows no RSA-PSS.
    pub fn sign_again(self, method: &str, options: &str, key: Key) -> Self {
        let message = self.replace_element("ds:SignatureMethod", method);
        let signed_info = Self(message.element("ds:SignedInfo"));
        let signed_info = temporary(signed_info.set("ds:SignedInfo", "xmlns:ds", Some(DSIG)).0);
        let canonical = succeed(Command::new("xmllint").arg("--exc-c14n").arg(signed_info.path()));
        let value = sign_bytes(canonical, options, key);
        let value = format!("<ds:SignatureValue>{value}</ds:SignatureValue>");
        message.replace_element("ds:SignatureValue", &value)
    }

    /// Turns the first Signature into one by RSA-PSS with SHA-256.
    pub fn sign_again_with_pss(self, key: Key) -> Self {
        let method = format!(r#"<ds:SignatureMethod Algorithm="{PSS}sha256-rsa-MGF1"/>"#);
        self.sign_again(&method, &pss_options("sha256", "digest"), key)
    }

    pub fn encrypt(self) -> Self {
        self.encrypt_with("Assertion", AES128_GCM, OAEP, SP_KEY)
    }

    /// Encrypts the first `saml:Assertion`, `saml:Attribute` or `saml:NameID`.
    pub fn encrypt_with(self, name: &str, cipher: &str, transport: &str, key: Key) -> Self {
        self.encrypt_to(name, cipher, transport, &key.cert())
    }

    /// Like [`Self::encrypt_with`], for the path of any certificate.
    pub fn encrypt_to(self, name: &str, cipher: &str, transport: &str, certificate: &str) -> Self {
        let container = format!("Encrypted{}", name.trim_start_matches("Name"));
        let plain = self.element(&format!("saml:{name}"));
        let document = temporary(
            self.edit(&plain, &format!("<saml:{container}>{plain}</saml:{container}>")).0,
        );
        let template = temporary(format!(
            r#"<xenc:EncryptedData xmlns:xenc="http://www.w3.org/2001/04/xmlenc#" xmlns:ds="http://www.w3.org/2000/09/xmldsig#" Type="http://www.w3.org/2001/04/xmlenc#Element">
  <xenc:EncryptionMethod Algorithm="{cipher}"/>
  <ds:KeyInfo><xenc:EncryptedKey><xenc:EncryptionMethod Algorithm="{transport}"/>
    <xenc:CipherData><xenc:CipherValue/></xenc:CipherData></xenc:EncryptedKey></ds:KeyInfo>
  <xenc:CipherData><xenc:CipherValue/></xenc:CipherData>
</xenc:EncryptedData>"#
        ));
        let session_key = cipher
            .split_once("#aes")
            .map_or("des-192".into(), |(_, bits)| format!("aes-{}", &bits[..3]));
        let mut command = xmlsec1("--encrypt");
        command.args(["--pubkey-cert-pem", certificate, "--session-key", &session_key]);
        command.args([
            "--node-xpath",
            &format!("//*[local-name()='{container}']/*[local-name()='{name}']"),
        ]);
        Self(utf8(succeed(command.arg("--xml-data").args([document.path(), template.path()]))))
    }

    /// The wrapped key and the encrypted content.
    pub fn cipher_values(&self) -> [String; 2] {
        let values = self
            .0
            .split("<xenc:CipherValue>")
            .skip(1)
            .map(|rest| rest.split('<').next().unwrap().to_owned());
        values.collect::<Vec<_>>().try_into().unwrap()
    }

    /// Changes the bytes of the wrapped key (0) or of the content (1).
    pub fn change_cipher_value(
        self,
        index: usize,
        change: impl FnOnce(Vec<u8>) -> Vec<u8>,
    ) -> Self {
        let old = &self.cipher_values()[index];
        self.edit(old, &base64(change(unbase64(old))))
    }

    fn parameter(&self) -> &'static str {
        if self.0.contains("<samlp:LogoutRequest") { "SAMLRequest" } else { "SAMLResponse" }
    }

    pub fn form(&self) -> String {
        form(&self.0).replacen("SAMLResponse", self.parameter(), 1)
    }

    pub fn query(&self) -> String {
        format!("{}={}", self.parameter(), escape(&base64(deflate(&self.0))))
    }

    pub fn signed_query(&self) -> String {
        sign_query(
            &format!("{}&RelayState=home&SigAlg={}", self.query(), escape(RSA_SHA256)),
            IDP_KEY,
        )
    }
}

pub fn signature_template(uri: &str) -> String {
    format!(
        r#"<ds:Signature xmlns:ds="http://www.w3.org/2000/09/xmldsig#"><ds:SignedInfo>
  <ds:CanonicalizationMethod Algorithm="{EXCLUSIVE}"/>
  <ds:SignatureMethod Algorithm="{RSA_SHA256}"/>
  <ds:Reference URI="{uri}"><ds:Transforms>
    <ds:Transform Algorithm="http://www.w3.org/2000/09/xmldsig#enveloped-signature"/>
    <ds:Transform Algorithm="{EXCLUSIVE}"/>
  </ds:Transforms><ds:DigestMethod Algorithm="{SHA256}"/><ds:DigestValue/></ds:Reference>
</ds:SignedInfo><ds:SignatureValue/><ds:KeyInfo><ds:X509Data/></ds:KeyInfo></ds:Signature>"#
    )
}
