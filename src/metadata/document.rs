//! Reads a metadata document of any size, entity by entity, and checks its signature on the way.

use std::io::Read;

use jiff::SignedDuration;

use super::entity::{Entity, Group};
use super::error::Error;
use super::feed_version::FeedVersion;
use super::names::MD;
use crate::saml::Limits;
use crate::xml::{self, Element, Part, XmlLimits};
use crate::xmlsec::StreamVerifier;

/// One entity's or group's `cacheDuration` must not have a whole feed fetched without pause.
const MIN_CACHE_DURATION_OF_A_PART: SignedDuration = SignedDuration::from_mins(15);

/// Each IdP gets a copy of what its groups say, before the digest is known to be right.
const MAX_INHERITED_BYTES: usize = 32 * 1024;

/// What is known about a document once all of it has been read.
pub struct Summary {
    pub version: FeedVersion,
    /// The common name of the signer, if a CA vouched for it.
    pub signer: Option<String>,
}

/// Passes each entity to `visit`. What that gathers counts only if this function succeeds, since
/// the signature's digest is checked last.
///
/// Entities are looked for only where they belong. The Signature, for one, does not cover itself.
pub fn read_entities(
    input: impl Read,
    limits: &Limits,
    verifier: Option<StreamVerifier<'_>>,
    visit: impl FnMut(&Entity<'_>) -> Result<(), Error>,
) -> Result<Summary, Error> {
    let max_bytes = limits.metadata_bytes as u64;
    let mut input = input.take(max_bytes.saturating_add(1));
    let mut walk = Walk { version: FeedVersion::default(), groups: Vec::new(), verifier, visit };
    let result = xml::stream(&mut input, &XmlLimits::for_files(), is_group, |part| walk.take(part));
    if input.limit() == 0 {
        return Err(Error::TooLarge(max_bytes));
    }
    result?;
    let signer = match walk.verifier {
        Some(verifier) => verifier.finish().map_err(Error::Untrusted)?,
        None => None,
    };
    Ok(Summary { version: walk.version, signer })
}

/// The state of one pass over a document.
struct Walk<'a, V> {
    version: FeedVersion,
    /// The groups that are open, outermost first.
    groups: Vec<Group>,
    verifier: Option<StreamVerifier<'a>>,
    visit: V,
}

impl<V: FnMut(&Entity<'_>) -> Result<(), Error>> Walk<'_, V> {
    fn take(&mut self, part: Part<'_>) -> Result<(), Error> {
        // A root that is a group comes in parts. So a whole document must be one entity.
        if let Part::Whole(document) = part
            && !is_entity(&document.root)
            && !is_group(&document.root)
        {
            return Err(Error::NotMetadata { root: document.root.local_name().to_owned() });
        }
        if let Some(verifier) = &mut self.verifier {
            verifier.take(part).map_err(Error::Untrusted)?;
        }
        match part {
            Part::Whole(document) => {
                self.version = FeedVersion::of(&document.root);
                self.version.note_creation(&document.root);
                if is_entity(&document.root) {
                    if self.verifier.is_some() {
                        self.version.note_signed_entity(&document.root);
                    }
                    self.take_entity(&document.root)?;
                }
            }
            Part::Root { root, .. } => {
                self.version = FeedVersion::of(root);
                self.groups.push(Group::of(root));
            }
            Part::Start(_, group) => {
                self.version.note_cache_duration(group, MIN_CACHE_DURATION_OF_A_PART);
                self.groups.push(Group::of(group));
            }
            Part::Element(_, element) if is_entity(element) => self.take_entity(element)?,
            Part::Element(_, element) if element.is(MD, "Extensions") => {
                self.take_extensions(element);
            }
            Part::End(_) => {
                self.groups.pop();
            }
            Part::Element(..) | Part::Aside(_) | Part::After(_) => {}
        }
        let inherited_bytes: usize = self.groups.iter().map(|group| group.bytes).sum();
        if inherited_bytes > MAX_INHERITED_BYTES {
            return Err(Error::GroupTooLarge(MAX_INHERITED_BYTES));
        }
        Ok(())
    }

    fn take_entity(&mut self, descriptor: &Element) -> Result<(), Error> {
        self.version.note_cache_duration(descriptor, MIN_CACHE_DURATION_OF_A_PART);
        (self.visit)(&Entity::new(descriptor, &self.groups))
    }

    fn take_extensions(&mut self, extensions: &Element) {
        if let Some(group) = self.groups.last_mut() {
            group.add_extensions(extensions);
        }
        if let [root] = self.groups.as_slice() {
            self.version.note_creation(&root.element);
        }
    }
}

fn is_group(element: &Element) -> bool {
    element.is(MD, "EntitiesDescriptor")
}

fn is_entity(element: &Element) -> bool {
    element.is(MD, "EntityDescriptor")
}
