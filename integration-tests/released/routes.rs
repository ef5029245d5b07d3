//! `serve`: its routes and its flags.

use super::harness::{Folder, Server, encoded};
use super::remote::Remote;
use super::*;

const FORM: &str = "application/x-www-form-urlencoded";
const QUERY: &str = "application/sparql-query";
const UPDATE: &str = "application/sparql-update";
const G: &str = "http://example.org/g";

/// With the usual data, and a nameless Eve in `:g`.
fn filled(folder: &Folder, flags: &str) -> Server {
    let server = folder.serve(&format!("-s s.shex {flags}"));
    server.send_as("POST /store", "application/trig", &prefixed(&format!("{DATA} :g {{ :eve a :P }}"))).is(204);
    server
}

fn select(server: &Server, parameters: &str, query: &str) -> Vec<String> {
    let reply = server.get(&format!("/query?query={}&{parameters}", encoded(query)), "text/csv").is(200);
    sorted(reply.body.lines().skip(1).map(short))
}

fn validate(server: &Server, parameters: &str) -> Vec<String> {
    json_verdicts(&server.send(&format!("POST /validate{parameters}"), &[], MAP).is(200).body)
}

#[test]
fn the_page_and_the_schema_are_served() {
    let server = Folder::new().serve("-s s.shex -b 127.0.0.1:0");
    let page = server.get("/", "text/html").is(200).is_typed("text/html").has("</html>");
    assert!(page.header("content-security-policy").is_some());
    assert_eq!(page.header("x-content-type-options"), Some("nosniff"));
    assert_eq!(server.get("/schema", "*/*").is(200).is_typed("text/plain").body, prefixed(SCHEMA));
    for (request, status) in [
        ("HEAD /", 200),
        ("HEAD /schema", 200),
        ("HEAD /query", 200),
        ("OPTIONS /query", 204),
        ("POST /", 405),
        ("DELETE /schema", 405),
        ("GET /validate", 405),
        ("PUT /query", 405),
        ("PATCH /store", 405),
        ("GET /no-such-route", 404),
    ] {
        server.send(request, &[], "").is(status);
    }
    for path in ["/query", "/update", "/sparql"] {
        server.get(path, "application/n-triples").is(200).has("sparql-service-description#Service");
    }
}

#[test]
fn queries_follow_the_protocol() {
    let server = filled(&Folder::new(), "");
    let form = format!("query={}", encoded(CONFORMING));
    for path in ["/query", "/sparql"] {
        server.get(&format!("{path}?{form}"), "*/*").is(200).is_typed("application/sparql-results+json").has("/ada");
        server.send_as(&format!("POST {path}"), FORM, &form).is(200).has("/ada");
        server.send_as(&format!("POST {path}"), QUERY, CONFORMING).is(200).has("/ada");
        server.send_as(&format!("QUERY {path}"), QUERY, CONFORMING).is(200).has("/ada");
    }
    for (accept, text) in [
        ("application/json", "\"bindings\""),
        ("application/sparql-results+xml", "<uri>"),
        ("application/xml", "<uri>"),
        ("text/xml", "<uri>"),
        ("text/plain", "n\r\n"),
        ("text/tab-separated-values", "?n\n"),
        ("text/tsv", "?n\n"),
        ("image/png, text/csv;q=0.5", "n\r\n"),
    ] {
        server.get(&format!("/query?{form}"), accept).is(200).has(text);
    }
    let construct = format!("/query?query={}", encoded("CONSTRUCT WHERE { :bob :name ?n }"));
    for accept in ["text/turtle", "application/n-triples", "application/rdf+xml", "application/ld+json", "text/n3"] {
        server.get(&construct, accept).is(200).is_typed(accept).has("Bob");
    }
    assert_eq!(select(&server, "", CONFORMING), ["ada", "bob"]);
    let everyone = "SELECT ?n { ?n a :P }";
    assert_eq!(select(&server, &format!("default-graph-uri={G}"), everyone), ["eve"]);
    assert_eq!(select(&server, "union-default-graph", everyone).len(), 5);
    assert_eq!(select(&server, &format!("named-graph-uri={G}"), "SELECT ?n { GRAPH ?g { ?n a :P } }"), ["eve"]);

    server.get(&format!("/query?{form}"), "image/png").is(406);
    server.get(&format!("/query?{form}&{form}"), "*/*").is(400);
    server.send_as("POST /query", "image/png", CONFORMING).is(415);
    server.send_as("POST /query", QUERY, "SELEKT").is(400);
    server.send_as("POST /query", QUERY, "ASK { FILTER(shex:conforms(:ada, :Nope)) }").is(400).has("Nope");
}

