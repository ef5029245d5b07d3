//! Queries and selectors over an endpoint: the same rows as on a file, from few and small replies.

use super::oxigraph_with;
use super::relay::{Relay, Request};
use crate::support::PREFIXES;
use crate::support::process::{Folder, Run, Server};
use std::sync::Arc;

const PEOPLE: &str = ":a a :T ; :name 'A' ; :knows :b, :c ; :v 3 ; :w 4 . :b a :T ; :knows :c ; :v 5 . \
    :c a :T, :U ; :name 'C' . :d a :U ; :knows :a . :g { :b :name 'B' . :c :knows :e . :a a :T } :h { :e :knows :f }";

struct BothWays {
    folder: Folder,
    relay: Relay,
    _engine: Arc<Server>,
}

impl BothWays {
    fn new(data: &str) -> Option<Self> {
        let (engine, folder) = (oxigraph_with(data)?, Folder::with(":S { :name .+ }", ""));
        folder.write("d.trig", format!("{PREFIXES}{data}"));
        Some(Self { folder, relay: Relay::faithful(&engine), _engine: engine })
    }

    fn remotely(&self, command: &str, text: &str) -> Run {
        self.folder.oxshex(command, &[text, "-s", "s.shex", "--endpoint", &self.relay.url()])
    }

    /// Returns the requests that it took.
    #[track_caller]
    fn assert_same(&self, flags: &str, query: &str) -> Vec<Request> {
        let lines = |run: Run| {
            let mut lines: Vec<_> = run.exits(0).out.lines().map(str::to_owned).collect();
            let ends_with_order = query.rsplit('}').next().is_some_and(|end| end.contains("ORDER BY"));
            if !ends_with_order {
                lines.sort();
            }
            lines
        };
        let command = format!("query {flags} -q");
        let on_file = lines(self.folder.oxshex(&command, &[query, "-s", "s.shex", "-d", "d.trig"]));
        assert_eq!(lines(self.remotely(&command, query)), on_file, "{flags} {query}");
        let log = self.relay.take_log();
        for request in &log {
            let newer = ["LATERAL", "TRIPLE", "LANGDIR", "ADJUST", "<<", "!!"];
            assert!(!newer.iter().any(|word| request.query.contains(word)), "not SPARQL 1.1: {}", request.query);
        }
        log
    }
}

#[test]
fn a_query_means_the_same_as_on_files() {
    let Some(both) = BothWays::new(PEOPLE) else { return };
    for query in [
        "SELECT * { :a :v ?v BIND(2 * (?v + 4) - (10 - (4 - 1)) / -(1 + 6) AS ?r) FILTER(!(!(?v > 1))) }",
        "SELECT * { { ?s :v ?v FILTER(!BOUND(?w)) } ?s :w ?w }",
        "SELECT * { { ?s :v ?v FILTER(!BOUND(?w)) } OPTIONAL { ?s :w ?w } } ORDER BY DESC(?s)",
        "SELECT * { :a :v ?v { OPTIONAL { :b :v ?v } :a :w ?w } }",
        "SELECT ?t { { SELECT DISTINCT ?s ?t { ?s a ?t } } }",
        "SELECT DISTINCT ?t { { SELECT ?s ?t { ?s a ?t } ORDER BY DESC(?t) ?s LIMIT 2 } }",
        "SELECT ?s (COUNT(*) AS ?n) { ?s :knows [] } GROUP BY ?s HAVING(COUNT(*) > 1 && shex:conforms(?s, :S))",
        "SELECT ?s { ?s a ?t FILTER(!shex:conforms(?s, :S) && EXISTS { ?s :knows/:knows+ :b }) }",
        "SELECT ?s { ?s a ?t FILTER(shex:conforms(?s, :S) || NOT EXISTS { ?s :knows/:knows* :b }) }",
        "SELECT * { ?s a :T OPTIONAL { ?s :v ?v } BIND(shex:conforms(?s, :S) AS ?ok) ?x :v ?v }",
        "SELECT * { VALUES ?s { :f :T :nowhere } BIND(shex:conforms(?s, :S) AS ?ok) ?s :knows* ?o }",
        "SELECT * { :d :knows+ ?o }",
        "BASE <http://example.org/> SELECT * { ?s :name ?n BIND(IRI(LCASE(?n)) AS ?i) ?i a ?t }",
        "SELECT ?s ?n { ?s :name ?n FILTER(!isTRIPLE(?n) && !hasLANGDIR(?n)) }",
        "SELECT * { ?s a :T LATERAL { SELECT * { ?s :knows ?o } ORDER BY ?o LIMIT 1 } }",
        "SELECT (COUNT(*) AS ?n) { GRAPH ?g { ?s ?p ?o } FILTER(!shex:conforms(?o, :S)) }",
        "SELECT * { { GRAPH ?g {} } UNION { GRAPH :h { BIND(1 AS ?h) } } UNION { GRAPH :none { BIND(1 AS ?n) } } }",
        "SELECT * FROM :g FROM :h FROM NAMED :h { :c :knows+ ?o OPTIONAL { GRAPH ?g { ?o ?p ?x } } }",
        "SELECT * FROM NAMED :g { { ?s ?p ?o } UNION { GRAPH ?g { ?s :knows ?o } } }",
        "SELECT * FROM :g FROM :h { :c :knows ?m BIND(shex:conforms(?m, :S) AS ?ok) ?m :knows ?o BIND(1 AS ?i) ?x :knows ?m }",
        "ASK { [] :knows [ a :U ] }",
        "CONSTRUCT { ?o a :Known } { ?s :knows ?o FILTER(shex:conforms(?o, :S)) }",
        "DESCRIBE :b FROM :g",
    ] {
        for flags in ["", "--union-default-graph", "--graph http://example.org/g"] {
            both.assert_same(flags, query);
        }
    }
}

