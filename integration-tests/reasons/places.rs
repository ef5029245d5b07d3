//! The file and the line that a reason gives.

use crate::support::process::Folder;
use crate::support::{PREFIXES, validator};
use oxshex::graph::{MemoryGraph, RdfInput};
use std::io::Cursor;

const SCHEMA: &str = ":S { :part @:Part * ; :size xsd:string * } :Part { :code . ; :part @:Part * }";

fn places_in(data: &MemoryGraph) -> Vec<String> {
    let validator = validator(SCHEMA);
    let results = validator.validate(data, &validator.parse_map(":a@:S").unwrap()).unwrap();
    let mut places: Vec<String> =
        results[0].violations().iter().map(|violation| violation.data_location().unwrap().to_string()).collect();
    places.sort();
    places
}

/// The same from a file, which is read again, and from a stream, which cannot be; and with any line ends.
#[track_caller]
fn assert_lines(name: &str, text: &str, lines: &[usize]) {
    for line_end in ["\n", "\r\n", "\r"] {
        let (folder, text) = (Folder::new(), text.replace('\n', line_end));
        let path = folder.write(name, &text).path(name);
        for input in [RdfInput::from_path(&path), RdfInput::from_reader(name, Cursor::new(text))] {
            let expected: Vec<String> = lines.iter().map(|line| format!("{}:{line}", input.name())).collect();
            assert_eq!(places_in(&MemoryGraph::read([input]).unwrap()), expected, "{line_end:?}");
        }
    }
}

#[test]
fn turtle_gives_the_bracket_of_a_node_and_the_line_of_a_triple() {
    let text = ":a :size '[' ; # [ '
        :part [
          :part [ :code 1 ] ;
          :name 'no code' ] ,
        [] ;
        :size 7

        ; :part :bare ; :size 'x'@fr-be-wall
        .";
    assert_lines("d.ttl", &format!("{PREFIXES}{text}"), &[2, 5, 6, 8, 8]);
}

#[test]
fn long_strings_keep_their_lines() {
    let long = "é[".repeat(200);
    assert_lines("d.ttl", &format!("{PREFIXES}:a :size '{long}', '''{long}\n{long}''' ;\n:part [ :name 1 ] ."), &[3]);
}

#[test]
fn n_triples_counts_comments_and_blank_lines() {
    let text = "# first\n\n<:a> <:size> \"a\\n\" .\n<:a> <:part> _:p .\n\n_:p <:name> \"x\" .\n<:a> <:size> <:big> .";
    let text = text.replace("<:", "<http://example.org/");
    let input = RdfInput::from_reader("d.nt", Cursor::new(text));
    assert_eq!(places_in(&MemoryGraph::read([input]).unwrap()), ["d.nt:6", "d.nt:7"]);
}

#[test]
fn rdf_xml_gives_the_start_tag() {
    let text = "<rdf:RDF xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns='http://example.org/'>
        <rdf:Description rdf:about='http://example.org/a'>
        <part><Wheel>
          <name>x</name></Wheel></part>
        <size xml:lang='en'>two
        lines</size></rdf:Description></rdf:RDF>";
    assert_lines("d.rdf", text, &[3, 5]);
}

#[test]
fn json_ld_gives_the_brace_of_a_node() {
    let text = r#"{"@context": {"@vocab": "http://example.org/", "unused": {"@id": "a:b"}},
        "@id": "http://example.org/a", "size": {"@value": "x"},
        "part": [{"code": 1},
          {
          "name": "no code"}]}"#;
    assert_lines("d.jsonld", text, &[4]);
}

#[test]
fn each_of_several_files_and_of_their_threads_keeps_its_own_lines() {
    let folder = Folder::new();
    let filler =
        "<a:s> <a:p> \"a long enough value to fill the parts of two threads with few lines\" .\n# \n".repeat(26_000);
    folder.write("long.nt", format!("{filler}<http://example.org/a> <http://example.org/size> <a:big> .\n"));
    folder
        .write("first.ttl", format!("{PREFIXES}:a :size 'x' ."))
        .write("last.ttl", format!("{PREFIXES}\n:a :size 1 ."));
    let inputs =
        ["first.ttl", "long.nt", "last.ttl"].map(|name| RdfInput::from_path(folder.path(name)).with_threads(2));
    let data = MemoryGraph::read(inputs).unwrap();
    let place = |place: &str| folder.path(place).display().to_string();
    assert_eq!(places_in(&data), [place("last.ttl:2"), place("long.nt:52001")]);
}

#[test]
fn a_file_that_has_changed_since_gives_no_line() {
    let folder = Folder::with("", ":a :size 1 .");
    let data = MemoryGraph::read([RdfInput::from_path(folder.path("d.ttl"))]).unwrap();
    folder.write("d.ttl", "");
    assert!(places_in(&data)[0].ends_with("d.ttl"));
}
