//! Witness files, extraction and repairs, through the command.

use crate::support::process::{Folder, text};
use crate::support::{graph, in_project, read, store_of, validator};
use oxigraph::io::RdfFormat;
use oxigraph::store::Store;
use oxshex::graph::{GraphScope, MemoryGraph, StoreGraph};
use oxshex::{Validator, Witness};
use serde_json::Value;

#[test]
fn a_witness_of_version_1_stays_valid() {
    let [schema, data, witness] = ["shex", "ttl", "json"]
        .map(|extension| in_project(&format!("integration-tests/fixtures/witness-v1.{extension}")));
    Folder::new().oxshex("verify -s", &[text(&schema), "-d", text(&data), "--witness", text(&witness)]).exits(0);
}

/// The first release knew no alternatives, and took `:byBoth` for a `:Strict`.
#[test]
fn an_old_witness_about_an_inherited_choice_is_valid_as_far_as_it_is_true() {
    let [schema, data, witness] = ["shex", "ttl", "json"]
        .map(|extension| read(in_project(&format!("integration-tests/fixtures/witness-v1-choice.{extension}"))));
    let validator = Validator::new(schema.parse().unwrap()).unwrap();
    let data: MemoryGraph = data.parse().unwrap();
    let refuted = |witness: &str| -> Vec<String> {
        let claims = validator.verify(&data, &Witness::read_json(witness.as_bytes()).unwrap()).unwrap();
        claims.iter().map(|claim| claim.fact().node().to_string()).collect()
    };
    assert_eq!(refuted(&witness), ["<http://example.org/byBoth>"]);
    assert!(refuted(&witness.replace("org/card", "org/cheque")).contains(&"<http://example.org/byCard>".to_owned()));
}

