//! Trying a write or a schema, reloading, and backing up.

use super::client::{UPDATE, log_with, serve_logging};
use super::{FORM, TURTLE, folder, select, serve};
use crate::support::PREFIXES;
use serde_json::json;

#[test]
fn a_dry_run_has_the_status_of_the_write_and_commits_nothing() {
    let folder = folder();
    let server = serve(&folder, "--guard m.map");
    server.update("INSERT DATA { :a a :P ; :name 'A' . GRAPH :g { :a :p 1 } }");
    let (good, bad) = (format!("{PREFIXES} :b :name 'B' ."), format!("{PREFIXES} :b a :P ."));
    for (method, path, media_type, body, status) in [
        ("POST", "/update?dry-run=true", UPDATE, "CLEAR ALL", 204),
        ("POST", "/update?dry-run", UPDATE, "DELETE WHERE { :a :name ?n }", 422),
        ("POST", "/sparql", FORM, "update=CLEAR+ALL&dry-run=1", 204),
        ("POST", "/sparql?dry-run=TRUE", FORM, "update=DROP+GRAPH+:none", 400),
        ("POST", "/store?default&dry-run=true", TURTLE, &good, 204),
        ("POST", "/store?default&dry-run=true&no_transaction", TURTLE, &bad, 422),
        ("POST", "/store?dry-run=true", TURTLE, &good, 201),
        ("PUT", "/store/new?dry-run=true", TURTLE, &good, 201),
        ("PUT", "/store?dry-run=true", TURTLE, &good, 204),
        ("DELETE", "/store?graph=http://example.org/g&dry-run=true", "", "", 204),
        ("DELETE", "/store?graph=a:none&dry-run=true", "", "", 404),
        ("POST", "/update?dry-run=maybe", UPDATE, "CLEAR ALL", 400),
        ("POST", "/update?dry-run=true", FORM, "update=CLEAR+ALL&dry-run=false", 400),
        ("POST", "/update?dryRun=true", UPDATE, "CLEAR ALL", 400),
        ("DELETE", "/store?dry_run=true", "", "", 400),
    ] {
        assert_eq!(server.send(method, path, media_type, body).0, status, "{method} {path} {body}");
    }
    assert_eq!(server.metric("commits_total"), Some(1));
    assert_eq!(select(&server, "SELECT ?g { GRAPH ?g {} }"), [":g"]);
    server.post("/update?dry-run=false", UPDATE, "CLEAR ALL").is(204, "");
    assert!(select(&server, "SELECT * { ?s ?p ?o }").is_empty());
}

#[test]
fn a_reload_swaps_the_schema_and_the_maps_together_or_not_at_all() {
    let folder = folder();
    let server = serve_logging(&folder, "-s s.shex --guard m.map", &[]);
    server.update("INSERT DATA { :a a :P ; :name 'A' }");
    let is_old =
        || server.get("/violations").associations().is_empty() && server.get("/schema").body.contains(":knows");
    folder.write("s.shex", format!("{PREFIXES} :New {{ :age . }}"));
    server.post("/reload", "", "").is(400, "no shape :S");
    assert!(is_old());
    folder.write("m.map", "{FOCUS a :P}@:New");
    server.post("/reload?dry-run=true", "", "").is(204, "");
    assert!(is_old());
    server.post("/reload", "", "").is(204, "");
    assert_eq!(server.get("/violations").associations(), ["a@New"]);
    assert_eq!(server.update("INSERT DATA { :b a :P ; :name 'B' }").0, 422);
    assert_eq!(server.update("INSERT DATA { :b a :P ; :age 1 }").0, 204);
    #[cfg(unix)]
    {
        folder.write("s.shex", "oops {");
        server.signal("HUP");
        log_with(&folder, "error: the reload failed");
        folder.write("s.shex", format!("{PREFIXES} :New {{ :name . }}"));
        server.signal("HUP");
        server.await_metric("reloads_total{outcome=\"done\"}", 2);
        assert_eq!(server.get("/violations").associations(), ["b@New"]);
    }
}

#[test]
fn a_read_only_server_stays_so_after_a_reload() {
    let folder = folder();
    folder.write("d.ttl", format!("{PREFIXES} :a a :P .")).oxshex("load -l store -f d.ttl", &[]).exits(0);
    let command = folder.command(super::OXSHEX, "serve-read-only -l store -s s.shex --monitor m.map", &[]);
    let server = super::Server::binding(command);
    server.post("/reload", "", "").is(204, "");
    assert_eq!(server.get("/violations").associations(), ["a@S"]);
    assert_eq!([server.update("CLEAR ALL").0, server.send("DELETE", "/store", "", "").0], [403, 403]);
}

#[test]
fn a_schema_is_tried_on_the_live_data_and_reads_no_file() {
    let folder = folder();
    folder.write("part.shex", format!("{PREFIXES} :Part {{ :name ['A'] }}")).write("secret.shex", "<a:Secret> {}");
    folder.write("s.shex", format!("{PREFIXES} IMPORT <part> :S {{ :name . }}"));
    let server = serve(&folder, "--guard m.map --allow-network");
    server.update("INSERT DATA { :a a :P ; :name 'A' }");
    let attempt = |schema: &str, map: &str| {
        server.post(
            "/validate",
            "application/json",
            &json!({"schema": format!("{PREFIXES}{schema}"), "map": map}).to_string(),
        )
    };
    attempt(":S { :age . }", ":a@:S").is(200, "nonconformant");
    server.post("/validate", "application/json", r#"{"map": ":a@:S"}"#).is(200, "\"conformant");
    server.post("/validate", "", r#"{"schema": "<http://example.org/S> LITERAL"}"#).is(200, "nonconformant");
    server.post("/validate", "", r#"{"schema": "", "mapp": ""}"#).is(400, "mapp");
    attempt(":S { :age }", ":a@:S").is(400, "schema:");
    let secret = folder.path("secret.shex").display().to_string();
    for import in ["secret", &secret, &format!("file://{secret}"), &server.url("/schema")] {
        attempt(&format!("IMPORT <{import}> :S @<a:Secret>"), ":a@:S").is(400, "reads no file and no URL");
    }
    assert_eq!(server.metric("requests_total{route=\"/schema\",status=\"200\"}"), None);
    std::fs::remove_file(folder.path("part.shex")).unwrap();
    attempt("IMPORT <part> :S @:Part", ":a@:S").is(200, "\"conformant");
}

#[test]
fn a_backup_of_a_served_store_is_a_store_of_its_own() {
    let folder = folder();
    let server = serve(&folder, "-l store");
    server.update("INSERT DATA { :a :name 'before' }");
    folder.oxshex("backup -l store --destination backups/one", &[]).exits(0);
    server.update("INSERT DATA { :a :name 'after' }");
    folder.oxshex("backup -l store --destination backups/one", &[]).exits(2).says("not an empty directory");
    folder.oxshex("backup -l nothing --destination backups/two", &[]).exits(2).says("not a store");
    assert_eq!(std::fs::read_dir(folder.path("backups")).unwrap().count(), 1);
    let restored = serve(&folder, "-l backups/one");
    restored.update("INSERT DATA { :a :name 'copy' }");
    let names = "SELECT ?n { :a :name ?n } ORDER BY ?n";
    assert_eq!([select(&server, names), select(&restored, names)], [["after", "before"], ["before", "copy"]]);
    drop(server);
    std::fs::create_dir(folder.path("empty")).unwrap();
    folder.oxshex("backup -l store --destination empty", &[]).exits(0);
    folder.oxshex("query -l empty -q", &["SELECT ?n { ?s ?p ?n }"]).exits(0).prints("after");
}
