//! Live stores: snapshots, the cache across commits, and the guard.

use crate::support::{graph, solutions, store_of, validator};
use oxigraph::model::NamedNode;
use oxigraph::sparql::SparqlEvaluator;
use oxshex::graph::GraphScope;
use oxshex::{LiveStore, WriteError};
use std::thread;

fn live(schema: &str, data: &str, guard: Option<&str>) -> LiveStore {
    let validator = validator(schema);
    let guard = guard.map(|map| validator.parse_map(map).unwrap());
    guard.into_iter().fold(LiveStore::new(store_of(&graph(data)), validator), |live, map| {
        live.with_guard(map, GraphScope::Default).unwrap()
    })
}

fn ask(live: &LiveStore, query: &str) -> Vec<String> {
    solutions(live.query(query).unwrap())
}

/// How many neighbourhoods the work reads.
fn look_ups(live: &LiveStore, work: impl FnOnce()) -> u64 {
    let before = live.validator().statistics().look_ups;
    work();
    live.validator().statistics().look_ups - before
}

fn people(count: usize) -> String {
    (0..count).map(|at| format!(":n{at} a :P ; :name 'x' ; :knows :n{} .", at ^ 1)).collect()
}

const PEOPLE: &str = ":S { :name . ; :knows @:S * }";
const COUNT: &str = "SELECT (COUNT(*) AS ?c) { ?n a :P FILTER(shex:conforms(?n, :S)) }";

#[test]
fn a_commit_drops_only_the_typings_that_it_can_affect() {
    let live = live(PEOPLE, &people(1000), None);
    assert_eq!(look_ups(&live, || assert_eq!(ask(&live, COUNT), ["1000"])), 1000);
    live.update("INSERT DATA { :n1 :unmentioned 1 . GRAPH :g { :n2 :name 'y' } }").unwrap();
    assert_eq!(look_ups(&live, || assert_eq!(ask(&live, COUNT), ["1000"])), 0);
    live.update("DELETE DATA { :n7 :name 'x' }").unwrap();
    assert_eq!(look_ups(&live, || assert_eq!(ask(&live, COUNT), ["998"])), 2);
}

#[test]
fn a_query_keeps_its_snapshot_while_others_commit() {
    let live = live(PEOPLE, &people(100), None);
    let old = live.query("SELECT ?n { ?n a :P FILTER(shex:conforms(?n, :S)) }").unwrap();
    live.update("DELETE WHERE { ?n :name ?x } ; INSERT DATA { :late a :P ; :name 'x' }").unwrap();
    assert_eq!(solutions(old).len(), 100);
    assert_eq!(ask(&live, COUNT), ["1"]);
}

#[test]
fn an_update_sees_its_earlier_operations() {
    let live = live(PEOPLE, &people(4), None);
    assert_eq!(ask(&live, COUNT), ["4"]);
    live.update("DELETE DATA { :n0 :name 'x' } ; DELETE { ?n a :P } INSERT { GRAPH :quarantine { ?n :why ?why } } WHERE { ?n a :P BIND(shex:reason(?n, :S) AS ?why) FILTER(BOUND(?why)) }").unwrap();
    assert_eq!(ask(&live, "SELECT ?n { GRAPH :quarantine { ?n ?p ?o } } ORDER BY ?n"), [":n0", ":n1"]);
}

#[test]
fn a_failed_update_leaves_nothing() {
    let live = live(PEOPLE, "", None);
    for failing in [
        "DROP GRAPH :missing",
        "LOAD <http://127.0.0.1:1/>",
        "INSERT { ?n :p 1 } WHERE { ?n :p ?s FILTER(shex:conforms(?n, ?s)) }",
    ] {
        assert!(live.update(&format!("INSERT DATA {{ :a :p :b }} ; {failing}")).is_err(), "{failing}");
        assert_eq!(ask(&live, "ASK { ?s ?p ?o }"), ["false"]);
    }
}

