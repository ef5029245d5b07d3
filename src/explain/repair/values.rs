//! The values worth inserting for a property, and whether they stand for every possible one.
//!
//! Two unused terms that pass the same node tests are interchangeable, so one of each such class is enough.
//! Where values have shapes of their own, or are looked at from the other end, the nodes of the graph count too.

use super::Target;
use super::overlay::{Edit, Overlay};
use super::samples::{Sample, is_opaque, is_placeholder_node, may_overlap, samples_for};
use crate::engine::node_constraint::{NodeTest, Reading};
use crate::engine::program::{Body, Constraint, Formula, Program, PropertyId, Shape};
use crate::engine::{Fit, Typing, ValidationError, Validator};
use crate::graph::{GraphAccess, as_stored, far_end, triples_at};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::Term;
use std::collections::BTreeMap;
use std::rc::Rc;

/// With more node tests on one property, only those of the shape at hand are looked at.
const MAX_TESTS: usize = 24;
/// A graph with more triples is not gone through for nodes to link to.
const MAX_TRIPLES_LISTED: usize = 2000;
/// How many variants of a sample are tried for one that is unused, besides one for each value already there.
const SPARE_VARIANTS: u64 = 8;

pub struct Values<'a> {
    program: &'a Program,
    graph: &'a dyn GraphAccess,
    reading: Reading,
    focus_nodes: Vec<Term>,
    /// The graph's nodes, and whether they are all.
    nodes: Option<(Vec<Term>, bool)>,
    pools: HashMap<(*const Shape, usize), Rc<Pool<'a>>>,
    invented: HashSet<Term>,
    /// Placeholder nodes that other repairs use.
    reserved: HashSet<Term>,
}

struct Pool<'a> {
    tests: Vec<&'a NodeTest>,
    /// Which tests a class passes, and the samples that can be in it.
    classes: Vec<(Vec<bool>, Vec<Rc<Sample>>)>,
    identity_matters: bool,
    is_complete: bool,
}

impl<'a> Values<'a> {
    pub fn new(validator: &'a Validator, graph: &'a dyn GraphAccess, targets: &[Target]) -> Self {
        let focus_nodes = targets.iter().map(|(node, _)| node.clone()).take(MAX_TRIPLES_LISTED).collect();
        Self {
            program: &validator.program,
            graph,
            reading: validator.reading(graph),
            focus_nodes,
            nodes: None,
            pools: HashMap::new(),
            invented: HashSet::new(),
            reserved: HashSet::new(),
        }
    }

    pub fn is_invented(&self, term: &Term) -> bool {
        self.invented.contains(term) || is_placeholder_node(term.as_ref())
    }

    pub fn reserve(&mut self, repair: &[Edit]) {
        self.reserved.extend(new_nodes(repair).filter(|node| is_placeholder_node(node.as_ref())));
    }

