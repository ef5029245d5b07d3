//! Repairs a few associations together: first any repair, depth first; then a smallest, by iterative deepening.
//!
//! Take `:S { :state [:open :closed] }` and `:issue :state :lost`. A *state* is the graph with some edits, and its
//! *moves* come from a conflict: edits of which every repair has one. At first that is deleting `:lost`, which no
//! constraint takes. In the next state a value is missing, and the moves are to insert `:open` or `:closed`. The first
//! of them gives a repair of two edits. An exhaustive *pass* with one edit allowed then finds none, so two is the least.

use super::conflict::{Change, conflict};
use super::overlay::{Edit, Overlay, Slots};
use super::samples::{is_placeholder_node, placeholder_iri};
use super::values::Values;
use crate::engine::program::GoalId;
use crate::engine::{ValidationError, Validator};
use crate::graph::{GraphAccess, Property};
use crate::stack::descend;
use hashbrown::HashSet;
use oxigraph::model::{Term, Triple};

/// The most steps that a repair may take, where deleting all the strays of a node is one step.
const MAX_STEPS: usize = 2048;
/// What looking at one state costs, besides the triples read.
const STATE_COST: u64 = 20;
/// Even when the budget is spent, each further association gets this much.
const MIN_ALLOWANCE: u64 = 5_000;

/// A node and the goal that it is to have.
pub type Target = (Term, GoalId);

pub struct Solved {
    /// At least one, all of one size.
    pub repairs: Vec<Vec<Edit>>,
    pub is_smallest: bool,
    /// Any repair has as many edits in here as a smallest one has.
    pub editable: Slots,
}

pub struct Search<'a> {
    validator: &'a Validator,
    graph: &'a dyn GraphAccess,
    pub values: Values<'a>,
    wanted: usize,
    budget_to_find: u64,
    budget_to_prove: u64,
}

/// One pass over the states within a number of steps.
struct Pass<'s, 'a> {
    validator: &'a Validator,
    values: &'s mut Values<'a>,
    targets: &'s [Target],
    overlay: Overlay<'a>,
    is_exhaustive: bool,
    wanted: usize,
    allowance: u64,
    found: Vec<Vec<Edit>>,
    visited: HashSet<Vec<String>>,
    editable: Slots,
    reached_limit: bool,
    /// Whether some possible value or edge was not tried.
    has_gaps: bool,
}

impl<'a> Search<'a> {
    pub fn new(
        validator: &'a Validator,
        graph: &'a dyn GraphAccess,
        values: Values<'a>,
        wanted: usize,
        budget: u64,
    ) -> Self {
        Self { validator, graph, values, wanted, budget_to_find: budget, budget_to_prove: budget }
    }

    fn pass<'s>(
        &'s mut self,
        targets: &'s [Target],
        steps: usize,
        is_exhaustive: bool,
        allowance: &mut u64,
    ) -> Result<Pass<'s, 'a>, ValidationError> {
        let mut pass = Pass {
            validator: self.validator,
            values: &mut self.values,
            targets,
            overlay: Overlay::with(self.graph, []),
            is_exhaustive,
            wanted: if is_exhaustive { self.wanted } else { 1 },
            allowance: *allowance,
            found: Vec::new(),
            visited: HashSet::new(),
            editable: Slots::default(),
            reached_limit: false,
            has_gaps: false,
        };
        pass.explore(steps)?;
        let budget = if is_exhaustive { &mut self.budget_to_prove } else { &mut self.budget_to_find };
        *budget = budget.saturating_sub(*allowance - pass.allowance);
        *allowance = pass.allowance;
        Ok(pass)
    }

    pub fn solve(&mut self, targets: &[Target]) -> Result<Option<Solved>, ValidationError> {
        let [to_find, mut to_prove] =
            [self.budget_to_find, self.budget_to_prove].map(|budget| (budget / 2).max(MIN_ALLOWANCE));
        let rough = self.find_any(targets, to_find)?;
        let mut solved = Solved { repairs: rough.into_iter().collect(), is_smallest: true, editable: Slots::default() };
        let largest =
            solved.repairs.first().map_or(MAX_STEPS, |rough| rough.len().saturating_sub(usize::from(self.wanted == 1)));
        // The last pass that finds nothing proves the size; it also looks one edit further, for `editable`.
        for size in 0..=largest {
            let pass = self.pass(targets, size, true, &mut to_prove)?;
            if !pass.found.is_empty() {
                solved.repairs = pass.found;
                break;
            }
            let is_known_size = solved.repairs.first().is_some_and(|rough| rough.len() == size);
            solved.is_smallest &= is_known_size || (pass.allowance > 0 && !pass.has_gaps);
            let is_over = pass.allowance == 0 || !pass.reached_limit;
            solved.editable = pass.editable;
            if is_over {
                break;
            }
        }
        solved.is_smallest |= solved.repairs.first().is_some_and(|repair| repair.len() <= 1);
        for repair in &solved.repairs {
            self.values.reserve(repair);
        }
        Ok(Some(solved).filter(|solved| !solved.repairs.is_empty()))
    }

    fn find_any(&mut self, targets: &[Target], allowance: u64) -> Result<Option<Vec<Edit>>, ValidationError> {
        // A shallow pass that fails must leave something for the deeper ones.
        for steps in std::iter::successors(Some(4), |steps| Some(steps * 8)).take_while(|steps| *steps <= MAX_STEPS) {
            let mut pass = self.pass(targets, steps, false, &mut (allowance / 4))?;
            if let Some(repair) = pass.found.pop() {
                return pass.without_needless(repair).map(Some);
            }
        }
        Ok(None)
    }
}

