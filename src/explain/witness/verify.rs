//! Checks a witness by taking its word for who consumes what, and testing that word.
//!
//! A negative fact has no short proof, since it says that no assignment works. Each is settled by validating that
//! node and shape afresh.

use super::{Fact, Witness, consumer_names};
use crate::engine::matching::{EdgeKind, Matcher, Portion, Restrictions};
use crate::engine::program::{Body, ConsumerId, Formula, GoalId, Program, Role, Shape};
use crate::engine::{Fit, LocalEdge, Typing, ValidationError, Validator};
use crate::graph::{GraphAccess, Interner, Property, TermId};
use crate::schema::ShapeLabel;
use crate::stack::descend;
use hashbrown::HashMap;
use oxigraph::model::{Term, TermRef};

const NO_SUCH_SHAPE: &str = "the schema has no such shape";

/// A claim of a witness that the data or the schema does not bear out.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct FalseClaim {
    fact: Fact,
    message: String,
}

impl FalseClaim {
    /// The fact or association that is false, or that its own edges do not prove.
    pub fn fact(&self) -> &Fact {
        &self.fact
    }
}

/// What is wrong with a claim, if anything.
type Objection = Result<Option<String>, ValidationError>;

impl Validator {
    /// Checks a witness against the graph and this schema, and returns its false claims: none if it is a proof.
    pub fn verify(&self, graph: &dyn GraphAccess, witness: &Witness) -> Result<Vec<FalseClaim>, ValidationError> {
        let program = &*self.program;
        let mut goals: HashMap<(&ShapeLabel, Option<u32>), GoalId> = HashMap::new();
        for (goal, definition) in program.all_goals() {
            if definition.origin.has_name() {
                goals.insert((program.label(goal), definition.origin.part()), goal);
            }
        }
        let mut checker =
            Checker { program, typing: self.typing(graph), nodes: Interner::default(), claims: HashMap::new() };
        let facts: Vec<_> =
            witness.typing.iter().map(|fact| (fact, goals.get(&(&fact.shape, fact.part)).copied())).collect();
        for (fact, goal) in facts.iter().filter_map(|(fact, goal)| Some((fact, (*goal)?))) {
            checker.claims.insert((checker.nodes.intern(fact.node.as_ref()), goal), fact.conforms);
            if !fact.conforms {
                checker.typing.ask(fact.node.as_ref(), goal);
            }
        }
        // Such a witness names consumers that the shapes no longer have, so its claims may be true and yet not follow.
        let is_outdated = program.inherits_loosely && !witness.alternatives;
        let mut false_claims = Vec::new();
        let mut judge = |checker: &mut Checker<'_>, fact: &Fact, goal: Option<GoalId>, objection: Option<String>| {
            let Some(why) = objection else { return Ok(()) };
            match goal {
                Some(goal) if is_outdated && checker.is_true_afresh(fact, goal)? => {}
                _ => false_claims.push(checker.false_claim(fact, &why)),
            }
            Ok::<_, ValidationError>(())
        };
        for (fact, goal) in facts {
            let objection = match goal {
                Some(goal) => checker.fact(fact, goal)?,
                None => Some(NO_SUCH_SHAPE.to_owned()),
            };
            judge(&mut checker, fact, goal, objection)?;
        }
        for fact in &witness.associations {
            let goal = program.entry_goals.get(&fact.shape).filter(|_| fact.part.is_none() && fact.edges.is_empty());
            let objection = match goal {
                Some(goal) => checker.follows(fact, &Formula::Goal(*goal))?,
                None => Some(NO_SUCH_SHAPE.to_owned()),
            };
            judge(&mut checker, fact, goal.copied(), objection)?;
        }
        Ok(false_claims)
    }
}

struct Checker<'a> {
    program: &'a Program,
    typing: Typing<'a>,
    nodes: Interner,
    claims: HashMap<(TermId, GoalId), bool>,
}

