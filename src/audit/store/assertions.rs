//! The table of used assertions, which also notes when the store has lost some of them.

use std::collections::BTreeMap;

use jiff::{SignedDuration, Timestamp};

use super::connection::Store;
use super::sql::Param;
use crate::audit::error::Result;
use crate::audit::period::{DAY, time_at};
use crate::audit::replay::Loss;

/// These two stand in the place of a hash, in the rows that hold the times of a [`Loss`]. Both are
/// shorter than a hash.
const LOSS_NOTICED: &[u8] = b"loss noticed";
const LATEST_ISSUE: &[u8] = b"latest issue";

/// The right to one login with an issuer's assertion.
#[derive(Clone, Copy)]
pub struct Claim {
    pub hash: [u8; 16],
    pub issued: Timestamp,
    /// The assertion's own end. Skew is left out of it, since the next replica may allow more.
    pub end: Timestamp,
    /// An earlier assertion with this ID has expired if it ended before this.
    pub horizon: Timestamp,
    /// How far the issuer's clock may be from attrgate's.
    pub skew: SignedDuration,
}

impl Store {
    /// Frees these assertions, so that each can be used once more.
    pub(super) fn release(&mut self, claims: &[Claim]) -> Result<()> {
        let lists = Vec::from_iter(claims.iter().map(|claim| vec![Param::Bytes(&claim.hash)]));
        self.db.each("DELETE FROM audit_assertions WHERE hash = $1", &lists)?;
        Ok(())
    }

    /// Uses up these assertions, and returns for each claim whether it is the first. The database
    /// makes another replica that claims the same assertion wait for this commit.
    pub(super) fn claim(&mut self, claims: &[Claim]) -> Result<Vec<bool>> {
        const CLAIM: &str = "INSERT INTO audit_assertions (hash, expires) VALUES ($1, $2)
            ON CONFLICT (hash) DO UPDATE SET expires = excluded.expires
            WHERE audit_assertions.expires < $3";
        // Replicas lock rows in one order, or they could wait for each other.
        let mut sorted: Vec<_> = claims.iter().enumerate().collect();
        sorted.sort_by_key(|(_, claim)| claim.hash);
        let lists = sorted.iter().map(|(_, claim)| {
            vec![
                Param::Bytes(&claim.hash),
                Param::Int(claim.end.as_microsecond()),
                Param::Int(claim.horizon.as_microsecond()),
            ]
        });
        let changed_rows = self.db.each(CLAIM, &Vec::from_iter(lists))?;
        let positions = sorted.iter().map(|&(position, _)| position);
        let by_position: BTreeMap<_, _> = positions.zip(changed_rows).collect();
        Ok(by_position.into_values().map(|rows| rows == 1).collect())
    }

    /// Returns what any writer has noted about a loss of records.
    pub(super) fn loss(&mut self) -> Result<Loss> {
        const READ: &str = "SELECT hash, expires FROM audit_assertions WHERE hash IN ($1, $2)";
        let mut loss = Loss::default();
        self.db.query(READ, &[LOSS_NOTICED, LATEST_ISSUE].map(Param::Bytes), &mut |row| {
            let time = Some(time_at(row.int(1)?));
            match row.bytes(0)? {
                LOSS_NOTICED => loss.noticed = time,
                _ => loss.latest_issue = time,
            }
            Ok(())
        })?;
        Ok(loss)
    }

    /// Notes a loss for all writers. The latest issue only ever moves forward.
    pub(super) fn note_loss(&mut self, loss: Loss) -> Result<()> {
        const SET: &str = "INSERT INTO audit_assertions (hash, expires) VALUES ($1, $2)
            ON CONFLICT (hash) DO UPDATE SET expires = excluded.expires";
        if let Some(time) = loss.noticed {
            self.db
                .execute(SET, &[Param::Bytes(LOSS_NOTICED), Param::Int(time.as_microsecond())])?;
        }
        if let Some(time) = loss.latest_issue {
            // An IdP may state a time more precisely than it is stored, so this rounds up.
            let has_rest = time.subsec_nanosecond() % 1000 > 0;
            let time = Param::Int(time.as_microsecond() + i64::from(has_rest));
            let raise = format!("{SET} WHERE audit_assertions.expires < excluded.expires");
            self.db.execute(&raise, &[Param::Bytes(LATEST_ISSUE), time])?;
        }
        Ok(())
    }

    /// Forgets an assertion two days after its end. That is a day more than the largest clock skew
    /// that can be configured.
    ///
    /// A clock that has jumped ahead must not make attrgate forget an assertion that is valid again
    /// once the clock is put right. So a later assertion has to bear the time out.
    pub(super) fn forget_assertions(
        &mut self,
        now: Timestamp,
        may_go_on: impl Fn() -> bool,
    ) -> Result<()> {
        const LATEST_END: &str = "SELECT COALESCE(MAX(expires), 0) FROM audit_assertions
            WHERE expires < $1 AND length(hash) = 16";
        const FIND: &str =
            "SELECT hash FROM audit_assertions WHERE expires < $1 AND length(hash) = 16";
        const DELETE: &str = "DELETE FROM audit_assertions WHERE expires < $1 AND hash = $2";
        let now = now.as_microsecond();
        let latest_end = self.db.number(LATEST_END, &[Param::Int(now + DAY)])?.unwrap_or(0);
        let bound = Param::Int(now.min(latest_end).saturating_sub(2 * DAY));
        let hashes = self.db.rows(FIND, &[bound], |row| Ok(row.bytes(0)?.to_vec()))?;
        let lists = Vec::from_iter(hashes.iter().map(|hash| vec![bound, Param::Bytes(hash)]));
        self.delete_in_steps(DELETE, &lists, may_go_on)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::audit::{Settings, backfill};

    fn new_store(folder: &tempfile::TempDir) -> Store {
        let settings = Settings::in_folder(folder.path());
        backfill(&settings, std::iter::empty()).unwrap();
        Store::open(&settings).unwrap()
    }

    fn at(day_and_time: &str) -> Timestamp {
        format!("2026-12-{day_and_time}Z").parse().unwrap()
    }

    /// No end is before its horizon, so it is refused for as long as the store remembers it.
    fn claim_until(number: u8, end: Timestamp) -> Claim {
        let horizon = Timestamp::UNIX_EPOCH;
        Claim { hash: [number; 16], issued: end, end, horizon, skew: SignedDuration::ZERO }
    }

    #[test]
    fn an_assertion_is_forgotten_two_days_after_its_end() {
        let folder = tempfile::tempdir().unwrap();
        let mut store = new_store(&folder);
        let now = at("24T10:00:00");
        let claims = [
            claim_until(1, at("22T09:59:59")),
            claim_until(2, at("22T10:00:00")),
            claim_until(3, at("24T10:05:00")),
        ];
        assert_eq!(store.claim(&claims).unwrap(), [true, true, true]);
        store.forget_assertions(now, || true).unwrap();
        assert_eq!(store.claim(&claims).unwrap(), [true, false, false]);
    }

    #[test]
    fn the_latest_issue_before_a_loss_is_rounded_up_and_never_moves_back() {
        let folder = tempfile::tempdir().unwrap();
        let mut store = new_store(&folder);
        for (noted, stored) in [
            ("24T10:00:00.000002", "24T10:00:00.000002"),
            ("24T10:00:00.0000021", "24T10:00:00.000003"),
            ("24T09:00:00", "24T10:00:00.000003"),
        ] {
            store.note_loss(Loss { noticed: None, latest_issue: Some(at(noted)) }).unwrap();
            assert_eq!(store.loss().unwrap().latest_issue, Some(at(stored)));
        }
    }
}
