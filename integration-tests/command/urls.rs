//! Schemas, imports, maps, contexts and data by URL, from a site on the loopback address.

use crate::support::PREFIXES;
use crate::support::process::{Folder, Run};
use oxshex::{Resolver, SchemaReader};
use serde_json::json;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

const BOOKS: &str = "{FOCUS a :Book}@:Book";
const GOOD: &str = ":b a :Book ; :title 'Tides' .";

struct Site {
    url: String,
    /// The head of each request.
    requests: Arc<Mutex<Vec<String>>>,
}

impl Site {
    /// Each path with its whole reply, in which `{site}` is the site's URL.
    fn new(pages: &[(&str, String)]) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let site = Self { url: format!("http://{}", listener.local_addr().unwrap()), requests: Arc::default() };
        let pages: Vec<_> =
            pages.iter().map(|(path, reply)| (format!("GET {path} "), reply.replace("{site}", &site.url))).collect();
        let requests = Arc::clone(&site.requests);
        thread::spawn(move || {
            for mut stream in listener.incoming().map(Result::unwrap) {
                let lines = BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
                let head = lines.collect::<Vec<_>>().join("\n");
                let reply = pages.iter().find(|(start, _)| head.starts_with(start));
                requests.lock().unwrap().push(head);
                _ = stream.write_all(reply.map_or("HTTP/1.1 404 Not Found\r\n\r\n", |(_, reply)| reply).as_bytes());
            }
        });
        site
    }

    fn requests_for(&self, path: &str) -> Vec<String> {
        self.requests.lock().unwrap().iter().filter(|head| head.starts_with(&format!("GET {path}"))).cloned().collect()
    }

    fn validate(&self, folder: &Folder, flags: &str) -> Run {
        let map: &[&str] = if flags.contains("--map-file") { &[] } else { &["-m", BOOKS] };
        folder.oxshex(&format!("validate {}", flags.replace("{site}", &self.url)), map)
    }
}

fn page(headers: &str, body: impl AsRef<str>) -> String {
    format!("HTTP/1.1 200 OK\r\n{headers}\r\n{}", body.as_ref())
}

fn prefixed(text: &str) -> String {
    page("", format!("{PREFIXES}{text}"))
}

fn moved(location: &str) -> String {
    format!("HTTP/1.1 302 Found\r\nLocation: {location}\r\nContent-Length: 0\r\n\r\n")
}

#[test]
fn everything_can_be_a_url_once_the_network_is_allowed() {
    let site = Site::new(&[
        ("/book", moved("/v2/E1")),
        ("/v2/E1", prefixed("IMPORT <E2> :Book { :title @<E2#Title> }")),
        ("/v2/E2.shex", prefixed("IMPORT <{site}/book> IMPORT <E1> <#Title> xsd:string")),
        ("/data.rdf", page("Content-Type: text/turtle; charset=utf-8\r\n", format!("{PREFIXES}{GOOD} <#c> a :Book ."))),
        ("/map", page("", BOOKS)),
    ]);
    let folder = Folder::with(":Book {}", GOOD);
    folder.write("importer.shex", format!("IMPORT <{}/book>", site.url));
    for flags in [
        "-s {site}/book -d d.ttl",
        "-s importer.shex -d d.ttl",
        "-s s.shex -d {site}/data.rdf",
        "-s s.shex -d d.ttl --map-file {site}/map",
    ] {
        site.validate(&folder, flags).exits(2).says("--allow-network").says("--url-map");
    }
    assert_eq!(site.requests_for("/").len(), 0);
    site.validate(&folder, "-s {site}/book -d {site}/data.rdf --map-file {site}/map --allow-network")
        .exits(1)
        .prints(":b conforms")
        .prints("<data.rdf#c> has no :title")
        .prints("/data.rdf:1");
    assert!(matches!(&site.requests_for("/v2/E1")[..], [head] if head.contains("text/shex")));
    assert!(site.requests_for("/data.rdf")[0].contains("text/turtle"));
    site.validate(&folder, "-s importer.shex -d d.ttl --allow-network").exits(0);
    folder.oxshex("schema check --allow-network", &[&format!("{}/book", site.url)]).exits(0).prints("2 shapes");
    let query = format!("query --allow-network -s {0}/book -d {0}/data.rdf -q", site.url);
    folder.oxshex(&query, &["ASK { FILTER(shex:conforms(:b, :Book)) }"]).exits(0).prints("true");
    #[cfg(feature = "rocksdb")]
    {
        folder.oxshex("load -l store -f", &[&format!("{}/data.rdf", site.url)]).exits(2).says("--allow-network");
        assert!(!folder.path("store").exists());
        folder
            .oxshex("load -l store --allow-network -f", &[&format!("{}/data.rdf", site.url)])
            .exits(0)
            .says("3 triples");
    }
}

fn book_with(context: &str) -> String {
    json!({ "@context": context, "@type": "Book", "title": "Tides" }).to_string()
}

