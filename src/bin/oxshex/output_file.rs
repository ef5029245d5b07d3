//! Files that commands write.

use anyhow::{Context, Result};
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use tempfile::NamedTempFile;

/// An earlier file at that path is replaced only by a whole new one.
pub fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let cannot_write = || format!("cannot write {}", path.display());
    let fill = |file: &File| {
        let mut writer = BufWriter::new(file);
        write(&mut writer)?;
        writer.flush().with_context(cannot_write)
    };
    let Some(earlier) = path.symlink_metadata().ok().filter(|metadata| metadata.is_file()) else {
        return fill(&File::create(path).with_context(cannot_write)?);
    };
    let draft = NamedTempFile::new_in(path.parent().unwrap_or(path)).with_context(cannot_write)?;
    draft.as_file().set_permissions(earlier.permissions()).with_context(cannot_write)?;
    fill(draft.as_file())?;
    draft.persist(path).map(drop).with_context(cannot_write)
}
