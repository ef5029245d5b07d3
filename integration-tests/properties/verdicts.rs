//! No back end, cache size, order of asking or number of threads changes a verdict or a reason.

use super::{Scanning, expected, iris, map_text, pairs};
use crate::oracle::generate::{self, INTEGERS, seeds};
use crate::oracle::{Graph, Node, turtle};
use crate::support::process::Folder;
use crate::support::{PREFIXES, graph, quads, solutions, store_of, validate};
use oxigraph::model::{NamedNode, NamedNodeRef, Quad, TermRef, Triple};
use oxigraph::sparql::SparqlEvaluator;
use oxigraph::store::Store;
use oxshex::graph::{GraphAccess, GraphScope, Matches, MemoryGraph, RdfInput, StoreGraph};
use oxshex::{ValidationResult, ViolationKind};
use std::collections::BTreeSet;

/// A user's back end, with only the method that is required.
struct Minimal(MemoryGraph);

impl GraphAccess for Minimal {
    fn triples(
        &self,
        subject: Option<TermRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
    ) -> Matches<'_, Triple> {
        self.0.triples(subject, predicate, object)
    }
}

fn verdicts(results: &[ValidationResult]) -> Vec<bool> {
    results.iter().map(ValidationResult::conforms).collect()
}

#[test]
fn small_graphs_agree_with_the_oracle() {
    let (mut conforming, mut failing) = (0, 0);
    for (seed, mut rng) in seeds(6000) {
        let (schema, data) = (generate::schema(&mut rng), generate::graph(&mut rng, 0..4, 9));
        let mut pairs = pairs(&schema, &[iris(4), INTEGERS.map(Node::Integer).collect()].concat());
        rng.shuffle(&mut pairs);
        let results = validate(&schema.to_string(), &turtle(&data), &map_text(&pairs));
        assert_eq!(
            verdicts(&results),
            expected(&schema, &data, &pairs),
            "seed {seed}\n{schema}{}{pairs:?}",
            turtle(&data)
        );
        let is_vague = results
            .iter()
            .flat_map(ValidationResult::violations)
            .any(|violation| violation.kind() == ViolationKind::Other);
        assert!(
            !is_vague || schema.to_string().contains("EXTENDS"),
            "seed {seed}\n{schema}{}{results:?}",
            turtle(&data)
        );
        conforming += results.iter().filter(|result| result.conforms()).count();
        failing += results.iter().filter(|result| result.reason().is_some()).count();
    }
    assert!(
        conforming > failing / 4 && failing > conforming / 4,
        "the cases are one-sided: {conforming} against {failing}"
    );
}

#[test]
fn crowded_properties_agree_with_the_oracle() {
    for (seed, mut rng) in seeds(1500) {
        let schema = generate::crowded_schema(&mut rng);
        let data: Graph = iris(4)
            .into_iter()
            .flat_map(|node| (0..6).map(move |value| (node, 0, Node::Integer(value))))
            .filter(|_| rng.u8(..3) > 0)
            .collect();
        let pairs = pairs(&schema, &iris(4));
        assert_eq!(
            verdicts(&validate(&schema.to_string(), &turtle(&data), &map_text(&pairs))),
            expected(&schema, &data, &pairs),
            "seed {seed}\n{schema}{}",
            turtle(&data)
        );
    }
}

/// Enough nodes for threads, prepared look-ups and prefetching to start.
fn large_graph(rng: &mut fastrand::Rng) -> (Graph, Vec<Node>) {
    const ISLANDS: usize = 40;
    let islands = (0..ISLANDS).flat_map(|island| {
        generate::graph(rng, 4 * island..4 * island + 4, 8).into_iter().map(move |triple| (island, triple))
    });
    // Islands that shared a literal would make its neighbourhood too large for the oracle.
    let own_literal = |(island, (subject, predicate, object))| match object {
        Node::Integer(value) if island > 0 => {
            (subject, predicate, Node::Integer(if value == 0 { -1 } else { 1 } * (3 * island as i64 + value)))
        }
        _ => (subject, predicate, object),
    };
    (islands.map(own_literal).collect(), iris(4 * ISLANDS))
}

