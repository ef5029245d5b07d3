//! A request read whole, what it accepts, and how errors become statuses.

use crate::console;
use anyhow::{Error, Result};
use flate2::read::{MultiGzDecoder, ZlibDecoder};
use oxhttp::model::header::{ACCEPT, CONTENT_ENCODING, CONTENT_TYPE, HOST, HeaderMap, HeaderName, HeaderValue};
use oxhttp::model::{Body, Method, Response, StatusCode};
use oxigraph::io::{JsonLdProfileSet, RdfFormat};
use oxigraph::model::NamedNode;
use oxigraph::sparql::QueryEvaluationError;
use oxigraph::store::StorageError;
use oxshex::{QueryError, ShapeMapError, ValidationError, WriteError};
use std::io::{self, Read};
use std::sync::Arc;
use url::form_urlencoded;

pub const FORM: &str = "application/x-www-form-urlencoded";

pub struct Request {
    pub method: Method,
    pub path: String,
    headers: HeaderMap,
    pub body: Arc<[u8]>,
    query_string: String,
}

/// An error with its own status.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Refusal {
    status: StatusCode,
    message: String,
}

impl Refusal {
    #[expect(clippy::new_ret_no_self, reason = "a refusal is only ever passed on as an error")]
    pub fn new(status: StatusCode, message: impl Into<String>) -> Error {
        Self { status, message: message.into() }.into()
    }

    pub fn bad_request(message: impl Into<String>) -> Error {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub fn into_response(error: Error) -> Response<Body> {
        let mut response = Response::new(Body::from(console::describe(&error) + "\n"));
        *response.status_mut() =
            error.downcast_ref::<Self>().map_or_else(|| status_of(&error), |refusal| refusal.status);
        response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("text/plain; charset=utf-8"));
        response
    }
}

fn status_of(error: &Error) -> StatusCode {
    let in_validation =
        |error: &ValidationError| matches!(error, ValidationError::UnknownShape(_) | ValidationError::Limit(_));
    let in_evaluation = |error: &QueryEvaluationError| match error {
        QueryEvaluationError::Dataset(cause) => cause.downcast_ref().is_some_and(in_validation),
        QueryEvaluationError::Service(cause) => {
            cause.downcast_ref::<io::Error>().is_some_and(|cause| cause.kind() == io::ErrorKind::PermissionDenied)
        }
        other => !matches!(other, QueryEvaluationError::Unexpected(cause) if cause.is::<StorageError>()),
    };
    let in_query = |error: &QueryError| match error {
        QueryError::Validation(error) => in_validation(error),
        QueryError::Evaluation(error) => in_evaluation(error),
        _ => true,
    };
    let in_write = |error: &WriteError| match error {
        WriteError::Query(error) => in_query(error),
        other => matches!(other, WriteError::Invalid(_) | WriteError::Input(_)),
    };
    let is_clients_fault = error.is::<ShapeMapError>()
        || error.downcast_ref().is_some_and(in_validation)
        || error.downcast_ref().is_some_and(in_evaluation)
        || error.downcast_ref().is_some_and(in_query)
        || error.downcast_ref().is_some_and(in_write);
    if is_clients_fault { StatusCode::BAD_REQUEST } else { StatusCode::INTERNAL_SERVER_ERROR }
}

fn too_large(limit: u64) -> Error {
    Refusal::new(
        StatusCode::PAYLOAD_TOO_LARGE,
        format!("the body is larger than the server's --max-body-size of {limit} bytes"),
    )
}

fn read_at_most(body: impl Read, limit: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    body.take(limit.saturating_add(1))
        .read_to_end(&mut bytes)
        .map_err(|error| Refusal::bad_request(format!("cannot read the body: {error}")))?;
    if bytes.len() as u64 > limit { Err(too_large(limit)) } else { Ok(bytes) }
}

impl Request {
    pub fn read(request: &mut oxhttp::model::Request<Body>, max_body_size: u64) -> Result<Self> {
        let announced = request.body().len();
        if announced.is_some_and(|length| length > max_body_size) {
            return Err(too_large(max_body_size));
        }
        let mut body = read_at_most(request.body_mut(), max_body_size)?;
        // The HTTP library does not notice a connection that ends before the announced length.
        if announced.is_some_and(|length| length != body.len() as u64) {
            return Err(Refusal::bad_request("the body is shorter than its Content-Length"));
        }
        match request.headers().get(CONTENT_ENCODING).map(|name| name.as_bytes().to_ascii_lowercase()).as_deref() {
            None | Some(b"identity") => {}
            Some(b"gzip") => body = read_at_most(MultiGzDecoder::new(&body[..]), max_body_size)?,
            Some(b"deflate") => body = read_at_most(ZlibDecoder::new(&body[..]), max_body_size)?,
            Some(_) => {
                return Err(Refusal::new(
                    StatusCode::UNSUPPORTED_MEDIA_TYPE,
                    "the Content-Encoding must be gzip or deflate",
                ));
            }
        }
        let (path, query_string) =
            (request.uri().path().to_owned(), request.uri().query().unwrap_or_default().to_owned());
        Ok(Self {
            method: request.method().clone(),
            path,
            headers: request.headers().clone(),
            body: body.into(),
            query_string,
        })
    }

