//! A shape map turned round: from a node to the goals that it is selected for.

use super::edges::ByProperty;
use crate::engine::program::GoalId;
use crate::engine::{ValidationError, Validator};
use crate::graph::{Direction, FocusPattern, GraphAccess, GraphError, Property, as_stored, triples_at};
use crate::schema::ShapeLabel;
use crate::shape_map::{Selector, ShapeMap};
use crate::sparql_syntax::algebra;
use hashbrown::HashMap;
use oxigraph::model::{NamedNodeRef, Quad, Term, TermRef};
use spargebra::algebra::Function;
use std::collections::BTreeMap;

/// If a node has more values of a property than this, the values that the map names are looked for instead.
const MAX_VALUES_READ: usize = 64;

type GoalsByTerm = HashMap<Term, Vec<GoalId>>;

#[derive(Default)]
pub struct Selectors {
    pub labels: BTreeMap<GoalId, ShapeLabel>,
    named: GoalsByTerm,
    /// Those of the named that are literals such as `007`.
    spelt_otherwise: Vec<(Term, GoalId)>,
    patterns: ByProperty<Patterns>,
    with_any_predicate: Vec<(FocusPattern, GoalId)>,
    queries: Vec<(Selector, GoalId)>,
    /// Whether a query may select other nodes of the same data another time.
    pub depends_on_clock_or_chance: bool,
}

/// The `{FOCUS …}` patterns on one property.
#[derive(Default)]
struct Patterns {
    with_any_value: Vec<GoalId>,
    by_value: GoalsByTerm,
}

impl Selectors {
    pub fn new(validator: &Validator, map: ShapeMap) -> Result<Self, ValidationError> {
        let mut this = Self::default();
        for entry in map.entries {
            for shape in entry.shapes {
                let goal = validator.goal(&shape)?;
                this.labels.entry(goal).or_insert(shape);
                this.add(&entry.selector, goal);
            }
        }
        Ok(this)
    }

    fn add(&mut self, selector: &Selector, goal: GoalId) {
        match selector {
            Selector::Node(node) => {
                self.named.entry(node.clone()).or_default().push(goal);
                if is_spelt_otherwise_in_store(node) {
                    self.spelt_otherwise.push((node.clone(), goal));
                }
            }
            Selector::Sparql(query) => {
                let varies = |function: &Function| {
                    matches!(
                        function,
                        Function::Now | Function::Rand | Function::Uuid | Function::StrUuid | Function::BNode
                    )
                };
                self.depends_on_clock_or_chance |=
                    algebra::search(algebra::pattern_of(&mut query.clone()), &varies, &|_| false);
                self.queries.push((selector.clone(), goal));
            }
            Selector::Pattern(pattern) => {
                let Some(predicate) = pattern.predicate.clone() else {
                    self.with_any_predicate.push((pattern.clone(), goal));
                    return;
                };
                let patterns = self.patterns.entry(&Property { predicate, direction: pattern.direction });
                match pattern.other_end() {
                    Some(value) => patterns.by_value.entry(as_stored(value)).or_default().push(goal),
                    None => patterns.with_any_value.push(goal),
                }
            }
        }
    }

    pub fn has_queries(&self) -> bool {
        !self.queries.is_empty()
    }

    /// The associations that this quad can select, should it be in the graph.
    pub fn selected_by(&self, quad: &Quad) -> Vec<(Term, GoalId)> {
        let mut selected = Vec::new();
        for direction in Direction::BOTH {
            let (node, value) = ends(quad, direction);
            let mut goals = Vec::new();
            if let Some(patterns) = self.patterns.get(&quad.predicate, direction) {
                goals.extend(&patterns.with_any_value);
                goals.extend(patterns.by_value.get(&as_stored(value)).into_iter().flatten());
            }
            for (pattern, goal) in &self.with_any_predicate {
                if pattern.direction == direction {
                    goals.push(*goal);
                }
            }
            selected.extend(goals.into_iter().map(|goal| (as_stored(node), goal)));
        }
        selected
    }

