//! The edges that have been read, so that a node is read once for all the shapes and reasons that ask about it.
//!
//! A look-up still asks only for what its shape mentions. If `:a` was read for `{ :name . ; :age . }` and is then
//! asked to be `{ :name . ; :role . }`, the graph is asked for `:role` alone. After a closed shape, nothing is missing.

use super::program::{Program, PropertyId, Shape};
use super::{Statistics, ValidationError};
use crate::graph::{Direction, EdgeProperty, GraphAccess, Interner, LookUp, TermId, TermList};
use hashbrown::HashMap;
use oxigraph::model::{NamedNodeRef, TermRef};
use std::ops::Range;

/// Past this, all is forgotten before the next look-up. A flood may be larger than the memory.
const MAX_BYTES: usize = 16 << 20;
const MAX_COVERAGES: usize = 1 << 14;

/// The properties of which a node's edges are all known.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Coverage {
    /// In ascending order.
    properties: Vec<PropertyId>,
    /// By direction: whether that is true of every property.
    is_whole: [bool; 2],
}

/// Few coverages occur, so each is kept once. The default one is empty.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct CoverageId(u32);

/// What it takes to add a shape's edges to a coverage.
struct Extension {
    /// `None` if that is the shape's own look-up.
    look_up: Option<LookUp>,
    /// By position in the look-up.
    properties: Vec<PropertyId>,
    leads_to: CoverageId,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RunProperty {
    /// Some shape of the schema mentions it.
    Mentioned(PropertyId),
    /// None does, and this is its predicate.
    Foreign(TermId, Direction),
}

/// Values of one property of one node.
pub struct Run {
    pub property: RunProperty,
    values: Range<usize>,
    /// The node's next run.
    next: Option<u32>,
}

#[derive(Clone, Copy, Default)]
struct NodeEdges {
    coverage: CoverageId,
    first_run: Option<u32>,
    last_run: Option<u32>,
}

#[derive(Default)]
pub struct EdgeMemory {
    coverages: Coverages,
    edges: Edges,
}

#[derive(Default)]
struct Coverages {
    /// All but the empty one.
    list: Vec<Coverage>,
    ids: HashMap<Coverage, CoverageId>,
    /// By coverage and the id of a shape's look-up; `None` where nothing is missing.
    extensions: HashMap<(CoverageId, u64), Option<Extension>>,
}

#[derive(Default)]
struct Edges {
    /// By node.
    nodes: Vec<NodeEdges>,
    nodes_read: Vec<TermId>,
    runs: Vec<Run>,
    values: TermList,
    foreign_predicates: Interner,
}

/// Where edges come from, and what their nodes are called.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    pub program: &'a Program,
    pub graph: &'a dyn GraphAccess,
    pub terms: &'a Interner,
}

impl EdgeMemory {
    pub fn clear(&mut self) {
        let Edges { nodes, nodes_read, runs, values, foreign_predicates } = &mut self.edges;
        for node in nodes_read.drain(..) {
            nodes[node.index()] = NodeEdges::default();
        }
        runs.clear();
        values.clear();
        foreign_predicates.clear();
        if self.coverages.extensions.len() > MAX_COVERAGES {
            self.coverages = Coverages::default();
        }
    }

    /// Makes sure of the edges that a shape needs of these nodes, which are distinct. They last until the next call.
    pub fn read(
        &mut self,
        origin: Origin<'_>,
        shape: &Shape,
        nodes: &mut [TermId],
        work: &mut Statistics,
    ) -> Result<(), ValidationError> {
        if self.edges.values.bytes() + size_of_val(&self.edges.runs[..]) > MAX_BYTES {
            self.clear();
        }
        if self.edges.nodes.len() < origin.terms.len() {
            self.edges.nodes.resize(origin.terms.len(), NodeEdges::default());
        }
        nodes.sort_by_key(|node| self.edges.coverage(*node));
        let mut rest = &*nodes;
        while let Some(first) = rest.first() {
            let coverage = self.edges.coverage(*first);
            let alike;
            (alike, rest) = rest.split_at(rest.partition_point(|node| self.edges.coverage(*node) == coverage));
            if let Err(error) = self.extend(origin, shape, coverage, alike, work) {
                // Some of the edges have come, and would come again.
                self.clear();
                return Err(error);
            }
        }
        Ok(())
    }

    fn extend(
        &mut self,
        Origin { program, graph, terms }: Origin<'_>,
        shape: &Shape,
        coverage: CoverageId,
        nodes: &[TermId],
        work: &mut Statistics,
    ) -> Result<(), ValidationError> {
        let Some((extension, known)) = self.coverages.extension(program, shape, coverage) else { return Ok(()) };
        let edges = &mut self.edges;
        for node in nodes {
            edges.nodes[node.index()].coverage = extension.leads_to;
        }
        if known.is_none() {
            edges.nodes_read.extend(nodes);
        }
        let look_up = extension.look_up.as_ref().unwrap_or(&program.wants(shape).look_up);
        let names: Vec<TermRef<'_>> = nodes.iter().map(|node| terms.term(*node)).collect();
        work.look_ups += nodes.len() as u64;
        Ok(graph.neighbourhoods(&names, look_up, &mut |edge| {
            work.triples_read += 1;
            let property = match edge.property {
                EdgeProperty::Listed(position) => RunProperty::Mentioned(extension.properties[position]),
                EdgeProperty::Unlisted(predicate, direction) => match program.property_id(predicate, direction) {
                    Some(id) if known.is_some_and(|known| known.has(program, id)) => return,
                    Some(id) => RunProperty::Mentioned(id),
                    None => RunProperty::Foreign(edges.foreign_predicates.intern(predicate.into()), direction),
                },
            };
            edges.add(nodes[edge.node], property, edge.value);
        })?)
    }