#[test]
fn blank_nodes_join_across_the_parts_of_a_query() {
    let data = "[] a :T ; :name 'A' ; :list ( 1 [ :name 'I' ] ) . [] a :T ; :v 2 . :c a :T ; :list ( 3 ) .";
    let Some(both) = BothWays::new(data) else { return };
    for query in [
        "SELECT ?ok ?v { ?s a :T BIND(shex:conforms(?s, :S) AS ?ok) OPTIONAL { ?s :v ?v } }",
        "SELECT ?n { ?s a :T FILTER(shex:conforms(?s, :S)) { SELECT * { ?s :list/rdf:rest*/rdf:first/:name ?n } } }",
        "SELECT (COUNT(*) AS ?n) { ?s a :T FILTER EXISTS { ?s :list/rdf:rest*/rdf:first ?i FILTER(shex:conforms(?i, :S)) } }",
    ] {
        both.assert_same("", query);
        both.assert_same("--union-default-graph", query);
    }
}

#[test]
fn a_bound_pattern_downloads_only_what_it_matches() {
    let data: String = (0..1500).map(|at| format!(":n{at} :name {at} ; :next :n{} .", at ^ 1)).collect();
    let Some(both) = BothWays::new(&format!("{data} :g {{ {data} }}")) else { return };
    for pattern in [
        "VALUES ?s { :n1 } FILTER(shex:conforms(?s, :S) && EXISTS { ?s ?p ?o })",
        "VALUES ?s { :n1 } FILTER(!shex:conforms(?s, :S) || EXISTS { ?s ?p ?o })",
        "VALUES ?s { :n1 } FILTER NOT EXISTS { ?s ?p ?o FILTER(shex:conforms(?o, :S)) }",
        "VALUES ?s { :n1 } BIND(shex:conforms(?s, :S) AS ?ok) OPTIONAL { ?s ?p ?o }",
        "VALUES ?s { :n1 } BIND(shex:conforms(?s, :S) AS ?ok) MINUS { ?s ?p ?o }",
        "?s ?p ?o { ?s :name 1 FILTER(shex:conforms(?s, :S)) }",
        "VALUES ?s { :n1 } { ?s ?p ?o FILTER(shex:conforms(?o, :S)) }",
        "?s ?p ?o FILTER(?s = :n1) FILTER(shex:conforms(?o, :S))",
        "VALUES ?o { 7 } BIND(shex:conforms(?o, :S) AS ?ok) ?s ?p ?o",
        ":n1 :name ?n BIND(shex:conforms(:n1, :S) AS ?ok) BIND(IRI(CONCAT(STR(:n), STR(?n))) AS ?s) ?s ?p ?o",
        "VALUES ?s { :n1 :none } BIND(shex:conforms(?s, :S) AS ?ok) ?s :next* ?o",
        "VALUES ?s { :n1 } BIND(shex:conforms(?s, :S) AS ?ok) { SELECT ?s (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?s }",
        "VALUES ?s { :n1 } GRAPH ?g { ?s ?p ?o FILTER(shex:conforms(?s, :S)) }",
        "GRAPH ?g { ?s ?p ?o FILTER(?s IN (:n1, :n2) && shex:conforms(?s, :S)) }",
    ] {
        for flags in ["", "--union-default-graph"] {
            let log = both.assert_same(flags, &format!("SELECT * {{ {pattern} }}"));
            let bytes: usize = log.iter().map(|request| request.reply_bytes).sum();
            assert!(bytes < 10_000, "{bytes} bytes for {flags} {pattern}");
        }
    }
    assert!(both.assert_same("", "ASK { ?s ?p ?o }")[0].reply_bytes < 1000);
}

#[test]
fn calls_are_batched_wherever_their_rows_come_from() {
    let data: String = (0..300).map(|at| format!(":n{at} a :T ; :name 1 .")).collect();
    let Some(both) = BothWays::new(&format!("{data} :g {{ {data} }} :h {{ {data} }}")) else { return };
    for pattern in [
        "GRAPH ?g { ?s a :T FILTER(shex:conforms(?s, :S)) }",
        "GRAPH :g { ?s a :T FILTER(shex:conforms(?s, :S)) }",
        "?s a :T FILTER(!shex:conforms(?s, :S) || EXISTS { ?s :name ?n })",
        "?s a :T BIND(shex:conforms(?s, :S) AS ?ok) OPTIONAL { ?s :name ?n }",
    ] {
        let requests = both.assert_same("", &format!("SELECT (COUNT(*) AS ?count) {{ {pattern} }}")).len();
        assert!(requests <= 6, "{requests} requests for {pattern}");
    }
}

#[test]
fn a_selector_may_be_random() {
    let Some(both) = BothWays::new(&(0..200).map(|at| format!(":n{at} :name {at} .")).collect::<String>()) else {
        return;
    };
    let selected = |query: &str| {
        let map = format!("SPARQL 'SELECT ?s {query}'@:S");
        both.remotely("validate --format jsonl --retries 0 -m", &map).exits(0).counts().0
    };
    assert_eq!(selected("{ ?s :name ?n } ORDER BY RAND() LIMIT 7"), 7);
    assert_eq!(selected("{ ?s :name ?n BIND(STRUUID() AS ?key) } ORDER BY ?key LIMIT 7"), 7);
    assert!((1..200).contains(&selected("{ ?s :name ?n FILTER(RAND() < 0.5) }")));
}
