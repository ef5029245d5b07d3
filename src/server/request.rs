//! A request and its parameters.

use super::Refusal;
use super::connections::Connection;
use super::upload::Charge;
use crate::text::{decode_text, shortened};
use axum::body::{BodyDataStream, Bytes};
use axum::extract::{FromRequest, Request as HttpRequest};
use axum::http::header::{CONTENT_TYPE, HOST};
use axum::http::{HeaderMap, HeaderName, Method, StatusCode};
use oxigraph::model::NamedNode;
use std::borrow::Cow;
use std::sync::Arc;

pub const FORM: &str = "application/x-www-form-urlencoded";
const LONGEST_QUOTE: usize = 200;

#[derive(Clone)]
pub struct Request {
    pub method: Method,
    pub path: String,
    pub query_string: String,
    headers: HeaderMap,
    /// Unpacked.
    pub body: Bytes,
    pub body_charge: Arc<Charge>,
    pub connection: Arc<Connection>,
}

/// A request whose body is still to come.
pub struct Arriving {
    pub request: Request,
    pub body: BodyDataStream,
}

impl<S: Sync> FromRequest<S> for Arriving {
    type Rejection = Refusal;

    async fn from_request(request: HttpRequest, _: &S) -> Result<Self, Refusal> {
        let (mut head, body) = request.into_parts();
        let connection = head.extensions.remove().ok_or_else(|| Refusal::unavailable("the connection is gone"))?;
        let request = Request {
            method: head.method,
            path: head.uri.path().to_owned(),
            query_string: head.uri.query().unwrap_or_default().to_owned(),
            headers: head.headers,
            body: Bytes::new(),
            body_charge: Arc::default(),
            connection,
        };
        Ok(Self { request, body: body.into_data_stream() })
    }
}

impl Request {
    /// A header that is not text counts as present but empty.
    pub fn header(&self, name: HeaderName) -> Option<&str> {
        self.headers.get(name).map(|value| value.to_str().unwrap_or_default())
    }

    pub fn is_get(&self) -> bool {
        self.method == Method::GET || self.method == Method::HEAD
    }

    /// Without its parameters. As in Oxigraph, a `charset` is not looked at.
    pub fn media_type(&self) -> Option<String> {
        Some(self.header(CONTENT_TYPE)?.split(';').next()?.trim().to_ascii_lowercase())
    }

    pub fn body_text(&self) -> Result<String, Refusal> {
        decode_text(self.body.to_vec()).map_err(|error| Refusal::bad_request(format!("cannot read the body: {error}")))
    }

    /// Those of the URL.
    pub fn parameters(&self) -> Parameters<'_> {
        Parameters { encoded: [self.query_string.as_bytes(), b""] }
    }

    /// Those of the URL, and those of the body if it is a form.
    pub fn parameters_with_form(&self) -> Parameters<'_> {
        let form = if self.media_type().as_deref() == Some(FORM) { &self.body[..] } else { b"" };
        Parameters { encoded: [self.query_string.as_bytes(), form] }
    }

    /// The URL without its query string.
    pub fn url(&self) -> Result<NamedNode, Refusal> {
        parse_iri(&format!("http://{}{}", self.header(HOST).unwrap_or("localhost"), self.path))
    }

    pub fn wrong_method(&self) -> Refusal {
        Refusal::new(StatusCode::METHOD_NOT_ALLOWED, format!("{} does not take {}", self.path, self.method))
    }

    pub fn wrong_media_type(&self, expected: &str) -> Refusal {
        let status =
            if self.media_type().is_some() { StatusCode::UNSUPPORTED_MEDIA_TYPE } else { StatusCode::BAD_REQUEST };
        Refusal::new(status, format!("the Content-Type must be {expected}"))
    }
}

/// They stay encoded, since a form of millions of fields would otherwise take many times its size.
pub struct Parameters<'a> {
    encoded: [&'a [u8]; 2],
}

impl<'a> Parameters<'a> {
    /// Each name with its field, whose value is not decoded yet.
    fn fields(&self) -> impl Iterator<Item = (Cow<'a, str>, &'a [u8])> + use<'a> {
        self.encoded.into_iter().flat_map(|encoded| encoded.split(|byte| *byte == b'&')).filter_map(|field| {
            let name = &field[..memchr::memchr(b'=', field).unwrap_or(field.len())];
            Some((form_urlencoded::parse(name).next()?.0, field))
        })
    }

    pub fn names(&self) -> impl Iterator<Item = Cow<'a, str>> + use<'a> {
        self.fields().map(|(name, _)| name)
    }

    pub fn all(&self, name: &str) -> impl Iterator<Item = Cow<'a, str>> {
        let fields = self.fields().filter(move |(other, _)| other == name);
        fields.filter_map(|(_, field)| Some(form_urlencoded::parse(field).next()?.1))
    }

    pub fn has(&self, name: &str) -> bool {
        self.names().any(|other| other == name)
    }

    pub fn at_most_one(&self, name: &str) -> Result<Option<Cow<'a, str>>, Refusal> {
        let mut values = self.all(name);
        let first = values.next();
        if values.next().is_some() {
            return Err(Refusal::bad_request(format!("the parameter `{name}` is given more than once")));
        }
        Ok(first)
    }

    pub fn number(&self, name: &str) -> Result<Option<usize>, Refusal> {
        let Some(value) = self.at_most_one(name)? else { return Ok(None) };
        value.parse().map(Some).map_err(|_| wrong_value(name, "a whole number", &value))
    }

    /// Its name alone means true.
    pub fn boolean(&self, name: &str) -> Result<Option<bool>, Refusal> {
        let Some(value) = self.at_most_one(name)? else { return Ok(None) };
        match value.to_ascii_lowercase().as_str() {
            "" | "true" | "1" => Ok(Some(true)),
            "false" | "0" => Ok(Some(false)),
            _ => Err(wrong_value(name, "true or false", &value)),
        }
    }

    pub fn iris<T: From<NamedNode>>(&self, name: &str) -> Result<Vec<T>, Refusal> {
        self.all(name).map(|iri| parse_iri(&iri).map(T::from)).collect()
    }
}

fn wrong_value(name: &str, expected: &str, value: &str) -> Refusal {
    let value = shortened(value.to_owned(), LONGEST_QUOTE);
    Refusal::bad_request(format!("the parameter `{name}` must be {expected}, not `{value}`"))
}

pub fn parse_iri(text: &str) -> Result<NamedNode, Refusal> {
    NamedNode::new(text).map_err(|error| {
        Refusal::bad_request(format!("`{}` is not an IRI: {error}", shortened(text.to_owned(), LONGEST_QUOTE)))
    })
}
