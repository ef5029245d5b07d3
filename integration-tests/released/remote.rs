//! Somebody else's server, on the loopback address: a SPARQL endpoint, a document, and paths that misbehave.

use super::harness::{header, read_body, read_head};
use super::{DATA, prefixed, store};
use oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxigraph::store::Store;
use std::io::{self, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

pub struct Remote {
    address: String,
    heads: Arc<Mutex<Vec<String>>>,
}

impl Remote {
    /// `/query` has the usual data, and in `:g` a nameless Eve. `/document` names Dee. `/busy` answers 503, and
    /// `/silent` never answers.
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let remote = Self { address: listener.local_addr().unwrap().to_string(), heads: Arc::default() };
        let (store, heads) = (store(&format!("{DATA} :g {{ :eve a :P }}")), Arc::clone(&remote.heads));
        thread::spawn(move || {
            for stream in listener.incoming() {
                let (store, heads) = (store.clone(), Arc::clone(&heads));
                thread::spawn(move || respond(&stream?, &store, &heads));
            }
        });
        remote
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address)
    }

    /// The `Authorization` of each request since the last call, or an empty text.
    pub fn take_requests(&self) -> Vec<String> {
        let heads = std::mem::take(&mut *self.heads.lock().unwrap());
        heads.iter().map(|head| header(head, "authorization").unwrap_or_default().to_owned()).collect()
    }
}

fn respond(mut stream: &TcpStream, store: &Store, heads: &Mutex<Vec<String>>) -> io::Result<()> {
    let mut reader = BufReader::new(stream);
    let head = read_head(&mut reader);
    let body = read_body(&mut reader, &head);
    let Some(target) = head.split(' ').nth(1) else { return Ok(()) };
    heads.lock().unwrap().push(head.clone());
    let (path, parameters) = target.split_once('?').unwrap_or((target, &body));
    let (status, media_type, body) = match path {
        "/silent" => return io::copy(&mut reader, &mut io::sink()).map(drop),
        "/busy" => ("503 Service Unavailable\r\nRetry-After: 0", "text/plain", Vec::new()),
        "/document" => ("200 OK", "text/turtle", prefixed(":dee :name 'Dee' .").into_bytes()),
        _ => {
            let query = parameters.split('&').find_map(|pair| pair.strip_prefix("query="));
            ("200 OK", "application/sparql-results+json", answer(store, &query.map_or(body.clone(), decoded)))
        }
    };
    let fields = format!("Content-Type: {media_type}\r\nContent-Length: {}\r\nConnection: close", body.len());
    stream.write_all(&[format!("HTTP/1.1 {status}\r\n{fields}\r\n\r\n").into_bytes(), body].concat())
}

fn answer(store: &Store, query: &str) -> Vec<u8> {
    let serializer = QueryResultsSerializer::from_format(QueryResultsFormat::Json);
    match SparqlEvaluator::new().parse_query(query).unwrap().on_store(store).execute().unwrap() {
        QueryResults::Solutions(rows) => {
            let mut writer = serializer.serialize_solutions_to_writer(Vec::new(), rows.variables().to_vec()).unwrap();
            for row in rows {
                writer.serialize(&row.unwrap()).unwrap();
            }
            writer.finish().unwrap()
        }
        QueryResults::Boolean(value) => serializer.serialize_boolean_to_writer(Vec::new(), value).unwrap(),
        QueryResults::Graph(_) => panic!("an endpoint was only ever asked for tables"),
    }
}

fn decoded(text: &str) -> String {
    let text = text.replace('+', " ");
    let mut pieces = text.split('%');
    let mut bytes = pieces.next().unwrap().as_bytes().to_vec();
    for piece in pieces {
        bytes.push(u8::from_str_radix(&piece[..2], 16).unwrap());
        bytes.extend(piece[2..].bytes());
    }
    String::from_utf8(bytes).unwrap()
}
