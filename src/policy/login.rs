//! A login as a policy sees it.

use jiff::Timestamp;

use super::condition::Condition;
use crate::metadata::Party;
use crate::spec::{Checked, Names};

#[derive(Clone, Copy)]
pub struct Login<'a> {
    pub issuer: &'a Party,
    pub service: &'a Party,
    pub home: &'a Home,
    /// The class and declaration references of its authentication.
    pub authn_contexts: &'a [&'a str],
    /// `None` if there is none, or it is encrypted.
    pub name_id: Option<&'a str>,
    pub attributes: &'a [Checked<'a>],
    pub names: &'a Names,
    pub now: Timestamp,
}

/// Which logins are a service's own.
pub enum Home {
    /// Those from an IdP that has one of these domains as a literal scope.
    Organization(Vec<String>),
    When(Condition),
}

/// The ways in which a service might read the same values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum View {
    AsSent,
    WithoutErrors,
    /// Ignoring letter case and surrounding white space, as many SPs do.
    Loosely,
}

impl View {
    pub const ALL: [Self; 3] = [Self::AsSent, Self::WithoutErrors, Self::Loosely];
}

/// A login in one view.
#[derive(Clone, Copy)]
pub struct Facts<'a> {
    pub issuer: &'a Party,
    pub service: &'a Party,
    pub authn_contexts: &'a [&'a str],
    pub attributes: &'a [Checked<'a>],
    pub view: View,
    pub external: bool,
}

/// A bad value must never widen release, by being there or by being ignored. So what releases must
/// hold in every view, and what denies need hold in only one.
pub struct Views<'a>([Facts<'a>; 3]);

impl<'a> Facts<'a> {
    /// What is known before anyone logs in.
    pub fn of_parties(issuer: &'a Party, service: &'a Party) -> Self {
        Self {
            issuer,
            service,
            authn_contexts: &[],
            attributes: &[],
            view: View::AsSent,
            external: true,
        }
    }
}

impl<'a> Views<'a> {
    pub fn of(login: &Login<'a>) -> Self {
        let &Login { issuer, service, authn_contexts, attributes, .. } = login;
        Self(View::ALL.map(|view| {
            let facts = Facts { issuer, service, authn_contexts, attributes, view, external: true };
            let is_internal = match login.home {
                Home::Organization(domains) => {
                    domains.iter().any(|domain| issuer.scopes.has_literal(domain))
                }
                Home::When(condition) => condition.holds(facts),
            };
            Facts { external: !is_internal, ..facts }
        }))
    }

    pub fn all(&self, holds: impl Fn(Facts<'a>) -> bool) -> bool {
        self.0.into_iter().all(holds)
    }

    pub fn any(&self, holds: impl Fn(Facts<'a>) -> bool) -> bool {
        self.0.into_iter().any(holds)
    }

    /// The first failure in any view, and that view.
    pub fn first<T>(&self, failure: impl Fn(Facts<'a>) -> Option<T>) -> Option<(T, View)> {
        self.0.into_iter().find_map(|facts| Some((failure(facts)?, facts.view)))
    }

    pub fn is_external(&self) -> bool {
        self.any(|facts| facts.external)
    }
}
