//! When a store is scanned, and that a scan gives what look-ups do.

use crate::support::process::Folder;
use crate::support::{PREFIXES, counts, solutions};
use oxigraph::io::RdfFormat;
use oxigraph::sparql::SparqlEvaluator;
use oxigraph::store::Store;
use oxshex::graph::{GraphScope, StoreGraph};
use oxshex::{LiveStore, Validator, ValidatorBuilder};

const PEOPLE: usize = 20_000;
const SCHEMA: &str =
    ":S { :name xsd:string ; :org @:O } :O { :kind [:firm] } :Closed CLOSED { a . ; :name . ; :org . }";

fn directory(turtle: &str) -> (Store, Folder) {
    let folder = Folder::new();
    let store = Store::open(folder.path("store")).unwrap();
    store.load_from_slice(RdfFormat::Turtle, &format!("{PREFIXES}{turtle}")).unwrap();
    (store, folder)
}

/// One in ten works for an organisation that fails, and one in a hundred is `:Few` and has a stray triple.
fn people() -> (Store, Folder) {
    let mut turtle: String = (1..10).map(|org| format!(":o{org} :kind :firm .")).collect();
    for at in 0..PEOPLE {
        turtle += &format!(":n{at} a :P ; :name 'a rather long name, number {at}' ; :org :o{} .", at % 10);
        if at % 100 == 0 {
            turtle += &format!(":n{at} :is :Few .");
        }
    }
    directory(&turtle)
}

fn build(builder: ValidatorBuilder, schema: &str) -> Validator {
    builder.build(format!("{PREFIXES}{schema}").parse().unwrap()).unwrap()
}

#[test]
fn large_jobs_scan_what_their_shapes_mention_within_the_memory_and_small_ones_do_not() {
    let (store, _folder) = people();
    let run = |builder: ValidatorBuilder, map: &str| {
        let validator = build(builder.with_threads(2), SCHEMA);
        let results = validator.validate(&StoreGraph::unchanging(&store), &validator.parse_map(map).unwrap());
        (counts(&results.unwrap()), validator.statistics().triples_scanned)
    };
    assert_eq!(run(Validator::builder(), "{FOCUS :is :Few}@:S"), ((0, 200), 0));
    assert_eq!(run(Validator::builder(), "{FOCUS a :P}@:S"), ((18_000, 2000), 40_009));
    assert_eq!(run(Validator::builder(), "{FOCUS a :P}@:Closed"), ((19_800, 200), 60_209));
    // The first has no room to begin, and the second runs out on the way.
    for bytes in [100_000, 4_000_000] {
        for (map, expected) in [("{FOCUS a :P}@:S", (18_000, 2000)), ("{FOCUS a :P}@:Closed", (19_800, 200))] {
            let (found, scanned) = run(Validator::builder().with_scan_memory(bytes), map);
            assert!(found == expected && scanned < 100, "{map} in {bytes}: {found:?}, {scanned}");
        }
    }
}

#[test]
fn a_query_on_a_live_store_scans_its_own_snapshot_unless_it_has_a_limit() {
    let (store, _folder) = people();
    let live = LiveStore::new(store, build(Validator::builder().with_threads(3).with_cache_size(0), SCHEMA));
    let query = "SELECT ?n { ?n a :P FILTER(shex:conforms(?n, :S)) }";
    assert_eq!(solutions(live.query(&format!("{query} LIMIT 200")).unwrap()).len(), 200);
    assert!(live.validator().statistics().triples_scanned < 100);

    let (rows, validation) = (live.query(query).unwrap(), live.validation(GraphScope::Default).unwrap());
    live.update("DELETE WHERE { ?n :org :o1 } ; INSERT DATA { :o0 :kind :firm }").unwrap();
    assert_eq!(solutions(rows).into_iter().filter(|node| node.ends_with('1')).count(), 2000);
    let results = validation.collect(&live.validator().parse_map("{FOCUS a :P}@:S").unwrap()).unwrap();
    assert!(results.iter().all(|result| result.conforms() != result.node().to_string().ends_with("0>")));
    assert_eq!((results.len(), live.validator().statistics().triples_scanned), (PEOPLE, 2 * 40_009));
}

