//! Orders the goals so that whatever is negated can be settled first, and refuses a schema where it cannot.

use super::program::{Body, GoalId, Origin, Program};
use crate::text::Diagnostic;
use hashbrown::HashMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;
use std::collections::VecDeque;

/// How a goal's truth bears on that of a goal that depends on it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Polarity {
    Positive,
    Negative,
    /// Under `EXTRA`, a value's conforming can help or harm.
    Both,
}

type Dependencies = DiGraph<(), Polarity>;

/// `reference_goals` has, by declaration, the goal that its label stands for.
pub fn stratify(program: &mut Program, reference_goals: &[GoalId]) -> Result<(), Diagnostic> {
    let dependencies = dependencies(program);
    for edge in dependencies.edge_references() {
        program.goals[edge.target().index()].is_referenced = true;
    }
    // Components come with what they depend on before them.
    let components = kosaraju_scc(&dependencies);
    for (stratum, component) in (0..).zip(&components) {
        for goal in component {
            program.goals[goal.index()].stratum = stratum;
        }
    }
    for component in &components {
        choose_hypotheses(program, reference_goals, &dependencies, component)?;
    }
    Ok(())
}

fn dependencies(program: &Program) -> Dependencies {
    let mut graph = Dependencies::with_capacity(program.goals.len(), 0);
    for _ in &program.goals {
        graph.add_node(());
    }
    for (from, goal) in program.goals.iter().enumerate() {
        let mut depend = |on: GoalId, polarity| {
            graph.add_edge(NodeIndex::new(from), NodeIndex::new(on.index()), polarity);
        };
        match &goal.body {
            Body::Logic(formula) => formula.visit_goals(false, &mut |on, negated| {
                depend(on, if negated { Polarity::Negative } else { Polarity::Positive });
            }),
            Body::Shape(shape) => {
                for consumer in &shape.consumers {
                    if let Some(on) = consumer.role.constraint().and_then(|id| program.constraint(id).goal) {
                        depend(on, if consumer.is_negative { Polarity::Both } else { Polarity::Positive });
                    }
                }
            }
            Body::Undefined => {}
        }
    }
    graph
}

/// Inside a recursion every label is hypothesised to hold, and each negation on the way flips the hypothesis.
/// The negation requirement is that this can be done consistently.
fn choose_hypotheses(
    program: &mut Program,
    reference_goals: &[GoalId],
    dependencies: &Dependencies,
    component: &[NodeIndex],
) -> Result<(), Diagnostic> {
    let is_label = |goal: NodeIndex| match program.goals[goal.index()].origin {
        Origin::Declaration(_) => true,
        Origin::Family(number) => reference_goals[number].index() == goal.index(),
        _ => false,
    };
    let root = component.iter().copied().min_by_key(|goal| (!is_label(*goal), *goal)).unwrap_or_default();
    let stratum = program.goals[root.index()].stratum;
    let inside = |goal: NodeIndex| {
        dependencies.edges(goal).filter(|edge| program.goals[edge.target().index()].stratum == stratum)
    };
    if component.iter().flat_map(|goal| inside(*goal)).all(|edge| *edge.weight() == Polarity::Positive) {
        return Ok(());
    }
    let (mut assumed, mut todo) = (HashMap::<_, _>::from([(root, true)]), vec![root]);
    while let Some(goal) = todo.pop() {
        for edge in inside(goal) {
            let wanted = assumed[&goal] == (*edge.weight() == Polarity::Positive);
            let earlier = assumed.insert(edge.target(), wanted);
            if *edge.weight() == Polarity::Both || earlier == Some(!wanted) || (is_label(edge.target()) && !wanted) {
                let edges = || component.iter().flat_map(|goal| inside(*goal));
                let culprit = edges()
                    .find(|edge| *edge.weight() == Polarity::Both)
                    .or_else(|| edges().find(|edge| *edge.weight() == Polarity::Negative));
                let culprit = culprit.unwrap_or(edge);
                return Err(negated_cycle(
                    program,
                    dependencies,
                    culprit.source(),
                    culprit.target(),
                    *culprit.weight(),
                ));
            }
            if earlier.is_none() {
                todo.push(edge.target());
            }
        }
    }
    for (goal, value) in assumed {
        program.goals[goal.index()].assumed = value;
    }
    Ok(())
}

fn negated_cycle(
    program: &Program,
    dependencies: &Dependencies,
    from: NodeIndex,
    to: NodeIndex,
    polarity: Polarity,
) -> Diagnostic {
    // The shortest way back from `to` closes the cycle.
    let (mut next, mut todo) = (HashMap::<_, _>::from([(from, from)]), VecDeque::from([from]));
    while let Some(goal) = todo.pop_front() {
        for before in dependencies.neighbors_directed(goal, petgraph::Incoming) {
            if next.try_insert(before, goal).is_ok() {
                todo.push_back(before);
            }
        }
    }
    let mut names = vec![program.name(GoalId::new(from.index()))];
    let mut goal = to;
    loop {
        names.push(program.name(GoalId::new(goal.index())));
        if goal == from {
            break;
        }
        goal = next[&goal];
    }
    names.dedup();
    if let [only] = &names[..] {
        names.push(only.clone());
    }
    let (through, help) = match polarity {
        Polarity::Both => (
            "an EXTRA property",
            "EXTRA admits the values that do not match, which is a negation; remove the property from EXTRA, or break the cycle",
        ),
        _ => ("NOT", "a shape cannot depend on its own negation; break the cycle"),
    };
    let message = format!("negation is not stratified: a cycle passes through {through}: {}", names.join(" → "));
    program.schema.error(message, program.goals[from.index()].place).help(help)
}
