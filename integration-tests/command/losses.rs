//! Nothing in a file is dropped silently.

use crate::support::process::{Folder, OXSHEX, Run};
use oxshex::graph::RdfInput;
use serde_json::{Value, json};
use std::io::Cursor;

fn books() -> Folder {
    Folder::with(":Book { :title LITERAL }", "")
}

fn validate(folder: &Folder, name: &str, data: impl AsRef<[u8]>) -> Run {
    folder.write(name, data).oxshex("validate -s s.shex -d", &[name, "-m", "{FOCUS a :Book}@:Book"])
}

/// A good book, and this node.
fn json_ld(node: &Value) -> String {
    let good = json!({ "@id": "http://example.org/good", "@type": "Book", "title": "Tides" });
    format!("{:#}", json!({ "@context": { "@vocab": "http://example.org/" }, "@graph": [good, node] }))
}

#[test]
fn a_bad_term_in_json_ld_is_an_error_with_its_place() {
    let folder = books();
    for (node, culprit) in [
        (json!({ "@id": "http://example.org/b 2", "@type": "Book" }), "b 2"),
        (json!({ "@id": "relative b", "@type": "Book" }), "relative b"),
        (json!({ "@id": "_:b 2", "@type": "Book" }), "b 2"),
        (json!({ "@type": "Old Book" }), "Old Book"),
        (json!({ "sub title": "x" }), "sub title"),
        (json!({ "_:property": "x" }), "_:property"),
        (json!({ "cites": { "@id": "http://example.org/%zz" } }), "%zz"),
        (json!({ "cites": { "@list": [{ "@id": "http://example.org/a b" }] } }), "a b"),
        (json!({ "@reverse": { "cites": { "@id": "http://example.org/a b" } } }), "a b"),
        (json!({ "title": { "@value": "x", "@language": "en_US" } }), "en_us"),
        (json!({ "title": { "@value": "x", "@language": "en US", "@direction": "ltr" } }), "en us"),
        (json!({ "title": { "@value": "x", "@type": "a type" } }), "a type"),
        (json!({ "@context": { "@language": "not a tag" }, "title": "x" }), "not a tag"),
        (json!({ "@id": "http://example.org/g 1", "@graph": [{ "@type": "Book" }] }), "g 1"),
    ] {
        validate(&folder, "d.jsonld", json_ld(&node)).exits(2).says(culprit).says("--> d.jsonld:");
        assert!(RdfInput::from_path(folder.path("d.jsonld")).quads().is_err(), "{node}");
    }
}

#[test]
fn lenient_keeps_the_bad_nodes_of_json_ld_and_language_tags_ignore_case() {
    let folder = books();
    validate(&folder, "d.jsonld", json_ld(&json!({ "@id": "http://example.org/b 2", "@type": "Book" })))
        .says("--lenient");
    folder.oxshex("validate -s s.shex -d d.jsonld --lenient -m", &["{FOCUS a :Book}@:Book"]).exits(1).prints("b 2");
    let titles = [json!({ "@value": "x", "@language": "en-GB" }), json!({ "@value": "x", "@language": "en-gb" })];
    validate(&folder, "d.jsonld", json_ld(&json!({ "@type": "Book", "title": titles })))
        .exits(0)
        .prints("2 conformant");
}

#[test]
fn a_relative_iri_in_json_ld_needs_a_base() {
    let (folder, data) = (books(), json_ld(&json!({ "@id": "bad", "@type": "Book" })));
    let piped = |flags: &str| {
        let command =
            folder.command(OXSHEX, &format!("validate -s s.shex -d - {flags} -m"), &["{FOCUS a :Book}@:Book"]);
        Run::of(command, data.as_bytes())
    };
    piped("").exits(2).says("\"bad\" is not a valid IRI").says("--base");
    piped("--base http://example.org/").exits(1).prints(":bad");
    let without_base = json!({ "@context": { "@base": null }, "@id": "bad", "@type": "Book" });
    validate(&folder, "d.jsonld", json_ld(&without_base)).exits(2);
}

