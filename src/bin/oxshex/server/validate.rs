//! Validation results over HTTP: from `/validate`, and from a write that the guard refuses.

use super::Service;
use super::job::Reply;
use super::request::Request;
use anyhow::Result;
use oxhttp::model::StatusCode;
use oxhttp::model::header::CONTENT_TYPE;
use oxshex::graph::GraphScope;
use oxshex::{ReportFormat, ReportWriter, WriteError};
use std::ops::ControlFlow;

const FORMATS: [(&str, ReportFormat); 9] = [
    ("application/json", ReportFormat::Json),
    ("application/x-ndjson", ReportFormat::JsonLines),
    ("application/jsonl", ReportFormat::JsonLines),
    ("text/plain", ReportFormat::Text),
    ("text/csv", ReportFormat::Csv),
    ("text/turtle", ReportFormat::Turtle),
    ("text/html", ReportFormat::Html),
    ("text/shape-map", ReportFormat::ShapeMap),
    ("text/x-summary", ReportFormat::Summary),
];

fn negotiate(request: &Request) -> Result<(&'static str, ReportFormat)> {
    request.negotiate(&FORMATS.map(|offer| (offer.0, offer)))
}

fn start_report<'r>(
    service: &Service,
    (media_type, format): (&str, ReportFormat),
    reply: &'r mut Reply,
) -> Result<ReportWriter<&'r mut Reply>> {
    reply.header(
        CONTENT_TYPE,
        &if media_type.starts_with("text/") { format!("{media_type}; charset=utf-8") } else { media_type.to_owned() },
    )?;
    Ok(ReportWriter::new(format, service.live.validator().schema(), reply))
}

pub(super) fn handle(service: &Service, request: &Request, reply: &mut Reply) -> Result<()> {
    // `curl -d` calls any body a form, so the body is the map whatever its type.
    let (map, parameters) = (service.live.validator().parse_map(&request.body_text()?)?, request.parameters(false));
    let scope = match parameters.iris("default-graph-uri")? {
        _ if parameters.has("union-default-graph") => GraphScope::Union,
        graphs if graphs.is_empty() => service.settings.scope.clone(),
        graphs => GraphScope::Graphs(graphs),
    };
    let validation = service.live.validation(scope)?.with_cancellation_token(reply.cancellation.clone());
    let report = start_report(service, negotiate(request)?, reply)?;
    let mut report = if parameters.has("only-failures") { report.only_failures() } else { report };
    validation.run(&map, |result| report.write(&result).map(ControlFlow::Continue))?;
    report.finish()?;
    Ok(())
}

/// `written` says whether the write made a graph.
pub(super) fn conclude_write(
    service: &Service,
    request: &Request,
    written: Result<bool, WriteError>,
    reply: &mut Reply,
) -> Result<()> {
    let Err(WriteError::Refused(violations)) = written else {
        reply.status(if written? { StatusCode::CREATED } else { StatusCode::NO_CONTENT });
        return Ok(());
    };
    reply.status(StatusCode::UNPROCESSABLE_ENTITY);
    let mut report = start_report(service, negotiate(request).unwrap_or(FORMATS[0]), reply)?;
    violations.iter().try_for_each(|result| report.write(result))?;
    report.finish()?;
    Ok(())
}
