//! Goes through the texts of a policy, and reports the first slip in each.

use super::known::{Known, KnownIdps};
use super::slip::Slip;
use super::typing;
use super::values::ValueReviewer;
use crate::metadata::Party;
use crate::policy::consequence::Consequences;
use crate::policy::expression::Part;
use crate::policy::load::mentions::{Kind, Mention};
use crate::problem::{Code, Place, Problems, Severity};
use crate::spec::Catalog;
use crate::text::Printable;

/// Finds slips by comparing texts with the metadata and with the attributes' definitions.
pub struct Reviewer<'a> {
    known: Known<'a>,
    pub(super) values: ValueReviewer<'a>,
}

impl<'a> Reviewer<'a> {
    /// There are no `consequences` for a condition outside a policy.
    pub fn new(
        catalog: &'a Catalog,
        idps: Option<&'a KnownIdps>,
        services: impl IntoIterator<Item = &'a Party>,
        consequences: Option<&'a Consequences>,
    ) -> Self {
        Self {
            known: Known::new(catalog, idps, services),
            values: ValueReviewer { catalog, consequences },
        }
    }

    pub fn review(&self, mentions: &[Mention], problems: &Problems) {
        for mention in mentions {
            for (text, place) in &mention.texts {
                let slip = match &mention.pattern {
                    Some(pattern) => self.slip_in_pattern(text, pattern, mention),
                    None => self.slip_in_text(text, mention),
                };
                if let Some(slip) = slip {
                    report(slip, text, place, problems);
                }
            }
        }
    }

    pub(super) fn slip_in_text(&self, text: &str, mention: &Mention) -> Option<Slip> {
        // A text that the metadata has can match, however odd it looks.
        let is_known = self.known.contains(mention.kind, text);
        typing::slip(text, mention)
            .filter(|_| !is_known)
            .or_else(|| self.values.slip(text, mention))
            .or_else(|| self.near_miss(text, mention))
            .or_else(|| self.wrong_attribute(text, mention))
    }

    fn near_miss(&self, text: &str, mention: &Mention) -> Option<Slip> {
        let likely = match (mention.kind, self.values.scope_in(text, mention)) {
            (Kind::Value(Part::Whole), Some(scope)) => {
                let likely = self.known.nearest(Kind::Value(Part::Scope), &scope)?;
                format!("{}{likely}", text.strip_suffix(scope.as_str())?)
            }
            (kind, _) => self.known.nearest(kind, text)?.to_owned(),
        };
        let is_the_same = mention.ignores_case() && likely.eq_ignore_ascii_case(text);
        // An author who lists both spellings means both.
        let is_listed_too = mention.texts.iter().any(|(other, _)| *other == likely);
        (!is_the_same && !is_listed_too).then_some(Slip::NearMiss { likely })
    }

    /// A `sent_as` must be a name of one of the attributes that its selector is about.
    fn wrong_attribute(&self, text: &str, mention: &Mention) -> Option<Slip> {
        let attributes = mention.attributes.as_ref().filter(|_| mention.kind == Kind::SentAs)?;
        if attributes.include(&self.values.catalog.names().identify(text)) {
            return None;
        }
        Some(Slip::matches_nothing(
            "is not a name of the attribute that this is about",
            "`attrgate attributes` lists the names of each attribute",
        ))
    }
}

fn report(slip: Slip, text: &str, place: &Place, problems: &Problems) {
    let text = typing::visible(text);
    let warn =
        |code, message| problems.report(Severity::Warning, code, Some(place.clone()), message);
    match slip {
        Slip::MatchesNothing { reason, help } => {
            warn(Code::TextMatchesNothing, format!("`{text}` {reason}")).help(help);
        }
        Slip::NearMiss { likely } => {
            let likely = Printable(&likely);
            let message = format!("`{text}` is close to `{likely}`, but does not match it");
            warn(Code::NearMiss, message).help(format!("did you mean `{likely}`?"));
        }
    }
}
