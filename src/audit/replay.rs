//! Says when an assertion counts as a replay.
//!
//! A store that has lost records has also lost the IDs of their assertions. So from then on it
//! refuses every assertion that is old enough to have been among them.

use jiff::{SignedDuration, Timestamp};

use crate::gate::replay_refusal;
use crate::problem::{Reason, Refusal};

/// Why the store does not let an assertion be used.
#[derive(Clone, Copy, PartialEq)]
pub enum ReplayCause {
    Used,
    IssuedBeforeLoss,
}

/// What a store knows about the last time that it lost records. The default is that it never has.
#[derive(Clone, Copy, Default)]
pub struct Loss {
    /// When attrgate noticed the loss, in whole seconds, as many IdPs state their times.
    pub noticed: Option<Timestamp>,
    /// The latest IssueInstant that had been accepted by then. It is the later of the two if an
    /// IdP's clock is ahead, or if attrgate's has been set back.
    pub latest_issue: Option<Timestamp>,
}

impl ReplayCause {
    pub fn refusal(self) -> Refusal {
        match self {
            Self::Used => replay_refusal(),
            Self::IssuedBeforeLoss => Reason::Replay.because(
                "the assertion was issued before the audit store lost records, so it may have \
                 been accepted before",
            ),
        }
    }
}

impl Loss {
    pub fn noticed_at(now: Timestamp, latest_issue: Option<Timestamp>) -> Self {
        Self { noticed: Some(whole_seconds(now)), latest_issue }
    }

    /// Returns whether an assertion with this IssueInstant may be among those that were lost.
    ///
    /// A time of the loss that is too far in the future comes from a clock that was wrong. It does
    /// not count, so an IdP whose clock is right is refused for no longer than the allowed `skew`.
    pub fn may_hide(self, issued: Timestamp, now: Timestamp, skew: SignedDuration) -> bool {
        let noticed = self.noticed.filter(|&time| time <= now);
        let latest_issue = self.latest_issue.filter(|time| time.duration_since(now) <= skew);
        noticed.is_some_and(|time| issued < time) || latest_issue.is_some_and(|time| issued <= time)
    }

    /// Returns whether even an assertion that is issued now would be refused.
    pub fn refuses_new_logins(self, now: Timestamp, skew: SignedDuration) -> bool {
        self.may_hide(whole_seconds(now), now, skew)
    }
}

fn whole_seconds(time: Timestamp) -> Timestamp {
    Timestamp::from_second(time.as_second()).unwrap_or(time)
}

#[cfg(test)]
mod tests {
    use super::*;

    const SKEW: SignedDuration = SignedDuration::from_secs(10);

    fn at(time: &str) -> Timestamp {
        format!("2026-12-24T10:00:{time}Z").parse().unwrap()
    }

    #[test]
    fn what_was_issued_before_the_second_of_the_loss_is_refused() {
        let loss = Loss::noticed_at(at("20.5"), Some(at("10")));
        let hidden = ["19.9", "20", "21"].map(|issued| loss.may_hide(at(issued), at("30"), SKEW));
        assert_eq!(hidden, [true, false, false]);
        assert!(!loss.refuses_new_logins(at("20.6"), SKEW));
    }

    #[test]
    fn an_idp_whose_clock_is_ahead_moves_the_limit() {
        let loss = Loss::noticed_at(at("20"), Some(at("40")));
        assert_eq!(
            ["40", "40.1"].map(|issued| loss.may_hide(at(issued), at("30"), SKEW)),
            [true, false]
        );
        assert_eq!(["40.9", "41"].map(|now| loss.refuses_new_logins(at(now), SKEW)), [true, false]);
    }

    #[test]
    fn a_loss_that_a_wrong_clock_has_dated_refuses_only_what_may_have_been_used() {
        let loss = Loss::noticed_at(at("59"), Some(at("10")));
        assert_eq!(
            ["10", "11"].map(|issued| loss.may_hide(at(issued), at("20"), SKEW)),
            [true, false]
        );
    }

    #[test]
    fn an_issue_that_is_further_ahead_than_any_clock_may_be_locks_nobody_out() {
        let loss = Loss::noticed_at(at("20"), Some(at("40")));
        assert_eq!(
            ["19", "21"].map(|issued| loss.may_hide(at(issued), at("29"), SKEW)),
            [true, false]
        );
    }
}
