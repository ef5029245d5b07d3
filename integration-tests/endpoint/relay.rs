//! A server in front of a real engine, which shows what is asked and can change what is answered.

use crate::support::process::Server;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Instant;
use url::form_urlencoded;

#[derive(Debug, Clone)]
pub struct Request {
    /// From 0, in the order of arrival.
    pub number: usize,
    pub time: Instant,
    /// The request line and the headers.
    pub head: String,
    /// From the body or the URL; empty if neither has one.
    pub query: String,
    /// Whether it came through `CONNECT`, as to a proxy.
    pub is_tunnelled: bool,
    pub reply_bytes: usize,
}

#[derive(Debug, Clone)]
pub struct Reply {
    pub status: u16,
    /// Whole lines.
    pub headers: String,
    pub body: String,
    pub delivery: Delivery,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Delivery {
    Whole,
    EndedByClosing,
    Truncated,
    Dropped,
    Silent,
}

impl Reply {
    pub fn from(engine: &Server, query: &str) -> Self {
        let (status, body) = engine.send("POST", "/query", "application/sparql-query", query);
        Self { body, ..Self::status(status, "Content-Type: application/sparql-results+json\r\n") }
    }

    pub fn status(status: u16, headers: &str) -> Self {
        Self { status, headers: headers.to_owned(), body: String::new(), delivery: Delivery::Whole }
    }

    pub fn redirect(status: u16, location: &str) -> Self {
        Self::status(status, &format!("Location: {location}\r\n"))
    }

    pub fn replacing(self, text: &str, by: &str) -> Self {
        Self { body: self.body.replace(text, by), ..self }
    }
}

pub struct Relay {
    address: SocketAddr,
    log: Arc<Mutex<Vec<Request>>>,
    is_over: Arc<AtomicBool>,
}

impl Relay {
    /// `change` gets each request with the engine's reply to it.
    pub fn to(engine: &Arc<Server>, change: impl Fn(&Request, Reply) -> Reply + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let relay = Self { address: listener.local_addr().unwrap(), log: Arc::default(), is_over: Arc::default() };
        // Weak, so that the engine ends with its test and not with the last connection.
        let engine = Arc::downgrade(engine);
        let answer =
            Arc::new(move |request: &Request| Some(change(request, Reply::from(&*engine.upgrade()?, &request.query))));
        let (log, is_over) = (Arc::clone(&relay.log), Arc::clone(&relay.is_over));
        thread::spawn(move || {
            for client in listener.incoming().flatten().take_while(|_| !is_over.load(Ordering::SeqCst)) {
                let (log, answer) = (Arc::clone(&log), Arc::clone(&answer));
                thread::spawn(move || serve(client, &log, &*answer));
            }
        });
        relay
    }

    pub fn faithful(engine: &Arc<Server>) -> Self {
        Self::to(engine, |_, reply| reply)
    }

    pub fn url(&self) -> String {
        format!("http://{}/", self.address)
    }

    /// The requests since the last call.
    pub fn take_log(&self) -> Vec<Request> {
        std::mem::take(&mut self.log.lock().unwrap())
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.is_over.store(true, Ordering::SeqCst);
        _ = TcpStream::connect(self.address);
    }
}

fn serve(
    mut client: TcpStream,
    log: &Mutex<Vec<Request>>,
    answer: &dyn Fn(&Request) -> Option<Reply>,
) -> io::Result<()> {
    let mut reader = BufReader::new(client.try_clone()?);
    let mut head = read_head(&mut reader);
    let is_tunnelled = head.starts_with("CONNECT ");
    if is_tunnelled {
        client.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
        head = read_head(&mut reader);
    }
    let mut form = head.split([' ', '?']).nth(2).unwrap_or_default().to_owned();
    if let Some(length) = head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok()) {
        form.clear();
        reader.take(length).read_to_string(&mut form)?;
    }
    let query = form_urlencoded::parse(form.as_bytes()).find(|(name, _)| name == "query");
    let query = query.map(|(_, query)| query.into_owned()).unwrap_or_default();

    let mut log = log.lock().unwrap();
    let request = Request { number: log.len(), time: Instant::now(), head, query, is_tunnelled, reply_bytes: 0 };
    let Some(Reply { status, headers, body, delivery }) = answer(&request) else { return Ok(()) };
    log.push(Request { reply_bytes: body.len(), ..request });
    drop(log);

    let length = format!("Content-Length: {}\r\n", body.len());
    let (length, body) = match delivery {
        Delivery::Whole => (&*length, &*body),
        Delivery::EndedByClosing => ("", &*body),
        Delivery::Truncated => (&*length, &body[..body.len() - 3]),
        Delivery::Dropped => return Ok(()),
        Delivery::Silent => return client.read(&mut [0]).map(drop),
    };
    client.write_all(format!("HTTP/1.1 {status} X\r\n{length}{headers}\r\n{body}").as_bytes())
}

fn read_head(reader: &mut impl BufRead) -> String {
    reader.lines().map_while(Result::ok).take_while(|line| !line.is_empty()).map(|line| line + "\n").collect()
}