#[test]
fn every_back_end_and_setting_agrees_with_the_oracle() {
    let mut scanned = [0; 4];
    for (seed, mut rng) in seeds(150) {
        let schema = generate::schema(&mut rng);
        let (data, nodes) = large_graph(&mut rng);
        let mut pairs = pairs(&schema, &nodes);
        rng.shuffle(&mut pairs);
        let (expected, memory) = (expected(&schema, &data, &pairs), graph(&turtle(&data)));
        let (store, for_transaction) = (store_of(&memory), store_of(&memory));
        let transaction = for_transaction.start_transaction().unwrap();
        // Each triple is in one or two of three graphs.
        let name = |number: u8| NamedNode::new(format!("http://example.org/g{number}")).unwrap();
        let spread: Vec<Quad> = quads(&memory)
            .into_iter()
            .flat_map(|quad| [0, 1].map(|_| Quad { graph_name: name(rng.u8(..3)).into(), ..quad.clone() }))
            .collect();
        let spread_store = Store::new().unwrap();
        spread_store.extend(spread.clone()).unwrap();
        let listed = GraphScope::Graphs((0..3).map(|number| name(number).into()).collect());
        let back_ends: [(&str, &dyn GraphAccess); 8] = [
            ("memory", &memory),
            ("minimal", &Minimal(memory.clone())),
            ("snapshot", &StoreGraph::snapshot(&store).unwrap()),
            ("unchanging", &StoreGraph::unchanging(&store)),
            ("transaction", &StoreGraph::transaction(&transaction)),
            ("union in memory", &spread.into_iter().collect::<MemoryGraph>().with_scope(GraphScope::Union)),
            ("union in a store", &StoreGraph::unchanging(&spread_store).with_scope(GraphScope::Union)),
            ("listed graphs in a snapshot", &StoreGraph::snapshot(&spread_store).unwrap().with_scope(listed)),
        ];
        for (back_end, graph) in back_ends {
            let settings = [
                (rng.usize(..4), 1, Scanning::ALL[rng.usize(..4)]),
                ([0, 7, 1 << 20][rng.usize(..3)], rng.usize(2..5), Scanning::ALL[rng.usize(..4)]),
            ];
            let reasons = settings.map(|(cache_size, threads, scanning)| {
                let validator = scanning
                    .builder()
                    .with_cache_size(cache_size)
                    .with_threads(threads)
                    .build(format!("{PREFIXES}{schema}").parse().unwrap())
                    .unwrap();
                let results = validator.validate(graph, &validator.parse_map(&map_text(&pairs)).unwrap()).unwrap();
                assert_eq!(
                    verdicts(&results),
                    expected,
                    "seed {seed}, {back_end}, cache {cache_size}, {threads} threads, {scanning:?}\n{schema}"
                );
                scanned[scanning as usize] += validator.statistics().triples_scanned;
                serde_json::to_string(&results).unwrap()
            });
            assert_eq!(reasons[0], reasons[1], "seed {seed}, {back_end}");
        }
    }
    let [early, late, cramped, never] = scanned;
    assert!(early > cramped && late > 0 && cramped > 0 && never == 0, "{scanned:?}");
}

