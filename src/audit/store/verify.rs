//! Checks every chain link by link, and against checkpoints.

use std::collections::{BTreeSet, HashMap};
use std::hash::{BuildHasher, Hash, RandomState};

use jiff::Timestamp;

use super::connection::Store;
use super::links::ShapeDigests;
use super::marks::Found;
use super::packed::Packed;
use super::row::{Indexed, StoredRow, index_hashes};
use super::sql::{Access, Param};
use super::verification::{Chain, Fault, FaultKind, Verification};
use crate::audit::chain::{End, Mark};
use crate::audit::checkpoint::Checkpoint;
use crate::audit::error::Result;
use crate::audit::period::time_at;
use crate::audit::record::Body;
use crate::text::Printable;

const PAGE_SIZE: i64 = 1000;
const MAX_FAULTS_PER_CHAIN: usize = 20;

/// The check of a whole store, while it is under way.
struct Verifier<'a> {
    store: &'a mut Store,
    checkpoints: Vec<&'a Checkpoint>,
    digests: ShapeDigests,
    index: SetDifference,
    used_checkpoints: BTreeSet<Timestamp>,
    result: Verification,
}

/// The check of one chain, while it is under way.
struct Walk<'a> {
    writer: &'a str,
    anchor: Mark,
    /// The place and the MAC of the last row that was checked.
    last_seq: i64,
    last_mac: Vec<u8>,
    records: u64,
    /// What the checkpoints say about each place that the walk has yet to reach.
    witnesses: HashMap<i64, Vec<Witness>>,
    faults: Vec<Fault>,
}

/// A checkpoint of this time saw a record with this MAC.
struct Witness {
    time: Timestamp,
    mac: String,
}

/// Compares two sets without holding them, by adding up hashes of the one and subtracting those of
/// the other. The hash has a new key in each run, so nobody can aim at a sum.
#[derive(Default)]
struct SetDifference {
    hasher: RandomState,
    sum: u64,
}

impl Store {
    /// Checks that the database is sound, and that no record was changed, added, removed or moved.
    pub fn verify(&mut self, checkpoints: &[Checkpoint]) -> Result<Verification> {
        let damage = match self.db.check_integrity() {
            Ok(damage) => damage,
            Err(error) if error.is_unreachable() => return Err(error),
            Err(error) => vec![error.to_string()],
        };
        let mut verification = match self.verify_records(checkpoints) {
            Ok(verification) => verification,
            // The damage says why the records cannot be read.
            Err(_) if !damage.is_empty() => Verification::default(),
            Err(error) => return Err(error),
        };
        for detail in damage {
            let message = format!("the database is damaged: {}", Printable(&detail));
            verification.faults.push(Fault::of_store(FaultKind::Database, message));
            verification.ok = false;
        }
        Ok(verification)
    }

    fn verify_records(&mut self, checkpoints: &[Checkpoint]) -> Result<Verification> {
        let mut verifier = Verifier {
            store: self,
            checkpoints: Vec::new(),
            digests: ShapeDigests::new(),
            index: SetDifference::default(),
            used_checkpoints: BTreeSet::new(),
            result: Verification::default(),
        };
        for checkpoint in checkpoints {
            verifier.add_checkpoint(checkpoint)?;
        }
        verifier.store.db.begin(Access::Snapshot)?;
        for writer in verifier.all_writers()? {
            verifier.check_chain(&writer)?;
        }
        verifier.check_indexes()?;
        verifier.result.loss_noticed = verifier.store.loss()?.noticed;
        verifier.store.db.commit()?;
        Ok(Verification {
            ok: verifier.result.faults.is_empty(),
            checkpoints: verifier.used_checkpoints.len(),
            newest_checkpoint: verifier.used_checkpoints.last().copied(),
            ..verifier.result
        })
    }
}

impl<'a> Verifier<'a> {
    fn add_checkpoint(&mut self, checkpoint: &'a Checkpoint) -> Result<()> {
        if checkpoint.is_signed_with(&self.store.key)? {
            self.checkpoints.push(checkpoint);
        } else {
            let time = checkpoint.time;
            let message = format!(
                "the checkpoint of {time:.0} was changed, or is from a store with another key"
            );
            self.result.faults.push(Fault::of_store(FaultKind::Checkpoint, message));
        }
        Ok(())
    }

