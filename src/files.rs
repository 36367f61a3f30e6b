//! Writing files that others may be reading.

use std::fs::{File, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;
use std::time::{Duration, SystemTime};

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."))
}

/// Replaces a regular file in one step, and keeps its permissions. A new one gets `mode`, or else
/// what the umask leaves.
pub fn replace(
    path: &Path,
    mode: Option<u32>,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let write_to = |file: &File| {
        let mut out = BufWriter::with_capacity(1 << 16, file);
        write(&mut out).and_then(|()| out.flush())
    };
    let old = path.metadata().ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return write_to(&File::create(path)?);
    }
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let new = tempfile::Builder::new()
        .permissions(Permissions::from_mode(0o666))
        .tempfile_in(folder_of(&path))?;
    if let Some(permissions) =
        old.as_ref().map(|old| old.permissions()).or(mode.map(Permissions::from_mode))
    {
        new.as_file().set_permissions(permissions)?;
    }
    // Only root can keep the owner, and anyone a group that they are in.
    old.iter().for_each(|old| {
        drop(
            fchown(&new, Some(old.uid()), Some(old.gid()))
                .or_else(|_| fchown(&new, None, Some(old.gid()))),
        )
    });
    write_to(new.as_file())?;
    // Shibboleth notices a change only by a later time, in whole seconds.
    let later = old.and_then(|old| old.modified().ok()?.checked_add(Duration::from_secs(1)));
    later
        .filter(|&later| later > SystemTime::now())
        .iter()
        .try_for_each(|&later| new.as_file().set_modified(later))?;
    new.as_file().sync_all()?;
    new.persist(path).map(drop).map_err(|failure| failure.error)
}
