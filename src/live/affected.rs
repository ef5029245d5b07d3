//! Which typings a change can affect.
//!
//! No dependency is stored. The schema says which goals lean on which, and through which property; the graph says
//! which nodes. An edge that the change removed need not be followed, since its own node is affected directly.

use crate::engine::program::{Body, GoalId, Program, PropertyId};
use crate::graph::{Direction, GraphAccess, GraphError, Interner, Property, TermId, as_stored, far_end, triples_at};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::{NamedNode, Quad, TermRef};

/// After this many properties of one node have been looked up, all its edges in that direction are read at once,
/// unless they are more than the second number.
const PROPERTIES_BEFORE_READING_ALL: usize = 4;
const MAX_EDGES_READ_AT_ONCE: usize = 256;

/// The schema's dependencies, backwards.
#[derive(Default)]
pub struct Dependents {
    mentioning: HashMap<Property, Vec<GoalId>>,
    /// By direction.
    closed: [Vec<GoalId>; 2],
    /// By goal: the goals that ask it of the same node.
    on_same_node: Vec<Vec<GoalId>>,
    /// By goal: the shapes that ask it of the values of each property.
    through_edges: Vec<HashMap<PropertyId, Vec<GoalId>>>,
}

#[derive(Default)]
pub struct Affected {
    nodes: Interner,
    in_order: Vec<(TermId, GoalId)>,
    members: HashSet<(TermId, GoalId)>,
}

impl Affected {
    fn add(&mut self, node: TermId, goals: &[GoalId]) {
        self.in_order.extend(goals.iter().map(|goal| (node, *goal)).filter(|pair| self.members.insert(*pair)));
    }

    pub fn pairs(&self) -> impl Iterator<Item = (TermRef<'_>, GoalId)> {
        self.in_order.iter().map(|(node, goal)| (self.nodes.term(*node), *goal))
    }

    pub fn contains(&self, node: TermRef<'_>, goal: GoalId) -> bool {
        self.nodes.find(node).is_some_and(|node| self.members.contains(&(node, goal)))
    }
}

impl Dependents {
    pub fn of(program: &Program) -> Self {
        let goals = program.goals.len();
        let mut this = Self {
            on_same_node: vec![Vec::new(); goals],
            through_edges: vec![HashMap::new(); goals],
            ..Self::default()
        };
        for (id, goal) in (0..).zip(&program.goals) {
            match &goal.body {
                Body::Logic(formula) => {
                    formula.visit_goals(false, &mut |asked, _| this.on_same_node[asked as usize].push(id));
                }
                Body::Shape(shape) => {
                    shape.mentions.iter().for_each(|mention| {
                        this.mentioning.entry(program.property(mention).clone()).or_default().push(id);
                    });
                    for direction in Direction::BOTH
                        .into_iter()
                        .filter(|direction| shape.is_closed(*direction == Direction::Incoming))
                    {
                        this.closed[direction as usize].push(id);
                    }
                    for constraint in shape
                        .consumers
                        .iter()
                        .filter_map(|consumer| consumer.role.constraint())
                        .map(|id| program.constraint(id))
                    {
                        constraint.goal.into_iter().for_each(|asked| {
                            this.through_edges[asked as usize].entry(constraint.property).or_default().push(id);
                        });
                    }
                }
                Body::Undefined => {}
            }
        }
        this
    }

    /// Every pair whose verdict may differ in `graph`, which has the changes. `None` once the steps are used up.
    pub fn affected<'q>(
        &self,
        program: &Program,
        graph: &dyn GraphAccess,
        changes: impl Iterator<Item = &'q Quad>,
        steps: &mut usize,
    ) -> Result<Option<Affected>, GraphError> {
        let mut affected = Affected::default();
        let mut seen_by_closed = HashSet::new();
        for quad in changes {
            for direction in Direction::BOTH {
                let mentioning = self
                    .mentioning
                    .get(&Property { predicate: quad.predicate.clone(), direction })
                    .map_or(&[][..], Vec::as_slice);
                let closed = &self.closed[direction as usize];
                if mentioning.len() + closed.len() > 0 {
                    let node = match direction {
                        Direction::Outgoing => affected.nodes.intern(quad.subject.as_ref().into()),
                        Direction::Incoming => affected.nodes.intern(as_stored(quad.object.as_ref()).as_ref()),
                    };
                    affected.add(node, mentioning);
                    affected.add(node, if seen_by_closed.insert((node, direction)) { closed } else { &[] });
                }
            }
            if affected.in_order.len() > *steps {
                return Ok(None);
            }
        }
        let mut neighbours = Neighbours { graph, known: HashMap::new() };
        let mut next = 0;
        while let Some(&(node, goal)) = affected.in_order.get(next) {
            let Some(left) = steps.checked_sub(1) else { return Ok(None) };
            (next, *steps) = (next + 1, left);
            affected.add(node, &self.on_same_node[goal as usize]);
            for (property, shapes) in &self.through_edges[goal as usize] {
                for asker in neighbours.having(&program.properties[*property as usize], node, &mut affected.nodes)? {
                    affected.add(*asker, shapes);
                }
            }
        }
        Ok(Some(affected))
    }
}

/// Remembers who has which node as a value.
struct Neighbours<'a> {
    graph: &'a dyn GraphAccess,
    known: HashMap<(TermId, Direction), Edges>,
}

#[derive(Default)]
struct Edges {
    by_predicate: HashMap<NamedNode, Vec<TermId>>,
    is_complete: bool,
}

impl Neighbours<'_> {
    /// The nodes for which `value` is a value of the property.
    fn having(&mut self, property: &Property, value: TermId, nodes: &mut Interner) -> Result<&[TermId], GraphError> {
        let backwards = property.direction.opposite();
        let edges = self.known.entry((value, backwards)).or_default();
        if !edges.is_complete && !edges.by_predicate.contains_key(&property.predicate) {
            let read = |predicate, most| {
                triples_at(self.graph, Some(nodes.term(value)), backwards, predicate, None)
                    .take(most)
                    .collect::<Result<Vec<_>, _>>()
            };
            let all = (edges.by_predicate.len() == PROPERTIES_BEFORE_READING_ALL)
                .then(|| read(None, MAX_EDGES_READ_AT_ONCE))
                .transpose()?;
            let all = all.filter(|all| all.len() < MAX_EDGES_READ_AT_ONCE);
            edges.is_complete = all.is_some();
            let triples = all.map_or_else(|| read(Some(property.predicate()), usize::MAX), Ok)?;
            edges.by_predicate.retain(|_, _| !edges.is_complete);
            edges.by_predicate.insert(property.predicate.clone(), Vec::new());
            for triple in triples {
                let neighbour = nodes.intern(far_end(&triple, backwards));
                edges.by_predicate.entry(triple.predicate).or_default().push(neighbour);
            }
        }
        Ok(edges.by_predicate.get(&property.predicate).map_or(&[], Vec::as_slice))
    }
}
