//! One document from the network.

use super::agents::Agents;
use super::{Limited, Purpose, Resolver, Resource, file_name, without_credentials};
use std::io::{self, Read};
use std::time::{Duration, Instant};
use ureq::Body;
use ureq::http::{Response, StatusCode, Uri};
use url::Url;

const MAX_REDIRECTIONS: usize = 10;
const USER_AGENT: &str = concat!("oxshex/", env!("CARGO_PKG_VERSION"), " (ShEx validator)");

pub fn start(resolver: &Resolver, url: &str, purpose: Purpose) -> io::Result<Resource> {
    let download = Download { resolver, agents: Agents::new(USER_AGENT, resolver.timeout, 0), purpose };
    let outcome = download.follow(url);
    let is_missing = outcome.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::NotFound);
    // Imports often leave the extension out, which a server of plain files does not make up for.
    if is_missing && purpose == Purpose::Schema && !url.contains('?') && !file_name(url).contains('.') {
        for extension in purpose.extensions() {
            if let Ok(resource) = download.follow(&format!("{url}{extension}")) {
                return Ok(resource);
            }
        }
    }
    outcome
}

struct Download<'a> {
    resolver: &'a Resolver,
    agents: Agents,
    purpose: Purpose,
}

impl Download<'_> {
    fn follow(&self, url: &str) -> io::Result<Resource> {
        let started = Instant::now();
        let mut url = Url::parse(url).map_err(|error| io::Error::other(format!("it is not a URL: {error}")))?;
        for _ in 0..=MAX_REDIRECTIONS {
            let response = self.get(&url)?;
            let Some(next) = self.next_location(&response) else { return self.resource(&url, response, started) };
            let next = url.join(next).ok().filter(|next| Resolver::is_url(next.as_str()));
            url = next.ok_or_else(|| io::Error::other("the server redirects to what is not an http or https URL"))?;
            url.set_fragment(None);
        }
        Err(io::Error::other(format!("the server redirects more than {MAX_REDIRECTIONS} times")))
    }

    fn get(&self, url: &Url) -> io::Result<Response<Body>> {
        let uri: Uri = url.as_str().parse().map_err(io::Error::other)?;
        let agent = self.agents.for_uri(&uri).map_err(io::Error::other)?;
        agent.get(uri).header("Accept", accepted(self.purpose)).call().map_err(|error| match error {
            ureq::Error::Timeout(_) => timed_out(self.resolver.timeout),
            error => io::Error::other(error.to_string()),
        })
    }

    /// A redirection, or the JSON-LD that a web page names as its alternative, as schema.org's does.
    fn next_location<'r>(&self, response: &'r Response<Body>) -> Option<&'r str> {
        if response.status().is_redirection() {
            return response.headers().get("Location")?.to_str().ok();
        }
        if self.purpose != Purpose::Context || media_type(response).is_some_and(|name| name.ends_with("json")) {
            return None;
        }
        let headers = response.headers().get_all("Link").into_iter().filter_map(|header| header.to_str().ok());
        let mut links = headers.flat_map(|header| header.split('<')).filter_map(|link| link.split_once('>'));
        Some(links.find(|(_, about)| about.contains("alternate") && about.contains("application/ld+json"))?.0)
    }

    fn resource(&self, url: &Url, response: Response<Body>, started: Instant) -> io::Result<Resource> {
        let status = response.status();
        if !status.is_success() || status == StatusCode::PARTIAL_CONTENT {
            let kind = if status == StatusCode::NOT_FOUND { io::ErrorKind::NotFound } else { io::ErrorKind::Other };
            return Err(io::Error::new(kind, format!("the server answers {status}")));
        }
        let media_type = media_type(&response);
        let timeout = self.resolver.timeout;
        let started = Some(started).filter(|_| self.purpose != Purpose::Data);
        let mut body = Timed { body: response.into_body().into_reader(), timeout, started };
        let mut head = Vec::new();
        body.by_ref().take(256).read_to_end(&mut head)?;
        let opening = head.trim_ascii_start().to_ascii_lowercase();
        if opening.starts_with(b"<!doctype html") || opening.starts_with(b"<html>") || opening.starts_with(b"<html ") {
            return Err(io::Error::other("the server answers with a web page; give the URL of the raw text"));
        }
        let bytes = Box::new(Limited::new(io::Cursor::new(head).chain(body), self.resolver.size_limit, "a download"));
        Ok(Resource { bytes, url: without_credentials(url.as_str()), media_type, file: None })
    }
}

fn accepted(purpose: Purpose) -> &'static str {
    match purpose {
        Purpose::Schema => {
            "text/shex, application/shex+json;q=0.9, application/ld+json;q=0.7, application/json;q=0.7, \
             text/turtle;q=0.6, text/plain;q=0.5, */*;q=0.1"
        }
        Purpose::Map => "text/shape-map, application/json;q=0.9, text/plain;q=0.8, */*;q=0.1",
        Purpose::Data => {
            "text/turtle, application/trig, application/n-triples, application/n-quads, application/rdf+xml;q=0.8, \
             application/ld+json;q=0.7, text/n3;q=0.5, */*;q=0.1"
        }
        Purpose::Context => "application/ld+json, application/json;q=0.9, */*;q=0.1",
    }
}

/// Without its parameters.
fn media_type(response: &Response<Body>) -> Option<String> {
    let header = response.headers().get("Content-Type")?.to_str().ok()?;
    Some(header.split(';').next()?.trim().to_ascii_lowercase())
}

fn timed_out(timeout: Duration) -> io::Error {
    let seconds = timeout.as_secs_f64();
    io::Error::new(io::ErrorKind::TimedOut, format!("the download timed out after {seconds} s"))
}

/// A body that may not stall.
struct Timed<R> {
    body: R,
    timeout: Duration,
    /// Set if it may not trickle in for ever either.
    started: Option<Instant>,
}

impl<R: Read> Read for Timed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.started.is_some_and(|started| started.elapsed() > self.timeout) {
            return Err(timed_out(self.timeout));
        }
        self.body.read(buffer).map_err(|error| match ureq::Error::from(error) {
            ureq::Error::Timeout(_) => timed_out(self.timeout),
            error => io::Error::other(format!("the download broke off: {error}")),
        })
    }
}
