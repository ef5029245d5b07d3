//! The SPARQL 1.1 Graph Store HTTP Protocol. Without a graph, a request is about the whole dataset.

use super::log::LogKind;
use super::request::{Request, parse_iri};
use super::sparql::write_graph;
use super::write::Writing;
use super::{Job, Refusal, Reply};
use crate::graph::RdfInput;
use crate::live::WriteError;
use crate::text::counted;
use axum::http::header::{CONTENT_TYPE, LOCATION};
use axum::http::{HeaderName, Method, StatusCode};
use oxigraph::io::{RdfFormat, RdfSerializer};
use oxigraph::model::{BlankNode, GraphName, NamedNode};
use oxigraph::sparql::SparqlEvaluator;
use oxiri::Iri;
use spargebra::algebra::GraphTarget;
use spargebra::{GraphUpdateOperation, Update};
use std::io::Cursor;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

const BROKEN_LINES_LOGGED: u64 = 10;
/// How gzip, bzip2, xz, Zstandard and zip files start.
const PACKINGS: [&[u8]; 5] = [b"\x1F\x8B", b"BZh", b"\xFD7zXZ", b"\x28\xB5\x2F\xFD", b"PK\x03\x04"];

fn target(request: &Request) -> Result<GraphTarget, Refusal> {
    if request.path != "/store" {
        return request.url().map(GraphTarget::NamedNode);
    }
    let parameters = request.parameters();
    match (parameters.at_most_one("graph")?, parameters.has("default")) {
        (Some(_), true) => Err(Refusal::bad_request("give `graph` or `default`, not both")),
        (Some(name), false) => match Iri::parse_unchecked(request.url()?.into_string()).resolve(&name) {
            Ok(resolved) => Ok(GraphTarget::NamedNode(resolved.into())),
            Err(_) => parse_iri(&name).map(GraphTarget::NamedNode),
        },
        (None, true) => Ok(GraphTarget::DefaultGraph),
        (None, false) => Ok(GraphTarget::AllGraphs),
    }
}

fn graph_name(target: &GraphTarget) -> Option<GraphName> {
    match target {
        GraphTarget::NamedNode(name) => Some(name.clone().into()),
        GraphTarget::DefaultGraph => Some(GraphName::DefaultGraph),
        _ => None,
    }
}

fn no_such_graph(name: &NamedNode) -> Refusal {
    Refusal::new(StatusCode::NOT_FOUND, format!("the graph {name} does not exist"))
}

pub fn read(job: &Job, reply: &mut Reply) -> Result<(), Refusal> {
    let (store, target) = (job.live.store(), target(&job.request)?);
    if let GraphTarget::NamedNode(name) = &target
        && !store.contains_named_graph(name)?
    {
        return Err(no_such_graph(name));
    }
    if let Some(graph) = graph_name(&target) {
        let quads = store.quads_for_pattern(None, None, None, Some(job.scope().resolve(graph.as_ref())));
        return write_graph(&job.request, quads.map(|quad| Ok(quad?.into())), reply);
    }
    let format = job.request.negotiate_dataset()?;
    reply.header(CONTENT_TYPE, format.media_type())?;
    let mut serializer = RdfSerializer::from_format(format).for_writer(reply);
    for quad in store {
        serializer.serialize_quad(&quad?)?;
    }
    serializer.finish()?;
    Ok(())
}

pub fn write(job: &Job, reply: &mut Reply) -> Result<(), Refusal> {
    let request = &job.request;
    let (writing, mut target) = (Writing::new(job, &request.parameters())?, target(request)?);
    let format = if request.method == Method::DELETE { None } else { Some(format_of_body(request)?) };
    if request.method == Method::POST
        && target == GraphTarget::AllGraphs
        && !format.is_some_and(RdfFormat::supports_datasets)
    {
        let name = parse_iri(&format!("{}/{}", request.url()?.as_str(), BlankNode::default().as_str()))?;
        if !writing.is_dry_run {
            reply.header(LOCATION, name.as_str())?;
        }
        target = GraphTarget::NamedNode(name);
    }
    let transaction = writing.transaction()?;
    let (mut status, mut operations) = (StatusCode::NO_CONTENT, Vec::new());
    if request.method != Method::POST {
        operations.push(GraphUpdateOperation::Drop { silent: true, graph: target.clone() });
    }
    if let GraphTarget::NamedNode(name) = &target {
        if !transaction.contains_named_graph(name)? {
            if request.method == Method::DELETE {
                return Err(no_such_graph(name));
            }
            status = StatusCode::CREATED;
        }
        if request.method != Method::DELETE {
            operations.push(GraphUpdateOperation::Create { silent: true, graph: name.clone() });
        }
    }
    let update =
        job.live.validator().prepare_parsed_update(SparqlEvaluator::new(), Update { base_iri: None, operations });
    let mut transaction = transaction.update(update.with_scope(job.scope().clone()))?;
    if let Some(format) = format {
        let graph = graph_name(&target);
        let lines_skipped = Arc::new(AtomicU64::new(0));
        for quad in input_of_body(job, format, &target, &lines_skipped)?.quads().map_err(WriteError::Input)? {
            job.check_is_wanted()?;
            let quad = quad.map_err(WriteError::Input)?;
            if graph.as_ref().is_some_and(|graph| *graph != quad.graph_name) {
                let stray = quad.graph_name;
                return Err(Refusal::bad_request(format!("the body is for one graph, but has triples in {stray}")));
            }
            transaction.insert(job.scope().place(quad.as_ref()));
        }
        if let lines @ 1.. = lines_skipped.load(Ordering::Relaxed) {
            reply.header(HeaderName::from_static("oxshex-lines-skipped"), &lines.to_string())?;
            job.service.log.say(LogKind::Warning, format!("{} of the body skipped", counted(lines, "broken line")));
        }
    }
    writing.conclude(transaction, status, reply)
}

fn format_of_body(request: &Request) -> Result<RdfFormat, Refusal> {
    let format = request.media_type().as_deref().and_then(RdfFormat::from_media_type);
    format.ok_or_else(|| request.wrong_media_type("an RDF format, such as text/turtle"))
}

fn input_of_body(
    job: &Job,
    format: RdfFormat,
    target: &GraphTarget,
    lines_skipped: &Arc<AtomicU64>,
) -> Result<RdfInput, Refusal> {
    let request = &job.request;
    // Unpacking would get round the limit on a body's size.
    if PACKINGS.iter().any(|start| request.body.starts_with(start)) {
        let message = "a compressed body needs a Content-Encoding, which is gzip or deflate";
        return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message));
    }
    let service = Arc::clone(&job.service);
    let mut input = RdfInput::from_reader("the body", Cursor::new(request.body.clone()))
        .with_format(format)
        .on_warning(move |warning| service.log.say(LogKind::Warning, warning))
        .with_default_graph(graph_name(target).unwrap_or_default());
    if let GraphTarget::NamedNode(name) = target {
        input = input.with_base_iri(name.as_str());
    }
    if request.parameters().has("lenient") {
        input = input.lenient();
        // Oxigraph skips lines only in a bulk load. Here the rest is still one transaction, which the guard sees.
        if request.parameters().has("no_transaction") {
            let (service, lines_skipped) = (Arc::clone(&job.service), Arc::clone(lines_skipped));
            input = input.on_broken_line(move |error| {
                if lines_skipped.fetch_add(1, Ordering::Relaxed) < BROKEN_LINES_LOGGED {
                    service.log.say(LogKind::Warning, error.to_string());
                }
            });
        }
    }
    Ok(input)
}
