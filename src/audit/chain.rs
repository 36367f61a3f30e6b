//! The keyed hash chain. Each writer has its own, so that replicas never wait for each other.

use serde::{Deserialize, Serialize};

use super::key::{Digest, Key, Purpose};

/// This takes the place of the last bytes of every MAC since format 2. Checkpoints and later
/// records hold a MAC fixed, and so not even the key's holder can pass its row off as one of
/// format 1, which an erasure leaves less well protected.
const SINCE_FORMAT_2: [u8; 8] = *b"format 2";

/// Returns whether this can be the MAC of a row of format 1.
pub fn is_of_format_1(mac: &[u8]) -> bool {
    !mac.ends_with(&SINCE_FORMAT_2)
}

/// The columns of a row of `audit_records` that both formats have.
pub struct Link<'a> {
    pub writer: &'a str,
    pub seq: i64,
    pub time: i64,
    pub shape: i64,
    pub person: i64,
    pub messages: i64,
    pub body: &'a [u8],
}

impl Link<'_> {
    /// Returns the row's MAC, which also covers the MAC of the row before it, and the digest of
    /// each piece of its shape. Of the person it covers only a `commitment`, which stays when
    /// they are erased.
    pub fn mac(&self, previous: &[u8], shape: &[Digest], commitment: &Digest, key: &Key) -> Digest {
        let numbers = [self.seq, self.time, self.shape, self.messages].map(i64::to_be_bytes);
        let writer = self.writer.as_bytes();
        let parts =
            [previous, writer, numbers.as_flattened(), shape.as_flattened(), self.body, commitment];
        let mut mac = key.hash(Purpose::Record, &parts);
        if let Some(end) = mac.last_chunk_mut() {
            *end = SINCE_FORMAT_2;
        }
        mac
    }

    /// Returns the MAC of a row of format 1, whose body names the person.
    pub fn mac_of_format_1(&self, previous: &[u8], shape: &[Digest], key: &Key) -> Digest {
        let numbers =
            [self.seq, self.time, self.shape, self.person, self.messages].map(i64::to_be_bytes);
        let writer = self.writer.as_bytes();
        let parts = [previous, writer, numbers.as_flattened(), shape.as_flattened(), self.body];
        key.hash(Purpose::RecordOfFormat1, &parts)
    }
}

/// One end of a chain. The default is the start, before record 1.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mark {
    pub seq: i64,
    pub time: i64,
    pub mac: Digest,
}

/// Says which end of a chain a mark stands for.
#[derive(Clone, Copy)]
pub enum End {
    /// The last record, with its time.
    Head,
    /// The last record that was pruned, with the time before which records were.
    Anchor,
}

impl End {
    pub fn name(self) -> &'static str {
        match self {
            Self::Head => "head",
            Self::Anchor => "anchor",
        }
    }
}

impl Mark {
    /// Returns a MAC of the mark. Without it, anyone could cut a chain short and move its end.
    pub fn seal(&self, writer: &str, end: End, key: &Key) -> Digest {
        let numbers = [self.seq, self.time].map(i64::to_be_bytes);
        let parts = [writer.as_bytes(), end.name().as_bytes(), numbers.as_flattened(), &self.mac];
        key.hash(Purpose::Mark, &parts)
    }
}