#[test]
fn updates_follow_the_protocol() {
    let server = filled(&Folder::new(), "");
    server.send_as("POST /update", UPDATE, "INSERT DATA { :a a :A }").is(204);
    server.send_as("POST /sparql", UPDATE, "INSERT DATA { :b a :A }").is(204);
    server.send_as("POST /update", FORM, &format!("update={}", encoded("INSERT DATA { :c a :A }"))).is(204);
    server
        .send_as(&format!("POST /update?using-graph-uri={G}"), UPDATE, "INSERT { ?n a :A } WHERE { ?n a :P }")
        .is(204);
    assert_eq!(select(&server, "", "SELECT ?n { ?n a :A }"), ["a", "b", "c", "eve"]);
    let named = "INSERT { ?n a :B } WHERE { GRAPH ?g { ?n a :P } }";
    server.send_as(&format!("POST /update?using-named-graph-uri={G}"), UPDATE, named).is(204);
    assert_eq!(select(&server, "", "SELECT ?n { ?n a :B }"), ["eve"]);
    server.send_as("POST /update?using-union-graph", UPDATE, "INSERT { ?n a :C } WHERE { ?n a :P }").is(204);
    assert_eq!(select(&server, "", "SELECT ?n { ?n a :C }").len(), 5);

    server.send_as("POST /update", UPDATE, "INSERT NONSENSE").is(400);
    server.get(&format!("/update?update={}", encoded("CLEAR ALL")), "*/*").is(400);
    server.send("POST /update", &[("Content-Type", UPDATE), ("Origin", "http://example.org")], "CLEAR ALL").is(403);
    assert_eq!(validate(&server, ""), VERDICTS);
}

#[test]
fn graphs_follow_the_graph_store_protocol() {
    let server = filled(&Folder::new(), "");
    let triple = |name: &str| prefixed(&format!(":a :name '{name}' ."));
    for target in ["/store?graph=http://example.org/h", "/store/direct"] {
        server.get(target, "text/turtle").is(404);
        server.send_as(&format!("PUT {target}"), "text/turtle", &triple("first")).is(201);
        server.send_as(&format!("PUT {target}"), "text/turtle", &triple("second")).is(204);
        server.send_as(&format!("POST {target}"), "text/turtle", &triple("third")).is(204);
        server.send(&format!("HEAD {target}"), &[], "").is(200);
        assert!(!server.get(target, "application/n-triples").is(200).has("second").has("third").body.contains("first"));
        server.send(&format!("DELETE {target}"), &[], "").is(204);
        server.send(&format!("DELETE {target}"), &[], "").is(404);
    }
    let made = server.send_as("POST /store", "text/turtle", &triple("new")).is(201);
    server.get(made.header("location").unwrap().split_once(&server.address).unwrap().1, "text/turtle").has("new");
    server.get("/store", "application/n-quads").is(200).has("<http://example.org/g> .").has("Ada");
    assert!(!server.get("/store?default", "text/turtle").has("Ada").body.contains("eve"));

    let sloppy = prefixed(":a :p <http://example.org/100%> .");
    server.send_as("PUT /store?default", "text/turtle", &sloppy).is(400);
    server.send_as("PUT /store?default", "image/png", "").is(415);
    server.send_as("PUT /store?default&lenient", "text/turtle", &sloppy).is(204);
    assert_eq!(select(&server, "", "SELECT ?s { ?s ?p ?o }"), ["a"]);
    server.send("DELETE /store", &[], "").is(204);
    assert_eq!(server.get("/store", "application/n-quads").body, "");
}

