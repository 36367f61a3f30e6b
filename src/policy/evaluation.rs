//! Applies a whole policy to a login, live or past: whom it admits, its rules, the findings on each
//! value, and its requirements.

use super::clauses::{Clauses, Deriving};
use super::consequence::{self, Consequence};
use super::derived::Derived;
use super::facts::{Assertion, Facts, Issuer, SentValue, Subject};
use super::login::Login;
use super::past::PastLogin;
use super::releases::Releases;
use super::restriction::{self, ENTRY_EXPIRED, KEPT_PRIVATE, Private};
use super::rules::{Policy, Requirement};
use super::truth::Truth;
use super::verdict::{Action, AttributeVerdict, Cause, Renaming, ValueVerdict};
use super::views::Views;
use crate::metadata::Party;
use crate::problem::{Reason, Refusal};
use crate::spec::attribute::{Form, Value};
use crate::spec::{Checked, CheckedValue, Finding, Restriction};

/// One login under one policy.
pub struct Evaluation<'a> {
    policy: &'a Policy,
    source: Source<'a>,
    issuer_id: &'a str,
    assertion: Assertion<'a>,
    service: &'a Party,
    pub clauses: Clauses<'a>,
    /// Whether the login is external in any view.
    pub is_external: bool,
}

/// Where the login comes from.
enum Source<'a> {
    Live {
        login: &'a Login<'a>,
        private: Private,
    },
    /// The `issuer` is `None` if it has left the metadata.
    Record {
        issuer: Option<&'a Party>,
    },
}

/// The result of an evaluation.
#[derive(Default)]
pub struct Outcome {
    /// The verdict on each attribute, and last on any derived one. A value whose fate is unknown is shown as dropped.
    pub attributes: Vec<AttributeVerdict>,
    /// For each value in turn, whether it passes if the login does.
    pub passes: Vec<Truth>,
    /// The requirements that are not met, each as the names of the attributes that could meet it.
    pub lacking: Vec<Vec<String>>,
    /// Each reason to refuse the login, with whether it is certain or only possible.
    pub refusals: Vec<(Truth, Refusal)>,
}

impl<'a> Evaluation<'a> {
    pub fn of_login(policy: &'a Policy, login: &'a Login<'a>) -> Self {
        let issuer_id = &login.issuer.entity_id;
        let views = Views::of_login(login);
        let is_external = views.any(|facts| facts.external).is_certain();
        let rules = policy.rules_between(Issuer::Known(login.issuer), login.service);
        Self {
            policy,
            source: Source::Live { login, private: Private::of(login) },
            issuer_id,
            assertion: Assertion::of_login(login),
            service: login.service,
            clauses: Clauses::of(rules, views, login.now),
            is_external,
        }
    }

