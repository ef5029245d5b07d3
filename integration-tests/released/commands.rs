//! The commands that read.

use super::harness::Folder;
use super::remote::Remote;
use super::*;
use serde_json::Value;

const VALIDATE: &str = "validate -s s.shex -d d.ttl --format json";

#[test]
fn validate_chooses_its_nodes() {
    let folder = Folder::new();
    let validate = |words: &str, texts: &[&str]| folder.run(&format!("{VALIDATE} {words}"), texts);
    validate("-m", &[MAP]).exits(1).gives(&VERDICTS);
    validate("--map :ada@START", &[]).exits(0).gives(&["ada"]);
    validate("-n :ada --node http://example.org/cy", &[]).gives(&["!cy", "ada"]);
    validate("-n :ada --shape :Aged", &[]).gives(&["!ada"]);
    validate("--all", &[]).exits(0).gives(&["ada", "bob"]);
    validate("--map-file m.map --only-failures", &[]).exits(1).gives(&["!cy", "!dee"]);
    validate("-n :dee -n :cy --max-failures 1", &[]).exits(1).gives(&["!dee"]);
    validate("-m", &["{FOCUS a :None}@START"]).exits(2);
    validate("--allow-empty -m", &["{FOCUS a :None}@START"]).exits(0).gives(&[]);
    let shards = ["1/2", "2/2"].map(|shard| json_verdicts(&validate("--map-file m.map --shard", &[shard]).out));
    assert_eq!(sorted(shards.concat()), VERDICTS);
    folder.pipe(MAP, &format!("{VALIDATE} --map-file -")).gives(&VERDICTS);
}