fn vocabulary() -> String {
    json!({ "@context": { "@vocab": "http://example.org/" } }).to_string()
}

#[test]
fn a_context_is_fetched_once_for_many_files() {
    let link = "Content-Type: text/html\r\nLink: </terms.jsonld>; rel=\"alternate\"; type=\"application/ld+json\"\r\n";
    let site = Site::new(&[("/", page(link, "<html>")), ("/terms.jsonld", page("", vocabulary()))]);
    let folder = Folder::with(":Book { :title . }", "");
    folder.write("data/a.jsonld", book_with(&site.url)).write("data/b.jsonld", book_with(&site.url));
    site.validate(&folder, "-s s.shex -d data").exits(2).says("--allow-network").says("--url-map");
    site.validate(&folder, "-s s.shex -d data --each-file --allow-network").exits(0).prints("2 conformant");
    assert_eq!(site.requests_for("/terms").len(), 1);
}

#[test]
fn a_mapped_url_is_read_from_its_file_and_never_from_outside_the_directory() {
    let (site, folder) = (Site::new(&[]), Folder::with(":Book {}", GOOD));
    folder.write("copies/E1.shex", format!("{PREFIXES}IMPORT <{}/get?id=E2> :Book {{ :title @:Title }}", site.url));
    folder.write("title.shex", format!("{PREFIXES}:Title xsd:string")).write("copies/terms.jsonld", vocabulary());
    folder.write("copies/book.jsonld", book_with(&format!("{}/terms", site.url)));
    let mapped = |flags: &str| {
        site.validate(&folder, &format!("--url-map {{site}}/=copies --url-map {{site}}/get?id=E2=title.shex {flags}"))
    };
    mapped("-s {site}/E1 -d {site}/book.jsonld").exits(0);
    mapped("-s {site}/E3 -d d.ttl --allow-network").exits(2).says("copies/E3");
    mapped("-s {site}/%2E%2E/s.shex -d d.ttl").exits(2);
    assert_eq!(site.requests_for("/").len(), 0);
}

#[test]
fn a_fetched_document_never_reads_a_local_file() {
    let folder = Folder::with(":Book {}", GOOD);
    folder.write("terms.jsonld", vocabulary());
    let file = |name: &str| format!("file://{}", folder.path(name).display());
    let site = Site::new(&[
        ("/absolute", prefixed(&format!("IMPORT <{}>", file("s.shex")))),
        ("/based", prefixed(&format!("BASE <{}> IMPORT <s.shex>", file("")))),
        ("/relative", prefixed("IMPORT <s.shex>")),
        ("/redirect", moved(&file("s.shex"))),
        ("/book.jsonld", page("", book_with(&file("terms.jsonld")))),
        ("/context", page("", json!({ "@context": file("terms.jsonld") }).to_string())),
    ]);
    folder.write("local.jsonld", book_with(&format!("{}/context", site.url)));
    for (flags, cause) in [
        ("-s {site}/absolute -d d.ttl", "only an http or https URL"),
        ("-s {site}/based -d d.ttl", "only an http or https URL"),
        ("-s {site}/relative -d d.ttl --import-dir .", "404"),
        ("-s {site}/redirect -d d.ttl", "not an http or https URL"),
        ("-s s.shex -d {site}/book.jsonld", "only a local file can name another"),
        ("-s s.shex -d local.jsonld", "only a local file can name another"),
    ] {
        site.validate(&folder, &format!("{flags} --allow-network")).exits(2).says(cause);
    }
}

#[test]
fn a_download_that_goes_wrong_is_an_error() {
    let site = Site::new(&[
        ("/loop", moved("/loop")),
        ("/page", page("", "\n<!DOCTYPE html><title>Books</title>")),
        ("/cut", page("Content-Length: 9999\r\n", format!("{PREFIXES}{GOOD}"))),
        ("/large", page("", " ".repeat(2 << 20))),
    ]);
    let folder = Folder::with(":Book {}", "");
    for (path, cause) in [
        ("loop", "more than 10"),
        ("page", "web page"),
        ("cut", "broke off"),
        ("large", "--download-limit"),
        ("gone", "404"),
    ] {
        site.validate(&folder, &format!("-s s.shex -d {{site}}/{path} --allow-network --download-limit 1"))
            .exits(2)
            .says(cause);
    }
    let with_password = site.url.replace("://", "://ann:secret@") + "/gone";
    assert!(!folder.oxshex("schema check --allow-network", &[&with_password]).exits(2).err.contains("secret"));
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let reader = SchemaReader::new()
        .with_resolver(Resolver::new().with_network_allowed().with_timeout(Duration::from_millis(50)));
    let error = reader.read_url(&format!("http://{}/", silent.local_addr().unwrap())).unwrap_err();
    assert!(error.to_string().contains("timed out"), "{error}");
}