#[test]
fn what_json_ld_leaves_out_by_design_is_warned_of() {
    let folder = books();
    let context = json!({ "Book": "http://example.org/Book", "title": "http://example.org/title", "note": null });
    let data =
        json!({ "@context": context, "@type": "Book", "title": "Tides", "note": 1, "sequel": { "title": "Ebb" } });
    let run = validate(&folder, "d.jsonld", data.to_string()).exits(0).says("warning: d.jsonld").says("\"sequel\"");
    assert!(!run.prints("1 conformant").err.contains("note"));
    let input = || RdfInput::from_reader("d.jsonld", Cursor::new(data.to_string()));
    assert_eq!(input().on_warning(|_| ()).quads().unwrap().count(), 2);
    assert!(input().quads().is_err_and(|error| error.to_string().contains("sequel")));
    for (node, named) in [
        (json!({ "@Type": "Book" }), "@Type"),
        (json!({ "@vocab": "http://example.org/other/" }), "@vocab"),
        (json!({ "@type": "@Book" }), "@Book"),
        (json!({ "@list": [{ "@type": "Book" }] }), "@list"),
    ] {
        validate(&folder, "d.jsonld", json_ld(&node)).exits(0).says(named);
    }
    let literal =
        json!({ "@type": "Book", "title": { "@type": "@json", "@value": { "@anything": { "@id": "@goes" } } } });
    assert_eq!(validate(&folder, "d.jsonld", json_ld(&literal)).exits(0).err, "");
}

fn rdf_xml(inside: &str) -> String {
    format!(
        "<?xml version='1.0'?>\n<!DOCTYPE rdf:RDF [ <!ENTITY rdf \"http://www.w3.org/1999/02/22-rdf-syntax-ns#\"> ]>\n\
        <rdf:RDF xmlns:rdf='&rdf;' xmlns='http://example.org/' xmlns:e='http://example.org/'>\n\
        <Book rdf:about='http://example.org/good'><title>Tides</title></Book>\n{inside}\n</rdf:RDF>"
    )
}

#[test]
fn rdf_xml_that_would_lose_a_part_is_an_error() {
    let folder = books();
    for (inside, cause) in [
        ("<Book><title rdf:parseType='literal'>x</title></Book>", "\"literal\""),
        ("<Book><cites rdf:parseType='Triple'><Book/></cites></Book>", "rdf:version"),
        ("<Book rdf:resource='http://example.org/b'/>", "cannot have rdf:resource"),
        ("<Book><cites rdf:about='http://example.org/b'/></Book>", "cannot have rdf:about"),
        ("<Book><cites rdf:parseType='Resource' e:title='x'/></Book>", "other attributes"),
        ("<Book><cites rdf:datatype='a:t' rdf:resource='a:b'/></Book>", "rdf:datatype"),
    ] {
        validate(&folder, "d.rdf", rdf_xml(inside)).exits(2).says("line 5").says(cause);
    }
    let cut_short = rdf_xml("<Book><title>x").replace("</rdf:RDF>", "");
    validate(&folder, "d.rdf", cut_short).exits(2).says("cut short");
    assert!(RdfInput::from_path(folder.path("d.rdf")).quads().unwrap().any(|quad| quad.is_err()));
}

