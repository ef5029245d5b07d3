//! Reading and writing schemas, texts and shape maps.

use super::harness::Folder;
use super::*;
use oxigraph::model::{BlankNode, NamedNodeRef};
use oxshex::{Schema, SchemaError, SchemaFormat, SchemaReader, ShapeMap, ShapeMapError, ShapeMapParser};
use std::num::NonZeroU64;

fn check(schema: Schema, map: &str) -> Vec<String> {
    let validator = Validator::new(schema).unwrap();
    verdicts(&validator.validate(&graph(DATA), &validator.parse_map(map).unwrap()).unwrap())
}

#[test]
fn a_schema_tells_how_it_was_written() {
    let text = prefixed("BASE <http://example.org/base/> :S { :p . }");
    let schema: Schema = text.parse().unwrap();
    assert_eq!(schema.text(), text);
    assert_eq!(schema.base_iri(), Some("http://example.org/base/"));
    assert!(schema.prefixes().any(|prefix| prefix == ("", "http://example.org/")));
    assert_eq!(schema.notes().count(), 0);
    let of_2015: Schema = prefixed(":S CLOSED { :p xsd:string [0;1] }").parse().unwrap();
    assert_eq!(of_2015.notes().count(), 1);
}

#[test]
fn each_format_is_written_and_read() {
    let schema = Schema::from_path(Folder::new().path("s.shex")).unwrap();
    for format in [SchemaFormat::ShExC, SchemaFormat::ShExJ, SchemaFormat::ShExR] {
        let mut bytes = Vec::new();
        schema.write(format, &mut bytes).unwrap();
        let text = String::from_utf8(bytes).unwrap();
        for reader in [SchemaReader::default(), SchemaReader::new().with_format(format)] {
            let map = "{FOCUS a <http://example.org/P>}@START";
            assert_eq!(check(reader.read_str(&text).unwrap(), map), VERDICTS);
        }
    }
    assert!(SchemaReader::new().with_format(SchemaFormat::ShExJ).read_str(schema.text()).is_err());
}

#[test]
fn errors_have_a_place() {
    let error: SchemaError = prefixed("\n:S { :p nope:x }").parse::<Schema>().unwrap_err();
    assert_eq!(error.position(), Some((2, 9)));
    assert!(error.to_string().contains("nope"));
    let error: SchemaError = Validator::new(prefixed(":S { :p @:Missing }").parse().unwrap()).unwrap_err();
    assert!(error.to_string().contains("Missing"));
    assert_eq!(Schema::from_path(Folder::new().path("none.shex")).unwrap_err().position(), None);
}

#[test]
fn a_reader_has_settings() {
    let based = SchemaReader::new().with_base_iri("http://example.org/");
    assert_eq!(check(based.read_str("<S> { <name> ., <knows> . }").unwrap(), "<ada>@<S>, <bob>@<S>"), ["!bob", "ada"]);
    assert!(based.clone().strict().read_str("<S> { <name> ., <knows> . }").is_err());

    let folder = Folder::new();
    folder.write("library/people.shex", prefixed(SCHEMA));
    let main = folder.write("main.shex", prefixed("IMPORT <http://example.org/people> :S @:Person"));
    assert!(SchemaReader::new().read_path(&main).is_err());
    assert!(SchemaReader::new().without_imports().read_path(&main).is_ok());
    assert_eq!(
        check(SchemaReader::new().with_import_dir(folder.path("library")).read_path(&main).unwrap(), MAP),
        VERDICTS
    );

    let externs = SchemaReader::new().with_externs(folder.write("e.shex", prefixed(":S { :age . }")));
    assert_eq!(check(externs.read_str(&prefixed(":S EXTERNAL")).unwrap(), ":ada@:S, :dee@:S"), ["!ada", "dee"]);

    let code = folder.write("code.semact", "%<http://shex.io/extensions/Test/>{ fail(s) %}");
    let acting = prefixed(":S { :name . %<http://shex.io/extensions/Test/>% }");
    assert_eq!(check(SchemaReader::new().with_action_code(code).read_str(&acting).unwrap(), ":ada@:S"), ["!ada"]);
}

