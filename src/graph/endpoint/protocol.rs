//! One query over the SPARQL protocol: POST or GET, redirects, credentials, and what a status means.

use super::failure::Failure;
use super::settings::{Endpoint, printable};
use crate::resolver::agents::Agents;
use crate::text::shortened;
use std::io::ErrorKind;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, SystemTime};
use ureq::http::header::{ACCEPT, AUTHORIZATION, CONTENT_TYPE, LOCATION, RETRY_AFTER};
use ureq::http::{HeaderMap, Request, StatusCode, Uri};
use url::{Url, form_urlencoded};

const MAX_REDIRECTS: usize = 10;
const MAX_REPLY_BYTES: u64 = 2 << 30;
/// Servers take this much in a URL or a body. Past it, a bare 400 or a broken connection may be about size.
const SAFE_REQUEST_BYTES: usize = 8000;
/// What `ureq` can hold in a URL.
const MAX_URL_BYTES: usize = 65_000;

pub struct Protocol {
    pub endpoint: Endpoint,
    agents: Agents,
    /// Where and how to ask, as far as earlier replies have shown.
    target: Mutex<Target>,
    requests: AtomicU64,
}

#[derive(Clone)]
struct Target {
    url: Url,
    method: Method,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Method {
    Post,
    Get,
    /// A GET without the query, for the results that a 303 points to.
    Collect,
}

pub struct Response {
    status: StatusCode,
    headers: HeaderMap,
    pub body: Vec<u8>,
    url_length: usize,
}

impl Protocol {
    pub fn new(endpoint: Endpoint) -> Self {
        let target = Mutex::new(Target { url: endpoint.url.clone(), method: Method::Post });
        let agents = Agents::new(&endpoint.user_agent, endpoint.timeout, endpoint.concurrency);
        Self { agents, endpoint, target, requests: AtomicU64::new(0) }
    }

    pub fn request_count(&self) -> u64 {
        self.requests.load(Ordering::Relaxed)
    }

    /// A successful response.
    pub fn send(&self, query: &str) -> Result<Response, Failure> {
        let mut target = self.target.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let mut is_permanent = true;
        for _ in 0..=MAX_REDIRECTS {
            let response = self.send_by_any_method(&mut target, query);
            if is_permanent {
                *self.target.lock().unwrap_or_else(PoisonError::into_inner) = target.clone();
            }
            let response = response?;
            let status = response.status.as_u16();
            if !matches!(status, 301 | 302 | 303 | 307 | 308) {
                return self.check(response);
            }
            is_permanent &= matches!(status, 301 | 308);
            target.url = redirected(&target.url, &response)?;
            if status == 303 {
                target.method = Method::Collect;
            }
        }
        Err(Failure::Lasting(format!("redirects more than {MAX_REDIRECTS} times, last to {}", printable(&target.url))))
    }

    /// Falls back on a GET with the query, and leaves in `target` the method that the endpoint takes.
    fn send_by_any_method(&self, target: &mut Target, query: &str) -> Result<Response, Failure> {
        let response = self.exchange(target, query)?;
        let status = response.status.as_u16();
        let is_worth_a_get = match target.method {
            Method::Post => matches!(status, 403 | 404 | 405 | 415 | 501),
            // Some servers send a 303 that leads to the endpoint and not to the results.
            Method::Collect => {
                let is_page = response.status.is_success() && response.is_html();
                let has_query = target.url.query_pairs().any(|(name, _)| name == "query");
                !has_query && (is_page || matches!(status, 400 | 404 | 406))
            }
            Method::Get => false,
        };
        if !is_worth_a_get {
            return Ok(response);
        }
        let by_get = Target { url: target.url.clone(), method: Method::Get };
        let second = self.exchange(&by_get, query);
        let is_refused_too = second.as_ref().is_ok_and(|second| matches!(second.status.as_u16(), 401..=405 | 501));
        if is_refused_too && !matches!(status, 405 | 501) {
            return Ok(response);
        }
        *target = by_get;
        second
    }

    fn exchange(&self, target: &Target, query: &str) -> Result<Response, Failure> {
        let url = if target.method == Method::Collect { target.url.clone() } else { url_for(target, query) };
        let url_length = url.as_str().len();
        if url_length > MAX_URL_BYTES {
            return Err(Failure::TooLarge("takes queries by GET only, and this one is too long for a URL".to_owned()));
        }
        let uri: Uri = url.as_str().parse().map_err(|_| bad_character())?;
        let agent =
            self.agents.for_uri(&uri).map_err(|cause| Failure::Lasting(format!("cannot be reached: {cause}")))?;
        let mut request = Request::builder()
            .uri(uri)
            .header(ACCEPT, "application/sparql-results+json, application/sparql-results+xml;q=0.5");
        if let Some(credentials) = &self.endpoint.credentials
            && may_have_credentials(&self.endpoint.url, &url)
        {
            request = request.header(AUTHORIZATION, &credentials.header);
        }
        self.requests.fetch_add(1, Ordering::Relaxed);
        let response = if target.method == Method::Post {
            let form = form_urlencoded::Serializer::new(String::new()).append_pair("query", query).finish();
            let request = request.method("POST").header(CONTENT_TYPE, "application/x-www-form-urlencoded");
            agent.run(request.body(form).map_err(|_| bad_character())?)
        } else {
            agent.run(request.body(()).map_err(|_| bad_character())?)
        };
        let (head, mut body) = response.map_err(|error| broken(error, query.len()))?.into_parts();
        let body = match body.with_config().limit(MAX_REPLY_BYTES).read_to_vec() {
            Ok(body) => body,
            Err(error) if head.status.is_success() => return Err(broken(error, 0)),
            // The status says enough.
            Err(_) => Vec::new(),
        };
        Ok(Response { status: head.status, headers: head.headers, body, url_length })
    }

