//! Standing violations, dry runs and changes of schema in a live store.

use crate::support::{PREFIXES, graph, solutions, store_of, validator};
use oxigraph::model::NamedNode;
use oxigraph::sparql::{CancellationToken, SparqlEvaluator};
use oxshex::actions::{ActionCall, ActionHandler};
use oxshex::graph::GraphScope;
use oxshex::{LiveStore, MonitorError, Validator, ViolationEvent, WriteError};
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};
use std::thread;

fn monitored(validator: Validator, data: &str) -> LiveStore {
    let map = validator.parse_map("{FOCUS a :P}@:S, {FOCUS a :Q}@:T").unwrap();
    LiveStore::new(store_of(&graph(data)), validator).with_monitor(map, GraphScope::Default).unwrap()
}

fn ready(schema: &str, data: &str) -> LiveStore {
    let live = monitored(validator(schema), data);
    live.find_violations(CancellationToken::new()).unwrap();
    live
}

fn failing(live: &LiveStore, shape: Option<&str>, positions: std::ops::Range<usize>) -> Vec<String> {
    let shape = shape.map(|name| NamedNode::new(format!("http://example.org/{name}")).unwrap().into());
    let results = live.violations(shape.as_ref(), positions).unwrap().collect().unwrap();
    results
        .iter()
        .map(|result| result.node().to_string().replace("<http://example.org/", "").replace('>', ""))
        .collect()
}

const SCHEMA: &str = ":S { :name . } :T { :id . }";

#[test]
fn violations_are_paged_and_filtered_and_cost_what_they_list() {
    let sound: String = (0..3000).map(|at| format!(":n{at} a :P ; :name 1 .")).collect();
    let live = ready(SCHEMA, &format!("{sound} :c a :P . :a a :P, :Q . :b a :P ."));
    let before = live.validator().statistics().look_ups;
    assert_eq!(failing(&live, None, 0..10), ["a", "b", "c", "a"]);
    assert_eq!(live.validator().statistics().look_ups - before, 4);
    assert_eq!(failing(&live, None, 1..3), ["b", "c"]);
    assert_eq!(failing(&live, Some("T"), 0..10), ["a"]);
    let counts: Vec<usize> = live.violations(None, 0..0).unwrap().counts().iter().map(|(_, count)| *count).collect();
    assert_eq!(counts, [3, 1]);
}

/// Holds up the first node that is checked, until it is told to go on.
struct Turnstile(Mutex<Option<(Sender<()>, Receiver<()>)>>);

impl ActionHandler for Turnstile {
    fn check(&self, _: &ActionCall<'_>) -> Result<bool, Box<dyn std::error::Error + Send + Sync>> {
        let first = self.0.lock().unwrap().take();
        if let Some((arrived, go_on)) = first {
            arrived.send(())?;
            go_on.recv()?;
        }
        Ok(true)
    }
}

#[test]
fn writes_during_the_first_pass_overrule_it_and_no_partial_list_is_given() {
    let ((arrived, has_arrived), (go_on, goes_on)) = (channel(), channel());
    let turnstile = Turnstile(Mutex::new(Some((arrived, goes_on))));
    let builder =
        Validator::builder().with_action_handler(NamedNode::new("http://example.org/wait").unwrap(), turnstile);
    let validator = builder.build(format!("{PREFIXES} :S {{ :name . }} %:wait% :T {{ }}").parse().unwrap()).unwrap();
    let live = monitored(validator, ":mended a :P . :broken a :P ; :name 1 . :stays a :P . :leaves a :P .");
    thread::scope(|scope| {
        scope.spawn(|| live.find_violations(CancellationToken::new()).unwrap());
        has_arrived.recv().unwrap();
        assert!(matches!(live.violations(None, 0..9), Err(MonitorError::NotReady)));
        live.update("DELETE DATA { :broken :name 1 . :leaves a :P } ; INSERT DATA { :mended :name 1 }").unwrap();
        go_on.send(()).unwrap();
    });
    assert_eq!(failing(&live, None, 0..9), ["broken", "stays"]);
}

#[test]
fn a_listener_that_does_not_listen_is_dropped_and_holds_nothing_up() {
    let live = ready(SCHEMA, "");
    let events = live.violation_events();
    for at in 0..1030 {
        live.update(&format!("INSERT DATA {{ :n{at} a :P }}")).unwrap();
    }
    assert_eq!(events.try_iter().count(), 1024);
    assert_eq!(events.try_recv(), Err(TryRecvError::Disconnected));
}

