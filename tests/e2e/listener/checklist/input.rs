//! Malformed input is refused before any key is used.

use super::common::{assert_refused, extended, good, post, redirect, signed, tampered};
use crate::support::*;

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
fn an_attribute_name_may_have_four_kibibytes() {
    let named = |length| minted(&[(&"n".repeat(length), &["a"]), (MAIL, &["zoe@example.org"])]);
    let proxy = Setup::new().serve();
    proxy.pass(&named(4096));
    assert_eq!(proxy.refuse(&named(4097), "a long name").1["reason"], "message_too_large");
}

#[test]
fn no_dtd_is_read_and_nothing_is_fetched() {
    let bait = Recorder::start();
    let url = format!("http://{}/", bait.address);
    let doctype = |text: &str| tampered(|message| message.before("<samlp:Response", text));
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
                tampered(|message| message.set("ds:Reference", "URI", Some(&url))),
            ),
            (
                "unexpected_structure",
                "a CipherReference",
                tampered(|message| {
                    message.encrypt().replace_element("xenc:CipherData", &remote_data)
                }),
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
                tampered(|message| message.set("ds:Signature", "xmlns:xml", Some("urn:x"))),
            ),
            (
                "xml_namespace",
                "the xmlns prefix declared",
                tampered(|message| message.set("ds:Signature", "xmlns:xmlns", Some("urn:x"))),
            ),
            ("xml_malformed", "a comment that ends early for some", extended("<!-- a -- b -->")),
            (
                "xml_doctype",
                "a default attribute",
                tampered(|message| {
                    message.before(
                        "<samlp:Response",
                        "<!DOCTYPE r [<!ATTLIST a xmlns CDATA 'urn:x'>]>",
                    )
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
                tampered(|message| message.before(r#" Version="2.0""#, r#" Version="2.0""#)),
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
                tampered(|message| message.edit(r#""1.0""#, r#""1.0" encoding="UTF-7""#)),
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
                tampered(|message| message.edit("person-4711", "person<?x -4711?>")),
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
                signed(|message| message.set("saml:Subject", "xmlns:saml", Some("urn:x"))),
            ),
            (
                "unexpected_structure",
                "two Subjects",
                signed(|message| message.repeat_element("saml:Subject")),
            ),
            (
                "unexpected_structure",
                "two NameIDs",
                signed(|message| message.repeat_element("saml:NameID")),
            ),
            (
                "unexpected_structure",
                "an element in the NameID",
                signed(|message| message.edit("person-4711", "person<b/>-4711")),
            ),
            (
                "unexpected_structure",
                "an Attribute outside its statement",
                signed(|message| message.before("<saml:Subject>", &attribute(UID, &["zmuster"]))),
            ),
            (
                "unexpected_structure",
                "an unknown child of the Response",
                tampered(|message| message.before("<samlp:Status>", "<samlp:Other/>")),
            ),
            (
                "unexpected_structure",
                "an ID that reads as a query",
                tampered(|message| message.edit("_Response", "xpointer(/)")),
            ),
        ],
    );
}
