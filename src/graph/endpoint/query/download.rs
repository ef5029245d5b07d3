//! Collects the replies for one query.

use super::local::{LocalCopy, Table};
use crate::graph::GraphError;
use crate::graph::endpoint::blank_nodes::relabel;
use crate::graph::endpoint::complete::{Row, has_fleeting_node, rows_at_once};
use crate::graph::endpoint::queries::{Pattern, Source, union};
use crate::graph::endpoint::remote::Remote;
use hashbrown::HashSet;
use oxigraph::model::{GraphName, NamedNode, NamedOrBlankNode, Quad, Term, Triple, Variable};
use oxigraph::sparql::QueryDatasetSpecification;
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};
use std::sync::Arc;

const PART_COLUMN: &str = "ox_part";

pub struct Download<'a> {
    pub remote: &'a Remote,
    pub source: Source,
    /// The graphs that `GRAPH` may see, unless it may see all.
    pub named_graphs: Option<Vec<NamedNode>>,
    pub tables: Vec<Table>,
    pub quads: Vec<Quad>,
    /// Graphs that are known to exist, once the query has asked for any.
    pub graph_names: Option<Vec<NamedOrBlankNode>>,
    pub has_all_graph_names: bool,
    /// Patterns whose rows with blank nodes are still to come.
    postponed: Vec<(Pattern, Destination)>,
}

/// What the rows of a reply are for.
#[derive(Clone)]
pub enum Destination {
    Table(usize),
    Quads(Vec<QuadTemplate>),
    GraphNames,
}

#[derive(Clone)]
pub struct QuadTemplate {
    pub triple: TriplePattern,
    /// `None`, or a variable that a row leaves unbound, is the default graph.
    pub graph: Option<NamedNodePattern>,
}

impl<'a> Download<'a> {
    pub fn new(remote: &'a Remote, source: Source, named_graphs: Option<Vec<NamedNode>>) -> Self {
        Self {
            remote,
            source,
            named_graphs,
            tables: Vec::new(),
            quads: Vec::new(),
            graph_names: None,
            has_all_graph_names: false,
            postponed: Vec::new(),
        }
    }

    pub fn pattern(&self, variables: &[Variable], body: String) -> Pattern {
        self.source.pattern(variables.iter().map(|variable| variable.as_str().to_owned()).collect(), body)
    }

    /// Rows with fleeting blank nodes wait for [`Self::finish`], since labels from two replies cannot be compared.
    pub fn receive(&mut self, pattern: &Pattern, mut rows: Vec<Row>, destination: &Destination) {
        if rows.iter().any(has_fleeting_node) {
            rows.retain(|row| !has_fleeting_node(row));
            self.postponed.push((pattern.filtered(&pattern.has_blank_node()), destination.clone()));
        }
        self.store(&pattern.variables, rows, destination);
    }

    /// `looks_up_nodes` says whether the edges of the results' blank nodes may be asked for.
    pub fn finish(
        mut self,
        mut dataset: QueryDatasetSpecification,
        looks_up_nodes: bool,
    ) -> Result<LocalCopy, GraphError> {
        if !self.postponed.is_empty() {
            self.fetch_postponed(looks_up_nodes)?;
        }
        // A graph can exist without any of its quads being here.
        if let Some(mut names) = self.graph_names {
            names.extend(self.quads.iter().filter_map(|quad| match &quad.graph_name {
                GraphName::NamedNode(name) => Some(NamedOrBlankNode::from(name.clone())),
                GraphName::BlankNode(name) => Some(name.clone().into()),
                GraphName::DefaultGraph => None,
            }));
            let mut seen = HashSet::new();
            names.retain(|name| seen.insert(name.clone()));
            dataset.set_available_named_graphs(names);
        }
        Ok(LocalCopy { tables: self.tables, quads: self.quads.into_iter().collect(), dataset, ..LocalCopy::default() })
    }

    /// All the rows with blank nodes come in one reply, each with the number of its pattern.
    fn fetch_postponed(&mut self, looks_up_nodes: bool) -> Result<(), GraphError> {
        let postponed = std::mem::take(&mut self.postponed);
        let mut variables = vec![PART_COLUMN.to_owned()];
        let mut branches = Vec::new();
        for (number, (pattern, _)) in postponed.iter().enumerate() {
            branches.push(format!("{} BIND({number} AS ?{PART_COLUMN})", pattern.body));
            for variable in &pattern.variables {
                if !variables.contains(variable) {
                    variables.push(variable.clone());
                }
            }
        }
        let all = self.source.pattern(variables, union(&branches));
        let rows = if looks_up_nodes {
            self.remote.rows_with_surroundings(&self.source, &all)?
        } else {
            let mut rows = rows_at_once(&self.remote.client, &all)?;
            relabel(&mut rows);
            rows
        };
        for row in rows {
            let part = match &row[0] {
                Some(Term::Literal(number)) => {
                    number.value().parse().ok().and_then(|number: usize| postponed.get(number))
                }
                _ => None,
            };
            let (pattern, destination) = part.ok_or_else(|| self.remote.client.stray_row())?;
            let values = Values { variables: &all.variables, row: &row };
            let own_row = pattern.variables.iter().map(|name| values.get(name)).collect();
            self.store(&pattern.variables, vec![own_row], destination);
        }
        Ok(())
    }

    fn store(&mut self, variables: &[String], rows: Vec<Row>, destination: &Destination) {
        match destination {
            Destination::Table(number) => Arc::make_mut(&mut self.tables[*number].rows).extend(rows),
            Destination::Quads(templates) => {
                for row in &rows {
                    let values = Values { variables, row };
                    self.quads.extend(templates.iter().filter_map(|template| values.quad(template)));
                }
            }
            Destination::GraphNames => {
                let names =
                    rows.into_iter().flatten().flatten().filter_map(|name| NamedOrBlankNode::try_from(name).ok());
                self.graph_names.get_or_insert_default().extend(names);
            }
        }
    }
}

/// Fills in templates from one row.
struct Values<'a> {
    variables: &'a [String],
    row: &'a Row,
}

impl Values<'_> {
    fn get(&self, name: &str) -> Option<Term> {
        self.row[self.variables.iter().position(|variable| variable == name)?].clone()
    }

    fn quad(&self, template: &QuadTemplate) -> Option<Quad> {
        let graph = match template.graph.clone().and_then(|graph| self.term(&graph.into())) {
            Some(name) => NamedOrBlankNode::try_from(name).ok()?.into(),
            None => GraphName::DefaultGraph,
        };
        Some(self.triple(&template.triple)?.in_graph(graph))
    }

    fn triple(&self, pattern: &TriplePattern) -> Option<Triple> {
        let subject = NamedOrBlankNode::try_from(self.term(&pattern.subject)?).ok()?;
        let predicate = NamedNode::try_from(self.term(&pattern.predicate.clone().into())?).ok()?;
        Some(Triple::new(subject, predicate, self.term(&pattern.object)?))
    }

    fn term(&self, pattern: &TermPattern) -> Option<Term> {
        match pattern {
            TermPattern::Variable(variable) => self.get(variable.as_str()),
            TermPattern::Triple(triple) => Some(self.triple(triple)?.into()),
            constant => Term::try_from(constant.clone()).ok(),
        }
    }
}
