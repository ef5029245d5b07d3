//! `shex:conforms` and `shex:reason`.

use crate::support::{PREFIXES, graph, solutions, validator};
use oxigraph::io::RdfFormat;
use oxigraph::model::{Literal, NamedNode};
use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxigraph::store::Store;
use oxshex::graph::{GraphScope, StoreGraph};

const SCHEMA: &str = "start = @:S :S { :name xsd:string } :T { :age . } :X EXTERNAL";
const DATA: &str = ":a a :P ; :name 'A' . :b a :P ; :age 3 . :g { :a a :P . :b a :P ; :name 'B' } :h { :b :name 'B' . :c a :P ; :name 'C' }";

/// Each query with its sorted rows.
pub const CASES: [(&str, &[&str]); 21] = [
    ("SELECT ?n { ?n a :P FILTER(shex:conforms(?n, :S)) }", &[":a"]),
    ("SELECT ?n { ?n a :P FILTER(!shex:conforms(?n)) }", &[":b"]),
    ("SELECT ?n ?s { ?n a :P VALUES ?s { :S :T } FILTER(shex:conforms(?n, ?s)) }", &[":a :S", ":b :T"]),
    (
        "SELECT ?n ?why { ?n a :P BIND(shex:reason(?n, :S) AS ?why) }",
        &[":a -", ":b :b has no :name; expected exactly 1 matching xsd:string (schema:1)"],
    ),
    ("SELECT ?n { ?n ?p ?o } GROUP BY ?n HAVING(shex:conforms(?n, :T))", &[":b"]),
    ("SELECT (SUM(IF(shex:conforms(?n), 1, 0)) AS ?c) { ?n a :P }", &["1"]),
    ("SELECT ?n { ?n a :P } ORDER BY (shex:conforms(?n)) LIMIT 1", &[":b"]),
    ("SELECT ?n { ?n a :P FILTER NOT EXISTS { ?n ?p ?o FILTER(shex:conforms(?n)) } }", &[":b"]),
    ("SELECT ?n ?o { ?n a :P OPTIONAL { ?n a ?o FILTER(shex:conforms(?n)) } }", &[":a :P", ":b -"]),
    ("SELECT ?n { { SELECT ?n { ?n a :P FILTER(shex:conforms(?n)) } } }", &[":a"]),
    ("ASK { FILTER(shex:conforms(:a)) }", &["true"]),
    ("CONSTRUCT { ?n :ok true } { ?n a :P FILTER(shex:conforms(?n)) }", &[":a :ok true"]),
    (
        "DESCRIBE ?n { ?n :name ?name FILTER(shex:conforms(?n)) }",
        &[":a :name A", ":a <http://www.w3.org/1999/02/22-rdf-syntax-ns#type :P"],
    ),
    ("SELECT ?n FROM :g { ?n a :P FILTER(shex:conforms(?n)) }", &[":b"]),
    ("SELECT DISTINCT ?n FROM :g FROM :h { ?n a :P FILTER(shex:conforms(?n)) }", &[":b", ":c"]),
    ("SELECT ?n { GRAPH :h { ?n a :P FILTER(shex:conforms(?n)) } }", &[":c"]),
    ("SELECT * { GRAPH ?g { ?n a :P FILTER(shex:conforms(?n)) } }", &[":g :b", ":h :c"]),
    ("SELECT ?g ?n { GRAPH ?g { ?n a :P } FILTER(shex:conforms(?n)) }", &[":g :a"]),
    ("SELECT ?g ?n { GRAPH ?g { VALUES ?n { :a :c } FILTER(shex:conforms(?n)) } }", &[":h :c"]),
    ("SELECT ?g ?c { GRAPH ?g { SELECT (COUNT(*) AS ?c) { ?n a :P FILTER(!shex:conforms(?n)) } } }", &[":g 1", ":h 0"]),
    (
        "SELECT ?g ?n FROM NAMED :h { GRAPH ?g { SELECT ?n { ?n ?p ?o } GROUP BY ?n HAVING(shex:conforms(?n)) } }",
        &[":h :b", ":h :c"],
    ),
];

pub fn dataset() -> String {
    format!("{PREFIXES}{DATA}")
}

pub fn prepare(query: &str) -> oxshex::PreparedQuery {
    validator(SCHEMA).prepare_query(SparqlEvaluator::new(), query).unwrap()
}

pub fn sorted(results: QueryResults<'_>) -> Vec<String> {
    let mut rows = solutions(results);
    rows.sort();
    rows
}

