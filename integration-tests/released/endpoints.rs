//! Endpoints, from the library and from the command.

use super::harness::{Folder, Run};
use super::remote::Remote;
use super::*;
use oxigraph::sparql::SparqlEvaluator;
use oxshex::ValidationError;
use oxshex::graph::{Endpoint, EndpointGraph, GraphAccess, GraphScope};
use std::time::{Duration, Instant};

fn validate(graph: &EndpointGraph) -> Result<Vec<String>, ValidationError> {
    let validator = validator(SCHEMA);
    Ok(verdicts(&validator.validate(graph, &validator.parse_map(MAP).unwrap())?))
}

#[test]
fn an_endpoint_is_validated_and_queried() {
    let remote = Remote::start();
    let endpoint = Endpoint::new(&remote.url("/query")).unwrap().with_concurrency(1);
    assert_eq!(endpoint.to_string(), remote.url("/query"));
    let graph = EndpointGraph::new(endpoint.clone());
    assert_eq!(graph.request_count(), 0);
    assert_eq!(validate(&graph).unwrap(), VERDICTS);
    assert_eq!(graph.request_count(), remote.take_requests().len() as u64);
    assert!(graph.batch_size().is_some() && !graph.keeps_blank_node_labels());
    let query = validator(SCHEMA).prepare_query(SparqlEvaluator::new(), CONFORMING).unwrap();
    assert_eq!(column(query.on(&graph.clone()).unwrap()), ["ada", "bob"]);
    let named = EndpointGraph::new(endpoint).with_scope(GraphScope::Graphs(vec![iri("g").into()]));
    assert_eq!(validate(&named).unwrap(), ["!eve"]);
    assert!(Endpoint::new("not a URL").is_err());
}

#[test]
fn credentials_are_sent_and_never_printed() {
    let remote = Remote::start();
    let url = remote.url("/query");
    for (endpoint, expected) in [
        (Endpoint::new(&url).unwrap().with_bearer_token("secret"), "Bearer secret"),
        (Endpoint::new(&url).unwrap().with_basic_auth("me", "secret"), "Basic bWU6c2VjcmV0"),
        (Endpoint::new(&url.replace("//", "//me:secret@")).unwrap(), "Basic bWU6c2VjcmV0"),
    ] {
        assert!(!endpoint.to_string().contains("secret"));
        assert_eq!(validate(&EndpointGraph::new(endpoint)).unwrap(), VERDICTS);
        assert!(remote.take_requests().iter().all(|sent| sent == expected));
    }
}

#[test]
fn requests_are_retried_spaced_and_given_up() {
    let remote = Remote::start();
    let at = |path| Endpoint::new(&remote.url(path)).unwrap();
    assert!(matches!(validate(&EndpointGraph::new(at("/busy").with_retries(1))), Err(ValidationError::Graph(_))));
    assert!(remote.take_requests().len() >= 2);
    let silent = at("/silent").with_retries(0).with_timeout(Duration::from_millis(50));
    assert!(matches!(validate(&EndpointGraph::new(silent)), Err(ValidationError::Graph(_))));

    let (interval, start) = (Duration::from_millis(20), Instant::now());
    let spaced = EndpointGraph::new(at("/query").with_request_interval(interval));
    assert_eq!(validate(&spaced).unwrap(), VERDICTS);
    assert!(start.elapsed() >= interval * (spaced.request_count() as u32 - 1));
}

#[test]
fn the_commands_read_an_endpoint() {
    let (folder, remote) = (Folder::new(), Remote::start());
    let flags = "--timeout-s 600 --retries 1 --concurrency 2 --rate-limit 1000";
    let source = format!("-s s.shex --endpoint {} {flags}", remote.url("/query"));
    let validate = format!("validate {source} --map-file m.map --format json");
    Run::of(folder.command(&validate, &[]).env("OXSHEX_ENDPOINT_TOKEN", "secret"), "").gives(&VERDICTS);
    assert!(remote.take_requests().iter().all(|sent| sent == "Bearer secret"));
    let basic = [("OXSHEX_ENDPOINT_USER", "me"), ("OXSHEX_ENDPOINT_PASSWORD", "secret")];
    Run::of(folder.command(&validate, &["--witness", "w.json"]).envs(basic), "").gives(&VERDICTS);
    assert!(remote.take_requests().iter().all(|sent| sent == "Basic bWU6c2VjcmV0"));
    folder.run(&format!("verify {source} --witness w.json"), &[]).exits(0);
    folder.run(&format!("query {source} -q"), &[CONFORMING]).exits(0).prints("/ada>");
    folder.run(&format!("extract {source} -n :bob"), &[]).exits(0).prints("Bob");
    folder.run(&format!("repair {source} -n :dee"), &[]).exits(0).prints("INSERT DATA");
    for (path, flags) in [("/busy", "--retries 0"), ("/silent", "--retries 0 --timeout-s 0.05")] {
        folder.run(&format!("validate -s s.shex -n :ada {flags} --endpoint"), &[&remote.url(path)]).exits(2);
    }
}