    /// Whether what has been read of a node shows that it has too few edges for a shape, or one that the shape forbids.
    pub fn rules_out(&self, program: &Program, shape: &Shape, node: TermId) -> bool {
        let Some(coverage) = self.edges.nodes.get(node.index()).and_then(|node| self.coverages.get(node.coverage))
        else {
            return false;
        };
        let wants = program.wants(shape);
        for &(property, least) in &wants.required {
            let own = self.runs(node).filter(|run| run.property == RunProperty::Mentioned(property));
            if own.map(|run| run.values.len()).sum::<usize>() < least && coverage.has(program, property) {
                return true;
            }
        }
        self.runs(node).any(|run| {
            wants.look_up.wants_all(run.property.direction(program)) && wants.mention_of(run.property).is_none()
        })
    }

    pub fn has_edge_of(&self, node: TermId) -> bool {
        self.edges.nodes.get(node.index()).is_some_and(|node| node.first_run.is_some())
    }

    /// All that is known of a node. The values of one property come in the graph's order.
    #[inline]
    pub fn runs(&self, node: TermId) -> impl Iterator<Item = &Run> {
        let run = |position: Option<u32>| Some(&self.edges.runs[position? as usize]);
        std::iter::successors(run(self.edges.nodes[node.index()].first_run), move |before| run(before.next))
    }

    #[inline]
    pub fn values(&self, run: &Run) -> impl ExactSizeIterator<Item = TermRef<'_>> {
        run.values.clone().map(|position| self.edges.values.get(position))
    }

    pub fn predicate<'a>(&'a self, program: &'a Program, property: RunProperty) -> NamedNodeRef<'a> {
        match property {
            RunProperty::Mentioned(id) => program.property_at(id).predicate(),
            RunProperty::Foreign(predicate, _) => self.edges.foreign_predicates.iri(predicate),
        }
    }
}

impl RunProperty {
    pub fn direction(self, program: &Program) -> Direction {
        match self {
            Self::Mentioned(id) => program.property_at(id).direction,
            Self::Foreign(_, direction) => direction,
        }
    }
}

impl Edges {
    fn coverage(&self, node: TermId) -> CoverageId {
        self.nodes[node.index()].coverage
    }

    #[inline]
    fn add(&mut self, node: TermId, property: RunProperty, value: TermRef<'_>) {
        let position = self.values.len();
        self.values.push(value);
        let node = &mut self.nodes[node.index()];
        let new_run = Some(self.runs.len() as u32);
        match node.last_run.map(|last| &mut self.runs[last as usize]) {
            Some(last) if last.property == property && last.values.end == position => {
                last.values.end += 1;
                return;
            }
            Some(last) => last.next = new_run,
            None => node.first_run = new_run,
        }
        node.last_run = new_run;
        self.runs.push(Run { property, values: position..position + 1, next: None });
    }
}

impl Coverage {
    fn has(&self, program: &Program, property: PropertyId) -> bool {
        self.is_whole[program.property_at(property).direction as usize]
            || self.properties.binary_search(&property).is_ok()
    }
}

impl Coverages {
    fn get(&self, id: CoverageId) -> Option<&Coverage> {
        Some(&self.list[id.0.checked_sub(1)? as usize])
    }

    /// With the coverage that it starts from, unless that is empty. `None` if the shape needs nothing more.
    fn extension(
        &mut self,
        program: &Program,
        shape: &Shape,
        from: CoverageId,
    ) -> Option<(&Extension, Option<&Coverage>)> {
        let key = (from, program.wants(shape).look_up.id());
        if !self.extensions.contains_key(&key) {
            let extension = self.work_out(program, shape, from);
            self.extensions.insert(key, extension);
        }
        Some((self.extensions[&key].as_ref()?, self.get(from)))
    }

    fn work_out(&mut self, program: &Program, shape: &Shape, from: CoverageId) -> Option<Extension> {
        let mut coverage = self.get(from).cloned().unwrap_or_default();
        let mentioned = shape.mentions.iter().map(|mention| mention.property);
        let missing: Vec<PropertyId> = mentioned.filter(|property| !coverage.has(program, *property)).collect();
        let whole = &program.wants(shape).look_up;
        let lacks_whole = Direction::BOTH.map(|way| whole.wants_all(way) && !coverage.is_whole[way as usize]);
        if missing.is_empty() && lacks_whole == [false; 2] {
            return None;
        }
        let mut look_up = None;
        if from != CoverageId::default() {
            let properties = missing.iter().map(|property| program.property_at(*property).clone());
            look_up = Some(LookUp::new(properties.collect(), lacks_whole));
        }
        coverage.is_whole = [0, 1].map(|way| coverage.is_whole[way] || lacks_whole[way]);
        coverage.properties.extend(&missing);
        coverage.properties.retain(|id| !coverage.is_whole[program.property_at(*id).direction as usize]);
        coverage.properties.sort_unstable();
        let leads_to = *self.ids.entry(coverage).or_insert_with_key(|coverage| {
            self.list.push(coverage.clone());
            CoverageId(self.list.len() as u32)
        });
        Some(Extension { look_up, properties: missing, leads_to })
    }
}
