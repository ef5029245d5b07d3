//! What the tests share.

pub mod process;

use oxigraph::model::{GraphName, Quad, Term};
use oxigraph::sparql::QueryResults;
use oxigraph::store::Store;
use oxshex::graph::{GraphAccess, MemoryGraph};
use oxshex::{Schema, SchemaFormat, ValidationResult, Validator};
use serde_json::Value;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, thread};

pub const PREFIXES: &str = "PREFIX : <http://example.org/> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> \
    PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> ";

pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Skips the running test for want of a program or a library, or fails it in CI, which installs them all.
pub fn missing<T>(what: &str) -> Option<T> {
    assert!(env::var_os("CI").is_none(), "{what} is missing");
    skip(&format!("install {what}, as .ci/run does"))
}

/// Says that the running test is skipped, and what would run it: to `make test` if that is counting.
fn skip<T>(remedy: &str) -> Option<T> {
    let test = thread::current().name().unwrap_or("a test").to_owned();
    if let Some(path) = env::var_os("OXSHEX_SKIPPED") {
        let mut list = fs::File::options().append(true).open(path).unwrap();
        list.write_all(format!("{test}\t{remedy}\n").as_bytes()).unwrap();
    } else {
        // The test harness does not capture a direct write.
        _ = writeln!(std::io::stderr(), "SKIPPED {test}; to run it, {remedy}");
    }
    None
}

/// A path in the outside test data: in `../shared`, or where `make test-data` puts it.
pub fn shared(path: &str) -> Option<PathBuf> {
    let (beside, fetched) = (in_project("../shared"), in_project("target/test-data"));
    if beside.join(path).exists() {
        return Some(beside.join(path));
    }
    assert!(env::var_os("CI").is_none() || !beside.exists(), "../shared/{path} is missing");
    if fetched.join(path).exists() {
        return Some(fetched.join(path));
    }
    if path.starts_with("shextest") {
        return skip("get the ShEx test suite with `make test-data`");
    }
    skip(&format!("put the data in ../shared/{path}; it is other people's work, and does not come with the project"))
}

pub fn json_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap_or_else(|error| panic!("{error}: {line}"))).collect()
}

pub fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.as_ref().display()))
}

pub fn validator(schema: &str) -> Validator {
    Validator::new(format!("{PREFIXES}{schema}").parse().unwrap_or_else(|error| panic!("{error}")))
        .unwrap_or_else(|error| panic!("{error}"))
}

pub fn graph(data: &str) -> MemoryGraph {
    format!("{PREFIXES}{data}").parse().unwrap_or_else(|error| panic!("{error}"))
}

pub fn validate(schema: &str, data: &str, map: &str) -> Vec<ValidationResult> {
    let validator = validator(schema);
    validator.validate(&graph(data), &validator.parse_map(map).unwrap()).unwrap()
}

pub fn quads(graph: &dyn GraphAccess) -> Vec<Quad> {
    graph.triples(None, None, None).map(|triple| triple.unwrap().in_graph(GraphName::DefaultGraph)).collect()
}

/// A store with the same triples and the same blank node labels.
pub fn store_of(graph: &dyn GraphAccess) -> Store {
    let store = Store::new().unwrap();
    store.extend(quads(graph)).unwrap();
    store
}

pub fn written(schema: &Schema, format: SchemaFormat) -> String {
    let mut text = Vec::new();
    schema.write(format, &mut text).unwrap();
    String::from_utf8(text).unwrap()
}

/// One text for each row, or the boolean, with `:` for the usual namespace and literals by their lexical form.
pub fn solutions(results: QueryResults<'_>) -> Vec<String> {
    let spell = |term: &Option<Term>| match term {
        Some(Term::Literal(literal)) => literal.value().to_owned(),
        Some(term) => term.to_string().replace("<http://example.org/", ":").replace('>', ""),
        None => "-".to_owned(),
    };
    match results {
        QueryResults::Solutions(rows) => {
            rows.map(|row| row.unwrap().values().iter().map(spell).collect::<Vec<_>>().join(" ")).collect()
        }
        QueryResults::Boolean(value) => vec![value.to_string()],
        QueryResults::Graph(triples) => triples
            .map(Result::unwrap)
            .map(|t| [t.subject.into(), t.predicate.into(), t.object].map(|term| spell(&Some(term))).join(" "))
            .collect(),
    }
}

/// How many conform and how many do not.
pub fn counts(results: &[ValidationResult]) -> (usize, usize) {
    let conformant = results.iter().filter(|result| result.conforms()).count();
    (conformant, results.len() - conformant)
}

/// Fails with all the problems at once.
#[track_caller]
pub fn assert_none(problems: &[String]) {
    assert!(problems.is_empty(), "{} problems:\n{}", problems.len(), problems.join("\n"));
}
