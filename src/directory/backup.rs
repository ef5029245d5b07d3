//! A backup is a checkpoint that has been opened once, is on the disk, and only then gets its place.

use super::scratch::{self, Scratch};
use super::{DirectoryError, StoreDirectory, checkpoint, is_outdated, is_unused};
use oxigraph::store::Store;
use std::fs::{self, File};
use std::io;
use std::path::Path;

/// Without this file a directory is no store.
const CURRENT: &str = "CURRENT";

impl StoreDirectory {
    /// Copies the store to a missing or empty directory, whether or not someone is writing it. The copy is a store
    /// of its own, and holds one committed state with every write that was acknowledged before the call.
    ///
    /// On one file system, the two share their immutable tables through hard links.
    ///
    /// ```
    /// use oxshex::StoreDirectory;
    ///
    /// let scratch = tempfile::tempdir()?;
    /// let directory = StoreDirectory::new(scratch.path().join("store"));
    /// let _writer = directory.open_or_create()?;
    /// directory.back_up(scratch.path().join("backup"))?;
    /// assert!(StoreDirectory::new(scratch.path().join("backup")).open()?.is_empty()?);
    /// # Ok::<_, Box<dyn std::error::Error>>(())
    /// ```
    pub fn back_up(&self, destination: impl AsRef<Path>) -> Result<(), DirectoryError> {
        self.check_is_store()?;
        let destination = destination.as_ref();
        self.copy_to(destination).map_err(|error| DirectoryError::NoBackup(destination.to_owned(), error))
    }

    fn copy_to(&self, destination: &Path) -> io::Result<()> {
        let destination = std::path::absolute(destination)?;
        // A directory that exists may be a file system of its own.
        let parent = destination.parent().filter(|_| !destination.is_dir()).unwrap_or(&destination);
        scratch::remove_abandoned_in(parent);
        if !is_unused(&destination) {
            return Err(io::Error::new(io::ErrorKind::AlreadyExists, "it exists, and is not an empty directory"));
        }
        fs::create_dir_all(parent)?;
        let copy = Scratch::new_in(parent)?;
        self.take_checkpoint_in(&copy)?;
        recover(copy.path())?;
        if parent != destination {
            fs::create_dir(&destination)?;
        }
        let mut names = Vec::new();
        for entry in fs::read_dir(copy.path())? {
            names.push(entry?.file_name());
        }
        names.sort_by_key(|name| name == CURRENT);
        for name in names {
            sync(&copy.path().join(&name))?;
            fs::rename(copy.path().join(&name), destination.join(&name))?;
        }
        sync(&destination)?;
        sync(parent)
    }

    pub(super) fn take_checkpoint_in(&self, scratch: &Scratch) -> io::Result<()> {
        if let Some(listener) = self.on_checkpoint {
            listener(scratch.path());
        }
        checkpoint::take(&self.path, scratch.path())
    }
}

/// Shows that the copy opens, replays its logs, and drops the links to tables that were still being written.
fn recover(copy: &Path) -> io::Result<()> {
    match Store::open_read_only(copy).map(drop) {
        // Opening it for writing would upgrade it.
        Err(error) if is_outdated(&error) => Ok(()),
        Err(error) => Err(error.into()),
        Ok(()) => Ok(Store::open(copy)?.flush()?),
    }
}

/// Only Unix can do this for a directory, or for a file that is open for reading.
fn sync(path: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(path)?.sync_all() } else { Ok(()) }
}
