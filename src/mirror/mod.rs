//! Writes the two mirrors, and signs them.
//!
//! The mirror that an SP loads is the IdPs' metadata with attrgate's certificate as their signing
//! key. The mirror that an IdP loads is the SPs' metadata with attrgate's certificate as their
//! encryption key.
//!
//! A mirror is never in memory as a whole. One pass over the entities' spooled entries gives the
//! digest, and another pass writes the document.

mod content;
mod member;
mod options;

use std::io::{self, Write};

use jiff::Timestamp;
use openssl::sha::Sha256;

pub use member::Member;
pub use options::{AttributeQueries, MirrorOptions, Mirrored};

use crate::metadata::MD;
use crate::xml::{self, Element};
use crate::xmlsec::{Signer, signature_over};
use content::Content;

const ID: &str = "_mirror";
/// This is short, so that a peer soon follows a rollover or a change-over.
const CACHE_DURATION: &str = "PT10M";
const CHANGE_OVER_NAME: &str = "urn:attrgate:change-over:not-enforcing";
const CHANGE_OVER_NOTICE: &str = "<!-- CHANGE-OVER MIRROR: NOT YET ENFORCING. It has the IdPs' own signing keys beside attrgate's, \
     so an SP that trusts it also accepts logins that went around the filter. -->\n";

/// A signed mirror that is ready to be written.
pub struct Mirror {
    content: Content,
    signature: String,
    /// This changes whenever the content does.
    pub digest: [u8; 32],
}

/// A mirror whose members have been chosen, and whose entries have not been read yet.
pub struct UnsignedMirror<'a> {
    content: Content,
    signer: &'a dyn Signer,
}

impl<'a> UnsignedMirror<'a> {
    /// Builds an aggregate. Returns `None` for no members, since the schema allows no empty one.
    pub fn aggregate(
        mut members: Vec<Member>,
        options: &MirrorOptions<'a>,
    ) -> io::Result<Option<Self>> {
        // Each member has its own end too, so one source that expires does not take the others along.
        let ends = members.iter().map(|member| member.valid_until.unwrap_or(Timestamp::MAX));
        let Some(end) = ends.max() else {
            return Ok(None);
        };
        members.sort_by(|one, other| one.groups.cmp(&other.groups));
        let root = Element::new(MD, "EntitiesDescriptor")
            .with_optional("Name", options.mirrored.is_change_over().then_some(CHANGE_OVER_NAME));
        Self::new(root, Some(end).filter(|&end| end != Timestamp::MAX), members, options).map(Some)
    }

    /// Builds the document for one entity, as the Metadata Query Protocol serves it.
    pub fn entity(member: Member, options: &MirrorOptions<'a>) -> io::Result<Self> {
        Self::new(member.descriptor(), member.valid_until, vec![member], options)
    }

    fn new(
        root: Element,
        end: Option<Timestamp>,
        members: Vec<Member>,
        options: &MirrorOptions<'a>,
    ) -> io::Result<Self> {
        let end = end.into_iter().chain(options.latest).min();
        let root = root
            .with("ID", ID)
            .with("cacheDuration", CACHE_DURATION)
            .with_optional("validUntil", end.map(|end| end.to_string()));
        let content = Content::new(root, members, options).map_err(io::Error::other)?;
        Ok(Self { content, signer: options.signer })
    }

    /// Returns a hash that changes whenever the content or the signer does. It costs a small part
    /// of what signing does.
    pub fn fingerprint(&self) -> io::Result<[u8; 32]> {
        let mut hash = Sha256::new();
        hash.update(&self.content.outline()?);
        hash.update(self.signer.certificate().base64().as_bytes());
        Ok(hash.finish())
    }

    /// Returns the time at which the first of its members expires.
    pub fn first_expiry(&self) -> Option<Timestamp> {
        self.content.members.iter().filter_map(|member| member.valid_until).min()
    }

    pub fn sign(self) -> io::Result<Mirror> {
        let mut hashing = Hashing(Sha256::new());
        self.content.write("", &mut hashing)?;
        let digest = hashing.0.finish();
        let signature = signature_over(ID, &digest, &[], self.signer).map_err(io::Error::other)?;
        let signature = xml::write(&signature).map_err(io::Error::other)?;
        Ok(Mirror { content: self.content, signature, digest })
    }
}

impl Mirror {
    pub fn entity_count(&self) -> usize {
        self.content.members.len()
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(b"<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n")?;
        if self.content.mirrored.is_change_over() {
            out.write_all(CHANGE_OVER_NOTICE.as_bytes())?;
        }
        self.content.write(&self.signature, out)?;
        out.write_all(b"\n")
    }
}

struct Hashing(Sha256);

impl Write for Hashing {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
