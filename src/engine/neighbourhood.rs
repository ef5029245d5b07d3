//! One neighbourhood in full, with certain verdicts on its values. Reasons, witnesses and repairs start here;
//! a plain verdict never does.

use super::matching::{EdgeKind, Matcher, Restrictions};
use super::program::{ConsumerId, GoalId, Shape};
use super::screening::Screen;
use super::{Typing, ValidationError};
use crate::graph::{Property, TermParts};
use oxigraph::model::{Term, TermRef};
use std::collections::BTreeMap;
use std::sync::Arc;

/// How an edge fares with one consumer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fit {
    Fits,
    FailsTest,
    /// The position of the action among the constraint's.
    FailsAction(usize),
    FailsGoal(GoalId),
}

pub struct LocalEdge {
    pub mention: usize,
    pub value: Term,
    /// Parallel to the mention's consumers.
    pub fits: Vec<Fit>,
}

pub struct Neighbourhood {
    /// By mention, then in the graph's order, or for a store by value.
    pub edges: Vec<LocalEdge>,
    /// The edges that a closed shape does not mention.
    pub strays: Vec<(Property, Term)>,
}

impl LocalEdge {
    pub fn with_consumers(&self, shape: &Shape) -> impl Iterator<Item = (ConsumerId, Fit)> {
        shape.mentions[self.mention].consumers.iter().copied().zip(self.fits.iter().copied())
    }

    /// As [`Self::with_consumers`], without the observers.
    pub fn with_takers<'a>(&'a self, shape: &'a Shape) -> impl Iterator<Item = (ConsumerId, Fit)> {
        self.with_consumers(shape).filter(|(consumer, _)| !shape.consumer(*consumer).role.is_observer())
    }

    /// The consumers that may take this edge.
    pub fn candidates(&self, shape: &Shape) -> Vec<ConsumerId> {
        let mut candidates: Vec<_> =
            self.with_takers(shape).filter(|(_, fit)| *fit == Fit::Fits).map(|(consumer, _)| consumer).collect();
        candidates.extend(shape.mentions[self.mention].extra.filter(|_| candidates.is_empty()));
        candidates
    }

    /// As [`Self::candidates`], but an edge that has none may stand in anywhere, so that it is not missed as well.
    pub fn candidates_or_any(&self, shape: &Shape) -> Vec<ConsumerId> {
        let candidates = self.candidates(shape);
        if candidates.is_empty() {
            return self.with_takers(shape).map(|(consumer, _)| consumer).collect();
        }
        candidates
    }

    pub fn kind(&self, shape: &Shape) -> EdgeKind {
        EdgeKind::new(
            shape,
            self.mention,
            self.with_consumers(shape).filter(|(_, fit)| *fit == Fit::Fits).map(|(consumer, _)| consumer),
        )
    }
}

