//! The pairs whose verdict a write may change: those whose own edges it touches, and then their dependants.
//!
//! Dependants are found in the graph as it was. One that has the edge only now is touched itself.

use super::changes::Changes;
use super::demand::{Demand, FEW_GOALS};
use super::dependencies::Dependencies;
use super::selectors::ends;
use crate::engine::program::{Body, GoalId};
use crate::engine::{ValidationError, Validator};
use crate::graph::{Direction, GraphAccess, GraphError, GraphScope, Interner, TermId, as_stored};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::{Quad, Term, TermRef};

pub struct Suspects<'a> {
    validator: &'a Validator,
    dependencies: &'a Dependencies,
    /// As it was before the write.
    graph: &'a dyn GraphAccess,
    demand: Demand<'a>,
    nodes: Interner,
    /// In the order of their finding.
    list: Vec<Suspect>,
    members: HashSet<(TermId, GoalId)>,
}

struct Suspect {
    node: TermId,
    goal: GoalId,
    /// Whether its dependants are suspects too.
    has_spread: bool,
}

impl<'a> Suspects<'a> {
    pub fn new(
        validator: &'a Validator,
        dependencies: &'a Dependencies,
        graph: &'a dyn GraphAccess,
        demand: Demand<'a>,
    ) -> Self {
        Self {
            validator,
            dependencies,
            graph,
            demand,
            nodes: Interner::default(),
            list: Vec::new(),
            members: HashSet::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    pub fn pair(&self, position: usize) -> (TermRef<'_>, GoalId) {
        (self.nodes.term(self.list[position].node), self.list[position].goal)
    }

    pub fn pairs(&self) -> impl Iterator<Item = (TermRef<'_>, GoalId)> {
        (0..self.len()).map(|position| self.pair(position))
    }

    fn add(&mut self, node: TermRef<'_>, goal: GoalId) {
        let node = self.nodes.intern(node);
        if self.members.insert((node, goal)) {
            self.list.push(Suspect { node, goal, has_spread: false });
        }
    }

    /// Adds the shapes in demand that look at a changed edge.
    pub fn add_touched(&mut self, changes: &Changes<'_>, scope: &GraphScope) -> Result<(), ValidationError> {
        let program = &self.validator.program;
        let mut by_node: HashMap<TermRef<'_>, Vec<(&Quad, Direction)>> = HashMap::new();
        for quad in changes.written_in(scope) {
            for direction in Direction::BOTH {
                if self.dependencies.has_closed_shape[direction as usize]
                    || program.property_id(quad.predicate.as_ref(), direction).is_some()
                {
                    by_node.entry(ends(quad, direction).0).or_default().push((quad, direction));
                }
            }
        }
        for (node, edges) in by_node {
            self.validator.check_is_wanted()?;
            self.add_touched_at(changes, &as_stored(node), &edges)?;
        }
        Ok(())
    }

    fn add_touched_at(
        &mut self,
        changes: &Changes<'_>,
        node: &Term,
        edges: &[(&Quad, Direction)],
    ) -> Result<(), GraphError> {
        let goals = self.demand.goals_of(node)?;
        if goals.is_empty() {
            return Ok(());
        }
        let mut changed = HashSet::new();
        for (quad, direction) in edges {
            let property = (quad.predicate.as_ref(), *direction);
            if !changed.contains(&property) && changes.has_changed(quad)? {
                changed.insert(property);
            }
        }
        let program = &self.validator.program;
        for &goal in goals.iter() {
            let Body::Shape(shape) = &program.goal(goal).body else { continue };
            let look_up = &program.wants(shape).look_up;
            if changed.iter().any(|(predicate, way)| look_up.edge(0, *predicate, *way, node.as_ref()).is_some()) {
                self.add(node.as_ref(), goal);
            }
        }
        Ok(())
    }

    /// Adds the direct dependants of a suspect, unless more than `most` have it as a value of one property.
    pub fn spread(&mut self, position: usize, most: usize) -> Result<(), ValidationError> {
        self.validator.check_is_wanted()?;
        if self.list[position].has_spread {
            return Ok(());
        }
        let (node, goal) = self.pair(position);
        let (node, of_goal) = (node.into_owned(), self.dependencies.of(goal));
        let found = of_goal.asked_of_value_by.at(self.graph, node.as_ref(), |_| most)?;
        if found.iter().any(|found| found.values.is_none()) {
            return Ok(());
        }
        self.list[position].has_spread = true;
        self.add_those_in_demand(&node, &of_goal.asked_of_same_node_by)?;
        for found in found {
            for asker in found.values.iter().flatten() {
                self.add_those_in_demand(asker, found.item)?;
            }
        }
        Ok(())
    }

    fn add_those_in_demand(&mut self, node: &Term, goals: &[GoalId]) -> Result<(), GraphError> {
        let in_demand = if goals.len() > FEW_GOALS { Some(self.demand.goals_of(node)?) } else { None };
        for goal in goals {
            if in_demand.as_ref().is_none_or(|in_demand| in_demand.contains(goal)) {
                self.add(node.as_ref(), *goal);
            }
        }
        Ok(())
    }

    /// Adds all dependants, however indirect. False if there would be more than `most` suspects.
    pub fn spread_fully(&mut self, most: usize) -> Result<bool, ValidationError> {
        let mut position = 0;
        while position < self.len() {
            self.spread(position, most)?;
            if self.len() > most || !self.list[position].has_spread {
                return Ok(false);
            }
            position += 1;
        }
        Ok(true)
    }
}
