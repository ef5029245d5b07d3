//! Queries, updates and the guard.

use super::remote::Remote;
use super::*;
use oxigraph::sparql::{CancellationToken, QueryDatasetSpecification, QueryEvaluationError, SparqlEvaluator};
use oxigraph::store::StorageError;
use oxshex::graph::{Dataset, GraphError, GraphScope, RdfInput, StoreGraph};
use oxshex::{
    LiveStore, LiveTransaction, PreparedQuery, PreparedUpdate, QueryError, Validation, ValidationError, WriteError,
};
use std::io;

const NAMED: &str = ":g { :eve a :P ; :name 'Eve' }";

fn prepared(query: &str) -> PreparedQuery {
    validator(SCHEMA).prepare_query(SparqlEvaluator::new(), query).unwrap()
}

fn live() -> LiveStore {
    LiveStore::new(store(&format!("{DATA} {NAMED}")), validator(SCHEMA))
}

fn conforming(live: &LiveStore) -> Vec<String> {
    column(live.query(CONFORMING).unwrap())
}

fn only_g() -> QueryDatasetSpecification {
    let mut dataset = QueryDatasetSpecification::new();
    dataset.set_default_graph(vec![iri("g").into()]);
    dataset
}

fn cancelled() -> CancellationToken {
    let token = CancellationToken::new();
    token.cancel();
    token
}

/// An error may come at once or with the first row.
fn fails(results: Result<QueryResults<'_>, QueryError>) -> bool {
    match results {
        Ok(QueryResults::Solutions(mut rows)) => rows.any(|row| row.is_err()),
        other => other.is_err(),
    }
}

fn on_any<'a>(graph: &impl Dataset<'a>) -> Vec<String> {
    column(prepared(CONFORMING).on(graph).unwrap())
}

#[test]
fn a_query_calls_the_functions() {
    let store = store(&format!("{DATA} {NAMED}"));
    assert_eq!(on_any(&graph(DATA)), ["ada", "bob"]);
    assert_eq!(on_any(&StoreGraph::unchanging(&store).with_scope(GraphScope::Union)), ["ada", "bob", "eve"]);
    let run = |query: PreparedQuery| -> QueryResults<'static> { query.on_store(&store).unwrap() };
    assert_eq!(column(run(prepared("SELECT ?n { ?n a :P FILTER(!shex:conforms(?n)) }"))), ["cy", "dee"]);
    assert!(column(run(prepared("SELECT (shex:reason(:dee, :Person) AS ?why) {}")))[0].contains(":name"));
    assert_eq!(column(run(prepared(CONFORMING).with_dataset(only_g()))), ["eve"]);
    assert!(fails(prepared(CONFORMING).with_cancellation_token(cancelled()).on_store(&store)));
    assert!(fails(prepared("SELECT * { ?n a ?shape FILTER(shex:conforms(?n, ?shape)) }").on_store(&store)));

    let validator = validator(SCHEMA);
    let parser: spargebra::SparqlParser = validator.sparql_parser();
    let parsed = parser.parse_query("SELECT (:own() AS ?n) { FILTER(shex:conforms(:ada)) }").unwrap();
    let evaluator = SparqlEvaluator::new().with_custom_function(iri("own"), |_| Some(term("mine")));
    assert_eq!(column(run(validator.prepare_parsed_query(evaluator, parsed).unwrap())), ["mine"]);
}

#[test]
fn errors_have_variants() {
    let prepare = |query| validator(SCHEMA).prepare_query(SparqlEvaluator::new(), query);
    assert!(matches!(prepare("SELEKT"), Err(QueryError::Syntax(message)) if !message.is_empty()));
    let unknown = prepare("ASK { FILTER(shex:conforms(:ada, :Nope)) }");
    assert!(matches!(unknown, Err(QueryError::Validation(ValidationError::UnknownShape(_)))));
    assert!(matches!(ValidationError::Cancelled.into(), QueryError::Validation(ValidationError::Cancelled)));
    assert!(matches!(QueryEvaluationError::Cancelled.into(), QueryError::Evaluation(QueryEvaluationError::Cancelled)));
    assert!(QueryError::from(GraphError::new("gone")).to_string().contains("gone"));

    assert!(matches!(live().update("INSERT NONSENSE"), Err(WriteError::Query(QueryError::Syntax(_)))));
    assert!(matches!(live().update("DROP GRAPH :none"), Err(WriteError::Invalid(message)) if message.contains("none")));
    assert!(matches!(QueryError::Syntax(String::new()).into(), WriteError::Query(_)));
    assert!(matches!(ValidationError::Cancelled.into(), WriteError::Validation(ValidationError::Cancelled)));
    assert!(matches!(StorageError::from(io::Error::other("full")).into(), WriteError::Storage(StorageError::Io(_))));
}

