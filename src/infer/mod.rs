//! Infers a schema from data. Start with [`Inference`].

// The work has three steps:
//
// | module | job |
// | --- | --- |
// | `survey` | gives nodes to shapes, and counts what the nodes of each shape have |
// | `draft` | turns the counts into constraints, and writes them |
// | `outliers` | below a threshold of 1, validates the draft and cuts the references that would spread a failure |
//
// The data conforms because every constraint of a shape admits all that was counted for it, and a value is only
// required to have a shape if it was counted for that shape. So the survey's pairs of node and shape are a typing.

mod draft;
mod outcome;
mod outliers;
mod survey;

use crate::graph::GraphAccess;
use crate::schema::{Namespaces, Schema};
use crate::{ShapeMap, ShapeMapParser, Validator, ValidatorBuilder};
use draft::Drafter;
pub use outcome::{InferenceError, InferredSchema};
use oxigraph::model::NamedNode;
use oxigraph::sparql::CancellationToken;
use std::fmt;
use std::num::NonZeroUsize;
use survey::Survey;

/// Sets up an inference. By default there is a shape for each class, and the data conforms to the result.
///
/// ```
/// use oxshex::infer::Inference;
/// use oxshex::{Validator, graph::MemoryGraph};
///
/// let graph: MemoryGraph = "PREFIX : <http://example.org/>
///     :ada a :Person ; :name 'Ada' ; :knows :bob . :bob a :Person ; :name 'Bob' .".parse()?;
/// let inferred = Inference::new().with_prefixes(graph.prefixes()).run(&graph)?;
/// assert!(inferred.schema_text().contains(":knows @:PersonShape ?"));
///
/// let validator = Validator::new(inferred.schema_text().parse()?)?;
/// let results = validator.validate(&graph, &validator.parse_map(inferred.map_text())?)?;
/// assert!(results.len() == 2 && results.iter().all(|result| result.conforms()));
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Inference {
    focus: Focus,
    threshold: f64,
    is_closed: bool,
    sample: Option<NonZeroUsize>,
    namespaces: Namespaces,
    threads: usize,
    scan_memory: Option<usize>,
    cancellation: Cancellation,
}

/// The token has no `Debug`.
#[derive(Clone, Default)]
struct Cancellation(CancellationToken);

impl fmt::Debug for Cancellation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Cancellation").field(&self.0.is_cancelled()).finish()
    }
}

/// The nodes that get shapes.
#[derive(Debug, Clone)]
enum Focus {
    Everything,
    Classes(Vec<NamedNode>),
    Map(ShapeMap),
}

impl Default for Inference {
    fn default() -> Self {
        Self::new()
    }
}

impl Inference {
    /// An inference of open shapes for the whole graph, with a threshold of 1.
    pub fn new() -> Self {
        Self {
            focus: Focus::Everything,
            threshold: 1.0,
            is_closed: false,
            sample: None,
            namespaces: Namespaces::default(),
            threads: 1,
            scan_memory: None,
            cancellation: Cancellation::default(),
        }
    }

    /// Infers shapes for the classes given this way alone, in place of a map.
    pub fn with_class(mut self, class: impl Into<NamedNode>) -> Self {
        match &mut self.focus {
            Focus::Classes(classes) => classes.push(class.into()),
            other => *other = Focus::Classes(vec![class.into()]),
        }
        self
    }

    /// Infers each shape that the map names from the nodes that it has there, in place of classes.
    pub fn with_map(self, map: ShapeMap) -> Self {
        Self { focus: Focus::Map(map), ..self }
    }

    /// Keeps the constraints that hold for this share of a shape's nodes, which is above 0 and at most 1.
    pub fn with_threshold(self, share: f64) -> Self {
        Self { threshold: share, ..self }
    }

    /// Makes the shapes `CLOSED`.
    pub fn closed(self) -> Self {
        Self { is_closed: true, ..self }
    }

    /// Reads at most this many nodes for each class, or each shape of a map, with their blank nodes and the types of
    /// their values. Only [those nodes](InferredSchema::sample) are then sure to conform.
    pub fn with_sample(self, nodes: NonZeroUsize) -> Self {
        Self { sample: Some(nodes), ..self }
    }

    /// Offers prefixes, as name and IRI. A name that was given before keeps its IRI.
    pub fn with_prefixes<'a>(mut self, prefixes: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        // Parsers give them in no order, which would decide between two names for one IRI.
        let mut prefixes = Vec::from_iter(prefixes);
        prefixes.sort_by_key(|(name, _)| *name);
        self.namespaces.fall_back_on(prefixes);
        self
    }

    /// How many threads may scan a store; one by default.
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// As [`ValidatorBuilder::with_scan_memory`].
    pub fn with_scan_memory(self, bytes: usize) -> Self {
        Self { scan_memory: Some(bytes), ..self }
    }

    /// Ends the inference with an error once the token is cancelled.
    pub fn with_cancellation_token(self, token: CancellationToken) -> Self {
        Self { cancellation: Cancellation(token), ..self }
    }

    /// A parser for [`with_map`](Self::with_map). It has the prefixes given so far, and takes any shape label.
    ///
    /// ```
    /// use oxshex::{graph::MemoryGraph, infer::Inference};
    ///
    /// let graph: MemoryGraph = "PREFIX : <http://example.org/> :b :isbn '0-00' ; :pages 12 .".parse()?;
    /// let inference = Inference::new().with_prefixes(graph.prefixes());
    /// let map = inference.map_parser()?.parse("{FOCUS :isbn _}@:Book")?;
    /// assert!(inference.with_map(map).run(&graph)?.schema_text().contains(":Book {"));
    /// # Ok::<_, Box<dyn std::error::Error>>(())
    /// ```
    pub fn map_parser(&self) -> Result<ShapeMapParser, InferenceError> {
        let mut parser = self.validator("")?.map_parser().with_any_shape();
        for (name, iri) in self.namespaces.prefixes() {
            parser = parser.with_prefix(name, iri);
        }
        Ok(parser)
    }

    /// Reads the graph and writes the schema. The same data gives the same text.
    pub fn run(&self, graph: &dyn GraphAccess) -> Result<InferredSchema, InferenceError> {
        if !(self.threshold > 0.0 && self.threshold <= 1.0) {
            return Err(InferenceError::Threshold(self.threshold));
        }
        self.validator("")?.equip(graph);
        let survey = Survey::of(graph, self)?;
        let drafter = Drafter::new(&survey, self);
        let (trusted, outliers) = outliers::contain(graph, self, &survey, &drafter)?;
        Ok(InferredSchema::new(&survey, &drafter, &trusted, &outliers))
    }

    fn validator(&self, schema: &str) -> Result<Validator, InferenceError> {
        let mut builder: ValidatorBuilder = Validator::builder().with_threads(self.threads);
        if let Some(bytes) = self.scan_memory {
            builder = builder.with_scan_memory(bytes);
        }
        Ok(builder.build(schema.parse::<Schema>()?)?.with_cancellation_token(self.cancellation.0.clone()))
    }
}
