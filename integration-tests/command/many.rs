//! Many files and graphs: together, or each alone.

use crate::support::PREFIXES;
use crate::support::process::{Folder, Run};
use quick_xml::events::Event;
use serde_json::{Value, json};

const BOOK: &str = ":Book { :title xsd:string }";
const BOOKS: &str = "{FOCUS a :Book}@:Book";

/// A good file, a bad one, a broken one and one without books.
fn shelf() -> Folder {
    let folder = Folder::with(BOOK, "");
    for (name, text) in [
        ("data/a.ttl", ":b a :Book ; :title 'Tides' ."),
        ("data/more/b <&>.TTL", "\n:b a :Book ;\n :title 7 ."),
        ("data/broken.ttl", ":b :c"),
        ("data/z.ttl", ":f a :Film ."),
    ] {
        folder.write(name, format!("{PREFIXES}{text}"));
    }
    folder
}

fn validate(folder: &Folder, flags: &str) -> Run {
    folder.oxshex(&format!("validate -s s.shex {flags} -m"), &[BOOKS])
}

fn members(run: &Run, name: &str) -> Vec<Value> {
    run.results().iter().map(|result| json!([result[name], result["status"]])).collect()
}

#[test]
fn paths_and_directories_are_read_together() {
    let folder = Folder::with(BOOK, "");
    let context = r#"{"@context": {"@vocab": "http://example.org/"}, "@type": "Book"}"#;
    folder.write("data/a.ttl", format!("{PREFIXES}:a a :Book .")).write("data/more/b.json", context);
    folder.write("data/README.md", "#").write("data/package.json", "{}").write("data/.git/old.ttl", "oops");
    #[cfg(unix)]
    std::os::unix::fs::symlink("..", folder.path("data/more/again")).unwrap();
    for paths in ["data", "data/a.ttl data/more/b.json", "data/a.ttl -d data/more/b.json"] {
        assert_eq!(validate(&folder, &format!("--format jsonl -d {paths}")).exits(1).counts(), (0, 2), "{paths}");
    }
    validate(&folder, "-d data").says("not RDF: data/README.md, data/package.json").prints("at data/more/b.json:1");
    validate(folder.write("none/notes.txt", ""), "-d none").exits(2).says("none has no file");
    #[cfg(feature = "rocksdb")]
    folder.oxshex("load -l store -f data", &[]).exits(0).says("2 triples");
}

#[test]
fn each_file_is_validated_alone_and_a_broken_one_stops_nothing() {
    let folder = shelf();
    let run = validate(&folder, "-d data gone.ttl --each-file --format jsonl").exits(2);
    assert_eq!(
        members(&run, "source"),
        [json!(["data/a.ttl", "conformant"]), json!(["data/more/b <&>.TTL", "nonconformant"])]
    );
    run.says("data/broken.ttl:1")
        .says("cannot read gone.ttl")
        .says("selects no node in data/z.ttl")
        .says("2 of 5 files");
    validate(&folder, "-d data/a.ttl data/z.ttl --each-file").exits(0).prints("in 2 files (1 with no node selected)");
    validate(&folder, "-d data/a.ttl data/more --each-file").exits(1);
    assert_eq!(validate(&folder, "-d data/z.ttl --each-file --format json").exits(2).says("--allow-empty").out, "");
    validate(&folder, "-d data/z.ttl --each-file --allow-empty").exits(0);
}

#[test]
fn each_file_has_its_own_prefixes_and_a_mistake_in_the_map_is_told_once() {
    let folder = Folder::with(BOOK, "");
    folder.write("data/a.ttl", "PREFIX my: <a:> my:b <http://example.org/title> 'x' .");
    folder.write("data/b.ttl", "PREFIX my: <b:> my:b <http://example.org/title> 'y' .");
    folder.oxshex("validate -s s.shex -d data --each-file -m my:b@:Book", &[]).exits(0).prints("<b:b> conforms");
    let run = folder.oxshex("validate -s s.shex -d data --each-file -m :b@:Bok", &[]).exits(2);
    assert_eq!(run.err.matches("error").count(), run.err.matches("an error only").count() + 1, "{}", run.err);
}

#[test]
fn files_come_in_order_on_any_number_of_threads_and_can_be_cut_short() {
    let folder = Folder::with(BOOK, "");
    for number in 0..120 {
        folder.write(&format!("data/{number:03}.ttl"), format!("{PREFIXES}[] a :Book ; :title {number} ."));
    }
    let on = |flags: &str| validate(&folder, &format!("-d data --each-file --format jsonl {flags}")).exits(1);
    assert_eq!(on("--threads 1").out, on("--threads 5").out);
    assert_eq!(on("--max-failures 3").says("--max-failures").results().last().unwrap()["source"], "data/002.ttl");
}

fn graphs() -> Folder {
    let folder = Folder::with(BOOK, "");
    let data = ":h { :b a :Book } \n:g { :b a :Book ; :title 'x' } :films { :f a :Film } :b a :Book ; :title 'y' .";
    folder.write("d.trig", format!("{PREFIXES}{data}"));
    folder
}

