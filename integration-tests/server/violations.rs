//! `/violations` and its events.

use super::client::{UPDATE, associations, log_with, serve_logging};
use super::{folder, serve};
use crate::support::process::Folder;

#[test]
fn violations_follow_every_write_and_are_filtered_and_paged() {
    let folder =
        Folder::with(":S { :name . ; :knows @:S * } :T { :age . }", ":a a :P ; :name 1 ; :knows :b . :b a :P, :Q .");
    folder.write("m.map", "{FOCUS a :P}@:S, {FOCUS a :Q}@:T").oxshex("load -l store -f d.ttl", &[]).exits(0);
    let server = serve(&folder, "-l store --monitor m.map");
    assert_eq!(server.get("/violations").is(200, "has no :name").associations(), ["a@S", "b@S", "b@T"]);
    assert_eq!(server.update("INSERT DATA { :c a :P }").0, 204);
    let first = server.get("/violations?shape=:S&limit=2");
    assert_eq!((first.associations(), first.header("x-total-count")), (vec!["a@S".into(), "b@S".into()], Some("3")));
    let second = server.get(first.header("link").unwrap().split(['<', '>']).nth(1).unwrap());
    assert_eq!((second.associations(), second.header("link")), (vec!["c@S".into()], None));
    assert_eq!(server.get("/violations?shape=http://example.org/T").associations(), ["b@T"]);
    assert_eq!(server.metric("violations{shape=\"http://example.org/S\"}"), Some(3));
    assert_eq!(server.update("INSERT DATA { :b :name 2 }").0, 204);
    let text = server.ask("GET", "/violations", &[("Accept", "text/plain")], "");
    assert_eq!(text.is(200, "0 conformant, 2 nonconformant").header("oxshex-commit"), Some("2"));
    server.get("/violations?shape=:Nope").is(400, "no shape");
    server.get("/violations?limit=-1").is(400, "whole number");
    let unwatched = serve(&folder, "");
    unwatched.get("/violations").is(404, "no shape map");
    unwatched.get("/violations/events").is(404, "no shape map");
}

#[test]
fn events_say_what_each_commit_broke_and_mended() {
    let folder = folder();
    let server = serve(&folder, "--monitor m.map");
    server.get("/violations").is(200, "[");
    let mut events = server.events();
    server.update("INSERT DATA { :a a :P ; :name 'A' ; :knows :b }");
    server.update("INSERT DATA { :other :p 1 }");
    server.post("/update?dry-run=true", UPDATE, "INSERT DATA { :tried a :P }").is(204, "");
    server.update("INSERT DATA { :b :name 'B' . :c a :P }");
    let mut next = || {
        let (name, data) = events.next().unwrap();
        format!("{name} {} {:?} {:?}", data["commit"], associations(&data["broken"]), associations(&data["mended"]))
    };
    assert_eq!([next(), next()], [r#"change 1 ["a@S"] []"#, r#"change 3 ["c@S"] ["a@S"]"#]);
    server.post("/reload", "", "").is(204, "");
    assert_eq!(events.next().unwrap().0, "reset");
    drop(events);
    server.await_metric("listeners", 0);
}

#[test]
fn a_listener_that_reads_nothing_holds_up_no_write() {
    let folder = folder();
    let server = serve(&folder, "--monitor m.map");
    server.get("/violations").is(200, "[");
    let _deaf = server.events();
    // Together these are more than the sockets hold.
    let node = format!("<urn:{}>", "x".repeat(400_000));
    for verb in ["INSERT", "DELETE"].repeat(20) {
        assert_eq!(server.update(&format!("{verb} DATA {{ {node} a :P }}")).0, 204);
    }
    assert!(server.get("/violations").associations().is_empty());
}

#[test]
fn an_unfinished_pass_is_no_list() {
    let folder = folder();
    folder.write("m.map", format!("SPARQL '''SELECT ?a {}'''@:S", super::hardship::endless_pattern()));
    let server = serve(&folder, "--monitor m.map --timeout-s 0.2");
    for path in ["/violations?wait=false", "/violations"] {
        assert!(server.get(path).is(503, "has not finished").header("retry-after").is_some());
    }
    assert_eq!(server.metric("violations_known"), Some(0));
    folder.write("m.map", ":a@:S");
    server.post("/reload", "", "");
    server.await_metric("violations_known", 1);
    server.await_metric("jobs_running", 0);
}

#[test]
fn a_monitor_that_lost_track_says_so_and_recovers() {
    let folder = Folder::with(":S { :p @:E ? } :E EXTERNAL", "");
    folder.write("m.map", "{FOCUS a :P}@:S");
    let server = serve_logging(&folder, "-s s.shex --monitor m.map", &[]);
    server.get("/violations").is(200, "[");
    assert_eq!(server.update("INSERT DATA { :a a :P ; :p :b }").0, 204);
    log_with(&folder, "error: the map cannot be validated");
    server.get("/violations").is(503, "not known");
    assert_eq!(server.update("INSERT DATA { :c a :P ; :p 1, 2 } ; DELETE DATA { :a :p :b . :c a :P }").0, 204);
    server.await_metric("violations_known", 1);
    assert!(server.get("/violations").associations().is_empty());
}