#[test]
fn a_monitor_without_a_verdict_refuses_nothing_and_says_that_it_has_lost_track() {
    let live = ready(":S { :p @:X ? } :T { } :X EXTERNAL", ":a a :P .");
    let events = live.violation_events();
    live.update("INSERT DATA { :a :p :b }").unwrap();
    assert_eq!(*events.try_recv().unwrap(), ViolationEvent::Reset);
    assert!(live.violations(None, 0..9).unwrap_err().to_string().contains("EXTERNAL"));
    live.update("DELETE DATA { :a :p :b }").unwrap();
    live.find_violations(CancellationToken::new()).unwrap();
    assert!(failing(&live, None, 0..9).is_empty());
}

#[test]
fn a_dry_run_gives_the_guards_answer_and_commits_nothing() {
    let validator = validator(SCHEMA);
    let guard = validator.parse_map("{FOCUS a :P}@:S").unwrap();
    let live = LiveStore::new(store_of(&graph("")), validator).with_guard(guard, GraphScope::Default).unwrap();
    let dry_run = |update| {
        live.transaction()?.update(live.validator().prepare_update(SparqlEvaluator::new(), update)?)?.dry_run()
    };
    dry_run("INSERT DATA { :a a :P ; :name 1 }").unwrap();
    assert!(matches!(dry_run("INSERT DATA { :a a :P }"), Err(WriteError::Refused(_))));
    assert_eq!(
        solutions(live.query("ASK { { ?s ?p ?o } UNION { FILTER(shex:conforms(:a, :S)) } }").unwrap()),
        ["false"]
    );
}

#[test]
fn a_replaced_store_takes_no_writes_and_its_readers_stay_right() {
    let old = ready(SCHEMA, ":a a :P ; :name 1 .");
    let (events, reader) = (old.violation_events(), old.validation(GraphScope::Default).unwrap());
    let new = monitored(validator(":S { :age . } :T { }"), "").replacing(&old);
    assert!(matches!(old.update("CLEAR ALL"), Err(WriteError::Replaced)));
    new.find_violations(CancellationToken::new()).unwrap();
    assert_eq!(*events.try_recv().unwrap(), ViolationEvent::Reset);
    assert_eq!(failing(&new, None, 0..9), ["a"]);
    new.update("DELETE DATA { :a :name 1 }").unwrap();
    let map = old.validator().parse_map("{FOCUS :name _}@:S").unwrap();
    assert!(reader.collect(&map).unwrap()[0].conforms());
    assert_eq!(solutions(old.query("ASK { FILTER(shex:conforms(:a, :S)) }").unwrap()), ["false"]);
}

fn guarded(schema: &str, data: &str, map: &str) -> LiveStore {
    let validator = validator(schema);
    let map = validator.parse_map(map).unwrap();
    let live = LiveStore::new(store_of(&graph(data)), validator).with_guard(map, GraphScope::Default).unwrap();
    live.find_violations(CancellationToken::new()).unwrap();
    live
}

#[test]
fn an_empty_graph_that_a_write_leaves_behind_is_a_change() {
    let live = guarded(SCHEMA, "", "SPARQL 'SELECT ?g { GRAPH ?g { } }'@:S");
    let write = live.update("INSERT DATA { GRAPH :g { :a :b :c } } ; DELETE DATA { GRAPH :g { :a :b :c } }");
    assert!(matches!(write, Err(WriteError::Refused(_))));
}

#[test]
fn a_literal_is_guarded_as_the_map_spells_it() {
    let live = guarded(":S /^007$/ AND { ^:p . }", "", "007@:S");
    assert_eq!(failing(&live, None, 0..10).len(), 1);
    live.update("INSERT DATA { :a :p 007 }").unwrap();
    assert_eq!(failing(&live, None, 0..10).len(), 0);
    assert!(matches!(live.update("DELETE DATA { :a :p 7 }"), Err(WriteError::Refused(_))));
}

#[test]
fn a_node_that_the_clock_has_selected_since_the_first_pass_does_not_block_a_write() {
    let clock = ready(SCHEMA, "");
    let second = || solutions(clock.query("SELECT (FLOOR(SECONDS(NOW())) AS ?second) { }").unwrap()).remove(0);
    let first = second();
    let map = format!("SPARQL 'SELECT ?x {{ ?x a :P FILTER(FLOOR(SECONDS(NOW())) != {first}) }}'@:S");
    let live = guarded(":S { :done . ; :note . ? }", ":a a :P .", &map);
    assert!(live.warnings()[0].contains("the clock"));
    while second() == first {
        thread::sleep(std::time::Duration::from_millis(50));
    }
    live.update("INSERT DATA { :a :note 1 }").unwrap();
}