#[test]
fn a_sweep_in_the_middle_of_a_selection_changes_neither_its_nodes_nor_their_order() {
    let (store, _folder) = people();
    let nodes = |builder: ValidatorBuilder| {
        let validator = build(builder, SCHEMA);
        let map = validator.parse_map("{FOCUS a :P}@:Closed, {FOCUS :is :Few}@:O, {FOCUS :is :o1}@:S").unwrap();
        let results = validator.validate(&StoreGraph::unchanging(&store), &map).unwrap();
        let nodes: Vec<_> = results.iter().map(|result| result.node().clone()).collect();
        (nodes, validator.statistics().triples_scanned)
    };
    let (by_query, _) = nodes(Validator::builder().with_scan_memory(0));
    let (with_sweep, scanned) = nodes(Validator::builder().with_threads(1));
    assert_eq!((by_query.len(), scanned), (20_200, 60_209));
    assert!(with_sweep == by_query);
}

#[test]
fn a_sweep_in_the_middle_of_all_subjects_changes_neither_them_nor_their_order() {
    let (store, _folder) = people();
    let nodes = |builder: ValidatorBuilder| {
        let validator = build(builder, ":Empty CLOSED { }");
        let (graph, map) = (StoreGraph::unchanging(&store), validator.parse_map("{FOCUS _ _}@:Empty").unwrap());
        let results = validator.validation(&graph).without_reasons().collect(&map).unwrap();
        let nodes: Vec<_> = results.iter().map(|result| result.node().clone()).collect();
        (nodes, validator.statistics().triples_scanned)
    };
    let (by_query, _) = nodes(Validator::builder().with_scan_memory(0));
    let (with_sweep, scanned) = nodes(Validator::builder().with_threads(1));
    assert!(scanned > 0 && by_query.len() >= PEOPLE && with_sweep == by_query);
}

#[test]
fn a_sweep_gives_the_same_on_any_number_of_threads() {
    let (store, _folder) = people();
    let failing = |builder: ValidatorBuilder| {
        let validator = build(builder, ":Of3 CLOSED { a [:P] ; :name /[0-8]$/ ; :org [:o3 :o9 :o0] }");
        let results =
            validator.validate(&StoreGraph::unchanging(&store), &validator.parse_map("{FOCUS a :P}@:Of3").unwrap());
        let results = results.unwrap();
        assert_eq!(counts(&results), (3800, 16_200));
        let reasons: Vec<_> = results.iter().map(|result| result.reason().map(str::to_owned)).collect();
        (reasons, validator.statistics().triples_scanned)
    };
    let (by_look_ups, _) = failing(Validator::builder().with_scan_memory(0));
    for threads in [1, 2, 3, 7] {
        let (by_sweep, scanned) = failing(Validator::builder().with_threads(threads));
        assert!(scanned == 60_209 && by_sweep == by_look_ups, "{threads} threads");
    }
}

#[test]
fn a_sweep_in_the_middle_of_a_filter_changes_neither_its_rows_nor_its_batches() {
    let (store, _folder) = people();
    let rows = |builder: ValidatorBuilder| {
        let live = LiveStore::new(store.clone(), build(builder.with_threads(2), SCHEMA));
        let rows = solutions(live.query("SELECT ?n { ?n a :P FILTER(shex:conforms(?n, :Closed)) }").unwrap());
        (rows, live.validator().statistics())
    };
    let ((by_look_ups, _), (with_sweep, work)) =
        (rows(Validator::builder().with_scan_memory(0)), rows(Validator::builder()));
    assert!(with_sweep.len() == 19_800 && with_sweep == by_look_ups);
    assert_eq!((work.triples_scanned, work.look_ups), (60_209, PEOPLE as u64));
}

#[test]
fn a_predicate_that_is_far_larger_than_the_first_triples_suggest_is_left_to_look_ups() {
    // A store has its blank nodes after all its IRIs.
    let mut turtle: String = (0..2000).map(|at| format!(":n{at} a :P ; :name 'n{at}' ; :org :o{} .", at % 2)).collect();
    turtle += &format!(":o1 :kind :firm . {}", "[] :name 'nobody' .".repeat(40_000));
    let (store, _folder) = directory(&turtle);
    let validator = build(Validator::builder(), SCHEMA);
    let results = validator.validate(&StoreGraph::unchanging(&store), &validator.parse_map("{FOCUS a :P}@:S").unwrap());
    assert_eq!((counts(&results.unwrap()), validator.statistics().triples_scanned), ((1000, 1000), 2001));
}

