//! Writes all of a mirror that its signature covers, in canonical form.

use std::io::{self, Write};

use jiff::Timestamp;

use super::member::Member;
use super::options::{AttributeQueries, MirrorOptions, Mirrored};
use crate::metadata::{MD, Section};
use crate::problem::Refusal;
use crate::xml::{Element, Pieces};
use crate::xmlsec::{Certificate, key_info};

/// A mirror without its signature.
pub struct Content {
    start: String,
    /// In an aggregate, the members of one group stand together.
    pub members: Vec<Member>,
    pub mirrored: Mirrored,
    is_aggregate: bool,
    our_keys: String,
    end: String,
}

impl Content {
    /// `root` is an EntitiesDescriptor, or the EntityDescriptor of the only member.
    pub fn new(
        root: Element,
        members: Vec<Member>,
        options: &MirrorOptions<'_>,
    ) -> Result<Self, Refusal> {
        let is_aggregate = root.is(MD, "EntitiesDescriptor");
        let mut pieces = Pieces::document();
        pieces.open(root)?;
        let start = pieces.take();
        pieces.close();

        let (role, purpose) = match options.mirrored {
            Mirrored::Idps { .. } => ("IDPSSODescriptor", "signing"),
            Mirrored::Sps => ("SPSSODescriptor", "encryption"),
        };
        let key = |certificate: &&Certificate| {
            Element::new(MD, "KeyDescriptor").with("use", purpose).with_child(key_info(certificate))
        };
        let mut keys = Pieces::within(Element::new(MD, role), 3);
        keys.elements(options.certificates.iter().map(key))?;
        Ok(Self {
            start,
            members,
            mirrored: options.mirrored,
            is_aggregate,
            our_keys: keys.take(),
            end: pieces.take(),
        })
    }

    /// Returns bytes that differ whenever what [`Self::write`] writes does. They have only a hash of
    /// each member's entry, and so are far fewer.
    pub fn outline(&self) -> io::Result<Vec<u8>> {
        let mut members = Vec::with_capacity(self.members.len());
        for Member { entity_id, groups, valid_until, entry } in &self.members {
            let end = valid_until.map(Timestamp::as_nanosecond);
            members.push((entity_id, groups, end, entry.digest()?));
        }
        let parts = (&self.start, &self.our_keys, self.mirrored, members);
        postcard::to_stdvec(&parts).map_err(io::Error::other)
    }

    pub fn write(&self, signature: &str, out: &mut dyn Write) -> io::Result<()> {
        write!(out, "{}{signature}", self.start)?;
        let mut tags = Pieces::within(Element::new(MD, "EntitiesDescriptor"), 1);
        let mut open_groups: &[String] = &[];
        for member in &self.members {
            if self.is_aggregate {
                change_groups(open_groups, &member.groups, &mut tags).map_err(io::Error::other)?;
                open_groups = &member.groups;
                let end = member.valid_until.map(|end| end.to_string());
                let tag = member.descriptor().with_optional("validUntil", end);
                tags.open(tag).map_err(io::Error::other)?;
                out.write_all(tags.take().as_bytes())?;
            }
            member.entry.read(|section, text| self.write_section(section, text, out))?;
            tags.close();
        }
        change_groups(open_groups, &[], &mut tags).map_err(io::Error::other)?;
        write!(out, "{}{}", tags.take(), self.end)
    }

    fn write_section(&self, section: Section, text: &[u8], out: &mut dyn Write) -> io::Result<()> {
        match (section, self.mirrored) {
            (Section::Opening, _) if !text.is_empty() => {
                out.write_all(text)?;
                out.write_all(self.our_keys.as_bytes())
            }
            (Section::OwnSigningKeys, Mirrored::Idps { is_change_over: false, .. })
            | (
                Section::AttributeAuthority,
                Mirrored::Idps { queries: AttributeQueries::Blocked, .. },
            ) => Ok(()),
            _ => out.write_all(text),
        }
    }
}

/// Closes and opens groups, so that the `wanted` ones are open in place of the `open` ones.
fn change_groups(open: &[String], wanted: &[String], tags: &mut Pieces) -> Result<(), Refusal> {
    let common = open.iter().zip(wanted).take_while(|(old, new)| old == new).count();
    for _ in common..open.len() {
        tags.close();
    }
    for name in wanted.iter().skip(common) {
        tags.open(Element::new(MD, "EntitiesDescriptor").with("Name", name))?;
    }
    Ok(())
}
