//! Which nodes a call is about.

use crate::data::{Backend, Data};
use crate::failure::Failure;
use crate::task::Link;
use crate::terms::Plain;
use oxshex::graph::GraphAccess;
use oxshex::oxigraph::model::{NamedNode, Term};
use oxshex::{ShapeLabel, ShapeMap, ShapeMapParser, Validator};
use pyo3::prelude::*;
use std::path::PathBuf;

/// A node or a shape.
#[derive(FromPyObject)]
pub enum Name {
    /// As a map would write it.
    Text(String),
    /// A term alone in a tuple, which is taken as it is.
    Exact((Plain,)),
}

/// A node and a shape.
pub type Pair = (Name, Name);

impl Name {
    /// `did:example:1` reads as a name with an undeclared prefix. It is an IRI if the data has it.
    pub fn node(&self, parser: &ShapeMapParser, graph: &dyn GraphAccess) -> Result<Term, Failure> {
        let text = match self {
            Self::Exact((Plain(term),)) => return Ok(term.clone()),
            Self::Text(text) => text,
        };
        parser.parse_node(text).or_else(|error| match NamedNode::new(text) {
            Ok(iri) if graph.mentions(iri.as_ref().into())? => Ok(iri.into()),
            _ => Err(error.into()),
        })
    }

    pub fn shape(&self, parser: &ShapeMapParser, validator: &Validator) -> Result<ShapeLabel, Failure> {
        match self {
            Self::Text(text) => {
                let is_named = |label: &&ShapeLabel| matches!(label, ShapeLabel::Iri(iri) if iri.as_str() == text);
                parser.parse_shape(text).or_else(|error| validator.shapes().find(is_named).cloned().ok_or(error.into()))
            }
            Self::Exact((Plain(Term::NamedNode(iri)),)) => Ok(ShapeLabel::Iri(iri.clone())),
            Self::Exact((Plain(Term::BlankNode(node)),)) => Ok(ShapeLabel::Blank(node.clone())),
            Self::Exact((Plain(other),)) => Err(Failure::ShapeMap(format!("{other} cannot name a shape"))),
        }
    }
}

/// One field is given.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Focus {
    text: Option<String>,
    path: Option<PathBuf>,
    pairs: Option<Vec<Pair>>,
}

impl Focus {
    /// No field at all stands for every subject with every shape.
    pub fn is_everything(&self) -> bool {
        self.text.is_none() && self.path.is_none() && self.pairs.is_none()
    }

    pub fn map(&self, link: &Link, validator: &Validator, data: &Data) -> Result<ShapeMap, Failure> {
        Ok(with_warnings(link, self.parse(validator, &parser(validator, data)?, data.graph())?))
    }

    pub fn parse(
        &self,
        validator: &Validator,
        parser: &ShapeMapParser,
        graph: &dyn GraphAccess,
    ) -> Result<ShapeMap, Failure> {
        Ok(match (&self.text, &self.path, &self.pairs) {
            (Some(text), _, _) => parser.parse(text)?,
            (_, Some(path), _) => parser.parse_path(path)?,
            (_, _, Some(pairs)) => {
                let read = |(node, shape): &Pair| Ok((node.node(parser, graph)?, shape.shape(parser, validator)?));
                pairs.iter().map(read).collect::<Result<_, Failure>>()?
            }
            _ => ShapeMap::all_subjects(validator.shapes().cloned()),
        })
    }
}

pub fn with_warnings(link: &Link, map: ShapeMap) -> ShapeMap {
    for warning in map.warnings() {
        link.warn(warning);
    }
    map
}

/// Names are the schema's. The data's prefixes fill gaps, and its base is that of nodes.
pub fn parser(validator: &Validator, data: &Data) -> Result<ShapeMapParser, Failure> {
    let mut parser = validator.map_parser();
    for (name, iri) in &data.prefixes {
        // rdflib binds dozens of prefixes of its own accord, so a schema that differs from one is in no doubt.
        let is_foreign = matches!(data.backend, Backend::Foreign(_));
        if !is_foreign || validator.schema().prefixes().all(|(declared, _)| declared != name) {
            parser = parser.with_data_prefix(name, iri);
        }
    }
    let is_declared = |base: &str| !base.starts_with("file:");
    let schema_declares = validator.schema().base_iri().is_some_and(is_declared);
    match data.own_base().filter(|own| is_declared(own) || !schema_declares).or(data.base.as_deref()) {
        Some(base) => Ok(parser.with_base_iri(base)?),
        None => Ok(parser),
    }
}

/// A remark if the map has nodes in graphs that are not validated.
pub fn graphs_left_out(map: &ShapeMap, data: &Data) -> Option<String> {
    let graph = data.graphs_left_out(map).into_iter().next()?;
    Some(format!(
        "the map has nodes in named graphs that are left out, such as {graph}; graph=IRI or union_default_graph=True takes them in"
    ))
}

pub fn selects_no_node(map: &ShapeMap, data: &Data) -> Failure {
    let cause = graphs_left_out(map, data).unwrap_or_else(|| match data.graph().triples(None, None, None).next() {
        None => "the graph has no triples".to_owned(),
        Some(_) => "check its IRIs and prefixes against those of the data".to_owned(),
    });
    Failure::ShapeMap(format!("the map selects no node: {cause}"))
}
