//! The same requests to `oxigraph serve` and to ours.

use super::client::{QUERY, UPDATE};
use super::{FORM, TURTLE, folder, select, serve};
use crate::support::process::{Server, tool};

/// Where the two answer differently on purpose, the request is not here.
#[test]
fn the_protocols_answer_as_oxigraph_does() {
    let Some(oxigraph) = tool("oxigraph") else { return };
    let folder = folder();
    let (ours, theirs) = (serve(&folder, ""), Server::binding(folder.command(oxigraph, "serve", &[])));
    let all = "query=SELECT%20?o%7B?s%20?p%20?o%7DORDER%20BY%20?o";
    let requests = [
        ("GET", "/store?graph=a:g", "", ""),
        ("PUT", "/store?graph=a:g", TURTLE, "<a:s> <a:p> 1 ."),
        ("PUT", "/store?graph=a:g", TURTLE, "<a:s> <a:p> 2 ."),
        ("POST", "/store?graph=a:h", TURTLE, "<a:s> <a:p> 3 ."),
        ("POST", "/store?default", "application/n-triples", "<a:s> <a:p> \"4\" ."),
        ("POST", "/store", "application/trig", "<a:k> { <a:s> <a:p> 5 }"),
        ("PUT", "/store?graph=a:g", TURTLE, "oops"),
        ("PUT", "/store?graph=a:g", "image/png", "oops"),
        ("PUT", "/store?graph=a:empty", TURTLE, ""),
        ("GET", "/store?graph=a:empty", "", ""),
        ("GET", "/store?graph=a:g", "", ""),
        ("GET", &format!("/query?{all}"), "", ""),
        ("GET", &format!("/sparql?{all}&default-graph-uri=a:g&default-graph-uri=a:h"), "", ""),
        ("POST", "/query?union-default-graph", FORM, all),
        ("POST", "/query", "application/sparql-query", "CONSTRUCT WHERE { ?s ?p ?o }"),
        ("POST", "/query", "application/sparql-query", "SELEKT"),
        ("POST", "/query", "text/plain", "ASK {}"),
        ("POST", "/query", FORM, "update=CLEAR%20ALL"),
        ("POST", "/update?using-graph-uri=a:h", "application/sparql-update", "INSERT { ?s ?p ?o } WHERE { ?s ?p ?o }"),
        (
            "POST",
            "/update?using-graph-uri=a:h",
            "application/sparql-update",
            "DELETE { ?s ?p ?o } USING <a:g> WHERE { ?s ?p ?o }",
        ),
        ("POST", "/sparql", FORM, "update=MOVE%20%3Ca:k%3E%20TO%20%3Ca:g%3E"),
        ("POST", "/query?union-default-graph", FORM, all),
        ("DELETE", "/store?graph=a:h", "", ""),
        ("DELETE", "/store?graph=a:h", "", ""),
        ("PUT", "/store", "application/n-quads", "<a:s> <a:p> \"6\" <a:m> ."),
        ("GET", "/store", "", ""),
        ("DELETE", "/store", "", ""),
        ("GET", "/store", "", ""),
        ("GET", "/nothing", "", ""),
        ("GET", "/query?other=1", "", ""),
        ("POST", "/query?query=ASK%7B%7D", "application/sparql-query", "ASK {}"),
        ("GET", "/query?query=ASK%7B%7D&update=x", "", ""),
        ("PUT", "/store?default", "text/turtle; charset=\"utf-8\"", "<a:s> <a:p> 7 ."),
        ("PUT", "/store?default", "Application/X-Turtle;charset=latin1;", "<a:s> <a:p> 7 ."),
        ("PUT", "/store?default&lenient", TURTLE, "<a:s p> <a:p> 7 ."),
        ("POST", "/store?graph=a:l&lenient", "text/plain", "oops\n<a:s> <a:p> \"8\" .\n"),
        ("PUT", "/store?graph=a:n&lenient&no_transaction", "text/plain", "oops\n<a:s> <a:p> \"8\" .\n"),
        ("GET", "/store?graph=a:n", "", ""),
    ];
    for (method, path, media_type, body) in requests {
        let [ours, theirs] = [&ours, &theirs]
            .map(|server| server.send(method, path, media_type, body))
            .map(|(status, body)| (status, Some(body).filter(|_| status < 400)));
        assert_eq!(ours, theirs, "{method} {path} {body}");
    }
}

#[test]
fn media_types_and_datasets_are_chosen_as_oxigraph_does() {
    let Some(oxigraph) = tool("oxigraph") else { return };
    let folder = folder();
    for flags in ["", "--union-default-graph"] {
        let servers =
            [serve(&folder, flags), Server::binding(folder.command(&oxigraph, &format!("serve {flags}"), &[]))];
        let compare = |method: &str, path: &str, accept: &str, body: &str| {
            let [ours, theirs] = servers.each_ref().map(|server| {
                let answer = server.ask(method, path, &[("Content-Type", QUERY), ("Accept", accept)], body);
                let media_type = answer.header("content-type").map(str::to_owned);
                (answer.status, Some((media_type, answer.body)).filter(|_| answer.status == 200))
            });
            assert_eq!(ours, theirs, "{flags} {path} {accept} {body}");
        };
        for server in &servers {
            server.post(
                "/store",
                "application/trig",
                "<a:s> <a:p> 0 . <a:g> { <a:s> <a:p> 1 } <a:h> { <a:s> <a:p> 2 }",
            );
        }
        for path in ["/query", "/query?union-default-graph", "/query?named-graph-uri=a:h"] {
            for pattern in ["?s ?p ?o", "GRAPH ?g { ?s ?p ?o }"] {
                compare("POST", path, "text/csv", &format!("SELECT ?o FROM NAMED <a:g> {{ {pattern} }} ORDER BY ?o"));
            }
        }
        compare("POST", "/query?union-default-graph", "text/csv", "SELECT ?o FROM <a:g> { ?s ?p ?o } ORDER BY ?o");
        for accept in [
            "text/tsv",
            "text/json",
            "application/x-csv;q=0.9, application/xml;q=0.1",
            "application/sparql-results+json; version=1.2",
            "application/activity+json",
            "application/ld+json;profile=\"http://www.w3.org/ns/json-ld#streaming\"",
            "application/ntriples",
            "text/plain",
            "TEXT/X-NQUADS",
            "image/png",
            "nonsense",
            "text/turtle;q=high",
        ] {
            compare("POST", "/query", accept, "ASK {}");
            compare("GET", "/store?graph=a:g", accept, "");
        }
        compare("GET", "/store", "text/turtle", "");
    }
}

#[test]
fn the_url_is_the_base_and_an_error_shows_the_text_as_it_was_sent() {
    let server = serve(&folder(), "");
    assert_eq!(select(&server, "SELECT (<x> AS ?x) {}"), [server.url("/x")]);
    server.post("/query", QUERY, "ASK { ?s ?p }").is(400, "1 | ASK { ?s ?p }");
    server.post("/update", UPDATE, "CLEAR IT").is(400, "1 | CLEAR IT");
}