#[test]
fn texts_are_decoded() {
    assert_eq!(oxshex::decode_text(b"\xFF\xFEo\0k\0".to_vec()).unwrap(), "ok");
    assert!(oxshex::decode_text(b"caf\xE9".to_vec()).is_err());
    let folder = Folder::new();
    assert_eq!(oxshex::read_text(folder.write("marked", "\u{FEFF}ok")).unwrap(), "ok");
    let error: std::io::Error = oxshex::read_text(folder.path("nothing-here")).unwrap_err();
    assert!(error.to_string().contains("nothing-here"));
}

#[test]
fn shapes_have_labels() {
    let labels: Vec<ShapeLabel> = validator(":S IRI _:b IRI").shapes().cloned().collect();
    assert_eq!(labels, [ShapeLabel::Iri(iri("S")), ShapeLabel::Blank(BlankNode::new("b").unwrap())]);
    assert_eq!(ShapeLabel::from(NamedNodeRef::new("http://example.org/S").unwrap()), ShapeLabel::from(iri("S")));
    let texts = [&labels[0], &labels[1], &ShapeLabel::Start].map(ToString::to_string);
    assert_eq!(texts, ["<http://example.org/S>", "_:b", "START"]);
}

#[test]
fn maps_are_parsed() {
    let validator = validator(SCHEMA);
    let run = |map: ShapeMap| verdicts(&validator.validate(&graph(DATA), &map).unwrap());
    let parser: ShapeMapParser = validator.map_parser().with_prefix("d", "http://example.org/d");
    assert_eq!(run(parser.parse("d:ee@:Aged, {_ :knows FOCUS}@START").unwrap()), ["!dee", "!dee", "bob"]);
    assert_eq!(run(parser.parse("SPARQL 'SELECT ?n { ?n :knows :bob }'@:Person").unwrap()), ["ada"]);
    let json = r#"[{"node": "http://example.org/ada", "shape": "http://example.org/Person"}]"#;
    assert_eq!(run(parser.parse(json).unwrap()), ["ada"]);
    assert_eq!(run(parser.parse_path(Folder::new().path("m.map")).unwrap()), VERDICTS);
    let based = parser.clone().with_base_iri("http://example.org/").unwrap();
    for text in ["<ada>", ":ada", "http://example.org/ada"] {
        assert_eq!(based.parse_node(text).unwrap(), term("ada"));
    }
    assert_eq!(parser.parse_node("7").unwrap(), Literal::from(7).into());
    for text in [":Aged", "Aged", "http://example.org/Aged"] {
        assert_eq!(parser.parse_shape(text).unwrap(), label("Aged"));
    }
    let error: ShapeMapError = validator.parse_map(":ada@:Nope").unwrap_err();
    assert!(error.to_string().contains("Nope"));
    assert!(parser.with_base_iri("not an IRI").is_err());
}

#[test]
fn maps_are_built() {
    let validator = validator(SCHEMA);
    let run = |map: ShapeMap| verdicts(&validator.validate(&graph(DATA), &map).unwrap());
    assert_eq!(
        run([(iri("ada"), ShapeLabel::Start), (iri("cy"), label("Aged"))].into_iter().collect()),
        ["!cy", "ada"]
    );
    let all = ShapeMap::all_subjects([label("Person")]);
    assert!(ShapeMap::default().is_empty() && !all.is_empty());
    assert_eq!(run(all.clone()), VERDICTS);
    // A node is in the same shard on every machine, whichever release runs there.
    let shards = [0, 1, 2].map(|index| run(all.clone().with_shard(index, NonZeroU64::new(3).unwrap())).join(" "));
    assert_eq!(shards, ["!cy ada bob", "", "!dee"]);
}
