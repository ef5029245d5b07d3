//! The text of the queries that go to an endpoint. All of it is SPARQL 1.1.
//!
//! To check `:a` and `:b` against `{ :name . }`, the validator needs their `:name` edges. Each such question gets a
//! number, and many go into one [`Pattern`]:
//!
//! ```sparql
//! { SELECT DISTINCT ?slot ?value WHERE { VALUES (?slot ?node ?p) { (0 :a :name) (1 :b :name) } ?node ?p ?value . } }
//! ```
//!
//! A [`Source`] says where `?node ?p ?value` is looked for: as written, with `FROM`, or spelled out as a `UNION` of
//! graphs. Engines cut replies short without a word, so the query that is sent counts the pattern's rows too:
//!
//! ```sparql
//! SELECT ?slot ?value ?ox_total ?ox_probe FROM :g WHERE {
//!   { { SELECT (COUNT(*) AS ?ox_total) WHERE { PATTERN } } BIND(1.23456789012e0 AS ?ox_probe) } UNION { PATTERN }
//! }
//! ```
//!
//! | `?slot` | `?value` | `?ox_total` |
//! | --- | --- | --- |
//! | | | 1 |
//! | 0 | "Ada" | |
//!
//! One row was counted and one came, so the reply is whole: `:a` has one name and `:b` has none. The probe shows
//! what the engine does to numbers.

use super::quirks::{PROBE, digits_of};
use crate::graph::{Direction, GraphError, GraphScope, serialised};
use oxigraph::model::{GraphName, NamedNode};

pub const TOTAL_COLUMN: &str = "ox_total";
pub const PROBE_COLUMN: &str = "ox_probe";

/// A group whose solutions are wanted.
#[derive(Clone)]
pub struct Pattern {
    /// Without their `?`.
    pub variables: Vec<String>,
    pub body: String,
    /// Whether it puts several questions, which could be put separately.
    pub is_batch: bool,
    /// Whether it has a `LIMIT`, and so may give other rows each time.
    pub may_vary: bool,
    base: String,
    from: String,
}

impl Pattern {
    pub fn batch_of(self, questions: usize) -> Self {
        Self { is_batch: questions > 1, ..self }
    }

    pub fn filtered(&self, condition: &str) -> Self {
        Self { body: format!("{{ {} FILTER({condition}) }}", self.body), ..self.clone() }
    }

    /// The condition that some value of a row is a blank node.
    pub fn has_blank_node(&self) -> String {
        let mut condition = String::new();
        for name in &self.variables {
            condition += &format!("(BOUND(?{name}) && isBlank(?{name})) || ");
        }
        condition + "false"
    }

    /// An expression for a hash of the row, in hexadecimal.
    pub fn row_hash(&self) -> String {
        let mut columns = String::new();
        for name in &self.variables {
            columns += &format!("COALESCE(STR(?{name}), \"\"), ");
        }
        format!("MD5(ENCODE_FOR_URI(CONCAT({columns}\"\")))")
    }

    /// The query for the rows and their count. `with_digits` adds a [`digits_column`] for each variable.
    pub fn counted_query(&self, with_digits: bool) -> String {
        let Self { body, base, from, .. } = self;
        let mut columns = projection(&self.variables);
        if with_digits {
            for (position, name) in self.variables.iter().enumerate() {
                columns += &format!("({} AS ?{}) ", digits_of(&format!("?{name}")), digits_column(position));
            }
        }
        let count =
            format!("{{ SELECT (COUNT(*) AS ?{TOTAL_COLUMN}) WHERE {{ {body} }} }} BIND({PROBE} AS ?{PROBE_COLUMN})");
        format!(
            "{base}SELECT {columns}?{TOTAL_COLUMN} ?{PROBE_COLUMN}{from} WHERE {{ {{ {count} }} UNION {{ {body} }} }}"
        )
    }
}

pub fn digits_column(position: usize) -> String {
    format!("ox_digits{position}")
}

pub fn projection(variables: &[impl AsRef<str>]) -> String {
    variables.iter().map(|name| format!("?{} ", name.as_ref())).collect()
}

/// `{ a } UNION { b }`
pub fn union(branches: &[String]) -> String {
    if branches.is_empty() {
        return "{ FILTER(false) }".to_owned();
    }
    format!("{{ {} }}", branches.join(" } UNION { "))
}

