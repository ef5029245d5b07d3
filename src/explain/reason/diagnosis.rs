//! Finds what is wrong at one node, without following its edges.

use super::counts::count_faults;
use super::evidence::{is_right_type, shortlist};
use super::finding::{Count, Fault, Finding};
use crate::engine::actions::{ActionSite, BoundAction};
use crate::engine::program::{Body, Formula, GoalId, Origin, Program, Role, Shape};
use crate::engine::{Fit, LocalEdge, Neighbourhood, Typing, ValidationError};
use crate::graph::Property;
use crate::stack::descend;
use hashbrown::{HashMap, HashSet};
use oxigraph::model::{Term, TermRef};
use std::cmp::Reverse;
use std::rc::Rc;

#[derive(Clone, Default)]
struct Diagnosis<'p> {
    findings: Vec<Rc<Finding<'p>>>,
    /// How much of the node the rules speak of, and how much of that is right.
    mentioned: usize,
    fitting: usize,
}

impl Diagnosis<'_> {
    /// Smaller is nearer to conforming.
    fn distance(&self) -> impl Ord + use<> {
        let local = self.findings.iter().filter(|finding| finding.link().is_none()).count();
        (self.findings.is_empty(), self.mentioned == 0, local, Reverse(self.fitting), self.findings.len())
    }
}

pub struct Diagnoser<'p, 't, 'g> {
    program: &'p Program,
    typing: &'t mut Typing<'g>,
    node: TermRef<'t>,
    /// A goal that is still being diagnosed has no findings, which ends a cycle.
    known: HashMap<GoalId, Diagnosis<'p>>,
    /// A value's diagnosis only ranks constraints, and looks no further: the data may be cyclic or very deep.
    is_for_ranking: bool,
}

type Outcome<T> = Result<T, ValidationError>;

impl<'p, 't, 'g> Diagnoser<'p, 't, 'g> {
    fn for_ranking(program: &'p Program, typing: &'t mut Typing<'g>, node: TermRef<'t>) -> Self {
        Self { program, typing, node, known: HashMap::new(), is_for_ranking: true }
    }

