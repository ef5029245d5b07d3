//! Virtuoso labels a blank node with its row in the store, `nodeID://b123`, and takes that as an IRI in a query.
//! Such a node can be asked about again. Any other label is fleeting: it lasts for one reply.

use crate::graph::{GraphError, serialised};
use oxigraph::model::{BlankNode, Term};

const ADDRESS_PREFIX: &str = "nodeID://b";
const LASTING_PREFIX: &str = "virtuoso";

pub fn blank_node(label: &str) -> BlankNode {
    BlankNode::new_unchecked(match label.strip_prefix(ADDRESS_PREFIX).filter(|row| row.parse::<u64>().is_ok()) {
        Some(row) => format!("{LASTING_PREFIX}{row}"),
        None => format!("fleeting{label}"),
    })
}

fn row_of(term: &Term) -> Option<u64> {
    let Term::BlankNode(node) = term else { return None };
    node.as_str().strip_prefix(LASTING_PREFIX)?.parse().ok()
}

pub fn is_fleeting(term: &Term) -> bool {
    term.is_blank_node() && row_of(term).is_none()
}

/// How a query names the node.
pub fn address(node: &Term) -> Result<String, GraphError> {
    row_of(node).map_or_else(|| serialised(node.as_ref()), |row| Ok(format!("<{ADDRESS_PREFIX}{row}>")))
}
