//! The SPARQL protocol over HTTP: credentials, time-outs, retries and a rate limit.

use super::replies::{self, Solution};
use crate::graph::GraphError;
use crate::text::{percent_decode, shortened};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use oxhttp::model::header::{ACCEPT, AUTHORIZATION, CONTENT_TYPE, LOCATION, RETRY_AFTER, USER_AGENT};
use oxhttp::model::{Body, Request, Response};
use std::io::Read;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};
use std::{fmt, thread};
use url::{Url, form_urlencoded};

const FIRST_BACK_OFF: Duration = Duration::from_millis(200);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(30);
/// An endpoint that asks for a longer pause is given up on.
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(600);
const MAX_REPLY_BYTES: u64 = 2 << 30;

/// Where a SPARQL endpoint is and how to treat it. Credentials are never printed.
#[derive(Clone)]
#[must_use]
pub struct Endpoint {
    url: Url,
    /// The value of the header, and the secret in it.
    authorization: Option<(String, String)>,
    timeout: Duration,
    retries: u32,
    concurrency: usize,
    interval: Duration,
}

impl Endpoint {
    /// An `http` or `https` URL. A user and password in it are moved to basic authentication.
    pub fn new(url: &str) -> Result<Self, GraphError> {
        let invalid =
            |cause: &dyn fmt::Display| GraphError::new(format!("the endpoint is not an http or https URL: {cause}"));
        let mut url = Url::parse(url).map_err(|error| invalid(&error))?;
        let (user, password) = (percent_decode(url.username()), percent_decode(url.password().unwrap_or_default()));
        if !matches!(url.scheme(), "http" | "https") || url.set_username("").and(url.set_password(None)).is_err() {
            return Err(invalid(&"it must start with http:// or https://"));
        }
        let endpoint = Self {
            url,
            authorization: None,
            timeout: Duration::from_secs(60),
            retries: 5,
            concurrency: 4,
            interval: Duration::ZERO,
        };
        Ok(if user.is_empty() { endpoint } else { endpoint.with_basic_auth(&user, &password) })
    }

    /// Sends a user and password with each request.
    pub fn with_basic_auth(mut self, user: &str, password: &str) -> Self {
        self.authorization =
            Some((format!("Basic {}", BASE64_STANDARD.encode(format!("{user}:{password}"))), password.to_owned()));
        self
    }

    /// Sends a bearer token with each request.
    pub fn with_bearer_token(mut self, token: &str) -> Self {
        self.authorization = Some((format!("Bearer {}", token.trim()), token.trim().to_owned()));
        self
    }

    /// How long to wait for a connection and for each part of a reply; 60 seconds by default.
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    /// How often a failed request is sent again; 5 times by default.
    pub fn with_retries(mut self, retries: u32) -> Self {
        self.retries = retries;
        self
    }

    /// How many requests may be under way at once; 4 by default.
    pub fn with_concurrency(mut self, requests: usize) -> Self {
        self.concurrency = requests.max(1);
        self
    }

    /// The least time between the starts of two requests; none by default.
    pub fn with_request_interval(mut self, interval: Duration) -> Self {
        self.interval = interval;
        self
    }

    /// An endpoint may quote the request in its error message.
    fn without_secrets(&self, message: String) -> String {
        let secrets = self
            .authorization
            .iter()
            .flat_map(|(header, secret)| [header.rsplit(' ').next().unwrap_or_default(), secret]);
        secrets.filter(|secret| !secret.is_empty()).fold(message, |message, secret| message.replace(secret, "***"))
    }
}

impl fmt::Display for Endpoint {
    /// The URL without its query string, which may hold a key.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.url[..url::Position::AfterPath])
    }
}

pub struct Client {
    endpoint: Endpoint,
    http: oxhttp::Client,
    next_start: Mutex<Instant>,
    requests: AtomicU64,
}

pub enum Failure {
    /// Worth another try, after the pause that the endpoint asks for if it does.
    Passing(String, Option<Duration>),
    Lasting(String),
}

impl Client {
    pub fn new(endpoint: Endpoint) -> Self {
        Self {
            http: oxhttp::Client::new().with_global_timeout(endpoint.timeout),
            endpoint,
            next_start: Mutex::new(Instant::now()),
            requests: AtomicU64::new(0),
        }
    }

    pub fn concurrency(&self) -> usize {
        self.endpoint.concurrency
    }

    pub fn request_count(&self) -> u64 {
        self.requests.load(Ordering::Relaxed)
    }

    pub fn error(&self, problem: impl fmt::Display) -> GraphError {
        GraphError::new(format!("the endpoint {} {problem}", self.endpoint))
    }

