//! Repairs: the fewest insertions and deletions after which a map's associations hold.
//!
//! Each failing association is repaired on its own, and those whose repairs bear on each other are then solved
//! together. The sum is a smallest repair when each part is, and no one triple could have served two parts.

mod conflict;
mod overlay;
mod samples;
mod search;
mod update;
mod values;

use super::json_terms::JsonTerm;
use crate::engine::program::GoalId;
use crate::engine::{ValidationError, Validator};
use crate::graph::GraphAccess;
use crate::shape_map::ShapeMap;
use overlay::{Edit, Overlay, Slots};
use oxigraph::model::{Term, Triple};
use search::{Search, Solved};
use serde::Serialize;
use serde::ser::SerializeMap;
use values::Values;

/// Up to this many associations are solved together just in case one triple serves several.
const MAX_MERGED_FOR_MINIMALITY: usize = 6;

/// How often the nodes that a repair makes the map select are added to those to repair.
const MAX_SELECTIONS: usize = 8;

type Target = (Term, GoalId);

/// Insertions and deletions after which all the associations of a map hold. It has been validated.
/// It serialises as `repair --format json` prints it.
#[derive(Debug, Clone)]
pub struct Repair {
    insertions: Vec<Triple>,
    deletions: Vec<Triple>,
    placeholders: Vec<Term>,
    is_minimal: bool,
}

/// A search for repairs, about to run. It never writes to the graph.
///
/// ```
/// use oxshex::Validator;
/// use oxshex::graph::MemoryGraph;
///
/// let validator = Validator::new("PREFIX : <http://example.org/> :S { :state [:open] }".parse()?)?;
/// let graph: MemoryGraph = "PREFIX : <http://example.org/> :issue :state :open, :lost .".parse()?;
/// let repairs = validator.repair_search(&graph).run(&validator.parse_map(":issue@:S")?)?;
/// assert!(repairs[0].is_minimal() && repairs[0].insertions().is_empty());
/// assert_eq!(repairs[0].deletions()[0].object.to_string(), "<http://example.org/lost>");
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub struct RepairSearch<'a> {
    validator: &'a Validator,
    graph: &'a dyn GraphAccess,
    wanted: usize,
    budget: u64,
}

struct Group {
    members: Vec<usize>,
    solved: Solved,
}

impl Validator {
    /// Prepares a search for repairs of this graph.
    pub fn repair_search<'a>(&'a self, graph: &'a dyn GraphAccess) -> RepairSearch<'a> {
        RepairSearch { validator: self, graph, wanted: 1, budget: 5_000_000 }
    }
}

