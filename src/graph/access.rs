use super::{Direction, Edge, FocusPattern, GraphError, LookUp, ScanSettings};
use hashbrown::HashSet;
use oxigraph::model::{NamedNodeRef, Term, TermRef, Triple};
use spargebra::Query;
use std::fmt;
use std::hash::Hash;

/// The answers to a pattern, produced on demand.
pub type Matches<'a, T> = Box<dyn Iterator<Item = Result<T, GraphError>> + 'a>;

/// Opens, on another thread, a view of the same data.
pub type GraphOpener<'a> = Box<dyn FnOnce() -> Box<dyn GraphAccess + 'a> + Send + 'a>;

/// A place in a data file. It displays as `file:line`.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize)]
pub struct DataLocation {
    file: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<usize>,
}

impl DataLocation {
    /// Lines count from 1.
    pub fn new(file: impl Into<String>, line: Option<usize>) -> Self {
        Self { file: file.into(), line }
    }

    /// The path or the URL, as it was given.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line, if it is known.
    pub fn line(&self) -> Option<usize> {
        self.line
    }
}

impl fmt::Display for DataLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        self.line.map_or(Ok(()), |line| write!(f, ":{line}"))
    }
}

/// One unchanging RDF graph, read piece by piece.
///
/// Only [`triples`](Self::triples) is required. The other methods let a back end answer many nodes at once.
///
/// ```
/// use oxigraph::model::{NamedNodeRef, TermRef, Triple};
/// use oxshex::graph::{GraphAccess, Matches};
///
/// struct Listed(Vec<Triple>);
///
/// impl GraphAccess for Listed {
///     fn triples(&self, s: Option<TermRef<'_>>, p: Option<NamedNodeRef<'_>>, o: Option<TermRef<'_>>) -> Matches<'_, Triple> {
///         let fits = |t: &&Triple| {
///             s.is_none_or(|s| s == t.subject.as_ref().into())
///                 && p.is_none_or(|p| p == t.predicate)
///                 && o.is_none_or(|o| o == t.object.as_ref())
///         };
///         Box::new(self.0.iter().filter(fits).cloned().map(Ok).collect::<Vec<_>>().into_iter())
///     }
/// }
///
/// let ex = NamedNodeRef::new("http://example.org/x")?;
/// let validator = oxshex::Validator::new("<http://example.org/x> { <http://example.org/x> IRI }".parse()?)?;
/// assert!(validator.conforms(&Listed(vec![Triple::new(ex, ex, ex)]), ex, &ex.into())?);
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
pub trait GraphAccess {
    /// The triples that match a pattern, each once, in an order that is the same every time.
    fn triples(
        &self,
        subject: Option<TermRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
    ) -> Matches<'_, Triple>;

    /// Passes to `found` each edge of these nodes that the look-up wants, once.
    fn neighbourhoods(
        &self,
        nodes: &[TermRef<'_>],
        look_up: &LookUp,
        found: &mut dyn FnMut(Edge<'_>),
    ) -> Result<(), GraphError> {
        neighbourhoods_by_pattern(self, nodes, look_up, found)
    }

    /// The nodes that a pattern selects, each once.
    fn focus_nodes(&self, pattern: &FocusPattern) -> Matches<'_, Term> {
        focus_nodes_by_pattern(self, pattern)
    }

    /// Whether any triple has this node as its subject or its object.
    fn mentions(&self, node: TermRef<'_>) -> Result<bool, GraphError> {
        mentions_by_pattern(self, node)
    }

    /// The values of a `SELECT` query's first variable. With `None` the query is evaluated over [`triples`](Self::triples).
    fn select(&self, _query: &Query) -> Option<Matches<'_, Term>> {
        None
    }

    /// Where a file has the triple with this subject, predicate and object, or without the last two, where it first
    /// describes the subject, or else mentions it. It is asked for the reasons of failures only.
    fn locate(&self, _subject: TermRef<'_>, _edge: Option<(NamedNodeRef<'_>, TermRef<'_>)>) -> Option<DataLocation> {
        None
    }

    /// Whether literals come back in canonical form, as from an Oxigraph store, and not as they were written.
    fn rewrites_literals(&self) -> bool {
        false
    }

    /// Whether an `xsd:double` or an `xsd:float` comes back as an `xsd:decimal`, as from QLever.
    fn calls_doubles_decimal(&self) -> bool {
        false
    }

    /// Whether blank nodes keep their labels, so that a facet on a label can be judged.
    fn keeps_blank_node_labels(&self) -> bool {
        true
    }

    /// For a back end where each call is dear, how many focus nodes to gather before asking anything.
    fn batch_size(&self) -> Option<usize> {
        None
    }

    /// A way for another thread to read the very same data. With `None` one thread does the work.
    fn for_another_thread(&self) -> Option<GraphOpener<'_>> {
        None
    }

    /// Only this crate's stores have one.
    #[doc(hidden)]
    fn scanner(&self) -> Option<&dyn Scanner> {
        None
    }
}

/// A back end that goes over from look-ups to scans when a job turns out to be large.
pub trait Scanner {
    fn allow(&self, settings: ScanSettings);