/// RocksDB orders quads otherwise than the store in memory does, and a commit takes a reader off the store itself.
#[cfg(feature = "rocksdb")]
#[test]
fn a_live_directory_agrees_with_the_oracle_after_it_has_moved_on() {
    let folder = Folder::new();
    let store = Store::open(folder.path("store")).unwrap();
    for (seed, mut rng) in seeds(25) {
        let schema = generate::schema(&mut rng);
        let (data, nodes) = large_graph(&mut rng);
        let pairs = pairs(&schema, &nodes);
        let reasons = Scanning::ALL.map(|scanning| {
            let builder = scanning.builder().with_threads(rng.usize(1..4));
            let validator = builder.build(format!("{PREFIXES}{schema}").parse().unwrap()).unwrap();
            let live = oxshex::LiveStore::new(store.clone(), validator.clone());
            live.update(&format!("INSERT DATA {{ {} }}", turtle(&data))).unwrap();
            let validation = live.validation(GraphScope::Default).unwrap();
            live.update("CLEAR DEFAULT").unwrap();
            let results = validation.collect(&validator.parse_map(&map_text(&pairs)).unwrap()).unwrap();
            assert_eq!(verdicts(&results), expected(&schema, &data, &pairs), "seed {seed}, {scanning:?}\n{schema}");
            serde_json::to_string(&results).unwrap()
        });
        assert!(reasons.iter().all(|one| *one == reasons[0]), "seed {seed}");
    }
}

#[test]
fn the_sparql_function_agrees_with_the_oracle() {
    for (seed, mut rng) in seeds(60) {
        let schema = generate::schema(&mut rng);
        let (data, nodes) = large_graph(&mut rng);
        let label = rng.usize(..schema.0.len());
        let pairs: Vec<_> = nodes.iter().map(|node| (*node, label)).collect();
        let conforming = pairs
            .iter()
            .zip(expected(&schema, &data, &pairs))
            .filter(|(_, conforms)| *conforms)
            .map(|((node, _), _)| *node)
            .collect::<BTreeSet<_>>();
        let validator = Scanning::ALL[rng.usize(..4)]
            .builder()
            .with_cache_size([0, 5, 1000][rng.usize(..3)])
            .with_threads(2)
            .build(format!("{PREFIXES}{schema}").parse().unwrap())
            .unwrap();
        let store = store_of(&graph(&turtle(&data)));
        // Nodes without triples come in between, so that batches grow large enough for two threads.
        let query = format!(
            "SELECT ?n {{ {{ SELECT ?n (shex:conforms(?n, :S{label}) AS ?c) {{ VALUES ?n {{ {} }} }} }} \
             FILTER(?c && !CONTAINS(STR(?n), 'filler')) }}",
            (0..25 * nodes.len())
                .map(|at| if at % 25 == 0 { format!("{} ", nodes[at / 25]) } else { format!(":filler{at} ") })
                .collect::<String>()
        );
        let rows = solutions(
            validator
                .prepare_query(SparqlEvaluator::new(), &query)
                .unwrap()
                .on(&StoreGraph::unchanging(&store))
                .unwrap(),
        );
        assert_eq!(
            rows.iter().map(|row| Node::Iri(super::number(row))).collect::<BTreeSet<_>>(),
            conforming,
            "seed {seed}\n{schema}"
        );
    }
}

#[test]
fn an_endpoint_agrees_with_the_oracle_with_and_without_blank_nodes() {
    use crate::support::process::{Server, tool};
    use oxshex::graph::{Endpoint, EndpointGraph};

    let Some(oxigraph) = tool("oxigraph") else { return };
    let folder = Folder::new();
    let server = Server::binding(folder.command(oxigraph, "serve", &[]));
    for (seed, mut rng) in seeds(150) {
        let (schema, data) = (generate::schema(&mut rng), generate::graph(&mut rng, 0..6, 10));
        let pairs = pairs(&schema, &iris(3));
        // No value set lists these three, so only the test for IRIs could tell.
        let with_blank_nodes =
            (3..6).fold(turtle(&data), |text, node| text.replace(&format!(":n{node}"), &format!("_:n{node}")));
        let text = if seed % 2 == 0 { turtle(&data) } else { with_blank_nodes };
        assert_eq!(server.send("PUT", "/store?default", "text/turtle", &format!("{PREFIXES}{text}")).0, 204);
        let validator = crate::support::validator(&schema.to_string().replace("IRI", "NONLITERAL"));
        let results = validator.validate(
            &EndpointGraph::new(Endpoint::new(&server.url("/query")).unwrap()),
            &validator.parse_map(&map_text(&pairs)).unwrap(),
        );
        assert_eq!(verdicts(&results.unwrap()), expected(&schema, &data, &pairs), "seed {seed}\n{schema}{text}");
    }
}

