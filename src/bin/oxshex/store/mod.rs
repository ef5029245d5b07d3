//! Opens store directories, with the notes and the advice that a user of the command needs.

use crate::{console, signals};
use anyhow::{Error, Result, anyhow};
use oxigraph::store::Store;
use oxshex::{DirectoryError, ReadOnlyStore, StoreDirectory};
use std::path::Path;

/// A store that does not change while this lives.
pub struct Reading {
    pub store: Store,
    _held: ReadOnlyStore,
}

pub fn open_for_reading(path: &Path) -> Result<Reading> {
    let held = tidy_directory(path).read().map_err(with_advice)?;
    if held.is_checkpoint() {
        let path = path.display();
        console::say("note", format!("{path} is in use, so a checkpoint of it is read; later writes are not seen"));
    }
    Ok(Reading { store: held.store().clone(), _held: held })
}

pub fn back_up(path: &Path, destination: &Path) -> Result<()> {
    tidy_directory(path).back_up(destination).map_err(with_advice)
}

/// One whose checkpoints a signal does not leave behind.
fn tidy_directory(path: &Path) -> StoreDirectory {
    StoreDirectory::new(path).on_checkpoint(|scratch| signals::remove_on_signal(scratch.to_owned()))
}

pub fn open_for_writing(path: &Path, may_create: bool) -> Result<Store> {
    let open = |directory: StoreDirectory| if may_create { directory.open_or_create() } else { directory.open() };
    let mut store = open(StoreDirectory::new(path));
    if let Err(DirectoryError::Outdated(_)) = store {
        console::warn(&format!(
            "{} has the format of Oxigraph 0.4 or earlier and is now upgraded for good; Oxigraph 0.4 cannot open it afterwards",
            path.display()
        ));
        store = open(StoreDirectory::new(path).with_upgrade_allowed());
    }
    store.map_err(with_advice)
}

/// Moves writes from the log to the tables, so that readers need not replay them.
pub fn settle(store: &Store, compact: bool) -> Result<()> {
    store.flush()?;
    if compact {
        store.optimize()?;
    }
    Ok(())
}

fn with_advice(error: DirectoryError) -> Error {
    match &error {
        DirectoryError::Missing(_) => anyhow!("{error}; `oxshex load` makes one"),
        DirectoryError::IsAFile(_) => anyhow!("{error}; give an RDF file with --data"),
        DirectoryError::InUse(_) => anyhow!("{error} by another process; if that is a server, send the write to it"),
        DirectoryError::NoCheckpoint(..) => anyhow!("{error}; if a server has it, use --endpoint"),
        DirectoryError::Outdated(path) => anyhow!(
            "{error}\n  = help: Oxigraph 0.4 cannot open it afterwards, so copy it if you need to; then run: \
             oxshex update -l {} -u ''",
            shell_word(path)
        ),
        _ => error.into(),
    }
}

/// The path as one word of a shell's, which is neither expanded nor taken for a flag.
fn shell_word(path: &Path) -> String {
    let mut text = path.to_string_lossy().into_owned();
    if text.starts_with('-') {
        text.insert_str(0, "./");
    }
    if text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-".contains(c)) {
        return text;
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}
