//! Validation tests, through each back end.

use super::Manifest;
use crate::support::{assert_none, in_project, read, store_of, written};
use oxshex::graph::{GraphAccess, MemoryGraph, RdfInput, StoreGraph};
use oxshex::{SchemaFormat, SchemaReader, ShapeMap, Validator, Witness};
use serde_json::{Value, json};
use std::collections::BTreeSet;

struct Case {
    name: String,
    validator: Validator,
    graph: MemoryGraph,
    map: ShapeMap,
    expected: Vec<bool>,
    prints: Vec<String>,
}

fn load(manifest: &Manifest, entry: &Value) -> Result<Case, Box<dyn std::error::Error>> {
    let action = &entry["action"];
    let mut reader = SchemaReader::new().with_base_iri(manifest.iri(&action["schema"])).strict();
    if let Some(file) = action.get("semActs") {
        reader = reader.with_action_code(manifest.path(file));
    }
    if let Some(file) = action.get("shapeExterns") {
        reader = reader.with_externs(manifest.path(file));
    }
    let validator = Validator::new(reader.read_path(manifest.path(&action["schema"]))?)?;
    let graph = MemoryGraph::read([
        RdfInput::from_path(manifest.path(&action["data"])).with_base_iri(manifest.iri(&action["data"]))
    ])?;
    let (map, expected) = if let Some(file) = action.get("map") {
        let (map, results): (Value, Value) =
            (read(manifest.path(file)).parse()?, read(manifest.path(&entry["result"])).parse()?);
        let verdict = |pair: &Value| {
            results[pair["node"].as_str().unwrap()]
                .as_array()
                .unwrap()
                .iter()
                .any(|result| result["shape"] == pair["shape"] && result["result"] == true)
        };
        let expected = map.as_array().unwrap().iter().map(verdict).collect();
        (map, expected)
    } else {
        let absolute = |name: &Value| {
            if name.as_str().is_some_and(|name| !name.contains(':')) { manifest.iri(name).into() } else { name.clone() }
        };
        (
            json!([{ "node": absolute(&action["focus"]), "shape": action.get("shape").map_or("START".into(), absolute) }]),
            vec![entry["@type"] == "sht:ValidationTest"],
        )
    };
    let prints = entry["extensionResults"]
        .as_array()
        .unwrap()
        .iter()
        .map(|result| result["prints"].as_str().unwrap().to_owned())
        .collect();
    Ok(Case {
        name: entry["name"].as_str().unwrap().to_owned(),
        map: validator.parse_map(&map.to_string())?,
        validator,
        graph,
        expected,
        prints,
    })
}

fn cases() -> Option<Vec<Case>> {
    let manifest = Manifest::open("validation", 1182)?;
    let loaded = manifest
        .entries
        .iter()
        .map(|entry| load(&manifest, entry).map_err(|error| format!("{}: {error}", entry["name"])));
    let (cases, problems): (Vec<_>, Vec<_>) = loaded.partition(Result::is_ok);
    assert_none(&problems.into_iter().filter_map(Result::err).collect::<Vec<_>>());
    Some(cases.into_iter().flatten().collect())
}

impl Case {
    fn problem_on(&self, graph: &dyn GraphAccess) -> Option<String> {
        let results = match self.validator.validate(graph, &self.map) {
            Ok(results) => results,
            Err(error) => return Some(error.to_string()),
        };
        let output: Vec<&str> = results.iter().flat_map(|result| result.output()).map(|output| output.text()).collect();
        let reasons: String = results.iter().filter_map(|result| result.reason()).collect();
        // Output happens only for a match, so what `fail` has to say is in the reason.
        let is_output_right = if self.expected.contains(&false) {
            output.is_empty() && self.prints.iter().all(|text| reasons.contains(text))
        } else {
            output == self.prints
        };
        let is_right = results.iter().map(|result| result.conforms()).eq(self.expected.iter().copied())
            && results.iter().all(|result| result.conforms() != result.reason().is_some());
        if is_right && is_output_right { None } else { Some(format!("output {output:?}, reasons {reasons:?}")) }
    }
}

