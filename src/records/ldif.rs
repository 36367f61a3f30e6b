//! LDIF (RFC 2849), as `slapcat`, `ldapsearch` and `ldifde` write it.

use std::io::{self, BufRead, Read};

use super::source::Source;
use super::{Field, LARGEST_RECORD, Record};
use crate::attribute::Value;
use crate::binary::{decode_base64, encode_base64};
use crate::spec::{Encoding, Profile};
use crate::text;

/// An attribute's name or OID, with its options.
pub fn is_description(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphanumeric())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.;=*".contains(c))
}

/// A line with its continuations joined. Folding may cut a character in two, so it is still bytes.
struct Line {
    number: u64,
    bytes: Vec<u8>,
}

struct Lines<'a> {
    source: Source<'a>,
    read: u64,
    ahead: Option<Line>,
}

impl Lines<'_> {
    fn physical(&mut self) -> io::Result<Option<Line>> {
        if let Some(line) = self.ahead.take() {
            return Ok(Some(line));
        }
        let mut bytes = Vec::new();
        let mut bounded = self.source.bytes.by_ref().take(LARGEST_RECORD as u64 + 1);
        if bounded.read_until(self.source.line_end, &mut bytes)? == 0 {
            return Ok(None);
        }
        self.read += 1;
        while bytes.pop_if(|last| matches!(last, b'\n' | b'\r' | b'\x1a')).is_some() {}
        // Each of several files that were joined may have had its own mark.
        if bytes.starts_with(b"\xef\xbb\xbf") {
            bytes.drain(..3);
        }
        Ok(Some(Line { number: self.read, bytes }))
    }

    fn logical(&mut self) -> io::Result<Option<Line>> {
        let Some(mut line) = self.physical()? else {
            return Ok(None);
        };
        while !line.bytes.trim_ascii().is_empty() && line.bytes.len() <= LARGEST_RECORD {
            match self.physical()? {
                Some(next)
                    if next.bytes.starts_with(b" ") && !next.bytes.trim_ascii().is_empty() =>
                {
                    line.bytes.extend(next.bytes.iter().skip(1))
                }
                next => {
                    self.ahead = next;
                    break;
                }
            }
        }
        Ok(Some(line))
    }
}

pub struct Entries<'a> {
    lines: Lines<'a>,
    profile: &'a Profile,
    /// The `dn:` that ended the last entry, where no blank line did.
    next_dn: Option<Line>,
    has_seen_dn: bool,
}

impl<'a> Entries<'a> {
    pub fn new(source: Source<'a>, profile: &'a Profile) -> Self {
        Self {
            lines: Lines { source, read: 0, ahead: None },
            profile,
            next_dn: None,
            has_seen_dn: false,
        }
    }

    /// The lines up to the next blank line or `dn:`, less comments.
    fn block(&mut self) -> io::Result<Vec<Line>> {
        let mut block = Vec::from_iter(self.next_dn.take());
        let mut size = 0;
        while let Some(line) = self.lines.logical()? {
            size += line.bytes.len();
            if size > LARGEST_RECORD {
                let cause = format!("line {}: the entry is larger than 64 MiB", line.number);
                return Err(io::Error::new(io::ErrorKind::InvalidData, cause));
            }
            match line.bytes.trim_ascii() {
                [b'#', ..] if block.is_empty() => size = 0,
                [] if block.is_empty() => {}
                [b'#', ..] => {}
                [] => break,
                [b'd' | b'D', b'n' | b'N', b':', ..] if !block.is_empty() => {
                    self.next_dn = Some(line);
                    break;
                }
                _ => block.push(line),
            }
        }
        Ok(block)
    }

    /// `None` for what is not an entry: the version, or the notes that `ldapsearch` adds.
    fn entry(&mut self, block: &[Line]) -> Option<Record> {
        let mut record = Record { line: block.first()?.number, ..Record::default() };
        for line in block {
            let (name, value) = match self.attribute(&line.bytes) {
                Ok(pair) => pair,
                Err(message) => {
                    record.flaw(line.number, message);
                    continue;
                }
            };
            match (name.to_ascii_lowercase().as_str(), &record.dn) {
                ("dn", _) => record.dn = Some(value),
                (
                    "version" | "search" | "ref" | "control" | "pagedresults" | "text"
                    | "matcheddn",
                    None,
                ) => {}
                ("result", None) if value.starts_with('0') => {}
                ("result", None) => record.flaw(
                    line.number,
                    "the search that made this export failed, so entries are missing",
                ),
                ("changetype", _) if value.trim().eq_ignore_ascii_case("add") => {}
                ("changetype", _) => {
                    record.flaw(
                        line.number,
                        "this is a change, not an entry; export the entries themselves",
                    );
                    break;
                }
                _ => match record.fields.iter_mut().rfind(|field| field.name == name) {
                    Some(field) => field.values.push(Value::plain(value)),
                    None => record.fields.push(Field {
                        name,
                        values: vec![Value::plain(value)],
                        json: None,
                    }),
                },
            }
        }
        if record.dn.is_none() && self.has_seen_dn && !record.fields.is_empty() {
            record.flaw(
                record.line,
                "these lines have no dn; remove the blank line above, if they belong to that entry",
            );
        }
        self.has_seen_dn |= record.dn.is_some();
        (record.dn.is_some() || !record.fields.is_empty() || !record.flaws.is_empty())
            .then_some(record)
    }

    /// A line's name, and its value as SAML would carry it.
    fn attribute(&self, line: &[u8]) -> Result<(String, String), String> {
        let line = text::decode_unmarked(line)?;
        let (name, rest) =
            (line.split_once(':').filter(|(name, _)| is_description(name.trim_end())))
                .ok_or("expected `name: value`; a continued line must start with a space")?;
        let name = name.trim_end();
        if rest.starts_with('<') {
            return Err(format!(
                "the value of {name} is in another file, which is not read; export it inline"
            ));
        }
        let Some(encoded) = rest.strip_prefix(':') else {
            // An export writes a value that really ends in a space as base64.
            return Ok((name.to_owned(), rest.trim_matches([' ', '\t']).to_owned()));
        };
        let bytes = decode_base64(encoded)
            .ok_or_else(|| format!("the value of {name} is not base64, as `::` says"))?;
        let id = self.profile.names().identify(name.split(';').next().unwrap_or(name));
        let value =
            match (self.profile.definition(&id).map(|it| it.encoding), String::from_utf8(bytes)) {
                (Some(Encoding::Base64), Ok(text)) => encode_base64(text),
                (_, Ok(text)) => text,
                (Some(Encoding::Base64) | None, Err(binary)) => encode_base64(binary.as_bytes()),
                (Some(_), Err(_)) => {
                    return Err(format!(
                        "the value of {name} is not UTF-8; correct it in the directory"
                    ));
                }
            };
        Ok((name.to_owned(), value))
    }
}

impl Iterator for Entries<'_> {
    type Item = io::Result<Record>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match self.block() {
                Err(error) => return Some(Err(error)),
                Ok(block) if block.is_empty() => return None,
                Ok(block) => {
                    if let Some(record) = self.entry(&block) {
                        return Some(Ok(record));
                    }
                }
            }
        }
    }
}
