//! Seeded random graphs, in memory and in a store.

use super::{assert_shexjs_parses, failing, results};
use crate::oracle::generate::seeds;
use crate::support::process::{Folder, OXSHEX, Server};
use crate::support::{PREFIXES, graph, quads, store_of};
use fastrand::Rng;
use oxshex::graph::{Endpoint, EndpointGraph, GraphAccess, MemoryGraph, StoreGraph};
use oxshex::infer::{Inference, InferredSchema};
use std::collections::HashSet;
use std::num::NonZeroUsize;

const LITERALS: [&str; 24] = [
    "'a'",
    "'b'",
    "''",
    r#"'"quoted" \\u0041 # }'"#,
    r"'two\nlines\u2028'",
    r"'\u0000'",
    "'a'@en",
    "'a'@EN-gb",
    "'a'@ar--rtl",
    "1",
    "01",
    "1.50",
    "1e0",
    "true",
    "'1'^^xsd:boolean",
    "'7'^^xsd:int",
    "'300'^^xsd:byte",
    "'x'^^xsd:integer",
    "'2024-02-30'^^xsd:date",
    "'2024-02-28+00:00'^^xsd:date",
    "'2024-01-01T00:00:00'^^xsd:dateTimeStamp",
    "'P14M'^^xsd:yearMonthDuration",
    "'x'^^:custom",
    "<<( :n0 :p0 1 )>>",
];

fn node(rng: &mut Rng, nodes: usize) -> String {
    match rng.usize(..nodes) {
        blank if blank % 3 == 2 => format!("_:b{blank}"),
        named => format!(":n{named}"),
    }
}

fn value(rng: &mut Rng, nodes: usize, sort: usize) -> String {
    match sort {
        0 | 1 => node(rng, nodes),
        2 => format!(":bare{}", rng.usize(..3)),
        3 => LITERALS[rng.usize(..2)].to_owned(),
        4 => format!("( {} )", (0..rng.usize(..3)).map(|_| any_value(rng, nodes) + " ").collect::<String>()),
        5 => format!("[ :p{} {} ]", rng.usize(..4), any_value(rng, nodes)),
        6 => "[]".to_owned(),
        _ => LITERALS[rng.usize(..LITERALS.len())].to_owned(),
    }
}

fn any_value(rng: &mut Rng, nodes: usize) -> String {
    let sort = rng.usize(..10);
    value(rng, nodes, sort)
}

/// Each predicate has a usual sort of value, so that shapes come out tight enough to be wrong.
fn data(rng: &mut Rng) -> String {
    let (nodes, noise, typed) = (rng.usize(1..25), rng.u8(..4) * 8, rng.u8(..5) * 25);
    let usual: Vec<usize> = (0..4).map(|_| rng.usize(..8)).collect();
    let mut text = ":n0 :p0 :n1 .\n".to_owned();
    for _ in 0..nodes {
        let subject = node(rng, nodes);
        if rng.u8(..100) < typed {
            let class = if rng.u8(..100) < noise { any_value(rng, nodes) } else { format!(":C{}", rng.usize(..3)) };
            text += &format!("{subject} a {class} .\n");
        }
        for _ in 0..rng.usize(..5) {
            let predicate = rng.usize(..4);
            let value = if rng.u8(..100) < noise { any_value(rng, nodes) } else { value(rng, nodes, usual[predicate]) };
            text += &format!("{subject} :p{predicate} {value} .\n");
        }
    }
    text
}

fn inference(rng: &mut Rng) -> Inference {
    let mut inference = if rng.bool() { Inference::new().closed() } else { Inference::new() };
    if rng.u8(..4) == 0 {
        let map = "PREFIX : <http://example.org/> {FOCUS :p0 _}@:S, {_ :p1 FOCUS}@_:T, :n1@START, :n2@:S";
        inference = inference.clone().with_map(inference.map_parser().unwrap().parse(map).unwrap());
    }
    inference
}

fn in_memory_and_in_a_store(data: &str, mut check: impl FnMut(&dyn GraphAccess)) {
    let memory = graph(data);
    check(&memory);
    check(&StoreGraph::unchanging(&store_of(&memory)));
}

#[test]
fn the_data_conforms_to_what_is_inferred_from_it() {
    let mut schemas: Vec<InferredSchema> = Vec::new();
    for (seed, mut rng) in seeds(200) {
        let (data, inference) = (data(&mut rng), inference(&mut rng));
        in_memory_and_in_a_store(&data, |graph| {
            let inferred = inference.run(graph).unwrap();
            let results = results(&inferred, graph);
            let reason = results.iter().find_map(|result| result.reason());
            assert_eq!(reason, None, "seed {seed}\n{data}\n{}", inferred.schema_text());
            assert!(results.iter().map(|result| result.node()).collect::<HashSet<_>>().len() >= inferred.node_count());
            schemas.push(inferred);
        });
    }
    assert_shexjs_parses(&schemas);
}

/// There a blank node has another label in each reply.
#[test]
fn the_data_conforms_to_what_is_inferred_from_its_endpoint() {
    let folder = Folder::with("", "");
    let server = Server::binding(folder.command(OXSHEX, "serve -s s.shex", &[]));
    for (seed, mut rng) in seeds(12) {
        let (data, inference) = (data(&mut rng), inference(&mut rng));
        assert!(server.send("PUT", "/store?default", "text/turtle", &format!("{PREFIXES}{data}")).0 < 300);
        let inferred = inference.run(&EndpointGraph::new(Endpoint::new(&server.url("/query")).unwrap())).unwrap();
        let failing = failing(&inferred, &StoreGraph::unchanging(&store_of(&graph(&data))));
        assert!(failing.is_empty(), "seed {seed}: {failing:?}\n{data}\n{}", inferred.schema_text());
    }
}

#[test]
fn as_many_nodes_fail_as_is_said_and_a_sample_conforms() {
    let (mut outliers, mut samples) = (0, 0);
    for (seed, mut rng) in seeds(120) {
        let data = data(&mut rng) + ":n0 a :C0 .";
        let mut inference = inference(&mut rng).with_threshold([1.0, 0.8, 0.6, 0.01][rng.usize(..4)]);
        if rng.bool() {
            inference = inference.with_sample(NonZeroUsize::new(rng.usize(1..5)).unwrap());
        }
        in_memory_and_in_a_store(&data, |graph| {
            let inferred = inference.run(graph).unwrap();
            let failing = failing(&inferred, graph).len();
            assert_eq!(failing, inferred.outlier_count(), "seed {seed}\n{data}\n{}", inferred.schema_text());
            outliers += failing;
            samples += usize::from(inferred.sample().is_some());
        });
    }
    assert!(outliers > 100 && samples > 20, "{outliers} {samples}");
}

#[test]
fn the_order_of_the_triples_and_the_back_end_change_nothing() {
    for (seed, mut rng) in seeds(80) {
        let store = store_of(&graph(&data(&mut rng)));
        let (stored, inference) = (StoreGraph::unchanging(&store), inference(&mut rng));
        let inference = inference.with_threshold(if rng.bool() { 1.0 } else { 0.7 });
        let mut quads = quads(&stored);
        rng.shuffle(&mut quads);
        let [one, other] = [inference.run(&stored).unwrap(), inference.run(&MemoryGraph::from_iter(quads)).unwrap()];
        assert_eq!((one.schema_text(), one.map_text()), (other.schema_text(), other.map_text()), "seed {seed}");
    }
}
