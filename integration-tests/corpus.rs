//! Real schemas and data.

use crate::support::process::{OXSHEX, Run};
use crate::support::{assert_none, counts, json_lines, read, shared, written};
use oxshex::graph::{GraphAccess, MemoryGraph, RdfInput};
use oxshex::{Schema, SchemaError, SchemaFormat, SchemaReader, ShapeMap, ValidationResult, Validator, ViolationKind};
use serde_json::Value;
use std::collections::BTreeSet;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

const SETS: [&str; 4] = ["fhir", "go-cam", "others", "wikidata"];

/// Schemas that parse, and break a schema requirement in a way that the corpus does not mark.
const ILL_FORMED: [&str; 4] = [
    // Shapes are defined by each other's negation.
    "shexspec-schemas/foaf.shex",
    // A cycle passes through an EXTRA property.
    "subsetting/wdsub/GeneWiki.shex",
    // They refer to <grant_shape#grant>, and import a file that declares <grant_shape.shex#grant>.
    "community/research_funding/a.shex",
    "community/research_funding/grant_shape.shex",
];

/// Its remote import has a copy beside it.
const IMPORTS_A_NEIGHBOUR: &str = "entityschemas/E56.shex";

struct Case {
    name: String,
    validator: Validator,
    data: PathBuf,
    base: String,
    map: ShapeMap,
    expected: (usize, usize),
}

fn entries(set: &str) -> Option<(PathBuf, Vec<Value>)> {
    let directory = shared("corpus")?.join(set);
    let entries = json_lines(&read(directory.join("cases.jsonl")));
    Some((directory, entries))
}

fn compile(directory: &Path, entry: &Value) -> Result<Validator, SchemaError> {
    Validator::new(
        SchemaReader::new()
            .with_base_iri(entry["base"].as_str().unwrap())
            .read_path(directory.join(entry["schema"].as_str().unwrap()))?,
    )
}

/// The undisputed validation cases.
fn cases(sets: &[&str]) -> Option<Vec<Case>> {
    let (mut cases, mut validators) = (Vec::new(), HashMap::new());
    for set in sets {
        let (directory, entries) = entries(set)?;
        for entry in entries.iter().filter(|entry| entry.get("data").is_some() && entry.get("disputed").is_none()) {
            let text = |key: &str| entry[key].as_str().unwrap().to_owned();
            let validator: &Validator = validators
                .entry((text("schema"), text("base")))
                .or_insert_with(|| compile(&directory, entry).unwrap_or_else(|error| panic!("{error}")));
            let count = |key: &str| entry["expect"][key].as_u64().unwrap() as usize;
            let map = validator.parse_map(&text("map")).unwrap_or_else(|error| panic!("{error}"));
            cases.push(Case {
                name: text("name"),
                validator: validator.clone(),
                data: directory.join(text("data")),
                base: text("base"),
                map,
                expected: (count("conformant"), count("nonconformant")),
            });
        }
    }
    assert!(!cases.is_empty());
    Some(cases)
}

impl Case {
    fn graph(&self) -> MemoryGraph {
        MemoryGraph::read([RdfInput::from_path(&self.data).with_base_iri(&self.base)])
            .unwrap_or_else(|error| panic!("{error}"))
    }

    fn results(&self, graph: &dyn GraphAccess) -> Vec<ValidationResult> {
        self.validator.validate(graph, &self.map).unwrap_or_else(|error| panic!("{}: {error}", self.name))
    }

    fn problem_on(&self, graph: &dyn GraphAccess) -> Option<String> {
        let results = self.results(graph);
        if counts(&results) == self.expected {
            return None;
        }
        let reason = results.iter().find_map(ValidationResult::reason).unwrap_or_default();
        Some(format!("{}: {:?}, not {:?}; {reason}", self.name, counts(&results), self.expected))
    }
}

#[test]
fn every_case_gives_its_counts_from_files() {
    let Some(cases) = cases(&SETS) else { return };
    assert_none(&cases.iter().filter_map(|case| case.problem_on(&case.graph())).collect::<Vec<_>>());
}

#[test]
fn one_command_gives_each_fhir_example_its_counts() {
    let Some(((directory, _), cases)) = entries("fhir").zip(cases(&["fhir"])) else { return };
    let mut command = std::process::Command::new(OXSHEX);
    command
        .current_dir(&directory)
        .args("validate -s fhir-repaired.shex -d examples --each-file --format jsonl".split(' '));
    command.args(["--base", "http://hl7.org/fhir/", "-m", "{FOCUS fhir:nodeRole fhir:treeRoot}@START"]);
    let results = Run::of(command, b"").exits(1).results();
    for case in cases {
        let own = results.iter().filter(|result| directory.join(result["source"].as_str().unwrap()) == case.data);
        let count = |status: &str| own.clone().filter(|result| result["status"] == status).count();
        assert_eq!((count("conformant"), count("nonconformant")), case.expected, "{}", case.name);
    }
}

#[test]
fn schemas_with_undeclared_labels_load_once_those_are_allowed() {
    let mut problems = Vec::new();
    for set in SETS {
        let Some((directory, entries)) = entries(set) else { return };
        for entry in
            entries.iter().filter(|entry| entry.get("undefined_refs").is_some() && entry.get("imports").is_none())
        {
            let reader =
                SchemaReader::new().with_base_iri(entry["base"].as_str().unwrap()).with_undeclared_labels_allowed();
            match reader.read_path(directory.join(entry["schema"].as_str().unwrap())).and_then(Validator::new) {
                Ok(validator) => assert!(validator.warnings().any(|warning| warning.contains("is not declared"))),
                Err(error) => problems.push(format!("{}: {error}", entry["name"])),
            }
        }
    }
    assert_none(&problems);
}