#[test]
fn a_map_is_validated() {
    let server = filled(&Folder::new(), "");
    assert_eq!(validate(&server, ""), VERDICTS);
    assert_eq!(validate(&server, "?only-failures"), ["!cy", "!dee"]);
    assert_eq!(validate(&server, &format!("?default-graph-uri={G}")), ["!eve"]);
    assert_eq!(validate(&server, "?union-default-graph").len(), 5);
    assert_eq!(json_verdicts(&server.send_as("POST /validate", FORM, MAP).body), VERDICTS);
    let json = r#"[{"node": "http://example.org/ada", "shape": "http://example.org/Person"}]"#;
    assert_eq!(json_verdicts(&server.send_as("POST /validate", "application/json", json).body), ["ada"]);
    for (accept, text) in [
        ("application/json", "\"nonconformant\""),
        ("application/x-ndjson", "}\n{"),
        ("application/jsonl", "}\n{"),
        ("text/plain", ":cy does not conform"),
        ("text/csv", ",nonconformant"),
        ("text/turtle", "urn:oxshex:vocabulary#"),
        ("text/html", "</html>"),
        ("text/shape-map", "@!<"),
        ("text/x-summary", "2 conformant, 2 nonconformant"),
    ] {
        server.send("POST /validate", &[("Accept", accept)], MAP).is(200).is_typed(accept).has(text);
    }
    server.send("POST /validate", &[], ":ada@:Nope").is(400).has("Nope");

    // `:ada@START`, compressed.
    let gzip = b"\x1F\x8B\x08\x00\x00\x00\x00\x00\x02\x03\xB3\x4A\x4C\x49\x74\x08\x0E\x71\x0C\x0A\x01\x00\x3E\x6C\x74\x0F\x0A\x00\x00\x00";
    let deflate = b"\x78\x9C\xB3\x4A\x4C\x49\x74\x08\x0E\x71\x0C\x0A\x01\x00\x11\xA8\x03\x2F";
    for (encoding, body) in [("gzip", &gzip[..]), ("deflate", &deflate[..])] {
        assert_eq!(
            json_verdicts(&server.send("POST /validate", &[("Content-Encoding", encoding)], body).body),
            ["ada"]
        );
    }
}

#[test]
fn a_directory_is_guarded_and_then_served_read_only() {
    let folder = Folder::new();
    let server = folder.serve("-s s.shex -l store --guard m.map");
    let refused = server.send_as("PUT /store?default", "text/turtle", &prefixed(DATA)).is(422);
    assert_eq!(json_verdicts(&refused.body), ["!cy", "!dee"]);
    assert_eq!(json_verdicts(&server.send_as("POST /update", UPDATE, "INSERT DATA { :a a :P }").is(422).body), ["!a"]);
    server.send_as("POST /update", UPDATE, "INSERT DATA { :a a :P ; :name 'A' }").is(204);
    folder.run("validate -s s.shex -l store --map-file m.map --format json", &[]).gives(&["a"]);
    drop(server);

    let server = folder.serve("-s s.shex --location store --read-only");
    server.send_as("POST /update", UPDATE, "CLEAR ALL").is(403);
    server.send("DELETE /store", &[], "").is(403);
    assert_eq!(validate(&server, ""), ["a"]);
}

#[test]
fn serve_has_flags() {
    let (folder, remote) = (Folder::new(), Remote::start());
    let load = format!("LOAD <{}>", remote.url("/document"));
    let server = filled(&folder, "--cors --allow-network --union-default-graph --max-body-size 500 --max-concurrent 1");
    let origin = ("Origin", "http://example.org");
    let loaded = server.send("POST /update", &[("Content-Type", UPDATE), origin], &load).is(204);
    assert_eq!(loaded.header("access-control-allow-origin"), Some("*"));
    let asking = [origin, ("Access-Control-Request-Method", "PUT")];
    assert_eq!(server.send("OPTIONS /store", &asking, "").is(204).header("access-control-allow-origin"), Some("*"));
    assert_eq!(validate(&server, ""), ["!eve", "ada", "bob", "cy", "dee"]);
    server.send("POST /validate", &[], " ".repeat(501)).is(413);

    let server = folder.serve(&format!("-s s.shex --graph {G}"));
    server.send_as("POST /store", "application/trig", &prefixed(":g { :eve a :P } :h { :fay a :P }")).is(204);
    assert_eq!(validate(&server, ""), ["!eve"]);
    server.send_as("POST /update", UPDATE, &load).is(400);

    // Ten million rows, each of which reads the store.
    folder.run("load -l store -f d.ttl", &[]).exits(0);
    let server = folder.serve("-s s.shex -l store --timeout-s 0.1");
    let rows: String = (0..7).map(|at| format!("?s{at} ?p{at} ?o{at} . ")).collect();
    let slow = format!("SELECT (SUM(IF(EXISTS {{ ?s0 ?p3 ?o6 }}, 1, 0)) AS ?n) {{ {rows} }}");
    server.send_as("POST /query", QUERY, &slow).is(503);
}
