//! Writes files that others may be reading.

use std::fs::{File, Metadata, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;
use std::time::{Duration, SystemTime};

/// The mode for a file that holds a login, attribute values or other personal data.
pub const OWNER_ONLY: u32 = 0o600;
/// The mode that programs ask for by default. The umask takes away from it.
const DEFAULT_MODE: u32 = 0o666;

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."))
}

/// Replaces a regular file in one step, and keeps its permissions and owner. A new one gets `mode`,
/// or else what the umask leaves.
pub fn replace(
    path: &Path,
    mode: Option<u32>,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let old = path.metadata().ok();
    let mode = old.as_ref().map(|old| old.permissions().mode()).or(mode);
    replace_as(path, mode, old.as_ref(), write)
}

/// Replaces a regular file in one step with one that has this mode and belongs to this process's
/// user. Whoever could read the old file gains no access to the new one by that.
pub fn replace_with_mode(
    path: &Path,
    mode: u32,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    replace_as(path, Some(mode), None, write)
}

/// Replaces a file in one step with the JSON of a value, and makes its folder if need be.
pub fn replace_with_json(path: &Path, value: &impl serde::Serialize) -> io::Result<()> {
    std::fs::create_dir_all(folder_of(path))?;
    replace(path, None, |out| Ok(serde_json::to_writer(out, value)?))
}

/// `predecessor` is the file from which the new one takes its owner.
fn replace_as(
    path: &Path,
    mode: Option<u32>,
    predecessor: Option<&Metadata>,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let write_to = |file: &File| {
        let mut out = BufWriter::with_capacity(1 << 16, file);
        write(&mut out).and_then(|()| out.flush())
    };
    let is_pipe_or_device = path.metadata().is_ok_and(|old| !old.is_file());
    if is_pipe_or_device {
        return write_to(&File::create(path)?);
    }
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    // The file is never more open than `mode`, since whoever had opened it could go on reading.
    let permissions = Permissions::from_mode(mode.unwrap_or(DEFAULT_MODE));
    let new =
        tempfile::Builder::new().permissions(permissions.clone()).tempfile_in(folder_of(&path))?;
    if mode.is_some() {
        // This gives back what the umask took away.
        new.as_file().set_permissions(permissions)?;
    }
    if let Some(old) = predecessor {
        keep_owner(new.as_file(), old);
    }
    write_to(new.as_file())?;
    if let Some(old) = predecessor {
        make_newer(new.as_file(), old)?;
    }
    new.as_file().sync_all()?;
    new.persist(path).map(drop).map_err(|failure| failure.error)
}

/// Only root can keep the owner. Anyone can keep a group that they are in.
fn keep_owner(new: &File, old: &Metadata) {
    if fchown(new, Some(old.uid()), Some(old.gid())).is_err() {
        fchown(new, None, Some(old.gid())).ok();
    }
}

/// Shibboleth notices a change only by a later time, in whole seconds.
fn make_newer(new: &File, old: &Metadata) -> io::Result<()> {
    let later = old.modified().ok().and_then(|time| time.checked_add(Duration::from_secs(1)));
    match later {
        Some(later) if later > SystemTime::now() => new.set_modified(later),
        _ => Ok(()),
    }
}
