//! The transaction that adds records to a chain, and uses up their assertions with them.

use std::collections::BTreeMap;

use jiff::{SignedDuration, Timestamp};

use super::assertions::Claim;
use super::connection::Store;
use super::marks::Found;
use super::packed::Packed;
use super::row::{Indexed, StoredRow, index_entries};
use super::sql::{Access, Param};
use crate::audit::chain::{End, Mark};
use crate::audit::draft::Draft;
use crate::audit::error::{Damage, Result};
use crate::audit::period::day_of;
use crate::audit::replay::Loss;

const MAX_REMEMBERED_PIECES: usize = 28_000;

/// An open transaction on one writer's chain.
pub struct Appending<'a> {
    store: &'a mut Store,
    writer: &'a str,
    head: Mark,
    /// Whether the chain lacks records that it once had.
    pub has_lost_records: bool,
}

impl Store {
    /// Begins a transaction on a chain. `known` is the head that this process last committed.
    pub(in crate::audit) fn append<'a>(
        &'a mut self,
        writer: &'a str,
        known: Mark,
    ) -> Result<Appending<'a>> {
        self.db.begin(Access::Exclusive(&format!("writer {writer}")))?;
        let mut chain = Appending { store: self, writer, head: known, has_lost_records: false };
        chain.find_head(known)?;
        Ok(chain)
    }
}

