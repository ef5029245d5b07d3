//! What a write does to the associations of a map, found by looking only at what it changes.
//! The guard and the monitor are each a watch on their map.

use super::changes::Changes;
use super::demand::Demand;
use super::dependencies::Dependencies;
use super::failures::Failures;
use super::revision::{Revised, Revision};
use super::selectors::{Selection, Selectors};
use super::suspects::Suspects;
use crate::engine::program::GoalId;
use crate::engine::{CacheView, CertainTyping, NodeKey, Typing, ValidationError, Validator};
use crate::graph::{GraphAccess, GraphError, GraphScope, StoreGraph};
use crate::result::ValidationResult;
use crate::shape_map::{Association, ShapeMap};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::Term;
use std::rc::Rc;

pub struct Watch {
    pub map: ShapeMap,
    pub scope: GraphScope,
    pub selectors: Selectors,
    /// The goals that the map can lead to.
    needed: HashSet<GoalId>,
}

/// What a check is for.
#[derive(Clone, Copy)]
pub struct Purpose<'a> {
    /// Whether a broken association is a reason to refuse.
    pub refuses: bool,
    /// Whether it matters which associations are mended.
    pub tracks: bool,
    /// All that fail before the write, if they are known.
    pub failures: Option<&'a Failures>,
}

pub enum Ruling {
    Admitted(Effects),
    /// For these new violations.
    Refused(Vec<ValidationResult>),
}

/// An association that stops being selected counts as mended, and one that is newly selected and fails as broken.
#[derive(Default)]
pub struct Effects {
    pub cache: CacheUpdate,
    pub broken: Vec<(Term, GoalId)>,
    pub mended: Vec<(Term, GoalId)>,
}

/// What a write does to the typings of one scope.
#[derive(Default)]
pub struct CacheUpdate {
    pub stale: Vec<(NodeKey, GoalId)>,
    /// True once the write is committed.
    pub fresh: Vec<CertainTyping>,
}

impl Watch {
    pub fn new(
        validator: &Validator,
        dependencies: &Dependencies,
        map: ShapeMap,
        scope: GraphScope,
    ) -> Result<Self, ValidationError> {
        let selectors = Selectors::new(validator, map.clone())?;
        let needed = dependencies.reachable_from(selectors.labels.keys().copied().collect());
        Ok(Self { map, scope, selectors, needed })
    }

    /// `role` is "guard" or "monitor".
    pub fn warning(&self, role: &str) -> Option<String> {
        if !self.selectors.has_queries() {
            return None;
        }
        let mut warning = format!(
            "the {role} has a SPARQL selector, which is evaluated over the whole store before and after every write; a {{FOCUS …}} pattern is checked on the change alone"
        );
        if self.selectors.depends_on_clock_or_chance {
            warning += ". It also depends on the clock or on chance, and the standing violations follow only what writes change";
        }
        Some(warning)
    }

