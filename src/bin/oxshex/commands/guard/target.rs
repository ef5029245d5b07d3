//! The store that a write goes to: the user's own, or for a dry run one that stands in for it.

use crate::store;
use anyhow::Result;
use oxigraph::store::Store;
use std::path::Path;

pub struct Target {
    // The store is closed before its files go, since fields are dropped in order.
    pub store: Store,
    #[cfg(feature = "rocksdb")]
    _stand_in: Option<stand_in::Files>,
}

impl Target {
    pub fn open(path: &Path, may_create: bool, is_dry_run: bool) -> Result<Self> {
        #[cfg(feature = "rocksdb")]
        if is_dry_run {
            return stand_in::open(path, may_create);
        }
        #[cfg(not(feature = "rocksdb"))]
        let _ = is_dry_run;
        Ok(Self {
            store: store::open_for_writing(path, may_create)?,
            #[cfg(feature = "rocksdb")]
            _stand_in: None,
        })
    }
}

/// Opening a directory for writing changes its files even if nothing is committed, and upgrades an old one. So a dry run
/// opens a scratch directory that links to the store's tables, which RocksDB never alters, and has copies of the rest.
#[cfg(feature = "rocksdb")]
mod stand_in {
    use super::{Path, Result, Store, Target, store};
    use crate::{console, signals};
    use anyhow::{Context, bail};
    use oxshex::{DirectoryError, ReadOnlyStore, StoreDirectory};
    use std::{fs, io};
    use tempfile::TempDir;

    pub struct Files {
        _scratch: TempDir,
        /// Keeps writers from deleting the tables meanwhile.
        _original: Option<ReadOnlyStore>,
    }

    pub fn open(path: &Path, may_create: bool) -> Result<Target> {
        if may_create && is_unused(path) {
            return Ok(Target { store: Store::new()?, _stand_in: None });
        }
        let name = path.display();
        let original = match StoreDirectory::new(path).read() {
            Ok(original) if original.is_checkpoint() => {
                bail!(
                    "{} by another process; if that is a server, send the dry run to it",
                    DirectoryError::InUse(path.into())
                )
            }
            Ok(original) => Some(original),
            Err(DirectoryError::Outdated(_)) => {
                console::warn(&format!(
                    "{name} has the format of Oxigraph 0.4 or earlier; the write would upgrade it for good"
                ));
                None
            }
            // That has the advice that goes with the error.
            Err(error) => return Err(store::open_for_reading(path).err().unwrap_or(error.into())),
        };
        let scratch = tempfile::Builder::new().prefix("oxshex-dry-run-").tempdir()?;
        signals::remove_on_signal(scratch.path().to_owned());
        mirror(path, scratch.path()).with_context(|| format!("cannot make a scratch copy of {name}"))?;
        let store = StoreDirectory::new(scratch.path()).with_upgrade_allowed().open()?;
        Ok(Target { store, _stand_in: Some(Files { _scratch: scratch, _original: original }) })
    }

    fn is_unused(path: &Path) -> bool {
        match fs::read_dir(path) {
            Ok(mut entries) => entries.next().is_none(),
            Err(error) => error.kind() == io::ErrorKind::NotFound,
        }
    }

    fn mirror(store: &Path, scratch: &Path) -> io::Result<()> {
        for entry in fs::read_dir(store.canonicalize()?)? {
            let entry = entry?;
            let (from, to) = (entry.path(), scratch.join(entry.file_name()));
            // Closing the lock's file would release the lock.
            if entry.file_name() == "LOCK" || !from.is_file() {
                continue;
            }
            #[cfg(unix)]
            if from.extension().is_some_and(|extension| extension == "sst") {
                std::os::unix::fs::symlink(&from, &to)?;
                continue;
            }
            fs::copy(&from, &to)?;
        }
        Ok(())
    }
}
