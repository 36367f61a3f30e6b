//! Deletes the old end of each chain, and leaves a sealed anchor from which the rest verifies.

use std::time::Instant;

use jiff::Timestamp;

use super::append::index_entries;
use super::marks::Found;
use super::sql::{Access, Param};
use super::verify::{Digests, Stored};
use super::{DAY, Store};
use crate::audit::chain::{End, Mark};
use crate::audit::record::Body;
use crate::audit::{Result, failed};
use crate::text::Quoted;

/// Small, since on SQLite logins wait for each step.
const STEP: i64 = 200;

impl Store {
    /// Returns how many records went. It stops early, with the store sound, once `may_go_on` says no.
    pub fn prune(
        &mut self,
        before: Timestamp,
        now: Timestamp,
        may_go_on: impl Fn() -> bool,
    ) -> Result<u64> {
        self.forget_assertions(now, &may_go_on)?;
        let (mut pruned, mut stuck) = (0, None);
        for writer in self.writers()? {
            while may_go_on() {
                match self.step(|store| {
                    store.prune_some(&writer, before.as_microsecond(), now.as_microsecond())
                })? {
                    Some(0) => break,
                    Some(records) => pruned += records,
                    None => {
                        stuck = Some(writer);
                        break;
                    }
                }
            }
        }
        self.forget_shapes(now, &may_go_on)?;
        stuck.map_or(Ok(pruned), |writer| {
            Err(failed(format!("the chain {} was tampered with, and is not pruned further; run `attrgate audit verify`", Quoted(&writer))))
        })
    }

    /// One transaction, and then as long a pause, so that a writer gets its turn.
    fn step<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.db.begin(Access::Exclusive("prune"))?;
        let start = Instant::now();
        let result = work(self)?;
        self.db.commit()?;
        std::thread::sleep(start.elapsed());
        Ok(result)
    }

    /// `None` if no record among the next ones is both old and genuine. Only such a record may
    /// become the anchor: otherwise backdating rows would get them deleted with our seal on it.
    fn prune_some(&mut self, writer: &str, before: i64, now: i64) -> Result<Option<u64>> {
        let anchor = match self.mark(writer, End::Anchor)? {
            Found::Sealed(anchor) => anchor,
            Found::Missing | Found::Forged => Mark::default(),
        };
        let mut rows = self.links(writer, i64::MIN, STEP)?;
        // A record from a clock that ran ahead must not hold up those behind it.
        let is_old = |row: &Stored| row.fact.time < before;
        rows.truncate(
            rows.iter().take_while(|row| is_old(row) || row.fact.time > now + DAY).count(),
        );
        let (had_none, mut digests) = (!rows.iter().any(is_old), Digests::new());
        while let Some((last, earlier)) = rows.split_last() {
            let previous = earlier.last().map_or(anchor.mac.as_slice(), |row| &row.mac);
            if is_old(last)
                && last.seq > anchor.seq
                && self.is_authentic(writer, last, previous, &mut digests)?
            {
                break;
            }
            rows.pop();
        }
        let Some(last) = rows.last() else { return Ok(had_none.then_some(0)) };

        let bodies = Vec::from_iter(
            rows.iter().filter_map(|row| serde_json::from_slice::<Body>(&row.body).ok()),
        );
        let entries = Vec::from_iter(
            bodies
                .iter()
                .filter(|body| body.seq <= last.seq)
                .flat_map(|body| index_entries(writer, body)),
        );
        self.db.each(
            "DELETE FROM audit_identifiers WHERE hash = $1 AND writer = $2 AND seq = $3",
            &entries,
        )?;
        let mac = last.mac.as_slice().try_into().unwrap_or_default();
        self.set_mark(
            writer,
            End::Anchor,
            &Mark { seq: last.seq, time: before.max(anchor.time), mac },
        )?;
        self.db
            .execute(
                "DELETE FROM audit_records WHERE writer = $1 AND seq <= $2",
                &[Param::Text(writer), Param::Int(last.seq)],
            )
            .map(Some)
    }

    /// Not until no clock skew that can be configured would admit them, and a day more.
    fn forget_assertions(&mut self, now: Timestamp, may_go_on: impl Fn() -> bool) -> Result<()> {
        let bound = Param::Int(now.as_microsecond() - 2 * DAY);
        let find = "SELECT hash FROM audit_assertions WHERE expires < $1";
        let hashes = self.db.rows(find, &[bound], |row| Ok(row.bytes(0)?.to_vec()))?;
        let lists = Vec::from_iter(hashes.iter().map(|hash| vec![bound, Param::Bytes(hash)]));
        self.delete(
            "DELETE FROM audit_assertions WHERE expires < $1 AND hash = $2",
            &lists,
            may_go_on,
        )
    }

    /// Yesterday's stay too: a writer may be about to use one without writing it again.
    fn forget_shapes(&mut self, now: Timestamp, may_go_on: impl Fn() -> bool) -> Result<()> {
        let oldest =
            self.first_time()?.unwrap_or(now).as_microsecond().min(now.as_microsecond() - DAY);
        let bound = Param::Int(oldest / DAY);
        let find = "SELECT id FROM audit_shapes WHERE last_day < $1";
        let lists = self.db.rows(find, &[bound], |row| Ok(vec![bound, Param::Int(row.int(0)?)]))?;
        self.delete("DELETE FROM audit_shapes WHERE last_day < $1 AND id = $2", &lists, may_go_on)
    }

    /// The rows were found beforehand, so that no scan holds the lock.
    fn delete(
        &mut self,
        sql: &str,
        lists: &[Vec<Param<'_>>],
        may_go_on: impl Fn() -> bool,
    ) -> Result<()> {
        let mut steps = lists.chunks(STEP as usize).take_while(|_| may_go_on());
        steps.try_for_each(|some| self.step(|store| store.db.each(sql, some)).map(drop))
    }
}