#[test]
fn validate_prints_each_format() {
    let folder = Folder::new();
    for (format, text) in [
        ("", ":cy does not conform to :Person"),
        ("--format text", "2 conformant, 2 nonconformant"),
        ("--format JSONL", r#""status":"nonconformant""#),
        ("--format shapemap", "<http://example.org/cy>@!<http://example.org/Person>"),
        ("--format csv", "http://example.org/cy,http://example.org/Person,nonconformant"),
        ("--format turtle", "urn:oxshex:vocabulary#"),
        ("--format html", "</html>"),
        ("--format summary", "2 conformant, 2 nonconformant"),
    ] {
        folder
            .run(&format!("validate --schema s.shex --data d.ttl --map-file m.map {format}"), &[])
            .exits(1)
            .prints(text);
    }
}

#[test]
fn the_data_has_flags() {
    let folder = Folder::new();
    let validate = |words: &str| folder.run(&format!("validate -s s.shex --map-file m.map --format json {words}"), &[]);
    folder.write("more.ttl", "<dee> <name> 'Dee' .");
    validate("-d d.ttl -d more.ttl").gives(&VERDICTS);
    validate("-d d.ttl -d more.ttl --data-base http://example.org/").exits(0);
    validate("-d d.ttl -d more.ttl --base http://example.org/").exits(0);
    folder.write("misnamed.rdf", prefixed(DATA));
    validate("-d misnamed.rdf --data-format turtle").gives(&VERDICTS);
    folder.write("sloppy.ttl", prefixed(":a :p <http://example.org/100%> ."));
    validate("-d d.ttl -d sloppy.ttl").exits(2);
    validate("-d d.ttl -d sloppy.ttl --lenient").gives(&VERDICTS);
    folder.write("g.trig", prefixed(":ada a :P . :g { :bob a :P } :h { :bob :name 'Bob' }"));
    validate("-d g.trig --graph http://example.org/g").gives(&["!bob"]);
    validate("-d g.trig --graph http://example.org/g --graph <http://example.org/h>").gives(&["bob"]);
    validate("-d g.trig --union-default-graph").gives(&["!ada", "bob"]);
    validate("-d d.ttl --stats --threads 2 --cache-size 1").gives(&VERDICTS).says("look-ups: ").says("triples read: ");
    folder.pipe(&prefixed(DATA), "validate -s s.shex -d - --map-file m.map --format json").gives(&VERDICTS);
}

#[test]
fn the_schema_has_flags() {
    let folder = Folder::new();
    let validate = |schema: &str, words: &str| {
        folder.write("t.shex", prefixed(schema));
        folder.run(&format!("validate -s t.shex -d d.ttl -n :ada --shape :S {words}"), &[])
    };
    validate(":S { <name> . }", "").exits(1);
    validate(":S { <name> . }", "--schema-base http://example.org/").exits(0);
    validate(":S { :name ., :knows . }", "--schema-format shexc").exits(0);
    validate(":S { :name ., :knows . }", "--strict").exits(2);
    validate(":S { }", "--schema-format shexj").exits(2);
    folder.write("library/people.shex", prefixed(SCHEMA));
    validate("IMPORT <http://example.org/people> :S @:Person", "--import-dir library").exits(0);
    folder.write("e.shex", prefixed(":S { :age . }"));
    validate(":S EXTERNAL", "--externs e.shex").exits(1);
    folder.write("code", "%<http://shex.io/extensions/Test/>{ fail(s) %}");
    validate(":S { :name . %<http://shex.io/extensions/Test/>% }", "--sem-acts code").exits(1);
    folder.write("t.shex", prefixed(HARD_SCHEMA));
    folder.write("x.ttl", prefixed(HARD_DATA));
    folder.run("validate -s t.shex -d x.ttl -m :x@:Hard", &[]).exits(0);
    folder.run("validate -s t.shex -d x.ttl -m :x@:Hard --matching-budget 1", &[]).exits(2);
}

#[test]
fn every_command_takes_the_shared_flags() {
    let folder = Folder::new();
    folder.write("empty", "");
    let reading = "--base http://example.org/ --schema-base http://example.org/ --schema-format shex --strict \
        --import-dir . --externs empty --sem-acts empty";
    let schema =
        format!("--schema s.shex {reading} --exact-datatypes --cache-size 9 --threads 1 --matching-budget 999");
    let source = format!("{schema} --data d.ttl --data-base http://example.org/ --data-format ttl --lenient --stats");
    let focus = "--node :ada --shape :Person --allow-empty --shard 1/1";
    folder.run(&format!("schema check s.shex {reading}"), &[]).exits(0);
    folder.run(&format!("schema convert s.shex --to json {reading}"), &[]).exits(0);
    for scope in ["--union-default-graph", "--graph http://example.org/g"] {
        let code = i32::from(scope.starts_with("--graph"));
        folder.run(&format!("validate {source} {scope} {focus} --witness w.json"), &[]).exits(code);
        folder.run(&format!("verify {source} {scope} --witness w.json"), &[]).exits(0);
        folder.run(&format!("extract {source} {scope} {focus}"), &[]).exits(code);
        folder.run(&format!("repair {source} {scope} {focus}"), &[]).exits(0);
        folder.run(&format!("query {source} {scope} -q ASK{{}}"), &[]).exits(0).prints("true");
        folder.run(&format!("load -l store -f d.ttl {schema} {scope} --guard m.map"), &[]).exits(1);
        folder.run(&format!("update -l store {schema} {scope} --guard m.map -u"), &["CLEAR ALL"]).exits(0);
        folder.serve(&format!("{schema} {scope} --guard m.map")).get("/schema", "*/*").is(200);
    }
}

#[test]
fn verify_checks_what_validate_proved() {
    let folder = Folder::new();
    folder.run(&format!("{VALIDATE} --map-file m.map --witness w.json"), &[]).gives(&VERDICTS);
    folder.run("verify -s s.shex -d d.ttl --witness w.json", &[]).exits(0).prints("2 conformant and 2 nonconformant");
    folder.write("d.ttl", prefixed(&DATA.replace("'Bob'", "5")));
    folder.run("verify -s s.shex -d d.ttl --witness w.json", &[]).exits(1).prints(":bob");
    folder.run("verify -s s.shex -d d.ttl --witness d.ttl", &[]).exits(2);
}

#[test]
fn extract_prints_the_matches() {
    let folder = Folder::new();
    for (flags, text) in [
        ("-n :ada", ":name \"Bob\""),
        ("--all --format turtle", ":name \"Bob\""),
        ("-m :ada@START --format ntriples", "<http://example.org/bob> <http://example.org/name> \"Bob\" ."),
        ("-n :ada --format json", "\"http://example.org/bob\""),
        ("-n :ada --format xml", "value=\"Bob\""),
        ("-n :ada --format witness", "urn:oxshex:vocabulary#"),
    ] {
        folder.run(&format!("extract -s s.shex -d d.ttl {flags}"), &[]).exits(0).prints(text);
    }
    folder.run("extract -s s.shex -d d.ttl --map-file m.map", &[]).exits(1).prints("Ada");
}

#[test]
fn repair_prints_edits() {
    let folder = Folder::new();
    let repair = |flags: &str| folder.run(&format!("repair -s s.shex -d d.ttl {flags}"), &[]);
    repair("-n :dee").exits(0).prints("INSERT DATA");
    repair("--map-file m.map --format sparql --budget 100000").exits(0).prints(" DATA {");
    folder.write("t.shex", prefixed(":S LITERAL"));
    folder.run("repair -s t.shex -d d.ttl -m :ada@:S --budget 1", &[]).exits(1);
    repair("--all").exits(2);
    for flag in ["--alternatives", "--alternatives 3"] {
        let json: Value =
            serde_json::from_str(&repair(&format!("-m :cy@START --format json {flag}")).exits(0).out).unwrap();
        let count = |member: &str| json[member].as_array().unwrap().len();
        assert_eq!((count("insert") + count("delete"), count("alternatives"), &json["minimal"]), (1, 1, &true.into()));
    }
}

#[test]
fn query_prints_results() {
    let folder = Folder::new();
    let query = |flags: &str, texts: &[&str]| folder.run(&format!("query -s s.shex -d d.ttl {flags}"), texts);
    let ordered = format!("{CONFORMING} ORDER BY ?n");
    assert_eq!(short(&query("-q", &[&ordered]).exits(0).out), "?n\nada\nbob\n");
    folder.write("q.rq", &ordered);
    for (format, text) in [("json", "\"bindings\""), ("xml", "<uri>"), ("csv", "n\r\nhttp"), ("tsv", "?n\n<http")] {
        query("--query-file q.rq --results-format", &[format]).exits(0).prints(text);
    }
    query("--results-format nt --query", &["CONSTRUCT WHERE { :bob :name ?n }"]).prints("/name> \"Bob\" .");
    query("--query-base http://example.org/ -q", &["ASK { <ada> a <P> }"]).prints("true");
    query("--query-file q.rq -r r.csv", &[]).exits(0);
    query("--query-file q.rq --results-file r.json", &[]).exits(0);
    assert!(folder.read("r.csv").starts_with("n\r\n") && folder.read("r.json").starts_with('{'));
    folder.pipe(&ordered, "query -s s.shex -d d.ttl --query-file -").prints("/ada>");
    query("-q", &["ASK { FILTER(shex:conforms(:ada, :Nope)) }"]).exits(2);

    let remote = Remote::start();
    let federated = format!("SELECT ?n {{ SERVICE <{}> {{ ?n :age 7 }} }}", remote.url("/query"));
    query("-q", &[&federated]).exits(2).says("--allow-network");
    assert!(remote.take_requests().is_empty());
    query("--allow-network -q", &[&federated]).exits(0).prints("/dee>");
}

#[test]
fn schemas_are_checked_and_converted() {
    let folder = Folder::new();
    folder.run("schema check s.shex", &[]).exits(0).prints("2 shapes");
    folder.pipe(&prefixed(":S { :p @:Missing }"), "schema check -").exits(2).says("Missing");
    for syntax in ["shexc", "shex", "ShExJ", "json", "shexr", "ttl", "turtle"] {
        folder.write("converted", folder.run("schema convert s.shex --to", &[syntax]).exits(0).out);
        folder
            .run("validate -s converted -d d.ttl --map-file m.map --format json --schema-format", &[syntax])
            .gives(&VERDICTS);
    }
}

#[test]
fn the_command_describes_itself() {
    let folder = Folder::new();
    for flag in ["--version", "-V", "--help", "-h", "help", "help validate", "schema check --help"] {
        folder.run(flag, &[]).exits(0).prints("oxshex");
    }
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        folder.run("completions", &[shell]).exits(0).prints("map-file");
    }
    folder.run("validate --no-such-flag", &[]).exits(2);
}