    fn check(&self, response: Response) -> Result<Response, Failure> {
        let status = response.status;
        if status.is_success() {
            // Virtuoso's way of saying that time ran out.
            if response.header("x-sql-state") == Some("S1TAT") {
                return Err(Failure::TooSlow("ran out of time and sent partial results".to_owned()));
            }
            return Ok(response);
        }
        let text = self.endpoint.without_secrets(response.as_plain_text());
        let lower_case = text.to_lowercase();
        let mentions_time = ["timeout", "timed out", "execution time"].iter().any(|words| lower_case.contains(words));
        let problem = format!("answered {status}: {}", shortened(text, 500));
        let problem = problem.trim_end_matches([':', ' ']).to_owned();
        Err(match (status.as_u16(), response.retry_after()) {
            (401, _) => Failure::Lasting(format!("needs other credentials, and {problem}")),
            (413 | 414 | 431, _) => Failure::TooLarge(problem),
            (400, _) if response.url_length > SAFE_REQUEST_BYTES => Failure::TooLarge(problem),
            (408 | 504 | 524, None) => Failure::TooSlow(problem),
            (429 | 500 | 503, None) if mentions_time => Failure::TooSlow(problem),
            (408 | 429 | 500 | 502..=504, pause) => Failure::Passing(problem, pause),
            _ => Failure::Lasting(problem),
        })
    }
}

/// A redirect may repeat the `query` parameter, so any that is there goes first.
fn url_for(target: &Target, query: &str) -> Url {
    let parameters = target.url.query().unwrap_or_default().split('&');
    let others: Vec<&str> = parameters.filter(|pair| !pair.is_empty() && !pair.starts_with("query=")).collect();
    let mut url = target.url.clone();
    url.set_query(None);
    if !others.is_empty() {
        url.set_query(Some(&others.join("&")));
    }
    if target.method == Method::Get {
        url.query_pairs_mut().append_pair("query", query);
    }
    url
}

fn redirected(from: &Url, response: &Response) -> Result<Url, Failure> {
    let location = response.header(LOCATION.as_str()).and_then(|location| from.join(location).ok());
    let Some(mut to) = location else {
        return Err(Failure::Lasting(format!("answered {} without a URL to go to", response.status)));
    };
    let has_no_user = to.set_username("").and(to.set_password(None)).is_ok();
    if !has_no_user || (to.scheme() != "https" && to.scheme() != from.scheme()) {
        return Err(Failure::Lasting(format!(
            "redirects from {} to {}, which is not followed",
            from.scheme(),
            to.scheme()
        )));
    }
    to.set_fragment(None);
    Ok(to)
}

/// Credentials go to the server that they were given for, also when it moves from HTTP to HTTPS, and to no other.
fn may_have_credentials(given_for: &Url, url: &Url) -> bool {
    let has_usual_ports = given_for.port().is_none() && url.port().is_none();
    let is_upgrade = url.scheme() == "https" && url.host() == given_for.host() && has_usual_ports;
    url.origin() == given_for.origin() || is_upgrade
}

fn bad_character() -> Failure {
    Failure::Lasting(
        "cannot be asked: the URL, the user agent or the credentials have a character that HTTP does not allow"
            .to_owned(),
    )
}

fn broken(error: ureq::Error, sent_bytes: usize) -> Failure {
    use ureq::{Error, Timeout};
    let problem = format!("did not answer in full: {error}");
    match error {
        Error::Http(_) | Error::BadUri(_) => bad_character(),
        Error::Timeout(Timeout::Resolve | Timeout::Connect) => Failure::Passing(problem, None),
        Error::Timeout(_) | Error::BodyExceedsLimit(_) => Failure::TooSlow(problem),
        // A server that refuses a large request unread breaks the connection before its 413 can be read.
        Error::Io(cause)
            if sent_bytes > SAFE_REQUEST_BYTES
                && matches!(cause.kind(), ErrorKind::BrokenPipe | ErrorKind::ConnectionReset) =>
        {
            Failure::TooSlow(problem)
        }
        _ => Failure::Passing(problem, None),
    }
}

impl Response {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    pub fn media_type(&self) -> Option<&str> {
        self.header(CONTENT_TYPE.as_str())
    }

    fn is_html(&self) -> bool {
        self.media_type().is_some_and(|media_type| media_type.starts_with("text/html"))
    }

    fn retry_after(&self) -> Option<Duration> {
        let value = self.header(RETRY_AFTER.as_str())?.trim();
        match value.parse() {
            Ok(seconds) => Some(Duration::from_secs(seconds)),
            Err(_) => httpdate::parse_http_date(value).ok()?.duration_since(SystemTime::now()).ok(),
        }
    }

    /// The body on one line, without a page's markup or anything that could steer a terminal.
    fn as_plain_text(&self) -> String {
        let mut text = String::from_utf8_lossy(&self.body).into_owned();
        if self.is_html()
            && let Ok(markup) = regex::Regex::new("(?is)<style.*?</style>|<script.*?</script>|<[^>]*>")
        {
            text = markup.replace_all(&text, " ").into_owned();
        }
        let words = text.split(|character: char| character.is_control() || character.is_whitespace());
        words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn credentials_stay_with_their_server() {
        let follow = |from: &str, to: &str| may_have_credentials(&from.parse().unwrap(), &to.parse().unwrap());
        assert!(follow("http://a.example/x", "http://a.example/y"));
        assert!(follow("http://a.example/x", "https://a.example/x"));
        assert!(!follow("https://a.example/x", "http://a.example/x"));
        assert!(!follow("https://a.example/x", "https://b.a.example/x"));
        assert!(!follow("https://a.example/x", "https://a.example:8443/x"));
    }
}
