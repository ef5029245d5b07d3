//! A program written against release 0.1.0 (commit 810e1a6). It uses each public item, each flag and each route of that
//! release, and opens files that the release wrote.
//!
//! **Never edit this folder.** If a test here fails or does not compile, a change has broken users' programs: mend the
//! change. A later release gets a folder of its own. Nothing outside the folder is used, so no other edit can force one.

mod commands;
mod endpoints;
mod graphs;
mod harness;
mod live;
mod proofs;
mod remote;
mod routes;
mod schemas;
mod traits;
mod validation;
mod writing_commands;
mod written_files;

use oxigraph::model::{GraphName, Literal, NamedNode, Quad, Term};
use oxigraph::sparql::QueryResults;
use oxigraph::store::Store;
use oxshex::graph::MemoryGraph;
use oxshex::{ShapeLabel, ValidationResult, Validator};

/// One line, so that a text after it keeps its line numbers.
const PREFIXES: &str = "PREFIX : <http://example.org/> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> ";

const SCHEMA: &str = "start = @:Person
:Person { :name xsd:string ; :knows @:Person * }
:Aged { :age xsd:int }";

/// Dee has no name, which fails Cy too.
const DATA: &str = ":ada a :P ; :name 'Ada' ; :knows :bob . :bob a :P ; :name 'Bob' .
:cy a :P ; :name 'Cy' ; :knows :dee . :dee a :P ; :age 7 .";

const MAP: &str = "{FOCUS a :P}@:Person";
const VERDICTS: [&str; 4] = ["!cy", "!dee", "ada", "bob"];
const CONFORMING: &str = "SELECT ?n { ?n a :P FILTER(shex:conforms(?n, :Person)) }";

/// No counter or flow decides this shape, so its match has to be searched for.
const HARD_SCHEMA: &str = ":Hard { (:p [1 2 3] ; :p [2 3 4] | :p [1 4 5] ; :p [3 5 6] ; :p [2 6 7]){3} }";
const HARD_DATA: &str = ":x :p 1, 2, 3, 4, 5, 6, 7 .";

fn prefixed(text: &str) -> String {
    format!("{PREFIXES}{text}")
}

fn iri(name: &str) -> NamedNode {
    NamedNode::new(format!("http://example.org/{name}")).unwrap()
}

fn term(name: &str) -> Term {
    iri(name).into()
}

fn label(name: &str) -> ShapeLabel {
    iri(name).into()
}

fn name_of(subject: &str, name: &str) -> Quad {
    Quad::new(iri(subject), iri("name"), Literal::from(name), GraphName::DefaultGraph)
}

fn validator(schema: &str) -> Validator {
    Validator::new(prefixed(schema).parse().unwrap()).unwrap()
}

fn graph(data: &str) -> MemoryGraph {
    prefixed(data).parse().unwrap()
}

fn store(trig: &str) -> Store {
    let store = Store::new().unwrap();
    store.load_from_reader(oxigraph::io::RdfFormat::TriG, prefixed(trig).as_bytes()).unwrap();
    store
}

fn short(text: &str) -> String {
    text.replace("http://example.org/", "").replace(['<', '>'], "")
}

fn sorted(items: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut items: Vec<String> = items.into_iter().collect();
    items.sort();
    items
}

/// The nodes' local names in order, with `!` before those that do not conform.
fn verdicts(results: &[ValidationResult]) -> Vec<String> {
    sorted(results.iter().map(|result| verdict(&result.node().to_string(), result.conforms())))
}

/// As [`verdicts`], of a JSON report.
fn json_verdicts(report: &str) -> Vec<String> {
    let results: Vec<serde_json::Value> = serde_json::from_str(report).unwrap_or_else(|_| panic!("{report}"));
    sorted(results.iter().map(|result| verdict(result["node"].as_str().unwrap(), result["status"] == "conformant")))
}

fn verdict(node: &str, conforms: bool) -> String {
    format!("{}{}", if conforms { "" } else { "!" }, short(node))
}

/// The first column, in order.
fn column(results: QueryResults<'_>) -> Vec<String> {
    let QueryResults::Solutions(rows) = results else { panic!("not a table") };
    sorted(rows.map(|row| short(&row.unwrap()[0].to_string())))
}
