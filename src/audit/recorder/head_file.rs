//! Notes outside the store how far a writer's chain has come. Without that, nothing would show after
//! a restart that the store was deleted, or put back to an earlier state.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::audit::chain::Mark;
use crate::audit::settings::Location;
use crate::audit::store::Claim;
use crate::sys::files::folder_of;

/// The JSON is padded to this length, so that one write replaces all of it.
const FILE_BYTES: usize = 384;

/// What a writer knows to be in the store.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Committed {
    pub head: Mark,
    /// The latest IssueInstant among the assertions that it has accepted.
    pub latest_issue: Option<Timestamp>,
    /// The store's note of its last loss, which must not get lost in turn.
    pub loss_noticed: Option<Timestamp>,
}

impl Committed {
    /// Notes that an assertion was accepted. An earlier one that is far in the future by now came
    /// at a time when the clocks were wrong, and is forgotten.
    pub fn add(&mut self, claim: Claim) {
        let max_lead = claim.skew.saturating_mul(2);
        let is_plausible = |latest: &Timestamp| latest.duration_since(Timestamp::now()) <= max_lead;
        self.latest_issue = self.latest_issue.filter(is_plausible).max(Some(claim.issued));
    }
}

/// The file of one writer of one store.
pub struct HeadFile {
    path: PathBuf,
    is_failing: bool,
}

impl HeadFile {
    /// Several stores and writers may share one `cache` folder.
    pub fn of(location: &Location, cache: &Path) -> Self {
        let store = match location {
            Location::File(path) => {
                let folder = folder_of(path).canonicalize().unwrap_or_default();
                folder.join(path.file_name().unwrap_or_default()).display().to_string()
            }
            Location::Server(server) => server.identity(),
        };
        let hash = openssl::sha::sha256(format!("{store}\n{}", location.writer()).as_bytes());
        let name = format!("audit-{}.json", hex::encode(hash.split_at(8).0));
        Self { path: cache.join(name), is_failing: false }
    }

    /// Returns what an earlier run has noted. With no note, nothing is known to be in the store.
    pub fn read(&self) -> Committed {
        let read = || Ok::<_, io::Error>(serde_json::from_slice(&std::fs::read(&self.path)?)?);
        read().unwrap_or_else(|error| {
            if error.kind() != io::ErrorKind::NotFound {
                let file = self.path.display();
                tracing::warn!(%file, %error, "cannot tell whether the audit store has lost records");
            }
            Committed::default()
        })
    }

    /// Writes the note. A failure is only logged, since the records are durable either way.
    pub fn write(&mut self, committed: &Committed) {
        let result = self.overwrite(committed);
        if let Err(error) = &result
            && !self.is_failing
        {
            let file = self.path.display();
            tracing::warn!(%file, %error, "a loss of the audit store would not show after a restart");
        }
        self.is_failing = result.is_err();
    }

    /// This does not wait for the disk. After a power cut the note may be behind the store, which
    /// does no harm.
    fn overwrite(&self, committed: &Committed) -> io::Result<()> {
        let json = serde_json::to_string(committed)?;
        let open = || File::options().write(true).create(true).truncate(false).open(&self.path);
        let file = open().or_else(|_| {
            std::fs::create_dir_all(folder_of(&self.path))?;
            open()
        })?;
        file.write_all_at(format!("{json:FILE_BYTES$}\n").as_bytes(), 0)
    }
}

#[cfg(test)]
mod tests {
    use jiff::SignedDuration;

    use super::*;

    #[test]
    fn the_latest_issue_stays_unless_it_is_further_ahead_than_any_clock_may_be() {
        let now = Timestamp::now();
        let skew = SignedDuration::from_hours(1);
        let latest_after = |latest: Timestamp| {
            let mut committed = Committed { latest_issue: Some(latest), ..Committed::default() };
            committed.add(Claim { hash: [0; 16], issued: now, end: now, horizon: now, skew });
            committed.latest_issue
        };
        assert_eq!(latest_after(now + skew), Some(now + skew));
        assert_eq!(latest_after(now + skew * 3), Some(now));
    }
}
