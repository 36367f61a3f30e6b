//! Applies a policy to one login.

use super::condition::{Facts, Home, View};
use super::selector::Selector;
use super::verdict::{Action, AttributeVerdict, Cause, ValueVerdict};
use super::{Consequence, Policy, Rule};
use crate::attribute::Value;
use crate::metadata::Idp;
use crate::problem::Severity;
use crate::refusal::{Reason, Refusal};
use crate::spec::{AttributeId, Checked, Finding, Restriction};
use crate::text::Quoted;

pub struct Verdicts {
    pub external: bool,
    /// In the order of the input.
    pub attributes: Vec<AttributeVerdict>,
    /// Set if the login as a whole must not go on.
    pub refusal: Option<Refusal>,
}

/// The selectors whose rule's condition is met.
struct InForce<'a> {
    release: Vec<(&'a Rule, &'a Selector)>,
    deny: Vec<(&'a Rule, &'a Selector)>,
    external: bool,
}

impl Policy {
    pub fn decide(&self, idp: &Idp, home: &Home, attributes: &[Checked<'_>]) -> Verdicts {
        let in_force = self.in_force(idp, home, attributes);
        let mut refusal = None;
        let verdicts = attributes.iter().map(|checked| {
            let in_force = in_force.about(&checked.id);
            let mut verdict = AttributeVerdict::undecided(checked);
            for (value, input) in verdict.values.iter_mut().zip(&checked.values) {
                let stop = self.settle(value, input.value, checked, &in_force).err();
                refusal = refusal.take().or(stop);
            }
            verdict.passes_empty = in_force.denying(None).is_none()
                && in_force.releasing(None).is_some()
                && in_force.restriction(checked, None).is_none();
            verdict
        });
        Verdicts { external: in_force.external, attributes: verdicts.collect(), refusal }
    }

    /// A bad value must never widen release, by being there or by being ignored. So each condition
    /// is evaluated in every view: it must hold in all to release, and in any to deny.
    fn in_force<'a>(&'a self, idp: &Idp, home: &Home, attributes: &[Checked<'_>]) -> InForce<'a> {
        let views = [View::AsSent, View::WithoutErrors, View::Loosely].map(|view| {
            let facts = Facts { idp, attributes, view, external: true };
            Facts { external: !home.includes(facts), ..facts }
        });
        let mut in_force = InForce {
            release: Vec::new(),
            deny: Vec::new(),
            external: views.iter().any(|facts| facts.external),
        };
        for rule in &self.rules {
            let holds = views.map(|facts| rule.when.holds(facts));
            if !holds.contains(&false) {
                in_force.release.extend(rule.release.iter().map(|selector| (rule, selector)));
            }
            if holds.contains(&true) {
                in_force.deny.extend(rule.deny.iter().map(|selector| (rule, selector)));
            }
        }
        in_force
    }

    /// Fills in the verdict on one value, and fails if that value stops the whole login.
    fn settle(
        &self,
        verdict: &mut ValueVerdict,
        value: &Value,
        checked: &Checked<'_>,
        in_force: &InForce<'_>,
    ) -> Result<(), Refusal> {
        let text = value.text();
        let restriction = in_force.restriction(checked, text);
        let is_restricted = restriction.is_some();
        verdict.findings.extend(restriction);
        verdict.action = Some(Action::Drop);

        let (cause, rule) = match (in_force.denying(text), in_force.releasing(text)) {
            (Some(rule), _) => (Cause::Denied, Some(rule)),
            (None, None) => (Cause::NoRule, None),
            (None, Some(rule)) => (Cause::Finding, Some(rule)),
        };
        verdict.cause = Some(cause);
        verdict.rule = rule.map(|rule| rule.id.clone());
        if cause != Cause::Finding || is_restricted {
            return Ok(());
        }

        // What could not be judged never passes, however lenient the policy.
        let mildest =
            if *value == Value::Structured { Consequence::Drop } else { Consequence::Flag };
        let weighed = verdict
            .findings
            .iter()
            .map(|finding| (self.consequence(finding).max(mildest), finding));
        let action =
            match weighed.max_by_key(|&(consequence, finding)| (consequence, finding.severity)) {
                None if checked.findings.is_empty() => Action::Release,
                None | Some((Consequence::Flag, _)) => Action::Flag,
                Some((Consequence::Drop, finding))
                    if finding.is_error() && self.critical.contains(&checked.id) =>
                {
                    return Err(refuse(Reason::CriticalAttribute, checked, finding));
                }
                Some((Consequence::Drop, _)) => return Ok(()),
                Some((Consequence::Refuse, finding)) => {
                    return Err(refuse(Reason::ValueRefused, checked, finding));
                }
            };
        verdict.action = Some(action);
        verdict.cause = Some(Cause::Released);
        Ok(())
    }

    fn consequence(&self, finding: &Finding) -> Consequence {
        match finding.severity {
            Severity::Error => self.on_error,
            Severity::Warning => self.on_warning,
        }
    }
}

impl<'a> InForce<'a> {
    fn about(&self, attribute: &AttributeId) -> Self {
        let covering = |selectors: &[(&'a Rule, &'a Selector)]| {
            selectors.iter().copied().filter(|(_, selector)| selector.covers(attribute)).collect()
        };
        Self {
            release: covering(&self.release),
            deny: covering(&self.deny),
            external: self.external,
        }
    }

    fn denying(&self, text: Option<&str>) -> Option<&'a Rule> {
        let found = self.deny.iter().find(|(_, selector)| selector.values.resembles(text));
        found.map(|&(rule, _)| rule)
    }

    /// The most telling of the rules that release the value: one with an agreement on it, else one
    /// that names the attribute, else one with `"*"`.
    fn releasing(&self, text: Option<&str>) -> Option<&'a Rule> {
        self.best_release(text).map(|(rule, _)| rule)
    }

    fn best_release(&self, text: Option<&str>) -> Option<(&'a Rule, &'a Selector)> {
        let matching =
            self.release.iter().copied().filter(|(_, selector)| selector.values.contains(text));
        matching.min_by_key(|(rule, selector)| (selector.attribute.is_none(), !rule.has_agreement))
    }

    /// The finding for a limit that the specification itself puts on release.
    fn restriction(&self, checked: &Checked<'_>, text: Option<&str>) -> Option<Finding> {
        let definition = checked.definition?;
        let is_agreed = || {
            self.best_release(text)
                .is_some_and(|(rule, selector)| rule.has_agreement && selector.attribute.is_some())
        };
        let (code, severity, message) = match definition.restriction? {
            Restriction::HomeOnly if !self.external || is_agreed() => return None,
            Restriction::HomeOnly => (
                "home_only",
                Severity::Warning,
                "must stay inside the home organization, and this service is outside it; only a rule that names the attribute and cites an agreement releases it",
            ),
            Restriction::Never => {
                ("never_released", Severity::Error, "is a credential; the IdP must not send it")
            }
        };
        Some(Finding {
            code: code.into(),
            severity,
            message: message.into(),
            reference: definition.reference.clone(),
        })
    }
}

fn refuse(reason: Reason, checked: &Checked<'_>, finding: &Finding) -> Refusal {
    let name =
        Quoted(checked.id.short_name().map_or(&checked.attribute.name, |name| name.as_str()));
    let why = match reason {
        Reason::CriticalAttribute => "dropping it could change who logs in",
        _ => "the policy refuses such logins",
    };
    reason.because(format!("a value of {name} has the finding `{}`, and {why}", finding.code))
}
