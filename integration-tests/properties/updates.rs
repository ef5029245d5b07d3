//! After any sequence of updates, a live store's cached answers and its guard's decisions are the oracle's.

use super::dataset::{Dataset, NODES};
use super::{Scanning, expected, iris, map_text, node, number, pairs};
use crate::oracle::generate::{self, seeds};
use crate::oracle::{Graph, Node, Schema};
use crate::support::{PREFIXES, solutions};
use oxigraph::io::RdfFormat;
use oxigraph::model::{Quad, Term};
use oxigraph::sparql::{CancellationToken, SparqlEvaluator};
use oxigraph::store::Store;
use oxshex::{LiveStore, LiveTransaction, ShapeLabel, ViolationEvent, WriteError};
use std::collections::{BTreeSet, HashSet};

fn store_of(data: &Dataset) -> Store {
    let store = Store::new().unwrap();
    store.load_from_slice(RdfFormat::TriG, &format!("{PREFIXES}{}", data.trig())).unwrap();
    store
}

fn as_pairs<'a>(associations: impl Iterator<Item = (&'a Term, &'a ShapeLabel)>) -> BTreeSet<(Node, usize)> {
    associations.map(|(term, shape)| (node(term), number(&shape.to_string()))).collect()
}

fn quads(store: &Store) -> HashSet<Quad> {
    store.iter().map(Result::unwrap).collect()
}

/// The guard's failing associations: it selects the subjects of `:p0`, the objects of `:p1`, and `:n0`.
fn violations(schema: &Schema, data: &Graph, label: usize) -> BTreeSet<(Node, usize)> {
    let selected =
        data.iter().map(|(subject, predicate, object)| if *predicate == 0 { (*subject, label) } else { (*object, 0) });
    let pairs: Vec<_> = selected.chain([(Node::Iri(0), label)]).collect();
    pairs.iter().zip(expected(schema, data, &pairs)).filter(|(_, conforms)| !conforms).map(|(pair, _)| *pair).collect()
}

#[test]
fn the_data_the_cache_the_guard_and_the_monitor_equal_a_fresh_validation() {
    let (mut refused, mut hits) = (0, 0);
    for (seed, mut rng) in seeds(900) {
        let (schema, mut data) = (generate::schema(&mut rng), Dataset::random(&mut rng));
        let (label, is_guarded, scope) = (rng.usize(..schema.0.len()), seed % 3 > 0, data.scope());
        let validator = Scanning::ALL[rng.usize(..4)]
            .builder()
            .with_cache_size([0, 3, 12, 1000, 1000][rng.usize(..5)])
            .build(format!("{PREFIXES}{schema}").parse().unwrap())
            .unwrap();
        let subjects = if rng.bool() { "{FOCUS :p0 _}" } else { "SPARQL 'SELECT ?s { ?s :p0 ?o }'" };
        let guard = validator.parse_map(&format!("{subjects}@:S{label}, {{_ :p1 FOCUS}}@:S0, :n0@:S{label}")).unwrap();
        let store = store_of(&data);
        let live = LiveStore::new(store.clone(), validator.clone());
        let is_monitored = seed % 4 > 0;
        let has_own_monitor = is_monitored && (!is_guarded || seed % 4 == 1);
        let live = if has_own_monitor { live.with_monitor(guard.clone(), scope.clone()).unwrap() } else { live };
        let live = if is_guarded { live.with_guard(guard, scope.clone()).unwrap() } else { live };
        if is_monitored {
            live.find_violations(CancellationToken::new()).unwrap();
        }
        let events = live.violation_events();
        for step in 0..12 {
            // Asking for some pairs only leaves the cache with gaps.
            let pairs = rng.clone().choose_multiple(pairs(&schema, &iris(NODES)), [2, 100][rng.usize(..2)]);
            let mut next = data.clone();
            let text = next.update(&mut rng);
            let context = format!("seed {seed}, step {step}, {scope:?}\n{schema}{}\n{text}", data.trig());
            // This reader starts before the commit and does its work after it.
            let old_reader = live.validation(scope.clone()).unwrap().without_reasons();
            let old_answers = expected(&schema, &data.validated(), &pairs);
            let failing_before = violations(&schema, &data.validated(), label);
            let mut added = BTreeSet::new();
            if is_guarded {
                added = &violations(&schema, &next.validated(), label) - &failing_before;
            }
            let update = validator.prepare_update(SparqlEvaluator::new(), &text).unwrap().with_scope(scope.clone());
            match live.transaction().unwrap().update(update).and_then(LiveTransaction::commit) {
                Ok(()) if added.is_empty() => data = next,
                Err(WriteError::Refused(results)) => {
                    assert_eq!(
                        as_pairs(results.iter().map(|result| (result.node(), result.shape()))),
                        added,
                        "{context}"
                    );
                    refused += 1;
                }
                other => panic!("{other:?} for {added:?}, {context}"),
            }
            assert_eq!(quads(&store), quads(&store_of(&data)), "{context}");
            if is_monitored {
                let failing = violations(&schema, &data.validated(), label);
                let standing = live.violations(None, 0..usize::MAX).unwrap().collect().unwrap();
                assert!(standing.iter().all(|result| !result.conforms()), "{context}");
                assert_eq!(
                    as_pairs(standing.iter().map(|result| (result.node(), result.shape()))),
                    failing,
                    "{context}"
                );
                let told = match events.try_recv().as_deref() {
                    Ok(ViolationEvent::Changed { broken, mended, .. }) => {
                        [broken, mended].map(|some| as_pairs(some.iter().map(|(node, shape)| (node, shape))))
                    }
                    _ => Default::default(),
                };
                assert_eq!(told, [&failing - &failing_before, &failing_before - &failing], "{context}");
            }
            let check_old = || {
                let results = old_reader.collect(&validator.parse_map(&map_text(&pairs)).unwrap()).unwrap();
                assert_eq!(
                    results.iter().map(|result| result.conforms()).collect::<Vec<_>>(),
                    old_answers,
                    "{context}"
                );
            };
            let old_goes_first = rng.bool();
            if old_goes_first {
                check_old();
            }
            let values: String = pairs.iter().map(|(node, label)| format!("({node} :S{label})")).collect();
            let query = format!("SELECT (shex:conforms(?n, ?s) AS ?c) {{ VALUES (?n ?s) {{ {values} }} }}");
            let query = validator.prepare_query(SparqlEvaluator::new(), &query).unwrap();
            let answers = solutions(live.run_query(query, scope.clone()).unwrap());
            let answers: Vec<bool> = answers.iter().map(|answer| answer == "true").collect();
            assert_eq!(answers, expected(&schema, &data.validated(), &pairs), "{context}");
            if !old_goes_first {
                check_old();
            }
        }
        hits += validator.statistics().cache_hits;
    }
    assert!(refused > 500 && hits > 20_000, "{refused} refusals, {hits} hits");
}
