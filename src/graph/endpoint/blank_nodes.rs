//! Blank nodes, whose labels mean nothing outside the reply that they came in.
//!
//! Suppose that the data is `:a :address [ :city [ :name "Lille" ] ]`, and a look-up of `:a` answers `_:x`. No later
//! query can ask about `_:x`. So the look-up is sent again, together with all that could be asked later:
//!
//! | depth | the one reply has the edges of | left open |
//! | --- | --- | --- |
//! | 0 | the address, a blank node of the look-up's own rows | the city, which is named but has no edges here |
//! | 2 | the blank nodes up to two steps from those | nothing |
//!
//! The depth doubles until nothing is left open. Only the last reply is used, and its nodes get labels of our own.
//! A node that two replies have thus gets two labels, and each copy comes with all that is connected to it.
//!
//! The edges are kept by [`Slot`]: one node's in one direction. A [`Setback`] is an error that trying again did not mend.
//! Virtuoso's labels do last, so its blank nodes never come here; see [`labels`](super::labels).

use super::client::Client;
use super::complete::{Row, rows_at_once};
use super::failure::Setback;
use super::memory::{Edges, Slot};
use super::queries::{Pattern, Source, union};
use crate::graph::Direction;
use hashbrown::HashMap;
use oxigraph::model::vocab::rdf;
use oxigraph::model::{BlankNode, NamedNode, Term};
use std::sync::atomic::{AtomicU64, Ordering};

/// How many steps from node to node are followed at most. A whole RDF list counts as one.
const MAX_DEPTH: usize = 64;
/// The columns after the pattern's own. A row for an edge has the object or the subject.
const EDGE_COLUMNS: [&str; 4] = ["ox_node", "ox_predicate", "ox_object", "ox_subject"];

/// How far from a pattern's blank nodes a request goes.
#[derive(Clone, Copy, Default)]
pub struct Reach {
    depth: usize,
    /// Whether one step goes along a whole RDF list. Paths are dear, so this waits until a list is met.
    follows_lists: bool,
}

/// The rows of a pattern, and all the edges of the blank nodes that are connected to them.
pub struct Surroundings {
    pub rows: Vec<Row>,
    /// Each node has a slot for either direction, for all predicates.
    pub edges: HashMap<Slot, Edges>,
    /// What it took, which is a good place to start next time.
    pub reach: Reach,
}

pub fn fetch(client: &Client, source: &Source, pattern: &Pattern, mut reach: Reach) -> Result<Surroundings, Setback> {
    loop {
        let mut rows = rows_at_once(client, &with_edges(source, pattern, reach))?;
        relabel(&mut rows);
        let surroundings = Surroundings::from_reply(rows, pattern.variables.len(), reach);
        let open = surroundings.open_predicates();
        if open.is_empty() {
            return Ok(surroundings);
        }
        if reach.depth == MAX_DEPTH {
            let problem = format!(
                "has blank nodes nested more than {MAX_DEPTH} deep, which cannot be told apart across requests"
            );
            return Err(client.error(problem).into());
        }
        reach.depth = (2 * reach.depth).max(2);
        reach.follows_lists |= open.iter().any(|predicate| **predicate == rdf::REST);
    }
}

/// Gives the blank nodes of one reply labels that those of no other have.
pub fn relabel(rows: &mut [Row]) {
    static NEXT_LABEL: AtomicU64 = AtomicU64::new(1);
    let mut labels = HashMap::new();
    for term in rows.iter_mut().flatten().flatten() {
        if let Term::BlankNode(node) = term {
            let label = labels.entry(node.clone()).or_insert_with(|| NEXT_LABEL.fetch_add(1, Ordering::Relaxed));
            *node = BlankNode::new_unchecked(format!("remote{label}"));
        }
    }
}

impl Surroundings {
    /// Sorts the rows of a reply into the pattern's own and those for edges.
    fn from_reply(reply: Vec<Row>, own_columns: usize, reach: Reach) -> Self {
        let mut surroundings = Self { rows: Vec::new(), edges: HashMap::new(), reach };
        for mut row in reply {
            match &row.split_off(own_columns)[..] {
                [Some(node), Some(Term::NamedNode(predicate)), Some(object), _] => {
                    surroundings.edges_of(node, Direction::Outgoing).push((predicate.clone(), object.clone()));
                }
                [Some(node), Some(Term::NamedNode(predicate)), _, Some(subject)] => {
                    surroundings.edges_of(node, Direction::Incoming).push((predicate.clone(), subject.clone()));
                }
                _ => {
                    // These nodes were all asked about, so one that comes without edges has none in this graph.
                    for node in row.iter().flatten().filter(|value| value.is_blank_node()) {
                        surroundings.edges_of(node, Direction::Outgoing);
                    }
                    surroundings.rows.push(row);
                }
            }
        }
        surroundings
    }

