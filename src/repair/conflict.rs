//! A conflict: a set of edits of which every repair must have at least one. The smaller, the narrower the search.
//!
//! To flip a pair it is enough to name what could mend one of its faults. But inside a recursion a fault may be a
//! mere echo of another, so there all of them are named.

use crate::engine::matching::Matcher;
use crate::engine::program::{Body, ConsumerId, Formula, GoalId, Program, Shape};
use crate::engine::{Fit, LocalEdge, Neighbourhood, Typing, ValidationError};
use crate::graph::{Direction, Property};
use crate::stack::descend;
use hashbrown::HashSet;
use oxigraph::model::{Term, TermRef};
use petgraph::unionfind::UnionFind;
use std::collections::VecDeque;

/// How much wider the search gets for a value that must be flipped or found, compared with a deletion.
const OPEN_CHOICE_WEIGHT: usize = 8;

/// A place for a new value: a property that a shape mentions.
#[derive(Clone, Copy)]
pub struct Opening<'p> {
    pub shape: &'p Shape,
    pub mention: usize,
    /// Whether the value is to help the shape match. Under a negation it is to make the shape fail.
    pub to_match: bool,
}

#[derive(Clone)]
pub enum Change<'p> {
    Delete(Property, Term),
    Insert(Opening<'p>),
    /// Any edge that a closed shape does not mention.
    InsertStray(Direction),
    /// Several edges that must all go: a short cut for when smallness need not be proven.
    DeleteAll(Vec<(Property, Term)>),
}

#[derive(Default)]
struct Remedy<'p> {
    changes: Vec<Change<'p>>,
    flips: Vec<(Term, GoalId)>,
}

/// Changes to the nodes nearest to the failing one come last.
pub fn conflict<'p>(
    program: &'p Program,
    typing: &mut Typing<'_>,
    node: &Term,
    goal: GoalId,
) -> Result<Vec<(Term, Change<'p>)>, ValidationError> {
    let (mut todo, mut seen) = (VecDeque::from([(node.clone(), goal)]), HashSet::<_>::from([(node.clone(), goal)]));
    let mut changes = Vec::new();
    while let Some((node, goal)) = todo.pop_front() {
        let holds = typing.holds(node.as_ref(), goal)?;
        let mut local = Local { program, typing, node: node.as_ref(), stratum: program.goal(goal).stratum };
        let remedy = match &program.goal(goal).body {
            Body::Logic(formula) => local.formula(formula, holds)?,
            Body::Shape(shape) => local.shape(shape, holds)?,
            Body::Undefined => return Err(program.undefined(goal)),
        };
        changes.extend(remedy.changes.into_iter().rev().map(|change| (node.clone(), change)));
        todo.extend(remedy.flips.into_iter().filter(|pair| seen.insert(pair.clone())));
    }
    changes.reverse();
    Ok(changes)
}

impl Remedy<'_> {
    fn weight(&self) -> usize {
        let of = |change: &Change<'_>| match change {
            Change::DeleteAll(_) => 0,
            Change::Insert(..) => 2,
            _ => 1,
        };
        self.changes.iter().map(of).sum::<usize>() + OPEN_CHOICE_WEIGHT * self.flips.len()
    }

    fn union(remedies: impl IntoIterator<Item = Self>) -> Self {
        remedies.into_iter().fold(Self::default(), |mut all, mut one| {
            all.changes.append(&mut one.changes);
            all.flips.append(&mut one.flips);
            all
        })
    }
}

struct Local<'p, 't, 'g> {
    program: &'p Program,
    typing: &'t mut Typing<'g>,
    node: TermRef<'t>,
    stratum: u32,
}

impl<'p> Local<'p, '_, '_> {
    /// Each of the remedies is necessary: the lightest that is no echo, or else all of them back.
    fn lightest(&self, mut remedies: Vec<Remedy<'p>>) -> Result<Remedy<'p>, Vec<Remedy<'p>>> {
        let is_grounded =
            |remedy: &Remedy<'_>| remedy.flips.iter().all(|(_, goal)| self.program.goal(*goal).stratum < self.stratum);
        match (0..remedies.len()).filter(|at| is_grounded(&remedies[*at])).min_by_key(|at| remedies[*at].weight()) {
            Some(at) => Ok(remedies.swap_remove(at)),
            None => Err(remedies),
        }
    }

