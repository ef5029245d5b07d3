//! Tokens, the log, and what is said at the start.

use super::client::{QUERY, UPDATE, log_with, serve_logging};
use super::{FORM, OXSHEX, TURTLE, folder, serve};
use crate::support::process::Run;

const READ: (&str, &str) = ("OXSHEX_READ_TOKEN", "r34d");
const WRITE: (&str, &str) = ("OXSHEX_WRITE_TOKEN", "wr1te");

type Call = (&'static str, &'static str, &'static str, &'static str);
const OPEN: [Call; 3] = [("GET", "/health", "", ""), ("GET", "/", "", ""), ("OPTIONS", "/update", "", "")];
const READS: [Call; 7] = [
    ("POST", "/query", QUERY, "ASK {}"),
    ("POST", "/sparql", FORM, "query=ASK%7B%7D"),
    ("GET", "/store", "", ""),
    ("POST", "/validate", "", ":a@:S"),
    ("GET", "/violations", "", ""),
    ("GET", "/schema", "", ""),
    ("GET", "/metrics", "", ""),
];
const WRITES: [Call; 7] = [
    ("POST", "/update", UPDATE, "CLEAR ALL"),
    ("POST", "/update?dry-run=true", UPDATE, "CLEAR ALL"),
    ("POST", "/sparql", UPDATE, "CLEAR ALL"),
    ("POST", "/sparql", FORM, "%75pdate=CLEAR+ALL"),
    ("PUT", "/store?default", TURTLE, "<a:s> <a:p> 1 ."),
    ("DELETE", "/store", "", ""),
    ("POST", "/reload", "", ""),
];

#[test]
fn each_route_needs_its_token() {
    const OK: u16 = 200;
    let folder = folder();
    // For no token, a wrong one, the read token and the write token: what reads get, and what writes get.
    for (variables, of_reads, of_writes) in [
        (&[READ, WRITE][..], [401, 401, OK, OK], [401, 401, 403, OK]),
        (&[WRITE], [OK; 4], [401, 401, 401, OK]),
        (&[READ], [401, 401, OK, 401], [401, 401, 403, 401]),
    ] {
        let server = serve_logging(&folder, "-s s.shex --guard m.map --log-requests", variables);
        for (calls, expected) in [(&OPEN[..], [OK; 4]), (&READS, of_reads), (&WRITES, of_writes)] {
            for (method, path, media_type, body) in calls {
                let statuses = ["", "Bearer wr1tewr1te", "bearer r34d", "Bearer wr1te"].map(|token| {
                    let answer =
                        server.ask(method, path, &[("Content-Type", media_type), ("Authorization", token)], body);
                    assert_eq!(answer.header("www-authenticate").is_some(), answer.status == 401);
                    if answer.status == 204 { OK } else { answer.status }
                });
                assert_eq!(statuses, expected, "{method} {path} with {variables:?}");
            }
        }
        if variables.contains(&READ) {
            assert_eq!(["/violations/events", "/page/anything"].map(|path| server.get(path).status), [401, 401]);
        }
        let token = variables[0].1;
        server.get(&format!("/last/{token}?access_token={token}"));
        assert!(!log_with(&folder, "GET /last/").contains(token));
    }
}

#[test]
fn a_token_that_protects_nothing_is_an_error() {
    for (variables, message) in [(&[(WRITE.0, "")][..], "is empty"), (&[WRITE, (READ.0, WRITE.1)], "must differ")] {
        let folder = folder();
        let mut command = folder.command(OXSHEX, "serve -b 127.0.0.1:0", &[]);
        command.envs(variables.iter().copied());
        Run::of(command, b"").exits(2).says(message);
    }
}

