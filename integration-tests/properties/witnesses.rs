//! `verify` accepts every true witness, and never one that claims what the oracle denies.

use super::{expected, iris, map_text, node, number, pairs};
use crate::oracle::generate::{self, seeds};
use crate::oracle::semantics::Typing;
use crate::oracle::{Graph, Schema, turtle};
use crate::support::{graph, validator};
use oxshex::{Validator, Witness};
use serde_json::{Value, json};

fn witness(validator: &Validator, schema: &Schema, data: &Graph) -> Value {
    let mut text = Vec::new();
    validator
        .witness(&graph(&turtle(data)), &validator.parse_map(&map_text(&pairs(schema, &iris(4)))).unwrap())
        .unwrap()
        .write_json(&mut text)
        .unwrap();
    serde_json::from_slice(&text).unwrap()
}

fn is_accepted(validator: &Validator, schema: &Schema, data: &Graph, witness: &Value) -> bool {
    let witness = Witness::read_json(witness.to_string().as_bytes()).unwrap();
    let is_accepted = validator.verify(&graph(&turtle(data)), &witness).unwrap().is_empty();
    if is_accepted {
        let nodes: Vec<_> =
            witness.facts().iter().chain(witness.associations()).map(|fact| node(fact.node())).collect();
        let typing = Typing::of(schema, data, &nodes);
        for fact in witness.facts().iter().filter(|fact| fact.part().is_none()) {
            assert_eq!(
                fact.conforms(),
                typing.has_exactly(node(fact.node()), number(&fact.shape().to_string())),
                "{fact:?}\n{schema}{}",
                turtle(data)
            );
        }
        for fact in witness.associations() {
            assert_eq!(
                fact.conforms(),
                typing.conforms(node(fact.node()), number(&fact.shape().to_string())),
                "{fact:?}\n{schema}{}",
                turtle(data)
            );
        }
    }
    is_accepted
}

#[test]
fn inheritance_through_choices_and_references_agrees_with_the_oracle() {
    let (mut with_alternatives, mut conforming, mut all) = (0, 0, 0);
    for (seed, mut rng) in seeds(2000) {
        let (schema, data) = (generate::inheriting_schema(&mut rng), generate::graph(&mut rng, 0..4, 7));
        let context = format!("seed {seed}\n{schema}{}", turtle(&data));
        let (validator, pairs) = (validator(&schema.to_string()), pairs(&schema, &iris(4)));
        let results =
            validator.validate(&graph(&turtle(&data)), &validator.parse_map(&map_text(&pairs)).unwrap()).unwrap();
        let verdicts: Vec<bool> = results.iter().map(|result| result.conforms()).collect();
        assert_eq!(verdicts, expected(&schema, &data, &pairs), "{context}");
        assert!(results.iter().all(|result| result.conforms() == result.violations().is_empty()), "{context}");
        let witness = witness(&validator, &schema, &data);
        assert!(is_accepted(&validator, &schema, &data, &witness), "{context}");
        with_alternatives += usize::from(witness["alternatives"] == true);
        conforming += verdicts.iter().filter(|conforms| **conforms).count();
        all += verdicts.len();
    }
    assert!(
        with_alternatives > 500 && (all / 5..all * 4 / 5).contains(&conforming),
        "{with_alternatives}, {conforming} of {all}"
    );
}

#[test]
fn true_witnesses_pass_and_false_ones_do_not() {
    let (mut changed_data_refused, mut changed_consumers_refused) = (0, 0);
    for (seed, mut rng) in seeds(1500) {
        let schema = if seed % 3 == 0 { generate::inheriting_schema(&mut rng) } else { generate::schema(&mut rng) };
        let data = generate::graph(&mut rng, 0..4, 8);
        let validator = validator(&schema.to_string());
        let original = witness(&validator, &schema, &data);
        let context = format!("seed {seed}\n{schema}{}{original}", turtle(&data));
        assert!(is_accepted(&validator, &schema, &data, &original), "{context}");

        let mut corrupted = |list: &str, needs_edges: bool, corrupt: &dyn Fn(&mut Value)| {
            let mut witness = original.clone();
            let facts: Vec<&mut Value> = witness[list]
                .as_array_mut()
                .unwrap()
                .iter_mut()
                .filter(|fact| !needs_edges || fact.get("edges").is_some())
                .collect();
            corrupt(rng.choice(facts)?);
            Some(is_accepted(&validator, &schema, &data, &witness))
        };
        let flip = |fact: &mut Value| {
            fact["status"] = if fact["status"] == "conformant" { "nonconformant" } else { "conformant" }.into();
        };
        let always_false = [
            corrupted("associations", false, &flip),
            corrupted("typing", false, &flip),
            corrupted("typing", false, &|fact| fact["shape"] = "http://example.org/S9".into()),
            corrupted("typing", true, &|fact| _ = fact["edges"].as_array_mut().unwrap().pop()),
            corrupted("typing", true, &|fact| fact["edges"][0]["value"] = "http://example.org/n9".into()),
            corrupted("typing", true, &|fact| {
                fact["edges"][0]["consumer"] =
                    if fact["edges"][0]["consumer"] == "extra" { "C1" } else { "extra" }.into();
            }),
            corrupted("typing", true, &|fact| {
                fact["edges"] =
                    json!([&fact["edges"].as_array().unwrap()[..1], fact["edges"].as_array().unwrap()].concat());
            }),
        ];
        assert!(!always_false.contains(&Some(true)), "{always_false:?}, {context}");

        // These may leave the witness true; `is_accepted` asks the oracle.
        changed_consumers_refused +=
            usize::from(corrupted("typing", true, &|fact| fact["edges"][0]["consumer"] = "C2".into()) == Some(false));
        let change: Graph = [generate::triple(&mut rng, 0..4)]
            .into_iter()
            .chain(rng.choice(&data).copied())
            .take(rng.usize(1..=2))
            .collect();
        changed_data_refused += usize::from(!is_accepted(&validator, &schema, &(&data ^ &change), &original));
    }
    assert!(
        changed_data_refused > 300 && changed_consumers_refused > 300,
        "{changed_data_refused}, {changed_consumers_refused}"
    );
}