#[test]
fn the_guards_work_does_not_grow_with_the_store() {
    let work = [10, 5000].map(|size| {
        let live = live(PEOPLE, &people(size), Some("{FOCUS a :P}@:S"));
        look_ups(&live, || live.update("INSERT DATA { :new a :P ; :name 'x' ; :knows :n0 }").unwrap())
    });
    assert_eq!(work, [3, 3]);
    assert_eq!(live(PEOPLE, "", Some("SPARQL 'SELECT ?n { ?n a :P }'@:S")).warnings().len(), 1);
}

#[test]
fn the_guard_pays_only_for_the_shapes_that_the_map_needs() {
    let work = [1, 300].map(|shapes| {
        let schema: String = (0..shapes)
            .map(|at| format!(":S{at} CLOSED {{ a [:T{at}] ; :part @:P{at} }} :P{at} CLOSED {{ :v . }}"))
            .collect();
        let map: String = (0..shapes).map(|at| format!("{{FOCUS a :T{at}}}@:S{at},")).collect();
        let live = live(&schema, ":old a :T0 ; :part :part . :part :v 1 .", Some(&map));
        let before = live.validator().statistics();
        live.update("INSERT DATA { :new a :T0 ; :part [ :v 1 ] }").unwrap();
        live.update("DELETE DATA { :part :v 1 } ; INSERT DATA { :part :v 2 }").unwrap();
        let after = live.validator().statistics();
        assert!(matches!(live.update("INSERT DATA { :part :stray 2 }"), Err(WriteError::Refused(_))));
        (after.look_ups - before.look_ups, after.cache_misses - before.cache_misses)
    });
    assert_eq!(work[0], work[1]);
}

#[test]
fn the_guard_leaves_dependants_alone_while_a_verdict_stands() {
    let staff: String = (0..2000).map(|at| format!(":n{at} a :P ; :org :hub .")).collect();
    let schema = ":S { :org @:Named OR @:Numbered } :Named { :name LITERAL } :Numbered { :number . }";
    let live = live(schema, &format!(":hub :name 'a' . {staff}"), Some("{FOCUS a :P}@:S"));
    assert_eq!(look_ups(&live, || live.update("INSERT DATA { :hub :name 'a' }").unwrap()), 0);
    for update in [
        "DELETE DATA { :hub :name 'a' } ; INSERT DATA { :hub :name 'b' }",
        "DELETE DATA { :hub :name 'b' } ; INSERT DATA { :hub :number 1 }",
    ] {
        assert!(look_ups(&live, || live.update(update).unwrap()) < 10, "{update}");
    }
    let Err(WriteError::Refused(results)) = live.update("DELETE DATA { :hub :number 1 }") else {
        panic!("not refused")
    };
    assert_eq!(results.len(), 2000);
}

#[test]
fn a_write_to_a_cycle_trusts_the_rest_of_it_unless_it_mends_it() {
    let ring: String = (0..1000).map(|at| format!(":n{at} a :P ; :knows :n{} .", (at + 1) % 1000)).collect();
    let names: String = (1..1000).map(|at| format!(":n{at} :name 1 .")).collect();
    let live = live(PEOPLE, &format!("{ring}{names}"), Some("{FOCUS a :P}@:S"));
    assert_eq!(ask(&live, COUNT), ["0"]);
    live.update("INSERT DATA { :n0 :name 1 }").unwrap();
    assert_eq!(look_ups(&live, || assert_eq!(ask(&live, COUNT), ["1000"])), 0);
    assert_eq!(
        look_ups(&live, || live.update("DELETE DATA { :n5 :name 1 } ; INSERT DATA { :n5 :name 2 }").unwrap()),
        1
    );
}

#[test]
fn mending_a_cycle_breaks_what_negates_it() {
    let schema = format!("{PEOPLE} :Shy {{ :avoids NOT @:S }}");
    let live = live(&schema, ":x :avoids :a . :a :name 1 ; :knows :b . :b :knows :a .", Some(":x@:Shy"));
    assert_eq!(ask(&live, "ASK { FILTER(shex:conforms(:x, :Shy)) }"), ["true"]);
    assert!(matches!(live.update("INSERT DATA { :b :name 1 }"), Err(WriteError::Refused(_))));
}

