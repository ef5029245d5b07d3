//! Representation tests and negative tests.

use super::Manifest;
use crate::support::{assert_none, read, written};
use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::model::dataset::CanonicalizationAlgorithm;
use oxigraph::model::vocab::xsd;
use oxigraph::model::{Graph, Literal, Term, Triple};
use oxshex::{Schema, SchemaFormat, SchemaReader, Validator};
use serde_json::Value;
use std::error::Error;

/// Without the differences that mean nothing: how a number is spelt, and whether an import is relative.
fn normal_json(text: &str, base: &str) -> Value {
    fn normalise(value: &mut Value, key: &str, base: &str) {
        match value {
            Value::Number(number) => *value = number.as_f64().into(),
            Value::String(iri)
                if matches!(key, "imports" | "id" | "predicate" | "values" | "valueExpr") && !iri.contains(':') =>
            {
                *iri = oxiri::Iri::parse(base).unwrap().resolve(iri).unwrap().into_inner();
            }
            Value::String(tag) if key == "language" => *tag = tag.to_lowercase(),
            Value::Array(items) => {
                for item in items {
                    normalise(item, key, base);
                }
            }
            Value::Object(members) => {
                for (key, member) in members {
                    normalise(member, key, base);
                }
            }
            _ => {}
        }
    }
    let mut json = serde_json::from_str(text).unwrap();
    normalise(&mut json, "", base);
    json
}

fn normal_graph(text: &str, base: &str) -> Graph {
    let triples =
        RdfParser::from_format(RdfFormat::Turtle).lenient().with_base_iri(base).unwrap().for_slice(text).map(|quad| {
            let mut triple = Triple::from(quad.unwrap());
            if let Term::Literal(number) = &triple.object
                && triple.predicate.as_str().ends_with("clusive")
                && [xsd::INTEGER, xsd::DECIMAL, xsd::DOUBLE].contains(&number.datatype())
            {
                triple.object = Literal::from(number.value().parse::<f64>().unwrap()).into();
            }
            triple
        });
    let mut graph: Graph = triples.collect();
    graph.canonicalize(CanonicalizationAlgorithm::Unstable);
    graph
}

fn check_representations(manifest: &Manifest, entry: &Value) -> Result<(), Box<dyn Error>> {
    let base = manifest.iri(&entry["shex"]);
    let reader = SchemaReader::new().with_base_iri(&base).without_imports().strict();
    // The suite's copy has ShExR's own schema in ShExC alone, so its other two notations are ours.
    if entry["name"] == "ShExR" && !manifest.path(&entry["json"]).exists() {
        let compact = reader.read_path(manifest.path(&entry["shex"]))?;
        let json = written(&compact, SchemaFormat::ShExJ);
        let again =
            written(&reader.read_str(&written(&reader.read_str(&json)?, SchemaFormat::ShExC))?, SchemaFormat::ShExJ);
        let rdf = written(&compact, SchemaFormat::ShExR);
        let is_same_graph =
            normal_graph(&written(&reader.read_str(&rdf)?, SchemaFormat::ShExR), &base) == normal_graph(&rdf, &base);
        return if again == json && is_same_graph { Ok(()) } else { Err("changed by a round trip".into()) };
    }
    let [compact, json, rdf] = ["shex", "json", "ttl"].map(|key| reader.read_path(manifest.path(&entry[key])));
    let (compact, json, rdf) = (compact?, json?, rdf?);
    let expected_json = normal_json(&read(manifest.path(&entry["json"])), &base);
    let expected_graph = normal_graph(&read(manifest.path(&entry["ttl"])), &base);
    // The written text must stand on its own, so it is read again without the base.
    let again =
        |schema: &Schema, format| SchemaReader::new().without_imports().strict().read_str(&written(schema, format));
    let as_json = [
        ("ShExC", &compact),
        ("ShExJ", &json),
        ("ShExC again", &again(&compact, SchemaFormat::ShExC)?),
        ("ShExJ through ShExC", &again(&json, SchemaFormat::ShExC)?),
    ];
    if let Some((route, _)) =
        as_json.iter().find(|(_, schema)| normal_json(&written(schema, SchemaFormat::ShExJ), &base) != expected_json)
    {
        return Err(format!("{route} gives other ShExJ").into());
    }
    let as_rdf = [
        ("ShExC", &compact),
        ("ShExR", &rdf),
        ("ShExC through ShExR", &again(&compact, SchemaFormat::ShExR)?),
        ("ShExR through ShExC", &again(&rdf, SchemaFormat::ShExC)?),
    ];
    match as_rdf.iter().find(|(_, schema)| normal_graph(&written(schema, SchemaFormat::ShExR), &base) != expected_graph)
    {
        Some((route, _)) => Err(format!("{route} gives other ShExR").into()),
        None => Ok(()),
    }
}

#[test]
fn the_three_notations_agree() {
    let Some(manifest) = Manifest::open("schemas", 433) else { return };
    let problems = manifest
        .entries
        .iter()
        .filter_map(|entry| Some(format!("{}: {}", entry["name"], check_representations(&manifest, entry).err()?)));
    assert_none(&problems.collect::<Vec<_>>());
}

#[test]
fn bad_syntax_is_refused_with_a_place() {
    let Some(manifest) = Manifest::open("negativeSyntax", 100) else { return };
    let is_refused = |entry: &Value| {
        SchemaReader::new()
            .strict()
            .read_path(manifest.path(&entry["shex"]))
            .is_err_and(|error| error.position().is_some())
    };
    assert_all_refused(&manifest, is_refused);
}

#[test]
fn bad_structure_is_refused_with_a_place() {
    let Some(manifest) = Manifest::open("negativeStructure", 14) else { return };
    let is_refused = |entry: &Value| {
        Validator::new(SchemaReader::new().strict().read_path(manifest.path(&entry["shex"])).unwrap())
            .is_err_and(|error| error.position().is_some())
    };
    assert_all_refused(&manifest, is_refused);
}

fn assert_all_refused(manifest: &Manifest, is_refused: impl Fn(&Value) -> bool) {
    let accepted = manifest.entries.iter().filter(|entry| !is_refused(entry));
    assert_none(&accepted.map(|entry| entry["name"].to_string()).collect::<Vec<_>>());
}
