//! Clients that leave, stall or ask for too much.

use super::client::{QUERY, UPDATE};
use super::{TURTLE, folder, select, serve};
use crate::support::process::Folder;
use std::io::{self, Read};

/// A join of rows in memory, which never ends and never reads the store.
pub fn endless_pattern() -> String {
    let numbers: String = (0..300).map(|number| format!("{number} ")).collect();
    let pair = |a: &str, b: &str| format!("VALUES ?{a} {{ {numbers} }} VALUES ?{b} {{ {numbers} }}");
    let (outer, middle, inner) = (pair("a", "b"), pair("c", "d"), pair("e", "f"));
    let never = "FILTER(?a + ?b + ?c + ?d + ?e + ?f < 0)";
    format!("{{ {outer} FILTER EXISTS {{ {middle} FILTER EXISTS {{ {inner} {never} }} }} }}")
}

/// The path, the media type and the body of each kind of endless request.
fn endless_requests() -> [(&'static str, &'static str, String); 4] {
    let pattern = endless_pattern();
    [
        ("/query", QUERY, format!("SELECT * {pattern}")),
        ("/query", QUERY, format!("ASK {{ FILTER NOT EXISTS {pattern} }}")),
        ("/update", UPDATE, format!("INSERT {{ :a :p 1 }} WHERE {{ FILTER NOT EXISTS {pattern} }}")),
        ("/validate", "", format!("SPARQL '''SELECT ?a {pattern}'''@:S")),
    ]
}

