//! Which goals could be asked of a node before a write: the only ones whose verdict on it anybody can have relied on.
//!
//! A goal is in demand if the map selects the node for it, if the cache has a verdict, or if a goal that is in demand
//! asks it. So nothing is in demand of a new node, however many closed shapes the schema has. Where finding out
//! would take long, the answer errs on the side of more goals.

use super::dependencies::{Dependencies, Link};
use super::selectors::Selection;
use crate::engine::CacheView;
use crate::engine::program::GoalId;
use crate::graph::{GraphAccess, GraphError};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::Term;
use std::rc::Rc;

/// This many goals cost less to take for granted than to rule out.
pub const FEW_GOALS: usize = 4;
/// The askers of a value are not looked at if there are more through one property.
const MAX_ASKERS: usize = 16;
/// How many nodes are looked at to answer for one.
const MAX_VISITS: usize = 64;

type Goals = Rc<HashSet<GoalId>>;

pub struct Demand<'a> {
    dependencies: &'a Dependencies,
    /// As it was before the write.
    graph: &'a dyn GraphAccess,
    cache: &'a CacheView,
    selection: Option<&'a Selection<'a>>,
    /// `None` while a node is being worked out.
    known: HashMap<Term, Option<Goals>>,
    visits_left: usize,
}

impl<'a> Demand<'a> {
    pub fn new(
        dependencies: &'a Dependencies,
        graph: &'a dyn GraphAccess,
        cache: &'a CacheView,
        selection: Option<&'a Selection<'a>>,
    ) -> Self {
        Self { dependencies, graph, cache, selection, known: HashMap::new(), visits_left: 0 }
    }

    pub fn goals_of(&mut self, node: &Term) -> Result<Goals, GraphError> {
        if let Some(Some(goals)) = self.known.get(node) {
            return Ok(Rc::clone(goals));
        }
        self.visits_left = MAX_VISITS;
        self.work_out(node)
    }

    fn work_out(&mut self, node: &Term) -> Result<Goals, GraphError> {
        self.known.insert(node.clone(), None);
        let mut goals = self.cache.goals_of(node.as_ref());
        if let Some(selection) = self.selection {
            goals.extend(selection.goals_of(node)?);
        }
        let most_askers = |links: &Vec<Link>| if links.len() <= FEW_GOALS { 0 } else { MAX_ASKERS };
        for found in self.dependencies.links.at(self.graph, node.as_ref(), most_askers)? {
            let of_askers = match &found.values {
                Some(askers) => self.goals_of_each(askers)?,
                None => None,
            };
            for link in found.item {
                if of_askers.as_ref().is_none_or(|each| each.iter().any(|goals| goals.contains(&link.shape))) {
                    goals.push(link.asked);
                }
            }
        }
        let goals = Rc::new(self.dependencies.on_one_node(goals));
        self.known.insert(node.clone(), Some(Rc::clone(&goals)));
        Ok(goals)
    }

    /// `None` if anything may be asked of one of them, since it is on a cycle or too far away.
    fn goals_of_each(&mut self, askers: &[Term]) -> Result<Option<Vec<Goals>>, GraphError> {
        let mut each = Vec::new();
        for asker in askers {
            match self.known.get(asker) {
                Some(Some(goals)) => each.push(Rc::clone(goals)),
                None if self.visits_left > 0 => {
                    self.visits_left -= 1;
                    each.push(self.work_out(asker)?);
                }
                _ => return Ok(None),
            }
        }
        Ok(Some(each))
    }
}