impl RepairSearch<'_> {
    /// Looks for up to this many further repairs of the same size.
    pub fn with_alternatives(mut self, count: usize) -> Self {
        self.wanted = count.saturating_add(1);
        self
    }

    /// How many triples and neighbourhoods may be looked at to find a repair, and as many again to prove it
    /// smallest; 5,000,000 by default.
    pub fn with_budget(mut self, steps: u64) -> Self {
        self.budget = steps;
        self
    }

    /// The repairs found: none if the budget ran out first, or none exists. Each makes all the nodes conform that the
    /// map selects before it or after it. If all conforms, the one repair is empty.
    pub fn run(&self, map: &ShapeMap) -> Result<Vec<Repair>, ValidationError> {
        let mut targets = self.selected(map, self.graph)?;
        let mut fewest = None;
        for _ in 0..MAX_SELECTIONS {
            let (mut repairs, mut newly_failing) = (Vec::new(), Vec::new());
            for (mut repair, overlay) in self.repairs_of(&targets)? {
                let size = overlay.edits().len();
                // Only the first search is over all repairs: a later one insists on nodes that another might not select.
                repair.is_minimal = *fewest.get_or_insert(repair.is_minimal.then_some(size)) == Some(size);
                let selected = if size == 0 { Vec::new() } else { self.selected(map, &overlay)? };
                let failing = self.failing(&overlay, &selected)?;
                if failing.is_empty() {
                    repairs.push(repair);
                } else if newly_failing.is_empty() {
                    newly_failing.extend(failing.into_iter().map(|at| selected[at].clone()));
                }
            }
            if !repairs.is_empty() || newly_failing.is_empty() {
                return Ok(repairs);
            }
            targets.append(&mut newly_failing);
        }
        Ok(Vec::new())
    }

    fn selected(&self, map: &ShapeMap, graph: &dyn GraphAccess) -> Result<Vec<Target>, ValidationError> {
        let associations = map.associations(self.validator, graph)?;
        Ok(associations
            .map(|association| association.map(|association| (association.node, association.goal)))
            .collect::<Result<_, _>>()?)
    }

    /// Each repair with the graph that it gives.
    fn repairs_of(&self, targets: &[Target]) -> Result<Vec<(Repair, Overlay<'_>)>, ValidationError> {
        let mut search = Search::new(
            self.validator,
            self.graph,
            Values::new(self.validator, self.graph, targets),
            self.wanted,
            self.budget,
        );
        let Some(groups) = self.solve_in_groups(targets, &mut search)? else { return Ok(Vec::new()) };
        let mut editable = Slots::default();
        let is_minimal = groups
            .iter()
            .all(|group| group.solved.is_smallest && !editable.overlaps_then_absorbs(&group.solved.editable));
        let variants = groups
            .iter()
            .enumerate()
            .flat_map(|(number, group)| (1..group.solved.repairs.len()).map(move |variant| Some((number, variant))));
        let mut repairs = Vec::new();
        for variant in [None].into_iter().chain(variants) {
            let chosen = |(number, group): (usize, &'_ Group)| {
                group.solved.repairs[variant.filter(|(varied, _)| *varied == number).map_or(0, |(_, variant)| variant)]
                    .clone()
            };
            let overlay = Overlay::with(self.graph, groups.iter().enumerate().flat_map(chosen));
            if repairs.len() < self.wanted && self.failing(&overlay, targets)?.is_empty() {
                repairs.push((Repair::new(overlay.edits(), &search.values, is_minimal), overlay));
            }
        }
        Ok(repairs)
    }

    fn failing(&self, graph: &Overlay<'_>, targets: &[Target]) -> Result<Vec<usize>, ValidationError> {
        let mut typing = self.validator.typing(graph);
        let pairs: Vec<_> = targets.iter().map(|(node, goal)| typing.ask(node.as_ref(), *goal)).collect();
        typing.settle()?;
        Ok((0..targets.len()).filter(|target| !typing.answer(pairs[*target])).collect())
    }

    fn solve_in_groups(
        &self,
        targets: &[Target],
        search: &mut Search<'_>,
    ) -> Result<Option<Vec<Group>>, ValidationError> {
        let mut groups: Vec<Group> = Vec::new();
        let all_edits = |groups: &[Group]| {
            Overlay::with(self.graph, groups.iter().flat_map(|group| group.solved.repairs[0].clone()))
        };
        for round in 0.. {
            let mut overlay = all_edits(&groups);
            let failing = self.failing(&overlay, targets)?;
            if failing.is_empty() {
                break;
            }
            // Earlier repairs may already have mended it.
            for target in failing {
                overlay.start_recording();
                if self.failing(&overlay, &targets[target..=target])?.is_empty() {
                    continue;
                }
                let read = overlay.recorded();
                // Past the first round it is the other repairs that break this one, so they must be solved with it.
                let interferes = |group: &Group| {
                    round > 0
                        && (group.members.contains(&target)
                            || group.solved.repairs[0].iter().any(|edit| read.has_triple(&edit.triple)))
                };
                let mut members: Vec<usize> =
                    groups.extract_if(.., |group| interferes(group)).flat_map(|group| group.members).collect();
                let groups_before = groups.len() + members.len();
                members.extend((!members.contains(&target)).then_some(target));
                let Some(group) = Self::solve_merging(targets, members, &mut groups, search)? else { return Ok(None) };
                let edits = group.solved.repairs[0].clone();
                groups.push(group);
                if groups.len() == groups_before + 1 {
                    edits.into_iter().for_each(|edit| overlay.push(edit));
                } else {
                    overlay = all_edits(&groups);
                }
            }
            if round > targets.len() {
                return Ok(None);
            }
        }
        Ok(Some(groups))
    }

    fn solve_merging(
        targets: &[Target],
        mut members: Vec<usize>,
        groups: &mut Vec<Group>,
        search: &mut Search<'_>,
    ) -> Result<Option<Group>, ValidationError> {
        let mut solve = |members: &[usize]| {
            search.solve(&members.iter().map(|member| targets[*member].clone()).collect::<Vec<_>>())
        };
        let Some(mut solved) = solve(&members)? else { return Ok(None) };
        while groups.len() < MAX_MERGED_FOR_MINIMALITY
            && let Some(at) = groups.iter().position(|other| {
                other.members.len() + members.len() <= MAX_MERGED_FOR_MINIMALITY
                    && other.solved.editable.overlaps(&solved.editable)
            })
        {
            let joint_members = [&groups[at].members[..], &members].concat();
            let apart = solved.repairs[0].len() + groups[at].solved.repairs[0].len();
            let Some(joint) =
                solve(&joint_members)?.filter(|joint| joint.is_smallest || joint.repairs[0].len() < apart)
            else {
                break;
            };
            groups.remove(at);
            (members, solved) = (joint_members, joint);
        }
        Ok(Some(Group { members, solved }))
    }
}

impl Repair {
    fn new(edits: &[Edit], values: &Values<'_>, is_minimal: bool) -> Self {
        let triples = |inserted: bool| {
            edits
                .iter()
                .filter(|edit| edit.is_insertion == inserted)
                .map(|edit| edit.triple.clone())
                .collect::<Vec<_>>()
        };
        let (insertions, mut seen) = (triples(true), hashbrown::HashSet::new());
        let terms = insertions
            .iter()
            .flat_map(|triple| [triple.subject.clone().into(), triple.predicate.clone().into(), triple.object.clone()]);
        let placeholders = terms.filter(|term| values.is_invented(term) && seen.insert(term.clone())).collect();
        Self { insertions, deletions: triples(false), placeholders, is_minimal }
    }

    /// The triples to add.
    pub fn insertions(&self) -> &[Triple] {
        &self.insertions
    }

    /// The triples to remove.
    pub fn deletions(&self) -> &[Triple] {
        &self.deletions
    }

    /// The terms of the insertions that were invented. They satisfy the schema and say nothing true: replace them.
    pub fn placeholders(&self) -> &[Term] {
        &self.placeholders
    }

    /// Whether it is proven that no repair is smaller.
    pub fn is_minimal(&self) -> bool {
        self.is_minimal
    }
}

impl Serialize for Repair {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let lines = |triples: &[Triple]| triples.iter().map(|triple| format!("{triple} .")).collect::<Vec<_>>();
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("insert", &lines(&self.insertions))?;
        object.serialize_entry("delete", &lines(&self.deletions))?;
        object.serialize_entry("minimal", &self.is_minimal)?;
        if !self.placeholders.is_empty() {
            object.serialize_entry(
                "placeholders",
                &self.placeholders.iter().map(|term| JsonTerm(term.as_ref())).collect::<Vec<_>>(),
            )?;
        }
        object.end()
    }
}
