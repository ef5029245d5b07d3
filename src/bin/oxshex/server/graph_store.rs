//! The SPARQL 1.1 Graph Store HTTP Protocol. Without a graph, a request is about the whole dataset.

use super::job::Reply;
use super::request::{Refusal, Request, parse_iri};
use super::{Service, validate};
use crate::console;
use crate::query_results::write_quads;
use anyhow::{Error, Result};
use oxhttp::model::StatusCode;
use oxhttp::model::header::{CONTENT_TYPE, LOCATION};
use oxigraph::io::{RdfFormat, RdfSerializer};
use oxigraph::model::{BlankNode, GraphName, NamedNode, Quad};
use oxigraph::sparql::SparqlEvaluator;
use oxshex::graph::RdfInput;
use spargebra::algebra::GraphTarget;
use spargebra::{GraphUpdateOperation, Update};
use std::io::Cursor;
use std::sync::Arc;

pub(super) fn handle(service: &Service, request: &Request, reply: &mut Reply) -> Result<()> {
    let target = target(request)?;
    match request.method.as_str() {
        "GET" | "HEAD" => get(service, request, &target, reply),
        "PUT" | "POST" | "DELETE" => write(service, request, target, reply),
        _ => Err(request.wrong_method()),
    }
}

fn target(request: &Request) -> Result<GraphTarget> {
    if request.path != "/store" {
        return request.url().map(GraphTarget::NamedNode);
    }
    let parameters = request.parameters(false);
    match (parameters.at_most_one("graph")?, parameters.has("default")) {
        (Some(_), true) => Err(Refusal::bad_request("give `graph` or `default`, not both")),
        (Some(name), false) => {
            let resolved = oxiri::Iri::parse(request.url()?.into_string())?.resolve(name);
            resolved.map_or_else(|_| parse_iri(name), |iri| Ok(iri.into())).map(GraphTarget::NamedNode)
        }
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

fn no_such_graph(name: &NamedNode) -> Error {
    Refusal::new(StatusCode::NOT_FOUND, format!("the graph {name} does not exist"))
}

fn get(service: &Service, request: &Request, target: &GraphTarget, reply: &mut Reply) -> Result<()> {
    if let GraphTarget::NamedNode(name) = target
        && !service.store.contains_named_graph(name)?
    {
        return Err(no_such_graph(name));
    }
    let graph = graph_name(target);
    let format = request.negotiate_rdf(graph.is_none())?;
    reply.header(CONTENT_TYPE, format.media_type())?;
    let resolved = graph.as_ref().map(|graph| service.settings.scope.resolve(graph.as_ref()));
    let quads = service.store.quads_for_pattern(None, None, None, resolved);
    let as_asked =
        |quad: Quad| if graph.is_some() { Quad { graph_name: GraphName::DefaultGraph, ..quad } } else { quad };
    write_quads(quads.map(|quad| Ok(as_asked(quad?))), RdfSerializer::from_format(format), reply).map(drop)
}

fn write(service: &Service, request: &Request, mut target: GraphTarget, reply: &mut Reply) -> Result<()> {
    service.check_may_write(request)?;
    let mut quads = Vec::new();
    if request.method != "DELETE" {
        let format = request
            .header(CONTENT_TYPE)
            .and_then(RdfFormat::from_media_type)
            .ok_or_else(|| request.wrong_media_type("an RDF format, such as text/turtle"))?;
        if request.method == "POST" && target == GraphTarget::AllGraphs && !format.supports_datasets() {
            let name = parse_iri(&format!("{}/{}", request.url()?.as_str(), BlankNode::default().as_str()))?;
            reply.header(LOCATION, name.as_str())?;
            target = GraphTarget::NamedNode(name);
        }
        quads = parse(request, format, &target)?;
    }
    let transaction = service.live.transaction()?;
    let name = if let GraphTarget::NamedNode(name) = &target { Some(name.clone()) } else { None };
    let missing = name
        .as_ref()
        .map(|name| transaction.contains_named_graph(name).map(|exists| (!exists).then_some(name)))
        .transpose()?
        .flatten();
    let emptying = GraphUpdateOperation::Drop { silent: true, graph: target };
    let operations = match (request.method.as_str(), missing) {
        ("DELETE", Some(name)) => return Err(no_such_graph(name)),
        ("DELETE", None) => vec![emptying],
        (method, _) => (method == "PUT")
            .then_some(emptying)
            .into_iter()
            .chain(name.clone().map(|graph| GraphUpdateOperation::Create { silent: true, graph }))
            .collect(),
    };
    let (scope, update) = (&service.settings.scope, Update { base_iri: None, operations });
    let update = service.live.validator().prepare_parsed_update(SparqlEvaluator::new(), update);
    let mut transaction = transaction.update(update.with_scope(scope.clone()))?;
    for quad in &quads {
        transaction.insert(scope.place(quad.as_ref()));
    }
    validate::conclude_write(service, request, transaction.commit().map(|()| missing.is_some()), reply)
}

fn parse(request: &Request, format: RdfFormat, target: &GraphTarget) -> Result<Vec<Quad>> {
    // Unpacking would get round the limit on a body's size.
    if request.body.starts_with(&[0x1F, 0x8B]) {
        return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, "a compressed body needs a Content-Encoding"));
    }

    let graph = graph_name(target);
    let input = RdfInput::from_reader("the body", Cursor::new(Arc::clone(&request.body)))
        .with_format(format)
        .on_warning(console::warn)
        .with_default_graph(graph.clone().unwrap_or_default());
    let input = if let GraphTarget::NamedNode(name) = target { input.with_base_iri(name.as_str()) } else { input };
    let input = if request.parameters(false).has("lenient") { input.lenient() } else { input };
    let quads: Vec<Quad> =
        input.quads().and_then(Iterator::collect).map_err(|error| Refusal::bad_request(error.to_string()))?;
    match quads.iter().find(|quad| graph.as_ref().is_some_and(|graph| *graph != quad.graph_name)) {
        Some(stray) => {
            Err(Refusal::bad_request(format!("the body is for one graph, but has triples in {}", stray.graph_name)))
        }
        None => Ok(quads),
    }
}
