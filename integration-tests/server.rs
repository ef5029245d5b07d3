//! `oxshex serve`.

mod changes;
mod client;
mod hardship;
mod large_queries;
mod loading;
mod operation;
mod parity;
mod soak;
mod violations;

use crate::support::in_project;
use crate::support::process::{Folder, OXSHEX, Server, python_with, text};
use serde_json::Value;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::Mutex;
use std::thread;

const SCHEMA: &str = ":S { :name xsd:string ; :knows @:S * }";
const TURTLE: &str = "text/turtle";
const FORM: &str = "application/x-www-form-urlencoded";

fn folder() -> Folder {
    let folder = Folder::with(SCHEMA, "");
    folder.write("m.map", "{FOCUS a :P}@:S");
    folder
}

fn serve(folder: &Folder, flags: &str) -> Server {
    Server::binding(folder.command(OXSHEX, &format!("serve -s s.shex {flags}"), &[]))
}

fn select(server: &Server, query: &str) -> Vec<String> {
    let (status, body) = server
        .try_send("POST", "/query", &[("Content-Type", "application/sparql-query"), ("Accept", "text/csv")], query)
        .unwrap();
    assert_eq!(status, 200, "{body}");
    body.lines().skip(1).map(|row| row.replace("http://example.org/", ":")).collect()
}

#[test]
fn results_are_negotiated() {
    let server = serve(&folder(), "");
    server.update("INSERT DATA { :a a :P }");
    let get = |path: &str, accept: &str, body: &str| {
        server
            .try_send("POST", path, &[("Content-Type", "application/sparql-query"), ("Accept", accept)], body)
            .unwrap()
    };
    assert!(get("/query", "text/csv;q=0.5, application/sparql-results+xml", "ASK {}").1.starts_with("<?xml"));
    assert_eq!(get("/query", "image/png", "ASK {}").0, 406);
    assert_eq!(get("/validate", "*/*", "{FOCUS a :P}@:S").1.parse::<Value>().unwrap()[0]["status"], "nonconformant");
    assert!(get("/validate", "text/csv", "{FOCUS a :P}@:S").1.starts_with("node,shape"));
    assert!(get("/validate", "application/junit+xml", "{FOCUS a :P}@:S").1.contains("<failure"));
    for (path, body) in [
        ("/validate", ":a@:Nope"),
        ("/query", "ASK { ?n a ?s FILTER(shex:conforms(?n, ?s)) }"),
        ("/query", "SELECT * { ?n a ?s FILTER(shex:conforms(?n, ?s)) }"),
    ] {
        let (status, message) = get(path, "*/*", body);
        assert!(status == 400 && message.contains("no shape"), "{status} {message}");
    }
}

#[test]
fn the_guard_applies_to_every_write() {
    let server = serve(&folder(), "--guard m.map");
    assert_eq!(server.update("INSERT DATA { :a a :P ; :name 'A' ; :knows :b . :b :name 'B' }").0, 204);
    let nameless = "<http://example.org/c> a <http://example.org/P> .";
    let refusals = [
        server.update("DELETE WHERE { :b ?p ?o }"),
        server.send("POST", "/sparql", FORM, "update=INSERT%20DATA%7B:c%20a%20:P%7D"),
        server.send("POST", "/store?default", TURTLE, nameless),
        server.send("PUT", "/store?default&no_transaction", TURTLE, nameless),
        server.send("PUT", "/store", "application/trig", nameless),
    ];
    for (status, body) in refusals {
        assert!(
            status == 422 && body.parse::<Value>().unwrap()[0]["reason"].as_str().unwrap().contains("has no :name"),
            "{status} {body}"
        );
    }
    assert_eq!(select(&server, "SELECT (COUNT(*) AS ?c) { ?s ?p ?o }"), ["4"]);
}

