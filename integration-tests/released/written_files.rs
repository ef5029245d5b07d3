//! Files that the release wrote, from `fixtures/people.shex` and `fixtures/loaded.trig`.
//!
//! | file | how |
//! | --- | --- |
//! | `file-witness.json` | `validate -d loaded.trig -m '{FOCUS a :P}@START' --witness` |
//! | `store` | `load -f loaded.trig`; then `serve`, sent `logged.ru` and killed, so that only the log has that update |
//! | `store-witness.json` | `validate -l store -m '{FOCUS a :P}@START' --witness` |
//!
//! RocksDB's diary (`LOG`) and its record of options are left out of `store`, as it reads neither.

use super::harness::Folder;
use super::*;
use oxigraph::model::Dataset;
use oxigraph::model::dataset::CanonicalizationAlgorithm;
use oxigraph::sparql::SparqlEvaluator;
use oxshex::graph::{RdfInput, StoreGraph};
use oxshex::{Schema, Witness};
use std::fs::{self, File};
use std::path::Path;

fn copied() -> Folder {
    let (folder, fixtures) =
        (Folder::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("integration-tests/released/fixtures"));
    for directory in [".", "store"] {
        for entry in fs::read_dir(fixtures.join(directory)).unwrap().map(Result::unwrap) {
            if entry.path().is_file() {
                folder.write(&format!("{directory}/{}", entry.file_name().display()), fs::read(entry.path()).unwrap());
            }
        }
    }
    folder
}

fn canonical(store: &Store) -> Vec<String> {
    let mut dataset: Dataset = store.iter().map(Result::unwrap).collect();
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    sorted(dataset.iter().map(|quad| quad.to_string()))
}

#[track_caller]
fn assert_whole(folder: &Folder, found: &Store) {
    let expected = store(&folder.read("loaded.trig"));
    SparqlEvaluator::new().parse_update(&folder.read("logged.ru")).unwrap().on_store(&expected).execute().unwrap();
    assert_eq!(found.len().unwrap(), 28);
    assert_eq!(canonical(found), canonical(&expected));
}

#[test]
fn the_directory_is_served_with_every_quad() {
    for flag in ["--read-only", ""] {
        let folder = copied();
        let server = folder.serve(&format!("-s people.shex -l store {flag}"));
        assert_whole(&folder, &store(&server.get("/store", "application/trig").is(200).body));
        server.get("/store?graph=http://example.org/empty", "text/turtle").is(200);
        server.get("/store?graph=http://example.org/gone", "text/turtle").is(404);
    }
}

#[test]
fn the_directory_is_validated_and_written_and_stays_a_plain_store() {
    let folder = copied();
    let validate = || folder.run("validate -s people.shex -l store --map-file m.map --format json", &[]);
    validate().gives(&["!dee", "ada", "bob"]);
    folder.run("verify -s people.shex -l store --witness store-witness.json", &[]).exits(0);
    folder.pipe(&prefixed(":hal a :P ."), "load -l store").exits(0);
    validate().gives(&["!dee", "!hal", "ada", "bob"]);
    folder.run("update -l store -s people.shex --guard m.map -u", &["DELETE DATA { :hal a :P }"]).exits(0);
    assert_whole(&folder, &Store::open_read_only(folder.path("store")).unwrap());
}

#[test]
fn the_witnesses_prove_their_own_data_and_no_other() {
    let folder = copied();
    folder.run("verify -s people.shex -d loaded.trig --witness file-witness.json", &[]).exits(0);
    let validator = Validator::new(Schema::from_path(folder.path("people.shex")).unwrap()).unwrap();
    let file = MemoryGraph::read([RdfInput::from_path(folder.path("loaded.trig"))]).unwrap();
    let stored = StoreGraph::unchanging(&Store::open_read_only(folder.path("store")).unwrap());
    for (name, is_of_file) in [("file-witness.json", true), ("store-witness.json", false)] {
        let witness = Witness::read_json(File::open(folder.path(name)).unwrap()).unwrap();
        assert_eq!(witness.associations().len(), 3);
        assert_eq!(validator.verify(&file, &witness).unwrap().is_empty(), is_of_file);
        assert_eq!(validator.verify(&stored, &witness).unwrap().is_empty(), !is_of_file);
    }
}
