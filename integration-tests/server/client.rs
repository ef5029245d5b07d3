//! What the tests of the server ask it with.

use crate::support::process::{Folder, OXSHEX, Server};
use oxhttp::model::{HeaderMap, Request};
use serde_json::Value;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::thread;
use std::time::Duration;

pub const QUERY: &str = "application/sparql-query";
pub const UPDATE: &str = "application/sparql-update";
/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(300);

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    pub body: String,
    headers: HeaderMap,
}

impl Answer {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(|value| value.to_str().unwrap())
    }

    #[track_caller]
    pub fn is(self, status: u16, text: &str) -> Self {
        assert!(self.status == status && self.body.contains(text), "expected {status} and `{text}`: {self:?}");
        self
    }

    /// The associations of a JSON report, each as `node@shape` in local names.
    #[track_caller]
    pub fn associations(&self) -> Vec<String> {
        associations(&self.body.parse().unwrap_or_else(|_| panic!("{self:?}")))
    }
}

pub fn associations(list: &Value) -> Vec<String> {
    let written = |item: &Value| format!("{}@{}", item["node"].as_str().unwrap(), item["shape"].as_str().unwrap());
    list.as_array().unwrap().iter().map(|item| written(item).replace("http://example.org/", "")).collect()
}

/// Its standard error goes to the file `log`.
pub fn serve_logging(folder: &Folder, flags: &str, variables: &[(&str, &str)]) -> Server {
    let mut command = folder.command(OXSHEX, &format!("serve {flags}"), &[]);
    command.envs(variables.iter().copied());
    Server::binding_with_log(command, File::create(folder.path("log")).unwrap().into())
}

#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let pause = Duration::from_millis(20);
    for _ in 0..PATIENCE.div_duration_f32(pause) as usize {
        if holds() {
            return;
        }
        thread::sleep(pause);
    }
    panic!("it never came about that {what}");
}

/// The whole log, once it has this text.
#[track_caller]
pub fn log_with(folder: &Folder, text: &str) -> String {
    let log = || fs::read_to_string(folder.path("log")).unwrap();
    eventually(&format!("the log has `{text}`"), || log().contains(text));
    log()
}

impl Server {
    pub fn ask(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &str) -> Answer {
        let mut request = Request::builder().method(method).uri(self.url(path));
        for (name, value) in headers {
            request = request.header(*name, *value);
        }
        let client = oxhttp::Client::new().with_global_timeout(PATIENCE);
        let (head, body) = client.request(request.body(body.to_owned()).unwrap()).unwrap().into_parts();
        Answer { status: head.status.as_u16(), headers: head.headers, body: body.to_string().unwrap() }
    }

    pub fn get(&self, path: &str) -> Answer {
        self.ask("GET", path, &[], "")
    }

    pub fn post(&self, path: &str, media_type: &str, body: &str) -> Answer {
        self.ask("POST", path, &[("Content-Type", media_type)], body)
    }

    pub fn metric(&self, name: &str) -> Option<u64> {
        let text = self.get("/metrics").is(200, "# TYPE").body;
        text.lines().find_map(|line| line.strip_prefix("oxshex_")?.strip_prefix(name)?.strip_prefix(' ')?.parse().ok())
    }

    #[track_caller]
    pub fn await_metric(&self, name: &str, value: u64) {
        eventually(&format!("{name} is {value}"), || self.metric(name) == Some(value));
    }

    /// Sends these bytes, and reads nothing.
    pub fn connect(&self, bytes: &str) -> TcpStream {
        let mut stream = TcpStream::connect(("127.0.0.1", self.port)).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.write_all(bytes.as_bytes()).unwrap();
        stream
    }

    pub fn start_post(&self, path: &str, media_type: &str, body: &str) -> TcpStream {
        let head = format!("Host: localhost\r\nContent-Type: {media_type}\r\nContent-Length: {}", body.len());
        self.connect(&format!("POST {path} HTTP/1.1\r\n{head}\r\n\r\n{body}"))
    }

    /// The name and the data of each event from now on.
    pub fn events(&self) -> impl Iterator<Item = (String, Value)> + use<> {
        // An answer in HTTP/1.0 has no chunks.
        let mut lines =
            BufReader::new(self.connect("GET /violations/events HTTP/1.0\r\n\r\n")).lines().map(Result::unwrap);
        assert!(lines.any(|line| line == ": listening"));
        std::iter::from_fn(move || {
            let name = lines.find_map(|line| Some(line.strip_prefix("event: ")?.to_owned()))?;
            Some((name, lines.find_map(|line| Some(line.strip_prefix("data: ")?.parse().unwrap()))?))
        })
    }

    #[cfg(unix)]
    pub fn signal(&self, name: &str) {
        Folder::new().run("sh", "-c", &[&format!("kill -{name} {}", self.child.id())]).exits(0);
    }
}