    /// Runs the SPARQL selectors, each over the whole graph.
    pub fn on<'a>(&'a self, graph: &'a dyn GraphAccess) -> Result<Selection<'a>, GraphError> {
        let mut queried = GoalsByTerm::new();
        for (query, goal) in &self.queries {
            for node in query.nodes(graph) {
                queried.entry(node?).or_default().push(*goal);
            }
        }
        Ok(Selection { selectors: self, graph, queried })
    }
}

fn is_spelt_otherwise_in_store(node: &Term) -> bool {
    node.is_literal() && as_stored(node.as_ref()) != *node
}

/// The node that has the quad as an edge in this direction, and its value.
pub fn ends(quad: &Quad, direction: Direction) -> (TermRef<'_>, TermRef<'_>) {
    match direction {
        Direction::Outgoing => (quad.subject.as_ref().into(), quad.object.as_ref()),
        Direction::Incoming => (quad.object.as_ref(), quad.subject.as_ref().into()),
    }
}

/// What a map selects in one state of the store.
pub struct Selection<'a> {
    selectors: &'a Selectors,
    graph: &'a dyn GraphAccess,
    queried: GoalsByTerm,
}

impl Selection<'_> {
    pub fn goals_of(&self, node: &Term) -> Result<Vec<GoalId>, GraphError> {
        let Selectors { named, patterns, with_any_predicate, .. } = self.selectors;
        let mut goals: Vec<GoalId> =
            [named, &self.queried].iter().filter_map(|by| by.get(node)).flatten().copied().collect();
        if is_spelt_otherwise_in_store(node) {
            // A pattern selects the store's spelling, which is another node.
            return Ok(goals);
        }
        let most = |patterns: &Patterns| if patterns.by_value.is_empty() { 0 } else { MAX_VALUES_READ };
        for found in patterns.at(self.graph, node.as_ref(), most)? {
            goals.extend(&found.item.with_any_value);
            if let Some(values) = &found.values {
                goals.extend(values.iter().filter_map(|value| found.item.by_value.get(value)).flatten());
                continue;
            }
            for (value, selected) in &found.item.by_value {
                if self.has_edge(node, found.direction, Some(found.predicate.as_ref()), Some(value.as_ref()))? {
                    goals.extend(selected);
                }
            }
        }
        for (pattern, goal) in with_any_predicate {
            if self.has_edge(node, pattern.direction, None, pattern.other_end())? {
                goals.push(*goal);
            }
        }
        Ok(goals)
    }

    /// The associations that a SPARQL selector gives here and not in `other`.
    pub fn queried_but_not_in(&self, other: &Selection<'_>) -> Vec<(Term, GoalId)> {
        let mut only_here = Vec::new();
        for (node, goals) in &self.queried {
            let there = other.queried.get(node).map_or(&[][..], Vec::as_slice);
            only_here.extend(goals.iter().filter(|goal| !there.contains(goal)).map(|goal| (node.clone(), *goal)));
        }
        only_here
    }

    /// A literal is judged as the map spells it. A write names it as the store does, so it is never a suspect.
    pub fn never_suspected(&self) -> Vec<(Term, GoalId)> {
        let mut associations = self.selectors.spelt_otherwise.clone();
        for (node, goals) in self.queried.iter().filter(|(node, _)| is_spelt_otherwise_in_store(node)) {
            associations.extend(goals.iter().map(|goal| (node.clone(), *goal)));
        }
        associations
    }

    fn has_edge(
        &self,
        node: &Term,
        direction: Direction,
        predicate: Option<NamedNodeRef<'_>>,
        value: Option<TermRef<'_>>,
    ) -> Result<bool, GraphError> {
        Ok(triples_at(self.graph, Some(node.as_ref()), direction, predicate, value).next().transpose()?.is_some())
    }
}