    /// A header that is not text counts as present but empty.
    pub fn header(&self, name: HeaderName) -> Option<&str> {
        self.headers.get(name).map(|value| value.to_str().unwrap_or_default())
    }

    pub fn media_type(&self) -> Option<String> {
        Some(self.header(CONTENT_TYPE)?.split(';').next()?.trim().to_ascii_lowercase())
    }

    pub fn body_text(&self) -> Result<String> {
        oxshex::decode_text(self.body.to_vec())
            .map_err(|error| Refusal::bad_request(format!("cannot read the body: {error}")))
    }

    /// Those of the URL, and if asked those of a form in the body.
    pub fn parameters(&self, with_form: bool) -> Parameters {
        let form = Some(&self.body[..]).filter(|_| with_form && self.media_type().as_deref() == Some(FORM));
        Parameters(
            [self.query_string.as_bytes()]
                .into_iter()
                .chain(form)
                .flat_map(|encoded| form_urlencoded::parse(encoded).into_owned())
                .collect(),
        )
    }

    /// The URL without its query string.
    pub fn url(&self) -> Result<NamedNode> {
        parse_iri(&format!("http://{}{}", self.header(HOST).unwrap_or("localhost"), self.path))
    }

    pub fn wrong_method(&self) -> Error {
        Refusal::new(StatusCode::METHOD_NOT_ALLOWED, format!("{} does not take {}", self.path, self.method))
    }

    pub fn wrong_media_type(&self, expected: &str) -> Error {
        let status =
            if self.media_type().is_some() { StatusCode::UNSUPPORTED_MEDIA_TYPE } else { StatusCode::BAD_REQUEST };
        Refusal::new(status, format!("the Content-Type must be {expected}"))
    }

    /// The offer that `Accept` likes best, going by the most specific range that each falls in; the first on a tie.
    pub fn negotiate<T: Copy>(&self, offers: &[(&str, T)]) -> Result<T> {
        let accept =
            self.header(ACCEPT).filter(|accept| !accept.trim().is_empty()).unwrap_or("*/*").to_ascii_lowercase();
        let ranges: Vec<(&str, u32)> = (accept.split(',').map(|range| range.split(';').map(str::trim)))
            .filter_map(|mut parts| {
                Some((
                    parts.next()?,
                    (1000.0 * parts.find_map(|part| part.strip_prefix("q=")?.parse::<f32>().ok()).unwrap_or(1.0))
                        as u32,
                ))
            })
            .collect();
        let liking = |media_type: &str| {
            let family = format!("{}/*", media_type.split('/').next().unwrap_or_default());
            let fitting = ["*/*", &family, media_type].into_iter().enumerate().rev().find_map(|(specificity, fit)| {
                Some((ranges.iter().position(|(range, _)| *range == fit)?, specificity))
            });
            fitting
                .map(|(position, specificity)| (ranges[position].1, specificity, std::cmp::Reverse(position)))
                .filter(|(quality, ..)| *quality > 0)
        };
        let best = offers
            .iter()
            .rev()
            .filter_map(|(media_type, offer)| Some((liking(media_type)?, *offer)))
            .max_by_key(|(liking, _)| *liking);
        let names = || offers.iter().map(|(media_type, _)| *media_type).collect::<Vec<_>>().join(", ");
        best.map(|(_, offer)| offer)
            .ok_or_else(|| Refusal::new(StatusCode::NOT_ACCEPTABLE, format!("Accept allows none of {}", names())))
    }

    pub fn negotiate_rdf(&self, needs_graphs: bool) -> Result<RdfFormat> {
        let json_ld = RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() };
        let own = [
            RdfFormat::NQuads,
            RdfFormat::Turtle,
            RdfFormat::NTriples,
            RdfFormat::TriG,
            RdfFormat::RdfXml,
            json_ld,
            RdfFormat::N3,
        ]
        .map(|format| (format.media_type(), format));
        let aliases = [
            ("application/x-turtle", RdfFormat::Turtle),
            ("text/plain", RdfFormat::NTriples),
            ("application/xml", RdfFormat::RdfXml),
            ("text/xml", RdfFormat::RdfXml),
            ("text/x-nquads", RdfFormat::NQuads),
            ("application/json", json_ld),
        ];
        self.negotiate(
            &own.into_iter()
                .chain(aliases)
                .filter(|(_, format)| format.supports_datasets() || !needs_graphs)
                .collect::<Vec<_>>(),
        )
    }
}

pub struct Parameters(Vec<(String, String)>);

impl Parameters {
    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter(move |(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub fn has(&self, name: &str) -> bool {
        self.all(name).next().is_some()
    }

    pub fn at_most_one<'a>(&'a self, name: &'a str) -> Result<Option<&'a str>> {
        if self.all(name).count() > 1 {
            Err(Refusal::bad_request(format!("the parameter `{name}` is given more than once")))
        } else {
            Ok(self.all(name).next())
        }
    }

    pub fn iris<T: From<NamedNode>>(&self, name: &str) -> Result<Vec<T>> {
        self.all(name).map(|iri| parse_iri(iri).map(T::from)).collect()
    }
}

pub fn parse_iri(text: &str) -> Result<NamedNode> {
    NamedNode::new(text).map_err(|error| Refusal::bad_request(format!("`{text}` is not an IRI: {error}")))
}
