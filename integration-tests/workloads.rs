//! The benchmark's workloads, whose answers are known by construction, from a store directory.

use crate::support::process::{Folder, text, tool};
use crate::support::{in_project, read};
use serde_json::Value;

/// A folder with the workload, and how many of its focus nodes conform and fail.
pub fn generate(name: &str, size: usize) -> Option<(Folder, (usize, usize))> {
    let folder = Folder::new();
    folder
        .run(tool("python3")?, "", &[text(&in_project("benchmarks/workloads.py")), name, &size.to_string(), "."])
        .exits(0);
    let expected: Value = read(folder.path("expected.json")).parse().unwrap();
    let count = |status: &str| expected[status].as_u64().unwrap() as usize;
    Some((folder, (count("conformant"), count("nonconformant"))))
}

fn check(name: &str, size: usize) {
    let Some((folder, expected)) = generate(name, size) else { return };
    folder.oxshex("load -l store -f data.nt", &[]).exits(0);
    for cache in ["--cache-size 0", "--cache-size 1000", ""] {
        let run = folder.oxshex(
            &format!("validate -s schema.shex -l store --map-file focus.map --format jsonl --stats {cache}"),
            &[],
        );
        assert_eq!(run.counts(), expected, "{name} {size} {cache}: {}", run.err);
        assert!(name != "hub" || run.statistic("triples read") < 10, "{}", run.err);
    }
    let count = |location: &str, query: &str| {
        folder
            .oxshex(&format!("query -s schema.shex -l {location} -q"), &[&format!("SELECT (COUNT(*) AS ?n) {query}")])
            .exits(0)
            .out
    };
    let (conforming, expected) = ("{ ?s a :Focus FILTER(shex:conforms(?s, :S)) }", format!("?n\n{}\n", expected.0));
    assert_eq!(count("store", conforming), expected, "{name} {size}");
    folder.oxshex("load -l named -f data.nt --graph http://example.org/g", &[]).exits(0);
    assert_eq!(count("named", &format!("FROM :g {conforming}")), expected, "{name} {size}");
    assert_eq!(count("named", &format!("{{ GRAPH ?g {conforming} }}")), expected, "{name} {size}");
}

#[test]
fn every_workload_gives_its_counts() {
    for (name, size) in
        [("catalog", 5000), ("tracker", 5000), ("social", 5000), ("chain", 20_000), ("repeated", 999), ("hub", 5000)]
    {
        check(name, size);
    }
}

#[test]
#[ignore = "takes several minutes; `make test-all` runs it"]
fn the_sizes_on_which_the_peers_crash_or_hang_give_their_counts() {
    for (name, size) in [("chain", 1_000_000), ("social", 100_000), ("hub", 500_000)] {
        check(name, size);
    }
}