    /// Also notes that the node is known, in both directions.
    fn edges_of(&mut self, node: &Term, direction: Direction) -> &mut Edges {
        self.edges.entry(whole_slot(node, direction.opposite())).or_default();
        self.edges.entry(whole_slot(node, direction)).or_default()
    }

    /// The predicates of the edges that lead to a blank node whose own edges are not known.
    fn open_predicates(&self) -> Vec<&NamedNode> {
        let mut predicates = Vec::new();
        for (predicate, far) in self.edges.values().flatten() {
            if far.is_blank_node() && !self.edges.contains_key(&whole_slot(far, Direction::Outgoing)) {
                predicates.push(predicate);
            }
        }
        predicates
    }
}

fn whole_slot(node: &Term, direction: Direction) -> Slot {
    Slot { node: node.clone(), direction, predicate: None }
}

/// The pattern's rows, and a row for each edge of the blank nodes within reach of them.
fn with_edges(source: &Source, pattern: &Pattern, reach: Reach) -> Pattern {
    let nodes = nodes_within_reach(source, pattern, reach);
    let outgoing = source.edge("?ox_node", "?ox_predicate", "?ox_object", Direction::Outgoing);
    let incoming = source.edge("?ox_node", "?ox_predicate", "?ox_subject", Direction::Incoming);
    let edges = source.distinct(&EDGE_COLUMNS, &format!("{nodes} {{ {} }}", union(&[outgoing, incoming])));

    let mut both = pattern.clone();
    both.variables.extend(edges.variables);
    both.body = union(&[both.body, edges.body]);
    both
}

/// Binds `?ox_node`. The nodes that are n steps away are `?ox_b{n}`, and each level's query holds the one before.
fn nodes_within_reach(source: &Source, pattern: &Pattern, reach: Reach) -> String {
    let mut level = first_level(source, pattern, reach);
    let mut wanted = vec![format!("{level} BIND(?ox_b0 AS ?ox_node)")];
    for steps in 1..=reach.depth {
        level = next_level(source, &level, steps, reach);
        // Steps go both ways, so a node comes up again at every second level, and the last two have them all.
        if steps + 1 >= reach.depth {
            wanted.push(format!("{level} BIND(?ox_b{steps} AS ?ox_node)"));
        }
    }
    distinct_blank_nodes("?ox_node", &union(&wanted))
}

/// The blank nodes in any column of the pattern's rows.
fn first_level(source: &Source, pattern: &Pattern, reach: Reach) -> String {
    let mut columns = Vec::new();
    for name in &pattern.variables {
        columns.push(format!("{} BIND(?{name} AS ?ox_seed)", pattern.body));
    }
    let seeds = distinct_blank_nodes("?ox_seed", &union(&columns));
    let onwards = if reach.follows_lists {
        rest_of_list(source, "?ox_seed", "?ox_b0")
    } else {
        "BIND(?ox_seed AS ?ox_b0)".to_owned()
    };
    distinct_blank_nodes("?ox_b0", &format!("{seeds} {onwards}"))
}

/// The blank neighbours of the level before.
fn next_level(source: &Source, previous: &str, steps: usize, reach: Reach) -> String {
    let from = format!("?ox_b{}", steps - 1);
    let to = format!("?ox_b{steps}");
    let predicate = format!("?ox_p{steps}");
    let mut ways = Vec::new();
    for direction in Direction::BOTH {
        ways.push(source.edge(&from, &predicate, &to, direction));
    }
    if reach.follows_lists {
        let head = format!("?ox_h{steps}");
        let into_list = source.edge(&from, &predicate, &head, Direction::Outgoing);
        let along_list = rest_of_list(source, &head, &to);
        ways.push(format!("{into_list} FILTER(isBlank({head}) && {predicate} != {}) {along_list}", rdf::REST));
    }
    distinct_blank_nodes(&to, &format!("{previous} {{ {} }}", union(&ways)))
}

/// Binds `cell` to `head` and to each later cell of its list.
fn rest_of_list(source: &Source, head: &str, cell: &str) -> String {
    source.edge(head, &format!("{}*", rdf::REST), cell, Direction::Outgoing)
}

fn distinct_blank_nodes(variable: &str, body: &str) -> String {
    format!("{{ SELECT DISTINCT {variable} WHERE {{ {body} FILTER(isBlank({variable})) }} }}")
}
