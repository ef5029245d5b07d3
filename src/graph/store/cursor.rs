//! A query that stays open and answers requests one after another.
//!
//! Oxigraph offers a snapshot, and terms that are not decoded, only inside a query. Decoding a term is a random read
//! that costs four times what finding its quad does. So `cursor.rq` does all that we ask of a store, and is fed
//! through `SERVICE` clauses, one for each kind of request.
//!
//! To count the quads of `:name`, the feed `count` is given the row `?p = :name`, and `requests` one empty row. The
//! evaluator takes that and tries each branch of the query. All but one have an empty feed and yield nothing. The last
//! branch yields the end mark, and there the evaluator is left standing until the next request.
//!
//! This needs `spareval` to evaluate lazily and in the order written, which it does not promise. So `Cargo.toml` admits
//! only the versions that were tested, and a departure is an error, never a short answer: reading a request that has
//! not been made fails, and an answer is whole only if the end mark comes when every feed has been taken.

use super::functions::Tally;
use crate::graph::GraphError;
use crate::sparql_syntax::algebra::{self, variable};
use hashbrown::HashMap;
use oxigraph::model::{NamedNode, Term, Variable};
use oxigraph::sparql::{
    BoundPreparedSparqlQuery, DefaultServiceHandler, PreparedSparqlQuery, QueryEvaluationError, QueryResults,
    QuerySolutionIter, SparqlEvaluator,
};
use oxiri::Iri;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::{Query, SparqlParser};
use std::convert::Infallible;
use std::iter;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

pub const NAMESPACE: &str = "urn:oxshex:";

static QUERY: LazyLock<Query> = LazyLock::new(|| {
    let parser = SparqlParser::new().with_custom_aggregate_function(name("list"));
    let parser = parser.with_custom_aggregate_function(name("number"));
    let mut query = parser.parse_query(include_str!("cursor.rq")).expect("cursor.rq is SPARQL");
    match_in_fed_graph(algebra::pattern_of(&mut query));
    query
});

pub fn name(local: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("{NAMESPACE}{local}"))
}

/// Makes each triple pattern match in `GRAPH ?g` if `?place` is true, and otherwise in the default graph.
fn match_in_fed_graph(pattern: &mut GraphPattern) {
    if !matches!(pattern, GraphPattern::Bgp { patterns } if !patterns.is_empty()) {
        for inner in algebra::parts(pattern).0 {
            match_in_fed_graph(inner);
        }
        return;
    }
    let when = |expr, then| algebra::lateral(GraphPattern::Filter { expr, inner: Box::default() }, then);
    let is_named = Expression::from(variable("place"));
    let in_named = GraphPattern::Graph { name: variable("g").into(), inner: Box::new(pattern.clone()) };
    *pattern = GraphPattern::Union {
        left: Box::new(when(Expression::Not(Box::new(is_named.clone())), std::mem::take(pattern))),
        right: Box::new(when(is_named, in_named)),
    };
}

/// The rows for one `SERVICE`, with their values in the order of its `VALUES` clause.
pub type Feed = Vec<Vec<Option<Term>>>;

#[derive(Default)]
struct Inbox {
    has_request: AtomicBool,
    feeds: Mutex<HashMap<&'static str, Feed>>,
}

impl Inbox {
    fn feeds(&self) -> MutexGuard<'_, HashMap<&'static str, Feed>> {
        self.feeds.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Services(Arc<Inbox>);

impl DefaultServiceHandler for Services {
    type Error = Infallible;

    fn handle(
        &self,
        service: &NamedNode,
        declared: &GraphPattern,
        _: Option<&Iri<String>>,
    ) -> Result<QuerySolutionIter<'static>, Infallible> {
        let service = service.as_str().trim_start_matches(NAMESPACE);
        if service == "requests" {
            let inbox = Arc::clone(&self.0);
            let requests = iter::repeat_with(move || {
                if inbox.has_request.swap(false, Ordering::Relaxed) {
                    return Ok(Vec::new());
                }
                Err(QueryEvaluationError::Unexpected("the evaluator read ahead of the requests".into()))
            });
            return Ok(QuerySolutionIter::from_tuples(Arc::default(), requests));
        }
        let Some(feed) = self.0.feeds().remove(service) else {
            return Ok(QuerySolutionIter::from_tuples(Arc::default(), iter::empty()));
        };
        let variables: Arc<[Variable]> = algebra::variables_of(declared).into();
        Ok(QuerySolutionIter::from_tuples(variables, feed.into_iter().map(Ok)))
    }
}

/// A cursor that has its snapshot and has not been opened. Unlike an open one, it can go to another thread.
pub struct Unopened<'a> {
    query: BoundPreparedSparqlQuery<'a>,
    inbox: Arc<Inbox>,
    tally: Arc<Tally>,
}

