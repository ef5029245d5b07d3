//! Many readers, some writers and a listener at once.

use super::client::{UPDATE, associations};
use super::{folder, select, serve};
use crate::support::process::Server;
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};
use std::{fs, thread};

/// A writer makes a round no more often than this, since the store keeps its latest writes in memory.
const WRITERS_PACE: Duration = Duration::from_millis(50);
const LAST: &str = "last@S";

/// Each writer breaks and mends a node of its own through its friend, and says in the same write which it did.
fn write(server: &Server, writer: usize, round: usize) -> u64 {
    let (node, is_sound) = (format!(":w{writer}"), round.is_multiple_of(2));
    let name = if is_sound { "'F'" } else { "0" };
    let update = format!(
        "DELETE WHERE {{ {node} :knows ?friend ; :sound ?sound . ?friend :name ?name }} ;
         INSERT DATA {{ {node} a :M ; :name 'W' ; :sound {is_sound} ; :knows {node}_{round} . {node}_{round} :name {name} }}"
    );
    server.post("/update", UPDATE, &update).is(204, "");
    let fails = server.get("/violations").associations().contains(&format!("w{writer}@S"));
    assert_eq!(fails, !is_sound, "{node} in round {round}");
    server.post("/update", UPDATE, &format!("INSERT DATA {{ :guarded :knows :nameless{round} }}")).is(422, "guarded");
    server.post("/update?dry-run=true", UPDATE, "DELETE WHERE { :guarded ?p ?o }").is(204, "");
    thread::sleep(WRITERS_PACE);
    4
}

fn read(server: &Server, round: usize) -> u64 {
    match round % 3 {
        0 => {
            let wrong = select(server, "SELECT ?n { ?n :sound ?sound FILTER(?sound != shex:conforms(?n, :S)) }");
            assert_eq!(wrong, [""; 0]);
        }
        1 => {
            let answer = server.post("/validate", "", "{FOCUS :sound true}@:S, :guarded@:S").is(200, "guarded");
            assert!(!answer.body.contains("nonconformant"), "{answer:?}");
        }
        _ => {
            let answer = server.get("/violations").is(200, "[");
            assert_eq!(answer.header("x-total-count"), Some(&*answer.associations().len().to_string()));
            assert!(!answer.body.contains("\"conformant"), "{answer:?}");
        }
    }
    1
}

/// The violations as the events tell them, up to the one that breaks `LAST`.
fn follow(events: impl Iterator<Item = (String, serde_json::Value)>) -> BTreeSet<String> {
    let mut failing = BTreeSet::new();
    for (name, data) in events {
        assert_eq!(name, "change");
        assert!(associations(&data["mended"]).iter().all(|mended| failing.remove(mended)), "{data}");
        assert!(associations(&data["broken"]).into_iter().all(|broken| failing.insert(broken)), "{data}");
        if failing.contains(LAST) {
            break;
        }
    }
    failing
}

/// Every tenth client writes. `meanwhile` runs beside them.
fn soak(clients: usize, goes_on: impl Fn(usize) -> bool + Sync, meanwhile: impl FnOnce(&Server)) {
    let folder = folder();
    folder.write("monitor.map", "{FOCUS a :M}@:S");
    let server = serve(&folder, "-l store --guard m.map --monitor monitor.map");
    server.update("INSERT DATA { :guarded a :P ; :name 'G' }");
    server.get("/violations").is(200, "[");
    let (events, requests) = (server.events(), AtomicU64::new(0));
    let listener = thread::spawn(|| follow(events));
    thread::scope(|scope| {
        for client in 0..clients {
            let (server, goes_on, requests) = (&server, &goes_on, &requests);
            scope.spawn(move || {
                for round in (0..).take_while(|round| goes_on(*round)) {
                    let sent =
                        if client % 10 == 0 { write(server, client, round) } else { read(server, client + round) };
                    requests.fetch_add(sent, Ordering::Relaxed);
                }
            });
        }
        meanwhile(&server);
    });
    server.update("INSERT DATA { :last a :M }");
    let afresh = server.post("/validate?only-failures", "", "{FOCUS a :M}@:S").associations();
    assert_eq!(listener.join().unwrap(), BTreeSet::from_iter(afresh));
    println!("{} requests, {} commits", requests.into_inner(), server.metric("commits_total").unwrap());
}

#[test]
fn readers_writers_and_a_listener_agree() {
    soak(21, |round| round < 12, |_| {});
}

#[test]
#[ignore = "takes a minute"]
fn a_hundred_clients_get_no_wrong_answer_for_a_minute_and_memory_stays_flat() {
    let start = Instant::now();
    let watch_memory = |server: &Server| {
        let mut mebibytes = Vec::new();
        for _ in 0..6 {
            thread::sleep(Duration::from_secs(10));
            let Ok(status) = fs::read_to_string(format!("/proc/{}/status", server.child.id())) else {
                crate::support::missing::<()>("/proc, to measure memory");
                return;
            };
            let line = status.lines().find(|line| line.starts_with("VmRSS")).unwrap();
            mebibytes.push(line.split_whitespace().nth(1).unwrap().parse::<u64>().unwrap() >> 10);
        }
        println!("resident MiB every 10 s: {mebibytes:?}");
        assert!(mebibytes[5] <= mebibytes[1] * 5 / 4 + 16, "{mebibytes:?}");
    };
    soak(100, |_| start.elapsed() < Duration::from_secs(60), watch_memory);
}
