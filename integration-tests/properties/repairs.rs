//! Every repair works, and brute force finds none smaller than one that is called minimal.

use super::{Pair, expected, iris, map_text, pairs};
use crate::oracle::generate::{self, PREDICATES, seeds};
use crate::oracle::{Graph, Node, Schema, Triple, turtle};
use crate::support::{graph, store_of, validator};
use oxshex::graph::{GraphScope, StoreGraph};

/// Whether toggling at most this many of the triples makes all the pairs hold.
fn can_repair(schema: &Schema, data: &Graph, pairs: &[Pair], triples: &[Triple], edits: usize) -> bool {
    let toggled = |at: usize| data ^ &Graph::from([triples[at]]);
    !expected(schema, data, pairs).contains(&false)
        || (edits > 0
            && (0..triples.len()).any(|at| can_repair(schema, &toggled(at), pairs, &triples[at + 1..], edits - 1)))
}

#[test]
fn repairs_work_and_minimal_ones_match_brute_force() {
    // The graph's three nodes and a new one; every integer that a schema mentions and one on each side.
    let objects: Vec<Node> = iris(4).into_iter().chain((-1..4).map(Node::Integer)).collect();
    let triples: Vec<Triple> = iris(4)
        .into_iter()
        .flat_map(|subject| (0..PREDICATES).map(move |predicate| (subject, predicate)))
        .flat_map(|(subject, predicate)| objects.iter().map(move |object| (subject, predicate, *object)))
        .collect();
    let (mut proven, mut unproven) = ([0; 4], 0);
    for (seed, mut rng) in seeds(700) {
        let schema = if seed % 5 == 0 { generate::inheriting_schema(&mut rng) } else { generate::schema(&mut rng) };
        let data = generate::graph(&mut rng, 0..3, 6);
        let pairs = rng.clone().choose_multiple(pairs(&schema, &iris(3)), rng.usize(1..=3));
        let context = format!("seed {seed}\n{schema}{}{}", turtle(&data), map_text(&pairs));
        let (validator, memory) = (validator(&schema.to_string()), graph(&turtle(&data)));
        let map = validator.parse_map(&map_text(&pairs)).unwrap();
        let repairs =
            validator.repair_search(&memory).with_alternatives(rng.usize(..3)).with_budget(100_000).run(&map).unwrap();
        let Some(first) = repairs.first() else {
            assert!(!can_repair(&schema, &data, &pairs, &triples, 2), "none found: {context}");
            continue;
        };
        let size = first.insertions().len() + first.deletions().len();
        for repair in &repairs {
            let store = store_of(&memory);
            store.update(&repair.to_sparql(&memory, &GraphScope::Default).unwrap()).unwrap();
            assert_eq!(
                store.len().unwrap() + repair.deletions().len(),
                data.len() + repair.insertions().len(),
                "{repair:?}, {context}"
            );
            assert!(
                validator
                    .validate(&StoreGraph::unchanging(&store), &map)
                    .unwrap()
                    .iter()
                    .all(|result| result.conforms()),
                "{repair:?}, {context}"
            );
        }
        if first.is_minimal() {
            assert!(
                size == 0 || !can_repair(&schema, &data, &pairs, &triples, (size - 1).min(2)),
                "{first:?}, {context}"
            );
            proven[size.min(3)] += 1;
        } else {
            unproven += 1;
        }
    }
    assert!(
        proven.iter().all(|count| *count > 20) && unproven < proven[2] + proven[3],
        "{proven:?} proven by size, {unproven} unproven"
    );
}
