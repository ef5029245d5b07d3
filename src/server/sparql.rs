//! The SPARQL 1.1 Protocol.

use super::log::LogKind;
use super::negotiation::{RDF_FORMATS, TABLE_FORMATS};
use super::request::{FORM, Parameters, Request};
use super::write::Writing;
use super::{Job, Refusal, Reply, effort};
use crate::engine::Validator;
use crate::graph::GraphScope;
use axum::http::header::CONTENT_TYPE;
use axum::http::{Method, StatusCode};
use oxigraph::io::RdfSerializer;
use oxigraph::model::vocab::rdf;
use oxigraph::model::{BlankNode, NamedNode, Triple};
use oxigraph::sparql::{QueryDatasetSpecification, QueryResults};
use sparesults::QueryResultsSerializer;
use spargebra::SparqlParser;
use std::sync::Arc;

const QUERY: &str = "application/sparql-query";
const UPDATE: &str = "application/sparql-update";

/// Only such a request can write.
pub fn is_update(request: &Request) -> bool {
    let has_update = || request.media_type().as_deref() == Some(UPDATE) || request.parameters_with_form().has("update");
    request.method == Method::POST && (request.path == "/update" || (request.path == "/sparql" && has_update()))
}

pub fn handle_read(job: &Job, reply: &mut Reply) -> Result<(), Refusal> {
    let request = &job.request;
    let parameters = request.parameters_with_form();
    if !request.is_get() && !matches!(request.method.as_str(), "POST" | "QUERY") {
        return Err(request.wrong_method());
    }
    if request.is_get() && parameters.names().next().is_none() {
        return describe_service(job, reply);
    }
    if request.path == "/update" {
        return Err(Refusal::bad_request("an update must be sent with POST"));
    }
    let text = operation(request, &parameters, "query", QUERY)?;
    let mut query = validator(job).prepare_query_with(&parser(job)?, job.service.settings.evaluator.clone(), &text)?;
    effort::check(query.pattern())?;
    match dataset(&parameters, ["default-graph-uri", "named-graph-uri", "union-default-graph"])? {
        Some(dataset) if dataset.default_graph_graphs().is_none() => query = query.with_union_default_graph(),
        Some(dataset) => query = query.with_dataset(dataset),
        None => {}
    }
    let query = query.with_cancellation_token(job.cancellation.clone());
    write_results(request, job.live.run_query(query, job.scope().clone())?, reply)
}

pub fn handle_update(job: &Job, reply: &mut Reply) -> Result<(), Refusal> {
    let (settings, parameters) = (&job.service.settings, job.request.parameters_with_form());
    let writing = Writing::new(job, &parameters)?;
    let text = operation(&job.request, &parameters, "update", UPDATE)?;
    if job.request.path == "/sparql" && parameters.has("query") {
        return Err(Refusal::bad_request("send a `query` or an `update`, not both"));
    }
    let mut update = validator(job).prepare_update_with(&parser(job)?, settings.evaluator.clone(), &text)?;
    for pattern in update.where_clauses() {
        effort::check(pattern)?;
    }
    if let Some(dataset) = dataset(&parameters, ["using-graph-uri", "using-named-graph-uri", "using-union-graph"])? {
        update = update.with_dataset(dataset);
    }
    if settings.allows_load {
        let service = Arc::clone(&job.service);
        update = update.with_load_allowed().on_warning(move |warning| service.log.say(LogKind::Warning, warning));
    }
    let update = update.with_scope(job.scope().clone()).with_cancellation_token(job.cancellation.clone());
    writing.conclude(writing.transaction()?.update(update)?, StatusCode::NO_CONTENT, reply)
}

fn validator(job: &Job) -> Validator {
    let mut validator = job.live.validator().clone();
    validator.settings.allows_service &= job.service.settings.allows_service;
    validator
}

/// The text of the query or the update, from its parameter or from a body of its own type.
fn operation(request: &Request, parameters: &Parameters<'_>, name: &str, own_type: &str) -> Result<String, Refusal> {
    let (parameter, media_type) = (parameters.at_most_one(name)?, request.media_type());
    if request.is_get() || media_type.as_deref() == Some(FORM) {
        return parameter.map(Into::into).ok_or_else(|| {
            Refusal::bad_request("send one `query` to /query or /sparql, or POST one `update` to /update or /sparql")
        });
    }
    if media_type.as_deref() != Some(own_type) {
        return Err(request.wrong_media_type(&format!("{FORM}, {QUERY} for /query, or {UPDATE} for /update")));
    }
    if parameter.is_some() {
        return Err(Refusal::bad_request(format!("the {name} is given both in the URL and as the body")));
    }
    request.body_text()
}

