//! After any sequence of updates, a live store's cached answers and its guard's decisions are the oracle's.

use super::{expected, iris, map_text, node, number, pairs};
use crate::oracle::generate::{self, seeds};
use crate::oracle::{Graph, Node, Schema, turtle};
use crate::support::{PREFIXES, graph, solutions, store_of};
use oxshex::graph::GraphScope;
use oxshex::{LiveStore, Validator, WriteError};
use std::collections::BTreeSet;

const NODES: usize = 5;

/// An update, and the graph that it leads to.
fn update(rng: &mut fastrand::Rng, data: &Graph) -> (String, Graph) {
    let (inserted, deleted) = (
        generate::graph(rng, 0..NODES, 2),
        Graph::from_iter(rng.clone().choose_multiple(data.iter().copied(), rng.usize(..=data.len() / 3))),
    );
    let subject = Node::Iri(rng.usize(..NODES));
    match rng.u8(..12) {
        0 => ("CLEAR DEFAULT".to_owned(), Graph::new()),
        1 => (
            format!("DELETE WHERE {{ {subject} ?p ?o }}"),
            data.iter().filter(|triple| triple.0 != subject).copied().collect(),
        ),
        2 => {
            let moved = data.iter().map(|triple| if triple.0 == subject { (subject, 1, triple.2) } else { *triple });
            (
                format!("DELETE {{ {subject} :p0 ?o }} INSERT {{ {subject} :p1 ?o }} WHERE {{ {subject} :p0 ?o }}"),
                moved.collect(),
            )
        }
        3 => (format!("INSERT DATA {{ GRAPH :elsewhere {{ {} }} }}", turtle(&inserted)), data.clone()),
        _ => (
            format!("DELETE DATA {{ {} }} ; INSERT DATA {{ {} }}", turtle(&deleted), turtle(&inserted)),
            &(data - &deleted) | &inserted,
        ),
    }
}

/// The guard's failing associations: it selects the subjects of `:p0`, the objects of `:p1`, and `:n0`.
fn violations(schema: &Schema, data: &Graph, label: usize) -> BTreeSet<(Node, usize)> {
    let selected =
        data.iter().map(|(subject, predicate, object)| if *predicate == 0 { (*subject, label) } else { (*object, 0) });
    let pairs: Vec<_> = selected.chain([(Node::Iri(0), label)]).collect();
    pairs.iter().zip(expected(schema, data, &pairs)).filter(|(_, conforms)| !conforms).map(|(pair, _)| *pair).collect()
}

#[test]
fn cached_answers_and_guard_decisions_equal_a_fresh_validation() {
    let (mut refused, mut hits) = (0, 0);
    for (seed, mut rng) in seeds(500) {
        let (schema, mut data) = (generate::schema(&mut rng), generate::graph(&mut rng, 0..NODES, 8));
        let (label, is_guarded) = (rng.usize(..schema.0.len()), seed % 3 > 0);
        let validator = Validator::builder()
            .with_cache_size([3, 1000, 1000][rng.usize(..3)])
            .build(format!("{PREFIXES}{schema}").parse().unwrap())
            .unwrap();
        let subjects = if rng.bool() { "{FOCUS :p0 _}" } else { "SPARQL 'SELECT ?s { ?s :p0 ?o }'" };
        let guard = validator.parse_map(&format!("{subjects}@:S{label}, {{_ :p1 FOCUS}}@:S0, :n0@:S{label}")).unwrap();
        let live = LiveStore::new(store_of(&graph(&turtle(&data))), validator.clone());
        let live = if is_guarded { live.with_guard(guard, GraphScope::Default).unwrap() } else { live };
        let pairs = pairs(&schema, &iris(NODES));
        let map = validator.parse_map(&map_text(&pairs)).unwrap();
        for step in 0..12 {
            let (text, next) = update(&mut rng, &data);
            let context = format!("seed {seed}, step {step}\n{schema}{}{text}", turtle(&data));
            // This reader starts before the commit and does its work after it.
            let (old_reader, old_answers) =
                (live.validation(GraphScope::Default).unwrap().without_reasons(), expected(&schema, &data, &pairs));
            let added = if is_guarded {
                &violations(&schema, &next, label) - &violations(&schema, &data, label)
            } else {
                BTreeSet::new()
            };
            match live.update(&text) {
                Ok(()) if added.is_empty() => data = next,
                Err(WriteError::Refused(results)) => {
                    assert_eq!(
                        results
                            .iter()
                            .map(|result| (node(result.node()), number(&result.shape().to_string())))
                            .collect::<BTreeSet<_>>(),
                        added,
                        "{context}"
                    );
                    refused += 1;
                }
                other => panic!("{other:?} for {added:?}, {context}"),
            }
            let old_goes_first = rng.bool();
            let check_old = || {
                assert!(
                    old_reader
                        .collect(&map)
                        .unwrap()
                        .iter()
                        .map(|result| result.conforms())
                        .eq(old_answers.iter().copied()),
                    "{context}"
                );
            };
            old_goes_first.then(check_old);
            let values: String = pairs.iter().map(|(node, label)| format!("({node} :S{label})")).collect();
            let answers = solutions(
                live.query(&format!("SELECT (shex:conforms(?n, ?s) AS ?c) {{ VALUES (?n ?s) {{ {values} }} }}"))
                    .unwrap(),
            );
            assert_eq!(
                answers.iter().map(|answer| answer == "true").collect::<Vec<_>>(),
                expected(&schema, &data, &pairs),
                "{context}"
            );
            (!old_goes_first).then(check_old);
        }
        hits += validator.statistics().cache_hits;
    }
    assert!(refused > 500 && hits > 50_000, "{refused} refusals, {hits} hits");
}