    /// With `to_match`, only values that a constraint of the mention could take. Unless `is_exhaustive`, nodes of the
    /// graph are offered only if they conform already.
    pub fn for_mention(
        &mut self,
        typing: &mut Typing<'_>,
        overlay: &Overlay<'_>,
        node: &Term,
        (shape, mention): (&'a Shape, usize),
        to_match: bool,
        is_exhaustive: bool,
    ) -> Result<(Vec<Term>, bool), ValidationError> {
        let (program, reading) = (self.program, self.reading);
        let pool = self.pool(shape, mention)?;
        let property = program.property(&shape.mentions[mention]);
        let mut taken = HashSet::new();
        for graph in [self.graph, overlay].into_iter().skip(usize::from(is_placeholder_node(node.as_ref()))) {
            for triple in triples_at(graph, Some(node.as_ref()), property.direction, Some(property.predicate()), None) {
                taken.insert(far_end(&triple?, property.direction).into_owned());
            }
        }
        let (mut values, mut is_complete) = self.one_of_each_class(&pool, overlay, &taken)?;
        let fresh = values.len();
        if pool.identity_matters {
            values.extend(new_nodes(overlay.edits()).chain([node.clone()]));
            let (nodes, are_all) = self.graph_nodes()?;
            values.extend(nodes.iter().cloned());
            is_complete &= *are_all;
        }
        let constraints: Vec<Option<&Constraint>> =
            shape.mentions[mention].consumers.iter().map(|consumer| program.constraint_of(shape, *consumer)).collect();
        let mut ranked = Vec::new();
        for (position, value) in values.into_iter().enumerate().filter(|(_, value)| taken.insert(value.clone())) {
            let (mut could_fit, mut fits) = (!to_match, !to_match);
            for constraint in &constraints {
                if constraint.map_or(Ok(Fit::Fits), |constraint| {
                    program.look_ahead(constraint, node.as_ref(), value.as_ref(), reading)
                })? == Fit::Fits
                {
                    could_fit = true;
                    fits = fits
                        || constraint
                            .and_then(|constraint| constraint.goal)
                            .map_or(Ok(true), |goal| typing.holds(value.as_ref(), goal))?;
                }
            }
            let is_fresh = position < fresh;
            ranked.extend(
                (fits || (could_fit && (is_exhaustive || is_fresh || is_placeholder_node(value.as_ref()))))
                    .then_some(((!fits, !is_fresh), value)),
            );
        }
        ranked.sort_by_key(|(rank, _)| *rank);
        Ok((ranked.into_iter().map(|(_, value)| value).collect(), is_complete))
    }

    fn one_of_each_class(
        &mut self,
        pool: &Pool<'_>,
        overlay: &Overlay<'_>,
        taken: &HashSet<Term>,
    ) -> Result<(Vec<Term>, bool), ValidationError> {
        let in_use: HashSet<Term> = new_nodes(overlay.edits()).collect();
        let (mut values, mut is_complete) = (Vec::new(), pool.is_complete);
        for (signature, samples) in &pool.classes {
            let mut has_one = false;
            for sample in samples {
                // Each listed value is a node of its own, which may have triples; invented ones have none.
                if has_one && !(pool.identity_matters && sample.is_listed()) {
                    continue;
                }
                let first = if sample.is_node() { self.reserved.len() as u64 } else { 0 };
                for term in (first..first + SPARE_VARIANTS + (taken.len() + in_use.len()) as u64)
                    .map_while(|variant| sample.variant(variant))
                {
                    let term = if self.graph.rewrites_literals() { as_stored(term.as_ref()) } else { term };
                    let must_be_new =
                        !sample.is_listed() && (pool.identity_matters || is_placeholder_node(term.as_ref()));
                    let is_used = || {
                        Ok::<_, ValidationError>(
                            in_use.contains(&term)
                                || self.reserved.contains(&term)
                                || (!is_placeholder_node(term.as_ref()) && self.graph.mentions(term.as_ref())?),
                        )
                    };
                    if !taken.contains(&term)
                        && self.signature(&pool.tests, &term)? == *signature
                        && !(must_be_new && is_used()?)
                    {
                        self.invented.extend((!sample.is_listed()).then(|| term.clone()));
                        values.push(term);
                        has_one = true;
                        break;
                    }
                }
            }
            is_complete &= has_one || samples.iter().all(|sample| sample.is_listed());
        }
        Ok((values, is_complete))
    }

    fn signature(&self, tests: &[&NodeTest], term: &Term) -> Result<Vec<bool>, ValidationError> {
        tests
            .iter()
            .map(|test| test.accepts(term.as_ref(), Reading { has_blank_node_labels: true, ..self.reading }))
            .collect()
    }

    fn graph_nodes(&mut self) -> Result<&(Vec<Term>, bool), ValidationError> {
        if self.nodes.is_none() {
            // An endpoint would send all its triples before the first could be looked at.
            let is_near = self.graph.batch_size().is_none();
            let triples = is_near
                .then(|| self.graph.triples(None, None, None))
                .into_iter()
                .flatten()
                .take(MAX_TRIPLES_LISTED)
                .collect::<Result<Vec<_>, _>>()?;
            let are_all = is_near && triples.len() < MAX_TRIPLES_LISTED && self.focus_nodes.len() < MAX_TRIPLES_LISTED;
            let listed = triples
                .into_iter()
                .flat_map(|triple| [triple.subject.into(), triple.object])
                .chain(self.focus_nodes.iter().cloned());
            let mut seen = HashSet::new();
            self.nodes = Some((
                listed
                    .filter(|node| seen.insert(node.clone()))
                    .take(if are_all { usize::MAX } else { MAX_TESTS })
                    .collect(),
                are_all,
            ));
        }
        Ok(self.nodes.get_or_insert_default())
    }

    fn pool(&mut self, shape: &'a Shape, mention: usize) -> Result<Rc<Pool<'a>>, ValidationError> {
        let key = (std::ptr::from_ref(shape), mention);
        if let Some(pool) = self.pools.get(&key) {
            return Ok(Rc::clone(pool));
        }
        let program = self.program;
        let property: PropertyId = shape.mentions[mention].property;
        let on_property = || program.constraints.iter().filter(|constraint| constraint.property == property);
        let opposite = program.properties[property as usize].opposite();
        let closed_opposite = program
            .goals
            .iter()
            .any(|goal| matches!(&goal.body, Body::Shape(other) if other.is_closed(opposite.is_inverse())));
        let identity_matters = on_property().any(|constraint| constraint.goal.is_some())
            || program.properties.contains(&opposite)
            || closed_opposite;
        let own = tests_of(
            program,
            shape.mentions[mention].consumers.iter().filter_map(|consumer| program.constraint_of(shape, *consumer)),
        );
        let direct = tests_of(program, on_property());
        // Through further triples an invented node can come before any test of the schema.
        let all: Vec<&NodeTest> =
            if identity_matters { program.node_tests.iter().map(|test| &**test).collect() } else { direct.clone() };
        let is_among = |tests: &[&NodeTest], test: &NodeTest| tests.iter().any(|other| std::ptr::eq(*other, test));
        let has_inverse = program.properties.iter().any(|property| property.is_inverse());
        let relevant: Vec<&NodeTest> = all
            .into_iter()
            .filter(|test| has_inverse || is_among(&direct, test) || !super::samples::takes_literals_only(test))
            .collect();
        let (tests, has_all_tests) = if relevant.len() <= MAX_TESTS {
            (relevant, true)
        } else {
            (own.iter().copied().take(MAX_TESTS).collect(), false)
        };
        let mut classes: BTreeMap<Vec<bool>, (usize, Vec<Rc<Sample>>)> = BTreeMap::new();
        for (position, sample) in samples_for(&own, &tests).into_iter().map(Rc::new).enumerate() {
            for term in (0..4).map_while(|variant| sample.variant(variant)) {
                let (_, samples) = classes.entry(self.signature(&tests, &term)?).or_insert((position, Vec::new()));
                samples.extend(
                    (!samples.last().is_some_and(|last| Rc::ptr_eq(last, &sample))).then(|| Rc::clone(&sample)),
                );
            }
        }
        // Samples cannot be trusted to find every way in which patterns and lengths combine with other tests.
        let is_sampled = |at: usize| {
            classes.keys().any(|signature| signature[at])
                && tests.iter().enumerate().all(|(other, test)| other == at || !may_overlap(tests[at], test))
        };
        let is_complete =
            has_all_tests && !program.has_actions && (0..tests.len()).all(|at| !is_opaque(tests[at]) || is_sampled(at));
        let mut classes: Vec<_> = classes.into_iter().collect();
        classes.sort_by_key(|(_, (position, _))| *position);
        let classes = classes.into_iter().map(|(signature, (_, samples))| (signature, samples)).collect();
        Ok(Rc::clone(self.pools.entry(key).or_insert(Rc::new(Pool { tests, classes, identity_matters, is_complete }))))
    }
}

fn new_nodes(edits: &[Edit]) -> impl Iterator<Item = Term> {
    edits
        .iter()
        .filter(|edit| edit.is_insertion)
        .flat_map(|edit| [edit.triple.subject.clone().into(), edit.triple.object.clone()])
}

/// The node tests that a value of these constraints can meet.
fn tests_of<'p>(program: &'p Program, constraints: impl Iterator<Item = &'p Constraint>) -> Vec<&'p NodeTest> {
    let (mut tests, mut seen_tests, mut seen_goals) = (Vec::new(), HashSet::new(), HashSet::new());
    let body = |goal| match &program.goal(goal).body {
        Body::Logic(formula) => vec![formula],
        Body::Shape(shape) => {
            shape.restrictions.iter().map(|restriction| &restriction.formula).chain([&shape.inherited_tests]).collect()
        }
        Body::Undefined => Vec::new(),
    };
    let mut todo: Vec<&Formula> = constraints
        .flat_map(|constraint| constraint.goal.into_iter().flat_map(body).chain([&constraint.look_ahead]))
        .collect();
    while let Some(formula) = todo.pop() {
        match formula {
            Formula::Test(test) => tests.extend(seen_tests.insert(std::sync::Arc::as_ptr(test)).then_some(&**test)),
            Formula::Inline(goal) | Formula::Goal(goal) => {
                todo.extend(if seen_goals.insert(*goal) { body(*goal) } else { Default::default() });
            }
            Formula::All(operands) | Formula::Any(operands) => todo.extend(operands.iter().rev()),
            Formula::Not(negated) => todo.push(negated),
        }
    }
    tests
}
