//! A blank node's label means nothing outside its reply. So the rows that have blank nodes are fetched in one
//! request with every triple of those nodes, and of the blank nodes next to them, until none is left open.

use super::EndpointGraph;
use super::complete::{Pattern, Reply, Row};
use super::slots::{Edges, Slot};
use crate::graph::{Direction, GraphError};
use hashbrown::HashMap;
use oxigraph::model::vocab::rdf;
use oxigraph::model::{BlankNode, Term};
use std::sync::atomic::{AtomicU64, Ordering};

/// How many steps from node to node are followed at most. A whole RDF list counts as one.
const MAX_DEPTH: usize = 64;
const EDGE_COLUMNS: [&str; 4] = ["ox_node", "ox_predicate", "ox_object", "ox_subject"];

/// How far the last blank nodes reached, which is where the next request starts.
#[derive(Clone, Copy, Default)]
pub struct Reach {
    depth: usize,
    follows_lists: bool,
}

impl EndpointGraph {
    /// The rows of a pattern, with their blank nodes relabelled and known in full. `None` if the reply is cut short.
    pub(super) fn with_blank_nodes(&self, pattern: &Pattern) -> Result<Option<Vec<Row>>, GraphError> {
        let mut reach = self.slots().reach;
        loop {
            let Reply::Whole(mut rows) = self.ask(&self.with_surroundings(pattern, reach))? else { return Ok(None) };
            relabel(&mut rows);
            let (mut own, mut known) = (Vec::new(), HashMap::<Term, [Edges; 2]>::new());
            for mut row in rows {
                match &row.split_off(pattern.variables.len())[..] {
                    [Some(node), Some(Term::NamedNode(predicate)), object, subject] => {
                        for (edges, value) in known.entry(node.clone()).or_default().iter_mut().zip([object, subject]) {
                            edges.extend(value.clone().map(|value| (predicate.clone(), value)));
                        }
                    }
                    _ => own.push(row),
                }
            }
            // The rows' own nodes were all asked about, so one that came without edges has none in this graph.
            own.iter()
                .flatten()
                .flatten()
                .filter(|value| value.is_blank_node())
                .for_each(|node| _ = known.entry(node.clone()).or_default());
            let is_open = |value: &Term| value.is_blank_node() && !known.contains_key(value);
            let open: Vec<_> = known.values().flatten().flatten().filter(|(_, value)| is_open(value)).collect();
            if open.is_empty() {
                let mut slots = self.slots();
                slots.reach = reach;
                for (node, edges) in known {
                    Direction::BOTH.into_iter().zip(edges).for_each(|(direction, edges)| {
                        slots.remember(Slot { node: node.clone(), direction, predicate: None }, edges);
                    });
                }
                return Ok(Some(own));
            }
            if reach.depth == MAX_DEPTH {
                return Err(self.client.error(format!(
                    "has blank nodes nested more than {MAX_DEPTH} deep, which cannot be told apart across requests"
                )));
            }
            reach = Reach {
                depth: (2 * reach.depth).max(2),
                follows_lists: reach.follows_lists || open.iter().any(|(predicate, _)| *predicate == rdf::REST),
            };
        }
    }

    /// The pattern's rows, and the edges of the blank nodes within reach of them.
    fn with_surroundings(&self, pattern: &Pattern, reach: Reach) -> Pattern {
        let to_end_of_list = |from: &str, level: usize| match reach.follows_lists {
            true => self.triple_pattern(
                from,
                &format!("{}*", rdf::REST),
                &format!("?ox_b{level}"),
                Direction::Outgoing,
                3 * level + 1,
            ),
            false => format!("BIND({from} AS ?ox_b{level})"),
        };
        let distinct_blank = |variable: &str, body: &str| {
            format!("{{ SELECT DISTINCT {variable} WHERE {{ {body} FILTER(isBlank({variable})) }} }}")
        };
        let seeds: Vec<String> =
            pattern.variables.iter().map(|name| format!("{{ {} BIND(?{name} AS ?ox_seed) }}", pattern.body)).collect();
        let mut levels = vec![distinct_blank(
            "?ox_b0",
            &format!("{} {}", distinct_blank("?ox_seed", &seeds.join(" UNION ")), to_end_of_list("?ox_seed", 0)),
        )];
        for level in 1..=reach.depth {
            let (from, to, predicate, head) = (
                format!("?ox_b{}", level - 1),
                format!("?ox_b{level}"),
                format!("?ox_p{level}"),
                format!("?ox_h{level}"),
            );
            let step = |direction, to: &str| self.triple_pattern(&from, &predicate, to, direction, 3 * level);
            let mut steps = Direction::BOTH.map(|direction| format!("{{ {} }}", step(direction, &to))).to_vec();
            if reach.follows_lists {
                steps.push(format!(
                    "{{ {} FILTER(isBlank({head}) && {predicate} != {}) {} }}",
                    step(Direction::Outgoing, &head),
                    rdf::REST,
                    to_end_of_list(&head, level)
                ));
            }
            levels.push(distinct_blank(&to, &format!("{} {{ {} }}", levels[level - 1], steps.join(" UNION "))));
        }
        // Steps go both ways, so a node that has a blank neighbour comes up again at every second level.
        let wanted = levels.iter().enumerate().filter(|(level, _)| *level == 0 || level + 1 >= reach.depth);
        let nodes: Vec<String> =
            wanted.map(|(level, nodes)| format!("{{ {nodes} BIND(?ox_b{level} AS ?ox_node) }}")).collect();
        let [outgoing, incoming] = [(Direction::Outgoing, "?ox_object"), (Direction::Incoming, "?ox_subject")]
            .map(|(direction, far)| self.triple_pattern("?ox_node", "?ox_predicate", far, direction, 0));
        let edges = format!(
            "{} {{ {{ {outgoing} }} UNION {{ {incoming} }} }}",
            distinct_blank("?ox_node", &nodes.join(" UNION "))
        );
        Pattern {
            variables: pattern.variables.iter().cloned().chain(EDGE_COLUMNS.map(str::to_owned)).collect(),
            body: format!(
                "{{ {} }} UNION {{ SELECT DISTINCT ?{} WHERE {{ {edges} }} }}",
                pattern.body,
                EDGE_COLUMNS.join(" ?")
            ),
            dataset: pattern.dataset.clone(),
        }
    }
}

/// Gives the blank nodes of one reply labels that those of no other have.
fn relabel(rows: &mut [Row]) {
    static NEXT_LABEL: AtomicU64 = AtomicU64::new(1);
    let mut labels = HashMap::new();
    for term in rows.iter_mut().flatten().flatten() {
        if let Term::BlankNode(node) = term {
            let label = labels.entry(node.clone()).or_insert_with(|| NEXT_LABEL.fetch_add(1, Ordering::Relaxed));
            *node = BlankNode::new_unchecked(format!("remote{label}"));
        }
    }
}
