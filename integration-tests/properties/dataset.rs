//! Random updates, and a model of what each does to a dataset.

use crate::oracle::generate;
use crate::oracle::{Graph, Node, turtle};
use oxigraph::model::NamedNode;
use oxshex::graph::GraphScope;

pub const NODES: usize = 5;
/// The default graph comes first.
const NAMES: [&str; 3] = ["DEFAULT", ":g", ":h"];

#[derive(Clone)]
pub struct Dataset {
    pub graphs: [Graph; 3],
    /// The graphs that are validated.
    in_scope: &'static [usize],
}

/// The triples in a graph of an update.
fn within(graph: usize, triples: &str) -> String {
    if graph == 0 { triples.to_owned() } else { format!("GRAPH {} {{ {triples} }}", NAMES[graph]) }
}

impl Dataset {
    pub fn random(rng: &mut fastrand::Rng) -> Self {
        let scopes: [&[usize]; 6] = [&[0], &[0], &[1], &[1], &[1, 2], &[0, 1, 2]];
        let in_scope = scopes[rng.usize(..scopes.len())];
        Self { graphs: [(); 3].map(|()| generate::graph(rng, 0..NODES, 8 / in_scope.len())), in_scope }
    }

    pub fn scope(&self) -> GraphScope {
        let name = |graph: &usize| NamedNode::new(NAMES[*graph].replace(':', "http://example.org/")).unwrap().into();
        match self.in_scope {
            [0] => GraphScope::Default,
            [_, _, _] => GraphScope::Union,
            graphs => GraphScope::Graphs(graphs.iter().map(name).collect()),
        }
    }

    pub fn validated(&self) -> Graph {
        self.in_scope.iter().flat_map(|graph| self.graphs[*graph].clone()).collect()
    }

    pub fn trig(&self) -> String {
        (0..3).map(|graph| within(graph, &turtle(&self.graphs[graph]))).collect()
    }

    /// What a pattern finds in a graph.
    fn read(&self, graph: usize) -> Graph {
        if graph == 0 { self.validated() } else { self.graphs[graph].clone() }
    }

    /// The graph that takes the writes to one.
    fn target(&self, graph: usize) -> usize {
        if let (0, [only]) = (graph, self.in_scope) { *only } else { graph }
    }

    /// Carries out one or two operations, and gives their text.
    pub fn update(&mut self, rng: &mut fastrand::Rng) -> String {
        let first = self.operate(rng);
        if rng.u8(..3) == 0 { format!("{first} ;\n{}", self.operate(rng)) } else { first }
    }

    fn operate(&mut self, rng: &mut fastrand::Rng) -> String {
        let (graph, other) = ([0, 0, 1, 1, 2][rng.usize(..5)], rng.usize(..3));
        let (target, subject) = (self.target(graph), Node::Iri(rng.usize(..NODES)));
        let matched: Graph = self.read(graph).into_iter().filter(|triple| triple.0 == subject).collect();
        match rng.u8(..16) {
            0 => {
                self.graphs[target].clear();
                let name = if graph == 0 { "DEFAULT".to_owned() } else { format!("GRAPH {}", NAMES[graph]) };
                format!("{} SILENT {name}", ["CLEAR", "DROP"][rng.usize(..2)])
            }
            1 => {
                self.graphs[target] = &self.graphs[target] - &matched;
                format!("DELETE WHERE {{ {} }}", within(graph, &format!("{subject} ?p ?o")))
            }
            2 => {
                let old: Graph = matched.into_iter().filter(|triple| triple.1 == 0).collect();
                self.graphs[target] = &self.graphs[target] - &old;
                self.graphs[target].extend(old.iter().map(|triple| (subject, 1, triple.2)));
                let [old, new] = [0, 1].map(|predicate| within(graph, &format!("{subject} :p{predicate} ?o")));
                format!("DELETE {{ {old} }} INSERT {{ {new} }} WHERE {{ {old} }}")
            }
            3..=5 => self.copy(["ADD", "COPY", "MOVE"][rng.usize(..3)], other, graph),
            _ => {
                let data = self.graphs[target].clone();
                let deleted =
                    Graph::from_iter(rng.clone().choose_multiple(data.iter().copied(), rng.usize(..=data.len() / 3)));
                let inserted = generate::graph(rng, 0..NODES, 2);
                self.graphs[target] = &(&data - &deleted) | &inserted;
                let [deleted, inserted] = [deleted, inserted].map(|triples| within(graph, &turtle(&triples)));
                format!("DELETE DATA {{ {deleted} }} ; INSERT DATA {{ {inserted} }}")
            }
        }
    }

    fn copy(&mut self, verb: &str, from: usize, to: usize) -> String {
        let (source, target) = (self.target(from), self.target(to));
        // Moving several named graphs as DEFAULT is refused.
        let verb = if verb == "MOVE" && from == 0 && !self.in_scope.contains(&source) { "COPY" } else { verb };
        if source != target {
            let triples = self.read(from);
            if verb != "ADD" {
                self.graphs[target].clear();
            }
            if verb == "MOVE" {
                self.graphs[source].clear();
            }
            self.graphs[target].extend(triples);
        }
        format!("{verb} SILENT {} TO {}", NAMES[from], NAMES[to])
    }
}
