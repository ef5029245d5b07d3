//! `LOAD`.

use super::client::{UPDATE, log_with, serve_logging};
use super::{TURTLE, folder, select};
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::thread;

/// The URL of a document that can be fetched once.
fn published(media_type: &str, text: &str) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/document", listener.local_addr().unwrap());
    let answer =
        format!("HTTP/1.1 200 OK\r\nContent-Type: {media_type}\r\nContent-Length: {}\r\n\r\n{text}", text.len());
    thread::spawn(move || {
        let (mut stream, _) = listener.accept()?;
        BufReader::new(&stream).lines().map_while(Result::ok).find(String::is_empty);
        stream.write_all(answer.as_bytes())
    });
    url
}

#[test]
fn load_reads_a_document_as_an_upload_is_read() {
    let folder = folder();
    let server = serve_logging(&folder, "-s s.shex --allow-network", &[]);
    let xml = "<rdf:RDF xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns='a:'>";
    let terms = format!("<a:s> <a:p> {} 1 {} .", "<<( <a:s> <a:p>".repeat(100_000), ")>>".repeat(100_000));
    for (media_type, text, message) in [
        ("application/ld+json", format!("{}1{}", r#"{"a:p":"#.repeat(2000), "}".repeat(2000)), "limit"),
        ("application/rdf+xml", format!("{xml}{}", "<N><p>".repeat(100_000)), "limit"),
        (TURTLE, terms, "limit"),
        (TURTLE, "<a:s> <a:p> 1 . oops".to_owned(), "/document"),
        ("application/trig", "<a:s> <a:p> 1 . <a:g> { <a:s> <a:p> 1 }".to_owned(), "has triples in <a:g>"),
    ] {
        server.post("/update", UPDATE, &format!("LOAD <{}>", published(media_type, &text))).is(400, message);
        let silent = format!("LOAD SILENT <{}> INTO GRAPH :g", published(media_type, &text));
        server.post("/update", UPDATE, &silent).is(204, "");
    }
    assert_eq!(select(&server, "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g {} } }"), [""; 0]);

    let url = published("application/ld+json", r##"{"@id": "#it", "a:p": 1, "undefined": 2}"##);
    let update = format!("LOAD <{url}> INTO GRAPH :g ; LOAD <{}> INTO GRAPH :empty", published(TURTLE, ""));
    server.post("/update", UPDATE, &update).is(204, "");
    let rows = select(&server, "SELECT ?g ?s { GRAPH ?g {} OPTIONAL { GRAPH ?g { ?s ?p 1 } } } ORDER BY ?g");
    assert_eq!(rows, [":empty,".to_owned(), format!(":g,{url}#it")]);
    log_with(&folder, "undefined");
}