    /// The job has `done` of so many `nodes`, and has no more than those if they take it to its end.
    fn foresee(&self, done: usize, nodes: usize, is_to_the_end: bool);

    /// How many triples match, up to `most`.
    fn count(&self, pattern: &FocusPattern, most: usize) -> Result<usize, GraphError>;
}

impl<G: GraphAccess + ?Sized> GraphAccess for &G {
    fn triples(
        &self,
        subject: Option<TermRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
    ) -> Matches<'_, Triple> {
        (**self).triples(subject, predicate, object)
    }

    fn neighbourhoods(
        &self,
        nodes: &[TermRef<'_>],
        look_up: &LookUp,
        found: &mut dyn FnMut(Edge<'_>),
    ) -> Result<(), GraphError> {
        (**self).neighbourhoods(nodes, look_up, found)
    }

    fn focus_nodes(&self, pattern: &FocusPattern) -> Matches<'_, Term> {
        (**self).focus_nodes(pattern)
    }

    fn mentions(&self, node: TermRef<'_>) -> Result<bool, GraphError> {
        (**self).mentions(node)
    }

    fn select(&self, query: &Query) -> Option<Matches<'_, Term>> {
        (**self).select(query)
    }

    fn locate(&self, subject: TermRef<'_>, edge: Option<(NamedNodeRef<'_>, TermRef<'_>)>) -> Option<DataLocation> {
        (**self).locate(subject, edge)
    }

    fn rewrites_literals(&self) -> bool {
        (**self).rewrites_literals()
    }

    fn calls_doubles_decimal(&self) -> bool {
        (**self).calls_doubles_decimal()
    }

    fn keeps_blank_node_labels(&self) -> bool {
        (**self).keeps_blank_node_labels()
    }

    fn batch_size(&self) -> Option<usize> {
        (**self).batch_size()
    }

    fn for_another_thread(&self) -> Option<GraphOpener<'_>> {
        (**self).for_another_thread()
    }

    fn scanner(&self) -> Option<&dyn Scanner> {
        (**self).scanner()
    }
}

/// The triples that have `near` at the end that `direction` names, and `far` at the other.
pub(crate) fn triples_at<'a>(
    graph: &'a (impl GraphAccess + ?Sized),
    near: Option<TermRef<'_>>,
    direction: Direction,
    predicate: Option<NamedNodeRef<'_>>,
    far: Option<TermRef<'_>>,
) -> Matches<'a, Triple> {
    match direction {
        Direction::Outgoing => graph.triples(near, predicate, far),
        Direction::Incoming => graph.triples(far, predicate, near),
    }
}

/// Where a triple leads when it is followed in a direction.
pub(crate) fn far_end(triple: &Triple, direction: Direction) -> TermRef<'_> {
    match direction {
        Direction::Outgoing => triple.object.as_ref(),
        Direction::Incoming => triple.subject.as_ref().into(),
    }
}

fn neighbourhoods_by_pattern(
    graph: &(impl GraphAccess + ?Sized),
    nodes: &[TermRef<'_>],
    look_up: &LookUp,
    found: &mut dyn FnMut(Edge<'_>),
) -> Result<(), GraphError> {
    for (index, node) in nodes.iter().enumerate() {
        for (direction, predicate) in look_up.patterns() {
            for triple in triples_at(graph, Some(*node), direction, predicate, None) {
                let triple = triple?;
                if let Some(edge) =
                    look_up.edge(index, triple.predicate.as_ref(), direction, far_end(&triple, direction))
                {
                    found(edge);
                }
            }
        }
    }
    Ok(())
}

pub(super) fn focus_nodes_by_pattern<'a>(
    graph: &'a (impl GraphAccess + ?Sized),
    pattern: &FocusPattern,
) -> Matches<'a, Term> {
    let direction = pattern.direction;
    let triples = triples_at(graph, None, direction, pattern.predicate(), pattern.other_end());
    let nodes = Box::new(triples.map(move |triple| Ok(far_end(&triple?, direction.opposite()).into_owned())));
    if pattern.may_repeat() { distinct(nodes) } else { nodes }
}

pub(super) fn mentions_by_pattern(graph: &(impl GraphAccess + ?Sized), node: TermRef<'_>) -> Result<bool, GraphError> {
    let first =
        Direction::BOTH.into_iter().find_map(|direction| triples_at(graph, Some(node), direction, None, None).next());
    Ok(first.transpose()?.is_some())
}

pub(crate) fn distinct<'a, T: Clone + Eq + Hash + 'a>(matches: Matches<'a, T>) -> Matches<'a, T> {
    let mut seen = HashSet::new();
    Box::new(matches.filter(move |item| item.as_ref().map_or(true, |item| seen.insert(item.clone()))))
}

/// Answers that were all gathered at once, or the error that prevented it.
pub(super) fn gathered<'a, T: 'a>(result: Result<Vec<T>, GraphError>) -> Matches<'a, T> {
    match result {
        Ok(items) => Box::new(items.into_iter().map(Ok)),
        Err(error) => Box::new(std::iter::once(Err(error))),
    }
}
