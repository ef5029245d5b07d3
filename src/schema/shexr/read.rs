//! Turns a ShExR graph into the ShExJ tree.

use super::{RENAMED, SETS, holds_text};
use crate::schema::ast::{Document, MAX_NESTING};
use crate::schema::shexj::{Json, Reader, Value};
use crate::schema::{Namespaces, SHEX};
use crate::stack::descend;
use crate::text::characters::number_datatype;
use crate::text::{CheckedRdfXml, CurrentLine, Diagnostic, Source, language_tags, shortened};
use hashbrown::{HashMap, HashSet};
use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::model::vocab::{rdf, xsd};
use oxigraph::model::{Literal, NamedNode, NamedNodeRef, Term, Triple};
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::sync::Arc;

/// A bracket of ShExC takes a shape, a group and a constraint.
const MAX_DEPTH: usize = 3 * MAX_NESTING;
/// Shared nodes are copied to each use, so a small graph can stand for a huge tree.
const MAX_GROWTH: usize = 100;

pub fn read_document(
    source: &Arc<Source>,
    format: Option<RdfFormat>,
    namespaces: &Namespaces,
    index: usize,
    strict: bool,
) -> Result<Document, Diagnostic> {
    let in_file = |message: String| Diagnostic::new(format!("{}: {message}", source.name));
    let is_xml = source.text.trim_start().starts_with("<?xml");
    let format = format.unwrap_or(if is_xml { RdfFormat::RdfXml } else { RdfFormat::TriG });
    let mut text = Cow::from(&source.text);
    if format == RdfFormat::RdfXml {
        text = CheckedRdfXml::stream(source.text.as_bytes(), namespaces.base(), CurrentLine::default())
            .and_then(io::read_to_string)
            .map_err(|error| in_file(error.to_string()))?
            .into();
    }
    let mut parser = RdfParser::from_format(format).lenient();
    if let Some(base) = namespaces.base() {
        parser = parser.with_base_iri(base).map_err(|error| in_file(error.to_string()))?;
    }
    let mut quads = parser.for_slice(text.as_bytes());
    let mut graph = Graph::default();
    let mut seen = HashSet::new();
    for quad in &mut quads {
        let mut quad =
            quad.map_err(|error| match error.location().and_then(|range| usize::try_from(range.start.offset).ok()) {
                Some(offset) => Diagnostic::new(error.to_string()).at(source, offset),
                None => in_file(error.to_string()),
            })?;
        if format == RdfFormat::RdfXml {
            language_tags::restore(&mut quad.object);
        }
        if seen.insert(Triple::from(quad.clone())) {
            *graph.uses.entry(quad.object.clone()).or_default() += 1;
            graph.arcs.entry(quad.subject.into()).or_default().push((quad.predicate, quad.object));
        }
    }
    let mut namespaces = namespaces.clone();
    namespaces.fall_back_on(quads.prefixes().filter(|(_, iri)| *iri != SHEX).collect::<BTreeMap<_, _>>());
    let schemas: Vec<&Term> = graph.arcs.keys().filter(|node| graph.kind(node) == Some("Schema")).collect();
    let [schema] = schemas[..] else {
        return Err(in_file(format!(
            "a ShExR schema has one node of type <{SHEX}Schema>, but this file has {}",
            schemas.len()
        ))
        .help("if this is the data, swap the schema and data arguments"));
    };
    let declared = graph
        .object(schema, NamedNodeRef::new_unchecked(&format!("{SHEX}shapes")))
        .map(|list| graph.list(list))
        .transpose()
        .map_err(in_file)?;
    let mut tree = Tree {
        graph: &graph,
        declared: declared.into_iter().flatten().collect(),
        defined: HashSet::new(),
        visited: HashSet::new(),
        budget: MAX_GROWTH * seen.len(),
    };
    let json = tree.object(schema, false, 0).map_err(in_file)?;
    let reader = Reader { source, namespaces: &namespaces, document: index, strict, expands_prefixes: false };
    let mut document = reader.document(&json)?;
    document.notes.extend(tree.left_out());
    Ok(document)
}

