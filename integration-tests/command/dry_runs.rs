//! A dry run gets the status and the report of the write, and leaves every byte as it was.

use crate::support::process::Folder;
use crate::support::{PREFIXES, in_project};
use oxigraph::store::Store;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;

fn contents(folder: &Folder) -> Option<BTreeMap<OsString, Vec<u8>>> {
    let entries = fs::read_dir(folder.path("store")).ok()?.map(Result::unwrap);
    Some(entries.map(|entry| (entry.file_name(), fs::read(entry.path()).unwrap())).collect())
}

/// Runs a write as a dry run and then for good.
#[track_caller]
fn rehearse(folder: &Folder, words: &str, text: &str, status: i32) {
    let before = contents(folder);
    let dry = folder.oxshex(words, &[text, "--dry-run"]).exits(status);
    assert!(contents(folder) == before, "{words} {text}");
    assert_eq!(folder.oxshex(words, &[text]).exits(status).out, dry.out);
}

fn guarded() -> Folder {
    let folder = Folder::with(":S { :name . }", ":a a :T ; :name 1 .");
    folder
        .write("g.map", "{FOCUS a :T}@:S")
        .write("second.ttl", format!("{PREFIXES}:a :name 2 ."))
        .write("broken.ttl", "<a:s>");
    folder
}

#[test]
fn a_dry_run_answers_as_the_write_does() {
    let folder = guarded();
    let (load, update) = ("load -l store -s s.shex --guard g.map -f", "update -l store -s s.shex --guard g.map -u");
    rehearse(&folder, update, "INSERT DATA { :b :name 1 }", 2);
    rehearse(&folder, load, "d.ttl", 0);
    rehearse(&folder, load, "second.ttl", 1);
    rehearse(&folder, "load -l store -f", "broken.ttl", 2);
    rehearse(&folder, update, "DELETE WHERE { :a :name ?name }", 1);
    rehearse(&folder, "load -l store -f", "second.ttl", 0);
    rehearse(&folder, update, "CLEAR ALL", 0);
    let _writer = Store::open(folder.path("store")).unwrap();
    folder.oxshex(update, &["CLEAR ALL", "--dry-run"]).exits(2).says("in use");
}

#[test]
fn a_dry_run_does_not_upgrade_an_old_store() {
    let folder = guarded();
    for file in fs::read_dir(in_project("integration-tests/fixtures/oxigraph-0.4")).unwrap().map(Result::unwrap) {
        folder.write(&format!("store/{}", file.file_name().to_string_lossy()), fs::read(file.path()).unwrap());
    }
    folder.oxshex("update -l store --dry-run -u", &[""]).exits(0).says("would upgrade");
    rehearse(&folder, "update -l store -s s.shex --guard g.map -u", "INSERT DATA { :ada a :T }", 0);
}
