//! RDF as dumps and editors write it, and the limits on what others send.

use crate::support::process::Folder;
use crate::support::quads;
use oxshex::Resolver;
use oxshex::graph::{GraphError, MemoryGraph, RdfInput};
use serde_json::json;
use std::io::Cursor;
use std::sync::mpsc;

fn input(name: &str, bytes: impl Into<Vec<u8>>) -> RdfInput {
    RdfInput::from_reader(name, Cursor::new(bytes.into()))
}

/// The objects in order, or the error. Reading into memory and streaming must agree.
#[track_caller]
fn objects(input: impl Fn() -> RdfInput) -> Result<Vec<String>, String> {
    let stream = || input().quads()?.map(|quad| Ok(quad?.object.to_string())).collect::<Result<Vec<_>, GraphError>>();
    let (streamed, in_memory) = (stream(), MemoryGraph::read([input()]));
    let (mut streamed, graph) = match (streamed, in_memory) {
        (Ok(streamed), Ok(graph)) => (streamed, graph),
        (Err(_), Err(error)) => return Err(error.to_string()),
        other => panic!("{other:?}"),
    };
    let mut read: Vec<String> = quads(&graph).iter().map(|quad| quad.object.to_string()).collect();
    for objects in [&mut streamed, &mut read] {
        objects.retain(|object| !object.starts_with("_:"));
        objects.sort();
    }
    assert_eq!(streamed, read);
    Ok(read)
}

#[track_caller]
fn assert_refused(name: &str, bytes: impl Into<Vec<u8>> + Clone, cause: &str) {
    let error = objects(|| input(name, bytes.clone())).unwrap_err();
    assert!(error.contains(cause), "{error}");
}

#[test]
fn compressed_streams_are_read_to_the_last_and_damage_is_an_error() {
    let files: [(&str, &[u8]); 3] = [
        ("two.nt.bz2", include_bytes!("packed/two.nt.bz2")),
        ("two.nt.xz", include_bytes!("packed/two.nt.xz")),
        ("two.nt.zst", include_bytes!("packed/two.nt.zst")),
    ];
    for (name, bytes) in files {
        for name in [name, "download"] {
            assert_eq!(objects(|| input(name, bytes)).unwrap(), ["\"Ebb\"", "\"Tides\""], "{name}");
        }
        for cut in [1, 5, 30] {
            assert_refused(name, &bytes[..bytes.len() - cut], "cut short or damaged");
        }
        let mut damaged = bytes.to_vec();
        damaged[50] ^= 1;
        assert_refused(name, damaged, "cut short or damaged");
    }
}

#[test]
fn a_size_limit_is_on_the_unpacked_text() {
    let spaces = || input("spaces.nt.bz2", include_bytes!("packed/spaces.nt.bz2").to_vec());
    assert!(objects(|| spaces().with_size_limit(1 << 20)).unwrap_err().contains("1 MiB"));
}

fn xml(prolog: &str, title: &str) -> String {
    format!(
        "{prolog}\n<rdf:RDF xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns='http://example.org/'>\n\
        <rdf:Description rdf:about='a:b'>{title}</rdf:Description></rdf:RDF>"
    )
}

#[test]
fn rdf_xml_is_read_in_its_declared_encoding() {
    let encoded = |label: &str, title: &[u8]| {
        let text = xml(&format!("<?xml version='1.0' encoding='{label}'?>"), "<title>|</title>");
        let (before, after) = text.split_once('|').unwrap();
        [before.as_bytes(), title, after.as_bytes()].concat()
    };
    for (label, bytes, title) in [
        ("ISO-8859-1", &b"Mar\xE9e"[..], "Marée"),
        ("windows-1252", b"\x80", "€"),
        ("Shift_JIS", b"\x92\xAA", "潮"),
        ("US-ASCII", b"Mar&#233;e", "Marée"),
        ("utf-16", "Marée".as_bytes(), "Marée"),
    ] {
        assert_eq!(objects(|| input("d.rdf", encoded(label, bytes))).unwrap(), [format!("\"{title}\"")], "{label}");
    }
    assert_refused("d.rdf", encoded("Shift_JIS", b"\x92 "), "line 3");
    assert_refused("d.rdf", encoded("UTF-8", b"Mar\xE9e"), "line 3");
    assert_refused("d.rdf", encoded("runes", b""), "\"runes\" is not known");
}