/// The short cut through N-Triples must accept, refuse and read exactly what Oxigraph's parser does.
#[test]
fn lines_are_read_as_the_parser_reads_them() {
    use oxigraph::io::{RdfFormat, RdfParser};

    let terms = [
        "<http://example.org/a>",
        "<a:b>",
        "<relative>",
        "<http://a b>",
        "<http://example.org/\\u0041>",
        "<http://example.org/é>",
        "<http://a/%zz>",
        "_:b",
        "_:b.c",
        "_:",
        "_:1",
        "\"x\"",
        "\"\"",
        "\"a\\nb\"",
        "\"a\\\"\"",
        "\"é\t\"",
        "\"x\"@en",
        "\"x\"@EN",
        "\"x\"@e-",
        "\"x\"@",
        "\"x\"@en-gb",
        "\"x\"@en--ltr",
        "\"01\"^^<http://www.w3.org/2001/XMLSchema#integer>",
        "\"x\"^^<http://www.w3.org/2001/XMLSchema#string>",
        "\"x\"^^<t>",
        "\"x\"^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#langString>",
        "<<( <a:s> <a:p> _:b )>>",
        "\"x",
        "",
    ];
    let mut accepted = 0;
    for (_, mut rng) in seeds(20_000) {
        let mut term = |is_iri: bool| {
            if is_iri && rng.u8(..4) > 0 { terms[rng.usize(..2)] } else { terms[rng.usize(..terms.len())] }
        };
        let mut parts = vec![term(true), term(true), term(false), term(true)];
        parts.truncate(3 + usize::from(rng.u8(..4) == 0));
        let line = parts.join([" ", " ", " ", "\t", ""][rng.usize(..5)])
            + [" .\n", " .\n", " .\r\n", ".", " . # note\n", "\n"][rng.usize(..6)];
        let (format, is_lenient) = ([RdfFormat::NTriples, RdfFormat::NQuads][rng.usize(..2)], rng.bool());
        let parser = if is_lenient { RdfParser::from_format(format).lenient() } else { RdfParser::from_format(format) };
        let expected: Option<Vec<Triple>> = parser.for_slice(&line).map(|quad| quad.ok().map(Into::into)).collect();
        let input = RdfInput::from_reader("line", std::io::Cursor::new(line.clone())).with_format(format);
        let found = MemoryGraph::read([if is_lenient { input.lenient() } else { input }]).ok();
        accepted += usize::from(expected.is_some());
        assert_eq!(
            found.map(|graph| quads(&graph.with_scope(GraphScope::Union)).into_iter().map(Into::into).collect()),
            expected,
            "{line:?} as {format}, lenient: {is_lenient}"
        );
    }
    assert!(accepted > 2000);
}

#[test]
fn a_file_read_on_several_threads_is_the_same_graph_in_the_same_order() {
    let folder = Folder::new();
    let mut rng = fastrand::Rng::with_seed(1);
    let lines: String = (0..80_000)
        .map(|_| {
            format!("_:b{} <http://example.org/p{}> \"value {}\\n\" .\n", rng.u16(..9000), rng.u8(..5), rng.u16(..))
        })
        .collect();
    folder.write("d.nt", &lines).write("bad.nt", format!("{lines}<a:s> <a:p> oops .\n"));
    let read = |name: &str, threads| {
        MemoryGraph::read([RdfInput::from_path(folder.path(name)).with_threads(threads)]).map(|graph| quads(&graph))
    };
    assert_eq!(read("d.nt", 1).unwrap(), read("d.nt", 3).unwrap());
    assert!(read("bad.nt", 3).unwrap_err().to_string().contains("bad.nt:80001:13"));
}
