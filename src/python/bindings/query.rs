//! SPARQL: the evaluator, and results that are worked out as Python asks for them.

use crate::failure::Failure;
use crate::task::{Link, Questions, SIGNAL_INTERVAL};
use crate::terms::Plain;
use oxshex::oxigraph::model::NamedNode;
use oxshex::oxigraph::sparql::{
    DefaultServiceHandler, QueryEvaluationError, QueryResults, QuerySolution, QuerySolutionIter, SparqlEvaluator,
};
use oxshex::spargebra::algebra::GraphPattern;
use std::io;
use std::time::{Duration, Instant};

const LARGEST_CHUNK: usize = 1024;

pub fn evaluator(allows_network: bool) -> SparqlEvaluator {
    let evaluator = oxshex::with_geosparql(SparqlEvaluator::new())
        .with_http_timeout(Duration::from_secs(60))
        .with_http_redirection_limit(5);
    if allows_network { evaluator } else { evaluator.with_default_service_handler(NoNetwork) }
}

struct NoNetwork;

impl DefaultServiceHandler for NoNetwork {
    type Error = io::Error;

    fn handle(
        &self,
        name: &NamedNode,
        _: &GraphPattern,
        _: Option<&oxiri::Iri<String>>,
    ) -> io::Result<QuerySolutionIter<'static>> {
        let message = format!("SERVICE {name} cannot be asked, since the network is off");
        Err(io::Error::new(io::ErrorKind::PermissionDenied, message))
    }
}

/// Answers first with a `bool`, the variables' names, or `None` for a graph. Then each question gets a chunk of rows,
/// and an empty one at the end.
pub fn stream(link: &Link, results: QueryResults<'_>, questions: &Questions) -> Result<(), Failure> {
    match results {
        QueryResults::Boolean(answer) => link.answer(answer),
        QueryResults::Solutions(solutions) => {
            link.answer(solutions.variables().iter().map(|name| name.as_str().to_owned()).collect::<Vec<_>>())?;
            let row = |solution: QuerySolution| solution.values().iter().map(|term| term.clone().map(Plain)).collect();
            in_chunks(link, solutions.map(|solution| solution.map(row)), questions)
        }
        QueryResults::Graph(triples) => {
            link.answer(None::<bool>)?;
            in_chunks(link, triples.map(|triple| Ok(vec![Some(Plain::triple(triple?))])), questions)
        }
    }
}

/// Chunks start with one row, so that a query does little more work than is asked of it.
fn in_chunks(
    link: &Link,
    rows: impl Iterator<Item = Result<Vec<Option<Plain>>, QueryEvaluationError>>,
    questions: &Questions,
) -> Result<(), Failure> {
    let (mut rows, mut size) = (rows.fuse(), 1);
    for _ in questions {
        let (start, mut chunk) = (Instant::now(), Vec::new());
        for row in rows.by_ref().take(size) {
            chunk.push(row?);
            if start.elapsed() > SIGNAL_INTERVAL {
                break;
            }
        }
        size = (2 * size).min(LARGEST_CHUNK);
        link.answer(chunk)?;
    }
    Ok(())
}