    fn formula(&mut self, formula: &'p Formula, value: bool) -> Result<Remedy<'p>, ValidationError> {
        Ok(match formula {
            Formula::Test(_) | Formula::Inline(_) => Remedy::default(),
            Formula::Goal(goal) => Remedy { changes: Vec::new(), flips: vec![(self.node.into_owned(), *goal)] },
            Formula::Not(negated) => descend(|| self.formula(negated, !value))?,
            Formula::All(operands) | Formula::Any(operands) => {
                let mut remedies = Vec::new();
                for operand in operands {
                    let (node, reading) = (self.node, self.typing.reading);
                    if self.program.evaluate(operand, node, reading, &mut |goal| self.typing.holds(node, goal))?
                        == value
                    {
                        remedies.push(descend(|| self.formula(operand, value))?);
                    }
                }
                let one_is_enough = value == matches!(formula, Formula::All(_));
                if one_is_enough {
                    Remedy::union(remedies)
                } else {
                    self.lightest(remedies).unwrap_or_else(Remedy::union)
                }
            }
        })
    }

    fn shape(&mut self, shape: &'p Shape, holds: bool) -> Result<Remedy<'p>, ValidationError> {
        let mut matcher = Matcher::default();
        if !self.program.admits_node(shape, self.node, self.typing.reading, &mut matcher.blocked)? {
            return Ok(Remedy::default());
        }
        let neighbourhood = self.typing.neighbourhood(self.node, shape)?;
        let every_mention: Vec<usize> = (0..shape.mentions.len()).collect();
        if holds {
            let mut remedy = self.anything(shape, &neighbourhood, &every_mention, false);
            remedy.changes.extend(
                Direction::BOTH
                    .into_iter()
                    .filter(|direction| shape.is_closed(*direction == Direction::Incoming))
                    .map(Change::InsertStray),
            );
            return Ok(remedy);
        }
        let untaken = || neighbourhood.edges.iter().filter(|edge| edge.candidates(shape).is_empty());
        let hopeless =
            untaken().filter(|edge| self.flips(shape, edge, false).next().is_none()).map(|edge| self.edge(shape, edge));
        let doomed: Vec<(Property, Term)> = neighbourhood.strays.iter().cloned().chain(hopeless).collect();
        if let Some((property, value)) = doomed.first().cloned() {
            return Ok(Remedy {
                changes: vec![Change::DeleteAll(doomed), Change::Delete(property, value)],
                flips: Vec::new(),
            });
        }
        let mend = |edge: &LocalEdge| Remedy {
            changes: vec![self.deletion(shape, edge)],
            flips: self.flips(shape, edge, false).collect(),
        };
        let mut remedies: Vec<Remedy<'p>> = untaken().map(mend).collect();
        remedies.extend(self.count_remedies(shape, &neighbourhood, &mut matcher)?);
        let is_plain =
            shape.restrictions.is_empty() && shape.mentions.iter().all(|mention| mention.consumers.len() <= 1);
        Ok(self.lightest(remedies).unwrap_or_else(|echoes| {
            if is_plain { Remedy::union(echoes) } else { self.anything(shape, &neighbourhood, &every_mention, true) }
        }))
    }

    fn edge(&self, shape: &Shape, edge: &LocalEdge) -> (Property, Term) {
        (self.program.property(&shape.mentions[edge.mention]).clone(), edge.value.clone())
    }

    fn deletion(&self, shape: &Shape, edge: &LocalEdge) -> Change<'p> {
        let (property, value) = self.edge(shape, edge);
        Change::Delete(property, value)
    }

    /// The goals that the edge's value meets, or those that it fails.
    fn flips<'e>(
        &'e self,
        shape: &'e Shape,
        edge: &'e LocalEdge,
        met: bool,
    ) -> impl Iterator<Item = (Term, GoalId)> + 'e {
        let chosen = edge
            .with_consumers(shape)
            .filter(move |(_, fit)| if met { *fit == Fit::Fits } else { matches!(fit, Fit::FailsGoal(_)) });
        chosen
            .filter_map(|(consumer, _)| Some((edge.value.clone(), self.program.constraint_of(shape, consumer)?.goal?)))
    }

    /// All that could change how these mentions match.
    fn anything(
        &self,
        shape: &'p Shape,
        neighbourhood: &Neighbourhood,
        mentions: &[usize],
        to_match: bool,
    ) -> Remedy<'p> {
        let mut remedy = Remedy::default();
        remedy
            .changes
            .extend(mentions.iter().map(|mention| Change::Insert(Opening { shape, mention: *mention, to_match })));
        for edge in neighbourhood.edges.iter().filter(|edge| mentions.contains(&edge.mention)) {
            remedy.changes.push(self.deletion(shape, edge));
            // Without EXTRA or a restriction, a value's conforming can only help the shape to match.
            let cuts_both_ways = shape.mentions[edge.mention].extra.is_some() || !shape.restrictions.is_empty();
            remedy.flips.extend(
                [false, true]
                    .into_iter()
                    .filter(|met| cuts_both_ways || *met != to_match)
                    .flat_map(|met| self.flips(shape, edge, met)),
            );
        }
        remedy
    }

    /// One for each set of conjuncts that share properties and cannot match, even if the untaken edges fitted anywhere.
    fn count_remedies(
        &self,
        shape: &'p Shape,
        neighbourhood: &Neighbourhood,
        matcher: &mut Matcher,
    ) -> Result<Vec<Remedy<'p>>, ValidationError> {
        let mentions_of =
            |root: usize| shape.expr.consumers_under(root).map(|consumer| shape.consumer(consumer).mention as usize);
        let mut sets = UnionFind::new(shape.mentions.len());
        for root in &shape.expr.conjuncts {
            for (one, other) in mentions_of(*root).zip(mentions_of(*root).skip(1)) {
                sets.union(one, other);
            }
        }
        let mut conjuncts = shape.expr.conjuncts.clone();
        let set_of = |root: &usize| mentions_of(*root).next().map(|mention| sets.find(mention));
        conjuncts.sort_by_key(set_of);
        let mut remedies = Vec::new();
        for conjuncts in conjuncts.chunk_by(|one, other| set_of(one) == set_of(other)) {
            let mut mentions: Vec<usize> = conjuncts.iter().flat_map(|root| mentions_of(*root)).collect();
            mentions.sort_unstable();
            mentions.dedup();
            matcher.bag.reset(shape.consumers.len());
            for edge in neighbourhood.edges.iter().filter(|edge| mentions.contains(&edge.mention)) {
                matcher.bag.add(&edge.candidates_or_any(shape), 1);
            }
            if !matcher
                .matches_conjuncts(&shape.expr, conjuncts, &mut self.typing.budget())
                .map_err(|end| end.into_error(self.program, shape, self.node))?
            {
                let lone = shape.expr.consumers_under(conjuncts[0]).next().filter(|_| {
                    mentions.len() == 1
                        && shape.mentions[mentions[0]].consumers.len() == 1
                        && shape.expr.subtree(conjuncts[0]).count() == 1
                });
                remedies.push(match lone {
                    Some(consumer) => self.one_constraint(
                        shape,
                        neighbourhood,
                        consumer,
                        conjuncts[0],
                        matcher.bag.counts[consumer.index()],
                    ),
                    None => self.anything(shape, neighbourhood, &mentions, true),
                });
            }
        }
        Ok(remedies)
    }

    /// A constraint that has its property to itself has either too few edges or too many.
    fn one_constraint(
        &self,
        shape: &'p Shape,
        neighbourhood: &Neighbourhood,
        consumer: ConsumerId,
        root: usize,
        count: u64,
    ) -> Remedy<'p> {
        let mention = shape.consumer(consumer).mention as usize;
        let edges = || neighbourhood.edges.iter().filter(|edge| edge.mention == mention);
        let has_extra = shape.mentions[mention].extra.is_some();
        let cardinality = shape.expr.nodes[root].cardinality;
        let flips = |met: bool| edges().filter(|_| has_extra).flat_map(|edge| self.flips(shape, edge, met)).collect();
        if count < cardinality.min {
            return Remedy {
                changes: vec![Change::Insert(Opening { shape, mention, to_match: true })],
                flips: flips(false),
            };
        }
        // The last values go first, and of those the ones that fail.
        let mut counted: Vec<&LocalEdge> =
            edges().rev().filter(|edge| !has_extra || edge.fits[0] == Fit::Fits).collect();
        counted.sort_by_key(|edge| edge.fits[0] == Fit::Fits);
        let surplus = counted
            .iter()
            .take(count.saturating_sub(cardinality.max) as usize)
            .map(|edge| self.edge(shape, edge))
            .collect();
        Remedy {
            changes: [Change::DeleteAll(surplus)]
                .into_iter()
                .chain(counted.iter().map(|edge| self.deletion(shape, edge)))
                .collect(),
            flips: flips(true),
        }
    }
}
