//! What the benchmarks need of the internals.

use std::hint::black_box;
use std::time::{Duration, Instant};

use crate::policy::cases::{GIVEN, Given};
use crate::policy::{Policy, Reader};
use crate::problem::Problems;
use crate::spec::Catalog;
use crate::yaml::File;

/// A policy and a login to decide on.
pub struct Trial(Policy, Given);

impl Trial {
    /// `login` is written like a case of `attrgate policy test`.
    pub fn read(policy: &str, login: &str) -> Option<Self> {
        let (catalog, problems) = (Catalog::built_in(), Problems::default());
        let parse = |text| File::parse("bench.yaml".into(), text, &problems);
        let given =
            Given::read(&parse(login)?.root().mapping(GIVEN)?, &catalog, jiff::Timestamp::now());
        Some(Self(Reader(&catalog).policy(&parse(policy)?)?, given?))
    }

    pub fn released(&self) -> usize {
        let verdicts = self.1.with_login(|login| self.0.decide(login));
        verdicts.attributes.iter().flat_map(|it| &it.values).filter(|it| it.passes()).count()
    }

    /// Times the policy alone. Checking the values first would hide its growth.
    pub fn time(&self, decisions: u32) -> Duration {
        self.1.with_login(|login| {
            let start = Instant::now();
            (0..decisions).for_each(|_| drop(black_box(self.0.decide(black_box(login)))));
            start.elapsed()
        })
    }
}
