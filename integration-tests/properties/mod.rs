//! Seeded comparisons with the oracle.

mod dataset;
mod repairs;
mod round_trips;
mod updates;
mod verdicts;
mod witnesses;

use crate::oracle::semantics::Typing;
use crate::oracle::{Graph, Node, Schema};
use oxigraph::model::{Term, TermRef};
use oxshex::{Validator, ValidatorBuilder};

type Pair = (Node, usize);

/// When a store goes over from look-ups to scans.
#[derive(Clone, Copy, Debug)]
enum Scanning {
    Early,
    Late,
    /// There is room for some predicates only.
    Cramped,
    Never,
}

impl Scanning {
    const ALL: [Self; 4] = [Self::Early, Self::Late, Self::Cramped, Self::Never];

    fn builder(self) -> ValidatorBuilder {
        let builder = Validator::builder().with_look_ups_before_scanning(0);
        match self {
            Self::Early => builder,
            Self::Late => builder.with_look_ups_before_scanning(100),
            Self::Cramped => builder.with_scan_memory(60_000),
            Self::Never => builder.with_scan_memory(0),
        }
    }
}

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