/// The dataset that the protocol's parameters give, if they give one.
fn dataset(
    parameters: &Parameters<'_>,
    [default, named, union]: [&str; 3],
) -> Result<Option<QueryDatasetSpecification>, Refusal> {
    let mut dataset = QueryDatasetSpecification::new();
    match (parameters.has(default) || parameters.has(named), parameters.has(union)) {
        (false, false) => return Ok(None),
        (true, true) => {
            return Err(Refusal::bad_request(format!("`{union}` cannot be combined with `{default}` or `{named}`")));
        }
        (false, true) => dataset.set_default_graph_as_union(),
        (true, false) => {
            dataset.set_default_graph(parameters.iris(default)?);
            dataset.set_available_named_graphs(parameters.iris(named)?);
        }
    }
    Ok(Some(dataset))
}

/// As on `oxigraph serve`, the base is the request's URL, unless the schema has a base that is not a file's, or has
/// shapes that only its file's base can name.
fn parser(job: &Job) -> Result<SparqlParser, Refusal> {
    let validator = job.live.validator();
    if validator.schema().base_iri().is_some_and(|base| !base.starts_with("file:"))
        || validator.shapes().any(|shape| shape.to_string().starts_with("<file:"))
    {
        return Ok(validator.sparql_parser());
    }
    let parser = validator.sparql_parser().with_base_iri(job.request.url()?.into_string());
    parser.map_err(|error| Refusal::bad_request(format!("the URL cannot be a base IRI: {error}")))
}

fn write_results(request: &Request, results: QueryResults<'_>, reply: &mut Reply) -> Result<(), Refusal> {
    let start_table = |reply: &mut Reply| {
        let format = request.negotiate_table()?;
        reply.header(CONTENT_TYPE, format.media_type())?;
        Ok::<_, Refusal>(QueryResultsSerializer::from_format(format))
    };
    match results {
        QueryResults::Boolean(value) => _ = start_table(reply)?.serialize_boolean_to_writer(reply, value)?,
        QueryResults::Solutions(solutions) => {
            let mut table = start_table(reply)?.serialize_solutions_to_writer(reply, solutions.variables().to_vec())?;
            for solution in solutions {
                table.serialize(&solution?)?;
            }
            table.finish()?;
        }
        QueryResults::Graph(triples) => write_graph(request, triples.map(|triple| Ok(triple?)), reply)?,
    }
    Ok(())
}

pub fn write_graph(
    request: &Request,
    triples: impl Iterator<Item = Result<Triple, Refusal>>,
    reply: &mut Reply,
) -> Result<(), Refusal> {
    let format = request.negotiate_graph()?;
    reply.header(CONTENT_TYPE, format.media_type())?;
    let mut serializer = RdfSerializer::from_format(format).for_writer(reply);
    for triple in triples {
        serializer.serialize_triple(&triple?)?;
    }
    serializer.finish()?;
    Ok(())
}

fn describe_service(job: &Job, reply: &mut Reply) -> Result<(), Refusal> {
    let word = |name: &str| NamedNode::new_unchecked(format!("http://www.w3.org/ns/sparql-service-description#{name}"));
    let (subject, mut triples) = (BlankNode::default(), Vec::new());
    let mut state =
        |predicate: NamedNode, object: NamedNode| triples.push(Triple::new(subject.clone(), predicate, object));
    state(rdf::TYPE.into_owned(), word("Service"));
    state(word("endpoint"), job.request.url()?);
    if job.request.path != "/update" {
        state(word("supportedLanguage"), word("SPARQL11Query"));
    }
    if job.request.path != "/query" && !job.service.is_read_only {
        state(word("supportedLanguage"), word("SPARQL11Update"));
    }
    state(word("feature"), word("EmptyGraphs"));
    if *job.scope() == GraphScope::Union {
        state(word("feature"), word("UnionDefaultGraph"));
    }
    for format in TABLE_FORMATS.map(|format| format.iri()).into_iter().chain(RDF_FORMATS.map(|format| format.iri())) {
        state(word("resultFormat"), NamedNode::new_unchecked(format));
    }
    for name in ["conforms", "reason"] {
        state(word("extensionFunction"), NamedNode::new_unchecked(format!("{}{name}", crate::schema::SHEX)));
    }
    #[cfg(feature = "geosparql")]
    for (name, _) in spargeo::GEOSPARQL_EXTENSION_FUNCTIONS {
        state(word("extensionFunction"), name.into_owned());
    }
    write_graph(&job.request, triples.into_iter().map(Ok), reply)
}