impl Checker<'_> {
    fn false_claim(&self, fact: &Fact, why: &str) -> FalseClaim {
        let namespaces = self.program.schema.namespaces();
        let part = fact.part.map(|part| format!("part {part} of ")).unwrap_or_default();
        let verb = if fact.conforms { "conforms" } else { "does not conform" };
        let message = format!(
            "false claim that {} {verb} to {part}{}: {why}",
            namespaces.term(fact.node.as_ref()),
            namespaces.label(&fact.shape)
        );
        FalseClaim { fact: fact.clone(), message }
    }

    fn fact(&mut self, fact: &Fact, goal: GoalId) -> Objection {
        match &self.program.goal(goal).body {
            Body::Shape(shape) if fact.conforms => self.local_witness(fact, shape),
            _ if !fact.edges.is_empty() => Ok(Some("it lists edges, which only a matched `{ … }` has".to_owned())),
            _ if !fact.conforms && self.typing.holds(fact.node.as_ref(), goal)? => Ok(Some("it does".to_owned())),
            _ if !fact.conforms => Ok(None),
            Body::Logic(formula) => self.follows(fact, formula),
            _ => Err(self.program.undefined(goal)),
        }
    }

    fn follows(&self, fact: &Fact, formula: &Formula) -> Objection {
        if self.claimed(fact.node.as_ref(), formula)? == Some(fact.conforms) {
            return Ok(None);
        }
        Ok(Some("it does not follow from the typing and the node itself".to_owned()))
    }

    /// Whether the listed edges are in the data, and validation gives the verdict that the fact claims.
    fn is_true_afresh(&mut self, fact: &Fact, goal: GoalId) -> Result<bool, ValidationError> {
        for edge in &fact.edges {
            let (node, value) = (Some(fact.node.as_ref()), Some(edge.value.as_ref()));
            let (subject, object) = if edge.inverse { (value, node) } else { (node, value) };
            if self.typing.graph.triples(subject, Some(edge.predicate.as_ref()), object).next().transpose()?.is_none() {
                return Ok(false);
            }
        }
        Ok(self.typing.holds(fact.node.as_ref(), goal)? == fact.conforms)
    }

    /// The formula's value going by the typing alone; `None` where the typing is silent.
    fn claimed(&self, node: TermRef<'_>, formula: &Formula) -> Result<Option<bool>, ValidationError> {
        descend(|| match formula {
            Formula::Test(_) | Formula::Inline(_) => self.program.passes(formula, node, self.typing.reading).map(Some),
            Formula::Goal(goal) if self.program.goal(*goal).origin.has_name() => {
                Ok(self.nodes.find(node).and_then(|node| self.claims.get(&(node, *goal)).copied()))
            }
            Formula::Goal(goal) => self.claimed(node, self.program.inlined(*goal)),
            Formula::Not(negated) => Ok(self.claimed(node, negated)?.map(|value| !value)),
            Formula::All(operands) | Formula::Any(operands) => {
                let decisive = matches!(formula, Formula::Any(_));
                let values =
                    operands.iter().map(|operand| self.claimed(node, operand)).collect::<Result<Vec<_>, _>>()?;
                Ok(if values.contains(&Some(decisive)) {
                    Some(decisive)
                } else if values.contains(&None) {
                    None
                } else {
                    Some(!decisive)
                })
            }
        })
    }

    fn local_witness(&mut self, fact: &Fact, shape: &Shape) -> Objection {
        let node = fact.node.as_ref();
        let neighbourhood = self.typing.unjudged_neighbourhood(node, shape)?;
        let namespaces = self.program.schema.namespaces();
        let about = |property: &Property, value: &Term, problem: &str| {
            Ok(Some(format!(
                "the edge {} {} {problem}",
                namespaces.predicate(property.predicate(), property.is_inverse()),
                namespaces.term(value.as_ref())
            )))
        };
        if let Some((property, value)) = neighbourhood.strays.first() {
            return about(property, value, "is in the data, and the shape is closed");
        }
        let mut stated = HashMap::new();
        for edge in &fact.edges {
            if stated.insert((edge.property(), &edge.value), edge.consumer.as_str()).is_some() {
                return about(&edge.property(), &edge.value, "is listed twice");
            }
        }
        let names = consumer_names(shape);
        let (mut takers, mut kinds) = (Vec::new(), Vec::new());
        for edge in &neighbourhood.edges {
            let mention = &shape.mentions[edge.mention];
            let property = self.program.property(mention);
            let Some(name) = stated.remove(&(property.clone(), &edge.value)) else {
                return about(property, &edge.value, "is in the data, but has no consumer");
            };
            let mut consumers = edge.with_takers(shape).map(|(consumer, _)| consumer).chain(mention.extra);
            let Some(taker) = consumers.find(|consumer| names[consumer.index()] == name) else {
                return about(
                    property,
                    &edge.value,
                    &format!("is given to {name}, which is not a consumer of that property"),
                );
            };
            match self.fitting(shape, edge, taker)? {
                Ok(fitting) => kinds.push(EdgeKind::new(shape, edge.mention, fitting.into_iter())),
                Err(problem) => return about(property, &edge.value, &format!("is given to {name}, but {problem}")),
            }
            takers.push(taker);
        }
        match fact.edges.iter().find(|edge| stated.contains_key(&(edge.property(), &edge.value))) {
            Some(edge) => {
                about(&edge.property(), &edge.value, "is not in the data, or not one that the shape mentions")
            }
            None => self.counts(node, shape, &takers, &kinds),
        }
    }

    /// The consumers that the edge is claimed to fit, or what rules out its taker.
    fn fitting(
        &self,
        shape: &Shape,
        edge: &LocalEdge,
        taker: ConsumerId,
    ) -> Result<Result<Vec<ConsumerId>, &'static str>, ValidationError> {
        let mut fitting = Vec::new();
        for (consumer, fit) in edge.with_consumers(shape) {
            let fits = match self.program.constraint_of(shape, consumer).and_then(|constraint| constraint.goal) {
                Some(goal) if fit == Fit::Fits => self.claimed(edge.value.as_ref(), &Formula::Goal(goal))?,
                _ => Some(fit == Fit::Fits),
            };
            let is_observer = shape.consumer(consumer).role.is_observer();
            match fits {
                Some(true) => fitting.push(consumer),
                _ if consumer == taker && fit != Fit::Fits => return Ok(Err("its value fails that constraint")),
                _ if consumer == taker => {
                    return Ok(Err("the typing does not give its value the shape that this requires"));
                }
                None if is_observer => {
                    return Ok(Err("the typing is silent on a shape that a restriction asks of its value"));
                }
                _ => {}
            }
            if shape.consumer(taker).role == Role::Extra && !is_observer && fits != Some(false) {
                return Ok(Err("the typing does not rule out that it matches a constraint"));
            }
        }
        Ok(Ok(fitting))
    }

    fn counts(&self, node: TermRef<'_>, shape: &Shape, takers: &[ConsumerId], kinds: &[EdgeKind]) -> Objection {
        let mut matcher = Matcher::default();
        if !self.program.admits_node(shape, node, self.typing.reading, &mut matcher.blocked)? {
            return Ok(Some("the node fails an inherited node constraint or a semantic action".to_owned()));
        }
        matcher.bag.reset(shape.consumers.len());
        for taker in takers {
            matcher.bag.add(&[*taker], 1);
        }
        if !matcher.could_match(&shape.expr) {
            return Ok(Some(
                "the numbers of edges given to the constraints do not match the shape's cardinalities and choices"
                    .to_owned(),
            ));
        }
        let mut distinct = kinds.to_vec();
        distinct.sort_unstable();
        distinct.dedup();
        let portions: Vec<Portion> = takers
            .iter()
            .zip(kinds)
            .map(|(consumer, kind)| Portion {
                kind: distinct.partition_point(|other| other < kind),
                consumer: *consumer,
                edges: 1,
            })
            .collect();
        let broken = Restrictions::new(self.program, node, self.typing.reading, &distinct, self.typing.budget())
            .first_broken(shape, &portions)?;
        Ok(broken.map(|restriction| {
            format!(
                "the edges given to {} do not meet its further conditions",
                self.program.name(GoalId::new(restriction.ancestor))
            )
        }))
    }
}
