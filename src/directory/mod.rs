//! Opens store directories safely.

mod backup;
mod checkpoint;
mod error;
mod lock;
mod scratch;

pub use error::DirectoryError;
use oxigraph::store::{StorageError, Store};
use scratch::Scratch;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::{fmt, io};

/// The directory of an Oxigraph store.
///
/// Oxigraph's own `Store::open_read_only` is undefined behaviour while someone writes the directory, and its
/// `Store::open` makes a store of any path and upgrades an old one for good. This does none of that.
///
/// ```
/// use oxigraph::model::{GraphNameRef, NamedNodeRef, QuadRef};
/// use oxshex::StoreDirectory;
///
/// let scratch = tempfile::tempdir()?;
/// let directory = StoreDirectory::new(scratch.path().join("store"));
/// let ex = NamedNodeRef::new("http://example.org/x")?;
/// let writer = directory.open_or_create()?;
/// writer.insert(QuadRef::new(ex, ex, ex, GraphNameRef::DefaultGraph))?;
///
/// let reader = directory.read()?;
/// writer.clear()?;
/// assert!(reader.is_checkpoint());
/// assert_eq!(reader.store().len()?, 1);
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct StoreDirectory {
    path: PathBuf,
    may_upgrade: bool,
    on_checkpoint: Option<fn(&Path)>,
}

/// A store that does not change while this value lives. Keep it for as long as you use any clone of its store.
pub struct ReadOnlyStore {
    // The store is closed before its files go, since fields are dropped in order.
    store: Store,
    checkpoint: Option<Scratch>,
    _lock: Option<File>,
}

impl StoreDirectory {
    /// Nothing is opened yet.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), may_upgrade: false, on_checkpoint: None }
    }

    /// Lets opening for writing upgrade a store of Oxigraph 0.4 or earlier, which that version then cannot open.
    pub fn with_upgrade_allowed(mut self) -> Self {
        self.may_upgrade = true;
        self
    }

    /// Has `listener` told where a checkpoint is about to be made, so that a signal handler can remove it.
    pub fn on_checkpoint(mut self, listener: fn(&Path)) -> Self {
        self.on_checkpoint = Some(listener);
        self
    }

    /// Opens the store for reading, which changes and creates nothing in the directory.
    ///
    /// If it has a writer, a private checkpoint is read. Otherwise it is read in place, and no writer can start
    /// meanwhile, except one of this process that calls `Store::open` itself.
    pub fn read(&self) -> Result<ReadOnlyStore, DirectoryError> {
        self.check_is_store()?;
        scratch::remove_abandoned_near(&self.path);
        let turn = lock::take_turn();
        let lock = lock::keep_writers_out(&self.path);
        drop(turn);
        if let Ok(lock) = lock {
            let store = Store::open_read_only(&self.path).map_err(|error| self.cannot_open(error))?;
            return Ok(ReadOnlyStore { store, checkpoint: None, _lock: lock });
        }
        let checkpoint =
            self.take_checkpoint().map_err(|error| DirectoryError::NoCheckpoint(self.path.clone(), error))?;
        let store = Store::open_read_only(checkpoint.path()).map_err(|error| self.cannot_open(error))?;
        Ok(ReadOnlyStore { store, checkpoint: Some(checkpoint), _lock: None })
    }

    /// Opens a store that exists, for reading and writing, and removes what an interrupted bulk load has left in it.
    pub fn open(&self) -> Result<Store, DirectoryError> {
        self.check_is_store()?;
        scratch::remove_abandoned_near(&self.path);
        let _turn = lock::take_turn();
        // RocksDB would rename the other writer's log of messages before it found the lock.
        let lock = lock::keep_writers_out(&self.path);
        if lock.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock) {
            return Err(DirectoryError::InUse(self.path.clone()));
        }
        // Oxigraph tells a store's version only by refusing to read it. Other faults are for the real opening to report.
        if !self.may_upgrade && Store::open_read_only(&self.path).is_err_and(|error| is_outdated(&error)) {
            return Err(DirectoryError::Outdated(self.path.clone()));
        }
        drop(lock);
        let store = Store::open(&self.path).map_err(|error| self.cannot_open(error))?;
        self.remove_unfinished_loads();
        Ok(store)
    }

    /// As [`open`](Self::open), but makes a new store if the directory is missing or empty.
    pub fn open_or_create(&self) -> Result<Store, DirectoryError> {
        if !is_unused(&self.path) {
            return self.open();
        }
        fs::create_dir_all(&self.path).map_err(|error| self.cannot_open(error.into()))?;
        let _turn = lock::take_turn();
        Store::open(&self.path).map_err(|error| self.cannot_open(error))
    }

    fn check_is_store(&self) -> Result<(), DirectoryError> {
        match fs::metadata(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Err(DirectoryError::Missing(self.path.clone())),
            Err(error) => Err(self.cannot_open(error.into())),
            Ok(metadata) if !metadata.is_dir() => Err(DirectoryError::IsAFile(self.path.clone())),
            Ok(_) => match self.path.join("CURRENT").try_exists() {
                Ok(true) => Ok(()),
                Ok(false) => Err(DirectoryError::NoDatabase(self.path.clone())),
                Err(error) => Err(self.cannot_open(error.into())),
            },
        }
    }

    fn take_checkpoint(&self) -> io::Result<Scratch> {
        let checkpoint = Scratch::near(&self.path)?;
        self.take_checkpoint_in(&checkpoint)?;
        Ok(checkpoint)
    }

    /// Oxigraph writes a load as `bulk-NUMBER.sst`, and RocksDB renames what it takes in. Only the writer can load, and
    /// that is now we.
    fn remove_unfinished_loads(&self) {
        let number_in = |name: &str| name.strip_prefix("bulk-")?.strip_suffix(".sst")?.parse::<u128>().ok();
        for entry in fs::read_dir(&self.path).into_iter().flatten().flatten() {
            if entry.file_name().to_str().and_then(number_in).is_some() {
                _ = fs::remove_file(entry.path());
            }
        }
    }

    fn cannot_open(&self, error: StorageError) -> DirectoryError {
        let path = self.path.clone();
        if is_outdated(&error) {
            DirectoryError::Outdated(path)
        } else if error.to_string().contains("lock file") {
            DirectoryError::InUse(path)
        } else {
            DirectoryError::Storage(path, error)
        }
    }
}

fn is_unused(directory: &Path) -> bool {
    match fs::read_dir(directory) {
        Ok(mut entries) => entries.next().is_none(),
        Err(error) => error.kind() == io::ErrorKind::NotFound,
    }
}

fn is_outdated(error: &StorageError) -> bool {
    matches!(error, StorageError::Other(cause) if cause.to_string().contains("to upgrade"))
}

impl ReadOnlyStore {
    /// The store, which suits [`StoreGraph::unchanging`](crate::graph::StoreGraph::unchanging).
    pub fn store(&self) -> &Store {
        &self.store
    }

    /// Whether the directory was in use, so that this is a copy which later writes do not reach.
    pub fn is_checkpoint(&self) -> bool {
        self.checkpoint.is_some()
    }
}

impl fmt::Debug for ReadOnlyStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReadOnlyStore").field("checkpoint", &self.checkpoint).finish_non_exhaustive()
    }
}