#[derive(Default)]
struct Graph {
    arcs: HashMap<Term, Vec<(NamedNode, Term)>>,
    uses: HashMap<Term, usize>,
}

impl Graph {
    fn arcs(&self, node: &Term) -> &[(NamedNode, Term)] {
        self.arcs.get(node).map_or(&[], Vec::as_slice)
    }

    fn object(&self, node: &Term, predicate: NamedNodeRef<'_>) -> Option<&Term> {
        self.arcs(node).iter().find(|(known, _)| *known == predicate).map(|(_, object)| object)
    }

    fn kind(&self, node: &Term) -> Option<&str> {
        self.kinds(node).next()
    }

    /// The node's types in the ShEx vocabulary.
    fn kinds(&self, node: &Term) -> impl Iterator<Item = &str> + use<'_> {
        self.arcs(node).iter().filter_map(|(predicate, object)| match object {
            Term::NamedNode(class) if *predicate == rdf::TYPE => class.as_str().strip_prefix(SHEX),
            _ => None,
        })
    }

    fn is_list(&self, node: &Term) -> bool {
        node.as_ref() == rdf::NIL.into() || self.object(node, rdf::FIRST).is_some()
    }

    fn list<'a>(&'a self, mut cell: &'a Term) -> Result<Vec<&'a Term>, String> {
        let mut items = Vec::new();
        while cell.as_ref() != rdf::NIL.into() {
            let links =
                self.arcs(cell).iter().filter(|(predicate, _)| *predicate == rdf::FIRST || *predicate == rdf::REST);
            let is_forked = links.count() > 2;
            let parts = self
                .object(cell, rdf::FIRST)
                .zip(self.object(cell, rdf::REST))
                .filter(|_| !is_forked && items.len() < self.arcs.len());
            let (first, rest) = parts.ok_or_else(|| format!("{cell} is not a well-formed RDF list"))?;
            items.push(first);
            cell = rest;
        }
        Ok(items)
    }
}

struct Tree<'a> {
    graph: &'a Graph,
    declared: HashSet<&'a Term>,
    /// Labelled triple expressions already written out; later uses include them.
    defined: HashSet<&'a Term>,
    /// The nodes that have become objects of the tree.
    visited: HashSet<&'a Term>,
    budget: usize,
}

impl<'a> Tree<'a> {
    /// Notes on what the graph says of shapes and the tree does not.
    fn left_out(&self) -> Vec<String> {
        let (mut foreign, mut unreached) = (BTreeSet::new(), BTreeSet::new());
        for (node, arcs) in &self.graph.arcs {
            let predicates = arcs.iter().map(|(predicate, _)| predicate);
            let is_foreign = |predicate: &&NamedNode| !predicate.as_str().starts_with(SHEX) && **predicate != rdf::TYPE;
            if self.visited.contains(node) {
                foreign.extend(predicates.filter(is_foreign).map(ToString::to_string));
            } else if self.graph.kind(node).is_some()
                || arcs.iter().any(|(predicate, _)| predicate.as_str().starts_with(SHEX))
            {
                let kind = self.graph.kind(node).unwrap_or("node");
                unreached.insert(if node.is_named_node() { node.to_string() } else { format!("a blank {kind}") });
            }
        }
        let listed = |items: BTreeSet<String>| shortened(Vec::from_iter(items).join(", "), 300);
        let mut notes = Vec::new();
        if !foreign.is_empty() {
            notes.push(format!("has properties outside the ShEx vocabulary, which are left out: {}", listed(foreign)));
        }
        if !unreached.is_empty() {
            notes.push(format!(
                "describes what its sx:Schema does not lead to, which is left out: {}",
                listed(unreached)
            ));
        }
        notes
    }

