//! Seeded comparisons with the oracle.

mod repairs;
mod round_trips;
mod updates;
mod verdicts;
mod witnesses;

use crate::oracle::semantics::Typing;
use crate::oracle::{Graph, Node, Schema};
use oxigraph::model::{Term, TermRef};

type Pair = (Node, usize);

fn pairs(schema: &Schema, nodes: &[Node]) -> Vec<Pair> {
    nodes.iter().flat_map(|node| (0..schema.0.len()).map(|label| (*node, label))).collect()
}

fn iris(count: usize) -> Vec<Node> {
    (0..count).map(Node::Iri).collect()
}

fn map_text(pairs: &[Pair]) -> String {
    pairs.iter().map(|(node, label)| format!("{node} @:S{label},\n")).collect()
}

fn expected(schema: &Schema, graph: &Graph, pairs: &[Pair]) -> Vec<bool> {
    let typing = Typing::of(schema, graph, &pairs.iter().map(|(node, _)| *node).collect::<Vec<_>>());
    pairs.iter().map(|(node, label)| typing.conforms(*node, *label)).collect()
}

/// The number at the end of a name such as `:n3`, `:p1` or `:S0`.
fn number(name: &str) -> usize {
    name.trim_end_matches('>').rsplit(|c: char| !c.is_ascii_digit()).next().unwrap().parse().unwrap()
}

fn node(term: &Term) -> Node {
    match term.as_ref() {
        TermRef::Literal(literal) => Node::Integer(literal.value().parse().unwrap()),
        other => Node::Iri(number(&other.to_string())),
    }
}
