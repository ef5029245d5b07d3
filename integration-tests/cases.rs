//! The paper's examples, and kinds of input that other validators got wrong, through the command.
//!
//! Each line of `fixtures/cases.jsonl` has a schema, data, a map, any further `files`, and under `expect` the results or
//! `"schema-error"`. The expected values are model-labelled from the specification.

use crate::support::process::{Folder, Run};
use crate::support::{assert_none, in_project, json_lines, read};
use serde_json::Value;
use std::collections::BTreeSet;

fn cases() -> Vec<(Value, Folder)> {
    let lay_out = |case: Value| {
        let folder = Folder::new();
        let files = [("s.shex", &case["schema"]), ("d.ttl", &case["data"]), ("m.map", &case["map"])];
        for (name, text) in files
            .into_iter()
            .chain(case["files"].as_object().into_iter().flatten().map(|(name, text)| (name.as_str(), text)))
        {
            folder.write(name, text.as_str().unwrap());
        }
        (case, folder)
    };
    json_lines(&read(in_project("integration-tests/fixtures/cases.jsonl"))).into_iter().map(lay_out).collect()
}

fn problem(case: &Value, run: &Run) -> Option<String> {
    let verdicts = |results: &[Value]| -> BTreeSet<String> {
        results
            .iter()
            .map(|result| {
                format!("{} {} {}", result["node"], result["shape"], result["status"]).replace(['<', '>'], "")
            })
            .collect()
    };
    let is_right = match case["expect"].as_array() {
        Some(expected) => {
            verdicts(&run.results()) == verdicts(expected)
                && run.code == i32::from(expected.iter().any(|result| result["status"] != "conformant"))
        }
        None => run.code == 2 && run.err.contains("s.shex:"),
    };
    if is_right { None } else { Some(format!("{}: {run:?}", case["name"])) }
}

#[test]
fn all_pass_from_files() {
    let cases = cases();
    let problems = cases.iter().filter_map(|(case, folder)| {
        problem(case, &folder.oxshex("validate -s s.shex -d d.ttl --map-file m.map --format jsonl", &[]))
    });
    assert_none(&problems.collect::<Vec<_>>());
}

#[cfg(feature = "rocksdb")]
#[test]
fn all_but_those_on_literal_identity_pass_from_a_store() {
    let cases = cases();
    let problems = cases.iter().filter(|(case, _)| case["kind"] != "literal-identity").filter_map(|(case, folder)| {
        folder.oxshex("load -l store -f d.ttl", &[]).exits(0);
        problem(case, &folder.oxshex("validate -s s.shex -l store --map-file m.map --format jsonl", &[]))
    });
    assert_none(&problems.collect::<Vec<_>>());
}

#[test]
fn the_papers_repairs_are_found_and_proven_smallest() {
    let cases = cases();
    let repair = |name: &str| {
        let (case, folder) = cases.iter().find(|(case, _)| case["name"] == name).unwrap();
        let mut best: Value = folder
            .oxshex("repair -s s.shex -d d.ttl --map-file m.map --format json --alternatives 20", &[])
            .exits(0)
            .out
            .parse()
            .unwrap();
        assert_eq!(best["minimal"], true, "{best}");
        let mut all = best["alternatives"].take().as_array().unwrap().clone();
        all.insert(0, best);
        assert!(
            all.iter()
                .all(|repair| repair["insert"].as_array().unwrap().len() + repair["delete"].as_array().unwrap().len()
                    == case["repair_size"]),
            "{all:?}"
        );
        all
    };
    let first = &repair("repair-missing-client")[0];
    assert!(
        first["insert"][0]
            .as_str()
            .unwrap()
            .starts_with("<http://example.org/emma> <http://example.org/is#clientNumber> "),
        "{first}"
    );
    assert_eq!(first["placeholders"][0]["type"], "http://www.w3.org/2001/XMLSchema#integer");
    let deleted: Vec<String> = repair("repair-valuations").iter().map(|repair| repair["delete"].to_string()).collect();
    for valuation in [["x1-t", "x2-t"], ["x1-t", "x2-f"], ["x1-f", "x2-t"], ["x1-f", "x2-f"]] {
        assert!(
            deleted.iter().any(|triples| valuation.iter().all(|name| triples.contains(name))),
            "{valuation:?} is not in {deleted:?}"
        );
    }
}
