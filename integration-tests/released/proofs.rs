//! Witnesses and repairs.

use super::*;
use oxigraph::model::Triple;
use oxshex::graph::{GraphScope, StoreGraph};
use oxshex::{ConsumedEdge, Fact, FalseClaim, Repair, RepairSearch, TreeFormat, Witness, WitnessError};
use serde_json::{Value, json};

fn witness(schema: &str, map: &str) -> Witness {
    let validator = validator(schema);
    validator.witness(&graph(DATA), &validator.parse_map(map).unwrap()).unwrap()
}

#[test]
fn a_witness_has_facts_and_edges() {
    let witness = witness(":S { ^:knows { :name . } }", ":bob@:S, :ada@:S");
    let associations: &[Fact] = witness.associations();
    assert_eq!(associations.iter().map(Fact::conforms).collect::<Vec<_>>(), [true, false]);
    let fact = witness.facts().iter().find(|fact| *fact.node() == term("bob")).unwrap();
    assert_eq!((fact.shape(), fact.part()), (&label("S"), None));
    assert!(witness.facts().iter().any(|fact| *fact.node() == term("ada") && fact.part() == Some(2)));
    let edge: &ConsumedEdge = &fact.edges()[0];
    assert_eq!(
        (edge.predicate(), edge.is_inverse(), edge.value(), edge.consumer()),
        (&iri("knows"), true, &term("ada"), "C1")
    );
    let matched = sorted(witness.matched_triples().map(|triple: Triple| short(&triple.to_string())));
    assert_eq!(matched, ["ada knows bob", "ada name \"Ada\""]);
    assert!(witness.to_rdf().any(|triple| triple.predicate.as_str() == "urn:oxshex:vocabulary#consumer"));

    let fact: Fact = serde_json::from_value(serde_json::to_value(fact).unwrap()).unwrap();
    let edge: ConsumedEdge = serde_json::from_value(serde_json::to_value(&fact.edges()[0]).unwrap()).unwrap();
    assert_eq!(edge.value(), &term("ada"));
}

#[test]
fn a_witness_is_written_read_and_verified() {
    let mut json = Vec::new();
    witness(SCHEMA, MAP).write_json(&mut json).unwrap();
    let validator = validator(SCHEMA);
    for witness in [Witness::read_json(&json[..]).unwrap(), serde_json::from_slice(&json).unwrap()] {
        assert!(validator.verify(&graph(DATA), &witness).unwrap().is_empty());
        let claims: Vec<FalseClaim> = validator.verify(&graph(&DATA.replace("'Bob'", "5")), &witness).unwrap();
        assert_eq!(claims[0].fact().node(), &term("bob"));
        assert!(claims[0].to_string().contains(":bob"));
    }
    let error: WitnessError = Witness::read_json(&b"[]"[..]).unwrap_err();
    assert!(error.to_string().contains("witness"));
}

#[test]
fn a_witness_is_a_tree() {
    let tree = |format| {
        let mut text = Vec::new();
        witness(SCHEMA, ":ada@:Person").write_tree(format, &mut text).unwrap();
        String::from_utf8(text).unwrap()
    };
    let json: Value = serde_json::from_str(&tree(TreeFormat::Json)).unwrap();
    assert_eq!(json[0]["node"], "http://example.org/ada");
    assert!(json[0].to_string().contains("Bob"));
    let xml = tree(TreeFormat::Xml);
    assert!(xml.contains("<matches>") && xml.contains(r#"value="Bob""#), "{xml}");
}

#[test]
fn a_repair_makes_the_map_hold() {
    let (validator, store) = (validator(SCHEMA), store(DATA));
    let (graph, map) = (StoreGraph::snapshot(&store).unwrap(), validator.parse_map(MAP).unwrap());
    let search: RepairSearch<'_> = validator.repair_search(&graph);
    let repairs: Vec<Repair> = search.run(&map).unwrap();
    let [repair] = &repairs[..] else { panic!("{repairs:?}") };
    assert!(repair.is_minimal());
    assert_eq!(repair.insertions().len() + repair.deletions().len(), 1);
    let update = repair.to_sparql(&graph, &GraphScope::Default).unwrap();
    oxigraph::sparql::SparqlEvaluator::new().parse_update(&update).unwrap().on_store(&store).execute().unwrap();
    assert!(validator.validate(&StoreGraph::unchanging(&store), &map).unwrap().iter().all(ValidationResult::conforms));

    let repair = &search.run(&validator.parse_map(":dee@:Person").unwrap()).unwrap()[0];
    assert_eq!(repair.insertions()[0].predicate, iri("name"));
    assert_eq!(repair.placeholders(), [repair.insertions()[0].object.clone()]);
    // A small repair is found on any budget.
    assert_eq!(search.with_budget(1).run(&map).unwrap().len(), 1);
}

#[test]
fn a_repair_has_alternatives() {
    let (validator, graph) = (validator(":S { :state [:open :shut] }"), graph(":a :state :open, :shut ."));
    let repairs =
        validator.repair_search(&graph).with_alternatives(5).run(&validator.parse_map(":a@:S").unwrap()).unwrap();
    assert_eq!(sorted(repairs.iter().map(|repair| short(&repair.deletions()[0].object.to_string()))), ["open", "shut"]);
    let json = serde_json::to_value(&repairs[0]).unwrap();
    assert_eq!((&json["insert"], &json["minimal"]), (&json!([]), &json!(true)));
    assert_eq!(json["delete"], json!([format!("{} .", repairs[0].deletions()[0])]));
}