    fn object(&mut self, node: &'a Term, labelled: bool, depth: usize) -> Result<Json, String> {
        self.budget = self
            .budget
            .checked_sub(1)
            .filter(|_| depth < MAX_DEPTH)
            .ok_or("unlabelled expressions nest too deeply, or contain themselves")?;
        let kind = self.graph.kind(node).ok_or_else(|| format!("{node} has no type in the ShEx vocabulary"))?;
        let mut members = vec![("type".to_owned(), string(kind))];
        if labelled {
            members.push(("id".to_owned(), name(node)));
        }
        if self.graph.kinds(node).count() > 1 {
            return Err(format!("{node} has several types in the ShEx vocabulary"));
        }
        self.visited.insert(node);
        for (predicate, object) in self.graph.arcs(node) {
            let Some(property) = predicate.as_str().strip_prefix(SHEX) else { continue };
            let key = RENAMED.iter().find(|(_, renamed)| *renamed == property).map_or(property, |(member, _)| member);
            // Early ShExR gave each annotation a triple of its own.
            let is_set = SETS.contains(&key) || (key == "annotations" && !self.graph.is_list(object));
            let takes_list =
                !is_set && (key.ends_with('s') && !matches!(key, "flags" | "totaldigits" | "fractiondigits"));
            let items = if takes_list { self.graph.list(object)? } else { vec![object] };
            let mut items = items
                .into_iter()
                .map(|item| descend(|| self.value(item, kind, key, depth + 1)))
                .collect::<Result<Vec<_>, _>>()?;
            match members.iter_mut().find(|(known, _)| known == key) {
                Some((_, Json { value: Value::Array(set), .. })) if is_set => set.append(&mut items),
                _ if is_set || takes_list => members.push((key.to_owned(), Value::Array(items).into())),
                _ => members.extend(items.pop().map(|item| (key.to_owned(), item))),
            }
        }
        Ok(Value::Object(members).into())
    }

    fn value(&mut self, term: &'a Term, kind: &str, key: &str, depth: usize) -> Result<Json, String> {
        let is_described = self.graph.kind(term).is_some();
        Ok(match (key, term) {
            (_, Term::Literal(literal)) if literal.direction().is_some() => {
                return Err(format!("{literal} has a direction, which a schema cannot state"));
            }
            ("values" | "object", Term::Literal(literal)) => literal_object(literal),
            (_, Term::Literal(literal)) if holds_text(kind, key) || key == "exclusions" => string(literal.value()),
            (_, Term::Literal(literal)) if literal.datatype() == xsd::BOOLEAN => {
                Value::Boolean(matches!(literal.value(), "true" | "1")).into()
            }
            (_, Term::Literal(literal)) if number_datatype(literal.value()).is_some() => {
                Value::Number(literal.value().to_owned()).into()
            }
            (_, Term::Literal(literal)) => return Err(format!("{literal} cannot be the value of sx:{key}")),
            ("nodeKind", Term::NamedNode(iri)) => string(iri.as_str().trim_start_matches(SHEX)),
            ("shapes", _) => self.object(term, true, depth)?,
            ("expression" | "expressions", _)
                if is_described && (term.is_named_node() || self.graph.uses[term] > 1) =>
            {
                if self.defined.insert(term) {
                    self.object(term, true, depth)?
                } else {
                    name(term)
                }
            }
            (
                "values" | "object" | "exclusions" | "predicate" | "datatype" | "name" | "extra" | "inverseExtra"
                | "imports",
                Term::NamedNode(_),
            ) => name(term),
            _ if is_described && !self.declared.contains(term) => self.object(term, false, depth)?,
            _ => name(term),
        })
    }
}

fn string(text: &str) -> Json {
    Value::String(text.to_owned()).into()
}

fn name(node: &Term) -> Json {
    match node {
        Term::NamedNode(iri) => string(iri.as_str()),
        other => string(&other.to_string()),
    }
}

fn literal_object(literal: &Literal) -> Json {
    let (key, qualifier) =
        literal.language().map_or(("type", literal.datatype().as_str()), |language| ("language", language));
    Value::Object(vec![("value".to_owned(), string(literal.value())), (key.to_owned(), string(qualifier))]).into()
}
