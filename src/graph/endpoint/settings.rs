//! What a user says about an endpoint.

use crate::graph::GraphError;
use crate::text::percent_decode;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use std::fmt;
use std::time::Duration;
use url::Url;

/// Where a SPARQL endpoint is and how to treat it. Credentials are never printed.
#[derive(Clone)]
#[must_use]
pub struct Endpoint {
    pub(super) url: Url,
    pub(super) credentials: Option<Credentials>,
    pub(super) user_agent: String,
    pub(super) timeout: Duration,
    pub(super) retries: u32,
    pub(super) concurrency: usize,
    pub(super) interval: Duration,
}

#[derive(Clone)]
pub(super) struct Credentials {
    /// The value of the `Authorization` header.
    pub header: String,
    secret: String,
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
            credentials: None,
            user_agent: concat!("oxshex/", env!("CARGO_PKG_VERSION"), " (ShEx validator)").to_owned(),
            timeout: Duration::from_secs(60),
            retries: 5,
            concurrency: 4,
            interval: Duration::ZERO,
        };
        Ok(if user.is_empty() { endpoint } else { endpoint.with_basic_auth(&user, &password) })
    }

    /// Sends a user and password with each request.
    pub fn with_basic_auth(mut self, user: &str, password: &str) -> Self {
        let header = format!("Basic {}", BASE64_STANDARD.encode(format!("{user}:{password}")));
        self.credentials = Some(Credentials { header, secret: password.to_owned() });
        self
    }

    /// Sends a bearer token with each request.
    pub fn with_bearer_token(mut self, token: &str) -> Self {
        let token = token.trim();
        self.credentials = Some(Credentials { header: format!("Bearer {token}"), secret: token.to_owned() });
        self
    }

    /// Replaces the `User-Agent` header. Some public endpoints ask for contact details in it.
    pub fn with_user_agent(mut self, user_agent: &str) -> Self {
        user_agent.clone_into(&mut self.user_agent);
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
    pub(super) fn without_secrets(&self, mut message: String) -> String {
        let Some(Credentials { header, secret }) = &self.credentials else { return message };
        let as_sent = header.rsplit(' ').next().unwrap_or_default();
        for secret in [as_sent, secret] {
            if !secret.is_empty() {
                message = message.replace(secret, "***");
            }
        }
        message
    }
}

/// The URL without its query string, which may hold a key.
pub(super) fn printable(url: &Url) -> &str {
    &url[..url::Position::AfterPath]
}

impl fmt::Display for Endpoint {
    /// The URL without its query string, which may hold a key.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(printable(&self.url))
    }
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Endpoint")
            .field("url", &printable(&self.url))
            .field("has_credentials", &self.credentials.is_some())
            .field("user_agent", &self.user_agent)
            .field("timeout", &self.timeout)
            .field("retries", &self.retries)
            .field("concurrency", &self.concurrency)
            .field("request_interval", &self.interval)
            .finish()
    }
}
