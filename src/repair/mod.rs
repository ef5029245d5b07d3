//! Repairs: the fewest insertions and deletions after which a map's associations hold.
//!
//! Each association is a *target*: a node and the goal that it is to have.
//! The [`search`] is exponential, so the targets are repaired in small [`groups`], whose repairs are added up.
//! The sum is a smallest repair when each part is, and no one triple could have served two parts. A repair can also
//! make the map select further nodes. If those fail, they become targets too, and the search starts again.

mod conflict;
mod groups;
mod overlay;
mod pool;
mod samples;
mod search;
mod update;
mod values;

use crate::engine::{ValidationError, Validator};
use crate::graph::GraphAccess;
use crate::result::json_terms::JsonTerm;
use crate::shape_map::ShapeMap;
use groups::{Grouping, failing};
use hashbrown::HashSet;
use overlay::{Edit, Overlay};
use oxigraph::model::{Term, Triple};
use search::{Search, Target};
use serde::Serialize;
use serde::ser::SerializeMap;
use std::fmt;
use values::Values;

/// How often the nodes that a repair makes the map select are added to those to repair.
const MAX_SELECTIONS: usize = 8;

/// Insertions and deletions after which all the associations of a map hold. It has been validated.
/// It serialises as the `repair` command prints it in JSON.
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

/// A repair of the targets, which has yet to be tried on the nodes that the map selects after it.
struct Proposal<'a> {
    repair: Repair,
    repaired: Overlay<'a>,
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

    /// The repairs found: none if the budget ran out first, none exists, or each kept making the map select further
    /// nodes that fail. Each makes all the nodes conform that the map selects before it or after it.
    /// If all conforms, the one repair is empty.
    pub fn run(&self, map: &ShapeMap) -> Result<Vec<Repair>, ValidationError> {
        let mut targets = self.selected(map, self.graph)?;
        let mut proven_size = None;
        for selection in 0..MAX_SELECTIONS {
            let (mut repairs, mut newly_failing) = (Vec::new(), Vec::new());
            for Proposal { mut repair, repaired } in self.proposals(&targets)? {
                let size = repaired.edits().len();
                // Only the first search is over all repairs: a later one insists on nodes that another might not select.
                if selection == 0 && repair.is_minimal {
                    proven_size.get_or_insert(size);
                }
                repair.is_minimal = proven_size == Some(size);
                let failing = if size == 0 { Vec::new() } else { self.selected_and_failing(map, &repaired)? };
                if failing.is_empty() {
                    repairs.push(repair);
                } else if newly_failing.is_empty() {
                    newly_failing = failing;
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
        let mut targets = Vec::new();
        for association in map.associations(self.validator, graph)? {
            let association = association?;
            targets.push((association.node, association.goal));
        }
        Ok(targets)
    }

    fn selected_and_failing(&self, map: &ShapeMap, graph: &Overlay<'_>) -> Result<Vec<Target>, ValidationError> {
        let selected = self.selected(map, graph)?;
        let positions = failing(self.validator, graph, &selected)?;
        Ok(positions.into_iter().map(|position| selected[position].clone()).collect())
    }

    fn proposals(&self, targets: &[Target]) -> Result<Vec<Proposal<'_>>, ValidationError> {
        let values = Values::new(self.validator, self.graph, targets.iter().map(|(node, _)| node));
        let mut search = Search::new(self.validator, self.graph, values, self.wanted, self.budget);
        let mut grouping = Grouping::new(self.validator, self.graph, targets);
        if !grouping.solve(&mut search)? {
            return Ok(Vec::new());
        }
        let (is_minimal, mut proposals) = (grouping.is_minimal(), Vec::new());
        for repaired in grouping.repaired_graphs() {
            // A group may have several repairs, and only the sum of each group's first has been validated so far.
            if failing(self.validator, &repaired, targets)?.is_empty() {
                proposals
                    .push(Proposal { repair: Repair::new(repaired.edits(), &search.values, is_minimal), repaired });
            }
            if proposals.len() == self.wanted {
                break;
            }
        }
        Ok(proposals)
    }
}

impl Repair {
    fn new(edits: &[Edit], values: &Values<'_>, is_minimal: bool) -> Self {
        let mut repair = Self { insertions: Vec::new(), deletions: Vec::new(), placeholders: Vec::new(), is_minimal };
        let mut seen = HashSet::new();
        for Edit { is_insertion, triple } in edits {
            if !is_insertion {
                repair.deletions.push(triple.clone());
                continue;
            }
            repair.insertions.push(triple.clone());
            for term in [triple.subject.clone().into(), triple.predicate.clone().into(), triple.object.clone()] {
                if values.is_invented(&term) && seen.insert(term.clone()) {
                    repair.placeholders.push(term);
                }
            }
        }
        repair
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

impl fmt::Debug for RepairSearch<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RepairSearch").field("validator", &self.validator).finish_non_exhaustive()
    }
}
