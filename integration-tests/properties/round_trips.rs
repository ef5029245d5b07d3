//! Conversions keep a schema's meaning, and no damaged input panics.

use super::{expected, iris, map_text, pairs};
use crate::oracle::generate::{self, seeds};
use crate::oracle::turtle;
use crate::support::{PREFIXES, graph, in_project, read, validator, written};
use oxshex::{Schema, SchemaFormat, Validator};

const FORMATS: [SchemaFormat; 3] = [SchemaFormat::ShExC, SchemaFormat::ShExJ, SchemaFormat::ShExR];

#[test]
fn any_chain_of_conversions_keeps_the_schema_and_its_verdicts() {
    for (seed, mut rng) in seeds(1000) {
        let (model, data) = (generate::schema(&mut rng), generate::graph(&mut rng, 0..4, 8));
        let original: Schema = format!("{PREFIXES}{model}").parse().unwrap();
        let converted = (0..4).fold(original.clone(), |schema, _| {
            written(&schema, FORMATS[rng.usize(..3)]).parse().unwrap_or_else(|error| panic!("seed {seed}: {error}"))
        });
        assert_eq!(written(&converted, SchemaFormat::ShExJ), written(&original, SchemaFormat::ShExJ), "seed {seed}");
        let (pairs, validator) = (pairs(&model, &iris(4)), Validator::new(converted).unwrap());
        let results = validator
            .validate(&graph(&turtle(&data)), &validator.parse_map(&format!("{PREFIXES}{}", map_text(&pairs))).unwrap())
            .unwrap();
        assert!(results.iter().map(|result| result.conforms()).eq(expected(&model, &data, &pairs)), "seed {seed}");
    }
}

fn damaged(rng: &mut fastrand::Rng, text: &str) -> String {
    let mut chars: Vec<char> = text.chars().collect();
    for _ in 0..rng.u8(1..4) {
        let at = rng.usize(..chars.len());
        let pieces = [
            "",
            "{",
            "}",
            "(",
            "[",
            "\"",
            "'''",
            "\\",
            "\\u",
            "/",
            "@",
            "%",
            "é",
            "🌲",
            "\r",
            "^",
            "-",
            ".",
            "99999999999999999999",
            "<",
            ":",
            "_:",
            "~",
            "&",
            "$",
        ];
        chars.splice(at..(at + rng.usize(..4)).min(chars.len()), pieces[rng.usize(..pieces.len())].chars());
    }
    chars.into_iter().collect()
}

#[test]
fn damaged_schemas_and_maps_are_read_or_refused() {
    let schema: Schema = read(in_project("integration-tests/fixtures/everything.shex")).parse().unwrap();
    let (texts, for_maps) = (FORMATS.map(|format| written(&schema, format)), validator("start = @:S :S {}"));
    let maps = [
        ":a@:S, {FOCUS a <b>}@START, 'x'@en@!:S, SPARQL '''SELECT ?s {?s ?p 1}'''@:S",
        r#"[{"node": {"value": "1", "type": "a:b"}, "shape": "START"}]"#,
    ];
    let mut read_back = 0;
    for (seed, mut rng) in seeds(6000) {
        if let Ok(schema) = damaged(&mut rng, &texts[seed as usize % 3]).parse::<Schema>() {
            let compact = written(&schema, SchemaFormat::ShExC);
            let again: Schema = compact.parse().unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            assert_eq!(Validator::new(again).is_ok(), Validator::new(schema).is_ok(), "seed {seed}");
            read_back += 1;
        }
        if let Err(error) = for_maps.parse_map(&damaged(&mut rng, maps[seed as usize % 2])) {
            assert!(error.to_string().contains("-->"), "seed {seed}: {error}");
        }
    }
    assert!(read_back > 300, "{read_back}");
}
