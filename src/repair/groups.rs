//! Divides the failing targets into groups that can be repaired apart.
//!
//! Each starts as a group of its own. Groups are joined for two reasons: the repair of one breaks a target of another,
//! or one triple might serve both, so that a joint repair could be smaller.

use super::overlay::{Overlay, Slots};
use super::search::{Search, Solved, Target};
use crate::engine::{ValidationError, Validator};
use crate::graph::GraphAccess;

/// Up to this many targets are solved together just in case one triple serves several.
const MAX_MERGED_FOR_MINIMALITY: usize = 6;

struct Group {
    /// Positions among the targets.
    members: Vec<usize>,
    solved: Solved,
}

pub struct Grouping<'a, 't> {
    validator: &'a Validator,
    graph: &'a dyn GraphAccess,
    targets: &'t [Target],
    groups: Vec<Group>,
}

/// The positions of the targets that fail.
pub fn failing(validator: &Validator, graph: &Overlay<'_>, targets: &[Target]) -> Result<Vec<usize>, ValidationError> {
    let mut typing = validator.typing(graph);
    let pairs: Vec<_> = targets.iter().map(|(node, goal)| typing.ask(node.as_ref(), *goal)).collect();
    typing.settle()?;
    Ok((0..targets.len()).filter(|target| !typing.answer(pairs[*target])).collect())
}

impl<'a, 't> Grouping<'a, 't> {
    pub fn new(validator: &'a Validator, graph: &'a dyn GraphAccess, targets: &'t [Target]) -> Self {
        Self { validator, graph, targets, groups: Vec::new() }
    }

    /// Adds groups until their repairs together make every target hold. False if some group has no repair.
    pub fn solve(&mut self, search: &mut Search<'_>) -> Result<bool, ValidationError> {
        // Each round after the first joins groups, so there cannot be many more rounds than targets.
        for round in 0..self.targets.len() + 2 {
            let mut repaired = self.repaired_graph();
            let still_failing = failing(self.validator, &repaired, self.targets)?;
            if still_failing.is_empty() {
                return Ok(true);
            }
            for target in still_failing {
                repaired.start_recording();
                // The repairs made earlier in this round may have mended it.
                if failing(self.validator, &repaired, &self.targets[target..=target])?.is_empty() {
                    continue;
                }
                let (read, groups_before) = (repaired.recorded(), self.groups.len());
                // Past the first round it is other repairs that break the target, so they must be solved with it.
                let members = if round == 0 { vec![target] } else { self.take_interfering(target, &read) };
                let Some(solved) = self.solve_together(&members, search)? else { return Ok(false) };
                let group = self.join_overlapping(Group { members, solved }, search)?;
                let replaces_others = self.groups.len() < groups_before;
                repaired.extend(group.solved.repairs[0].iter().cloned());
                self.groups.push(group);
                if replaces_others {
                    repaired = self.repaired_graph();
                }
            }
        }
        Ok(false)
    }

    /// Removes the target's own group and those that edit what it reads. Returns their members and the target.
    fn take_interfering(&mut self, target: usize, read: &Slots) -> Vec<usize> {
        let interferes = |group: &mut Group| {
            group.members.contains(&target) || group.solved.repairs[0].iter().any(|edit| read.has_triple(&edit.triple))
        };
        let mut members: Vec<usize> = self.groups.extract_if(.., interferes).flat_map(|group| group.members).collect();
        if !members.contains(&target) {
            members.push(target);
        }
        members
    }

    /// Joins the group with those that could share a triple with it, while all is small enough to search.
    fn join_overlapping(&mut self, mut group: Group, search: &mut Search<'_>) -> Result<Group, ValidationError> {
        while self.groups.len() < MAX_MERGED_FOR_MINIMALITY {
            let could_join = |other: &Group| {
                other.members.len() + group.members.len() <= MAX_MERGED_FOR_MINIMALITY
                    && other.solved.editable.overlaps(&group.solved.editable)
            };
            let Some(position) = self.groups.iter().position(could_join) else { break };
            let other = &self.groups[position];
            let members = [&other.members[..], &group.members].concat();
            let size_apart = other.solved.repairs[0].len() + group.solved.repairs[0].len();
            let Some(solved) = self.solve_together(&members, search)? else { break };
            if !solved.is_smallest && solved.repairs[0].len() >= size_apart {
                break;
            }
            self.groups.remove(position);
            group = Group { members, solved };
        }
        Ok(group)
    }

    fn solve_together(&self, members: &[usize], search: &mut Search<'_>) -> Result<Option<Solved>, ValidationError> {
        let targets: Vec<Target> = members.iter().map(|member| self.targets[*member].clone()).collect();
        search.solve(&targets)
    }

    /// Whether each group's repair is smallest, and no triple could have served two groups.
    pub fn is_minimal(&self) -> bool {
        let mut editable = Slots::default();
        for Group { solved, .. } in &self.groups {
            if !solved.is_smallest || editable.overlaps(&solved.editable) {
                return false;
            }
            editable.absorb(&solved.editable);
        }
        true
    }

    /// The graph with the first repair of every group.
    fn repaired_graph(&self) -> Overlay<'a> {
        self.repaired_with(&vec![0; self.groups.len()])
    }

    /// That graph, and then each in which one group takes another of its repairs.
    pub fn repaired_graphs(&self) -> impl Iterator<Item = Overlay<'a>> {
        let mut variations = Vec::new();
        for (group, Group { solved, .. }) in self.groups.iter().enumerate() {
            variations.extend((1..solved.repairs.len()).map(|repair| (group, repair)));
        }
        let varied = variations.into_iter().map(|(group, repair)| {
            let mut choices = vec![0; self.groups.len()];
            choices[group] = repair;
            self.repaired_with(&choices)
        });
        std::iter::once(self.repaired_graph()).chain(varied)
    }

    /// `choices` says which of its repairs each group takes.
    fn repaired_with(&self, choices: &[usize]) -> Overlay<'a> {
        let mut repaired = Overlay::with(self.graph, []);
        for (group, choice) in self.groups.iter().zip(choices) {
            repaired.extend(group.solved.repairs[*choice].iter().cloned());
        }
        repaired
    }
}
