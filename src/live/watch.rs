//! Decides whether a write adds a violation, by looking only at what it changes.

use super::changes::Changes;
use super::demand::Demand;
use super::dependencies::Dependencies;
use super::revision::{Revised, Revision};
use super::selectors::{Selection, Selectors};
use super::suspects::Suspects;
use crate::engine::program::GoalId;
use crate::engine::{CacheView, CertainTyping, NodeKey, ValidationError, Validator};
use crate::graph::{GraphAccess, GraphError, GraphScope, StoreGraph};
use crate::result::ValidationResult;
use crate::shape_map::{Association, ShapeMap};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::Term;
use std::rc::Rc;

pub struct Guard {
    pub scope: GraphScope,
    selectors: Selectors,
    /// The goals that the map can lead to.
    needed: HashSet<GoalId>,
}

pub enum Ruling {
    Admitted(CacheUpdate),
    /// For these new violations.
    Refused(Vec<ValidationResult>),
}

/// What a write does to the typings of one scope.
#[derive(Default)]
pub struct CacheUpdate {
    pub stale: Vec<(NodeKey, GoalId)>,
    /// True once the write is committed.
    pub fresh: Vec<CertainTyping>,
}

impl Guard {
    pub fn new(
        validator: &Validator,
        dependencies: &Dependencies,
        map: ShapeMap,
        scope: GraphScope,
    ) -> Result<Self, ValidationError> {
        let selectors = Selectors::new(validator, map)?;
        let needed = dependencies.reachable_from(selectors.labels.keys().copied().collect());
        Ok(Self { scope, selectors, needed })
    }

    pub fn warning(&self) -> Option<String> {
        if !self.selectors.has_queries() {
            return None;
        }
        Some("the guard has a SPARQL selector, which is evaluated over the whole store before and after every write; a {FOCUS …} pattern is checked on the change alone".to_owned())
    }

    /// The cache must be frozen.
    pub fn check(
        &self,
        validator: &Validator,
        dependencies: &Dependencies,
        cache: &CacheView,
        changes: &Changes<'_>,
    ) -> Result<Ruling, ValidationError> {
        if self.selectors.has_queries() && changes.change_nothing()? {
            return Ok(Ruling::Admitted(CacheUpdate::default()));
        }
        let [before, after] = [StoreGraph::unchanging(changes.before), StoreGraph::transaction(changes.after)]
            .map(|graph| Rc::new(graph.with_scope(self.scope.clone())) as Rc<dyn GraphAccess>);
        let (selected_before, selected_after) = (self.selectors.on(&*before)?, self.selectors.on(&*after)?);

        let demand = Demand::new(dependencies, &*before, cache, Some(&selected_before));
        let mut suspects = Suspects::new(dependencies, &*before, demand);
        suspects.add_touched(&validator.program, changes, &self.scope)?;
        let mut revision = Revision::new(validator, [Rc::clone(&before), Rc::clone(&after)], cache, &self.needed);
        let Revised { mut judge, doubtful } = revision.run(&mut suspects)?;
        let doubtful = || doubtful.iter().map(|position| suspects.pair(*position));

        let mut candidates = self.perhaps_newly_selected(changes)?;
        candidates.extend(selected_after.queried_but_not_in(&selected_before));
        let in_map = doubtful().filter(|(_, goal)| self.selectors.labels.contains_key(goal));
        candidates.extend(in_map.map(|(node, goal)| (node.into_owned(), goal)));
        let candidates = keep_selected(candidates, &selected_after)?;
        let pairs: Vec<_> = candidates.iter().map(|(node, goal)| judge.typing.ask(node.as_ref(), *goal)).collect();
        judge.typing.settle()?;

        let mut added = Vec::new();
        for ((node, goal), pair) in candidates.into_iter().zip(pairs) {
            if judge.typing.answer(pair) {
                continue;
            }
            let was_selected = selected_before.goals_of(&node)?.contains(&goal);
            if !was_selected || revision.earlier.holds(node.as_ref(), goal)? {
                added.push(Association { node, shape: &self.selectors.labels[&goal], goal, is_named: false });
            }
        }
        if !added.is_empty() {
            added.sort_by_cached_key(|association| (association.node.to_string(), association.goal));
            return Ok(Ruling::Refused(judge.judge(added, true)?));
        }
        Ok(Ruling::Admitted(CacheUpdate {
            stale: doubtful().filter_map(|(node, goal)| Some((cache.key(node)?, goal))).collect(),
            fresh: judge.typing.certain_typings(),
        }))
    }

    fn perhaps_newly_selected(&self, changes: &Changes<'_>) -> Result<Vec<(Term, GoalId)>, GraphError> {
        let mut associations = Vec::new();
        for quad in changes.written_in(&self.scope) {
            let selected = self.selectors.selected_by(quad);
            if !selected.is_empty() && !changes.before.contains(quad)? {
                associations.extend(selected);
            }
        }
        Ok(associations)
    }
}

/// Each once.
fn keep_selected(
    candidates: Vec<(Term, GoalId)>,
    selection: &Selection<'_>,
) -> Result<Vec<(Term, GoalId)>, GraphError> {
    let mut by_node: HashMap<Term, Vec<GoalId>> = HashMap::new();
    for (node, goal) in candidates {
        by_node.entry(node).or_default().push(goal);
    }
    let mut kept = Vec::new();
    for (node, mut goals) in by_node {
        goals.sort_unstable();
        goals.dedup();
        let selected = selection.goals_of(&node)?;
        kept.extend(goals.into_iter().filter(|goal| selected.contains(goal)).map(|goal| (node.clone(), goal)));
    }
    Ok(kept)
}
