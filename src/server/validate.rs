//! `/validate`, and the formats that all validation results have over HTTP.

use super::request::Request;
use super::{Job, Refusal, Reply, effort};
use crate::engine::Validator;
use crate::graph::GraphScope;
use crate::report::{ReportFormat, ReportWriter};
use axum::http::header::CONTENT_TYPE;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value;
use std::io;
use std::ops::ControlFlow;

/// A media type, and the format that it stands for.
pub type Format = (&'static str, ReportFormat);

pub const FORMATS: [Format; 11] = [
    ("application/json", ReportFormat::Json),
    ("application/x-ndjson", ReportFormat::JsonLines),
    ("application/jsonl", ReportFormat::JsonLines),
    ("text/plain", ReportFormat::Text),
    ("text/csv", ReportFormat::Csv),
    ("text/turtle", ReportFormat::Turtle),
    ("text/html", ReportFormat::Html),
    ("text/shape-map", ReportFormat::ShapeMap),
    ("text/x-summary", ReportFormat::Summary),
    ("application/junit+xml", ReportFormat::JUnit),
    ("application/sarif+json", ReportFormat::Sarif),
];

pub fn negotiate(request: &Request) -> Result<Format, Refusal> {
    request.negotiate(&FORMATS.map(|format| (format.0, format)), |_| None)
}

pub fn start_report<'r>(
    (media_type, format): Format,
    validator: &Validator,
    reply: &'r mut Reply,
) -> io::Result<ReportWriter<&'r mut Reply>> {
    let charset = if media_type.starts_with("text/") { "; charset=utf-8" } else { "" };
    reply.header(CONTENT_TYPE, &format!("{media_type}{charset}"))?;
    Ok(ReportWriter::new(format, validator.schema(), reply))
}

/// What to validate. Each is a text, or ShExJ or a JSON map in place; the server's own stands in for one left out.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Question {
    schema: Option<Value>,
    map: Option<Value>,
}

impl Question {
    /// `curl -d` calls any body a form, so its type says nothing. A map in JSON has neither of our keys.
    fn in_body(body: String) -> Result<Self, Refusal> {
        #[derive(Deserialize)]
        struct Keys {
            schema: Option<IgnoredAny>,
            map: Option<IgnoredAny>,
        }
        let is_question = body.trim_start().starts_with('{')
            && serde_json::from_str(&body).is_ok_and(|keys: Keys| keys.schema.is_some() || keys.map.is_some());
        if is_question { Ok(serde_json::from_str(&body)?) } else { Ok(Self { schema: None, map: Some(body.into()) }) }
    }
}

fn text_of(value: Value) -> String {
    if let Value::String(text) = value { text } else { value.to_string() }
}

pub fn handle(job: &Job, reply: &mut Reply) -> Result<(), Refusal> {
    let (question, parameters) = (Question::in_body(job.request.body_text()?)?, job.request.parameters());
    let tried = question.schema.map(|schema| job.try_schema(&text_of(schema))).transpose()?;
    let validator = tried.as_ref().unwrap_or(job.live.validator());
    let map = match (question.map, job.live.monitored()) {
        (Some(map), _) => effort::checked_map(validator.parse_map(&text_of(map))?)?,
        (None, Some((map, _))) => map.clone(),
        (None, None) => return Err(Refusal::bad_request("give a \"map\", since none is monitored or guarded")),
    };
    let scope = match parameters.iris("default-graph-uri")? {
        _ if parameters.has("union-default-graph") => GraphScope::Union,
        graphs if graphs.is_empty() => job.scope().clone(),
        graphs => GraphScope::Graphs(graphs),
    };
    let snapshot;
    let validation = if tried.is_some() {
        snapshot = job.live.snapshot(scope);
        validator.validation(&snapshot)
    } else {
        job.live.validation(scope)?
    };
    let mut report = start_report(negotiate(&job.request)?, validator, reply)?;
    if parameters.has("only-failures") {
        report = report.only_failures();
    }
    let validation = validation.with_cancellation_token(job.cancellation.clone());
    validation.run(&map, |result| report.write(&result).map(ControlFlow::Continue))?;
    report.finish()?;
    Ok(())
}
