//! Decides whether a write adds a violation, by looking only at what it can affect.

use super::affected::Affected;
use super::{LiveStore, WriteError};
use crate::engine::program::GoalId;
use crate::engine::{Typing, ValidationError, Validator};
use crate::graph::{Direction, GraphAccess, GraphError, GraphScope, StoreGraph, as_stored, triples_at};
use crate::schema::ShapeLabel;
use crate::shape_map::{Association, Selector, ShapeMap};
use crate::validation::Worker;
use hashbrown::{HashMap, HashSet};
use oxigraph::model::{Quad, Term};
use oxigraph::store::Transaction;
use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

pub struct Guard {
    pub scope: GraphScope,
    rules: Vec<Rule>,
    rule_of_goal: HashMap<GoalId, usize>,
}

/// A shape, and all the ways in which nodes are selected for it.
struct Rule {
    shape: ShapeLabel,
    goal: GoalId,
    nodes: HashSet<Term>,
    selectors: Vec<Selector>,
}

/// One state of the store, and what a rule's SPARQL selectors give there.
struct State<'a> {
    graph: Rc<StoreGraph<'a>>,
    queried: Vec<OnceCell<HashSet<Term>>>,
}

impl Guard {
    pub fn new(validator: &Validator, map: ShapeMap, scope: GraphScope) -> Result<Self, ValidationError> {
        let (mut rules, mut rule_of_goal) = (Vec::<Rule>::new(), HashMap::new());
        for entry in map.entries {
            for shape in entry.shapes {
                let goal = validator.goal(&shape)?;
                let rule = *rule_of_goal.entry(goal).or_insert(rules.len());
                rules.extend((rule == rules.len()).then(|| Rule {
                    shape,
                    goal,
                    nodes: HashSet::new(),
                    selectors: Vec::new(),
                }));
                match &entry.selector {
                    Selector::Node(node) => _ = rules[rule].nodes.insert(as_stored(node.as_ref())),
                    other => rules[rule].selectors.push(other.clone()),
                }
            }
        }
        Ok(Self { scope, rules, rule_of_goal })
    }

    pub fn warning(&self) -> Option<String> {
        let has_query =
            self.rules.iter().flat_map(|rule| &rule.selectors).any(|selector| matches!(selector, Selector::Sparql(_)));
        has_query.then(|| "the guard has a SPARQL selector, which is evaluated over the whole store before and after every write; a {FOCUS …} pattern is checked on the change alone".to_owned())
    }

    /// Returns what the changes can affect, or the violations that they add.
    pub fn check(
        &self,
        live: &LiveStore,
        transaction: &Transaction<'_>,
        changes: &[Quad],
    ) -> Result<Arc<Affected>, WriteError> {
        let validator = &live.validator;
        let state = |graph| State {
            graph: Rc::new(StoreGraph::with_scope(graph, self.scope.clone())),
            queried: vec![OnceCell::new(); self.rules.len()],
        };
        // No other writer runs, so the store itself is the state before.
        let (before, after) = (state(StoreGraph::unchanging(&live.store)), state(StoreGraph::transaction(transaction)));
        let changes: Vec<&Quad> = changes.iter().filter(|quad| self.scope.contains(quad.graph_name.as_ref())).collect();
        let mut unlimited = usize::MAX;
        let affected = live
            .dependents
            .affected(&validator.program, &*after.graph, changes.iter().copied(), &mut unlimited)
            .map_err(ValidationError::from)?;
        let affected = Arc::new(affected.unwrap_or_default());
        let suspects = self.suspects(&affected, &changes, &before, &after).map_err(ValidationError::from)?;

        let cache = live.cache.view(&self.scope, live.cache.version());
        let hidden = Arc::clone(&affected);
        let mut judge = Worker::new(
            validator,
            after.graph.clone(),
            cache.clone().hiding(move |node, goal| hidden.contains(node, goal)),
        );
        let pairs: Vec<_> =
            suspects.iter().map(|(node, rule)| judge.typing.ask(node.as_ref(), self.rules[*rule].goal)).collect();
        judge.typing.settle()?;
        let mut earlier = Typing::new(validator.clone(), before.graph.clone(), cache);
        let mut added = Vec::new();
        for ((node, rule), _) in suspects.into_iter().zip(pairs).filter(|(_, pair)| !judge.typing.answer(*pair)) {
            let Rule { shape, goal, .. } = &self.rules[rule];
            if !self.selects(&before, rule, &node).map_err(ValidationError::from)?
                || earlier.holds(node.as_ref(), *goal)?
            {
                added.push(Association { node, shape, goal: *goal, is_named: false });
            }
        }
        if added.is_empty() {
            return Ok(affected);
        }
        added.sort_by_cached_key(|association| (association.node.to_string(), association.goal));
        Err(WriteError::Refused(judge.judge(added, true)?))
    }

    /// The associations that are selected after the write, and that it can have broken or newly selected.
    fn suspects(
        &self,
        affected: &Affected,
        changes: &[&Quad],
        before: &State<'_>,
        after: &State<'_>,
    ) -> Result<Vec<(Term, usize)>, GraphError> {
        let mut candidates: HashSet<(Term, usize)> = affected
            .pairs()
            .filter_map(|(node, goal)| Some((node.into_owned(), *self.rule_of_goal.get(&goal)?)))
            .collect();
        for (number, rule) in self.rules.iter().enumerate() {
            for selector in &rule.selectors {
                let Selector::Pattern(pattern) = selector else { continue };
                let matching = changes
                    .iter()
                    .filter(|quad| pattern.predicate().is_none_or(|predicate| predicate == quad.predicate));
                let focus = |quad: &&Quad| {
                    if pattern.direction == Direction::Outgoing {
                        quad.subject.clone().into()
                    } else {
                        as_stored(quad.object.as_ref())
                    }
                };
                candidates.extend(matching.map(|quad| (focus(quad), number)));
            }
            candidates.extend(
                self.queried(after, number)?
                    .difference(self.queried(before, number)?)
                    .map(|node| (node.clone(), number)),
            );
        }
        let selected =
            candidates.into_iter().map(|(node, rule)| Ok(self.selects(after, rule, &node)?.then_some((node, rule))));
        selected.filter_map(Result::transpose).collect()
    }

    fn selects(&self, state: &State<'_>, rule: usize, node: &Term) -> Result<bool, GraphError> {
        for selector in &self.rules[rule].selectors {
            if let Selector::Pattern(pattern) = selector
                && triples_at(
                    &*state.graph,
                    Some(node.as_ref()),
                    pattern.direction,
                    pattern.predicate(),
                    pattern.other_end(),
                )
                .next()
                .transpose()?
                .is_some()
            {
                return Ok(true);
            }
        }
        Ok(self.rules[rule].nodes.contains(node) || self.queried(state, rule)?.contains(node))
    }

    fn queried<'s>(&self, state: &'s State<'_>, rule: usize) -> Result<&'s HashSet<Term>, GraphError> {
        if let Some(nodes) = state.queried[rule].get() {
            return Ok(nodes);
        }
        let graph: &dyn GraphAccess = &*state.graph;
        let queries = self.rules[rule].selectors.iter().filter(|selector| matches!(selector, Selector::Sparql(_)));
        let nodes = queries.flat_map(|selector| selector.nodes(graph)).collect::<Result<_, _>>()?;
        Ok(state.queried[rule].get_or_init(|| nodes))
    }
}