    /// Returns each writer that a mark, a record or a checkpoint names.
    fn all_writers(&mut self) -> Result<BTreeSet<String>> {
        const READ: &str = "SELECT DISTINCT writer FROM audit_records";
        let mut writers = BTreeSet::from_iter(self.store.writers()?);
        let of_records = self
            .store
            .db
            .rows(READ, &[], |row| Ok(String::from_utf8_lossy(row.bytes(0)?).into_owned()))?;
        writers.extend(of_records);
        let heads = self.checkpoints.iter().flat_map(|checkpoint| &checkpoint.heads);
        writers.extend(heads.map(|head| head.writer.clone()));
        Ok(writers)
    }

    fn check_chain(&mut self, writer: &str) -> Result<()> {
        let mut walk = Walk::from_anchor(writer, self.store.mark(writer, End::Anchor)?);
        self.gather_witnesses(&mut walk);
        let mut next = Some(i64::MIN);
        while let Some(first) = next {
            let page = self.store.links(writer, first, PAGE_SIZE)?;
            next = page.last().and_then(|row| row.seq.checked_add(1));
            for row in page {
                self.check_row(row, &mut walk)?;
            }
        }
        walk.check_end(self.store.mark(writer, End::Head)?);

        let anchor = walk.anchor;
        self.result.records += walk.records;
        self.result.chains.push(Chain {
            writer: writer.to_owned(),
            records: walk.records,
            last: walk.last_seq,
            pruned: anchor.seq,
            pruned_before: (anchor.seq > 0).then(|| time_at(anchor.time)),
        });
        self.result.faults.extend(walk.faults);
        Ok(())
    }

    /// Notes which of the chain's records the checkpoints saw. One that was pruned must have been
    /// old enough for that.
    fn gather_witnesses(&mut self, walk: &mut Walk<'_>) {
        let writer = walk.writer;
        let pruned_before = time_at(walk.anchor.time);
        for checkpoint in &self.checkpoints {
            for head in checkpoint.heads.iter().filter(|head| head.writer == writer) {
                if head.seq > walk.anchor.seq {
                    self.used_checkpoints.insert(checkpoint.time);
                    let witness = Witness { time: checkpoint.time, mac: head.mac.clone() };
                    walk.witnesses.entry(head.seq).or_default().push(witness);
                } else if head.time >= pruned_before {
                    let message = format!(
                        "record {} of {:.0} was pruned as older than {pruned_before:.0}",
                        head.seq, head.time
                    );
                    walk.report(FaultKind::Removed, head.seq, None, message);
                }
            }
        }
    }

    fn check_row(&mut self, row: StoredRow, walk: &mut Walk<'_>) -> Result<()> {
        let seq = row.seq;
        let content = row.content();
        let body = content.as_ref().map(|content| &content.body);
        walk.records += 1;
        if content.as_ref().is_some_and(|content| content.erased.is_some()) {
            self.result.erased += 1;
            if let Some(Packed::ErasedOfFormat1 { .. }) = Packed::read(&row.packed) {
                self.result.erased_of_format_1 += 1;
            }
        }
        self.index.add(row.indexed);
        for hash in content.iter().flat_map(|content| index_hashes(&content.personal)) {
            self.index.add((hash, walk.writer.as_bytes(), seq));
        }

        if seq <= walk.anchor.seq {
            let message = format!("record {seq} stands before the chain's start");
            walk.report(FaultKind::Added, seq, body, message);
            return Ok(());
        }
        if seq - 1 > walk.last_seq {
            let first_missing = walk.last_seq + 1;
            let message = format!("{} removed", records_were(first_missing, seq - 1));
            walk.report(FaultKind::Removed, first_missing, None, message);
        } else if let Some(own_seq) = body.map(|body| body.seq)
            && own_seq != seq
        {
            let message = format!("record {own_seq} was moved to place {seq}");
            walk.report(FaultKind::Reordered, seq, body, message);
        } else if !self.store.is_authentic(&row, &walk.last_mac, &mut self.digests)? {
            walk.report(FaultKind::Changed, seq, body, format!("record {seq} was changed"));
        }
        walk.check_witnesses(&row, body);
        walk.last_seq = seq;
        walk.last_mac = row.mac;
        Ok(())
    }

