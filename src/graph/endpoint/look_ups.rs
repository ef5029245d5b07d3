//! Look-ups as `VALUES` queries, a whole frontier at a time.

use super::complete::Row;
use super::failure::Setback;
use super::labels::address;
use super::memory::{Edges, Slot};
use super::queries::Source;
use super::remote::Remote;
use crate::graph::{Direction, GraphError, as_stored, serialised};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::{NamedNode, Term};

/// The edges of each slot.
pub fn read(remote: &Remote, slots: &[Slot]) -> Result<Vec<Edges>, GraphError> {
    let recalled: Vec<Option<Edges>> = slots.iter().map(|slot| remote.recall(slot)).collect();
    let mut missing = Vec::new();
    let mut seen = HashSet::new();
    for (slot, edges) in slots.iter().zip(&recalled) {
        if edges.is_none() && seen.insert(slot) {
            missing.push(slot);
        }
    }
    missing.sort_by_key(|slot| form_of(slot));
    let groups: Vec<&[&Slot]> = missing.chunk_by(|one, other| form_of(one) == form_of(other)).collect();
    let source = remote.source()?;
    let answers = remote.batches.ask(&groups, |batch| fetch(remote, &source, batch))?;
    let fetched: HashMap<&Slot, Edges> = missing.iter().copied().zip(answers.into_iter().flatten()).collect();

    let mut all_edges = Vec::with_capacity(slots.len());
    for (slot, recalled) in slots.iter().zip(recalled) {
        all_edges.push(recalled.or_else(|| fetched.get(slot).cloned()).unwrap_or_default());
    }
    for (slot, edges) in fetched {
        remote.remember(slot.clone(), edges);
    }
    Ok(all_edges)
}

/// Slots of one form can share a query.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Form<'a> {
    OnePredicate(Direction),
    AllPredicates(Direction),
    IntoLiteral(Option<&'a NamedNode>),
}

fn form_of(slot: &Slot) -> Form<'_> {
    match &slot.predicate {
        predicate if slot.node.is_literal() => Form::IntoLiteral(predicate.as_ref()),
        Some(_) => Form::OnePredicate(slot.direction),
        None => Form::AllPredicates(slot.direction),
    }
}

fn fetch(remote: &Remote, source: &Source, slots: &[&Slot]) -> Result<Vec<Edges>, Setback> {
    let needs_own_form = || slots[0].node.is_literal() && remote.client.quirks.is_virtuoso();
    let mut all_edges = Vec::new();
    if !needs_own_form() {
        all_edges = fetch_numbered(remote, source, slots)?;
    }
    // That reply may have been the first, and shown which engine this is.
    if needs_own_form() {
        all_edges = fetch_into_literals(remote, source, slots)?;
    }
    for edges in &mut all_edges {
        edges.sort_by_cached_key(|(predicate, value)| (predicate.clone(), value.to_string()));
        edges.dedup();
    }
    Ok(all_edges)
}

fn fetch_numbered(remote: &Remote, source: &Source, slots: &[&Slot]) -> Result<Vec<Edges>, Setback> {
    // Each row names both node and predicate, so that no engine is tempted to scan a predicate.
    let mut values = String::new();
    for (number, slot) in slots.iter().enumerate() {
        let predicate = slot.predicate.as_ref().map(|predicate| serialised(predicate.into())).transpose()?;
        values += &format!("({number} {} {})", address(&slot.node)?, predicate.unwrap_or_default());
    }
    let edge = source.edge("?node", "?p", "?value", slots[0].direction);
    let pattern = if slots[0].predicate.is_some() {
        source.distinct(&["slot", "value"], &format!("VALUES (?slot ?node ?p) {{ {values} }} {edge}"))
    } else {
        source.distinct(&["slot", "value", "p"], &format!("VALUES (?slot ?node) {{ {values} }} {edge}"))
    };
    let mut all_edges = vec![Edges::new(); slots.len()];
    for row in remote.rows(source, &pattern.batch_of(slots.len()))? {
        let number = match &row[0] {
            Some(Term::Literal(number)) => number.value().parse::<usize>().ok(),
            _ => None,
        };
        let number = number.filter(|number| *number < slots.len()).ok_or_else(|| remote.client.stray_row())?;
        all_edges[number].push(edge_in(&row, slots[number]).ok_or_else(|| remote.client.stray_row())?);
    }
    Ok(all_edges)
}

/// Virtuoso drops language tags from a `VALUES` of several columns, and takes `1`, `1.0` and `true` for the same
/// literal. With one column it keeps the tags, and answers with the literal that it holds.
fn fetch_into_literals(remote: &Remote, source: &Source, slots: &[&Slot]) -> Result<Vec<Edges>, Setback> {
    let values = remote.values("node", slots.iter().map(|slot| &slot.node))?;
    let (predicate, columns): (_, &[_]) = match &slots[0].predicate {
        Some(predicate) => (serialised(predicate.into())?, &["node", "value"]),
        None => ("?p".to_owned(), &["node", "value", "p"]),
    };
    let edge = source.edge("?node", &predicate, "?value", Direction::Incoming);
    let pattern = source.distinct(columns, &format!("{values} {edge}"));
    let mut edges_by_literal = HashMap::<Term, Edges>::new();
    for row in remote.rows(source, &pattern.batch_of(slots.len()))? {
        let (literal, edge) = row[0].as_ref().zip(edge_in(&row, slots[0])).ok_or_else(|| remote.client.stray_row())?;
        edges_by_literal.entry(as_stored(literal.as_ref())).or_default().push(edge);
    }
    let edges_of = |slot: &&Slot| edges_by_literal.get(&as_stored(slot.node.as_ref())).cloned().unwrap_or_default();
    Ok(slots.iter().map(edges_of).collect())
}

/// After its first column a row has the far end, and the predicate unless the slot names it.
fn edge_in(row: &Row, slot: &Slot) -> Option<(NamedNode, Term)> {
    match (&row[1..], &slot.predicate) {
        ([Some(far)], Some(predicate)) | ([Some(far), Some(Term::NamedNode(predicate))], None) => {
            Some((predicate.clone(), far.clone()))
        }
        _ => None,
    }
}
