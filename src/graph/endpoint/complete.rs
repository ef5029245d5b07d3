//! Gets all the solutions of a pattern, from engines that cut results short without saying so.
//!
//! Each query also counts its own rows. A reply with fewer is asked for again in ranges of a hash of the row,
//! which needs no ordering from the engine and no `OFFSET`.

use super::EndpointGraph;
use super::client::Failure;
use super::labels::is_fleeting;
use crate::graph::{GraphError, serialised};
use oxigraph::model::{GraphName, Term};
use oxigraph::sparql::QueryDatasetSpecification;
use std::ops::Range;

const HASHES: Range<u64> = 0..1 << 32;

pub type Row = Vec<Option<Term>>;

/// A sub-select and the dataset to evaluate it on.
#[derive(Clone)]
pub struct Pattern {
    /// Without their `?`.
    pub variables: Vec<String>,
    pub body: String,
    /// `FROM` and `FROM NAMED` clauses.
    pub dataset: String,
}

pub enum Reply {
    Whole(Vec<Row>),
    Cut { received: Vec<Row>, total: Option<usize> },
}

impl Reply {
    fn rows(&self) -> &[Row] {
        let (Self::Whole(rows) | Self::Cut { received: rows, .. }) = self;
        rows
    }
}

impl Pattern {
    pub fn new(variables: Vec<String>, body: String, dataset: &QueryDatasetSpecification) -> Result<Self, GraphError> {
        let mut clauses = String::new();
        let default = dataset.default_graph_graphs().filter(|graphs| *graphs != [GraphName::DefaultGraph]);
        for graph in default.into_iter().flatten() {
            let GraphName::NamedNode(name) = graph else {
                return Err(GraphError::new("an endpoint's graphs can only be chosen by IRI"));
            };
            clauses += &format!(" FROM {}", serialised(name.into())?);
        }
        for name in dataset.available_named_graphs().into_iter().flatten() {
            clauses += &format!(" FROM NAMED {}", serialised(name.as_ref().into())?);
        }
        // Without any clause the endpoint's own default graph would take the place of an empty one.
        if default.is_some_and(<[_]>::is_empty) && clauses.is_empty() {
            clauses += " FROM <urn:oxshex:empty>";
        }
        Ok(Self { variables, body, dataset: clauses })
    }

    pub fn distinct(variables: &[&str], body: &str, dataset: &QueryDatasetSpecification) -> Result<Self, GraphError> {
        let pattern = Self::new(variables.iter().map(|name| (*name).to_owned()).collect(), String::new(), dataset)?;
        Ok(Self { body: format!("{{ SELECT DISTINCT {} WHERE {{ {body} }} }}", pattern.projection()), ..pattern })
    }

    pub fn projection(&self) -> String {
        self.variables.iter().map(|name| format!("?{name} ")).collect()
    }

    pub fn filtered(&self, condition: &str) -> Self {
        Self { body: format!("{{ {} FILTER({condition}) }}", self.body), ..self.clone() }
    }

    /// The condition that some value of a row is a blank node.
    pub fn has_blank_node(&self) -> String {
        self.variables.iter().map(|name| format!("(BOUND(?{name}) && isBlank(?{name})) || ")).collect::<String>()
            + "false"
    }
}

pub fn has_fleeting_node(row: &Row) -> bool {
    row.iter().flatten().any(is_fleeting)
}

impl EndpointGraph {
    /// One request.
    pub(super) fn ask(&self, pattern: &Pattern) -> Result<Reply, GraphError> {
        let Pattern { body, dataset, .. } = pattern;
        let query = format!(
            "SELECT {}?ox_total{dataset} WHERE {{ {{ SELECT (COUNT(*) AS ?ox_total) WHERE {{ {body} }} }} UNION {{ {body} }} }}",
            pattern.projection()
        );
        self.client.select(&query, |solutions| {
            let (mut rows, mut total) = (Vec::new(), None);
            for mut solution in solutions {
                match solution.remove("ox_total") {
                    Some(Term::Literal(count)) => total = count.value().parse::<usize>().ok(),
                    _ => rows.push(pattern.variables.iter().map(|name| solution.remove(name.as_str())).collect()),
                }
            }
            match total {
                Some(total) if total == rows.len() => Ok(Reply::Whole(rows)),
                // No limit on rows explains this, but a write between the count and the rows does.
                _ if rows.is_empty() || total.is_some_and(|total| total < rows.len()) => {
                    Err(Failure::Passing("sent rows that do not agree with its own count of them".to_owned(), None))
                }
                _ => Ok(Reply::Cut { received: rows, total }),
            }
        })
    }

    pub(super) fn solutions(&self, pattern: &Pattern) -> Result<Vec<Row>, GraphError> {
        let first = self.ask(pattern)?;
        self.complete(pattern, first)?.ok_or_else(|| self.too_many_blank_nodes())
    }

    pub(super) fn too_many_blank_nodes(&self) -> GraphError {
        self.client.error("cuts its results short, and the blank nodes wanted here do not fit in one reply, outside which their labels mean nothing; raise its limit on rows")
    }

    /// All the rows, given the first reply. `None` if those with blank nodes do not fit in one reply.
    pub(super) fn complete(&self, pattern: &Pattern, first: Reply) -> Result<Option<Vec<Row>>, GraphError> {
        let (mut rows, blank) = (Vec::new(), pattern.filtered(&pattern.has_blank_node()));
        let first_blank = match first {
            Reply::Whole(all) if !all.iter().any(has_fleeting_node) => return Ok(Some(all)),
            Reply::Whole(all) => {
                rows.extend(all.into_iter().filter(|row| !has_fleeting_node(row)));
                None
            }
            cut => {
                self.page(&pattern.filtered(&format!("!({})", pattern.has_blank_node())), HASHES, cut, &mut rows)?;
                Some(self.ask(&blank)?)
            }
        };
        match first_blank.filter(|reply| !reply.rows().iter().any(has_fleeting_node)) {
            Some(lasting) => self.page(&blank, HASHES, lasting, &mut rows).map(|()| Some(rows)),
            None => Ok(self.with_blank_nodes(&blank)?.map(|blank| rows.into_iter().chain(blank).collect())),
        }
    }

    /// Adds the rows with these hashes, given the reply for all of them.
    fn page(&self, pattern: &Pattern, hashes: Range<u64>, reply: Reply, rows: &mut Vec<Row>) -> Result<(), GraphError> {
        let (received, total) = match reply {
            Reply::Whole(all) => {
                rows.extend(all);
                return Ok(());
            }
            Reply::Cut { received, total } => (received.len(), total),
        };
        let width = hashes.end - hashes.start;
        if width == 1 {
            return Err(self
                .client
                .error(format!("cuts its results short at {received} rows, and they cannot be split further")));
        }
        let pages = total.map_or(4, |total| (total + total / 4).div_ceil(received).max(2));
        let columns: String = pattern.variables.iter().map(|name| format!("COALESCE(STR(?{name}), \"\"), ")).collect();
        let hash = format!("MD5(ENCODE_FOR_URI(CONCAT({columns}\"\")))");
        let step = width.div_ceil(pages as u64);
        for start in hashes.clone().step_by(step as usize) {
            let page = start..(start + step).min(hashes.end);
            // No hexadecimal digit comes after `g`.
            let range = format!("{hash} >= \"{:08x}\" && {hash} < \"{:08x}g\"", page.start, page.end - 1);
            self.page(pattern, page, self.ask(&pattern.filtered(&range))?, rows)?;
        }
        Ok(())
    }
}
