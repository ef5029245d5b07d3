//! What a map selects, and what is said of what it misses.

use crate::support::PREFIXES;
use crate::support::process::{Folder, Run, Server};

const BOOK: &str = ":Book { :title xsd:string }";
const BOOKS: &str = "{FOCUS a :Book}@:Book";
const GOOD: &str = ":b a :Book ; :title 'Tides' .";

fn validate(folder: &Folder, map: &str) -> Run {
    folder.oxshex("validate -s s.shex -d d.ttl --format jsonl -m", &[map])
}

fn nodes(run: &Run) -> Vec<String> {
    run.results().iter().map(|result| result["node"].as_str().unwrap().replace("http://example.org/", "")).collect()
}

/// The data's `:` is not the schema's.
fn with_other_prefixes() -> Folder {
    let folder = Folder::with(BOOK, "");
    folder.write(
        "d.ttl",
        "PREFIX v: <http://example.org/> PREFIX : <http://example.org/data/> PREFIX d: <http://example.org/data/>
        :bad a v:Book . :good a v:Novel ; v:title 'Tides' .",
    );
    folder
}

#[test]
fn the_schemas_prefixes_come_first_with_a_warning() {
    let folder = with_other_prefixes();
    let in_json = r#"[{"node": {"sparql": "SELECT ?b { ?b a :Book }"}, "shape": "http://example.org/Book"}]"#;
    for map in [BOOKS, "SPARQL 'SELECT ?b { ?b a :Book }'@:Book", in_json] {
        let run = validate(&folder, map).exits(1).says("warning: in the map the prefix `:` is <http://example.org/>");
        assert_eq!(nodes(&run.says("<http://example.org/data/>")), ["data/bad"], "{map}");
    }
    folder.oxshex("validate -s s.shex -d d.ttl -n :good --shape :Book", &[]).exits(1).says("the prefix `:`");
}

#[test]
fn a_prefix_that_is_not_in_doubt_gives_no_warning() {
    let folder = with_other_prefixes();
    for map in [
        "d:good@:Book",
        "<http://example.org/data/good>@:Book # not :bad",
        "PREFIX : <http://example.org/data/> :good@v:Book",
        "SPARQL 'PREFIX : <http://example.org/> SELECT ?b { ?b a :Novel }'@:Book",
    ] {
        let run = validate(&folder, map).exits(0);
        assert_eq!((nodes(&run), run.err.as_str()), (vec!["data/good".to_owned()], ""), "{map}");
    }
}

#[test]
fn an_imports_prefix_comes_before_the_datas_and_data_files_may_disagree_too() {
    let folder = with_other_prefixes();
    folder.write("book.shex", format!("{PREFIXES}{BOOK}")).write("s.shex", "IMPORT <book>");
    assert_eq!(nodes(&validate(&folder, BOOKS).exits(1)), ["data/bad"]);
    folder.write("other.ttl", "PREFIX d: <http://example.org/other/> d:good a d:Thing .");
    folder.oxshex("validate -s s.shex -d other.ttl -d d.ttl -m d:good@:Book", &[]).exits(0).says("example.org/other/");
}

#[test]
fn select_star_takes_the_first_variable_as_written() {
    let folder = Folder::with(BOOK, GOOD);
    for query in [
        "SELECT * { ?work :title ?label }",
        "select distinct * { $work :title ?label } ORDER BY ?label LIMIT 5",
        "PREFIX q: <http://example.org/?a*> # ?label\n SELECT REDUCED*{?work :title ?label}",
        "SELECT * { FILTER NOT EXISTS { ?a :p '?label' } FILTER('?label' != '') ?work :title ?label }",
        "SELECT * { { SELECT ?work ?label { ?work :title ?label } } }",
        "SELECT ?work (COUNT(*) AS ?a) { ?work :title ?label } GROUP BY ?work",
        "SELECT (COALESCE(?none, ?w) AS ?work) ?none { ?w :title ?label }",
    ] {
        assert_eq!(nodes(&validate(&folder, &format!("SPARQL \"\"\"{query}\"\"\"@:Book")).exits(0)), ["b"], "{query}");
    }
    validate(&folder, "SPARQL 'SELECT * { :b a :Book }'@:Book").exits(2).says("no variable");
}

#[test]
fn each_selector_that_selects_nothing_is_named_once() {
    let folder = Folder::with(BOOK, GOOD);
    let map = format!(
        "{{FOCUS a :Boook}}@:Book, {BOOKS}, {{FOCUS :title _}}@:Book, SPARQL 'SELECT ?typo {{ ?b a :Book }}'@:Book"
    );
    for command in [
        "validate",
        "validate --witness proof.json",
        "validate --shard 1/2",
        "validate --shard 2/2",
        "extract",
        "repair",
    ] {
        let run = folder.oxshex(&format!("{command} -s s.shex -d d.ttl -m"), &[&map]).exits(0);
        let run = run.says("{FOCUS a :Boook} selects no node; it stands for {FOCUS a <http://example.org/Boook>}");
        assert_eq!(run.says("?typo").err.lines().count(), 2, "{command}");
    }
    let in_json = r#"[{"node": "http://example.org/b", "shape": "http://example.org/Book"},
        {"node": {"predicate": "http://example.org/cites", "object": "FOCUS"}, "shape": "http://example.org/Book"}]"#;
    validate(&folder, in_json).exits(0).says("{_ <http://example.org/cites> FOCUS} selects no node");
}