impl Pass<'_, '_> {
    fn is_over(&self) -> bool {
        self.allowance == 0 || self.found.len() >= self.wanted
    }

    fn explore(&mut self, steps: usize) -> Result<(), ValidationError> {
        let mut key: Vec<String> = self.overlay.edits().iter().map(|edit| edit.triple.to_string()).collect();
        key.sort_unstable();
        self.allowance = self.allowance.saturating_sub(STATE_COST + key.len() as u64);
        if !self.visited.insert(key) {
            return Ok(());
        }
        let Some(moves) = self.moves(steps > 0)? else {
            self.found.push(self.overlay.edits().to_vec());
            return Ok(());
        };
        let length = self.overlay.edits().len();
        for edits in moves {
            if self.is_over() {
                break;
            }
            self.overlay.extend(edits);
            descend(|| self.explore(steps - 1))?;
            self.overlay.truncate(length);
        }
        Ok(())
    }

    /// The ways to go on from this state, or `None` if it is a repair.
    fn moves(&mut self, may_go_on: bool) -> Result<Option<Vec<Vec<Edit>>>, ValidationError> {
        let mut typing = self.validator.typing(&self.overlay);
        let mut conflicts = Vec::new();
        for (node, goal) in self.targets {
            if !typing.holds(node.as_ref(), *goal)? {
                conflicts.push(if may_go_on || self.is_exhaustive {
                    conflict(&self.validator.program, &mut typing, node, *goal)?
                } else {
                    Vec::new()
                });
            }
        }
        let changes = conflicts.into_iter().min_by_key(Vec::len);
        let mut moves = Vec::new();
        for (node, change) in changes.iter().flatten() {
            let edit = |is_insertion, property: &Property, value: &Term| {
                let triple = property
                    .triple(node.as_ref(), value.as_ref())
                    .filter(|triple: &Triple| !self.overlay.has_edited(triple))?;
                Some(Edit { is_insertion, triple })
            };
            let property = match change {
                Change::Delete(property, _) => property.clone(),
                Change::Insert(opening) => {
                    self.validator.program.property(&opening.shape.mentions[opening.mention]).clone()
                }
                Change::InsertStray(direction) => Property { predicate: placeholder_iri(0), direction: *direction },
                Change::DeleteAll(edges) => {
                    if !self.is_exhaustive && edges.len() > 1 {
                        moves.push(edges.iter().filter_map(|(property, value)| edit(false, property, value)).collect());
                    }
                    continue;
                }
            };
            self.editable.add(
                Some(node.clone()).filter(|node| !is_placeholder_node(node.as_ref())),
                property.direction,
                Some(property.predicate.clone()),
            );
            match change {
                _ if !may_go_on => self.reached_limit = true,
                Change::Insert(opening) => {
                    let offer = self.values.offer(&mut typing, &self.overlay, node, *opening, self.is_exhaustive)?;
                    self.has_gaps |= !offer.is_complete;
                    moves.extend(
                        offer.terms.iter().filter_map(|value| edit(true, &property, value)).map(|edit| vec![edit]),
                    );
                }
                Change::Delete(_, value) => moves.extend(edit(false, &property, value).map(|edit| vec![edit])),
                _ => {
                    // A predicate of the schema might do as well, and serve a second purpose.
                    self.has_gaps = true;
                    moves.extend(edit(true, &property, &placeholder_iri(0).into()).map(|edit| vec![edit]));
                }
            }
        }
        self.allowance =
            self.allowance.saturating_sub(typing.work.triples_read + typing.work.look_ups + moves.len() as u64);
        moves.retain(|edits| may_go_on && !edits.is_empty());
        Ok(changes.map(|_| moves))
    }

    fn without_needless(&mut self, mut repair: Vec<Edit>) -> Result<Vec<Edit>, ValidationError> {
        for at in (0..repair.len()).rev() {
            if self.allowance == 0 {
                break;
            }
            let edit = repair.remove(at);
            self.overlay.truncate(0);
            self.overlay.extend(repair.iter().cloned());
            self.allowance = self.allowance.saturating_sub(repair.len() as u64);
            if self.moves(false)?.is_some() {
                repair.insert(at, edit);
            }
        }
        Ok(repair)
    }
}