    pub fn findings(
        program: &'p Program,
        typing: &'t mut Typing<'g>,
        node: TermRef<'t>,
        goal: GoalId,
    ) -> Outcome<Vec<Rc<Finding<'p>>>> {
        Ok(Self { program, typing, node, known: HashMap::new(), is_for_ranking: false }.diagnose(goal)?.findings)
    }

    /// Of the values that were meant for a constraint and fail its goal, the one that comes nearest.
    pub fn nearest_miss(
        program: &'p Program,
        typing: &mut Typing<'g>,
        count: &Count<'_>,
    ) -> Outcome<Option<(Term, GoalId)>> {
        let Some(goal) = program.constraint(count.constraint).goal else { return Ok(None) };
        let distances = count.near_misses.iter().map(|value| {
            Ok((Diagnoser::for_ranking(program, typing, value.as_ref()).diagnose(goal)?.distance(), value))
        });
        let nearest = distances.collect::<Outcome<Vec<_>>>()?.into_iter().min_by(|(one, _), (other, _)| one.cmp(other));
        Ok(nearest.map(|(_, value)| (value.clone(), goal)))
    }

    fn holds(&mut self, formula: &Formula) -> Outcome<bool> {
        let (node, reading) = (self.node, self.typing.reading);
        self.program.evaluate(formula, node, reading, &mut |goal| self.typing.holds(node, goal))
    }

    fn diagnose(&mut self, goal: GoalId) -> Outcome<Diagnosis<'p>> {
        let definition = self.program.goal(goal);
        match (&definition.body, definition.origin) {
            (_, Origin::FailedStart(action)) => {
                Ok(single(goal, Fault::Action(&self.program.start_actions[action], None)))
            }
            (Body::Logic(formula), _) => self.formula(goal, formula),
            (Body::Shape(shape), _) => self.shape(goal, shape),
            (Body::Undefined, _) => Err(self.program.undefined(goal)),
        }
    }

    /// The formula does not hold.
    fn formula(&mut self, owner: GoalId, formula: &'p Formula) -> Outcome<Diagnosis<'p>> {
        Ok(match formula {
            Formula::Test(test) => {
                test.mismatch(self.node, self.typing.reading)?.map_or_else(Diagnosis::default, |mismatch| Diagnosis {
                    mentioned: usize::from(is_right_type(mismatch)),
                    ..single(owner, Fault::Test(test, mismatch))
                })
            }
            Formula::Inline(goal) | Formula::Goal(goal) => {
                if self.known.try_insert(*goal, Diagnosis::default()).is_ok() {
                    let diagnosis = descend(|| self.diagnose(*goal))?;
                    self.known.insert(*goal, diagnosis);
                }
                self.known[goal].clone()
            }
            Formula::Not(negated) => {
                single(owner, Fault::Negation(negated, self.evidence(negated, &mut HashSet::new())?))
            }
            Formula::All(conjuncts) => {
                let (mut all, mut seen) = (Diagnosis::default(), HashSet::new());
                for conjunct in conjuncts {
                    let one = if self.holds(conjunct)? {
                        Diagnosis { mentioned: 1, fitting: 1, findings: Vec::new() }
                    } else {
                        descend(|| self.formula(owner, conjunct))?
                    };
                    (all.mentioned, all.fitting) =
                        (all.mentioned.saturating_add(one.mentioned), all.fitting.saturating_add(one.fitting));
                    all.findings.extend(one.findings.into_iter().filter(|finding| seen.insert(Rc::as_ptr(finding))));
                }
                all
            }
            Formula::Any(alternatives) => {
                let diagnoses = shortlist(self.program, self.typing, self.node, alternatives)?
                    .into_iter()
                    .map(|alternative| descend(|| self.formula(owner, alternative)))
                    .collect::<Outcome<Vec<_>>>()?;
                let mut nearest = diagnoses.into_iter().min_by_key(Diagnosis::distance).unwrap_or_default();
                let is_written = !matches!(self.program.goal(owner).origin, Origin::Family(_));
                if is_written && let Some(finding) = nearest.findings.first_mut() {
                    Rc::make_mut(finding).choice = Some(formula);
                }
                nearest
            }
        })
    }

    /// An edge that has a part in the formula's holding.
    fn evidence(&mut self, formula: &'p Formula, seen: &mut HashSet<GoalId>) -> Outcome<Option<(&'p Property, Term)>> {
        match formula {
            Formula::Goal(goal) if seen.insert(*goal) => match &self.program.goal(*goal).body {
                Body::Logic(formula) => descend(|| self.evidence(formula, seen)),
                Body::Shape(shape) => {
                    let edge = self
                        .typing
                        .neighbourhood(self.node, shape)?
                        .edges
                        .into_iter()
                        .find(|edge| edge.fits.contains(&Fit::Fits));
                    Ok(edge.map(|edge| (self.program.property(&shape.mentions[edge.mention]), edge.value)))
                }
                Body::Undefined => Ok(None),
            },
            Formula::All(operands) | Formula::Any(operands) => {
                for operand in operands.iter().rev() {
                    if self.holds(operand)?
                        && let Some(edge) = descend(|| self.evidence(operand, seen))?
                    {
                        return Ok(Some(edge));
                    }
                }
                Ok(None)
            }
            _ => Ok(None),
        }
    }

    fn shape(&mut self, goal: GoalId, shape: &'p Shape) -> Outcome<Diagnosis<'p>> {
        let neighbourhood = self.typing.neighbourhood(self.node, shape)?;
        let mut diagnosis = if self.holds(&shape.inherited_tests)? {
            Diagnosis::default()
        } else {
            self.formula(goal, &shape.inherited_tests)?
        };
        diagnosis.mentioned += neighbourhood.edges.len();
        diagnosis.fitting += neighbourhood.edges.iter().filter(|edge| edge.fits.contains(&Fit::Fits)).count();
        let mut faults = Vec::new();
        for edge in neighbourhood.edges.iter().filter(|edge| edge.candidates(shape).is_empty()) {
            faults.extend(self.edge_fault(goal, shape, edge)?);
        }
        faults.extend(
            count_faults(self.program, shape, &neighbourhood, self.node, self.typing.budget())?
                .into_iter()
                .map(Fault::Count),
        );
        faults.extend(
            neighbourhood.strays.iter().map(|(property, value)| Fault::Closed(property.clone(), value.clone())),
        );
        faults.extend(self.failed_action(&shape.actions)?);
        if faults.is_empty() && diagnosis.findings.is_empty() {
            for (_, actions) in &shape.group_actions {
                faults.extend(self.failed_action(actions)?);
            }
            diagnosis.findings = self.broken_restrictions(goal, shape, &neighbourhood)?;
        }
        diagnosis.findings.extend(faults.into_iter().map(|fault| Rc::new(Finding { goal, fault, choice: None })));
        Ok(diagnosis)
    }

    fn failed_action(&self, actions: &'p [BoundAction]) -> Outcome<Option<Fault<'p>>> {
        Ok(BoundAction::first_failing(actions, ActionSite::Node(self.node))?
            .map(|failed| Fault::Action(&actions[failed], None)))
    }

    /// No consumer takes the edge. Blame goes to the constraint that it comes nearest to.
    fn edge_fault(&mut self, goal: GoalId, shape: &'p Shape, edge: &LocalEdge) -> Outcome<Option<Fault<'p>>> {
        let mut attempts = Vec::new();
        let needs_ranking = edge.fits.len() > 1 && !self.is_for_ranking;
        for (consumer, fit) in edge.with_takers(shape) {
            let Role::Constraint(id) = shape.consumer(consumer).role else { continue };
            let (constraint, value) = (self.program.constraint(id), edge.value.clone());
            let mut of_value = Diagnoser::for_ranking(self.program, self.typing, edge.value.as_ref());
            attempts.push(match fit {
                Fit::FailsGoal(goal) => (
                    if needs_ranking { of_value.diagnose(goal)? } else { Diagnosis::default() },
                    Fault::Link(id, value, goal),
                ),
                Fit::FailsAction(action) => {
                    (Diagnosis::default(), Fault::Action(&constraint.actions[action], Some((id, value))))
                }
                Fit::FailsTest | Fit::Fits => {
                    let diagnosis = of_value.formula(goal, &constraint.value_tests)?;
                    // Among alternatives of which none is the right type, there is no nearest to speak of.
                    let why = diagnosis
                        .findings
                        .first()
                        .filter(|finding| finding.choice.is_none() || diagnosis.mentioned > 0);
                    let fault = Fault::Value(id, value, why.map(|finding| Box::new(finding.fault.clone())));
                    (diagnosis, fault)
                }
            });
        }
        Ok(attempts.into_iter().min_by_key(|(diagnosis, _)| diagnosis.distance()).map(|(_, fault)| fault))
    }

    /// A restriction sees only its own zones' edges. So a fault that the whole neighbourhood shows is true of it
    /// only for a property that no other zone takes.
    fn broken_restrictions(
        &mut self,
        goal: GoalId,
        shape: &'p Shape,
        neighbourhood: &Neighbourhood,
    ) -> Outcome<Vec<Rc<Finding<'p>>>> {
        let mut findings = Vec::new();
        for restriction in &shape.restrictions {
            if self.holds(&restriction.formula)? {
                continue;
            }
            let outside = neighbourhood.edges.iter().filter(|edge| {
                edge.candidates(shape)
                    .iter()
                    .any(|consumer| !restriction.zones.contains(&shape.consumer(*consumer).zone))
            });
            let shared: HashSet<_> = outside.map(|edge| shape.mentions[edge.mention].property).collect();
            let program = self.program;
            findings.extend(self.formula(goal, &restriction.formula)?.findings.into_iter().filter(|finding| {
                match &finding.fault {
                    Fault::Count(count) if count.found < count.expected.low => true,
                    Fault::Value(id, ..) | Fault::Link(id, ..) | Fault::Count(Count { constraint: id, .. }) => {
                        !shared.contains(&program.constraint(*id).property)
                    }
                    Fault::Test(..) => true,
                    _ => false,
                }
            }));
        }
        let blamed = shape.restrictions.first().filter(|_| findings.is_empty());
        findings.extend(blamed.map(|restriction| {
            Rc::new(Finding { goal, fault: Fault::Restriction(restriction.ancestor), choice: None })
        }));
        Ok(findings)
    }
}

fn single(goal: GoalId, fault: Fault<'_>) -> Diagnosis<'_> {
    Diagnosis { findings: vec![Rc::new(Finding { goal, fault, choice: None })], ..Diagnosis::default() }
}