#[test]
fn verify_says_which_claim_is_false() {
    let folder = Folder::with(":S { :p [ :x ] ; :q { :r . } }", ":a :p :x ; :q [ :r 1 ] .");
    folder.oxshex("validate -s s.shex -d d.ttl -m :a@:S --witness w.json", &[]).exits(0);
    folder.oxshex("verify -s s.shex -d d.ttl --witness w.json", &[]).exits(0).prints("valid");
    folder.write("other.ttl", "PREFIX : <http://example.org/> :a :p :x ; :q [ :r 1, 2 ] .");
    folder
        .oxshex("verify -s s.shex -d other.ttl --witness w.json", &[])
        .exits(1)
        .prints("_:anon1 conforms to part 2 of :S: the edge :r 2 is in the data, but has no consumer");
    folder.write("later.json", r#"{"format": "oxshex-witness", "version": 2, "new": 1}"#).write("junk.json", "[]");
    folder.oxshex("verify -s s.shex -d d.ttl --witness later.json", &[]).exits(2).says("version 2");
    folder.oxshex("verify -s s.shex -d d.ttl --witness junk.json", &[]).exits(2).says("not a witness");
}

#[test]
fn extract_gives_exactly_the_matched_triples() {
    let folder = Folder::with(
        ":S EXTRA :p { :p @:S0 } :S0 { :name LITERAL }",
        ":a :p :b, :c ; :other 1 . :b :name 'x<&\"' ; :more 2 .",
    );
    let triples = folder
        .oxshex("extract -s s.shex -d d.ttl -m :a@:S --format ntriples", &[])
        .exits(0)
        .out
        .replace("http://example.org/", "");
    assert_eq!(triples, "<a> <p> <b> .\n<b> <name> \"x<&\\\"\" .\n");
    let tree: Value =
        folder.oxshex("extract -s s.shex -d d.ttl -m :a@:S --format json", &[]).exits(0).out.parse().unwrap();
    assert_eq!(tree[0]["edges"][0]["edges"][0]["node"]["value"], "x<&\"");
    folder
        .oxshex("extract -s s.shex -d d.ttl -m :a@:S --format xml", &[])
        .exits(0)
        .prints("value=\"x&#60;&#38;&#34;\"");
    folder.oxshex("extract -s s.shex -d d.ttl -m :c@:S", &[]).exits(1);
}

#[test]
fn a_string_keeps_its_direction_in_results_witnesses_and_repairs() {
    let folder = Folder::with(":S { :p LITERAL } :T CLOSED { :q rdf:dirLangString } :U IRI", ":a :p 'abc'@ar--rtl .");
    let formats = [
        ("text", "@ar--rtl"),
        ("shapemap", "@ar--rtl"),
        ("csv", "@ar--rtl"),
        ("turtle", "@ar--rtl"),
        ("json", "\"rtl\""),
    ];
    for (format, direction) in formats {
        folder
            .oxshex("validate -s s.shex -d d.ttl -m", &["{_ :p FOCUS}@:U", "--format", format])
            .exits(1)
            .prints(direction);
    }
    folder.oxshex("validate -s s.shex -d d.ttl -m :a@:S --witness w.json", &[]).exits(0);
    folder.oxshex("verify -s s.shex -d d.ttl --witness w.json", &[]).exits(0);
    folder.write("other.ttl", "PREFIX : <http://example.org/> :a :p 'abc'@ar--ltr .");
    folder.oxshex("verify -s s.shex -d other.ttl --witness w.json", &[]).exits(1);
    folder.oxshex("extract -s s.shex -d d.ttl -m :a@:S --format xml", &[]).exits(0).prints("direction=\"rtl\"");

    let store = store_of(&graph(":a :p 'abc'@ar--rtl ."));
    store.update(&folder.oxshex("repair -s s.shex -d d.ttl -m :a@:T", &[]).exits(0).out).unwrap();
    let triples: Vec<String> = store.iter().map(|quad| quad.unwrap().object.to_string()).collect();
    assert_eq!(triples, ["\"placeholder\"@und--ltr"]);
}

#[test]
fn a_deep_tree_needs_no_deep_stack() {
    let validator = validator(":S { :next @:S ? }");
    let data = graph(&(0..200_000).map(|at| format!(":c{at} :next :c{} .", at + 1)).collect::<String>());
    let witness = validator.witness(&data, &validator.parse_map(":c0@:S").unwrap()).unwrap();
    let mut tree = Vec::new();
    witness.write_tree(oxshex::TreeFormat::Xml, &mut tree).unwrap();
    assert_eq!(String::from_utf8(tree).unwrap().matches("</node>").count(), 200_001);
    assert!(validator.verify(&data, &witness).unwrap().is_empty());
}

#[test]
fn invented_values_satisfy_their_constraints_and_are_marked() {
    let values = [
        "xsd:string /^SKU-[0-9]{8}$/",
        "xsd:decimal MINEXCLUSIVE 0.1 MAXEXCLUSIVE 0.2",
        "xsd:date {3}",
        "[@fr]",
        "rdf:dirLangString",
        "rdf:dirLangString AND [@ar]",
        "[@ar] AND NOT rdf:langString",
        "xsd:NCName",
        "[:img~]",
        "xsd:negativeInteger",
        "LITERAL LENGTH 30",
        "BNODE { :q xsd:boolean }",
    ];
    for value in values {
        let (validator, data) = (validator(&format!(":S {{ :p {value} }}")), graph(""));
        let repairs = validator.repair_search(&data).run(&validator.parse_map(":a@:S").unwrap()).unwrap();
        let repair = repairs.first().unwrap_or_else(|| panic!("no repair for {value}"));
        assert!(
            repair.is_minimal()
                && repair.insertions().iter().all(|triple| repair.placeholders().contains(&triple.object)),
            "{value}: {repair:?}"
        );
    }
}

#[test]
fn a_repair_of_blank_nodes_runs_as_an_update_in_any_scope() {
    let validator = validator(":S { :part { :id . ; :size xsd:integer ; :unit [:cm] } + }");
    let triples =
        ":a :part [ :id 1 ; :size 'big' ; :unit :cm ], [ :id 2 ; :size 2 ; :unit :cm ] ; :other [ :size 'big' ]";
    let named = GraphScope::Graphs(vec![oxigraph::model::NamedNode::new("http://example.org/g").unwrap().into()]);
    for (data, scope) in [
        (format!("{triples} ."), GraphScope::Default),
        (format!(":g {{ {triples} }}"), named),
        (format!(":g {{ {triples} }}"), GraphScope::Union),
    ] {
        let store = Store::new().unwrap();
        store.load_from_slice(RdfFormat::TriG, &format!("PREFIX : <http://example.org/> {data}")).unwrap();
        let (graph, map) =
            (StoreGraph::unchanging(&store).with_scope(scope.clone()), validator.parse_map(":a@:S").unwrap());
        let repairs = validator.repair_search(&graph).with_alternatives(5).run(&map).unwrap();
        let update = repairs[0].to_sparql(&graph, &scope).unwrap();
        store.update(&update).unwrap();
        assert!(
            validator.validate(&StoreGraph::snapshot(&store).unwrap().with_scope(scope), &map).unwrap()[0].conforms(),
            "{update}"
        );
        assert_eq!(store.len().unwrap(), 9, "{update}");
    }
}

#[test]
fn many_independent_failures_get_one_proven_repair() {
    let validator = validator(":S CLOSED { a . ; :size xsd:integer }");
    let store =
        store_of(&graph(&(0..300).map(|at| format!(":n{at} a :T ; :size 'x' ; :stray 1 .")).collect::<String>()));
    let repairs = validator
        .repair_search(&StoreGraph::unchanging(&store))
        .run(&validator.parse_map("{FOCUS a :T}@:S").unwrap())
        .unwrap();
    assert_eq!(
        (repairs[0].insertions().len(), repairs[0].deletions().len(), repairs[0].is_minimal()),
        (300, 600, true)
    );
}

#[test]
fn where_there_is_no_repair_the_command_says_so() {
    Folder::with(":S LITERAL", ":a :p 1 .")
        .oxshex("repair -s s.shex -d d.ttl -m :a@:S", &[])
        .exits(1)
        .says("no repair was found");
}

#[test]
fn a_repair_also_mends_the_nodes_that_it_makes_the_map_select() {
    let validator = validator(":S { :name . ; :boss { a [:Person] ; :name . ? } ; ^:boss . * }");
    let memory = graph(":a a :Person ; :name 'A' ; :boss :b . :b :name 'B' .");
    let map = validator.parse_map("{FOCUS a :Person}@:S").unwrap();
    let (repairs, store) = (validator.repair_search(&memory).run(&map).unwrap(), store_of(&memory));
    store.update(&repairs[0].to_sparql(&memory, &GraphScope::Default).unwrap()).unwrap();
    let results = validator.validate(&StoreGraph::unchanging(&store), &map).unwrap();
    assert!(!results.is_empty() && results.iter().all(|result| result.conforms()), "{repairs:?}");
}