#[test]
fn a_shape_without_a_definition_refuses_nothing_until_the_map_reaches_it() {
    let live = live(":S { :p @:T ? } :T { :q @:X ? } :X EXTERNAL", ":a a :P . :other :p :t .", Some("{FOCUS a :P}@:S"));
    live.update("INSERT DATA { :t :q 1 }").unwrap();
    assert!(matches!(live.update("INSERT DATA { :a :p :t }"), Err(WriteError::Validation(_))));
}

#[test]
fn copying_onto_the_stand_in_is_told_from_dropping_it() {
    let run = |scope: &[&str], text: &str| {
        let live = live(PEOPLE, ":d :p 0 .", None);
        live.update("INSERT DATA { GRAPH :g { :a :p 1 } GRAPH :h { :b :p 2 } }").unwrap();
        let scope = scope.iter().map(|name| NamedNode::new(format!("http://example.org/{name}")).unwrap().into());
        let update = live.validator().prepare_update(SparqlEvaluator::new(), text).unwrap();
        live.transaction()?.update(update.with_scope(GraphScope::Graphs(scope.collect())))?.commit()?;
        Ok::<_, WriteError>(ask(&live, "SELECT ?o { GRAPH :g { ?s ?p ?o } } ORDER BY ?o"))
    };
    assert_eq!(run(&["g"], "MOVE :g TO DEFAULT # ; \n; ADD :h TO :g ;").unwrap(), ["1", "2"]);
    assert!(run(&["g"], "COPY :g TO DEFAULT ; DROP GRAPH :g").unwrap().is_empty());
    assert!(
        run(&["g"], "DROP SILENT GRAPH :g ; INSERT { GRAPH :g { ?s ?p ?o } } WHERE { ?s ?p ?o }").unwrap().is_empty()
    );
    assert_eq!(run(&["g", "h"], "COPY DEFAULT TO :g").unwrap(), ["1", "2"]);
    assert!(run(&["g", "h"], "MOVE DEFAULT TO :k").unwrap_err().to_string().contains("several named graphs"));
}

#[test]
fn the_guard_follows_a_long_chain_back_to_its_focus() {
    let cells: String = (0..50_000).map(|at| format!(":c{at} :name 1 ; :knows :c{} .", at + 1)).collect();
    let live = live(PEOPLE, &format!(":c0 a :P . {cells} :c50000 :name 1 ."), Some("{FOCUS a :P}@:S"));
    let Err(WriteError::Refused(results)) = live.update("DELETE DATA { :c50000 :name 1 }") else {
        panic!("not refused")
    };
    assert!(results.len() == 1 && results[0].reason().unwrap().contains(":c50000 has no :name"), "{results:?}");
}

#[test]
fn concurrent_writers_cannot_break_the_guard_and_readers_see_whole_commits() {
    let live = live(":S { :owner . {1,2} }", ":thing :owner :nobody .", Some(":thing@:S"));
    thread::scope(|scope| {
        for writer in 0..4 {
            let live = &live;
            scope.spawn(move || {
                for round in 0..300 {
                    // Each is fine alone; two insertions, or two deletions, are not.
                    let update = if round % 2 == 0 {
                        format!("INSERT DATA {{ :thing :owner :w{writer} }}")
                    } else {
                        "DELETE { :thing :owner ?o } WHERE { SELECT ?o { :thing :owner ?o } LIMIT 1 }".to_owned()
                    };
                    assert!(matches!(live.update(&update), Ok(()) | Err(WriteError::Refused(_))));
                    let seen =
                        ask(live, "SELECT (COUNT(*) AS ?c) (shex:conforms(:thing, :S) AS ?ok) { :thing :owner ?o }");
                    assert!(seen == ["1 true"] || seen == ["2 true"], "{seen:?}");
                }
            });
        }
    });
}
