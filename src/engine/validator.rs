use super::actions::{ActionHandler, Handlers};
use super::node_constraint::{Reading, store_notes};
use super::program::{GoalId, Program};
use super::{Cache, CacheView, Statistics, Typing, ValidationError, compile};
use crate::graph::{GraphAccess, ScanMemory, ScanSettings};
use crate::schema::{Schema, SchemaError, ShapeLabel};
use crate::text::nearest;
use oxigraph::model::{NamedNode, TermRef};
use oxigraph::sparql::CancellationToken;
use std::fmt;
use std::rc::Rc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

const MAX_THREADS: usize = 256;

/// A compiled schema. It holds no data, so one validator serves any number of graphs and threads. Cloning is cheap.
///
/// ```
/// use oxigraph::model::NamedNodeRef;
/// use oxshex::Validator;
/// use oxshex::graph::MemoryGraph;
///
/// let validator = Validator::new("PREFIX : <http://example.org/> :Person { :name LITERAL }".parse()?)?;
/// let graph: MemoryGraph = "PREFIX : <http://example.org/> :ada :name 'Ada' .".parse()?;
/// let person = NamedNodeRef::new("http://example.org/Person")?.into();
/// assert!(validator.conforms(&graph, NamedNodeRef::new("http://example.org/ada")?, &person)?);
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Validator {
    pub(crate) program: Arc<Program>,
    pub(crate) settings: Settings,
    /// Set on the clone that one query or validation works with.
    pub(crate) cancellation: Option<CancellationToken>,
    statistics: Arc<Mutex<Statistics>>,
    scan_memory: Arc<ScanMemory>,
    triples_scanned: Arc<AtomicU64>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Settings {
    pub cache_size: usize,
    pub threads: usize,
    pub matching_budget: u64,
    pub exact_datatypes: bool,
    pub allows_service: bool,
    scan_memory: usize,
    look_ups_before_scanning: usize,
}

/// Sets up a [`Validator`].
///
/// ```
/// let validator = oxshex::Validator::builder().with_cache_size(1000).with_threads(2).build("<S> IRI".parse()?)?;
/// # Ok::<_, oxshex::SchemaError>(())
/// ```
#[must_use]
pub struct ValidatorBuilder {
    settings: Settings,
    handlers: Handlers,
}

impl ValidatorBuilder {
    /// How many certain typings the LRU keeps; 4,000,000 by default. No size changes a verdict.
    pub fn with_cache_size(mut self, entries: usize) -> Self {
        self.settings.cache_size = entries;
        self
    }

    /// How many threads share the focus nodes, where the graph allows it; one by default.
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.settings.threads = threads.clamp(1, MAX_THREADS);
        self
    }

    /// How many bytes the scans of stores may hold, for all the work of this validator and its clones together; 2 GiB
    /// by default. What does not fit is looked up node by node, and 0 turns scanning off. No size changes a verdict.
    pub fn with_scan_memory(mut self, bytes: usize) -> Self {
        self.settings.scan_memory = bytes;
        self
    }

    /// How many look-ups a predicate gets before a store weighs scanning it; 256 by default.
    pub fn with_look_ups_before_scanning(mut self, look_ups: usize) -> Self {
        self.settings.look_ups_before_scanning = look_ups;
        self
    }

    /// How many steps the search for one neighbourhood's match may take; 200,000,000 by default.
    pub fn with_matching_budget(mut self, steps: u64) -> Self {
        self.settings.matching_budget = steps;
        self
    }

    /// Makes no allowance for a store's rewriting of literals: `xsd:int` then accepts no `xsd:integer`.
    pub fn with_exact_datatypes(mut self) -> Self {
        self.settings.exact_datatypes = true;
        self
    }

    /// Refuses every query and update that has a `SERVICE`, whatever its evaluator would do with it.
    pub fn without_service(mut self) -> Self {
        self.settings.allows_service = false;
        self
    }

    /// Handles the semantic actions with this name, or with this name and a fragment.
    pub fn with_action_handler(mut self, name: impl Into<NamedNode>, handler: impl ActionHandler + 'static) -> Self {
        self.handlers.insert(name.into(), Arc::new(handler));
        self
    }

    /// Checks that the schema is well formed, and compiles it.
    pub fn build(self, schema: Schema) -> Result<Validator, SchemaError> {
        let program = Arc::new(compile::compile(&schema, &self.handlers)?);
        let (settings, scan_memory) = (self.settings, ScanMemory::new(self.settings.scan_memory));
        Ok(Validator {
            program,
            settings,
            cancellation: None,
            statistics: Arc::default(),
            scan_memory,
            triples_scanned: Arc::default(),
        })
    }
}

impl Validator {
    /// Checks that the schema is well formed, and compiles it with the default settings.
    pub fn new(schema: Schema) -> Result<Self, SchemaError> {
        Self::builder().build(schema)
    }

    /// Starts from the default settings.
    pub fn builder() -> ValidatorBuilder {
        let settings = Settings {
            cache_size: 4_000_000,
            threads: 1,
            matching_budget: 200_000_000,
            exact_datatypes: false,
            allows_service: true,
            scan_memory: 2 << 30,
            look_ups_before_scanning: 256,
        };
        ValidatorBuilder { settings, handlers: Handlers::default() }
    }

    /// Ends all work of this clone with an error once the token is cancelled, witnesses and repairs included.
    #[must_use]
    pub fn with_cancellation_token(mut self, token: CancellationToken) -> Self {
        self.cancellation = Some(token);
        self
    }

