//! Gathers the facts that a verdict rests on. Since these are the final match, semantic actions put out their output here.

use super::{ConsumedEdge, Fact, consumer_names};
use crate::engine::actions::{ActionSite, BoundAction};
use crate::engine::program::{Body, ConsumerId, Formula, GoalId, Program, Role, Shape};
use crate::engine::{Fit, LocalEdge, Typing, ValidationError};
use crate::graph::{GraphError, Interner, TermId};
use crate::result::ActionOutput;
use crate::stack::descend;
use hashbrown::HashSet;
use oxigraph::model::TermRef;
use std::collections::VecDeque;
use std::sync::Arc;

pub struct Prover<'g> {
    pub typing: Typing<'g>,
    pub facts: Vec<Fact>,
    /// `None` unless actions are to run.
    pub output: Option<Vec<ActionOutput>>,
    nodes: Interner,
    claimed: HashSet<(TermId, GoalId)>,
    unproven: VecDeque<(TermId, GoalId, bool)>,
}

type Done = Result<(), ValidationError>;

impl<'g> Prover<'g> {
    pub fn new(typing: Typing<'g>, runs_actions: bool) -> Self {
        Self {
            typing,
            facts: Vec::new(),
            output: if runs_actions { Some(Vec::new()) } else { None },
            nodes: Interner::default(),
            claimed: HashSet::new(),
            unproven: VecDeque::new(),
        }
    }

    /// Returns the verdict, and adds the facts for it that are not there yet.
    pub fn prove(&mut self, node: TermRef<'_>, goal: GoalId) -> Result<bool, ValidationError> {
        let program = Arc::clone(&self.typing.validator.program);
        let conforms = self.typing.holds(node, goal)?;
        self.claim(&program, node, goal, conforms)?;
        while let Some((node, goal, conforms)) = self.unproven.pop_front() {
            let node = self.nodes.term(node).into_owned();
            let edges = match &program.goal(goal).body {
                Body::Shape(shape) if conforms => self.consume(&program, node.as_ref(), shape)?,
                Body::Logic(formula) if conforms => {
                    self.justify(&program, node.as_ref(), formula, true).map(|()| Vec::new())?
                }
                _ => Vec::new(),
            };
            let part = program.goal(goal).origin.part();
            self.facts.push(Fact { node, shape: program.label(goal).clone(), part, conforms, edges });
        }
        Ok(conforms)
    }

    /// A goal without a name of its own is spelt out in terms of those that have one.
    fn claim(&mut self, program: &Program, node: TermRef<'_>, goal: GoalId, conforms: bool) -> Done {
        if !program.goal(goal).origin.has_name() {
            return self.justify(program, node, program.inlined(goal), conforms);
        }
        let node = self.nodes.intern(node);
        if self.claimed.insert((node, goal)) {
            self.unproven.push_back((node, goal, conforms));
        }
        Ok(())
    }

    /// Claims enough for the formula to have the value that it has.
    fn justify(&mut self, program: &Program, node: TermRef<'_>, formula: &Formula, value: bool) -> Done {
        descend(|| match formula {
            Formula::Test(test) if value => self.emit(&test.actions, ActionSite::Node(node)),
            Formula::Test(_) => Ok(()),
            Formula::Inline(goal) => self.justify(program, node, program.inlined(*goal), value),
            Formula::Goal(goal) => self.claim(program, node, *goal, value),
            Formula::Not(negated) => self.justify(program, node, negated, !value),
            Formula::All(operands) | Formula::Any(operands) if value == matches!(formula, Formula::All(_)) => {
                for operand in operands {
                    self.justify(program, node, operand, value)?;
                }
                Ok(())
            }
            Formula::All(operands) | Formula::Any(operands) => {
                for operand in operands {
                    if program
                        .evaluate(operand, node, self.typing.reading, &mut |goal| self.typing.holds(node, goal))?
                        == value
                    {
                        return self.justify(program, node, operand, value);
                    }
                }
                Ok(())
            }
        })
    }

    fn consume(
        &mut self,
        program: &Program,
        node: TermRef<'_>,
        shape: &Shape,
    ) -> Result<Vec<ConsumedEdge>, ValidationError> {
        let neighbourhood = self.typing.neighbourhood(node, shape)?;
        let consumers = self
            .typing
            .local_witness(node, shape, &neighbourhood)?
            .ok_or_else(|| GraphError::new(format!("the triples of {node} changed while they were being read")))?;
        let mut edges: Vec<(ConsumerId, LocalEdge)> = consumers.into_iter().zip(neighbourhood.edges).collect();
        edges.sort_by_key(|(consumer, _)| *consumer);
        for (consumer, edge) in &edges {
            self.justify_edge(program, node, shape, *consumer, edge)?;
        }
        for (group, actions) in &shape.group_actions {
            let is_used = || {
                shape
                    .expr
                    .consumers_under(*group)
                    .any(|consumer| edges.binary_search_by_key(&consumer, |(taker, _)| *taker).is_ok())
            };
            if is_used() || (shape.expr.conjuncts.contains(group) && shape.expr.nodes[*group].cardinality.min > 0) {
                self.emit(actions, ActionSite::Node(node))?;
            }
        }
        self.emit(&shape.actions, ActionSite::Node(node))?;
        let names = consumer_names(shape);
        let describe = |(consumer, edge): (ConsumerId, LocalEdge)| {
            let property = program.property(&shape.mentions[edge.mention]);
            ConsumedEdge {
                predicate: property.predicate.clone(),
                inverse: property.is_inverse(),
                value: edge.value,
                consumer: names[consumer.index()].clone(),
            }
        };
        Ok(edges.into_iter().map(describe).collect())
    }

    /// A constraint needs its value to conform, `EXTRA` needs it to fail every constraint, and a restriction needs to know.
    fn justify_edge(
        &mut self,
        program: &Program,
        node: TermRef<'_>,
        shape: &Shape,
        taker: ConsumerId,
        edge: &LocalEdge,
    ) -> Done {
        let value = edge.value.as_ref();
        for (consumer, fit) in edge.with_consumers(shape) {
            let Some(constraint) = program.constraint_of(shape, consumer) else { continue };
            let matters = consumer == taker
                || shape.consumer(taker).role == Role::Extra
                || shape.consumer(consumer).role.is_observer();
            if let (Some(goal), Fit::Fits | Fit::FailsGoal(_), true) = (constraint.goal, fit, matters) {
                self.claim(program, value, goal, fit == Fit::Fits)?;
            }
            if consumer == taker && self.output.is_some() {
                self.justify(program, value, &constraint.value_tests, true)?;
                self.emit(
                    &constraint.actions,
                    ActionSite::Edge(node, program.property(&shape.mentions[edge.mention]), value),
                )?;
            }
        }
        Ok(())
    }

    pub fn emit(&mut self, actions: &[BoundAction], site: ActionSite<'_>) -> Done {
        let Some(output) = &mut self.output else { return Ok(()) };
        for action in actions {
            output.extend(action.emit(site)?.map(|text| ActionOutput { name: action.name.clone(), text }));
        }
        Ok(())
    }
}
