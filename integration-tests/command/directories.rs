//! Directories that someone is writing, and those of Oxigraph 0.4.

use super::SCHEMA;
use crate::support::in_project;
use crate::support::process::{Folder, OXSHEX, Run, Server};
use oxigraph::model::{GraphName, Literal, NamedNode, Quad, Term};
use oxigraph::store::Store;
use oxshex::{DirectoryError, StoreDirectory};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::{fs, thread};

fn numbered(number: usize) -> Quad {
    let name = NamedNode::new_unchecked("http://example.org/number");
    Quad::new(name.clone(), name, Literal::from(number.to_string()), GraphName::DefaultGraph)
}

/// Commits the numbers in order, in each way that RocksDB has, and counts them once they are acknowledged.
fn write_until(is_over: &AtomicBool, store: &Store, acknowledged: &AtomicUsize) {
    let mut number = 0;
    while !is_over.load(Ordering::SeqCst) {
        if number % 16 == 5 {
            let mut loader = store.bulk_loader();
            loader.load_quads([numbered(number)]).unwrap();
            loader.commit().unwrap();
        } else {
            store.insert(&numbered(number)).unwrap();
        }
        number += 1;
        acknowledged.store(number, Ordering::SeqCst);
        if number % 2 == 0 {
            store.flush().unwrap();
        }
        if number % 10 == 0 {
            store.optimize().unwrap();
        }
    }
}

/// How many numbers the store has, if it has no gap and its indexes agree.
fn committed_count(store: &Store) -> Result<usize, String> {
    store.validate().map_err(|error| error.to_string())?;
    let mut numbers = Vec::new();
    for quad in store {
        let Term::Literal(number) = quad.map_err(|error| error.to_string())?.object else { unreachable!() };
        numbers.push(number.value().parse::<usize>().unwrap());
    }
    numbers.sort_unstable();
    if !numbers.iter().copied().eq(0..numbers.len()) {
        return Err(format!("there is a gap in {numbers:?}"));
    }
    Ok(numbers.len())
}

#[test]
fn a_checkpoint_has_every_acknowledged_write_however_the_writer_flushes_and_compacts() {
    let folder = Folder::new();
    let directory = StoreDirectory::new(folder.path("store"));
    let writer = directory.open_or_create().unwrap();
    let (is_over, acknowledged) = (AtomicBool::new(false), AtomicUsize::new(0));
    let mut readings = Vec::new();
    thread::scope(|scope| {
        let writing = scope.spawn(|| write_until(&is_over, &writer, &acknowledged));
        while (readings.len() < 100 || acknowledged.load(Ordering::SeqCst) < 100) && !writing.is_finished() {
            let before = acknowledged.load(Ordering::SeqCst);
            let read = directory.read().map_err(|error| error.to_string());
            readings.push((before, read.and_then(|reader| committed_count(reader.store()))));
        }
        is_over.store(true, Ordering::SeqCst);
    });
    for (before, found) in readings {
        assert!(found.as_ref().is_ok_and(|count| *count >= before), "{before} were acknowledged, but: {found:?}");
    }
}

#[test]
fn reading_keeps_the_lock_that_this_process_holds() {
    let folder = Folder::new();
    let directory = StoreDirectory::new(folder.path("store"));
    let is_locked_for_others = || folder.oxshex("update -l store -u", &["CLEAR ALL"]).err.contains("in use");
    let writer = Store::open(folder.path("store")).unwrap();
    assert!(directory.read().unwrap().is_checkpoint());
    assert!(matches!(directory.open(), Err(DirectoryError::InUse(_))));
    assert!(is_locked_for_others());
    drop(writer);

    let reader = directory.read().unwrap();
    assert!(!reader.is_checkpoint());
    drop(directory.read().unwrap());
    assert!(matches!(directory.open(), Err(DirectoryError::InUse(_))));
    assert!(is_locked_for_others());
    drop(reader);
    assert!(!is_locked_for_others());
}

/// With a store that pyoxigraph 0.4.11 wrote, in which `:ada` is named.
fn with_old_store(name: &str) -> Folder {
    let folder = Folder::with(SCHEMA, ":bob :name 'Bob' .");
    for file in fs::read_dir(in_project("integration-tests/fixtures/oxigraph-0.4")).unwrap().map(Result::unwrap) {
        folder.write(&format!("{name}/{}", file.file_name().to_string_lossy()), fs::read(file.path()).unwrap());
    }
    folder
}

#[cfg(unix)]
#[test]
fn reading_an_old_store_names_a_command_that_upgrades_it() {
    for name in ["old", "-it's $(old)"] {
        let (folder, location) = (with_old_store(name), format!("--location={name}"));
        let validate = || folder.oxshex("validate -s s.shex -n :ada", &[&location]);
        let refusal = validate().exits(2).says("Oxigraph 0.4").err;
        let (_, arguments) = refusal.split_once("run: oxshex").unwrap();
        folder.run("sh", "-c", &[&format!("\"$0\" {arguments}"), OXSHEX]).exits(0).says("upgraded for good");
        validate().exits(0);
    }
}

#[test]
fn a_write_says_so_before_it_upgrades_an_old_store() {
    let folder = with_old_store("old");
    let names = || Vec::from_iter(fs::read_dir(folder.path("old")).unwrap().map(|entry| entry.unwrap().file_name()));
    let before = names();
    assert!(matches!(StoreDirectory::new(folder.path("old")).open_or_create(), Err(DirectoryError::Outdated(_))));
    assert_eq!(names(), before);
    let load = || folder.oxshex("load -l old -f d.ttl", &[]).exits(0).err;
    assert!(load().starts_with("warning: old has the format of Oxigraph 0.4"));
    assert!(!load().contains("warning"));
    folder.oxshex("validate -s s.shex -l old -n :ada -n :bob", &[]).exits(0);
}

#[test]
fn the_next_writer_removes_what_an_interrupted_load_has_left() {
    let folder = Folder::new();
    let directory = StoreDirectory::new(folder.path("store"));
    directory.open_or_create().unwrap().insert(&numbered(0)).unwrap();
    folder.write("store/bulk-123.sst", "half a table").write("store/bulk-notes.txt", "not ours");
    directory.read().unwrap();
    assert!(folder.path("store/bulk-123.sst").exists());
    assert_eq!(committed_count(&directory.open().unwrap()), Ok(1));
    assert!(!folder.path("store/bulk-123.sst").exists() && folder.path("store/bulk-notes.txt").exists());
}

#[cfg(unix)]
#[test]
fn the_checkpoint_of_a_killed_reader_is_removed_and_that_of_a_live_one_is_not() {
    let folder = Folder::new();
    let _writer = StoreDirectory::new(folder.path("store")).open_or_create().unwrap();
    fs::create_dir(folder.path("tmp")).unwrap();
    let reader = |words: &str, texts: &[&str]| {
        let mut command = folder.command(OXSHEX, words, texts);
        command.env("TMPDIR", folder.path("tmp"));
        command
    };
    let checkpoints_after_a_query = || {
        Run::of(reader("query -l store -q", &["ASK {}"]), b"").exits(0);
        fs::read_dir(folder.path("tmp")).unwrap().count()
    };
    let server = Server::binding(reader("serve-read-only -l store", &[]));
    assert_eq!(checkpoints_after_a_query(), 1);
    drop(server);
    assert_eq!(checkpoints_after_a_query(), 0);
}
