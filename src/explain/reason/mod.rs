//! Reasons: every independent violation of a node, each with the shortest path to its root cause.

mod counts;
mod diagnosis;
mod evidence;
mod finding;
mod hints;
mod near_miss;
mod root_causes;
mod wording;

use crate::engine::program::{ConstraintId, GoalId, Program};
use crate::engine::{Typing, ValidationError};
use crate::result::Violation;
use diagnosis::Diagnoser;
use finding::{Fault, Finding};
use hashbrown::{HashMap, HashSet};
use hints::Hints;
use oxigraph::model::TermRef;
use root_causes::{FailureId, RootCauses};
use std::rc::Rc;
use std::sync::Arc;
use wording::Wording;

/// How many values of one property get a violation of their own.
const MAX_EXAMPLES: usize = 5;
const MAX_VIOLATIONS: usize = 200;
/// How many faults are given of a node that a path leads to.
const MAX_AT_ROOT: usize = 5;
/// How many times the nearest miss of a nearest miss is explained.
const MAX_NEAR_MISS_DEPTH: usize = 3;

/// Remembers the way to the root cause of each failure that it has met, so a large run explains each once.
#[derive(Default)]
pub struct Explainer {
    causes: RootCauses,
    at_roots: HashMap<(FailureId, usize), Rc<[Violation]>>,
}

impl Explainer {
    pub fn len(&self) -> usize {
        self.causes.len()
    }

    /// The violations of a node that does not meet a goal: at least one.
    pub fn explain(
        &mut self,
        typing: &mut Typing<'_>,
        node: TermRef<'_>,
        goal: GoalId,
    ) -> Result<Vec<Violation>, ValidationError> {
        let program = Arc::clone(&typing.validator.program);
        // After an error some failures have no root cause yet.
        self.violations(&program, typing, node, goal, 0, MAX_VIOLATIONS).inspect_err(|_| *self = Self::default())
    }

    fn violations(
        &mut self,
        program: &Program,
        typing: &mut Typing<'_>,
        node: TermRef<'_>,
        goal: GoalId,
        depth: usize,
        most: usize,
    ) -> Result<Vec<Violation>, ValidationError> {
        let findings = Diagnoser::findings(program, typing, node, goal)?;
        let mut violations = self.local_violations(program, typing, node, &findings, depth, most)?;
        if depth > 0 && !violations.is_empty() {
            return Ok(violations);
        }
        let mut links: Vec<(ConstraintId, FailureId)> = findings
            .iter()
            .filter_map(|finding| finding.link())
            .map(|(constraint, value, goal)| (constraint, self.causes.failure(value, goal)))
            .collect();
        self.causes.resolve(program, typing)?;
        // A path that comes back to this node's own fault is a consequence, not a further violation.
        let own_root = if violations.is_empty() { None } else { self.causes.find(node, goal) };
        links.retain(|(_, failure)| Some(self.causes.root(*failure)) != own_root);
        if !violations.is_empty() || links.iter().any(|(_, failure)| self.causes.has_cause(*failure)) {
            links.retain(|(_, failure)| self.causes.has_cause(*failure));
        }
        links.sort_by_key(|(_, failure)| self.causes.distance(*failure));
        let (mut roots, mut by_constraint) = (HashSet::new(), HashMap::new());
        for (constraint, failure) in links {
            let root = self.causes.root(failure);
            let (shown, last) = by_constraint.entry(constraint).or_insert((0, 0));
            if !roots.insert(root) {
                continue;
            }
            if *shown == MAX_EXAMPLES || violations.len() >= most {
                let like = if *shown == MAX_EXAMPLES { *last } else { violations.len() - 1 };
                violations[like].similar += 1;
                continue;
            }
            let path = self.causes.path(&Wording::new(program), constraint, failure);
            violations.extend(
                self.at_root(program, typing, root, depth)?
                    .iter()
                    .map(|violation| Violation { path: path.clone(), ..violation.clone() }),
            );
            (*shown, *last) = (*shown + 1, violations.len() - 1);
        }
        if violations.is_empty() {
            let data = typing.graph.locate(node, None);
            violations.push(Violation { data, ..Wording::new(program).unexplained(node, goal) });
        }
        Ok(capped(violations, most))
    }

    fn at_root(
        &mut self,
        program: &Program,
        typing: &mut Typing<'_>,
        root: FailureId,
        depth: usize,
    ) -> Result<Rc<[Violation]>, ValidationError> {
        if let Some(known) = self.at_roots.get(&(root, depth)) {
            return Ok(Rc::clone(known));
        }
        let (node, goal) = self.causes.pair(root);
        let findings = Diagnoser::findings(program, typing, node.as_ref(), goal)?;
        let mut violations = self.local_violations(program, typing, node.as_ref(), &findings, depth, MAX_AT_ROOT)?;
        if violations.is_empty() {
            // On a cycle that has no root cause, a failing value is all there is to point at.
            let wording = Wording::new(program);
            let violation = match findings.first() {
                Some(link) => wording.violation(node.as_ref(), link),
                None => wording.unexplained(node.as_ref(), goal),
            };
            violations.push(Violation { data: typing.graph.locate(node.as_ref(), None), ..violation });
        }
        Ok(Rc::clone(self.at_roots.entry((root, depth)).or_insert(violations.into())))
    }

    /// Findings beyond `most` are only counted.
    fn local_violations(
        &mut self,
        program: &Program,
        typing: &mut Typing<'_>,
        node: TermRef<'_>,
        findings: &[Rc<Finding<'_>>],
        depth: usize,
        most: usize,
    ) -> Result<Vec<Violation>, ValidationError> {
        let local: Vec<&Finding<'_>> =
            findings.iter().map(Rc::as_ref).filter(|finding| finding.link().is_none()).collect();
        let mut violations: Vec<Violation> = Vec::new();
        let graph = Rc::clone(&typing.graph);
        let mut hints = Hints::new(program, &*graph, node);
        for alike in local.chunk_by(|one, other| one.is_like(other)) {
            let shown = alike.len().min(MAX_EXAMPLES).min(most - violations.len());
            for finding in &alike[..shown] {
                let mut violation = Wording::new(program).violation(node, finding);
                if let Fault::Count(count) = &finding.fault
                    && depth < MAX_NEAR_MISS_DEPTH
                    && let Some((value, goal)) = Diagnoser::nearest_miss(program, typing, count)?
                {
                    let first = self.violations(program, typing, value.as_ref(), goal, depth + 1, 1)?.pop();
                    if let Some(first) = first {
                        Wording::new(program).add_nearest(&mut violation, count, first);
                    }
                }
                hints.add_to(&mut violation, finding)?;
                violations.push(violation);
            }
            if let Some(last) = violations.last_mut() {
                last.similar += alike.len() - shown;
            }
        }
        Ok(violations)
    }
}

fn capped(mut violations: Vec<Violation>, most: usize) -> Vec<Violation> {
    let left_out: usize = violations.drain(most.min(violations.len())..).map(|violation| 1 + violation.similar).sum();
    if let Some(last) = violations.last_mut() {
        last.similar += left_out;
    }
    violations
}
