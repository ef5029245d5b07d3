//! Store directories, also those of the real `oxigraph` command.

use super::{DATA, SCHEMA};
use crate::support::process::{Folder, tool};
use std::fs;

fn contents(folder: &Folder) -> Vec<(std::path::PathBuf, std::time::SystemTime, Vec<u8>)> {
    let files = fs::read_dir(folder.path("store")).unwrap().map(|entry| entry.unwrap().path());
    files.map(|path| (path.clone(), path.metadata().unwrap().modified().unwrap(), fs::read(path).unwrap())).collect()
}

#[test]
fn directories_go_both_ways_with_rdf_12_terms_and_reading_changes_nothing() {
    let Some(oxigraph) = tool("oxigraph") else { return };
    let folder = Folder::with(
        ":S { :says NOT (IRI OR BNODE OR LITERAL) ; :label [@ar] }",
        ":a :says <<( :s :p 1 )>> ; :label 'x'@ar--rtl .",
    );
    folder.run(&oxigraph, "load -l store -f d.ttl", &[]).exits(0);
    let before = contents(&folder);
    folder.oxshex("validate -s s.shex -l store -m :a@:S", &[]).exits(0);
    folder.oxshex("query -s s.shex -l store -q", &["SELECT ?o { :a :says ?o }"]).exits(0).prints("<<(");
    assert!(before == contents(&folder));
    folder.oxshex("load -l ours -f d.ttl", &[]).exits(0);
    folder
        .run(&oxigraph, "query -l ours --results-format tsv -q", &["SELECT ?o { ?s ?p ?o }"])
        .exits(0)
        .prints("\"x\"@ar--rtl");
}

#[test]
fn a_wrong_path_is_not_a_store_and_stays_as_it_is() {
    let folder = Folder::with(SCHEMA, DATA);
    folder.write("documents/letter.txt", "Dear");
    for path in ["missing", "documents", "d.ttl"] {
        folder.oxshex(&format!("validate -s s.shex --all -l {path}"), &[]).exits(2).says("is not a store");
        folder.oxshex(&format!("update -l {path} -u"), &["CLEAR ALL"]).exits(2).says("is not a store");
    }
    folder.oxshex("load -l documents -f d.ttl", &[]).exits(2).says("is not a store");
    folder.oxshex("load -l missing -f gone.ttl", &[]).exits(2);
    assert!(!folder.path("missing").exists() && fs::read_dir(folder.path("documents")).unwrap().count() == 1);
}

#[test]
fn a_load_or_update_happens_whole_or_not_at_all() {
    let folder = Folder::with(SCHEMA, DATA);
    let triples =
        || folder.oxshex("query -s s.shex -l store -q", &["SELECT * { ?s ?p ?o }"]).exits(0).out.lines().count() - 1;
    folder
        .write("m.map", "{FOCUS a :P}@:Person")
        .write("bad.ttl", "<a:s> <a:p> 1 . oops")
        .write("nameless.ttl", "<a:s> a <http://example.org/P> .")
        .write("fine.ttl", "<a:s> <a:p> 1 .");
    folder.oxshex("load -l store -f d.ttl", &[]).exits(0);
    folder.oxshex("load -l store -f fine.ttl bad.ttl", &[]).exits(2).says("bad.ttl");
    folder
        .oxshex("load -l store -s s.shex --guard m.map -f fine.ttl nameless.ttl", &[])
        .exits(1)
        .prints("<a:s> has no :name");
    folder
        .oxshex(
            "update -l store -s s.shex --guard m.map -u",
            &["INSERT DATA { :x :y 1 } ; DELETE WHERE { :ada :name ?n }"],
        )
        .exits(1)
        .says("unchanged");
    assert_eq!(triples(), 5);
    // `:bob` has failed all along, which blocks nothing.
    folder.oxshex("load -l store -s s.shex --guard m.map -f fine.ttl", &[]).exits(0);
    folder.oxshex("update -l store -s s.shex --guard m.map -u", &["INSERT DATA { :bob :name 8 }"]).exits(0);
    assert_eq!(triples(), 7);
}

#[test]
fn a_guarded_first_load_stores_what_a_plain_one_does_or_nothing() {
    let data = ":a a :P ; :name 'a' ; :n 01, 'x'@en-GB, <<( :s :p 1.50 )>>, [ :q 1 ] . :g { :b a :P }";
    let folder = Folder::with(SCHEMA, "");
    folder
        .write("m.map", "{FOCUS a :P}@:Person")
        .write("all.trig", format!("{}{data}", crate::support::PREFIXES))
        .write("nameless.ttl", "<a:s> a <http://example.org/P> .");
    let query = "SELECT ?g ?p (IF(isBlank(?o), 'blank', ?o) AS ?v) { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }";
    let quads = |store: &str| {
        let found = folder.oxshex(&format!("query -s s.shex -l {store} -q"), &[query]).exits(0).out;
        let mut lines: Vec<String> = found.lines().skip(1).map(str::to_owned).collect();
        lines.sort();
        lines
    };
    let guarded = "load -l guarded -s s.shex --guard m.map -f all.trig";
    folder.oxshex(guarded, &["nameless.ttl"]).exits(1).prints("<a:s> has no :name").says("unchanged");
    assert!(quads("guarded").is_empty());
    folder.oxshex(guarded, &[]).exits(0).says("8 triples");
    folder.oxshex("load -l plain -f all.trig", &[]).exits(0);
    assert_eq!((quads("guarded").len(), quads("guarded")), (8, quads("plain")));
}