#[test]
fn work_stops_when_its_client_has_gone_and_at_the_time_limit() {
    let folder = folder();
    let (patient, hasty) = (serve(&folder, ""), serve(&folder, "--timeout-s 0.1"));
    for (path, media_type, body) in endless_requests() {
        let client = patient.start_post(path, media_type, &body);
        patient.await_metric("jobs_running", 1);
        drop(client);
        patient.await_metric("jobs_running", 0);
        hasty.post(path, media_type, &body).is(503, "time limit");
        hasty.await_metric("jobs_running", 0);
    }
    assert_eq!([patient.metric("commits_total"), hasty.metric("commits_total")], [Some(0); 2]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_query_that_would_take_all_the_memory_is_stopped() {
    let server = serve(&folder(), "--max-memory 150");
    let numbers: Vec<String> = (0..200).map(|number| number.to_string()).collect();
    server.update(&format!("INSERT DATA {{ :s :p {} }}", numbers.join(",")));
    let product = "SELECT * { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i } ORDER BY ?c";
    server.post("/query", QUERY, product).is(503, "memory limit");
    server.await_metric("jobs_running", 0);
    assert_eq!(select(&server, "SELECT (COUNT(*) AS ?c) { ?s ?p ?o }"), ["200"]);
}

#[test]
fn the_time_limit_reaches_the_guards_selector() {
    let folder = folder();
    let selector = format!("SELECT ?s {{ ?s a :P FILTER NOT EXISTS {} }}", endless_pattern());
    folder.write("m.map", format!("SPARQL '''{selector}'''@:S"));
    let server = serve(&folder, "--guard m.map --timeout-s 0.2");
    server.await_metric("violations_known", 1);
    server.post("/update", UPDATE, "INSERT DATA { :a a :P ; :name 'A' }").is(503, "time limit");
    assert_eq!([server.metric("commits_total"), server.metric("violations_known")], [Some(0), Some(1)]);
}

#[test]
fn the_time_limit_reaches_the_search_for_a_match() {
    // Each branch takes three values or none, so no way of sharing out 61 is a match.
    let values: Vec<String> = (0..61).map(|value| value.to_string()).collect();
    let branches = "( :p . {3} )? ;".repeat(40);
    let folder = Folder::with(&format!(":S {{ {branches} }}"), "");
    let server = serve(&folder, "--matching-budget 1000000000000000 --timeout-s 1");
    server.post("/update", UPDATE, &format!("INSERT DATA {{ :a :p {} }}", values.join(","))).is(204, "");
    server.post("/validate", "", ":a@:S").is(503, "time limit");
    server.await_metric("jobs_running", 0);
}

#[test]
fn waiting_writes_and_stalled_clients_hold_up_no_read() {
    let folder = folder();
    let server = serve(&folder, "--max-concurrent 1 --max-connections 12");
    let [_, _, (path, media_type, endless), _] = endless_requests();
    let mut clients: Vec<_> = (0..4).map(|_| server.start_post(path, media_type, &endless)).collect();
    server.await_metric("writes_waiting", 3);
    let numbers = format!("{{ {} }}", "1 ".repeat(200));
    let huge = format!("SELECT * {{ VALUES ?a {numbers} VALUES ?b {numbers} BIND('{}' AS ?c) }}", "x".repeat(10_000));
    let mut slow_reader = server.start_post("/query", QUERY, &huge);
    slow_reader.read_exact(&mut [0]).unwrap();
    assert_eq!(select(&server, "SELECT (1 AS ?one) {}"), ["1"]);
    let stalled = "POST /query HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100\r\n\r\nASK";
    clients.extend((0..8).flat_map(|_| [server.connect(stalled), server.connect("GET /que")]));
    assert_eq!(select(&server, "SELECT (1 AS ?one) {}"), ["1"]);
    assert_eq!(server.metric("writes_waiting"), Some(3));
}

#[cfg(unix)]
#[test]
fn a_signal_cancels_all_work_and_tells_its_clients() {
    let folder = folder();
    let mut server = serve(&folder, "-l store --guard m.map");
    server.await_metric("violations_known", 1);
    let mut events = server.events();
    let [(query, of_query, reading), _, (update, of_update, writing), _] = endless_requests();
    let clients = [server.start_post(query, of_query, &reading), server.start_post(update, of_update, &writing)];
    server.await_metric("jobs_running", 2);
    server.signal("TERM");
    for client in clients {
        let answer = io::read_to_string(client).unwrap();
        assert!(answer.starts_with("HTTP/1.1 503") && answer.contains("stopping"), "{answer}");
    }
    assert_eq!((events.next(), server.child.wait().unwrap().code()), (None, Some(0)));
    folder.oxshex("query -l store -q", &["ASK { ?s ?p ?o }"]).exits(0).prints("false");
}

#[test]
fn an_error_after_the_status_breaks_the_connection() {
    let server = serve(&folder(), "");
    let rows = format!("VALUES ?shape {{ {} :Nope }}", ":S ".repeat(5000));
    let query = format!("SELECT * {{ {rows} BIND(shex:conforms(:a, ?shape) AS ?conforms) }}");
    assert!(server.try_send("POST", "/query", &[("Content-Type", QUERY)], &query).is_err());
}

#[test]
fn what_is_too_deep_is_refused_and_what_is_not_is_answered() {
    let server = serve(&folder(), "");
    server.update("INSERT DATA { :s :p 1 }");
    let nested = |opening: &str, middle: &str, closing: &str, times| {
        format!("ASK {{ ?s ?p ?o FILTER({}{middle}{}) }}", opening.repeat(times), closing.repeat(times))
    };
    let chained = |link: &str, times| format!("ASK {{ ?s ?p ?o {} }}", link.repeat(times));
    let doubled = |times: usize| {
        let step = |at: usize| format!("BIND(CONCAT(?v{at}, STR(?v{at})) AS ?v{})", at + 1);
        chained(&format!("BIND('ab' AS ?v0) {}", (0..times).map(step).collect::<String>()), 1)
    };
    for query in [
        doubled(16),
        nested("!!", "true", "", 1200),
        nested("", "?o", "+1", 2400),
        nested("!(!(", "true", "))", 120),
        nested("STR(", "?o", ")", 240),
        nested("EXISTS { FILTER(", "true", ") }", 120),
        nested("REPLACE(", "'a'", ", 'b', 'c', 'i')", 60),
        chained("MINUS { ?s :q 1 }", 2400),
        format!("ASK {{ ?s :p{} ?o }}", "|:q".repeat(2400)),
    ] {
        server.post("/query", QUERY, &query).is(200, "true");
    }
    for (query, message) in [
        (nested("!", "true", "", 3_000_000), "limit of 10000"),
        (doubled(40), "limit of 64 MiB"),
        (nested("(", "true", ")", 251), "limit of 250"),
        (nested("", "?o", "+1", 9000), "limit of 2500"),
        (nested("(", "?o", " IN (1, 2))", 100), "limit of 500000"),
        (nested("SUBSTR(", "'a'", ", 1)", 60), "doubles the time"),
        (nested("!(", "oops", ")", 100), "invalid SPARQL"),
        (nested("REPLACE(", "'a' 'b'", ", 'b', 'c', 'i')", 100), "invalid SPARQL"),
        (chained(". ?s ?p ?o", 100_000), "limit of 200"),
        (chained("OPTIONAL { ?s ?p ?o }", 201), "limit of 200"),
        (format!("ASK {{ ?s :p{} ?o }}", "/:q".repeat(9000)), "limit of 200"),
    ] {
        server.post("/query", QUERY, &query).is(400, message);
        server.post("/update", UPDATE, &query.replacen("ASK", "INSERT { :a :b 1 } WHERE", 1)).is(400, message);
        let selector = query.replacen("ASK", "SELECT ?s", 1);
        let map = format!("SPARQL \"\"\"{selector}\"\"\"@:S");
        server.post("/validate", "", &map).is(400, message);
        server.post("/page/overview", "", &serde_json::json!({ "map": map }).to_string()).is(400, message);
    }
    let wrap = "DELETE { :s :p ?o } INSERT { :s :p <<( :s :p ?o )>> } WHERE { :s :p ?o } ;";
    server.post("/update", UPDATE, &wrap.repeat(251)).is(400, "limit of 250");
    let xml = "<rdf:RDF xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns='a:'>";
    for (media_type, body) in [
        ("application/ld+json", format!("{}1{}", r#"{"a:p":"#.repeat(2000), "}".repeat(2000))),
        ("application/rdf+xml", format!("{xml}{}", "<N><p>".repeat(100_000))),
        (TURTLE, format!("<a:s> <a:p> {} 1 {} .", "<<( <a:s> <a:p>".repeat(100_000), ")>>".repeat(100_000))),
    ] {
        server.post("/store?default", media_type, &body).is(400, "limit");
    }
}
