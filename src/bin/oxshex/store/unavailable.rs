//! Stands in for store directories in a build without RocksDB.

use anyhow::{Result, bail};
use oxigraph::store::Store;
use std::path::Path;

pub struct Reading {
    pub store: Store,
}

pub fn open_for_reading(path: &Path) -> Result<Reading> {
    open_for_writing(path, false).map(|store| Reading { store })
}

pub fn back_up(path: &Path, _destination: &Path) -> Result<()> {
    open_for_reading(path).map(drop)
}

pub fn open_for_writing(path: &Path, _may_create: bool) -> Result<Store> {
    bail!(
        "cannot open {}: this build has no store directories; use --data, or build with the feature `rocksdb`",
        path.display()
    )
}

pub fn settle(_store: &Store, _compact: bool) -> Result<()> {
    Ok(())
}