    /// The schema.
    pub fn schema(&self) -> &Schema {
        &self.program.schema
    }

    /// The labels of the shapes, imported ones included, in the order of their declaration.
    pub fn shapes(&self) -> impl Iterator<Item = &ShapeLabel> {
        self.program.declarations[..self.program.first_stand_in].iter().filter(|label| **label != ShapeLabel::Start)
    }

    /// Whether a node has a shape. For many nodes, [`validate`](Self::validate) shares the work between them.
    pub fn conforms<'a>(
        &self,
        graph: &dyn GraphAccess,
        node: impl Into<TermRef<'a>>,
        shape: &ShapeLabel,
    ) -> Result<bool, ValidationError> {
        self.typing(graph).holds(node.into(), self.goal(shape)?)
    }

    /// What is doubtful in the schema, such as a semantic action that will be skipped, one line each.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.program.warnings.iter().map(String::as_str)
    }

    /// What to know about this schema on a graph that rewrites literals, one line each.
    pub fn notes_for(&self, graph: &dyn GraphAccess) -> Vec<String> {
        if graph.rewrites_literals() { store_notes(&self.program, self.settings.exact_datatypes) } else { Vec::new() }
    }

    /// The work done so far by this validator and its clones.
    pub fn statistics(&self) -> Statistics {
        let work = *self.statistics.lock().unwrap_or_else(PoisonError::into_inner);
        Statistics { triples_scanned: self.triples_scanned.load(Ordering::Relaxed), ..work }
    }

    /// A validator of another schema, with these settings and a share in this one's memory for scans.
    #[cfg(feature = "server")]
    pub(crate) fn for_schema(&self, schema: Schema) -> Result<Self, SchemaError> {
        let other = ValidatorBuilder { settings: self.settings, handlers: Handlers::default() }.build(schema)?;
        Ok(Self { scan_memory: Arc::clone(&self.scan_memory), ..other })
    }

    /// Fails once the token that this clone works for is cancelled.
    pub(crate) fn check_is_wanted(&self) -> Result<(), ValidationError> {
        match &self.cancellation {
            Some(token) if token.is_cancelled() => Err(ValidationError::Cancelled),
            _ => Ok(()),
        }
    }

    pub(crate) fn record(&self, work: Statistics) {
        *self.statistics.lock().unwrap_or_else(PoisonError::into_inner) += work;
    }

    pub(crate) fn new_cache(&self) -> Arc<Cache> {
        Arc::new(Cache::new(self.settings.cache_size))
    }

    /// A typing that remembers what it has settled and shares nothing.
    pub(crate) fn typing<'a>(&self, graph: impl GraphAccess + 'a) -> Typing<'a> {
        Typing::new(self.clone(), Rc::new(graph), CacheView::none())
    }

    /// Tells a store what it may spend on scans.
    pub(crate) fn equip(&self, graph: &dyn GraphAccess) {
        if let Some(scanner) = graph.scanner() {
            scanner.allow(ScanSettings {
                memory: Arc::clone(&self.scan_memory),
                threads: self.settings.threads,
                min_look_ups: self.settings.look_ups_before_scanning,
                cancellation: self.cancellation.clone(),
                triples_scanned: Arc::clone(&self.triples_scanned),
            });
        }
    }

    pub(crate) fn reading(&self, graph: &dyn GraphAccess) -> Reading {
        Reading {
            as_stored: graph.rewrites_literals() && !self.settings.exact_datatypes,
            has_blank_node_labels: graph.keeps_blank_node_labels(),
            // Finding out can take a request, so the schema is asked first.
            decimal_may_be_double: graph.batch_size().is_some()
                && self.program.node_tests.iter().any(|test| test.asks_for_floating_point())
                && graph.calls_doubles_decimal(),
        }
    }

    pub(crate) fn goal(&self, shape: &ShapeLabel) -> Result<GoalId, ValidationError> {
        match (self.program.entry_goals.get(shape), self.program.unknown_goal()) {
            (Some(goal), _) => Ok(*goal),
            (None, Some(unknown)) if *shape != ShapeLabel::Start => Ok(unknown),
            _ => Err(ValidationError::UnknownShape(self.unknown_shape(shape))),
        }
    }

    pub(crate) fn unknown_shape(&self, shape: &ShapeLabel) -> String {
        const MAX_LISTED: usize = 8;
        let namespaces = self.schema().namespaces();
        let (name, mut known) =
            (namespaces.label(shape), self.shapes().map(|label| namespaces.label(label)).collect::<Vec<_>>());
        let problem = if *shape == ShapeLabel::Start {
            "the schema has no start shape, so a shape must be named".to_owned()
        } else {
            format!("the schema has no shape {name}")
        };
        if let Some(nearest) = nearest(&name, &known).filter(|_| *shape != ShapeLabel::Start) {
            return format!("{problem}; did you mean {nearest}?");
        }
        if known.len() > MAX_LISTED {
            known.splice(MAX_LISTED.., ["…".to_owned()]);
        }
        if known.is_empty() {
            format!("{problem}; it declares no shape")
        } else {
            format!("{problem}; it declares {}", known.join(", "))
        }
    }
}

impl fmt::Debug for Validator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Validator").field("shapes", &self.program.declarations).finish_non_exhaustive()
    }
}

impl fmt::Debug for ValidatorBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ValidatorBuilder").field("settings", &self.settings).finish_non_exhaustive()
    }
}
