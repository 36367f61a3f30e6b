//! Tells which of two documents from one source is the newer, and how long one may be cached.

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Span, Timestamp};

use super::entity::{extensions, time};
use super::error::{Error, Rollback};
use super::names::{MD, MDRPI};
use crate::xml::{self, Element};

/// What a metadata document says about itself.
#[derive(Debug, Clone, Copy, Default)]
pub struct FeedVersion {
    pub is_aggregate: bool,
    /// This is a hash of its `Name`.
    name: Option<[u8; 32]>,
    /// This is a hash of the entity ID, if the document is one entity and is signed.
    signed_entity: Option<[u8; 32]>,
    created: Option<Timestamp>,
    pub valid_until: Option<Timestamp>,
    /// This is the shortest duration that the document or any of its entities asks for.
    pub cache_duration: Option<SignedDuration>,
}

impl FeedVersion {
    /// Reads the attributes of a document's root.
    pub fn of(root: &Element) -> Self {
        let mut version = Self {
            is_aggregate: root.is(MD, "EntitiesDescriptor"),
            name: root.attribute("Name").map(|name| openssl::sha::sha256(name.as_bytes())),
            valid_until: root.attribute("validUntil").and_then(time),
            ..Self::default()
        };
        version.note_cache_duration(root, SignedDuration::ZERO);
        version
    }

    /// Ties a signed document to its one entity. The signer may sign other entities too.
    pub fn note_signed_entity(&mut self, descriptor: &Element) {
        let entity_id = xml::trim(descriptor.attribute("entityID").unwrap_or_default());
        self.signed_entity = Some(openssl::sha::sha256(entity_id.as_bytes()));
    }

    /// Takes the time of creation from the root's extensions.
    pub fn note_creation(&mut self, root: &Element) {
        let mut publications = extensions(root, MDRPI, "PublicationInfo");
        self.created = publications.find_map(|info| time(info.attribute("creationInstant")?));
    }

    /// Shortens the cache duration to what the element asks for, but not below `min`.
    pub fn note_cache_duration(&mut self, element: &Element, min: SignedDuration) {
        let stated = element.attribute("cacheDuration").and_then(duration);
        let allowed = stated.map(|stated| stated.max(min));
        self.cache_duration = self.cache_duration.into_iter().chain(allowed).min();
    }

    /// Returns the version of an MDQ answer, which a server may or may not wrap in a group. If that
    /// group has no `validUntil`, the entity's counts.
    pub fn as_single(self, entity_valid_until: Option<Timestamp>) -> Self {
        let valid_until = self.valid_until.or(entity_valid_until);
        Self { is_aggregate: false, name: None, signed_entity: None, valid_until, ..self }
    }

    pub fn check_unexpired(&self, now: Timestamp) -> Result<(), Error> {
        match self.valid_until {
            Some(end) if end <= now => Err(Error::Expired(end)),
            _ => Ok(()),
        }
    }

    /// Checks that this document is no older than the `current` one. Whoever can answer for a URL
    /// can serve anything that the federation ever signed, such as a feed with a withdrawn key.
    pub fn may_replace(&self, current: &Self) -> Result<(), Rollback> {
        if current.is_aggregate && !self.is_aggregate {
            return Err(Rollback::NoAggregate);
        }
        if current.name.is_some() && self.name != current.name {
            return Err(Rollback::OtherName);
        }
        if current.signed_entity.is_some() && self.signed_entity != current.signed_entity {
            return Err(Rollback::OtherEntity);
        }
        if let Some((new, old)) = self.created.zip(current.created) {
            return check_not_older("creationInstant", new, old);
        }
        if let Some((new, old)) = self.valid_until.zip(current.valid_until) {
            return check_not_older("validUntil", new, old);
        }
        if current.created.is_some() || current.valid_until.is_some() {
            return Err(Rollback::NoDate);
        }
        Ok(())
    }

    /// Checks that this document is unexpired and may replace the `current` one. A source that has
    /// nothing yet may start with an expired document.
    pub fn may_follow(&self, current: Option<&Self>, now: Timestamp) -> Result<(), Error> {
        if let Some(current) = current {
            self.check_unexpired(now)?;
            self.may_replace(current)?;
        }
        Ok(())
    }
}

fn check_not_older(
    attribute: &'static str,
    new: Timestamp,
    old: Timestamp,
) -> Result<(), Rollback> {
    if new < old {
        return Err(Rollback::Older { attribute, new, old });
    }
    Ok(())
}

/// Reads an `xs:duration`. Its months and years have no fixed length, so they count from 1970.
fn duration(text: &str) -> Option<SignedDuration> {
    let span = xml::trim(text).parse::<Span>().ok()?;
    let start = Timestamp::UNIX_EPOCH.to_zoned_datetime(TimeZone::UTC);
    let end = start.checked_add(span).ok()?;
    Some(end.timestamp().duration_since(Timestamp::UNIX_EPOCH))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::xml::XmlLimits;

    const EARLIER: &str = r#"validUntil="2027-01-01T00:00:00Z""#;
    const LATER: &str = r#"validUntil="2027-01-02T00:00:00Z""#;

    fn root(name: &str, attributes: &str) -> Element {
        let document = format!(r#"<{name} xmlns="{}" {attributes}/>"#, MD.uri);
        xml::parse(document.as_bytes(), &XmlLimits::default()).unwrap().root
    }

    fn aggregate(attributes: &str) -> FeedVersion {
        FeedVersion::of(&root("EntitiesDescriptor", attributes))
    }

    fn signed_entity(attributes: &str) -> FeedVersion {
        let descriptor = root("EntityDescriptor", &format!(r#"entityID="urn:idp" {attributes}"#));
        let mut version = FeedVersion::of(&descriptor);
        version.note_signed_entity(&descriptor);
        version
    }

    #[test]
    fn a_feed_is_replaced_only_by_one_of_its_name_that_is_known_to_be_no_older() {
        let named = aggregate(r#"Name="a""#);
        assert!(matches!(aggregate(r#"Name="b""#).may_replace(&named), Err(Rollback::OtherName)));
        assert!(named.may_replace(&named).is_ok());
        assert!(named.may_replace(&aggregate("")).is_ok());

        let current = aggregate(LATER);
        assert!(matches!(aggregate(EARLIER).may_replace(&current), Err(Rollback::Older { .. })));
        assert!(matches!(aggregate("").may_replace(&current), Err(Rollback::NoDate)));
        assert!(matches!(signed_entity(LATER).may_replace(&current), Err(Rollback::NoAggregate)));
    }

    #[test]
    fn a_cache_duration_may_have_days_and_hours() {
        let feed = aggregate(r#"cacheDuration="P1DT6H""#);
        assert_eq!(feed.cache_duration, Some(SignedDuration::from_hours(30)));
    }

    #[test]
    fn only_the_first_feed_of_a_source_may_have_expired() {
        let feed = aggregate(EARLIER);
        let end = feed.valid_until.unwrap();
        assert!(feed.may_follow(None, end).is_ok());
        assert!(matches!(feed.may_follow(Some(&feed), end), Err(Error::Expired(_))));
    }

    #[test]
    fn an_mdq_server_may_begin_or_cease_to_wrap_its_answer_in_a_group() {
        let wrapped = aggregate(&format!(r#"Name="a" {LATER}"#)).as_single(None);
        let bare = signed_entity(LATER).as_single(None);
        assert!(wrapped.may_replace(&bare).is_ok());
        assert!(bare.may_replace(&wrapped).is_ok());
    }
}