impl<'a> Unopened<'a> {
    pub fn new(bind: impl FnOnce(PreparedSparqlQuery) -> BoundPreparedSparqlQuery<'a>) -> Self {
        let (inbox, tally) = (Arc::<Inbox>::default(), Arc::<Tally>::default());
        // The optimiser might choose a join that reads all requests before it answers one.
        let evaluator = tally.add_functions(SparqlEvaluator::new().without_optimizations());
        let evaluator = evaluator.with_default_service_handler(Services(Arc::clone(&inbox)));
        Self { query: bind(evaluator.for_query(QUERY.clone())), inbox, tally }
    }

    pub fn open(self) -> Result<Cursor<'a>, GraphError> {
        Ok(Cursor { solutions: solutions(self.query)?, inbox: self.inbox, tally: self.tally, is_broken: false })
    }
}

pub struct Cursor<'a> {
    solutions: QuerySolutionIter<'a>,
    inbox: Arc<Inbox>,
    pub tally: Arc<Tally>,
    /// After an error, the rest of that answer may still be waiting.
    is_broken: bool,
}

impl Cursor<'_> {
    /// Passes each row of the answer to `found`, as `?a ?b ?c ?d`. The tally starts afresh, with this limit.
    pub fn ask(
        &mut self,
        feeds: impl IntoIterator<Item = (&'static str, Feed)>,
        limit: usize,
        mut found: impl FnMut(&[Option<Term>]) -> Result<(), GraphError>,
    ) -> Result<(), GraphError> {
        if self.is_broken {
            return Err(GraphError::new("the store failed on an earlier read"));
        }
        self.is_broken = true;
        self.tally.restart(limit);
        self.inbox.feeds().extend(feeds);
        self.inbox.has_request.store(true, Ordering::Relaxed);
        loop {
            let solution = self.solutions.next().ok_or_else(|| misbehaved("ended"))??;
            match solution.values() {
                [None, row @ ..] => found(row)?,
                _ if self.inbox.feeds().is_empty() => break,
                _ => return Err(misbehaved("ended an answer before it had read the request")),
            }
        }
        self.is_broken = false;
        Ok(())
    }
}

pub fn solutions(query: BoundPreparedSparqlQuery<'_>) -> Result<QuerySolutionIter<'_>, GraphError> {
    match query.execute()? {
        QueryResults::Solutions(solutions) => Ok(solutions),
        _ => Err(misbehaved("gave no solutions")),
    }
}

pub fn misbehaved(how: &str) -> GraphError {
    GraphError::new(format!("the store's evaluator {how}; this is a fault in oxshex, so please report it"))
}

pub fn undecodable() -> GraphError {
    GraphError::new("the store has a term that cannot be decoded")
}

#[cfg(test)]
mod tests {
    use super::*;
    use oxigraph::model::{GraphNameRef, Literal, QuadRef};
    use oxigraph::store::Store;

    fn store_with(names: &[&str]) -> Store {
        let store = Store::new().unwrap();
        for local in names {
            store.insert(QuadRef::new(&name(local), &name("p"), &name("o"), GraphNameRef::DefaultGraph)).unwrap();
        }
        store
    }

    fn subjects(cursor: &mut Cursor<'_>) -> Result<Vec<Term>, GraphError> {
        let mut subjects = Vec::new();
        cursor.ask(
            [("quads", vec![vec![None, None, None, None, Some(Literal::from(false).into())]])],
            usize::MAX,
            |row| {
                subjects.extend(row[0].clone());
                Ok(())
            },
        )?;
        Ok(subjects)
    }

    #[test]
    fn every_answer_comes_from_the_snapshot_taken_before_opening() {
        let store = store_with(&["a"]);
        let unopened = Unopened::new(|query| query.on_store(&store));
        store.clear().unwrap();
        let mut cursor = unopened.open().unwrap();
        for _ in 0..3 {
            assert_eq!(subjects(&mut cursor).unwrap(), [name("a").into()]);
        }
    }

    #[test]
    fn reading_ahead_of_the_requests_is_an_error() {
        let mut cursor = Unopened::new(|query| query.on_store(&store_with(&["a"]))).open().unwrap();
        subjects(&mut cursor).unwrap();
        assert!(cursor.solutions.next().unwrap().unwrap_err().to_string().contains("read ahead"));
    }

    #[test]
    fn an_end_mark_before_the_request_is_read_is_an_error() {
        let mut cursor = Unopened::new(|query| query.on_store(&store_with(&["a"]))).open().unwrap();
        let end = vec![Some(Literal::from("end").into()), None];
        cursor.solutions = QuerySolutionIter::from_tuples([variable("end"), variable("a")].into(), [Ok(end)]);
        assert!(subjects(&mut cursor).unwrap_err().to_string().contains("before it had read the request"));
    }

    #[test]
    fn a_cancellation_is_not_the_end_of_an_answer() {
        let mut cursor = Unopened::new(|query| query.on_store(&store_with(&["a"]))).open().unwrap();
        cursor.solutions = QuerySolutionIter::from_tuples(Arc::default(), [Err(QueryEvaluationError::Cancelled)]);
        assert!(subjects(&mut cursor).is_err());
        assert!(subjects(&mut cursor).unwrap_err().to_string().contains("an earlier read"));
    }
}