    /// Compares the indexes with the records. If an entry were gone, a record would be hidden from
    /// every search although its chain is whole.
    fn check_indexes(&mut self) -> Result<()> {
        const READ: &str = "SELECT hash, writer, seq FROM audit_identifiers";
        const BY_TIME: &str = "SELECT time, shape, person, messages FROM audit_records
            WHERE time >= $1 AND time < $2";
        let index = &mut self.index;
        self.store.db.query(READ, &[], &mut |row| {
            index.subtract((row.int(0)?, row.bytes(1)?, row.int(2)?));
            Ok(())
        })?;
        self.store.db.query(BY_TIME, &[i64::MIN, i64::MAX].map(Param::Int), &mut |row| {
            index.subtract(Indexed::read(row, 0)?);
            Ok(())
        })?;
        if index.sum != 0 && self.result.faults.is_empty() {
            let message =
                "an index does not fit the records, so searches and reports may miss some";
            self.result.faults.push(Fault::of_store(FaultKind::Index, message.into()));
        }
        Ok(())
    }
}

impl<'a> Walk<'a> {
    fn from_anchor(writer: &'a str, found: Found) -> Self {
        let anchor = found.or_start();
        let mut walk = Self {
            writer,
            anchor,
            last_seq: anchor.seq,
            last_mac: anchor.mac.to_vec(),
            records: 0,
            witnesses: HashMap::new(),
            faults: Vec::new(),
        };
        if matches!(found, Found::Forged) {
            walk.report(
                FaultKind::Changed,
                1,
                None,
                "the note of what was pruned is forged".into(),
            );
        }
        walk
    }

    fn check_witnesses(&mut self, row: &StoredRow, body: Option<&Body>) {
        let seq = row.seq;
        let witnesses = self.witnesses.remove(&seq).unwrap_or_default();
        let differing = witnesses.iter().find(|witness| witness.mac != hex::encode(&row.mac));
        if let Some(Witness { time, .. }) = differing {
            let message = format!(
                "the chain up to record {seq} is not the one that the checkpoint of {time:.0} saw"
            );
            self.report(FaultKind::Rewritten, seq, body, message);
        }
    }

    /// Checks that the chain reaches as far as its sealed head and the checkpoints say.
    fn check_end(&mut self, head: Found) {
        let last = self.last_seq;
        let expected_end = self.witnesses.keys().copied().fold(head.or_start().seq, i64::max);
        let fits_head =
            matches!(head, Found::Sealed(head) if head.seq == last && head.mac == *self.last_mac);
        let message = if expected_end > last {
            format!("{} cut from the end", records_were(last + 1, expected_end))
        } else if !fits_head {
            format!(
                "the chain's sealed head does not fit its last record, {last}, \
                 so later ones may have been cut"
            )
        } else {
            return;
        };
        self.report(FaultKind::Cut, last.saturating_add(1), None, message);
    }

    fn report(&mut self, kind: FaultKind, seq: i64, body: Option<&Body>, message: String) {
        if self.faults.len() < MAX_FAULTS_PER_CHAIN {
            let writer = Some(self.writer.to_owned());
            let id = body.map(|body| body.id.clone());
            self.faults.push(Fault { kind, writer, seq: Some(seq), id, message });
        }
    }
}

/// Returns `record 3 was` or `records 3 to 5 were`.
fn records_were(first: i64, last: i64) -> String {
    if first == last {
        format!("record {first} was")
    } else {
        format!("records {first} to {last} were")
    }
}

impl SetDifference {
    fn add(&mut self, entry: impl Hash) {
        self.sum = self.sum.wrapping_add(self.hasher.hash_one(entry));
    }

    fn subtract(&mut self, entry: impl Hash) {
        self.sum = self.sum.wrapping_sub(self.hasher.hash_one(entry));
    }
}