/// How queries reach the graph that is validated.
pub struct Source {
    pub default_graph: DefaultGraph,
    base: String,
    from: String,
}

pub enum DefaultGraph {
    /// It is the default graph of the query, so a triple pattern stands as it is.
    AsWritten,
    /// The endpoint's default graph and all its named graphs.
    Union,
    /// These named graphs, and perhaps the endpoint's default graph.
    Listed { named: Vec<NamedNode>, with_default: bool },
}

impl Source {
    /// Chooses graphs with `FROM` where it can. That hides the other named graphs from `GRAPH`.
    pub fn by_from(scope: &GraphScope) -> Result<Self, GraphError> {
        let mut source = Self::spelled_out(scope)?;
        if let DefaultGraph::Listed { named, with_default: false } = &source.default_graph
            && !named.is_empty()
        {
            for name in named {
                source.from += &format!(" FROM {name}");
            }
            source.default_graph = DefaultGraph::AsWritten;
        }
        Ok(source)
    }

    /// Leaves the endpoint's dataset as it is, and chooses graphs in each triple pattern.
    pub fn spelled_out(scope: &GraphScope) -> Result<Self, GraphError> {
        let default_graph = match scope.graphs() {
            None => DefaultGraph::Union,
            Some([GraphName::DefaultGraph]) => DefaultGraph::AsWritten,
            Some(graphs) => DefaultGraph::Listed {
                named: graph_iris(graphs)?,
                with_default: graphs.contains(&GraphName::DefaultGraph),
            },
        };
        Ok(Self { default_graph, base: String::new(), from: String::new() })
    }

    pub fn with_base(self, iri: &str) -> Self {
        Self { base: format!("BASE <{iri}> "), ..self }
    }

    /// A triple pattern in the default graph. Where that is spelled out, `graph` is bound to the triple's named graph.
    pub fn triple(&self, triple: &str, graph: &str) -> String {
        let mut branches = Vec::new();
        match &self.default_graph {
            DefaultGraph::AsWritten => return format!("{triple} ."),
            DefaultGraph::Union => branches.extend([triple.to_owned(), format!("GRAPH {graph} {{ {triple} }}")]),
            DefaultGraph::Listed { named, with_default } => {
                if *with_default {
                    branches.push(triple.to_owned());
                }
                for name in named {
                    branches.push(format!("GRAPH {name} {{ {triple} }} BIND({name} AS {graph})"));
                }
            }
        }
        format!("{{ {} }}", union(&branches))
    }

    /// The triple pattern of an edge from `near` to `far`. No two that are joined may share `far`.
    pub fn edge(&self, near: &str, predicate: &str, far: &str, direction: Direction) -> String {
        let (subject, object) = if direction == Direction::Outgoing { (near, far) } else { (far, near) };
        let owner = far.strip_prefix('?').unwrap_or("term");
        self.triple(&format!("{subject} {predicate} {object}"), &format!("?ox_graph_of_{owner}"))
    }

    pub fn pattern(&self, variables: Vec<String>, body: String) -> Pattern {
        Pattern { variables, body, is_batch: false, may_vary: false, base: self.base.clone(), from: self.from.clone() }
    }

    /// Each combination of values for these variables once.
    pub fn distinct(&self, variables: &[impl AsRef<str>], body: &str) -> Pattern {
        let body = format!("{{ SELECT DISTINCT {} WHERE {{ {body} }} }}", projection(variables));
        self.pattern(variables.iter().map(|name| name.as_ref().to_owned()).collect(), body)
    }
}

/// The named ones among these graphs, all safe to write in a query.
fn graph_iris(graphs: &[GraphName]) -> Result<Vec<NamedNode>, GraphError> {
    let mut iris = Vec::new();
    for graph in graphs {
        match graph {
            GraphName::DefaultGraph => {}
            GraphName::NamedNode(name) => {
                serialised(name.into())?;
                iris.push(name.clone());
            }
            GraphName::BlankNode(_) => {
                return Err(GraphError::new("an endpoint's graphs can only be chosen by IRI, not by a blank node"));
            }
        }
    }
    Ok(iris)
}
