//! Which goals lean on which, and through which property. The graph says which nodes, so nothing else is stored.

use super::edges::ByProperty;
use crate::engine::program::{Body, GoalId, Program};
use crate::graph::Direction;
use hashbrown::HashSet;

/// A shape that asks a goal of the values of some property.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Link {
    pub shape: GoalId,
    pub asked: GoalId,
}

pub struct Dependencies {
    /// By the property as its value sees it, which is the opposite of the shape's.
    pub links: ByProperty<Vec<Link>>,
    /// By direction.
    pub has_closed_shape: [bool; 2],
    /// By goal.
    goals: Vec<OfGoal>,
}

#[derive(Clone, Default)]
pub struct OfGoal {
    pub asks_of_same_node: Vec<GoalId>,
    pub asks_of_values: Vec<GoalId>,
    pub asked_of_same_node_by: Vec<GoalId>,
    /// The shapes that ask it of a value, by the property as that value sees it.
    pub asked_of_value_by: ByProperty<Vec<GoalId>>,
}

impl Dependencies {
    pub fn new(program: &Program) -> Self {
        let goals = vec![OfGoal::default(); program.goals.len()];
        let mut this = Self { links: ByProperty::default(), has_closed_shape: [false; 2], goals };
        for (id, goal) in program.all_goals() {
            match &goal.body {
                Body::Logic(formula) => formula.visit_goals(false, &mut |asked, _| {
                    this.goals[id.index()].asks_of_same_node.push(asked);
                    this.goals[asked.index()].asked_of_same_node_by.push(id);
                }),
                Body::Shape(shape) => {
                    this.has_closed_shape[Direction::Outgoing as usize] |= shape.is_closed(false);
                    this.has_closed_shape[Direction::Incoming as usize] |= shape.is_closed(true);
                    for constraint in shape.consumers.iter().filter_map(|consumer| consumer.role.constraint()) {
                        let constraint = program.constraint(constraint);
                        let Some(asked) = constraint.goal else { continue };
                        let backwards = program.property_at(constraint.property).opposite();
                        this.links.entry(&backwards).push(Link { shape: id, asked });
                        this.goals[id.index()].asks_of_values.push(asked);
                        this.goals[asked.index()].asked_of_value_by.entry(&backwards).push(id);
                    }
                }
                Body::Undefined => {}
            }
        }
        this
    }

    pub fn of(&self, goal: GoalId) -> &OfGoal {
        &self.goals[goal.index()]
    }

    /// These goals and all that they ask of the same node.
    pub fn on_one_node(&self, goals: Vec<GoalId>) -> HashSet<GoalId> {
        self.closure(goals, false)
    }

    /// These goals and all that they can ask of any node.
    pub fn reachable_from(&self, goals: Vec<GoalId>) -> HashSet<GoalId> {
        self.closure(goals, true)
    }

    fn closure(&self, mut todo: Vec<GoalId>, follows_edges: bool) -> HashSet<GoalId> {
        let mut reached = HashSet::new();
        while let Some(goal) = todo.pop() {
            if !reached.insert(goal) {
                continue;
            }
            todo.extend(&self.of(goal).asks_of_same_node);
            if follows_edges {
                todo.extend(&self.of(goal).asks_of_values);
            }
        }
        reached
    }
}
