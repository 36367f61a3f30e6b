//! Deletes the old end of each chain, and leaves a sealed anchor from which the rest verifies.

use jiff::Timestamp;

use super::connection::{ROWS_PER_STEP, Store};
use super::links::ShapeDigests;
use super::row::{StoredRow, index_entries};
use super::sql::Param;
use crate::audit::chain::{End, Mark};
use crate::audit::error::{Damage, Result};
use crate::audit::period::{DAY, day_of, time_at};

/// What one step of pruning a chain comes to.
enum Step {
    Deleted(u64),
    Finished,
    /// The chain starts with old records, and none of them is genuine.
    Tampered,
}

impl Store {
    /// Deletes the records from before this time, and returns how many there were. Once
    /// `may_go_on` says no, it stops early and leaves the store sound.
    pub fn prune(
        &mut self,
        before: Timestamp,
        now: Timestamp,
        may_go_on: impl Fn() -> bool,
    ) -> Result<u64> {
        self.forget_assertions(now, &may_go_on)?;
        let mut pruned = 0;
        let mut tampered = None;
        for writer in self.writers()? {
            while may_go_on() {
                match self.step(|store| store.prune_some(&writer, before, now))? {
                    Step::Deleted(records) => pruned += records,
                    Step::Finished => break,
                    Step::Tampered => {
                        tampered = Some(writer);
                        break;
                    }
                }
            }
        }
        self.forget_shapes(now, &may_go_on)?;
        match tampered {
            Some(writer) => Err(Damage::Chain { writer }.into()),
            None => Ok(pruned),
        }
    }

    /// Returns the time before which records have been pruned, if any have.
    pub fn pruned_before(&mut self) -> Result<Option<Timestamp>> {
        let mut latest = None;
        for writer in self.writers()? {
            let anchor = self.mark(&writer, End::Anchor)?.or_start();
            latest = latest.max((anchor.seq > 0).then(|| time_at(anchor.time)));
        }
        Ok(latest)
    }

    /// Deletes the chain's first few records, up to the last one that is both old and genuine.
    ///
    /// Only such a record may become the anchor. Otherwise someone could backdate rows, and have
    /// them deleted under attrgate's own seal.
    fn prune_some(&mut self, writer: &str, before: Timestamp, now: Timestamp) -> Result<Step> {
        let before = before.as_microsecond();
        let anchor = self.mark(writer, End::Anchor)?.or_start();
        let is_old = |row: &StoredRow| row.indexed.time < before;
        // A record from a clock that ran ahead must not hold up those behind it.
        let is_from_future = |row: &StoredRow| row.indexed.time > now.as_microsecond() + DAY;
        let rows = self.links(writer, i64::MIN, ROWS_PER_STEP as i64)?.into_iter();
        let mut rows: Vec<_> = rows.take_while(|row| is_old(row) || is_from_future(row)).collect();
        if !rows.iter().any(is_old) {
            return Ok(Step::Finished);
        }

        let mut digests = ShapeDigests::new();
        while let Some((last, earlier)) = rows.split_last() {
            let previous = earlier.last().map_or(anchor.mac.as_slice(), |row| &row.mac);
            if is_old(last)
                && last.seq > anchor.seq
                && self.is_authentic(last, previous, &mut digests)?
            {
                let mac = last.mac.as_slice().try_into().unwrap_or_default();
                let new_anchor = Mark { seq: last.seq, time: before.max(anchor.time), mac };
                return self.delete_up_to(writer, &new_anchor, &rows);
            }
            rows.pop();
        }
        Ok(Step::Tampered)
    }

    /// Deletes these first `rows` of a chain, the last of which becomes its `anchor`.
    fn delete_up_to(&mut self, writer: &str, anchor: &Mark, rows: &[StoredRow]) -> Result<Step> {
        const DELETE: &str = "DELETE FROM audit_records WHERE writer = $1 AND seq <= $2";
        self.remove_traces(rows)?;
        self.set_mark(writer, End::Anchor, anchor)?;
        match self.db.execute(DELETE, &[Param::Text(writer), Param::Int(anchor.seq)])? {
            0 => Ok(Step::Finished),
            records => Ok(Step::Deleted(records)),
        }
    }

    /// Takes these rows out of the index of identifiers, and discards the counts of their days.
    pub(super) fn remove_traces(&mut self, rows: &[StoredRow]) -> Result<()> {
        const UNLIST: &str =
            "DELETE FROM audit_identifiers WHERE hash = $1 AND writer = $2 AND seq = $3";
        let mut entries = Vec::new();
        for row in rows {
            if let Some(content) = row.content() {
                entries.extend(index_entries(&row.writer, row.seq, &content.personal));
            }
        }
        self.db.each(UNLIST, &entries)?;
        self.discard_counts(&rows.iter().map(|row| day_of(row.indexed.time)).collect())
    }

    /// Forgets the pieces of shapes that no record has. Yesterday's stay too, since a writer may be about to
    /// use one without writing it again.
    fn forget_shapes(&mut self, now: Timestamp, may_go_on: impl Fn() -> bool) -> Result<()> {
        const FIND: &str = "SELECT id FROM audit_shapes WHERE last_day < $1";
        const DELETE: &str = "DELETE FROM audit_shapes WHERE last_day < $1 AND id = $2";
        let oldest_record = self.first_time()?.unwrap_or(now).as_microsecond();
        let yesterday = now.as_microsecond() - DAY;
        let bound = Param::Int(day_of(oldest_record.min(yesterday)));
        let lists = self.db.rows(FIND, &[bound], |row| Ok(vec![bound, Param::Int(row.int(0)?)]))?;
        self.delete_in_steps(DELETE, &lists, may_go_on)
    }

    /// The rows were found beforehand, so that no scan holds the lock.
    pub(super) fn delete_in_steps(
        &mut self,
        sql: &str,
        lists: &[Vec<Param<'_>>],
        may_go_on: impl Fn() -> bool,
    ) -> Result<()> {
        for some in lists.chunks(ROWS_PER_STEP).take_while(|_| may_go_on()) {
            self.step(|store| store.db.each(sql, some))?;
        }
        Ok(())
    }
}
