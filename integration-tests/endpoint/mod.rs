//! `--endpoint`, against `oxigraph serve`.

mod faults;
mod http;
mod queries;
mod quirks;
mod random_queries;
mod relay;
mod scene;
#[cfg(feature = "rocksdb")]
mod virtuoso;

use crate::support::PREFIXES;
use crate::support::process::{Folder, Server, tool};
use oxshex::graph::{Endpoint, EndpointGraph, GraphScope};
use std::sync::Arc;

fn oxigraph_with(data: &str) -> Option<Arc<Server>> {
    let mut command = std::process::Command::new(tool("oxigraph")?);
    command.arg("serve");
    let server = Server::binding(command);
    assert_eq!(server.send("POST", "/store", "application/trig", &format!("{PREFIXES}{data}")).0, 204);
    Some(Arc::new(server))
}

#[cfg(feature = "rocksdb")]
#[test]
fn a_whole_frontier_goes_in_few_requests() {
    let Some((folder, expected)) = crate::workloads::generate("tracker", 10_000) else { return };
    let Some(server) = oxigraph_with(&crate::support::read(folder.path("data.nt"))) else { return };
    let source = format!("-s schema.shex --endpoint {} --stats", server.url("/query"));
    let run = folder.oxshex(&format!("validate {source} --map-file focus.map --format jsonl"), &[]);
    assert!(run.counts() == expected && run.statistic("requests") <= 300, "{:?}: {}", run.counts(), run.err);
    let run = folder.oxshex(
        &format!("query {source} -q"),
        &["SELECT (COUNT(*) AS ?n) { ?s a :Focus FILTER(shex:conforms(?s, :S)) }"],
    );
    assert!(run.out == format!("?n\n{}\n", expected.0) && run.statistic("requests") < 1000, "{run:?}");
}

#[test]
fn queries_run_over_an_endpoint() {
    let Some(server) = oxigraph_with(&crate::sparql::dataset()) else { return };
    let graph = EndpointGraph::new(Endpoint::new(&server.url("/query")).unwrap().with_retries(0));
    for (query, rows) in crate::sparql::CASES {
        assert_eq!(crate::sparql::sorted(crate::sparql::prepare(query).on(&graph).unwrap()), rows, "{query}");
    }
    let query = crate::sparql::prepare("SELECT DISTINCT ?n { ?n a [] FILTER(shex:conforms(?n)) }");
    assert_eq!(crate::sparql::sorted(query.on(&graph.with_scope(GraphScope::Union)).unwrap()), [":a", ":b", ":c"]);
}

#[test]
fn lists_and_nested_blank_nodes_validate_and_a_label_is_an_error() {
    let items: String = (0..500).map(|at| format!("[ :v [ :w {at} ] ] ")).collect();
    let Some(server) = oxigraph_with(&format!(
        ":good :items ( {items} ) . :bad :items ( {items} [ :v [ :w 'x' ] ] ) . [] a :Root ; :items () . :g {{ :named :items ( [] ) }}"
    )) else {
        return;
    };
    let folder = Folder::with(
        ":S { :items @:L } :L [rdf:nil] OR { rdf:first { :v { :w xsd:integer ; ^:v BNODE } } ; rdf:rest @:L }",
        "",
    );
    let validate = |flags: &str, map: &str| {
        folder.oxshex(
            &format!("validate -s s.shex --format jsonl --endpoint {} {flags} -m", server.url("/query")),
            &[map],
        )
    };
    let results =
        validate("", ":good@:S, :bad@:S, {FOCUS a :Root}@:S, SPARQL 'SELECT ?r { ?r a :Root }'@:L").exits(1).results();
    assert_eq!(
        results.iter().map(|result| result["status"] == "conformant").collect::<Vec<_>>(),
        [true, false, true, false]
    );
    assert_eq!(validate("--union-default-graph", "{FOCUS :items _}@:S").counts(), (2, 2));
    assert_eq!(validate("--graph http://example.org/g", "{FOCUS :items _}@:S").counts(), (0, 1));
    validate("", "_:b0@:S").exits(2).says("blank node");
}

#[test]
fn text_in_a_focus_node_stays_text() {
    let tricky = r#"'a") } # \\u0022 \n \\\u0001'"#;
    let Some(server) = oxigraph_with(&format!(":a :p {tricky} .")) else { return };
    Folder::with(":S { ^:p [:a] }", "")
        .oxshex(&format!("validate -s s.shex --endpoint {} -m", server.url("/query")), &[&format!("{tricky}@:S")])
        .exits(0);
}

#[test]
fn quotes_and_brackets_in_iris_do_not_make_a_text_deep() {
    let lines: String =
        (0..300).map(|at| format!("GRAPH :g {{ <http://example.org/O'Neil{at}> :p 1 }} # (\n")).collect();
    let validator = crate::support::validator(":S {}");
    let prepare = |text: &str| validator.prepare_query(oxigraph::sparql::SparqlEvaluator::new(), text);
    assert!(prepare(&format!("ASK {{ {lines} }}")).is_ok());
    #[cfg(feature = "rocksdb")]
    {
        let folder = Folder::with(":S {}", ":a :p 1 .");
        folder.oxshex("load -l store -f d.ttl", &[]).exits(0);
        folder.oxshex("update -l store -s s.shex -u", &[&format!("INSERT DATA {{ {lines} }}")]).exits(0);
    }
    let hidden = format!("ASK {{ <http://example.org/'> :p {}", "(".repeat(300));
    assert!(prepare(&hidden).is_err_and(|error| error.to_string().contains("deeper than the limit")));
}