    /// The cache must be frozen.
    pub fn check(
        &self,
        validator: &Validator,
        dependencies: &Dependencies,
        cache: &CacheView,
        changes: &Changes<'_>,
        purpose: Purpose<'_>,
    ) -> Result<Ruling, ValidationError> {
        if self.selectors.has_queries() && changes.change_nothing()? {
            return Ok(Ruling::Admitted(Effects::default()));
        }
        let [before, after] = [StoreGraph::unchanging(changes.before), StoreGraph::transaction(changes.after)]
            .map(|graph| Rc::new(graph.with_scope(self.scope.clone())) as Rc<dyn GraphAccess>);
        // That is how their selectors learn of a cancellation.
        validator.equip(&*before);
        validator.equip(&*after);
        let (selected_before, selected_after) = (self.selectors.on(&*before)?, self.selectors.on(&*after)?);

        let demand = Demand::new(dependencies, &*before, cache, Some(&selected_before));
        let mut suspects = Suspects::new(validator, dependencies, &*before, demand);
        suspects.add_touched(changes, &self.scope)?;
        let mut revision = Revision::new(validator, [Rc::clone(&before), Rc::clone(&after)], cache, &self.needed);
        let Revised { mut judge, doubtful } = revision.run(&mut suspects)?;
        let doubtful = || doubtful.iter().map(|position| suspects.pair(*position));

        let mut candidates = self.perhaps_reselected(changes, purpose)?;
        candidates.extend(selected_after.queried_but_not_in(&selected_before));
        candidates.extend(selected_after.never_suspected());
        if purpose.tracks {
            candidates.extend(selected_before.queried_but_not_in(&selected_after));
        }
        let in_map = doubtful().filter(|(_, goal)| self.selectors.labels.contains_key(goal));
        candidates.extend(in_map.map(|(node, goal)| (node.into_owned(), goal)));

        // Those of an earlier moment would lack what has been selected since.
        let known_failures = purpose.failures.filter(|_| !self.selectors.depends_on_clock_or_chance);
        let mut effects = Effects::default();
        for Outcome { node, goal, fails } in outcomes(candidates, &selected_after, &mut judge.typing)? {
            if !fails && !purpose.tracks {
                continue;
            }
            let failed = match known_failures {
                Some(failures) => failures.contains(&node, goal),
                None => {
                    selected_before.goals_of(&node)?.contains(&goal) && !revision.earlier.holds(node.as_ref(), goal)?
                }
            };
            match (failed, fails) {
                (false, true) => effects.broken.push((node, goal)),
                (true, false) => effects.mended.push((node, goal)),
                _ => {}
            }
        }
        for associations in [&mut effects.broken, &mut effects.mended] {
            associations.sort_by_cached_key(|(node, goal)| (node.to_string(), *goal));
        }
        if purpose.refuses && !effects.broken.is_empty() {
            let labels = &self.selectors.labels;
            let association = |(node, goal)| Association { node, shape: &labels[&goal], goal, is_named: false };
            return Ok(Ruling::Refused(judge.judge(effects.broken.into_iter().map(association).collect(), true)?));
        }
        effects.cache.stale = doubtful().filter_map(|(node, goal)| Some((cache.key(node)?, goal))).collect();
        effects.cache.fresh = judge.typing.certain_typings();
        Ok(Ruling::Admitted(effects))
    }

    /// The associations that a pattern may select only after the write, and if that matters, only before it.
    fn perhaps_reselected(
        &self,
        changes: &Changes<'_>,
        purpose: Purpose<'_>,
    ) -> Result<Vec<(Term, GoalId)>, GraphError> {
        let mut associations = Vec::new();
        for quad in changes.written_in(&self.scope) {
            let selected = self.selectors.selected_by(quad);
            if !selected.is_empty()
                && (!changes.before.contains(quad)? || (purpose.tracks && changes.has_changed(quad)?))
            {
                associations.extend(selected);
            }
        }
        Ok(associations)
    }
}

/// Whether an association is selected and failing after the write.
struct Outcome {
    node: Term,
    goal: GoalId,
    fails: bool,
}

/// One for each distinct candidate.
fn outcomes(
    candidates: Vec<(Term, GoalId)>,
    selection: &Selection<'_>,
    typing: &mut Typing<'_>,
) -> Result<Vec<Outcome>, ValidationError> {
    let mut by_node: HashMap<Term, Vec<GoalId>> = HashMap::new();
    for (node, goal) in candidates {
        by_node.entry(node).or_default().push(goal);
    }
    let mut asked = Vec::new();
    for (node, mut goals) in by_node {
        goals.sort_unstable();
        goals.dedup();
        let selected = selection.goals_of(&node)?;
        for goal in goals {
            let pair = if selected.contains(&goal) { Some(typing.ask(node.as_ref(), goal)) } else { None };
            asked.push((node.clone(), goal, pair));
        }
    }
    typing.settle()?;
    let mut outcomes = Vec::new();
    for (node, goal, pair) in asked {
        outcomes.push(Outcome { node, goal, fails: pair.is_some_and(|pair| !typing.answer(pair)) });
    }
    Ok(outcomes)
}
