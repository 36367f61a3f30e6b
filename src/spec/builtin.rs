//! The syntaxes that a regular expression cannot express, or not legibly.

use std::net::{Ipv4Addr, Ipv6Addr};

use jiff::civil::{Date, Time};

use super::Fault;

pub type Builtin = fn(&str) -> Result<(), Fault>;

pub const BUILTINS: &[(&str, Builtin)] = &[
    ("text", text),
    ("date", date),
    ("utc-time", utc_time),
    ("domain", domain),
    ("mailbox", mailbox),
    ("uri", uri),
];

fn require(holds: bool, message: &'static str) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(Fault::error("syntax", message)) }
}

/// LDAP's Directory String.
fn text(text: &str) -> Result<(), Fault> {
    require(!text.is_empty(), "is empty; leave the attribute out instead")
}

fn digits<T: std::str::FromStr>(text: &str, range: std::ops::Range<usize>) -> Option<T> {
    text.get(range).filter(|part| part.bytes().all(|byte| byte.is_ascii_digit()))?.parse().ok()
}

fn leading_date(text: &str) -> Option<Date> {
    Date::new(digits(text, 0..4)?, digits(text, 4..6)?, digits(text, 6..8)?).ok()
}

fn date(text: &str) -> Result<(), Fault> {
    let holds = text.len() == 8 && leading_date(text).is_some();
    require(holds, "is not a day of the calendar; write it as YYYYMMDD")
}

fn utc_time(text: &str) -> Result<(), Fault> {
    let time =
        || Time::new(digits(text, 8..10)?, digits(text, 10..12)?, digits(text, 12..14)?, 0).ok();
    let holds = text.get(14..) == Some("Z") && leading_date(text).is_some() && time().is_some();
    require(holds, "is not a time in UTC; write it as YYYYMMDDhhmmssZ, with no fraction or offset")
}

/// RFC 1035, with the leading digits that RFC 1123 allows.
pub fn is_domain(text: &str) -> bool {
    let is_label = |label: &str| {
        (1..=63).contains(&label.len())
            && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
            && !label.starts_with('-')
            && !label.ends_with('-')
    };
    text.len() <= 253 && text.split('.').all(is_label)
}

fn domain(text: &str) -> Result<(), Fault> {
    require(
        is_domain(text),
        "is not a domain name; use labels of 1 to 63 letters, digits and hyphens, joined by dots",
    )
}

/// RFC 5321's Mailbox.
fn mailbox(text: &str) -> Result<(), Fault> {
    require(
        text.is_ascii(),
        "is not ASCII; use the address's ASCII form, with the domain in Punycode",
    )?;
    let holds = text.rsplit_once('@').is_some_and(|(local, host)| {
        (is_dot_string(local) || is_quoted_string(local))
            && (is_domain(host) || is_address_literal(host))
    });
    require(
        holds,
        "is not a mail address; write one local@domain, with no name or brackets around it",
    )
}

fn is_dot_string(local: &str) -> bool {
    let is_atom_char = |c: char| c.is_ascii_alphanumeric() || "!#$%&'*+-/=?^_`{|}~".contains(c);
    local.split('.').all(|atom| !atom.is_empty() && atom.chars().all(is_atom_char))
}

fn is_quoted_string(local: &str) -> bool {
    let Some(inside) = local.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) else {
        return false;
    };
    let unescaped = inside.replace("\\\\", "").replace("\\\"", "");
    !inside.contains(char::is_control) && !unescaped.contains('"') && !unescaped.ends_with('\\')
}

fn is_address_literal(host: &str) -> bool {
    let inside = host.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    inside.is_some_and(|address| match address.strip_prefix("IPv6:") {
        Some(address) => address.parse::<Ipv6Addr>().is_ok(),
        None => address.parse::<Ipv4Addr>().is_ok(),
    })
}

fn uri(text: &str) -> Result<(), Fault> {
    let holds =
        fluent_uri::Uri::parse(text).is_ok_and(|uri| uri.scheme().as_str().len() + 1 < text.len());
    require(
        holds,
        "is not an absolute URI; start with a scheme such as https: or urn:, and percent-encode spaces and non-ASCII letters",
    )
}