    /// The `attributes` are those of the past login, rebuilt from its record.
    pub fn of_record(
        policy: &'a Policy,
        past: &'a PastLogin<'a>,
        attributes: &'a [Checked<'a>],
    ) -> Self {
        let issuer = past.issuer.map_or(Issuer::Named(past.issuer_id), Issuer::Known);
        let assertion = Assertion {
            authn_contexts: past.authn_contexts,
            attributes,
            records: &past.attributes,
        };
        let views = Views::of_facts(Facts {
            // The record does not say in which views such a login was internal.
            external: if past.arguably_internal { Truth::Unknown } else { past.external.into() },
            assertion: Some(assertion),
            ..Facts::of_parties(issuer, past.service)
        });
        let rules = policy.rules_between(issuer, past.service);
        Self {
            policy,
            source: Source::Record { issuer: past.issuer },
            issuer_id: past.issuer_id,
            assertion,
            service: past.service,
            clauses: Clauses::of(rules, views, past.now),
            is_external: past.external,
        }
    }

    pub fn run(&self) -> Outcome {
        let mut outcome = Outcome::default();
        let admissions = &self.policy.admissions;
        let is_turned_away = !self.settled(admissions.admit(&self.clauses.views));
        if is_turned_away.is_possible() {
            outcome.refusals.push((is_turned_away, admissions.refusal(self.service)));
        }
        for (attribute, values) in self.assertion.values_by_attribute() {
            let mut verdict = AttributeVerdict::undecided(attribute);
            for (value, value_verdict) in values.zip(&mut verdict.values) {
                let passes = self.judge(value, value_verdict, &mut outcome.refusals);
                outcome.passes.push(passes);
            }
            verdict.passes_empty = attribute.values.is_empty() && self.allows_empty(attribute);
            outcome.attributes.push(verdict);
        }
        let derived = self.derive();
        if let Some((verdict, passes)) = derived
            .as_ref()
            .and_then(|derived| derived.judge(&self.clauses, |value| self.kept_private(value)))
        {
            outcome.attributes.push(verdict);
            outcome.passes.push(self.settled(passes));
        }

        for requirement in &self.policy.requirements {
            let is_unmet = !self.meets(requirement, &outcome.passes, derived.as_ref());
            if is_unmet.is_possible() {
                let ids = requirement.selector.named();
                let names: Vec<_> = ids.iter().map(|id| id.name().to_owned()).collect();
                outcome.refusals.push((is_unmet, lack_refusal(&names)));
                outcome.lacking.push(names);
            }
        }
        outcome
    }

    fn derive(&self) -> Option<Derived<'a>> {
        let applies = |deriving: &Deriving<'_>| self.settled(deriving.applies).is_possible();
        let rules = self.clauses.deriving.iter().copied().filter(applies);
        Derived::find(rules, self.assertion, |deriving, source| match self.source {
            Source::Live { login, .. } => {
                let secret = self.policy.pairwise_secret.as_ref()?;
                let text =
                    deriving.derivation.compute(source, login.issuer, login.service, secret)?;
                Some((text, Truth::True))
            }
            Source::Record { issuer } => {
                let exists = deriving.derivation.would_succeed(source.id, issuer);
                exists.is_possible().then(|| (String::new(), exists))
            }
        })
    }

    /// Fills in the verdict on one value, and returns whether the value passes. If the value may
    /// stop the whole login, it adds that to the `refusals`.
    fn judge(
        &self,
        value: SentValue<'_>,
        verdict: &mut ValueVerdict,
        refusals: &mut Vec<(Truth, Refusal)>,
    ) -> Truth {
        verdict.form = value.form();
        verdict.action = Some(Action::Drop);
        let releases = self.releases(value);
        let is_sent_by_name = releases.is_sent_by_name;
        let is_allowed = self.allows(value, releases, verdict);
        let mut passes = Truth::False;
        let mut refusal_if_allowed = None;
        if is_allowed.is_possible() {
            let weighed = self.policy.consequences.weigh(value, self.issuer_id);
            verdict.r#override = weighed.r#override.cloned();
            match weighed.action {
                Ok(Action::Drop) => {}
                Ok(action) => {
                    passes = is_allowed;
                    if passes.is_certain() {
                        verdict.action = Some(action);
                        verdict.cause = Some(Cause::Released);
                    }
                }
                Err(refusal) => refusal_if_allowed = Some((is_allowed, refusal)),
            }
        }
        if !passes.is_certain() {
            verdict.agreement = None;
            verdict.renamed_to = None;
        }
        if passes.is_certain() && !is_sent_by_name {
            self.flag_if_internal(value, verdict);
        }
        refusals.extend(self.judge_effect_on_login(value, passes, verdict));
        refusals.extend(refusal_if_allowed);
        passes
    }

    /// Flags a value that a `"*"` has released, if it is for internal use and is leaving.
    fn flag_if_internal(&self, value: SentValue<'_>, verdict: &mut ValueVerdict) {
        let Some(definition) = value.attribute.definition else { return };
        if definition.is_internal && self.is_external {
            verdict.action = Some(Action::Flag);
            verdict.findings.push(restriction::internal_only(&definition.reference));
        }
    }

    fn releases(&self, value: SentValue<'_>) -> Releases<'a> {
        let restriction = value.attribute.definition.and_then(|definition| definition.restriction);
        let needs_agreement = self.is_external && restriction == Some(Restriction::HomeOnly);
        Releases::of(value, &self.clauses, needs_agreement)
    }

    /// Returns whether the rules and the restrictions let the value through, and notes why.
    fn allows(
        &self,
        value: SentValue<'_>,
        releases: Releases<'_>,
        verdict: &mut ValueVerdict,
    ) -> Truth {
        let subject = Subject::Value(value);
        let mut denials = self.clauses.denials(subject).peekable();
        let first_denial = denials.peek().copied();
        let is_denied = Truth::any(denials.map(|clause| clause.applies));

        verdict.rule = first_denial.or(releases.best).map(|clause| clause.rule.id.clone());
        verdict.cause = Some(if first_denial.is_some() {
            Cause::Denied
        } else if releases.best.is_some() {
            Cause::Finding
        } else {
            Cause::NoRule
        });
        let kept_name = releases.keeps_name.then_some(value.attribute.attribute.name.as_str());
        verdict.renamed_to = Renaming::new(releases.new_names, kept_name);
        verdict.agreement = releases.agreement;
        verdict.findings.extend(releases.is_replaced.then(restriction::replaced));

        let is_unrestricted =
            self.is_unrestricted(value, releases.is_agreed, &mut verdict.findings);
        self.settled(releases.is_sent.and(!is_denied).and(is_unrestricted))
    }

    /// Returns whether the specification and the person let the value go to this service. It adds
    /// a finding for each that may not.
    fn is_unrestricted(
        &self,
        value: SentValue<'_>,
        is_agreed: Truth,
        findings: &mut Vec<Finding>,
    ) -> Truth {
        let mut is_unrestricted = Truth::True;
        if let Some(definition) = value.attribute.definition
            && let Some(restriction) = definition.restriction
        {
            is_unrestricted = match restriction {
                Restriction::HomeOnly => is_agreed.or(!self.is_external),
                Restriction::Never => Truth::False,
            };
            if !is_unrestricted.is_certain() {
                findings.push(restriction::by_specification(restriction, &definition.reference));
            }
        }
        let kept_private = self.kept_private(value);
        let is_private = kept_private.is_some();
        findings.extend(kept_private);
        is_unrestricted.and(!is_private)
    }

    fn kept_private(&self, value: SentValue<'_>) -> Option<Finding> {
        match &self.source {
            Source::Live { private, .. } => private.finding(value.attribute),
            Source::Record { .. } => value.record?.finding(KEPT_PRIVATE),
        }
    }

    /// Returns whether an attribute that came with no values may pass.
    fn allows_empty(&self, attribute: &Checked<'_>) -> bool {
        let checked = CheckedValue { value: &Value::Null, findings: Vec::new() };
        let value = SentValue { attribute, checked: &checked, record: None };
        let mut verdict = ValueVerdict { action: Some(Action::Release), ..ValueVerdict::default() };
        let is_allowed = self.allows(value, self.releases(value), &mut verdict);
        is_allowed.is_certain() && verdict.passes_under_own_name()
    }

    /// Adds the findings that matter whether or not the value is released: an expiry date that has
    /// passed, and a dropped value that the NameID repeats. Dropping cannot mend these, so all that
    /// is left is to flag the value or to refuse the login.
    fn judge_effect_on_login(
        &self,
        value: SentValue<'_>,
        passes: Truth,
        verdict: &mut ValueVerdict,
    ) -> Option<(Truth, Refusal)> {
        if let Some(finding) = self.expiry_finding(value, passes)
            && let Some(refusal) =
                self.add_finding(value, finding, Consequence::Refuse, Reason::EntryExpired, verdict)
        {
            return Some((Truth::True, refusal));
        }
        if passes.is_certain() || !self.equals_name_id(value) {
            return None;
        }
        let finding = restriction::in_name_id();
        let refusal =
            self.add_finding(value, finding, Consequence::Flag, Reason::ValueRefused, verdict)?;
        Some((!passes, refusal))
    }

    /// Adds a finding whose consequence is `default` unless an override names its code. If that
    /// consequence is to refuse the login, it returns a refusal for this `reason`.
    fn add_finding(
        &self,
        value: SentValue<'_>,
        finding: Finding,
        default: Consequence,
        reason: Reason,
        verdict: &mut ValueVerdict,
    ) -> Option<Refusal> {
        let id = &value.attribute.id;
        let choice = self.policy.consequences.with_default(&finding, id, self.issuer_id, default);
        if let Some(name) = choice.r#override {
            verdict.r#override = Some(name.clone());
        }
        if verdict.passes() {
            verdict.action = Some(Action::Flag);
        }
        let is_refused = choice.consequence == Consequence::Refuse;
        let refusal = is_refused.then(|| consequence::refusal(reason, id, &finding));
        verdict.findings.push(finding);
        refusal
    }

    fn expiry_finding(&self, value: SentValue<'_>, passes: Truth) -> Option<Finding> {
        match self.source {
            Source::Live { login, .. } => restriction::expiry(
                value.attribute,
                value.checked.value,
                passes.is_certain(),
                login.now,
            ),
            Source::Record { .. } => value.record?.finding(ENTRY_EXPIRED),
        }
    }

    fn equals_name_id(&self, value: SentValue<'_>) -> bool {
        match self.source {
            Source::Live { login, .. } => {
                restriction::equals_name_id(value.checked.value.text(), login.name_id)
            }
            Source::Record { .. } => value.record.is_some_and(|record| record.equals_name_id),
        }
    }

    /// Returns whether the requirement does not apply, or a value that passes meets it.
    fn meets(
        &self,
        requirement: &Requirement,
        passes: &[Truth],
        derived: Option<&Derived<'_>>,
    ) -> Truth {
        let Requirement { when, selector } = requirement;
        let views = &self.clauses.views;
        let applies = views.any(|facts| when.holds(facts));
        if !applies.is_possible() {
            return Truth::True;
        }
        let meets = |value: SentValue<'_>, passes: Truth| {
            let is_candidate = passes.is_possible()
                && selector.applies_to(value.attribute)
                && matches!(value.form(), Form::Text | Form::NameId);
            if !is_candidate {
                return Truth::False;
            }
            passes.and(views.all(|facts| selector.values.select(Subject::Value(value), facts)))
        };
        let values = self.assertion.values_by_attribute().flat_map(|(_, values)| values);
        let by_sent = Truth::any(values.zip(passes).map(|(value, &passes)| meets(value, passes)));
        let by_derived = derived
            .zip(passes.last())
            .and_then(|(derived, &passes)| derived.with_value(|value| meets(value, passes)));
        self.settled(by_sent.or(by_derived.unwrap_or(Truth::False)).or(!applies))
    }

    /// A live login needs an answer now, so there an unknown permission is no permission. This
    /// matters only if the IdP has left out the person's groups.
    fn settled(&self, permission: Truth) -> Truth {
        match self.source {
            Source::Live { .. } => permission.is_certain().into(),
            Source::Record { .. } => permission,
        }
    }
}

fn lack_refusal(names: &[String]) -> Refusal {
    let names = names.join(" or ");
    Reason::RequiredAttribute.because(format!(
        "the policy requires {names}, and no fitting value would reach the service"
    ))
}
