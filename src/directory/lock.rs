//! The file `LOCK`, on which a writer holds an exclusive lock for as long as it has the store open.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Makes this process's threads take turns from looking at a lock to acting on what they saw.
pub fn take_turn() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Shows that there is no writer, and lets none start while the file stays open. `None` if the store has no `LOCK`.
/// An error of the kind `WouldBlock` means that the store is in use.
pub fn keep_writers_out(store: &Path) -> io::Result<Option<File>> {
    match share(&store.join("LOCK")) {
        Ok(lock) => Ok(Some(lock)),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error),
    }
}

/// The lock is a POSIX record lock, which belongs to the process. Taking it would weaken one that this process has
/// already, and closing the file would release it. So the file is left alone if it is open anywhere in the process.
#[cfg(unix)]
fn share(path: &Path) -> io::Result<File> {
    if is_open_in_this_process(path)? {
        return Err(io::ErrorKind::WouldBlock.into());
    }
    let lock = File::open(path)?;
    rustix::fs::fcntl_lock(&lock, rustix::fs::FlockOperation::NonBlockingLockShared)?;
    Ok(lock)
}

#[cfg(unix)]
fn is_open_in_this_process(path: &Path) -> io::Result<bool> {
    use std::fs;
    use std::os::unix::fs::MetadataExt;

    let lock = fs::metadata(path)?;
    let Ok(descriptors) = fs::read_dir("/dev/fd") else { return Ok(false) };
    let mut open_files = descriptors.flatten().filter_map(|descriptor| fs::metadata(descriptor.path()).ok());
    Ok(open_files.any(|file| (file.dev(), file.ino()) == (lock.dev(), lock.ino())))
}

/// On Windows a writer opens `LOCK` without sharing it.
#[cfg(not(unix))]
fn share(path: &Path) -> io::Result<File> {
    File::open(path)
}
