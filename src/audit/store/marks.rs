//! The sealed ends of the chains.

use jiff::Timestamp;

use super::Store;
use super::sql::{Access, Param};
use crate::audit::chain::{End, Mark};
use crate::audit::{Checkpoint, Result, failed};
use crate::text::Quoted;

pub enum Found {
    Sealed(Mark),
    Missing,
    Forged,
}

impl Store {
    pub(super) fn mark(&mut self, writer: &str, end: End) -> Result<Found> {
        const READ: &str =
            "SELECT seq, time, mac, seal FROM audit_marks WHERE writer = $1 AND role = $2";
        let mut rows =
            self.db.rows(READ, &[Param::Text(writer), Param::Text(end.name())], |row| {
                let mac = row.bytes(2)?.try_into().unwrap_or_default();
                let mark = Mark { seq: row.int(0)?, time: row.int(1)?, mac };
                let is_sealed = row.bytes(3)? == mark.seal(writer, end, &self.key);
                Ok(if is_sealed { Found::Sealed(mark) } else { Found::Forged })
            })?;
        Ok(rows.pop().unwrap_or(Found::Missing))
    }

    pub(super) fn set_mark(&mut self, writer: &str, end: End, mark: &Mark) -> Result<()> {
        const WRITE: &str = "INSERT INTO audit_marks (writer, role, seq, time, mac, seal) VALUES ($1, $2, $3, $4, $5, $6)
            ON CONFLICT (writer, role) DO UPDATE
            SET seq = excluded.seq, time = excluded.time, mac = excluded.mac, seal = excluded.seal";
        let seal = mark.seal(writer, end, &self.key);
        let row = [
            Param::Text(writer),
            Param::Text(end.name()),
            Param::Int(mark.seq),
            Param::Int(mark.time),
            Param::Bytes(&mark.mac),
            Param::Bytes(&seal),
        ];
        self.db.execute(WRITE, &row).map(drop)
    }

    /// Those that have a head or an anchor.
    pub(super) fn writers(&mut self) -> Result<Vec<String>> {
        const READ: &str = "SELECT DISTINCT writer FROM audit_marks ORDER BY writer";
        self.db.rows(READ, &[], |row| Ok(row.text(0)?.to_owned()))
    }

    pub fn checkpoint(&mut self, now: Timestamp) -> Result<Checkpoint> {
        self.db.begin(Access::Snapshot)?;
        let mut heads = Vec::new();
        for writer in self.writers()? {
            let Found::Sealed(head) = self.mark(&writer, End::Head)? else {
                return Err(failed(format!(
                    "the head of the chain {} was tampered with; run `attrgate audit verify`",
                    Quoted(&writer)
                )));
            };
            heads.push((writer, head));
        }
        self.db.commit()?;
        Checkpoint::sign(heads, now, &self.key)
    }
}