#[test]
fn the_defaults_are_safe() {
    let folder = folder();
    let server = serve(&folder, "--max-body-size 1000 --timeout-s 0.2");
    let from = |server: &Server, origin: &str| {
        // The HTTP client of the other tests drops this header.
        let mut stream = TcpStream::connect(("127.0.0.1", server.port)).unwrap();
        write!(stream, "POST /update HTTP/1.1\r\nHost: 127.0.0.1:{}\r\nOrigin: {origin}\r\n", server.port).unwrap();
        write!(stream, "Content-Type: {FORM}\r\nContent-Length: 16\r\n\r\nupdate=CLEAR+ALL").unwrap();
        let mut start = [0; "HTTP/1.1 200".len()];
        stream.read_exact(&mut start).unwrap();
        str::from_utf8(&start[start.len() - 3..]).unwrap().parse::<u16>().unwrap()
    };
    assert_eq!(
        [from(&server, "http://other.example"), from(&server, "null"), from(&server, &server.url(""))],
        [403, 403, 204]
    );
    assert_eq!(from(&serve(&folder, "--cors"), "http://other.example"), 204);
    assert_eq!(serve(&folder, "--read-only").update("CLEAR ALL").0, 403);
    let own = server.url("/query");
    for update in [format!("LOAD <{own}>"), format!("INSERT {{ ?s ?p ?o }} WHERE {{ SERVICE <{own}> {{ ?s ?p ?o }} }}")]
    {
        let (status, message) = server.update(&update);
        assert!(status == 400 && message.contains("--allow-network"), "{status} {message}");
    }
    assert_eq!(serve(&folder, "--allow-network").update(&format!("LOAD <{own}> INTO GRAPH :description")).0, 204);
    assert_eq!(server.update(&" ".repeat(1001)).0, 413);
    assert_eq!(
        server
            .update(&format!("INSERT DATA {{ :a :p {} 0 }}", (1..100).map(|at| format!("{at},")).collect::<String>()))
            .0,
        204
    );
    let endless = format!(
        "SELECT (COUNT(*) AS ?c) {{ :a :p ?o0 {} }}",
        (1..8).map(|at| format!("LATERAL {{ :a :p ?o{at} }}")).collect::<String>()
    );
    assert_eq!(server.send("POST", "/query", "application/sparql-query", &endless).0, 503);
}

#[test]
fn a_body_that_is_cut_short_writes_nothing() {
    let server = serve(&folder(), "");
    let mut stream = TcpStream::connect(("127.0.0.1", server.port)).unwrap();
    write!(stream, "POST /store?default HTTP/1.1\r\nHost: localhost\r\nContent-Type: text/turtle\r\nContent-Length: 100\r\n\r\n<a:s> <a:p> 1 .").unwrap();
    stream.shutdown(std::net::Shutdown::Write).unwrap();
    let mut answer = String::new();
    stream.read_to_string(&mut answer).unwrap();
    assert!(!answer.starts_with("HTTP/1.1 2"), "{answer}");
    assert_eq!(select(&server, "SELECT * { ?s ?p ?o }"), [""; 0]);
}

#[test]
fn readers_see_only_committed_states_while_writers_race() {
    let folder = folder();
    let server = serve(&folder, "-l store --guard m.map");
    server.update("INSERT DATA { :a a :P ; :name 'A' . :free :name 'F' . :flag :set true }");
    let toggle = "DELETE { :free :name ?n . :flag :set ?old } INSERT { :free :name ?m . :flag :set ?new } WHERE { :free :name ?n . :flag :set ?old BIND(!?old AS ?new) BIND(IF(?new, 'F', 0) AS ?m) }";
    // Linking is fine while `:free` conforms, and breaking `:free` is fine while it is not linked.
    let writes = [toggle, "INSERT DATA { :a :knows :free }", "DELETE DATA { :a :knows :free }"];
    let statuses = Mutex::new(Vec::new());
    thread::scope(|scope| {
        for worker in 0..6 {
            let (server, statuses) = (&server, &statuses);
            scope.spawn(move || {
                for round in 0..200 {
                    if worker < 3 {
                        let status = server.update(writes[(worker + round) % 3]).0;
                        statuses.lock().unwrap().push(status);
                    } else {
                        assert_eq!(select(server, "SELECT (?set = shex:conforms(:free, :S) AS ?agree) (shex:conforms(:a, :S) AS ?guarded) { :flag :set ?set }"), ["true,true"]);
                    }
                }
            });
        }
    });
    assert_eq!(
        statuses.into_inner().unwrap().into_iter().collect::<std::collections::BTreeSet<_>>(),
        [204, 422].into()
    );
}