impl Appending<'_> {
    /// Finds the mark behind which the next record goes.
    ///
    /// A chain whose end was cut or forged is not mended, since that would hide the fact. It goes
    /// on behind a gap, which `audit verify` reports.
    fn find_head(&mut self, known: Mark) -> Result<()> {
        let stored_head = self.store.mark(self.writer, End::Head)?;
        let last_record = self.store.last_seq(self.writer)?;
        let last_seq = known.seq.max(last_record.unwrap_or(0));
        if let Found::Sealed(head) = stored_head
            && head.seq >= last_seq
        {
            self.head = head;
            // Another process with this name may have gone on from an older copy of the chain.
            self.has_lost_records = head != known && self.has_other_record_at(&known)?;
            return Ok(());
        }
        let anchor = self.store.mark(self.writer, End::Anchor)?;
        let has_no_marks = matches!([stored_head, anchor], [Found::Missing, Found::Missing]);
        if has_no_marks && last_record.is_none() && known.seq == 0 {
            return Ok(());
        }
        self.has_lost_records = true;
        self.head = Mark { seq: last_seq.max(anchor.or_start().seq).saturating_add(1), ..known };
        self.store.set_mark(self.writer, End::Head, &self.head)
    }

    fn has_other_record_at(&mut self, mark: &Mark) -> Result<bool> {
        const FIND: &str =
            "SELECT seq FROM audit_records WHERE writer = $1 AND seq = $2 AND mac <> $3";
        self.finds(FIND, mark)
    }

    fn finds(&mut self, sql: &str, mark: &Mark) -> Result<bool> {
        let params = [Param::Text(self.writer), Param::Int(mark.seq), Param::Bytes(&mark.mac)];
        Ok(self.store.db.number(sql, &params)?.is_some())
    }

    /// Returns whether the chain has this record. That settles a commit that was never answered.
    pub fn holds(&mut self, mark: &Mark) -> Result<bool> {
        const FIND: &str =
            "SELECT seq FROM audit_records WHERE writer = $1 AND seq = $2 AND mac = $3";
        self.finds(FIND, mark)
    }

    /// Frees these assertions, so that each can be used once more.
    pub fn release(&mut self, claims: &[Claim]) -> Result<()> {
        self.store.release(claims)
    }

    /// Uses up these assertions, and returns for each claim whether it is the first.
    pub fn claim(&mut self, claims: &[Claim]) -> Result<Vec<bool>> {
        self.store.claim(claims)
    }

    /// Returns what any writer has noted about a loss of records.
    pub fn loss(&mut self) -> Result<Loss> {
        self.store.loss()
    }

    pub fn note_loss(&mut self, loss: Loss) -> Result<()> {
        self.store.note_loss(loss)
    }

    /// Writes to every table that a login writes to, and takes it back again. The commit then has
    /// something to put on disk, and so shows whether a login could be recorded.
    pub fn try_writing(&mut self, now: Timestamp) -> Result<()> {
        let hash = crate::xmlsec::random().unwrap_or_default();
        let claim =
            [Claim { hash, issued: now, end: now, horizon: now, skew: SignedDuration::ZERO }];
        self.claim(&claim)?;
        self.release(&claim)?;

        let draft = Draft::of_search("", &[hash], now, &self.store.key);
        let head = self.head;
        let written_pieces = std::mem::take(&mut self.store.written_pieces);
        self.store.db.script("SAVEPOINT trial")?;
        self.add(&mut [draft])?;
        self.store.db.script("ROLLBACK TO trial; RELEASE trial")?;
        self.store.written_pieces = written_pieces;
        self.head = head;
        Ok(())
    }

    /// Adds the records, gives each draft its `seq`, and returns the new head.
    pub fn add(&mut self, drafts: &mut [Draft]) -> Result<Mark> {
        const ADD: &str =
            "INSERT INTO audit_records (writer, seq, time, shape, person, messages, body, packed, mac)
            VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)";
        const INDEX: &str = "INSERT INTO audit_identifiers (hash, writer, seq) VALUES ($1, $2, $3)
            ON CONFLICT DO NOTHING";
        if drafts.is_empty() {
            return Ok(self.head);
        }
        self.add_pieces(drafts)?;
        let writer = self.writer;
        let mut rows = Vec::new();
        for draft in drafts.iter_mut() {
            rows.push(self.link(draft)?);
        }
        let mut lists = Vec::new();
        for row in &rows {
            lists.push(vec![
                Param::Text(writer),
                Param::Int(row.seq),
                Param::Int(row.indexed.time),
                Param::Int(row.indexed.shape),
                Param::Int(row.indexed.person),
                Param::Int(row.indexed.messages),
                Param::Text(row.body_as_text()?),
                Param::Bytes(&row.packed),
                Param::Bytes(&row.mac),
            ]);
        }
        self.store.db.each(ADD, &lists)?;
        let entries =
            drafts.iter().flat_map(|draft| index_entries(writer, draft.body.seq, &draft.personal));
        self.store.db.each(INDEX, &Vec::from_iter(entries))?;
        self.store.set_mark(writer, End::Head, &self.head)?;
        Ok(self.head)
    }

    /// Returns once the records are on disk. If it fails, they may be there all the same.
    pub fn commit(self) -> Result<()> {
        self.store.db.commit()
    }

    /// Makes the draft the chain's new head, and returns its row.
    fn link(&mut self, draft: &mut Draft) -> Result<StoredRow> {
        let key = &self.store.key;
        let seq = self.head.seq.checked_add(1).ok_or(Damage::Head)?;
        draft.body.seq = seq;
        let time = draft.time.as_microsecond();
        let pieces = &draft.shape.pieces;
        let (base, parts) = pieces.split_first().ok_or(Damage::ShapeMissing)?;
        let packed = Packed::Intact {
            parts: parts.iter().map(|part| part.id().to_be_bytes()).collect(),
            personal: draft.personal.clone(),
        };
        let row = StoredRow {
            writer: self.writer.to_owned(),
            seq,
            indexed: Indexed {
                time,
                shape: base.id(),
                person: draft.person,
                messages: draft.count,
            },
            body: serde_json::to_vec(&draft.body)?,
            packed: postcard::to_stdvec(&packed)?,
            mac: Vec::new(),
        };
        let digests = Vec::from_iter(pieces.iter().map(|piece| piece.digest));
        let commitment = draft.personal.commitment(draft.person, key)?;
        let mac = row.link().mac(&self.head.mac, &digests, &commitment, key);
        self.head = Mark { seq, time, mac };
        Ok(StoredRow { mac: mac.to_vec(), ..row })
    }

    /// Each piece of a shape is written again once a day, which is how pruning knows that it is in use.
    fn add_pieces(&mut self, drafts: &[Draft]) -> Result<()> {
        const ADD: &str = "INSERT INTO audit_shapes (id, last_day, json) VALUES ($1, $2, $3)
            ON CONFLICT (id) DO UPDATE SET last_day = excluded.last_day
            WHERE audit_shapes.last_day < excluded.last_day";
        let written = &mut self.store.written_pieces;
        if written.len() > MAX_REMEMBERED_PIECES {
            written.clear();
        }
        // They are sorted, so that replicas lock rows in one order.
        let mut new_pieces = BTreeMap::new();
        for draft in drafts {
            for piece in draft.shape.pieces.iter() {
                let id_and_day = (piece.id(), day_of(draft.time.as_microsecond()));
                if written.insert(id_and_day) {
                    new_pieces.insert(id_and_day, &piece.json);
                }
            }
        }
        let lists = new_pieces
            .into_iter()
            .map(|((id, day), json)| vec![Param::Int(id), Param::Int(day), Param::Text(json)]);
        self.store.db.each(ADD, &Vec::from_iter(lists))?;
        Ok(())
    }
}
