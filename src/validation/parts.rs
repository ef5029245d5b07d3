//! Validates each file or each graph alone.

use crate::engine::{ValidationError, Validator};
use crate::graph::{Dataset, GraphAccess, GraphError, GraphScope, MemoryGraph, RdfInput, first_column};
use crate::result::{PartName, ValidatedPart};
use crate::shape_map::{ShapeMap, ShapeMapError};
use crate::sparql_syntax::algebra::{self, variable};
use oxigraph::model::{GraphName, NamedOrBlankNode};
use oxigraph::sparql::CancellationToken;
use spargebra::algebra::GraphPattern;
use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::{fmt, io, thread};

/// How many files may be waiting or done for each thread while an earlier one is still at work. Only their results
/// are held, not their data.
const FILES_PER_THREAD: usize = 16;
/// Oxigraph recurses over a selector's query. This much stack is only reserved, not touched.
const STACK_BYTES: usize = 64 << 20;

type MapOf<'a> = &'a (dyn Fn(&MemoryGraph) -> Result<ShapeMap, ShapeMapError> + Sync);

/// A validation of many files or graphs, each alone, about to run. A part that has no verdicts, as when a file is broken,
/// is handed over with its error, and the rest go on. Parts come in the same order whatever the number of threads.
///
/// ```
/// use oxshex::Validator;
/// use oxshex::graph::RdfInput;
/// use std::ops::ControlFlow;
///
/// let validator = Validator::new("PREFIX : <http://example.org/> :Book { :title . }".parse()?)?;
/// let map = validator.parse_map("{FOCUS a :Book}@:Book")?;
/// let files = [("a.ttl", "PREFIX : <http://example.org/> :b a :Book ; :title 'Tides' ."), ("b.ttl", "oops")];
/// let inputs = files.map(|(name, text)| RdfInput::from_reader(name, text.as_bytes()));
/// let mut outcomes = Vec::new();
/// validator.validation_in_parts().files(inputs, |_| Ok(map.clone()), |part| {
///     outcomes.push(part.results().map(|results| results[0].conforms()).ok());
///     Ok(ControlFlow::Continue(()))
/// })?;
/// assert_eq!(outcomes, [Some(true), None]);
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct PartValidation {
    validator: Validator,
    scope: GraphScope,
    gives_reasons: bool,
    splits_files: bool,
}

impl Validator {
    /// Prepares to validate file by file or graph by graph.
    pub fn validation_in_parts(&self) -> PartValidation {
        PartValidation { validator: self.clone(), scope: GraphScope::Default, gives_reasons: true, splits_files: false }
    }
}

impl PartValidation {
    /// Gives verdicts only, which is faster where many nodes fail.
    pub fn without_reasons(mut self) -> Self {
        self.gives_reasons = false;
        self
    }

    /// Ends the whole validation with an error once the token is cancelled.
    pub fn with_cancellation_token(mut self, token: CancellationToken) -> Self {
        self.validator.cancellation = Some(token);
        self
    }

    /// Chooses the graphs of each file; at first it is the default graph.
    pub fn with_scope(mut self, scope: GraphScope) -> Self {
        self.scope = scope;
        self
    }

    /// Has [`files`](Self::files) take each graph of each file alone, as [`graphs`](Self::graphs) does.
    pub fn splitting_files_into_graphs(mut self) -> Self {
        self.splits_files = true;
        self
    }

