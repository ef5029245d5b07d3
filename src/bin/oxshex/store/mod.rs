//! Opens store directories. Reading changes and creates nothing in them.

mod checkpoint;

use anyhow::{Context, Result, anyhow, bail};
use oxigraph::store::Store;
use std::fs::{self, File};
use std::io;
use std::path::Path;
use tempfile::TempDir;

/// A store that does not change while this lives.
pub struct Reading {
    pub store: Store,
    _checkpoint: Option<TempDir>,
    _lock: Option<File>,
}

fn check_is_store(path: &Path) -> Result<()> {
    let why = match fs::metadata(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => "there is no such directory; `oxshex load` makes one",
        Err(error) => return Err(error).with_context(|| format!("cannot open {}", path.display())),
        Ok(metadata) if !metadata.is_dir() => "it is a file; give an RDF file with --data",
        Ok(_) if !path.join("CURRENT").try_exists().with_context(|| format!("cannot open {}", path.display()))? => {
            "the directory has no database in it"
        }
        Ok(_) => return Ok(()),
    };
    bail!("{} is not a store: {why}", path.display())
}

pub fn open_for_reading(path: &Path) -> Result<Reading> {
    check_is_store(path)?;
    let cannot_open = || format!("cannot open the store {}", path.display());
    match keep_writers_out(path) {
        Ok(lock) => Ok(Reading {
            store: Store::open_read_only(path).with_context(cannot_open)?,
            _checkpoint: None,
            _lock: lock,
        }),
        Err(_) => {
            let advice = || {
                format!(
                    "{} is in use, and no consistent copy of it could be made; if a server has it, use --endpoint",
                    path.display()
                )
            };
            let checkpoint = checkpoint::take(path).with_context(advice)?;
            crate::console::say(
                "note",
                format!("{} is in use, so a checkpoint of it is read; later writes are not seen", path.display()),
            );
            Ok(Reading {
                store: Store::open_read_only(checkpoint.path()).with_context(advice)?,
                _checkpoint: Some(checkpoint),
                _lock: None,
            })
        }
    }
}

/// A writer holds an exclusive lock on `LOCK`. Getting a shared one shows that there is none, and that none can start.
#[cfg(unix)]
fn keep_writers_out(path: &Path) -> io::Result<Option<File>> {
    let lock = match File::open(path.join("LOCK")) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        other => other?,
    };
    rustix::fs::fcntl_lock(&lock, rustix::fs::FlockOperation::NonBlockingLockShared)?;
    Ok(Some(lock))
}

/// On Windows a writer opens `LOCK` without sharing it.
#[cfg(not(unix))]
fn keep_writers_out(path: &Path) -> io::Result<Option<File>> {
    File::open(path.join("LOCK"))
        .map(Some)
        .or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(None) } else { Err(error) })
}

pub fn open_for_writing(path: &Path, may_create: bool) -> Result<Store> {
    let is_unused = fs::read_dir(path)
        .map_or_else(|error| error.kind() == io::ErrorKind::NotFound, |mut entries| entries.next().is_none());
    if may_create && is_unused {
        fs::create_dir_all(path).with_context(|| format!("cannot create {}", path.display()))?;
    } else {
        check_is_store(path)?;
    }
    let in_use = || {
        anyhow!("the store {} is in use by another process; if that is a server, send the write to it", path.display())
    };
    // RocksDB would rename the other writer's log before it found the lock.
    if keep_writers_out(path).is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock) {
        return Err(in_use());
    }
    Store::open(path).map_err(|error| match error.to_string() {
        cause if cause.contains("lock file") => in_use(),
        cause => anyhow!("cannot open the store {}: {cause}", path.display()),
    })
}

/// Moves writes from the log to the tables, so that readers need not replay them.
pub fn settle(store: &Store, compact: bool) -> Result<()> {
    store.flush()?;
    Ok(if compact { store.optimize() } else { Ok(()) }?)
}