    /// Sends a `SELECT` query until a reply comes that `accept` takes.
    pub fn select<T>(
        &self,
        query: &str,
        accept: impl Fn(Vec<Solution>) -> Result<T, Failure>,
    ) -> Result<T, GraphError> {
        let mut attempt = 0;
        loop {
            self.wait_for_turn();
            match self.send(query).and_then(&accept) {
                Ok(accepted) => return Ok(accepted),
                Err(Failure::Lasting(problem)) => return Err(self.error(problem)),
                Err(Failure::Passing(problem, pause))
                    if attempt == self.endpoint.retries || pause.is_some_and(|pause| pause > LONGEST_RETRY_AFTER) =>
                {
                    return Err(self.error(format!(
                        "{problem} (attempt {} of {})",
                        attempt + 1,
                        self.endpoint.retries.saturating_add(1)
                    )));
                }
                Err(Failure::Passing(_, pause)) => {
                    // All threads hold back, not only the one that was told to.
                    let back_off = FIRST_BACK_OFF.saturating_mul(2_u32.saturating_pow(attempt)).min(LONGEST_BACK_OFF);
                    let mut next_start = self.next_start.lock().unwrap_or_else(PoisonError::into_inner);
                    *next_start = (*next_start).max(Instant::now() + pause.unwrap_or_default().max(back_off));
                }
            }
            attempt += 1;
        }
    }

    fn wait_for_turn(&self) {
        loop {
            let mut next_start = self.next_start.lock().unwrap_or_else(PoisonError::into_inner);
            let Some(wait) = next_start.checked_duration_since(Instant::now()).filter(|wait| !wait.is_zero()) else {
                *next_start = Instant::now() + self.endpoint.interval;
                return;
            };
            drop(next_start);
            thread::sleep(wait);
        }
    }

    fn send(&self, query: &str) -> Result<Vec<Solution>, Failure> {
        self.requests.fetch_add(1, Ordering::Relaxed);
        let mut request = Request::post(self.endpoint.url.as_str())
            .header(CONTENT_TYPE, "application/x-www-form-urlencoded")
            .header(ACCEPT, "application/sparql-results+json, application/sparql-results+xml;q=0.5")
            .header(USER_AGENT, concat!("oxshex/", env!("CARGO_PKG_VERSION"), " (ShEx validator)"));
        if let Some((authorization, _)) = &self.endpoint.authorization {
            request = request.header(AUTHORIZATION, authorization);
        }
        let request =
            request.body(form_urlencoded::Serializer::new(String::new()).append_pair("query", query).finish());
        let request = request.map_err(|_| {
            Failure::Lasting(
                "cannot be asked: the URL or the credentials have a character that HTTP does not allow".to_owned(),
            )
        })?;
        let unreachable = |error: std::io::Error| Failure::Passing(format!("did not answer in full: {error}"), None);
        let mut response = self.http.request(request).map_err(unreachable)?;
        let mut body = Vec::new();
        let read = response.body_mut().take(MAX_REPLY_BYTES).read_to_end(&mut body);
        self.check_status(&response, &body)?;
        read.map_err(unreachable)?;
        replies::parse(header(&response, CONTENT_TYPE.as_str()), &body)
    }

    fn check_status(&self, response: &Response<Body>, body: &[u8]) -> Result<(), Failure> {
        let status = response.status();
        let problem = || {
            let text = self.endpoint.without_secrets(String::from_utf8_lossy(body).into_owned());
            format!(
                "answered {status}: {}",
                shortened(text.split(char::is_control).collect::<Vec<_>>().join(" ").trim().to_owned(), 300)
            )
        };
        match status.as_u16() {
            // Virtuoso's way of saying that time ran out and the results are partial.
            200..=299 if header(response, "x-sql-state") == Some("S1TAT") => {
                Err(Failure::Passing("ran out of time and sent partial results".to_owned(), None))
            }
            200..=299 => Ok(()),
            300..=399 => Err(Failure::Lasting(format!(
                "has moved to {}; give that URL",
                header(response, LOCATION.as_str()).unwrap_or("another place")
            ))),
            401 | 403 => Err(Failure::Lasting(format!("answered {status}: it needs other credentials"))),
            408 | 429 | 500 | 502..=504 => Err(Failure::Passing(problem(), retry_after(response))),
            _ => Err(Failure::Lasting(problem())),
        }
    }
}

fn header<'a>(response: &'a Response<Body>, name: &str) -> Option<&'a str> {
    response.headers().get(name)?.to_str().ok()
}

fn retry_after(response: &Response<Body>) -> Option<Duration> {
    let value = header(response, RETRY_AFTER.as_str())?.trim();
    value
        .parse()
        .ok()
        .map(Duration::from_secs)
        .or_else(|| httpdate::parse_http_date(value).ok()?.duration_since(SystemTime::now()).ok())
}
