//! The values worth inserting for a property, and whether they stand for every possible one.
//!
//! One unused term of each class of the property's [`Pool`] is enough. Where values have shapes of their own, or are
//! looked at from the other end, the nodes of the graph count too: for `:boss @:Person`, someone who is a `:Person`
//! already takes one edit, and a new node takes more.
//!
//! | word | meaning here |
//! | --- | --- |
//! | opening | a property of a shape that may get a value. Under `NOT`, the value is to make the shape fail. |
//! | class | the terms that pass the same node tests; which tests is its *signature*. It is not matching's class of edges. |
//! | sample | a value that the schema lists, or a recipe whose numbered *variants* are invented terms |

use super::conflict::Opening;
use super::overlay::{Edit, Overlay};
use super::pool::{Class, Pool};
use super::samples::{Sample, is_placeholder_node};
use crate::engine::node_constraint::Reading;
use crate::engine::program::{Program, Shape};
use crate::engine::{Fit, Typing, ValidationError, Validator};
use crate::graph::{GraphAccess, Property, as_stored, far_end, triples_at};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::Term;
use std::rc::Rc;

/// A graph with more triples is not gone through for nodes to link to.
const MAX_TRIPLES_LISTED: usize = 2000;
/// How many nodes of such a graph are tried all the same.
const NODES_OF_LARGE_GRAPH: usize = 24;
/// How many variants of a sample are tried for one that is unused, besides one for each value already there.
const SPARE_VARIANTS: u64 = 8;

pub struct Values<'a> {
    program: &'a Program,
    graph: &'a dyn GraphAccess,
    reading: Reading,
    focus_nodes: Vec<Term>,
    /// Listed when first needed.
    graph_nodes: Option<Offer>,
    /// By shape and mention.
    pools: HashMap<(*const Shape, usize), Rc<Pool<'a>>>,
    invented: HashSet<Term>,
    /// Placeholder nodes that other repairs use.
    reserved: HashSet<Term>,
}

#[derive(Default)]
pub struct Offer {
    pub terms: Vec<Term>,
    /// Whether no other term could do better.
    pub is_complete: bool,
}

/// How a value would fare in an opening.
enum Prospect {
    Fits,
    /// It passes the node tests, but needs edits of its own to have the shape that is asked of it.
    NeedsEdits,
    Hopeless,
}

/// The terms that cannot be offered as new.
struct Unavailable {
    /// The values that the node has or had for the property.
    present: HashSet<Term>,
    /// The ends of the triples inserted so far.
    inserted: HashSet<Term>,
}