/// Nodes are subjects of one predicate and objects of another, so their columns share tasks in many ways.
#[test]
fn columns_give_the_same_however_they_are_shared_out_and_read() {
    let issue = |at: usize| {
        let name = if at.is_multiple_of(50) { String::new() } else { format!(":u{at} :name 'user {at}' .") };
        format!(":i{at} a :I ; :by :u{at}, :u{} . :u{at} :sees :i{at} . {name}", at / 2 * 2)
    };
    let (store, _folder) = directory(&(0..6000).map(issue).collect::<String>());
    let schema = ":Issue { :by @:User + ; ^:sees @:User } :User { :name xsd:string ; :sees @:Issue }";
    let run = |builder: ValidatorBuilder, graph: StoreGraph<'_>| {
        let validator = build(builder, schema);
        let results = validator.validate(&graph, &validator.parse_map("{FOCUS a :I}@:Issue").unwrap()).unwrap();
        assert_eq!(counts(&results), (5760, 240));
        let mut failing: Vec<_> =
            results.iter().filter(|result| !result.conforms()).map(|result| result.node().to_string()).collect();
        failing.sort();
        (failing, validator.statistics().triples_scanned)
    };
    let (expected, _) = run(Validator::builder().with_scan_memory(0), StoreGraph::unchanging(&store));
    for threads in [1, 2, 5] {
        for graph in [StoreGraph::unchanging(&store), StoreGraph::snapshot(&store).unwrap()] {
            assert!(
                run(Validator::builder().with_threads(threads), graph) == (expected.clone(), 20_880),
                "{threads} threads"
            );
        }
    }
}

#[test]
fn a_bare_store_is_scanned_too() {
    let (store, _folder) = people();
    let validator = build(Validator::builder(), SCHEMA);
    let query = "SELECT (COUNT(*) AS ?c) { ?n a :P FILTER(shex:conforms(?n, :S)) }";
    let results = validator.prepare_query(SparqlEvaluator::new(), query).unwrap().on_store(&store).unwrap();
    assert_eq!(solutions(results), ["18000"]);
    assert_eq!(validator.statistics().triples_scanned, 40_009);
}

#[test]
fn every_kind_of_term_is_read_alike_in_each_way() {
    let values = [
        "255",
        "256",
        "'01'^^xsd:int",
        "1.50",
        "1e0",
        "'NaN'^^xsd:float",
        "'x'^^xsd:integer",
        "99999999999999999999",
        "true",
        "'2020-01-01T24:00:00Z'^^xsd:dateTimeStamp",
        "'P14M'^^xsd:duration",
        "''",
        "'x'@en-GB",
        "'x'@ar--rtl",
        "'a text of more than fifteen bytes'^^:own",
        "<<( :s :p 01 )>>",
        ":iri",
    ];
    let mut turtle: String = (0..300).map(|at| format!(":n{at} a :P ; :p {} .", values[at % values.len()])).collect();
    turtle += &(0..300).map(|at| format!(":n{at} :q {} .", values[at % values.len()])).collect::<String>();
    let (store, _folder) = directory(&turtle);
    let ways = [Validator::builder().with_scan_memory(0), Validator::builder().with_look_ups_before_scanning(0)];
    let [by_cursor, by_scan] = ways.map(|builder| build(builder, ":S { :p [] } :Value { ^:q [] }"));
    let reasons = |validator: &Validator, map: &str| {
        let results = validator.validate(&StoreGraph::unchanging(&store), &validator.parse_map(map).unwrap()).unwrap();
        results.iter().map(|result| result.reason().unwrap().to_owned()).collect::<Vec<_>>()
    };
    let nodes = (0..300).map(|at| format!(":n{at}@:S"));
    let associations: Vec<String> = nodes.chain(values.map(|value| format!("{value}@:Value"))).collect();
    // A job of one node is read without a cursor.
    let one_by_one: Vec<String> = associations.iter().flat_map(|map| reasons(&by_cursor, map)).collect();
    assert_eq!(reasons(&by_cursor, &associations.join(",")), one_by_one);
    assert_eq!(reasons(&by_scan, &associations.join(",")), one_by_one);
    assert!(by_scan.statistics().triples_scanned >= 300);
}

#[test]
fn a_term_whose_encoding_ends_in_255_has_only_its_own_edges() {
    let (store, _folder) = directory(":a :p 255 . :b :p 256 . :c :p 300 .");
    let validator = build(Validator::builder(), ":S { ^:p [:a] }");
    let results = validator.validate(&StoreGraph::unchanging(&store), &validator.parse_map("255@:S").unwrap());
    assert_eq!(counts(&results.unwrap()), (1, 0));
}