fn store() -> Store {
    let store = Store::new().unwrap();
    store.load_from_slice(RdfFormat::TriG, &dataset()).unwrap();
    store
}

#[test]
fn the_functions_work_wherever_an_expression_does_and_see_the_active_graph() {
    let (store, other) = (store(), store());
    let transaction = other.start_transaction().unwrap();
    for (query, rows) in CASES {
        assert_eq!(sorted(prepare(query).on_store(&store).unwrap()), rows, "{query}");
        assert_eq!(sorted(prepare(query).on(&StoreGraph::transaction(&transaction)).unwrap()), rows, "{query}");
        assert_eq!(sorted(prepare(query).on(&graph(DATA)).unwrap()), rows, "{query}");
    }
    let union = StoreGraph::unchanging(&store).with_scope(GraphScope::Union);
    assert_eq!(
        sorted(prepare("SELECT DISTINCT ?n { ?n a :P FILTER(shex:conforms(?n)) }").on(&union).unwrap()),
        [":a", ":b", ":c"]
    );
}

#[test]
fn a_call_without_an_answer_fails_the_whole_query() {
    let error_of = |query: &str| match validator(SCHEMA)
        .prepare_query(SparqlEvaluator::new(), query)
        .and_then(|query| query.on_store(&store()))
    {
        Ok(QueryResults::Solutions(mut rows)) => {
            rows.find_map(Result::err).unwrap_or_else(|| panic!("{query} has no error")).to_string()
        }
        other => other.err().unwrap().to_string(),
    };
    assert!(error_of("SELECT * { ?n a :Nothing FILTER(shex:conforms(?n, :Z)) }").contains("no shape :Z"));
    assert!(error_of("SELECT * { ?n a ?s FILTER(shex:conforms(?n, ?s)) }").contains("no shape :P"));
    assert!(
        error_of("ASK { ?n a ?s FILTER NOT EXISTS { FILTER(COALESCE(shex:conforms(?n, ?s), true)) } }")
            .contains("no shape :P")
    );
    assert!(
        error_of("SELECT (COUNT(*) AS ?c) { ?n :age ?s FILTER(shex:conforms(?n, ?s)) }")
            .contains("not the IRI of a shape")
    );
    assert!(error_of("SELECT * { ?n a :P BIND(shex:conforms(?n, :X) AS ?c) }").contains("EXTERNAL"));
    assert!(error_of("ASK { FILTER(shex:conforms()) }").contains("0 arguments"));
    assert!(error_of("ASK {\n  ?a ?b }").contains("query:2:"));
    assert!(error_of(&format!("ASK {}", "{".repeat(100_000))).contains("deeper than the limit"));
}

#[test]
fn service_can_be_turned_off_for_queries_and_updates() {
    let validator = oxshex::Validator::builder().without_service().build("".parse().unwrap()).unwrap();
    let live = oxshex::LiveStore::new(store(), validator);
    let service = "{ FILTER EXISTS { SERVICE SILENT <urn:nowhere> { ?s ?p ?o } } }";
    assert_eq!(live.query(&format!("ASK {service}")).err().unwrap().to_string(), "SERVICE is turned off");
    let update = format!("INSERT {{ <a:s> <a:p> 1 }} WHERE {service}");
    assert_eq!(live.update(&update).unwrap_err().to_string(), "SERVICE is turned off");
    assert_eq!(solutions(live.query("ASK { ?s ?p ?o }").unwrap()), ["true"]);
}

#[test]
fn the_users_own_functions_stay() {
    let evaluator = SparqlEvaluator::new()
        .with_custom_function(NamedNode::new("http://example.org/own").unwrap(), |_| Some(Literal::from(7).into()));
    let query = validator(SCHEMA)
        .prepare_query(evaluator, "SELECT (:own(?n) AS ?x) { ?n a :P FILTER(shex:conforms(?n)) }")
        .unwrap();
    assert_eq!(solutions(query.on_store(&store()).unwrap()), ["7"]);
}

#[test]
fn limit_validates_only_what_it_needs() {
    let validator = validator(SCHEMA);
    let data = graph(&(0..5000).map(|at| format!(":n{at} :name 'x' .")).collect::<String>());
    let query = validator
        .prepare_query(SparqlEvaluator::new(), "SELECT ?n { ?n :name ?x FILTER(shex:conforms(?n)) } LIMIT 10")
        .unwrap();
    assert_eq!(solutions(query.on(&data).unwrap()).len(), 10);
    assert_eq!(validator.statistics().look_ups, 10);
}