#[cfg(feature = "rocksdb")]
#[test]
fn every_case_gives_its_counts_from_a_directory_that_oxigraph_made() {
    use crate::support::process::{Folder, text, tool};
    use oxigraph::store::Store;
    use oxshex::graph::StoreGraph;

    let Some((cases, oxigraph)) = cases(&SETS).zip(tool("oxigraph")) else { return };
    let problems = cases.iter().filter_map(|case| {
        let folder = Folder::new();
        folder.run(&oxigraph, "load -l store --base", &[&case.base, "-f", text(&case.data)]).exits(0);
        case.problem_on(&StoreGraph::unchanging(&Store::open_read_only(folder.path("store")).unwrap()))
    });
    assert_none(&problems.collect::<Vec<_>>());
}

#[test]
fn wikidata_and_fhir_give_their_counts_over_an_endpoint() {
    use crate::support::process::{Folder, Server, tool};
    use crate::support::quads;
    use oxshex::graph::{Endpoint, EndpointGraph};

    let Some((cases, oxigraph)) = cases(&["wikidata", "fhir"]).zip(tool("oxigraph")) else { return };
    let folder = Folder::new();
    let problems = cases.iter().filter_map(|case| {
        let server = Server::binding(folder.command(&oxigraph, "serve", &[]));
        let data: String = quads(&case.graph()).iter().map(|quad| format!("{quad} .\n")).collect();
        assert_eq!(server.send("PUT", "/store?default", "application/n-triples", &data).0, 204);
        case.problem_on(&EndpointGraph::new(Endpoint::new(&server.url("/query")).unwrap().with_retries(0)))
    });
    assert_none(&problems.collect::<Vec<_>>());
}

#[test]
fn every_reason_names_a_triple_or_a_missing_property() {
    let Some(cases) = cases(&["fhir", "go-cam"]) else { return };
    let (mut problems, mut failures) = (Vec::new(), 0);
    for case in &cases {
        for result in case.results(&case.graph()).iter().filter(|result| !result.conforms()) {
            failures += 1;
            let is_concrete = |violation: &oxshex::Violation| {
                violation.kind() != ViolationKind::Other
                    && (violation.predicate().is_some() || !violation.path().is_empty())
            };
            if !result.violations().iter().all(is_concrete) {
                problems.push(format!("{}: {:?}", case.name, result.reason()));
            }
        }
    }
    assert_eq!(failures, cases.iter().map(|case| case.expected.1).sum::<usize>());
    assert_none(&problems);
}

#[test]
fn witnesses_of_real_data_verify() {
    let Some(cases) = cases(&SETS) else { return };
    let problem = |case: &Case| {
        let graph = case.graph();
        // A second reading, since blank nodes must get the same labels each time.
        case.validator
            .verify(&case.graph(), &case.validator.witness(&graph, &case.map).unwrap())
            .unwrap()
            .first()
            .map(|claim| format!("{}: {claim}", case.name))
    };
    assert_none(&cases.iter().filter_map(problem).collect::<Vec<_>>());
}

#[test]
fn well_formed_schemas_load_and_the_others_get_a_place_and_advice() {
    let mut problems = Vec::new();
    for set in SETS {
        let Some((directory, entries)) = entries(set) else { return };
        for entry in entries.iter().filter(|entry| entry.get("data").is_none()) {
            let schema = entry["schema"].as_str().unwrap();
            let lacks_import = entry.get("imports").is_some() && schema != IMPORTS_A_NEIGHBOUR;
            let is_well_formed = entry["expect"] == "parses"
                && entry.get("undefined_refs").is_none()
                && !lacks_import
                && !ILL_FORMED.contains(&schema);
            match compile(&directory, entry) {
                Ok(validator) if is_well_formed => problems
                    .extend(round_trip_problem(&validator).map(|problem| format!("{}: {problem}", entry["name"]))),
                Ok(_) => problems.push(format!("{} loads", entry["name"])),
                Err(error) if is_well_formed || error.position().is_none() || !error.to_string().contains("help: ") => {
                    problems.push(format!("{}: {error}", entry["name"]));
                }
                Err(_) => {}
            }
        }
    }
    assert_none(&problems);
}

fn round_trip_problem(validator: &Validator) -> Option<String> {
    // ShExR does not say at which of its uses a labelled triple expression was written, so it is compared as ShExR,
    // in which each has a paragraph of its own.
    let routes = [
        (SchemaFormat::ShExC, SchemaFormat::ShExJ),
        (SchemaFormat::ShExJ, SchemaFormat::ShExJ),
        (SchemaFormat::ShExR, SchemaFormat::ShExR),
    ];
    let schema = validator.schema();
    routes.into_iter().find_map(|(through, compared)| {
        match SchemaReader::new().without_imports().read_str(&written(schema, through)) {
            Ok(again) if body(&again, compared) == body(schema, compared) => None,
            Ok(_) => Some(format!("changed by {through:?}")),
            Err(error) => Some(format!("{through:?}: {error}")),
        }
    })
}

/// The paragraphs of a schema that has no prefixes, in a fixed order.
fn body(schema: &Schema, format: SchemaFormat) -> BTreeSet<String> {
    let bare = SchemaReader::new().without_imports().read_str(&written(schema, SchemaFormat::ShExJ)).unwrap();
    written(&bare, format).split("\n\n").map(|paragraph| paragraph.trim().to_owned()).collect()
}