#[test]
fn a_directory_that_oxigraph_is_writing_and_compacting_gives_a_committed_state() {
    use crate::support::process::{Server, text};
    use std::collections::BTreeSet;
    use std::sync::atomic::{AtomicBool, Ordering};

    const NODES: usize = 50;
    let Some(oxigraph) = tool("oxigraph") else { return };
    let folder = Folder::with(":S { :step . ; :last [-1] }", "");
    let server = Server::binding(folder.command(oxigraph, "serve -l store", &[]));
    let commit = |step: usize| {
        let triples: String = (0..NODES).map(|node| format!(":n{node} :step {step} ; :last {step} . ")).collect();
        assert_eq!(server.update(&format!("PREFIX : <http://example.org/> DELETE WHERE {{ ?n :step ?s ; :last ?l }} ; INSERT DATA {{ {triples} }}")).0, 204);
    };
    commit(0);
    let (is_over, mut steps, mut tables) = (AtomicBool::new(false), BTreeSet::new(), BTreeSet::new());
    let runs: Vec<_> = std::thread::scope(|scope| {
        scope.spawn(|| {
            for step in (1..100_000).take_while(|_| !is_over.load(Ordering::Relaxed)) {
                commit(step);
                // A load outside a transaction adds tables, which forces flushes and compactions.
                let ballast: String = (0..200).map(|at| format!("<a:s{at}> <a:p> \"{step}\" .\n")).collect();
                assert!(
                    server.send("POST", "/store?graph=a:ballast&no_transaction", "application/n-triples", &ballast).0
                        < 300
                );
                std::thread::sleep(std::time::Duration::from_millis(30));
            }
        });
        let validate = |_| {
            tables.extend(fs::read_dir(folder.path("store")).unwrap().flatten().map(|entry| entry.path()));
            let mut command = folder.command(
                crate::support::process::OXSHEX,
                "validate -s s.shex -l store --format jsonl -m",
                &["{FOCUS :step _}@:S"],
            );
            command.env("TMPDIR", folder.path(""));
            crate::support::process::Run::of(command, b"")
        };
        let runs = (0..100).map(validate).collect();
        is_over.store(true, Ordering::Relaxed);
        runs
    });
    for run in runs {
        let results = run.exits(1).says("checkpoint").results();
        let seen: BTreeSet<String> = results
            .iter()
            .map(|result| result["violations"].as_array().map(|all| (all.len(), all[0]["value"].to_string())))
            .map(|found| format!("{found:?}"))
            .collect();
        assert_eq!((results.len(), seen.len()), (NODES, 1), "{seen:?}");
        steps.extend(seen);
    }
    assert!(
        steps.len() > 10 && tables.iter().filter(|table| !table.exists()).count() > 10,
        "the writer did too little: {} states",
        steps.len()
    );
    assert!(
        fs::read_dir(folder.path("")).unwrap().all(|entry| !entry
            .unwrap()
            .file_name()
            .to_string_lossy()
            .contains("checkpoint"))
    );
    folder.oxshex("update -l store -u", &["CLEAR ALL"]).exits(2).says("in use");
    assert!(
        fs::read_dir(folder.path("store")).unwrap().flatten().all(|entry| !text(&entry.path()).contains("LOG.old"))
    );
}

#[test]
fn a_damaged_store_is_an_error() {
    let folder = Folder::with(SCHEMA, DATA);
    folder.oxshex("load -l store -f d.ttl", &[]).exits(0);
    folder.write("store/CURRENT", "MANIFEST-999999\n");
    folder.oxshex("validate -s s.shex -l store --all", &[]).exits(2).says("cannot open the store");
    folder.oxshex("load -l store -f d.ttl", &[]).exits(2).says("cannot open the store");
}

#[test]
fn with_one_graph_an_update_reads_and_writes_that_graph() {
    let folder = Folder::with(SCHEMA, "");
    folder.write("d.trig", "PREFIX : <http://example.org/> :a :p 1 . :g { :a :p 1, 2 }");
    folder.oxshex("load -l store -f d.trig", &[]).exits(0);
    let after = |update: &str| {
        folder.oxshex("update -l store -s s.shex --graph http://example.org/g -u", &[update]).exits(0);
        let query = "SELECT ?default ?named { { :a :p ?default } UNION { GRAPH :g { :a :p ?named } } } ORDER BY ?named";
        folder.oxshex("query -l store -s s.shex -q", &[query]).exits(0).out
    };
    assert_eq!(after("DELETE WHERE { :a :p 1 } ; INSERT DATA { :a :p 3 }"), "?default\t?named\n1\t\n\t2\n\t3\n");
    assert_eq!(after("CLEAR DEFAULT"), "?default\t?named\n1\t\n");
}