#[test]
fn the_log_has_one_line_for_each_refusal_and_names_the_unguarded_graphs() {
    let folder = folder();
    folder.write("d.trig", "<a:other> { <a:s> <a:p> 1 }").oxshex("load -l store -f d.trig", &[]).exits(0);
    let server = serve_logging(&folder, "-s s.shex -l store --guard m.map", &[]);
    server.post("/query", QUERY, "ASK {}").is(200, "true");
    server.update("INSERT DATA { :a a :P }");
    server.post("/query", QUERY, "ASK\n\u{1b}[2J {\nerror: forged").is(400, "invalid SPARQL");
    let log = log_with(&folder, "/query 400");
    assert!(log.contains("the guard covers the default graph; other graphs are unguarded (now <a:other>)"), "{log}");
    let refusals: Vec<&str> = log.lines().filter(|line| line.starts_with("refused: 127.0.0.1 POST ")).collect();
    assert!(
        refusals.len() == 2 && refusals[0].contains("/update 422") && refusals[0].contains("example.org/a"),
        "{log}"
    );
    assert!(!log.contains(" 200 ") && !log.contains("\nerror") && !log.contains('\u{1b}'), "{log}");
    assert_eq!(server.metric("requests_total{route=\"/update\",status=\"422\"}"), Some(1));
}

#[test]
fn the_librarys_server_fetches_nothing_by_default_and_frees_its_port() {
    use oxshex::server::{Port, Server};

    let live = oxshex::LiveStore::new(oxigraph::store::Store::new().unwrap(), crate::support::validator(""));
    let server = Server::new(live).start(Port::bind("127.0.0.1:0").unwrap()).unwrap();
    let address = server.address();
    let post = |path: &str, body: String| {
        let request = oxhttp::model::Request::post(format!("http://{address}{path}")).header("Content-Type", FORM);
        let response = oxhttp::Client::new().request(request.body(body).unwrap()).unwrap();
        format!("{} {}", response.status().as_u16(), response.into_body().to_string().unwrap())
    };
    let own = format!("<http://{address}/query>");
    assert_eq!(post("/query", format!("query=ASK {{ SERVICE {own} {{}} }}")), "400 SERVICE is turned off\n");
    assert!(post("/update", format!("update=LOAD {own}")).starts_with("400 LOAD is off"));
    assert!(post("/reload", String::new()).starts_with("409"));
    server.stop();
    Port::bind(address).unwrap();
}

#[test]
fn a_preflight_names_the_methods_and_headers() {
    let folder = folder();
    let asked = [("Access-Control-Request-Headers", "authorization")];
    assert_eq!(serve(&folder, "").ask("OPTIONS", "/store", &asked, "").header("access-control-allow-origin"), None);
    let server = serve(&folder, "--cors");
    let preflight = "OPTIONS /store HTTP/1.0\r\nAccess-Control-Request-Headers: authorization\r\n\r\n";
    let head = std::io::read_to_string(server.connect(preflight)).unwrap();
    assert!(
        head.contains("allow-methods: GET, HEAD, POST, PUT") && head.contains("allow-headers: authorization"),
        "{head}"
    );
    assert_eq!(server.get("/nothing").header("access-control-allow-origin"), Some("*"));
}

#[test]
fn geosparql_works_in_each_command_without_a_schema() {
    let folder = folder();
    let wkt = |text: &str| format!("'{text}'^^<http://www.opengis.net/ont/geosparql#wktLiteral>");
    let within = |geometry: &str| {
        let triangle = wkt("POLYGON((0 0, 3 0, 0 3, 0 0))");
        format!(
            "{{ BIND(<http://www.opengis.net/def/function/geosparql/sfWithin>({}, {triangle}) AS ?o) }}",
            wkt(geometry)
        )
    };
    let point = within("POINT(1 1)");
    folder.oxshex("query -d d.ttl -q", &[&format!("SELECT ?o {point}")]).exits(0).prints("true");
    let server = serve_logging(&folder, "-l store", &[]);
    server.post("/query", QUERY, &format!("SELECT ?o {point}")).is(200, "true");
    server
        .post("/query", QUERY, &format!("SELECT ?o {}", within(&"GEOMETRYCOLLECTION(".repeat(200_000))))
        .is(200, "[{}]");
    drop(server);
    folder.oxshex("update -l store -u", &[&format!("INSERT {{ <a:s> <a:p> ?o }} WHERE {point}")]).exits(0);
    folder.oxshex("query -l store -q", &["SELECT ?o { ?s ?p ?o }"]).exits(0).prints("true");
}
