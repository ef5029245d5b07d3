//! The shape map that the page is about: one that was typed, else the monitored one, else a guess from the schema.

use super::question::Question;
use super::rules::Rules;
use crate::engine::Validator;
use crate::graph::{Direction, FocusPattern, GraphAccess, GraphError, serialised, triples_at};
use crate::schema::ast::{ShapeExpr, TripleConstraint, ValueSetValue};
use crate::schema::{Namespaces, ShapeLabel};
use crate::server::{Job, Refusal, effort};
use crate::shape_map::{Selector, ShapeMap};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::vocab::rdf;
use oxigraph::model::{Literal, NamedNode, Term};
use std::borrow::Cow;

/// A guess has at most this many entries.
const MAX_GUESSED: usize = 200;

pub fn is_monitored(job: &Job, question: &Question) -> bool {
    question.map.is_none() && job.live.monitored().is_some()
}

pub fn chosen<'a>(job: &'a Job, question: &Question) -> Result<Cow<'a, ShapeMap>, Refusal> {
    let validator = job.live.validator();
    Ok(match (&question.map, job.live.monitored()) {
        (Some(text), _) => Cow::Owned(effort::checked_map(validator.parse_map(text)?)?),
        (None, Some((monitored, _))) => Cow::Borrowed(monitored),
        (None, None) => Cow::Owned(guessed(validator)?),
    })
}

/// The instances of each class, for the first shape that names it after `a`. If no shape names a class, the nodes that
/// have a shape's first property, for that shape.
pub fn guessed(validator: &Validator) -> Result<ShapeMap, Refusal> {
    let (rules, namespaces) = (Rules::new(validator.schema())?, validator.schema().namespaces());
    let (mut by_class, mut by_property, mut taken) = (Vec::new(), Vec::new(), HashSet::new());
    for shape in rules.concrete_shapes() {
        let constraints = rules.of(shape);
        let mut guess = |entries: &mut Vec<String>, predicate: NamedNode, class: Option<&NamedNode>| {
            let other_end = class.map(|class| Term::from(class.clone()));
            let pattern = FocusPattern { direction: Direction::Outgoing, predicate: Some(predicate), other_end };
            if let Some(text) = pattern_text(&pattern, namespaces, "FOCUS", ["_", "_"])
                && entries.len() < MAX_GUESSED
                && taken.insert(text.clone())
            {
                entries.push(format!("{{{text}}}@{}", namespaces.label(shape)));
            }
        };
        for class in constraints.iter().flat_map(|constraint| classes(constraint)) {
            guess(&mut by_class, rdf::TYPE.into(), Some(class));
        }
        if let Some(first) =
            constraints.iter().find(|constraint| !constraint.inverse && constraint.predicate != rdf::TYPE)
        {
            guess(&mut by_property, first.predicate.clone(), None);
        }
    }
    let entries = if by_class.is_empty() { by_property } else { by_class };
    // A schema may have names that a map cannot write. There is then no guess.
    Ok(validator.parse_map(&entries.join(",\n")).unwrap_or_default())
}

fn classes(constraint: &TripleConstraint) -> Vec<&NamedNode> {
    let mut classes = Vec::new();
    if let Some(ShapeExpr::Node(test)) = &constraint.value
        && constraint.predicate == rdf::TYPE
        && !constraint.inverse
    {
        for value in test.values.iter().flatten() {
            if let ValueSetValue::Iri(class) = value {
                classes.push(class);
            }
        }
    }
    classes
}

/// A map for each shape, in the order in which the whole names them.
pub fn by_shape(map: &ShapeMap, wanted: Option<&ShapeLabel>) -> Vec<(ShapeLabel, ShapeMap)> {
    let (mut parts, mut positions) = (Vec::new(), HashMap::new());
    for entry in &map.entries {
        for shape in entry.shapes.iter().filter(|shape| wanted.is_none_or(|wanted| wanted == *shape)) {
            let position = *positions.entry(shape).or_insert(parts.len());
            if position == parts.len() {
                parts.push((shape.clone(), ShapeMap::default()));
            }
            let mut entry = entry.clone();
            entry.shapes = vec![shape.clone()];
            parts[position].1.entries.push(entry);
        }
    }
    parts
}

/// One shape's part of a limit. However many shapes there are, each gets enough to tell something.
pub fn share(limit: usize, shapes: usize) -> usize {
    limit / shapes.clamp(1, 100)
}

/// The first shape that the map gives a node. A SPARQL selector is not asked, as it would read the whole store.
pub fn shape_of(map: &ShapeMap, graph: &dyn GraphAccess, node: &Term) -> Result<Option<ShapeLabel>, GraphError> {
    for entry in &map.entries {
        let selects = match &entry.selector {
            Selector::Node(named) => named == node,
            Selector::Pattern(pattern) => {
                let mut triples =
                    triples_at(graph, Some(node.as_ref()), pattern.direction, pattern.predicate(), pattern.other_end());
                triples.next().transpose()?.is_some()
            }
            Selector::Sparql(_) => false,
        };
        if selects {
            return Ok(entry.shapes.first().cloned());
        }
    }
    Ok(None)
}

/// The map's associations in the compact syntax.
pub fn lines<'a>(map: &'a ShapeMap, namespaces: &'a Namespaces) -> impl Iterator<Item = String> + 'a {
    map.entries.iter().flat_map(move |entry| {
        let selector = match &entry.selector {
            Selector::Node(node) => namespaces.term(node.as_ref()),
            Selector::Pattern(pattern) => {
                format!("{{{}}}", pattern_text(pattern, namespaces, "FOCUS", ["_", "_"]).unwrap_or_default())
            }
            Selector::Sparql(query) => format!("SPARQL {}", Literal::from(query.to_string())),
        };
        // After a string, `@START` without a space would be a language tag.
        let gap = if selector.ends_with('"') { " " } else { "" };
        entry.shapes.iter().map(move |shape| format!("{selector}{gap}@{}", namespaces.label(shape)))
    })
}

/// A pattern as a triple, with `wildcards` for any predicate and any other end. `None` if a term has no safe spelling.
pub fn pattern_text(pattern: &FocusPattern, names: &Namespaces, focus: &str, wildcards: [&str; 2]) -> Option<String> {
    for term in [pattern.predicate().map(Into::into), pattern.other_end()].into_iter().flatten() {
        serialised(term).ok()?;
    }
    let predicate = pattern.predicate().map_or(wildcards[0].to_owned(), |predicate| names.predicate(predicate, false));
    let other_end = pattern.other_end().map_or(wildcards[1].to_owned(), |term| names.term(term));
    Some(match pattern.direction {
        Direction::Outgoing => format!("{focus} {predicate} {other_end}"),
        Direction::Incoming => format!("{other_end} {predicate} {focus}"),
    })
}