#[test]
fn text_in_rdf_xml_is_read_whole_with_the_line_ends_of_xml() {
    let title = |book: &str| {
        let quads = RdfInput::from_reader("d.rdf", Cursor::new(rdf_xml(book))).quads().unwrap();
        quads.map(Result::unwrap).filter(|quad| quad.object.is_literal()).last().unwrap().object.to_string()
    };
    assert_eq!(title("<Book><title>Salt <![CDATA[& sand]]> <!-- and --> </title></Book>"), r#""Salt & sand  ""#);
    assert_eq!(title("<Book><title>a\r\nb\rc&#13;</title></Book>"), r#""a\nb\nc\r""#);
    assert_eq!(title("<Book e:title='a\r\nb&#10;'/>"), r#""a b\n""#);
    let markup = title("<Book><title rdf:parseType='Literal'><b rdf:resource='x'>a</b></title></Book>");
    assert!(markup.contains(">a</b>") && markup.ends_with("XMLLiteral>"), "{markup}");
}

/// Validates a node whose `:age` is no IRI, against a schema that has these members and names `ex:age`.
fn with_shexj(context: &Value, value: &Value) -> Run {
    let age = json!({ "type": "TripleConstraint", "predicate": "ex:age", "min": 0, "max": 1, "valueExpr": value });
    let shape = json!({ "id": "http://example.org/S", "type": "Shape", "expression": age });
    let folder = Folder::with("", ":a :age 'old' .");
    folder.write("s.json", json!({ "@context": context, "type": "Schema", "shapes": [shape] }).to_string());
    folder.oxshex("validate -s s.json -d d.ttl -m :a@:S", &[])
}

#[test]
fn a_shexj_context_is_applied_or_refused() {
    let (standard, iri) = ("http://www.w3.org/ns/shex.jsonld", json!({ "type": "NodeConstraint", "nodeKind": "iri" }));
    let prefix = json!({ "ex": "http://example.org/" });
    for context in
        [json!([standard, prefix]), prefix, json!({ "ex": { "@id": "http://example.org/", "@prefix": true } })]
    {
        with_shexj(&context, &iri).exits(1).prints("ex:age");
    }
    let relative = json!({ "type": "NodeConstraint", "datatype": "string" });
    let context = json!({ "ex": "http://example.org/", "@base": "http://www.w3.org/2001/" });
    with_shexj(&context, &relative).exits(1).prints("<string>");
    for context in [
        json!([standard, "terms.jsonld"]),
        json!([standard, null]),
        json!({ "@vocab": "http://example.org/" }),
        json!({ "ex:age": "http://example.org/age" }),
        json!({ "age": "http://example.org/age" }),
        json!({ "ex": "root:", "root": "http://example.org/" }),
        json!({ "predicate": { "@id": "http://example.org/other" } }),
    ] {
        with_shexj(&context, &iri).exits(2).says("s.json:1");
    }
}

#[test]
fn a_shexj_member_without_effect_is_refused() {
    let excluding = |exclusion: Value| json!([{ "type": "IriStemRange", "stem": "a:", "exclusions": [exclusion] }]);
    for (key, value) in [
        ("flags", json!("i")),
        ("values", json!([{ "value": "1", "language": "en", "type": "http://example.org/type" }])),
        ("values", excluding(json!({ "type": "LiteralStem", "stem": "a:b" }))),
        ("values", excluding(json!({ "type": "IriStem", "stem": "a:b", "exclusions": ["a:bc"] }))),
    ] {
        with_shexj(&Value::Null, &json!({ "type": "NodeConstraint", key: value })).exits(2).says("s.json:1");
    }
}

#[test]
fn what_shexr_leaves_out_is_noted_or_refused() {
    let folder = Folder::new();
    let check = |more: &str| {
        let schema = "PREFIX sx: <http://www.w3.org/ns/shex#> PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#>
            [] a sx:Schema ; sx:shapes _:list . _:list rdf:first <a:S> ; rdf:rest () . <a:S> a sx:Shape .";
        folder.write("s.ttl", format!("{schema} {more}")).oxshex("schema check s.ttl", &[])
    };
    assert_eq!(check("").exits(0).err, "");
    check("<a:S> <https://www.w3.org/ns/shex#closed> true .").exits(0).says("<https://www.w3.org/ns/shex#closed>");
    check("<a:T> a sx:Shape ; sx:extends (<a:S>) .").exits(0).says("left out: <a:T>");
    check("<a:S> a sx:NodeConstraint .").exits(2).says("several types");
    check("_:list rdf:first <a:T> . <a:T> a sx:Shape .").exits(2).says("not a well-formed RDF list");
}

#[test]
fn an_empty_file_among_others_is_pointed_out() {
    let folder = Folder::with(":S {}", ":a :p 1 .");
    folder.write("export.ttl", "\u{FEFF}\r\n");
    folder.oxshex("validate -s s.shex -d d.ttl -d export.ttl -m :a@:S", &[]).exits(0).says("export.ttl is empty");
}

#[test]
fn an_empty_language_in_rdf_xml_takes_back_that_of_the_element_around() {
    let book = "<Book xml:lang='en'><a>1</a><b xml:lang=''>2</b><c xml:lang='x-oxshex'>3</c></Book>";
    let quads = RdfInput::from_reader("d.rdf", Cursor::new(rdf_xml(book))).quads().unwrap();
    let values: Vec<String> = quads.skip(3).map(|quad| quad.unwrap().object.to_string()).collect();
    assert_eq!(values, [r#""1"@en"#, r#""2""#, r#""3"@x-oxshex"#]);
}

#[test]
fn an_undefined_key_of_json_ld_takes_all_under_it_and_nothing_else() {
    let data = json!({
        "@context": { "Book": "http://example.org/Book", "title": "http://example.org/title" },
        "label": "a catalogue",
        "drafts": [{ "@id": "no IRI", "@type": "Book", "title": "Ebb" }],
        "@graph": [
            { "@type": "Book", "title": { "@value": "Marée", "@language": "fr-be-wall" }, "label": 1 },
            { "@context": { "label": "http://example.org/title" }, "@type": "Book", "label": "Tides" },
        ],
    });
    validate(&books(), "d.jsonld", data.to_string()).exits(0).prints("2 conformant").says(r#""drafts", "label""#);
    let escaped = r#"{"@type": "http://example.org/Book", "http://example.org/title": "Tides", "ann\u00e9e": 1}"#;
    validate(&books(), "d.jsonld", escaped).exits(0).says("année");
}

#[test]
fn what_looks_like_a_keyword_is_warned_of_under_any_term() {
    let context = json!({ "id": "@id", "kind": "@Type", "by": { "@type": "@id" } });
    for (key, value, named) in [("id", "@bad", "@bad"), ("by", "@ann", "@ann"), ("kind", "Book", "kind")] {
        validate(&books(), "d.jsonld", json_ld(&json!({ "@context": context, key: value }))).says(named);
    }
}

#[test]
fn contexts_that_name_each_other_too_often_are_refused() {
    let folder = books();
    for level in 0..6 {
        let context = json!({ "@context": vec![format!("{}.jsonld", level + 1); 30] });
        folder.write(&format!("{level}.jsonld"), context.to_string());
    }
    folder.write("6.jsonld", r#"{"@context": {"part": {"@context": "6.jsonld"}}}"#);
    validate(&folder, "d.jsonld", json_ld(&json!({ "@context": "5.jsonld" }))).exits(0);
    validate(&folder, "d.jsonld", json_ld(&json!({ "@context": "0.jsonld" }))).exits(2).says("name each other");
}

#[test]
fn blank_lines_and_comments_of_n_triples_count_with_any_line_end() {
    let lines = [
        "# books",
        "",
        "<a:b> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://example.org/Book> .",
        "",
        "<a:b> <http://example.org/title> <a:t> .",
        "",
    ];
    for line_end in ["\n", "\r\n", "\r"] {
        validate(&books(), "d.nt", lines.join(line_end)).exits(1).prints("d.nt:5");
    }
}

#[test]
fn a_property_with_a_type_alone_has_a_blank_node_of_that_type() {
    let data = rdf_xml("<Shelf>\n<holds rdf:type='http://example.org/Book'/></Shelf>");
    validate(&books(), "d.rdf", data).exits(1).prints("_:anon").prints("has no :title").prints("d.rdf:6");
}

#[test]
fn a_relative_base_in_rdf_xml_is_resolved_against_the_one_around_it() {
    let books = "<Book xml:base='a/' rdf:about='1'><cites xml:base='b&amp;c/' rdf:resource='2'/></Book>\
        <Book xml:base='' rdf:about='3'/>";
    let input = RdfInput::from_reader("d.rdf", Cursor::new(rdf_xml(books))).with_base_iri("http://e.org/d");
    let quads: Vec<_> = input.quads().unwrap().skip(3).map(Result::unwrap).collect();
    assert_eq!(quads[0].subject.to_string(), "<http://e.org/a/1>");
    assert_eq!(quads[0].object.to_string(), "<http://e.org/a/b&c/2>");
    assert_eq!(quads[1].subject.to_string(), "<http://e.org/3>");
}
