//! A proxy in front of a real engine injects faults. Each ends in the right answer or in exit 2.

use super::oxigraph_with;
use crate::support::process::{Folder, OXSHEX, Run, Server};
use serde_json::Value;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

#[derive(Debug, Clone, Copy)]
enum Fault {
    Status(u16, &'static str),
    Dropped,
    Silent,
    TruncatedBody,
    /// A well-formed reply with at most this many rows.
    RowLimit(usize),
}

/// When a request came, and its head.
type Log = Vec<(Instant, String)>;

fn relay(
    mut client: TcpStream,
    engine: &Server,
    fault: impl Fn(usize) -> Option<Fault>,
    log: &Mutex<Log>,
) -> std::io::Result<()> {
    let mut reader = BufReader::new(client.try_clone()?);
    let head: String = (&mut reader)
        .lines()
        .map_while(Result::ok)
        .take_while(|line| !line.is_empty())
        .map(|line| line + "\n")
        .collect();
    let Some(length) = head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok()) else {
        return Ok(());
    };
    let mut query = String::new();
    reader.take(length).read_to_string(&mut query)?;
    let number = log.lock().map(|mut log| (log.push((Instant::now(), head.clone())), log.len() - 1).1).unwrap();
    let (mut status, mut body) = engine.send("POST", "/query", "application/x-www-form-urlencoded", &query);
    let (mut headers, mut missing) = ("", 0);
    match fault(number) {
        None => {}
        Some(Fault::Dropped) => return Ok(()),
        Some(Fault::Silent) => return client.read(&mut [0]).map(drop),
        Some(Fault::Status(other, header)) => (status, headers, body) = (other, header, format!("cannot serve {head}")),
        Some(Fault::TruncatedBody) => missing = 3,
        Some(Fault::RowLimit(limit)) => {
            let mut json: Value = body.parse().unwrap();
            json["results"]["bindings"].as_array_mut().unwrap().truncate(limit);
            body = json.to_string();
        }
    }
    write!(
        client,
        "HTTP/1.1 {status} X\r\nContent-Type: application/sparql-results+json\r\nContent-Length: {}\r\n{headers}\r\n{}",
        body.len(),
        &body[..body.len() - missing]
    )
}

struct Scene {
    engine: Server,
    folder: Folder,
}

impl Scene {
    /// 90 nodes conform and 10 do not; one has 150 values.
    fn new() -> Option<Self> {
        let nodes: String =
            (0..100).map(|at| format!(":n{at} a :P ; :v {} .", if at % 10 == 9 { "'x'" } else { "1, 2" })).collect();
        let many: String = (3..151).map(|value| format!(":n0 :v {value} .")).collect();
        Some(Self {
            engine: oxigraph_with(&(nodes + &many))?,
            folder: Folder::with(":S { :v xsd:integer {2} | :v xsd:integer {150} }", ""),
        })
    }

    fn validate(
        &self,
        flags: &str,
        variables: &[(&str, &str)],
        fault: impl Fn(usize) -> Option<Fault> + Sync,
    ) -> (Run, Log) {
        let (listener, log, is_over) =
            (TcpListener::bind("127.0.0.1:0").unwrap(), Mutex::new(Log::new()), AtomicBool::new(false));
        let address = listener.local_addr().unwrap();
        let run = thread::scope(|scope| {
            scope.spawn(|| {
                listener
                    .incoming()
                    .flatten()
                    .take_while(|_| !is_over.load(Ordering::SeqCst))
                    .for_each(|client| _ = relay(client, &self.engine, &fault, &log));
            });
            let mut command = self.folder.command(
                OXSHEX,
                &format!("validate -s s.shex --format jsonl --endpoint http://{address}/ {flags} -m"),
                &["{FOCUS a :P}@:S"],
            );
            command.envs(variables.iter().copied());
            let run = Run::of(command, b"");
            is_over.store(true, Ordering::SeqCst);
            TcpStream::connect(address).unwrap();
            run
        });
        (run, log.into_inner().unwrap())
    }
}

const FAULTS: [Fault; 7] = [
    Fault::Status(429, ""),
    Fault::Status(500, ""),
    Fault::Status(200, "X-SQL-State: S1TAT\r\n"),
    Fault::Dropped,
    Fault::Silent,
    Fault::TruncatedBody,
    Fault::RowLimit(0),
];

#[test]
fn a_passing_fault_ends_in_the_right_answer() {
    let Some(scene) = Scene::new() else { return };
    for fault in FAULTS {
        assert_eq!(
            scene.validate("--timeout-s 2", &[], |number| (number % 2 == 0).then_some(fault)).0.exits(1).counts(),
            (90, 10),
            "{fault:?}"
        );
    }
}

#[test]
fn a_lasting_fault_ends_in_exit_2_and_no_verdict() {
    let Some(scene) = Scene::new() else { return };
    for fault in FAULTS.into_iter().chain([Fault::Status(404, ""), Fault::Status(302, "Location: /elsewhere\r\n")]) {
        let (run, log) = scene.validate("--timeout-s 2 --retries 1", &[], |number| (number > 0).then_some(fault));
        assert!(run.exits(2).says("the endpoint").out.is_empty() && log.len() <= 3, "{fault:?}");
    }
}

#[test]
fn a_silent_row_limit_is_noticed_and_paged_around() {
    let Some(scene) = Scene::new() else { return };
    for limit in [100, 37, 8] {
        assert_eq!(scene.validate("", &[], |_| Some(Fault::RowLimit(limit))).0.exits(1).counts(), (90, 10), "{limit}");
    }
}

#[test]
fn retry_after_and_the_rate_limit_hold_requests_back() {
    let Some(scene) = Scene::new() else { return };
    let (_, log) = scene.validate("", &[], |number| (number == 0).then_some(Fault::Status(429, "Retry-After: 1\r\n")));
    assert!(log[1].0 - log[0].0 >= Duration::from_secs(1));
    let start = Instant::now();
    let (_, log) = scene.validate("--rate-limit 2", &[], |_| None);
    assert!(log[1].0 - start >= Duration::from_millis(500));
}

#[test]
fn credentials_are_sent_and_never_printed() {
    let Some(scene) = Scene::new() else { return };
    let ways: [(&[_], _); 2] = [
        (&[("OXSHEX_ENDPOINT_TOKEN", "hush")], "Bearer hush"),
        (&[("OXSHEX_ENDPOINT_USER", "me"), ("OXSHEX_ENDPOINT_PASSWORD", "hush")], "Basic bWU6aHVzaA=="),
    ];
    for (variables, header) in ways {
        // The proxy quotes the request in its error.
        let (run, log) = scene.validate("", variables, |_| Some(Fault::Status(400, "")));
        assert!(
            log[0].1.starts_with("POST ") && log[0].1.contains(header) && log[0].1.contains("user-agent: oxshex/"),
            "{log:?}"
        );
        assert!(run.err.contains("***") && !run.err.contains(header.rsplit(' ').next().unwrap()), "{}", run.err);
    }
}
