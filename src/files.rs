//! Writing files that others may be reading.

use std::io::{self, Write};
use std::path::Path;

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."))
}

/// A regular file is replaced in one step, and keeps its permissions.
pub fn replace(path: &Path, content: &[u8]) -> io::Result<()> {
    let Some(old) = std::fs::symlink_metadata(path).ok().filter(std::fs::Metadata::is_file) else {
        return std::fs::write(path, content);
    };
    let mut new = tempfile::NamedTempFile::new_in(folder_of(path))?;
    new.as_file().set_permissions(old.permissions())?;
    new.write_all(content)?;
    new.as_file().sync_all()?;
    new.persist(path).map(drop).map_err(|failure| failure.error)
}