#[test]
fn after_kill_9_every_acknowledged_write_is_there_and_no_part_of_a_refused_one() {
    let folder = folder();
    let mut acknowledged = Vec::new();
    for round in 0..3 {
        let mut server = serve(&folder, "-l store --guard m.map");
        let (sender, replies) = std::sync::mpsc::channel();
        let url = server.url("/update");
        thread::scope(|scope| {
            scope.spawn(move || {
                for number in round * 10_000..(round + 1) * 10_000 {
                    let update = format!(
                        "INSERT DATA {{ :n{number} :before 1 }} ; INSERT DATA {{ :n{number} a :P ; :name {} }}",
                        if number % 3 == 0 { "0" } else { "'x'" }
                    );
                    let request = oxhttp::model::Request::post(&url)
                        .header("Content-Type", "application/sparql-update")
                        .body(update)
                        .unwrap();
                    let Ok(response) = oxhttp::Client::new().request(request) else { return };
                    sender.send((number, response.status().as_u16())).unwrap();
                }
            });
            let before_the_kill: Vec<_> = replies.iter().take(150).collect();
            assert_eq!(before_the_kill.iter().filter(|(_, status)| *status == 204).count(), 100);
            acknowledged.extend(before_the_kill);
            server.child.kill().unwrap();
            acknowledged.extend(replies.iter());
        });
    }
    let rows = folder
        .oxshex("query -s s.shex -l store -q", &["SELECT ?s (COUNT(*) AS ?c) { ?s ?p ?o } GROUP BY ?s"])
        .exits(0)
        .out;
    assert!(rows.lines().skip(1).all(|row| row.ends_with("\t3")), "{rows}");
    for (number, status) in acknowledged {
        assert_eq!(
            (status, rows.contains(&format!("/n{number}>"))),
            if number % 3 == 0 { (422, false) } else { (204, true) },
            "{number}"
        );
    }
}

#[test]
fn one_graph_stands_in_for_the_default_on_every_route() {
    let server = serve(&folder(), "--guard m.map --graph http://example.org/g");
    let turtle = |triples: &str| format!("PREFIX : <http://example.org/> {triples}");
    let send = |method, path, triples| server.send(method, path, TURTLE, &turtle(triples)).0;
    let names = || select(&server, "SELECT ?n { GRAPH :g { ?s :name ?n } } ORDER BY ?n");
    assert_eq!(server.send("GET", "/store?default", "", ""), (200, String::new()));
    assert_eq!(send("POST", "/store?default", ":a a :P ; :name 'A' ."), 204);
    assert_eq!(send("POST", "/store?default", ":bad a :P ."), 422);
    assert_eq!(server.send("POST", "/store", "application/trig", &turtle(":bad a :P .")).0, 422);
    assert_eq!(server.send("POST", "/store", "application/trig", &turtle(":b :name 'B' .")).0, 204);
    for update in ["COPY DEFAULT TO :g", "COPY :g TO DEFAULT", "MOVE DEFAULT TO :g", "MOVE SILENT :g TO DEFAULT"] {
        assert_eq!(server.update(update).0, 204);
        assert_eq!(names(), ["A", "B"], "{update}");
    }
    assert!(server.send("GET", "/store?default", "", "").1.contains("\"B\""));
    assert_eq!(send("PUT", "/store?default", ":c :name 'C' ."), 204);
    assert_eq!(names(), ["C"]);
    assert_eq!(send("DELETE", "/store?default", ""), 204);
    assert!(names().is_empty());
}

#[cfg(unix)]
#[test]
fn a_signal_stops_the_server_cleanly() {
    let folder = folder();
    let mut server = serve(&folder, "-l store");
    assert_eq!(server.update("INSERT DATA { :a :name 'A' }").0, 204);
    server.signal("TERM");
    assert_eq!(server.child.wait().unwrap().code(), Some(0));
    folder.oxshex("validate -s s.shex -l store -m :a@:S", &[]).exits(0);
}

#[test]
fn stock_clients_query_and_update() {
    let Some(python) = python_with("SPARQLWrapper, rdflib") else { return };
    let folder = folder();
    let server = serve(&folder, "--guard m.map");
    folder
        .run(python, "", &[text(&in_project("integration-tests/scripts/stock_clients.py")), &server.url("")])
        .exits(0);
    assert_eq!(select(&server, "SELECT ?n { ?s :name ?n } ORDER BY ?n"), ["Ada", "Bob"]);
}

#[test]
fn a_compressed_body_is_unpacked_up_to_the_limit() {
    let server = serve(&folder(), "--max-body-size 1000");
    let post = |text: &str| {
        let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
        packer.write_all(text.as_bytes()).unwrap();
        let request = oxhttp::model::Request::post(server.url("/store?default"))
            .header("Content-Type", TURTLE)
            .header("Content-Encoding", "gzip");
        oxhttp::Client::new().request(request.body(packer.finish().unwrap()).unwrap()).unwrap().status().as_u16()
    };
    assert_eq!([post("<a:s> <a:p> 1 ."), post(&" ".repeat(1001))], [204, 413]);
    assert_eq!(select(&server, "SELECT ?o { ?s ?p ?o }"), ["1"]);
}