/// Fails unless the tests that differ are exactly those that the list gives for this back end.
fn assert_differences(list: &str, mut problem: impl FnMut(&Case) -> Option<String>) {
    let Some(cases) = cases() else { return };
    let lists = list.split(' ').map(|name| read(in_project("integration-tests/suite").join(name))).collect::<String>();
    let listed: BTreeSet<&str> =
        lists.lines().filter(|line| !line.starts_with('#')).filter_map(|line| line.split_whitespace().next()).collect();
    let mut problems: Vec<String> = listed
        .iter()
        .filter(|name| cases.iter().all(|case| case.name != **name))
        .map(|name| format!("{name} is listed but is no test"))
        .collect();
    for case in &cases {
        match (problem(case), listed.contains(&*case.name)) {
            (Some(problem), false) => problems.push(format!("{} differs but is not listed: {problem}", case.name)),
            (None, true) => problems.push(format!("{} is listed but does not differ", case.name)),
            _ => {}
        }
    }
    assert_none(&problems);
}

#[test]
fn every_test_passes_from_files() {
    let Some(cases) = cases() else { return };
    assert_none(
        &cases
            .iter()
            .filter_map(|case| Some(format!("{}: {}", case.name, case.problem_on(&case.graph)?)))
            .collect::<Vec<_>>(),
    );
}

#[test]
fn converting_a_schema_keeps_its_verdicts() {
    let Some(cases) = cases() else { return };
    let stands_alone = |case: &Case| {
        !["IMPORT", "import", "EXTERNAL", "%"].iter().any(|word| case.validator.schema().text().contains(word))
    };
    let mut problems = Vec::new();
    for mut case in cases.into_iter().filter(stands_alone) {
        for format in [SchemaFormat::ShExR, SchemaFormat::ShExC, SchemaFormat::ShExJ] {
            case.validator = Validator::new(written(case.validator.schema(), format).parse().unwrap()).unwrap();
            problems
                .extend(case.problem_on(&case.graph).map(|problem| format!("{} as {format:?}: {problem}", case.name)));
        }
    }
    assert_none(&problems);
}

#[test]
fn a_store_differs_only_where_it_destroyed_information() {
    assert_differences("rewritten-literals.txt", |case| {
        case.problem_on(&StoreGraph::snapshot(&store_of(&case.graph)).unwrap())
    });
    assert_differences("rewritten-literals.txt", |case| {
        case.problem_on(&StoreGraph::transaction(&store_of(&case.graph).start_transaction().unwrap()))
    });
}

#[test]
fn an_endpoint_differs_only_on_labels_and_rewritten_literals() {
    use crate::support::process::{Folder, Server, tool};
    use crate::support::quads;
    use oxshex::graph::{Endpoint, EndpointGraph};

    let Some(oxigraph) = tool("oxigraph") else { return };
    let folder = Folder::new();
    let server = Server::binding(folder.command(oxigraph, "serve", &[]));
    assert_differences("rewritten-literals.txt endpoint-differences.txt", |case| {
        let data: String = quads(&case.graph).iter().map(|quad| format!("{quad} .\n")).collect();
        assert_eq!(
            server.send("PUT", "/store?default&lenient", "application/n-triples", &data).0,
            204,
            "{}",
            case.name
        );
        case.problem_on(&EndpointGraph::new(Endpoint::new(&server.url("/query")).unwrap().with_retries(0)))
    });
}

#[test]
fn every_verdict_has_a_witness_that_verifies() {
    let Some(cases) = cases() else { return };
    let problem = |case: &Case| {
        let mut json = Vec::new();
        case.validator.witness(&case.graph, &case.map).unwrap().write_json(&mut json).unwrap();
        let witness = Witness::read_json(&json[..]).unwrap();
        assert!(
            witness.associations().iter().map(|fact| fact.conforms()).eq(case.expected.iter().copied()),
            "{}",
            case.name
        );
        case.validator.verify(&case.graph, &witness).unwrap().first().map(|claim| format!("{}: {claim}", case.name))
    };
    assert_none(&cases.iter().filter_map(problem).collect::<Vec<_>>());
}
