//! Directories that go when their owner does, even if it is killed.
//!
//! The owner holds a lock on the directory, which the system releases however the process ends. Whoever comes next
//! removes those that nobody holds.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use tempfile::TempDir;

/// The first release held no lock on its directories, so their names must not start like this.
const PREFIX: &str = ".oxshex-checkpoint-held-";

#[derive(Debug)]
pub struct Scratch {
    // The directory goes before its lock does, since fields are dropped in order.
    directory: TempDir,
    _lock: Option<File>,
}

impl Scratch {
    pub fn new_in(parent: &Path) -> io::Result<Self> {
        loop {
            let directory = tempfile::Builder::new().prefix(PREFIX).tempdir_in(parent)?;
            match hold(directory.path()) {
                // Another process took it for abandoned in the instant before it was held.
                Err(error) if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::NotFound) => {}
                // Where there are no locks, nobody can take it for abandoned.
                lock => return Ok(Self { directory, _lock: lock.ok() }),
            }
        }
    }

    /// Hard links need the store's file system: the temporary directory if that is on it, or else beside the store.
    pub fn near(store: &Path) -> io::Result<Self> {
        let temporary = std::env::temp_dir();
        if !on_same_file_system(store, &temporary)
            && let Some(parent) = store.canonicalize()?.parent()
            && let Ok(beside) = Self::new_in(parent)
        {
            return Ok(beside);
        }
        Self::new_in(&temporary)
    }

    pub fn path(&self) -> &Path {
        self.directory.path()
    }
}

/// Where [`Scratch::near`] may have made one.
pub fn remove_abandoned_near(store: &Path) {
    remove_abandoned_in(&std::env::temp_dir());
    if let Some(parent) = store.canonicalize().ok().as_deref().and_then(Path::parent) {
        remove_abandoned_in(parent);
    }
}

/// What cannot be removed, such as another user's, is left.
pub fn remove_abandoned_in(parent: &Path) {
    for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
        if entry.file_name().as_encoded_bytes().starts_with(PREFIX.as_bytes())
            && entry.file_type().is_ok_and(|kind| kind.is_dir())
            && let Ok(_lock) = hold(&entry.path())
        {
            _ = fs::remove_dir_all(entry.path());
        }
    }
}

/// Unlike RocksDB's lock, this kind also keeps out the other threads of the process.
#[cfg(unix)]
fn hold(directory: &Path) -> io::Result<File> {
    let lock = File::open(directory)?;
    rustix::fs::flock(&lock, rustix::fs::FlockOperation::NonBlockingLockExclusive)?;
    // The last holder may have removed it.
    fs::metadata(directory)?;
    Ok(lock)
}

#[cfg(not(unix))]
fn hold(_directory: &Path) -> io::Result<File> {
    Err(io::ErrorKind::Unsupported.into())
}

#[cfg(unix)]
fn on_same_file_system(one: &Path, other: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    fs::metadata(one).ok().map(|one| one.dev()) == fs::metadata(other).ok().map(|other| other.dev())
}

#[cfg(not(unix))]
fn on_same_file_system(one: &Path, other: &Path) -> bool {
    one.components().next() == other.components().next()
}