#[test]
fn entities_and_defaults_are_applied_as_xml_defines_them() {
    let doctype = "<!-- first --><!DOCTYPE rdf:RDF [ <!-- it's > <!ENTITY tide 'no'> -->
        <!ENTITY both '&tide; \"&#38;#38;\" >'> <!ENTITY tide \"Ebb\"> <!ENTITY tide 'late'> <!ENTITY ex 'http://example.org/'>
        <!ENTITY element '<title>&tide;</title>'> <!ENTITY outside SYSTEM 'outside.txt'> <!ENTITY loop '&loop;'>
        <!ATTLIST note kind CDATA #IMPLIED xml:lang (en|fr) 'fr'> ]>";
    for (inside, object) in [
        ("<title>&both;<![CDATA[&tide;]]></title>", r#""Ebb \"&\" >&tide;""#),
        ("<cites xmlns:e='&ex;' e:title=\"&both;\"/>", r#""Ebb \"&\" >""#),
        ("<cites rdf:resource='&ex;c'/>", "<http://example.org/c>"),
        ("&element;", "\"Ebb\""),
        ("<note>x</note>", "\"x\"@fr"),
        ("<note xml:lang='en'>x</note>", "\"x\"@en"),
    ] {
        assert_eq!(objects(|| input("d.rdf", xml(doctype, inside))).unwrap(), [object]);
    }
    for (name, cause) in
        [("outside", "line 6: the entity &outside; is external"), ("loop", "holds itself"), ("nil", "line 6")]
    {
        assert_refused("d.rdf", xml(doctype, &format!("<title>&{name};</title>")), cause);
    }
}

#[test]
fn every_error_in_rdf_xml_has_a_line() {
    for inside in ["<cites rdf:resource='a b'/>", "<un:known/>", "<title>x</tilte>", "stray", "<a b=c/>"] {
        for line_end in ["\n", "\r\n", "\r"] {
            assert_refused(
                "d.rdf",
                xml("<?xml version='1.0'?>", &format!("\n{inside}\n")).replace('\n', line_end),
                "line 4:",
            );
        }
    }
}

#[test]
fn depth_and_expansion_are_bounded() {
    let laughs: String = (1..30).map(|at| format!("<!ENTITY e{at} '&e{0};&e{0};'>", at - 1)).collect();
    for first in ["", "ha"] {
        let doctype = format!("<!DOCTYPE r [<!ENTITY e0 '{first}'>{laughs}]>");
        assert_refused("d.rdf", xml(&doctype, "<title>&e29;</title>"), "entities expand past the limit");
    }
    let nested_xml = |depth| xml("", &("<p rdf:parseType='Resource'>".repeat(depth) + &"</p>".repeat(depth)));
    assert!(objects(|| input("d.rdf", nested_xml(1000))).is_ok());
    assert_refused("d.rdf", nested_xml(5000), "limit of 1024");
    let nested_json = |depth, inside: &str| "{\"a:p\":".repeat(depth) + inside + &"}".repeat(depth);
    assert_eq!(objects(|| input("d.jsonld", nested_json(128, "true"))).unwrap().len(), 1);
    assert_refused("d.jsonld", nested_json(2000, "1"), "limit of 128");
    assert_refused("d.jsonld", "[".repeat(100_000), "limit of 128");
    assert_refused("d.jsonld", nested_json(120, &format!("[{}1]", "1,".repeat(20_000))), "limit on memory");
    let chain = |length| {
        let terms: String = (0..length).map(|at| format!("\"t{at}\": \"t{}:/\",", at + 1)).collect();
        format!("{{\"@context\": {{{terms} \"t{length}\": \"a:/\"}}, \"t0\": true}}")
    };
    assert!(objects(|| input("d.jsonld", chain(1000))).is_ok());
    assert_refused("d.jsonld", chain(5000), "limit of 1024");
    for name in ["d.nt", "d.ttl"] {
        assert_refused(name, format!("<a:s> <a:p> {}1", "<<( <a:s> <a:p> ".repeat(1000)), "limit of 128");
    }
}

#[test]
fn a_language_tag_that_turtle_allows_loads_with_one_warning() {
    let values = json!([{ "@value": "x", "@language": "fr-BE-wall" }, { "@value": "y", "@language": "x" }]);
    for (name, text) in [
        ("d.ttl", "<a:s> <a:p> '''x'''@fr-BE-wall, 'y'@x . # 'z'@q".to_owned()),
        ("d.nt", "<a:s> <a:p> \"x\"@fr-BE-wall .\n<a:s> <a:p> \"y\"@x .\n".to_owned()),
        ("d.rdf", xml("", "<p xml:lang='fr-BE-wall'>x</p><p xml:lang='x'>y</p>")),
        ("d.jsonld", json!({ "a:p": values }).to_string()),
    ] {
        let (sender, warnings) = mpsc::channel();
        let listening = || {
            let sender = sender.clone();
            input(name, text.clone()).on_warning(move |warning| sender.send(warning.to_owned()).unwrap())
        };
        assert_eq!(objects(listening).unwrap(), ["\"x\"@fr-be-wall", "\"y\"@x"], "{name}");
        assert_eq!(warnings.try_iter().filter(|warning| warning.contains("BCP 47")).count(), 2, "{name}");
    }
    let untouched = "<a:s#'> <a:p> \"\"\"\n'q'@x \\\"\"\"\"@x-oxshex-61, 'r'@x--rtl .";
    assert_eq!(objects(|| input("d.ttl", untouched)).unwrap(), ["\"\\n'q'@x \\\"\"@x-oxshex-61", "\"r\"@x--rtl"]);
    assert_refused("d.ttl", "<a:s> <a:p> 'x'@fr-be-wall, <a b> .", "d.ttl:1");
}

#[test]
fn broken_lines_are_skipped_and_counted_only_on_request() {
    let lines = "<a:s> <a:p> \"open .\n<a:s> <a:p> \"1\" .\n<a:s> <a:p oops\n\n<a:s> <a:p> \"2\" .\n";
    let statements = "<a:s> <a:p> '1' .\n<a:s> oops oops .\n<a:s> no:p 3 .\n<a:s> <a:p> '2' .";
    for (name, text) in [("d.nt", lines), ("d.nq", &lines.replace('\n', "\r")), ("d.ttl", statements)] {
        assert!(objects(|| input(name, text).lenient()).is_err());
        let (sender, skipped) = mpsc::channel();
        let skipping = || {
            let sender = sender.clone();
            input(name, text).lenient().on_broken_line(move |_| sender.send(()).unwrap())
        };
        assert_eq!(objects(skipping).unwrap(), ["\"1\"", "\"2\""], "{name}");
        assert_eq!(skipped.try_iter().count(), 2 * 2, "{name}");
    }
    #[cfg(feature = "rocksdb")]
    {
        let folder = Folder::new();
        folder.write("d.nt", lines).oxshex("load -l store -f d.nt", &[]).exits(2);
        folder
            .oxshex("load -l store -f d.nt --lenient", &[])
            .exits(0)
            .says("d.nt:3")
            .says("2 broken lines")
            .says("2 triples");
    }
}

#[test]
fn a_context_is_read_beside_the_file_only_with_a_resolver() {
    let folder = Folder::new();
    folder.write(
        "data/d.jsonld",
        json!({ "@context": ["../terms/a b.jsonld".replace(' ', "%20")], "title": "Tides" }).to_string(),
    );
    folder.write("terms/a b.jsonld", json!({ "@context": { "@version": 1.1, "@import": "more.jsonld" } }).to_string());
    folder.write("terms/more.jsonld", json!({ "@context": { "title": "a:title" } }).to_string());
    let file = || RdfInput::from_path(folder.path("data/d.jsonld"));
    assert!(objects(file).unwrap_err().contains("not read here"));
    assert_eq!(objects(|| file().with_resolver(Resolver::new())).unwrap(), ["\"Tides\""]);
    assert!(objects(|| file().with_resolver(Resolver::new()).with_base_iri("http://example.org/x/y")).is_ok());
    for (text, cause) in
        [("{}", "no \"@context\""), ("{", "not a JSON object"), (r#"{"@context": "gone"}"#, "terms/gone")]
    {
        folder.write("terms/a b.jsonld", r#"{"@context": "more.jsonld"}"#).write("terms/more.jsonld", text);
        assert!(objects(|| file().with_resolver(Resolver::new())).unwrap_err().contains(cause));
    }
    let naming_a_file =
        json!({ "@context": format!("file://{}", folder.path("terms/more.jsonld").display()) }).to_string();
    assert!(objects(|| input("d.jsonld", naming_a_file.clone()).with_resolver(Resolver::new())).is_err());
}

#[test]
fn a_value_or_language_after_a_property_is_not_skipped_silently() {
    assert_refused("d.jsonld", r#"{"a:p": {"a:q": 1, "@value": "x"}}"#, "d.jsonld:1:21");
    for key in ["@language", "@direction", "text"] {
        let text = format!(r#"{{"@context": {{"text": "@value"}}, "a:p": {{"a:q": 1, "{key}": "ltr"}}}}"#);
        assert_refused("d.jsonld", text, &format!("\"{key}\""));
    }
    let fine = r#"{"@context": {"note": null, "type": "@type"}, "a:p": {"note": 1, "type": "a:t", "@value": "x"}}"#;
    assert_eq!(objects(|| input("d.jsonld", fine)).unwrap(), ["\"x\"^^<a:t>"]);
}
