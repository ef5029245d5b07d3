//! Real data and the workloads conform to what is inferred from them.

use super::{assert_shexjs_parses, results};
use crate::support::{assert_none, shared};
use oxshex::graph::{MemoryGraph, RdfInput};
use oxshex::infer::Inference;
use std::fs;
use std::path::PathBuf;

fn data_files(folder: PathBuf) -> Vec<PathBuf> {
    let (mut files, mut folders) = (Vec::new(), vec![folder]);
    while let Some(folder) = folders.pop() {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                folders.push(path);
            } else if path.extension().is_some_and(|extension| extension == "ttl") {
                files.push(path);
            }
        }
    }
    files.sort();
    files
}

#[test]
fn every_data_file_of_the_corpus_conforms() {
    let Some(corpus) = shared("corpus") else { return };
    let (mut schemas, mut problems) = (Vec::new(), Vec::new());
    for path in data_files(corpus) {
        let graph = MemoryGraph::read([RdfInput::from_path(&path)]).unwrap_or_else(|error| panic!("{error}"));
        // What conforms to a closed shape conforms to the open one.
        let inferred = Inference::new().closed().with_prefixes(graph.prefixes()).run(&graph).unwrap();
        let results = results(&inferred, &graph);
        assert!(!results.is_empty());
        problems
            .extend(results.iter().find_map(|result| result.reason()).map(|why| format!("{}: {why}", path.display())));
        schemas.push(inferred);
    }
    assert!(schemas.len() > 250);
    assert_none(&problems);
    assert_shexjs_parses(&schemas);
}

#[cfg(feature = "rocksdb")]
#[test]
fn every_workload_conforms_from_its_file_and_from_a_store() {
    for (name, size) in
        [("catalog", 600), ("tracker", 400), ("social", 400), ("chain", 5000), ("repeated", 99), ("hub", 600)]
    {
        let Some((folder, _)) = crate::workloads::generate(name, size) else { return };
        folder.oxshex("load -l store -f data.nt", &[]).exits(0);
        let schemas = ["-d data.nt", "-l store"].map(|source| {
            let schema = folder.oxshex(&format!("infer {source} --closed --map-out i.map"), &[]).exits(0).out;
            folder.write("i.shex", &schema);
            folder
                .oxshex(&format!("validate {source} -s i.shex --strict --map-file i.map --format summary"), &[])
                .exits(0);
            schema
        });
        assert_eq!(schemas[0], schemas[1], "{name}");
    }
}