#[test]
fn a_live_store_follows_its_writes() {
    let live = live();
    let map = live.validator().parse_map(MAP).unwrap();
    assert_eq!(conforming(&live), ["ada", "bob"]);
    let before: Validation<'static> = live.validation(GraphScope::Default).unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| live.update("INSERT DATA { :dee :name 'Dee' }").unwrap()).join().unwrap()
    });
    assert_eq!(conforming(&live), ["ada", "bob", "cy", "dee"]);
    assert_eq!(verdicts(&before.collect(&map).unwrap()), VERDICTS);
    let query = live.validator().prepare_query(SparqlEvaluator::new(), CONFORMING).unwrap();
    assert_eq!(column(live.run_query(query, GraphScope::Graphs(vec![iri("g").into()])).unwrap()), ["eve"]);

    let read_only = live.read_only();
    assert!(read_only.update("CLEAR ALL").is_err() && read_only.transaction().is_err());
    assert_eq!(conforming(&read_only).len(), 4);
}

#[test]
fn a_transaction_commits_all_or_nothing() {
    let live = live();
    let document = |text: &str| RdfInput::from_reader("a text", io::Cursor::new(prefixed(text)));
    let edit = || {
        let mut transaction: LiveTransaction<'_> = live.transaction().unwrap();
        transaction.insert(&name_of("dee", "Dee"));
        transaction.remove(name_of("ada", "Ada").as_ref());
        transaction.load(document(":fay a :P ; :name 'Fay' .")).unwrap()
    };
    let dropped = edit();
    assert_eq!(on_any(&dropped.graph()), ["bob", "cy", "dee", "fay"]);
    assert!(dropped.contains_named_graph(&iri("g")).unwrap() && !dropped.contains_named_graph(&iri("h")).unwrap());
    drop(dropped);
    assert!(matches!(edit().load(document(":broken")), Err(WriteError::Input(_))));
    assert_eq!(conforming(&live), ["ada", "bob"]);
    edit().commit().unwrap();
    assert_eq!(conforming(&live), ["bob", "cy", "dee", "fay"]);
}

#[test]
fn an_update_has_settings() {
    let live = live();
    let prepare =
        |text: &str| -> PreparedUpdate { live.validator().prepare_update(SparqlEvaluator::new(), text).unwrap() };
    let apply = |update| live.transaction()?.update(update).and_then(LiveTransaction::commit);
    let mark = |class: &str| format!("INSERT {{ ?n a :{class} }} WHERE {{ ?n a :P FILTER(shex:conforms(?n)) }}");
    let marked = |pattern: &str| column(live.query(&format!("SELECT ?n {{ {pattern} }}")).unwrap());

    let parsed: spargebra::Update = live.validator().sparql_parser().parse_update(&mark("A")).unwrap();
    apply(live.validator().prepare_parsed_update(SparqlEvaluator::new(), parsed)).unwrap();
    assert_eq!(marked("?n a :A"), ["ada", "bob"]);
    apply(prepare(&mark("B")).with_scope(GraphScope::Graphs(vec![iri("g").into()]))).unwrap();
    assert_eq!(marked("GRAPH :g { ?n a :B }"), ["eve"]);
    apply(prepare(&mark("C")).with_dataset(only_g())).unwrap();
    assert_eq!(marked("?n a :C"), ["eve"]);
    assert!(apply(prepare(&mark("D")).with_cancellation_token(cancelled())).is_err());
    assert!(marked("?n a :D").is_empty());

    let remote = Remote::start();
    let load = format!("LOAD <{}>", remote.url("/document"));
    assert!(apply(prepare(&load)).is_err() && remote.take_requests().is_empty());
    apply(prepare(&load).with_load_allowed()).unwrap();
    assert_eq!(conforming(&live), ["ada", "bob", "cy", "dee"]);
}

#[test]
fn a_guard_refuses_new_violations_only() {
    let guarded =
        |map: &str| live().with_guard(validator(SCHEMA).parse_map(map).unwrap(), GraphScope::Default).unwrap();
    let live = guarded(MAP);
    assert_eq!(live.warnings(), Vec::<String>::new());
    let Err(WriteError::Refused(results)) = live.update("DELETE WHERE { :bob :name ?name }") else {
        panic!("accepted")
    };
    assert_eq!(verdicts(&results), ["!ada", "!bob"]);
    assert_eq!(conforming(&live), ["ada", "bob"]);
    live.update("INSERT DATA { :dee :age 8 }").unwrap();
    let selecting = guarded("SPARQL 'SELECT ?n { ?n a :P }'@:Person");
    assert!(matches!(selecting.update("INSERT DATA { :fay a :P }"), Err(WriteError::Refused(_))));
}
