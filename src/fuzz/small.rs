//! The parsers that are too small for a target each. The first byte chooses one.

use std::path::Path;

use super::parties;
use crate::audit::Packed;
use crate::cli::Capture;
use crate::http::Http2Estimate;
use crate::metadata::EntityHash;
use crate::pages::Language;
use crate::proxy::RequestPath;
use crate::saml::Limits;
use crate::xml;
use crate::xmlsec::TokenUri;

const CHECKS: [fn(&[u8]) -> bool; 7] =
    [capture, path, accept_language, http2_frames, token_uri, entity_hash, packed_record];

pub fn seeds() -> Vec<Vec<u8>> {
    let message = xml::encode_base64(parties::logout_request());
    let form = String::from_iter(form_urlencoded::byte_serialize(message.as_bytes()));
    let trace = serde_json::json!({ "log": { "entries": [{ "request": {
        "method": "POST",
        "url": "https://sp.example.com/slo?SAMLRequest=s0nUtwMA",
        "postData": { "text": format!("SAMLRequest={form}") },
    }}]}});
    let seeds: [(u8, Vec<u8>); 9] = [
        (0, trace.to_string().into()),
        (0, format!("SAMLRequest={form}&RelayState=a").into()),
        (0, message.into()),
        (1, b"/a/..;x/%2e/Shibboleth.sso\\SAML2//POST;id=1".into()),
        (2, b"gsw-CH, fi;q=0.9, *;q=0.1".into()),
        (
            3,
            b"\0\0\x02\x01\0\0\0\0\x01ab\0\0\x01\x09\x04\0\0\0\x01c\0\0\x01\0\x01\0\0\0\x01d"
                .into(),
        ),
        (4, b"pkcs11:token=a;id=%01?module-path=/a.so&pin-value=1234".into()),
        (5, EntityHash::of("https://idp.example.org/idp").to_string().into()),
        (6, [&[2, 2][..], &[7; 32]].concat()),
    ];
    seeds.map(|(choice, input)| [vec![choice], input].concat()).into()
}

pub fn check(bytes: &[u8]) -> bool {
    let Some((&choice, input)) = bytes.split_first() else { return false };
    CHECKS[usize::from(choice) % CHECKS.len()](input)
}

/// This is a file for `inspect`, such as a browser's trace. If it is accepted, it has a message.
fn capture(bytes: &[u8]) -> bool {
    let Ok(captures) = Capture::all_in(bytes) else { return false };
    assert!(!captures.is_empty());
    captures.iter().filter(|capture| capture.parse(&Limits::default()).is_ok()).count() > 0
}

/// The check for ambiguous paths covers the laxest reading of a path.
fn path(bytes: &[u8]) -> bool {
    let Ok(raw) = str::from_utf8(bytes) else { return false };
    let path = RequestPath::new(raw);
    assert!(path.can_be_shortened_to(&path.normal));
    assert!(!path.normal.split('/').skip(1).any(|segment| matches!(segment, "" | "." | "..")));
    true
}

/// A wish of weight zero changes nothing.
fn accept_language(bytes: &[u8]) -> bool {
    let Ok(header) = str::from_utf8(bytes) else { return false };
    assert_eq!(Language::accepted(&format!("sv;q=0,{header}")), Language::accepted(header));
    true
}

/// No count overflows, whatever the frames are and wherever the reads end.
fn http2_frames(bytes: &[u8]) -> bool {
    let mut estimate = Http2Estimate::default();
    for read in bytes.chunks(1 + bytes.len() % 16) {
        estimate.note_read(read);
        match read[0] % 8 {
            0 => estimate.note_request(),
            1 => estimate.note_frame_taken(),
            2 => estimate.note_no_body_left(),
            _ => {}
        }
        assert!(estimate.cost(true) >= estimate.cost(false));
    }
    true
}

/// No error repeats the PIN.
fn token_uri(bytes: &[u8]) -> bool {
    const PIN: &str = "31415926";
    // `pin-source` would read whichever file the fuzzer names.
    let Some(uri) = str::from_utf8(bytes).ok().filter(|uri| !uri.contains("pin-source")) else {
        return false;
    };
    if let Err(error) = TokenUri::parse(&format!("{uri}{PIN}"), Path::new("")) {
        assert!(!error.to_string().contains(PIN));
    }
    TokenUri::is_one(uri)
}

fn entity_hash(bytes: &[u8]) -> bool {
    let Ok(text) = str::from_utf8(bytes) else { return false };
    let Some(hash) = EntityHash::parse(text) else { return false };
    assert!(hash.to_string().eq_ignore_ascii_case(text));
    true
}

/// What is read from the audit store can be written and read again.
fn packed_record(bytes: &[u8]) -> bool {
    let Some(packed) = Packed::read(bytes) else { return false };
    let again = Packed::read(&postcard::to_stdvec(&packed).unwrap()).unwrap();
    assert_eq!(again.parts(), packed.parts());
    true
}
