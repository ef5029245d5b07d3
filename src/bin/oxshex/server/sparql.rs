//! The SPARQL 1.1 Protocol.

use super::job::Reply;
use super::request::{FORM, Parameters, Refusal, Request};
use super::{Service, validate};
use crate::query_results;
use anyhow::Result;
use oxhttp::model::header::CONTENT_TYPE;
use oxigraph::io::RdfSerializer;
use oxigraph::model::vocab::rdf;
use oxigraph::model::{BlankNode, GraphName, NamedNode, Quad};
use oxigraph::sparql::QueryDatasetSpecification;
use oxshex::graph::GraphScope;
use oxshex::{LiveTransaction, PreparedQuery, PreparedUpdate};
use sparesults::QueryResultsFormat;

const TABLE_FORMATS: [(&str, QueryResultsFormat); 9] = [
    ("application/sparql-results+json", QueryResultsFormat::Json),
    ("application/sparql-results+xml", QueryResultsFormat::Xml),
    ("application/json", QueryResultsFormat::Json),
    ("application/xml", QueryResultsFormat::Xml),
    ("text/csv", QueryResultsFormat::Csv),
    ("text/plain", QueryResultsFormat::Csv),
    ("text/tab-separated-values", QueryResultsFormat::Tsv),
    ("text/tsv", QueryResultsFormat::Tsv),
    ("text/xml", QueryResultsFormat::Xml),
];

pub(super) fn handle(service: &Service, request: &Request, reply: &mut Reply) -> Result<()> {
    let (takes_query, takes_update) = (request.path != "/update", request.path != "/query");
    let parameters = request.parameters(true);
    let (query, update) = match (request.method.as_str(), request.media_type().as_deref()) {
        ("GET" | "HEAD", _) if !parameters.has("query") && !parameters.has("update") => {
            return describe_service(service, request, reply);
        }
        ("GET" | "HEAD" | "POST" | "QUERY", Some(FORM)) | ("GET" | "HEAD", _) => {
            (parameters.at_most_one("query")?.map(str::to_owned), parameters.at_most_one("update")?.map(str::to_owned))
        }
        ("POST" | "QUERY", Some("application/sparql-query")) if takes_query && !parameters.has("query") => {
            (Some(request.body_text()?), None)
        }
        ("POST", Some("application/sparql-update")) if takes_update && !parameters.has("update") => {
            (None, Some(request.body_text()?))
        }
        ("POST" | "QUERY", _) => {
            return Err(request.wrong_media_type(&format!(
                "{FORM}, application/sparql-query for /query, or application/sparql-update for /update"
            )));
        }
        _ => return Err(request.wrong_method()),
    };
    match (query, update) {
        (Some(query), None) if takes_query => run_query(service, request, &parameters, &query, reply),
        (None, Some(update)) if takes_update && request.method == "POST" => {
            run_update(service, request, &parameters, &update, reply)
        }
        _ => Err(Refusal::bad_request(
            "send one `query` to /query or /sparql, or POST one `update` to /update or /sparql",
        )),
    }
}

/// The dataset that the protocol's parameters give, if they give one.
fn dataset(parameters: &Parameters, [default, named, union]: [&str; 3]) -> Result<Option<QueryDatasetSpecification>> {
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

/// As on `oxigraph serve`, the base is the request's URL, unless the schema has a base that is not a file's.
fn with_base(service: &Service, request: &Request, text: &str) -> Result<String> {
    let has_own_base = service.live.validator().schema().base_iri().is_some_and(|base| !base.starts_with("file:"));
    let may_need_base =
        !has_own_base && service.live.validator().shapes().all(|shape| !shape.to_string().starts_with("<file:"));
    Ok(crate::arguments::with_base(may_need_base.then(|| request.url()).transpose()?.as_ref(), text))
}

fn run_query(
    service: &Service,
    request: &Request,
    parameters: &Parameters,
    text: &str,
    reply: &mut Reply,
) -> Result<()> {
    let query = service
        .live
        .validator()
        .prepare_query(service.settings.network.evaluator(), &with_base(service, request, text)?)?;
    let dataset = dataset(parameters, ["default-graph-uri", "named-graph-uri", "union-default-graph"])?;
    let query = dataset
        .into_iter()
        .fold(query, PreparedQuery::with_dataset)
        .with_cancellation_token(reply.cancellation.clone());
    let results = service.live.run_query(query, service.settings.scope.clone())?;
    let table_format = |reply: &mut &mut Reply| {
        request
            .negotiate(&TABLE_FORMATS)
            .and_then(|format| reply.header(CONTENT_TYPE, format.media_type()).map(|()| format))
    };
    let graph_format = |reply: &mut &mut Reply| {
        request.negotiate_rdf(false).and_then(|format| reply.header(CONTENT_TYPE, format.media_type()).map(|()| format))
    };
    query_results::write(results, reply, table_format, graph_format).map(drop)
}

fn run_update(
    service: &Service,
    request: &Request,
    parameters: &Parameters,
    text: &str,
    reply: &mut Reply,
) -> Result<()> {
    service.check_may_write(request)?;
    let network = service.settings.network;
    let update = service
        .live
        .validator()
        .prepare_update(network.evaluator(), &with_base(service, request, text)?)?
        .with_scope(service.settings.scope.clone());
    let dataset = dataset(parameters, ["using-graph-uri", "using-named-graph-uri", "using-union-graph"])?;
    let update = dataset
        .into_iter()
        .fold(update, PreparedUpdate::with_dataset)
        .with_cancellation_token(reply.cancellation.clone());
    let update = if network.allow_network { update.with_load_allowed() } else { update };
    let written = service.live.transaction()?.update(update).and_then(LiveTransaction::commit);
    validate::conclude_write(service, request, written.map(|()| false), reply)
}

fn describe_service(service: &Service, request: &Request, reply: &mut Reply) -> Result<()> {
    let word = |name: &str| NamedNode::new_unchecked(format!("http://www.w3.org/ns/sparql-service-description#{name}"));
    let mut statements = vec![(rdf::TYPE.into_owned(), word("Service")), (word("endpoint"), request.url()?)];
    statements.extend((request.path != "/update").then(|| (word("supportedLanguage"), word("SPARQL11Query"))));
    statements.extend(
        (request.path != "/query" && !service.settings.read_only)
            .then(|| (word("supportedLanguage"), word("SPARQL11Update"))),
    );
    statements
        .extend((service.settings.scope == GraphScope::Union).then(|| (word("feature"), word("UnionDefaultGraph"))));
    statements.extend(
        TABLE_FORMATS[..2]
            .iter()
            .chain(&TABLE_FORMATS[4..6])
            .map(|(_, format)| (word("resultFormat"), NamedNode::new_unchecked(format.iri()))),
    );
    statements.extend(["conforms", "reason"].map(|name| {
        (word("extensionFunction"), NamedNode::new_unchecked(format!("http://www.w3.org/ns/shex#{name}")))
    }));
    let (format, subject) = (request.negotiate_rdf(false)?, BlankNode::default());
    reply.header(CONTENT_TYPE, format.media_type())?;
    let quads = statements
        .into_iter()
        .map(|(predicate, object)| Ok(Quad::new(subject.clone(), predicate, object, GraphName::DefaultGraph)));
    query_results::write_quads(quads, RdfSerializer::from_format(format), reply).map(drop)
}
