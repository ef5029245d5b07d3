use oxigraph::store::StorageError;
use std::io;
use std::path::PathBuf;

/// A store directory that cannot be opened.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DirectoryError {
    /// Nothing has this path.
    #[error("{} is not a store: there is no such directory", .0.display())]
    Missing(PathBuf),
    /// The path is that of a file.
    #[error("{} is not a store: it is a file", .0.display())]
    IsAFile(PathBuf),
    /// The directory holds something else, or nothing.
    #[error("{} is not a store: the directory has no database in it", .0.display())]
    NoDatabase(PathBuf),
    /// It cannot be written, since it is open elsewhere.
    #[error("the store {} is in use", .0.display())]
    InUse(PathBuf),
    /// It has a writer, and copying it failed.
    #[error("{} is in use, and no consistent copy of it could be made: {}", .0.display(), .1)]
    NoCheckpoint(PathBuf, #[source] io::Error),
    /// No backup could be made at this destination.
    #[error("cannot back up to {}: {}", .0.display(), .1)]
    NoBackup(PathBuf, #[source] io::Error),
    /// It needs [an upgrade](super::StoreDirectory::with_upgrade_allowed).
    #[error("the store {} has the format of Oxigraph 0.4 or earlier, and must be upgraded first", .0.display())]
    Outdated(PathBuf),
    /// It is damaged, or cannot be read or written.
    #[error("cannot open the store {}: {}", .0.display(), .1)]
    Storage(PathBuf, #[source] StorageError),
}
