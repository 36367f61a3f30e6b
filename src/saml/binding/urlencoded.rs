//! The fields of a URL-encoded form or query.
//!
//! These functions work on bytes rather than text, because a RelayState need not be UTF-8 and must
//! still reach the service unchanged.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode, percent_encode};

use crate::xml::encode_base64;

/// Everything but the unreserved characters of RFC 3986 is escaped.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// Splits a form into its fields, and leaves out the empty ones. They stay encoded.
///
/// A message is one field of many kilobytes, which `memchr` crosses much faster than `split` does.
pub fn split_form(form: &[u8]) -> impl Iterator<Item = &[u8]> {
    let ends = memchr::memchr_iter(b'&', form).chain([form.len()]);
    let mut start = 0;
    ends.filter_map(move |end| {
        let field = form.get(start..end);
        start = end + 1;
        field.filter(|field| !field.is_empty())
    })
}

/// Splits `name=value` at its first equals sign. Both parts stay encoded.
pub fn split_field(field: &[u8]) -> (&[u8], &[u8]) {
    let mut parts = field.splitn(2, |&byte| byte == b'=');
    let name = parts.next().unwrap_or_default();
    let value = parts.next().unwrap_or_default();
    (name, value)
}

/// Decodes a name or a value. In a form, a plus sign stands for a space.
///
/// Few bytes of a message are escaped, so the stretches between them are copied whole.
pub fn decode(mut encoded: &[u8]) -> Vec<u8> {
    let mut decoded = Vec::with_capacity(encoded.len());
    while let Some(position) = memchr::memchr2(b'%', b'+', encoded) {
        let (plain, rest) = encoded.split_at(position);
        decoded.extend_from_slice(plain);
        let (byte, length) = match rest {
            [b'+', ..] => (b' ', 1),
            _ => unescape(rest).map_or((b'%', 1), |byte| (byte, 3)),
        };
        decoded.push(byte);
        encoded = rest.get(length..).unwrap_or_default();
    }
    decoded.extend_from_slice(encoded);
    decoded
}

/// Returns the byte that the text's first three stand for, if they are an escape like `%2B`.
fn unescape(text: &[u8]) -> Option<u8> {
    let mut bytes = percent_decode(text.get(..3)?);
    bytes.next().filter(|_| bytes.next().is_none())
}

/// Appends `name=value` to a form or query.
pub fn append_field(form: &mut String, name: &str, value: &[u8]) {
    if !form.is_empty() {
        form.push('&');
    }
    form.push_str(name);
    form.push('=');
    form.extend(percent_encode(value, ESCAPED));
}

/// Appends `name=value` for a value that is sent as base64. Only three of its characters need an
/// escape, and `memchr` finds those much faster than looking at each one does.
pub fn append_base64_field(form: &mut String, name: &str, value: &[u8]) {
    let text = encode_base64(value);
    // Escaping makes base64 a few percent longer.
    form.reserve(text.len() + text.len() / 4);
    append_field(form, name, b"");
    let mut rest = text.as_str();
    while let Some(position) = memchr::memchr3(b'+', b'/', b'=', rest.as_bytes()) {
        let (plain, after) = rest.split_at(position);
        let (special, after) = after.split_at(1);
        form.push_str(plain);
        form.extend(percent_encode(special.as_bytes(), ESCAPED));
        rest = after;
    }
    form.push_str(rest);
}

#[cfg(test)]
proptest::proptest! {
    #[test]
    fn base64_is_escaped_like_any_other_value(value: Vec<u8>) {
        let mut quick = String::from("a=b");
        append_base64_field(&mut quick, "name", &value);
        let mut general = String::from("a=b");
        append_field(&mut general, "name", encode_base64(&value).as_bytes());
        proptest::prop_assert_eq!(quick, general);
    }

    #[test]
    fn forms_are_decoded_as_form_urlencoded_does(text in "[%+2aAfFg ]{0,12}") {
        let theirs = form_urlencoded::parse(text.as_bytes()).next().unwrap_or_default().0;
        let ours = decode(text.as_bytes());
        proptest::prop_assert_eq!(String::from_utf8_lossy(&ours), theirs);
    }

    #[test]
    fn a_form_is_split_at_every_ampersand(text in "[&a=]{0,8}") {
        let fields = text.split('&').filter(|field| !field.is_empty());
        let expected: Vec<_> = fields.map(str::as_bytes).collect();
        proptest::prop_assert_eq!(Vec::from_iter(split_form(text.as_bytes())), expected);
    }
}
