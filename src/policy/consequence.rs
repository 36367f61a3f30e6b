//! What a finding leads to, according to `on_error`, `on_warning`, `overrides` and `critical`.

use std::collections::HashSet;
use std::sync::Arc;

use smol_str::SmolStr;

use super::expression::Attributes;
use super::facts::SentValue;
use super::restriction;
use super::texts::Texts;
use super::verdict::Action;
use crate::problem::{Reason, Refusal, Severity};
use crate::spec::attribute::Form;
use crate::spec::{AttributeId, Finding, WHITE_SPACE};
use crate::text::Quoted;

/// What a finding can lead to, with the mildest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Consequence {
    Flag,
    Drop,
    Refuse,
}

/// All that a policy says about findings.
pub struct Consequences {
    pub on_error: Consequence,
    pub on_warning: Consequence,
    pub overrides: Vec<Arc<Override>>,
    /// These attributes say who logs in, so that dropping a value could make it someone else.
    pub critical: HashSet<AttributeId>,
}

/// An entry of `overrides`. It applies to a finding if all the parts that it has fit.
pub struct Override {
    pub id: SmolStr,
    pub issuer: Option<Texts>,
    pub(super) attributes: Option<Attributes>,
    pub codes: Option<Vec<String>>,
    pub action: Consequence,
    /// The entry as the policy writes it.
    pub text: String,
}

/// The consequence of one finding, with the ID of the override that chose it.
#[derive(Clone, Copy)]
pub struct Choice<'a> {
    pub consequence: Consequence,
    pub r#override: Option<&'a SmolStr>,
}

/// What all its findings mean for a value that the rules release.
pub struct Weighed<'a> {
    /// This is an error if the value stops the whole login.
    pub action: Result<Action, Refusal>,
    /// The ID of the override that chose the consequence of the gravest finding.
    pub r#override: Option<&'a SmolStr>,
}

impl Consequences {
    /// Returns whether two policies say the same, in the same words.
    pub fn is_like(&self, other: &Self) -> bool {
        let [own_overrides, other_overrides] = [self, other].map(|settings| {
            HashSet::<&String>::from_iter(settings.overrides.iter().map(|entry| &entry.text))
        });
        self.on_error == other.on_error
            && self.on_warning == other.on_warning
            && self.critical == other.critical
            && own_overrides == other_overrides
    }

    /// Decides by its gravest finding what becomes of a value that the rules release.
    pub fn weigh(&self, value: SentValue<'_>, issuer: &str) -> Weighed<'_> {
        let id = &value.attribute.id;
        let on_value = value.checked.findings.iter();
        let on_value = on_value.map(|finding| (self.of(finding, id, issuer), finding));
        // These findings are about something absent, which dropping a value would not mend.
        let on_attribute = value.attribute.findings.iter();
        let on_attribute = on_attribute
            .map(|finding| (self.with_default(finding, id, issuer, Consequence::Flag), finding));
        let gravest = on_value.chain(on_attribute).max_by_key(|&(choice, finding)| {
            (choice.consequence, finding.severity, choice.r#override)
        });
        match gravest {
            None => Weighed { action: Ok(Action::Release), r#override: None },
            Some((choice, finding)) => Weighed {
                action: self.action(value, finding, choice.consequence),
                r#override: choice.r#override,
            },
        }
    }

    /// Returns the consequence of a finding that has a `default` of its own. Only an override that
    /// names the finding's code changes it.
    pub fn with_default(
        &self,
        finding: &Finding,
        attribute: &AttributeId,
        issuer: &str,
        default: Consequence,
    ) -> Choice<'_> {
        let fitting = self.overrides_for(finding, attribute, issuer);
        choose(fitting.filter(|entry| entry.codes.is_some()), default)
    }

    /// Returns the consequence of one of the profile's findings on a value.
    fn of(&self, finding: &Finding, attribute: &AttributeId, issuer: &str) -> Choice<'_> {
        // Padding comes from how an IdP writes XML, and says nothing against the value.
        if finding.code == WHITE_SPACE || finding.is_advisory() {
            return self.with_default(finding, attribute, issuer, Consequence::Flag);
        }
        let default = match finding.severity {
            // Dropping a usable value protects nobody. `on_error: refuse` still means every error.
            Severity::Error if finding.usable && self.on_error == Consequence::Drop => {
                Consequence::Flag
            }
            Severity::Error => self.on_error,
            Severity::Warning => self.on_warning,
        };
        choose(self.overrides_for(finding, attribute, issuer), default)
    }

    fn overrides_for<'a>(
        &'a self,
        finding: &Finding,
        attribute: &AttributeId,
        issuer: &str,
    ) -> impl Iterator<Item = &'a Override> {
        let entries = self.overrides.iter().map(Arc::as_ref);
        entries.filter(move |entry| entry.fits(finding, attribute, issuer))
    }

    /// Turns the consequence of a value's gravest finding into what is done with that value.
    fn action(
        &self,
        value: SentValue<'_>,
        finding: &Finding,
        consequence: Consequence,
    ) -> Result<Action, Refusal> {
        let id = &value.attribute.id;
        let is_critical = value.attribute.ids().any(|id| self.critical.contains(id));
        let is_empty = matches!(value.form(), Form::Blank | Form::Nil);
        // However lenient the policy is, XML that could not be checked never passes. Nor does an
        // empty identifier, which would be the same for everyone who lacks one.
        let never_passes = value.form() == Form::Xml || (is_critical && is_empty);
        match consequence {
            Consequence::Refuse => Err(refusal(Reason::ValueRefused, id, finding)),
            Consequence::Flag if !never_passes => Ok(Action::Flag),
            // An empty value names nobody, so dropping it cannot change who logs in.
            _ if is_critical && finding.is_error() && !is_empty => {
                Err(refusal(Reason::CriticalAttribute, id, finding))
            }
            // The status may be the one that locks the account, and a warning leaves it readable.
            _ if is_critical && !never_passes && restriction::is_status(id) => Ok(Action::Flag),
            _ => Ok(Action::Drop),
        }
    }
}

/// Chooses the override with the most parts and, among those, the strictest. Their order in the
/// file therefore does not matter.
fn choose<'a>(fitting: impl Iterator<Item = &'a Override>, default: Consequence) -> Choice<'a> {
    match fitting.max_by_key(|entry| (entry.part_count(), entry.action, &entry.id)) {
        Some(entry) => Choice { consequence: entry.action, r#override: Some(&entry.id) },
        None => Choice { consequence: default, r#override: None },
    }
}

/// Words the refusal of a login because of one finding.
pub fn refusal(reason: Reason, attribute: &AttributeId, finding: &Finding) -> Refusal {
    let why = match reason {
        Reason::CriticalAttribute => "dropping it could change who logs in",
        Reason::EntryExpired => "the person's whole entry is invalid from then on",
        _ => "the policy refuses such logins",
    };
    let name = Quoted(attribute.name());
    reason.because(format!("a value of {name} has the finding `{}`, and {why}", finding.code))
}

impl Override {
    fn fits(&self, finding: &Finding, attribute: &AttributeId, issuer: &str) -> bool {
        self.issuer.as_ref().is_none_or(|issuers| issuers.contains(issuer))
            && self.attributes.as_ref().is_none_or(|attributes| attributes.include(attribute))
            && self.codes.as_ref().is_none_or(|codes| codes.iter().any(|code| finding.code == code))
    }

    fn part_count(&self) -> usize {
        let parts = [self.issuer.is_some(), self.attributes.is_some(), self.codes.is_some()];
        parts.into_iter().filter(|&is_present| is_present).count()
    }
}