/// A hundred graphs without books, and then one with a bad book.
fn with_named_graphs(name: &str) -> Folder {
    let films: String = (0..100).map(|number| format!(":f{number} {{ :film a :Film }} ")).collect();
    let folder = Folder::with(BOOK, "");
    folder.write("few.trig", format!("{PREFIXES}{GOOD} :f {{ :film a :Film }} {name} {{ :c a :Book . :b :title 7 }}"));
    folder.write("many.trig", format!("{PREFIXES}{GOOD} {films} {name} {{ :c a :Book . :b :title 7 }}"));
    folder.write("films.trig", format!("{PREFIXES}{GOOD} {films}"));
    folder
}

const MAPS_WITH_BOOKS: [&str; 3] = [BOOKS, ":b@:Book", "SPARQL 'SELECT DISTINCT ?b { ?b a :Book } ORDER BY ?b'@:Book"];

#[test]
fn named_graphs_that_are_left_out_are_named_if_the_map_has_nodes_there() {
    for (name, shown) in [(":g", "<http://example.org/g>"), ("_:g", "_:")] {
        let folder = with_named_graphs(name);
        for file in ["few", "many", "films"] {
            let mut sources = vec![format!("-d {file}.trig")];
            if cfg!(feature = "rocksdb") {
                folder.oxshex(&format!("load -l {file} -f {file}.trig"), &[]).exits(0);
                sources.push(format!("-l {file}"));
            }
            for source in sources {
                for map in MAPS_WITH_BOOKS {
                    let run = folder.oxshex(&format!("validate -s s.shex {source} -m"), &[map]).exits(0);
                    let is_noted = run.err.contains(&format!("left out, such as {shown}"));
                    assert_eq!(
                        (is_noted, run.err.contains("graph")),
                        (file != "films", file != "films"),
                        "{source} {run:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn graphs_that_are_taken_in_are_not_noted() {
    let folder = with_named_graphs(":g");
    for scope in ["--union-default-graph", "--graph http://example.org/g"] {
        for file in ["few.trig", "many.trig"] {
            assert_eq!(folder.oxshex(&format!("validate -s s.shex -d {file} {scope} -m"), &[BOOKS]).exits(1).err, "");
        }
    }
    let own_graph = "SPARQL 'SELECT ?b { GRAPH :g { ?b :title 7 } }'@:Book";
    assert_eq!(folder.oxshex("validate -s s.shex -d few.trig -m", &[own_graph]).exits(0).err, "");
}

#[test]
fn an_endpoints_named_graphs_are_noted_unless_its_default_graph_has_them() {
    let folder = with_named_graphs(":g");
    let server = Server::binding(folder.command(crate::support::process::OXSHEX, "serve -s s.shex", &[]));
    let post =
        |data: &str| assert!(server.send("POST", "/store", "application/trig", &format!("{PREFIXES}{data}")).0 < 300);
    let validate = || folder.oxshex("validate -s s.shex --endpoint", &[&server.url("/query"), "-m", BOOKS]);
    post(&format!("{GOOD} :g {{ :c a :Book }}"));
    validate().exits(0).says("left out, such as <http://example.org/g>");
    post(":c a :Book .");
    assert!(!validate().exits(1).err.contains("left out"));
}

#[cfg(feature = "rocksdb")]
#[test]
fn a_guarded_write_says_what_the_guard_misses() {
    let folder = with_named_graphs(":g");
    folder.write("m.map", format!("{BOOKS}, {{FOCUS a :Boook}}@:Book"));
    let load = folder.oxshex("load -l store -s s.shex --guard m.map -f few.trig", &[]);
    let update =
        folder.oxshex("update -l store -s s.shex --guard m.map -u", &["INSERT DATA { GRAPH :g { :d a :Book } }"]);
    for run in [load, update] {
        run.exits(0).says("{FOCUS a :Boook} selects no node").says("left out, such as <http://example.org/g>");
    }
}

#[test]
fn results_on_directional_strings_and_triple_terms_are_read_back() {
    let data = ":x :label 'abc'@ar--rtl, 'abc'@en-GB--ltr, 'abc'@ar, <<( _:s :p <<( :s a 'abc'@ar--rtl )>> )>> .";
    let folder = Folder::with("start = @:S :S LITERAL", data);
    let map = "{_ :label FOCUS}@:S, 'abc'@AR--rtl@START, {FOCUS :label 'abc'@ar--rtl}@:S";
    let expected = validate(&folder, map).exits(1);
    assert_eq!(expected.counts(), (4, 2));
    for format in ["shapemap", "json"] {
        let results = folder.oxshex(&format!("validate -s s.shex -d d.ttl --format {format} -m"), &[map]).out;
        let again = validate(&folder, &results);
        assert_eq!((&again.out, again.err.as_str()), (&expected.out, ""), "{results}");
    }
    folder.oxshex("validate -s s.shex -d d.ttl -n", &["'abc'@ar--rtl"]).exits(0);
}

#[test]
fn a_json_map_passes_over_nothing_that_chooses_nodes() {
    let folder = Folder::with("start = .", GOOD);
    for (members, cause) in [
        (r#""node": "a:b", "node": "a:c""#, "given twice"),
        (r#""node": "a:b", "nodeSelector": "a:c""#, "given twice"),
        (r#""node": "ex:b", "@context": {"ex": "http://example.org/"}"#, "@context"),
        (r#""node": {"subject": "FOCUS", "predicate": "a:p", "objet": "a:o"}"#, "did you mean \"object\""),
        (r#""node": {"subject": "focus", "predicate": "a:p", "object": "a:o"}"#, "needs \"FOCUS\""),
        (r#""node": {"value": "x", "language": "ar", "direction": "up"}"#, "\"ltr\" or \"rtl\""),
        (r#""node": {"value": "x", "direction": "rtl"}"#, "needs a \"language\""),
    ] {
        validate(&folder, &format!(r#"[{{{members}, "shape": "START"}}]"#)).exits(2).says(cause);
    }
}