    /// Reads and validates the files on the validator's threads, and passes each to `on_part`, on the calling thread,
    /// until that says to stop. `map_of` gives the map for a file, which may go by the file's prefixes.
    pub fn files(
        &self,
        inputs: impl IntoIterator<Item = RdfInput>,
        map_of: impl Fn(&MemoryGraph) -> Result<ShapeMap, ShapeMapError> + Sync,
        mut on_part: impl FnMut(ValidatedPart) -> io::Result<ControlFlow<()>>,
    ) -> Result<(), ValidationError> {
        let mut inputs = inputs.into_iter();
        let first: Vec<RdfInput> = inputs.by_ref().take(self.validator.settings.threads).collect();
        let threads = first.len();
        // Fewer files than threads share those out among themselves.
        let mut each = self.clone();
        each.validator.settings.threads /= threads.max(1);
        let (each, map_of, mut inputs) = (&each, &map_of, first.into_iter().chain(inputs));
        let (jobs, queue) = channel::<(RdfInput, Sender<Result<Vec<ValidatedPart>, ValidationError>>)>();
        let queue = &Mutex::new(queue);
        thread::scope(move |scope| {
            for _ in 0..threads {
                thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || {
                    let next_job = || queue.lock().unwrap_or_else(PoisonError::into_inner).recv().ok();
                    // Sending fails once the caller has stopped listening.
                    while let Some((input, reply)) = next_job()
                        && reply.send(each.file(input, map_of)).is_ok()
                    {}
                })?;
            }
            let mut under_way = VecDeque::new();
            loop {
                for input in inputs.by_ref().take(FILES_PER_THREAD * threads - under_way.len()) {
                    let (reply, parts) = channel();
                    _ = jobs.send((input, reply));
                    under_way.push_back(parts);
                }
                let Some(parts) = under_way.pop_front() else { return Ok(()) };
                for part in parts.recv().map_err(|_| io::Error::other("a worker thread stopped"))?? {
                    if on_part(part)?.is_break() {
                        return Ok(());
                    }
                }
            }
        })
    }

    /// Validates each graph that the scope of `data` lists. Without such a list, that is the default graph if it has
    /// triples, and then each named graph in the order of their names.
    ///
    /// ```
    /// use oxshex::{Validator, graph::MemoryGraph};
    /// use std::ops::ControlFlow;
    ///
    /// let validator = Validator::new("PREFIX : <http://example.org/> :Book { :title . }".parse()?)?;
    /// let data: MemoryGraph = "PREFIX : <http://example.org/> :g { :b :title 1 } :h { :b :title 2 }".parse()?;
    /// validator.validation_in_parts().graphs(&data, &validator.parse_map(":b@:Book")?, |part| {
    ///     assert!(part.graph().is_some() && part.results().is_ok_and(|results| results[0].conforms()));
    ///     Ok(ControlFlow::Continue(()))
    /// })?;
    /// # Ok::<_, Box<dyn std::error::Error>>(())
    /// ```
    pub fn graphs<'a>(
        &self,
        data: &impl Dataset<'a>,
        map: &ShapeMap,
        mut on_part: impl FnMut(ValidatedPart) -> io::Result<ControlFlow<()>>,
    ) -> Result<(), ValidationError> {
        self.each_graph(data, map, None, &mut on_part)
    }

    fn file(&self, input: RdfInput, map_of: MapOf<'_>) -> Result<Vec<ValidatedPart>, ValidationError> {
        self.validator.check_is_wanted()?;
        let name = PartName { source: Some(input.name().into()), graph: None };
        let read = MemoryGraph::read([input.with_threads(self.validator.settings.threads)]).and_then(|data| {
            let data = data.with_scope(self.scope.clone());
            Ok((map_of(&data).map_err(GraphError::new)?, data))
        });
        let mut parts = Vec::new();
        match read {
            Err(error) => parts.push(ValidatedPart::new(name, Err(error.into()))),
            Ok((map, data)) if self.splits_files => {
                self.each_graph(&data, &map, name.source.as_ref(), &mut |part| {
                    parts.push(part);
                    Ok(ControlFlow::Continue(()))
                })?;
                if parts.is_empty() {
                    parts.push(ValidatedPart::new(name, Ok(Vec::new())));
                }
            }
            Ok((map, data)) => parts.push(self.part(name, &data, &map)?),
        }
        Ok(parts)
    }

    fn each_graph<'a>(
        &self,
        data: &impl Dataset<'a>,
        map: &ShapeMap,
        source: Option<&Arc<str>>,
        on_part: &mut dyn FnMut(ValidatedPart) -> io::Result<ControlFlow<()>>,
    ) -> Result<(), ValidationError> {
        for graph in graph_names(data)? {
            let scope =
                if graph.is_default_graph() { GraphScope::Default } else { GraphScope::Graphs(vec![graph.clone()]) };
            let name = PartName { source: source.cloned(), graph: Some(Arc::new(graph)) };
            if on_part(self.part(name, &*data.rescoped(scope), map)?)?.is_break() {
                break;
            }
        }
        Ok(())
    }

    fn part(&self, name: PartName, graph: &dyn GraphAccess, map: &ShapeMap) -> Result<ValidatedPart, ValidationError> {
        let validation = self.validator.validation(graph);
        let validation = if self.gives_reasons { validation } else { validation.without_reasons() };
        let outcome = validation.collect(map);
        self.validator.check_is_wanted()?;
        Ok(ValidatedPart::new(name, outcome))
    }
}

fn graph_names<'a>(data: &impl Dataset<'a>) -> Result<Vec<GraphName>, GraphError> {
    let mut names: Vec<GraphName> = Vec::new();
    if let GraphScope::Graphs(listed) = data.scope() {
        names.clone_from(listed);
    } else {
        for name in data.named_graphs() {
            names.extend(NamedOrBlankNode::try_from(name?).map(GraphName::from));
        }
        if has_triples(&*data.rescoped(GraphScope::Default))? {
            names.push(GraphName::DefaultGraph);
        }
    }
    names.sort_by_cached_key(|name| (!name.is_default_graph(), name.to_string().trim_end_matches('>').to_owned()));
    names.dedup();
    Ok(names)
}

/// By a query with a limit, so that an endpoint does not send them all.
fn has_triples(graph: &dyn GraphAccess) -> Result<bool, GraphError> {
    let any = algebra::project(algebra::triple(variable("s"), variable("p"), variable("o")), [variable("p")]);
    let first = algebra::select(GraphPattern::Slice { inner: Box::new(any), start: 0, length: Some(1) });
    Ok(first_column(graph, &first).next().transpose()?.is_some())
}

impl fmt::Debug for PartValidation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PartValidation").field("validator", &self.validator).finish_non_exhaustive()
    }
}