impl Typing<'_> {
    /// The edges as screening sees them: no goal has failed yet.
    pub fn unjudged_neighbourhood(
        &mut self,
        node: TermRef<'_>,
        shape: &Shape,
    ) -> Result<Neighbourhood, ValidationError> {
        let id = self.read_node(node, shape)?;
        let program = &self.validator.program;
        let screen = Screen { program, shape, memory: &self.memory, reading: self.reading };
        let (mut edges, mut strays) = (Vec::new(), Vec::new());
        for run in self.memory.runs(id) {
            let values = self.memory.values(run).map(TermRef::into_owned);
            if let Some(mention) = program.wants(shape).mention_of(run.property) {
                edges.extend(values.map(|value| LocalEdge { mention, value, fits: Vec::new() }));
            } else if screen.is_forbidden(run.property) {
                let predicate = self.memory.predicate(program, run.property).into_owned();
                let property = Property { predicate, direction: run.property.direction(program) };
                strays.extend(values.map(|value| (property.clone(), value)));
            }
        }
        if self.graph.scanner().is_some() {
            // A store's order differs between look-ups and scans, and a reason must not.
            edges.sort_by(|one, other| TermParts::order(one.value.as_ref(), other.value.as_ref()));
            strays.sort_by(|(_, one), (_, other)| TermParts::order(one.as_ref(), other.as_ref()));
        }
        edges.sort_by_key(|edge| edge.mention);
        strays.sort_by(|(one, _), (other, _)| one.cmp(other));
        for edge in &mut edges {
            let constraints =
                shape.mentions[edge.mention].consumers.iter().map(|consumer| program.constraint_of(shape, *consumer));
            let fits = constraints.map(|constraint| {
                constraint.map_or(Ok(Fit::Fits), |constraint| {
                    program.screen_value(constraint, node, edge.value.as_ref(), self.reading)
                })
            });
            edge.fits = fits.collect::<Result<_, _>>()?;
        }
        Ok(Neighbourhood { edges, strays })
    }

    pub fn neighbourhood(&mut self, node: TermRef<'_>, shape: &Shape) -> Result<Neighbourhood, ValidationError> {
        let program = Arc::clone(&self.validator.program);
        let mut neighbourhood = self.unjudged_neighbourhood(node, shape)?;
        let mut asked = Vec::new();
        for LocalEdge { mention, value, fits } in &mut neighbourhood.edges {
            for (consumer, fit) in
                shape.mentions[*mention].consumers.iter().zip(fits).filter(|(_, fit)| **fit == Fit::Fits)
            {
                if let Some(goal) = program.constraint_of(shape, *consumer).and_then(|constraint| constraint.goal) {
                    asked.push((fit, goal, self.ask(value.as_ref(), goal)));
                }
            }
        }
        self.settle()?;
        for (fit, goal, _) in asked.into_iter().filter(|(.., pair)| !self.answer(*pair)) {
            *fit = Fit::FailsGoal(goal);
        }
        Ok(neighbourhood)
    }

    /// The paper's local witness: the consumer of each edge. `None` if the neighbourhood does not match.
    pub fn local_witness(
        &mut self,
        node: TermRef<'_>,
        shape: &Shape,
        neighbourhood: &Neighbourhood,
    ) -> Result<Option<Vec<ConsumerId>>, ValidationError> {
        let (mut budget, program) = (self.budget(), &self.validator.program);
        let candidates: Vec<Vec<ConsumerId>> = neighbourhood.edges.iter().map(|edge| edge.candidates(shape)).collect();
        if !neighbourhood.strays.is_empty()
            || candidates.iter().any(Vec::is_empty)
            || !program.admits_node(shape, node, self.reading, &mut self.matcher.blocked)?
        {
            return Ok(None);
        }
        if !shape.restrictions.is_empty() {
            return self.restricted_witness(node, shape, neighbourhood);
        }
        self.matcher.bag.reset(shape.consumers.len());
        let classes: Vec<Option<usize>> =
            candidates.iter().map(|candidates| self.matcher.bag.add(candidates, 1)).collect();
        if !self.matcher.matches(&shape.expr, &mut budget).map_err(|end| end.into_error(program, shape, node))? {
            return Ok(None);
        }
        let Matcher { bag, flow, .. } = &mut self.matcher;
        Ok(candidates
            .iter()
            .zip(classes)
            .map(|(candidates, class)| class.map_or(Some(candidates[0]), |class| flow.take(bag, class)))
            .collect())
    }

    fn restricted_witness(
        &self,
        node: TermRef<'_>,
        shape: &Shape,
        neighbourhood: &Neighbourhood,
    ) -> Result<Option<Vec<ConsumerId>>, ValidationError> {
        let mut by_kind: BTreeMap<EdgeKind, Vec<usize>> = BTreeMap::new();
        for (position, edge) in neighbourhood.edges.iter().enumerate() {
            by_kind.entry(edge.kind(shape)).or_default().push(position);
        }
        let (kinds, mut members): (Vec<EdgeKind>, Vec<Vec<usize>>) = by_kind.into_iter().unzip();
        let counts: Vec<u64> = members.iter().map(|members| members.len() as u64).collect();
        let portions = Restrictions::new(&self.validator.program, node, self.reading, &kinds, self.budget())
            .find_match(shape, &counts)?;
        let Some(portions) = portions else { return Ok(None) };
        let mut consumers = vec![ConsumerId::NONE; neighbourhood.edges.len()];
        for portion in portions {
            for position in (0..portion.edges).filter_map(|_| members[portion.kind].pop()) {
                consumers[position] = portion.consumer;
            }
        }
        Ok(Some(consumers))
    }
}