impl<'a> Values<'a> {
    pub fn new<'t>(
        validator: &'a Validator,
        graph: &'a dyn GraphAccess,
        focus_nodes: impl Iterator<Item = &'t Term>,
    ) -> Self {
        Self {
            program: &validator.program,
            graph,
            reading: validator.reading(graph),
            focus_nodes: focus_nodes.take(MAX_TRIPLES_LISTED).cloned().collect(),
            graph_nodes: None,
            pools: HashMap::new(),
            invented: HashSet::new(),
            reserved: HashSet::new(),
        }
    }

    pub fn is_invented(&self, term: &Term) -> bool {
        self.invented.contains(term) || is_placeholder_node(term.as_ref())
    }

    pub fn reserve(&mut self, repair: &[Edit]) {
        self.reserved.extend(inserted_ends(repair).filter(|node| is_placeholder_node(node.as_ref())));
    }

    /// The values to try, the most promising first. Unless `is_exhaustive`, nodes of the graph are offered only if
    /// they conform already.
    pub fn offer(
        &mut self,
        typing: &mut Typing<'_>,
        overlay: &Overlay<'_>,
        node: &Term,
        opening: Opening<'_>,
        is_exhaustive: bool,
    ) -> Result<Offer, ValidationError> {
        let pool = self.pool(opening)?;
        let property = self.program.property(&opening.shape.mentions[opening.mention]);
        let unavailable = Unavailable {
            present: self.present_values(overlay, node, property)?,
            inserted: inserted_ends(overlay.edits()).collect(),
        };
        let Offer { terms: mut candidates, mut is_complete } = self.one_of_each_class(&pool, &unavailable)?;
        let from_pool = candidates.len();
        if pool.identity_matters {
            candidates.extend(inserted_ends(overlay.edits()));
            candidates.push(node.clone());
            let graph_nodes = self.graph_nodes()?;
            candidates.extend(graph_nodes.terms.iter().cloned());
            is_complete &= graph_nodes.is_complete;
        }

        let (mut seen, mut fitting, mut needing_edits) = (unavailable.present, Vec::new(), Vec::new());
        for (position, value) in candidates.into_iter().enumerate() {
            if !seen.insert(value.clone()) {
                continue;
            }
            let may_be_edited = is_exhaustive || position < from_pool || is_placeholder_node(value.as_ref());
            match self.prospect(typing, node, opening, &value)? {
                Prospect::Fits => fitting.push(value),
                Prospect::NeedsEdits if may_be_edited => needing_edits.push(value),
                Prospect::NeedsEdits | Prospect::Hopeless => {}
            }
        }
        fitting.append(&mut needing_edits);
        Ok(Offer { terms: fitting, is_complete })
    }

    fn pool(&mut self, Opening { shape, mention, .. }: Opening<'_>) -> Result<Rc<Pool<'a>>, ValidationError> {
        let key = (std::ptr::from_ref(shape), mention);
        if !self.pools.contains_key(&key) {
            self.pools.insert(key, Rc::new(Pool::new(self.program, shape, &shape.mentions[mention], self.reading)?));
        }
        Ok(Rc::clone(&self.pools[&key]))
    }

    /// Before the edits or after them: a smallest repair never puts back what it has deleted.
    fn present_values(
        &self,
        overlay: &Overlay<'_>,
        node: &Term,
        property: &Property,
    ) -> Result<HashSet<Term>, ValidationError> {
        let mut graphs: Vec<&dyn GraphAccess> = vec![overlay];
        if !is_placeholder_node(node.as_ref()) {
            graphs.push(self.graph);
        }
        let mut values = HashSet::new();
        for graph in graphs {
            for triple in triples_at(graph, Some(node.as_ref()), property.direction, Some(property.predicate()), None) {
                values.insert(far_end(&triple?, property.direction).into_owned());
            }
        }
        Ok(values)
    }

    /// The best that any consumer of the mention makes of the value. Any value may serve to make a shape fail.
    fn prospect(
        &self,
        typing: &mut Typing<'_>,
        node: &Term,
        opening: Opening<'_>,
        value: &Term,
    ) -> Result<Prospect, ValidationError> {
        if !opening.to_match {
            return Ok(Prospect::Fits);
        }
        let mut best = Prospect::Hopeless;
        for consumer in &opening.shape.mentions[opening.mention].consumers {
            let Some(constraint) = self.program.constraint_of(opening.shape, *consumer) else {
                // A carrier, which takes any value.
                return Ok(Prospect::Fits);
            };
            if self.program.screen_value(constraint, node.as_ref(), value.as_ref(), self.reading)? != Fit::Fits {
                continue;
            }
            match constraint.goal {
                Some(goal) if !typing.holds(value.as_ref(), goal)? => best = Prospect::NeedsEdits,
                _ => return Ok(Prospect::Fits),
            }
        }
        Ok(best)
    }

    fn one_of_each_class(&mut self, pool: &Pool<'_>, unavailable: &Unavailable) -> Result<Offer, ValidationError> {
        let mut offer = Offer { terms: Vec::new(), is_complete: pool.is_complete };
        for class in &pool.classes {
            let mut has_one = false;
            for sample in &class.samples {
                // Each listed value is a node of its own, which may have triples; invented ones have none.
                if has_one && !(pool.identity_matters && sample.is_listed()) {
                    continue;
                }
                let Some(term) = self.available_variant(pool, class, sample, unavailable)? else { continue };
                if !sample.is_listed() {
                    self.invented.insert(term.clone());
                }
                offer.terms.push(term);
                has_one = true;
            }
            // A class of listed values can be used up. Any other has members that we failed to think of.
            offer.is_complete &= has_one || class.samples.iter().all(|sample| sample.is_listed());
        }
        Ok(offer)
    }

    /// The first variant of the sample that is in the class and free to use.
    fn available_variant(
        &self,
        pool: &Pool<'_>,
        class: &Class,
        sample: &Sample,
        unavailable: &Unavailable,
    ) -> Result<Option<Term>, ValidationError> {
        // The lower numbers are likely to be the placeholders of other repairs.
        let first = if sample.is_node() { self.reserved.len() as u64 } else { 0 };
        let tries = SPARE_VARIANTS + (unavailable.present.len() + unavailable.inserted.len()) as u64;
        for variant in first..first + tries {
            let Some(mut term) = sample.variant(variant) else { break };
            if self.graph.rewrites_literals() {
                term = as_stored(term.as_ref());
            }
            if unavailable.present.contains(&term) || pool.signature(&term)? != class.signature {
                continue;
            }
            let must_be_new = !sample.is_listed() && (pool.identity_matters || is_placeholder_node(term.as_ref()));
            if !must_be_new || !self.is_used(&term, unavailable)? {
                return Ok(Some(term));
            }
        }
        Ok(None)
    }

    fn is_used(&self, term: &Term, unavailable: &Unavailable) -> Result<bool, ValidationError> {
        if unavailable.inserted.contains(term) || self.reserved.contains(term) {
            return Ok(true);
        }
        Ok(!is_placeholder_node(term.as_ref()) && self.graph.mentions(term.as_ref())?)
    }

    fn graph_nodes(&mut self) -> Result<&Offer, ValidationError> {
        if self.graph_nodes.is_none() {
            self.graph_nodes = Some(self.list_graph_nodes()?);
        }
        Ok(self.graph_nodes.get_or_insert_default())
    }

    fn list_graph_nodes(&self) -> Result<Offer, ValidationError> {
        // Only an endpoint has a batch size. It would send all its triples before the first could be looked at.
        let is_near = self.graph.batch_size().is_none();
        let (mut terms, mut triples) = (Vec::new(), 0);
        if is_near {
            for triple in self.graph.triples(None, None, None).take(MAX_TRIPLES_LISTED) {
                let triple = triple?;
                terms.extend([triple.subject.into(), triple.object]);
                triples += 1;
            }
        }
        terms.extend(self.focus_nodes.iter().cloned());
        let mut seen = HashSet::new();
        terms.retain(|term: &Term| seen.insert(term.clone()));
        let is_complete = is_near && triples < MAX_TRIPLES_LISTED && self.focus_nodes.len() < MAX_TRIPLES_LISTED;
        if !is_complete {
            terms.truncate(NODES_OF_LARGE_GRAPH);
        }
        Ok(Offer { terms, is_complete })
    }
}

fn inserted_ends(edits: &[Edit]) -> impl Iterator<Item = Term> {
    let insertions = edits.iter().filter(|edit| edit.is_insertion);
    insertions.flat_map(|edit| [edit.triple.subject.clone().into(), edit.triple.object.clone()])
}