#[test]
fn each_graph_of_any_source_is_validated_alone() {
    let folder = graphs();
    let check = |source: &str| {
        let run = validate(&folder, &format!("{source} --each-graph --format jsonl")).exits(1);
        let (g, h) = (json!(["http://example.org/g", "conformant"]), json!(["http://example.org/h", "nonconformant"]));
        assert_eq!(members(&run, "graph"), [json!([null, "conformant"]), g, h], "{source}");
        assert!(
            run.says("selects no node in the graph <http://example.org/films>").results()[0].get("graph").is_none()
        );
        validate(&folder, &format!("{source} --each-graph --graph http://example.org/g")).exits(0).prints("in 1 graph");
    };
    check("-d d.trig");
    check("-d d.trig --each-file");
    #[cfg(feature = "rocksdb")]
    {
        use crate::support::process::{OXSHEX, Server};
        folder.oxshex("load -l store -f d.trig", &[]).exits(0);
        check("-l store");
        let server = Server::binding(folder.command(OXSHEX, "serve -s s.shex -l store", &[]));
        check(&format!("--endpoint {}", server.url("/query")));
    }
}

#[test]
fn a_small_graph_among_many_gives_its_nodes_in_the_order_of_the_file() {
    let folder = Folder::with(BOOK, "");
    let data: String = (0..40).map(|at| format!(":g{at} {{ :z a :Book . :y :title 'x' ; a :Book }}\n")).collect();
    folder.write("d.trig", format!("{PREFIXES}{data}"));
    let run =
        validate(&folder, "-d d.trig --each-graph").exits(1).prints("40 conformant, 40 nonconformant in 40 graphs");
    run.prints("at d.trig:8\ngraph :g7: :y conforms");
}

#[test]
fn every_format_shows_the_file_or_the_graph() {
    let (shelf, graphs) = (shelf(), graphs());
    for format in ["text", "json", "jsonl", "shapemap", "csv", "turtle", "html", "summary", "junit", "sarif"] {
        validate(&shelf, &format!("-d data --each-file --format {format}")).exits(2).prints("data/more/b ");
        let out = validate(&graphs, &format!("-d d.trig --each-graph --format {format}")).exits(1).out;
        assert!(["graph :h", "ox:graph :h", "example.org/h"].iter().any(|name| out.contains(name)), "{format}: {out}");
    }
    validate(&graphs, "-d d.trig --each-graph --format csv").prints("reason,graph\r\n").prints("conformant,,\r\n");
    let map = validate(&graphs, "-d d.trig --each-graph --format shapemap").out;
    graphs.oxshex("validate -s s.shex -d d.trig -m", &[&map]).exits(0);
}

#[test]
fn junit_is_xml_with_a_case_for_each_result_and_each_broken_file() {
    let folder = shelf();
    folder.write("data/markup.ttl", format!("{PREFIXES}:b a :Book ; :title ']]></failure>\\u0001\\uFFFF'@en ."));
    let xml = validate(&folder, "-d data --each-file --format junit").exits(2).out;
    assert!(!xml.contains(['\u{1}', '\u{FFFF}']));
    let (mut reader, mut elements) = (quick_xml::Reader::from_str(&xml), Vec::new());
    loop {
        match reader.read_event().unwrap() {
            Event::Eof => break,
            Event::Start(tag) | Event::Empty(tag) => elements.push(String::from_utf8_lossy(tag.name().0).into_owned()),
            _ => {}
        }
    }
    let count = |name: &str| elements.iter().filter(|element| *element == name).count();
    assert_eq!(["testsuite", "testcase", "failure", "error", "skipped"].map(count), [5, 5, 2, 1, 1]);
    assert!(xml.contains(r#"<testsuites name="s.shex" tests="5" failures="2" errors="1" skipped="1">"#), "{xml}");
    assert!(xml.contains(r#"file="data/more/b &lt;&amp;&gt;.TTL" line="3""#), "{xml}");
    validate(&folder, "-d data/a.ttl --format junit")
        .exits(0)
        .prints(r#"<testcase name=":b@:Book" classname=":Book"/>"#);
}

#[test]
fn sarif_shows_each_violation_at_its_line() {
    let folder = shelf();
    let run = |flags: &str| {
        validate(&folder, &format!("{flags} --format sarif")).out.parse::<Value>().unwrap()["runs"][0].take()
    };
    let found = run("-d data --each-file");
    let [result] = &found["results"].as_array().unwrap()[..] else { panic!("{found}") };
    let place = json!({ "artifactLocation": { "uri": "data/more/b%20%3C%26%3E.TTL" }, "region": { "startLine": 3 } });
    assert_eq!(result["locations"][0]["physicalLocation"], place);
    assert_eq!(result["relatedLocations"][0]["physicalLocation"]["artifactLocation"]["uri"], "s.shex");
    assert_eq!(result["ruleId"], found["tool"]["driver"]["rules"][0]["id"]);
    assert_eq!(found["invocations"][0]["executionSuccessful"], false);
    assert_eq!(run("-d data/a.ttl")["results"], json!([]));
}
