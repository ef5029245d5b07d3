//! Which right and which queue each route needs, and what is done around them all.

use super::access::Right;
use super::connections::Connection;
use super::job::{self, Handler, Lane};
use super::log::LogKind;
use super::reply::Remark;
use super::request::Arriving;
use super::service::Service;
use super::{Job, Refusal, Reply, events, graph_store, metrics, page, reload, sparql, validate, violations};
use axum::Router;
use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{any, get, post};
use std::sync::Arc;
use std::time::Instant;

pub type Shared = State<Arc<Service>>;
pub type Answered = Result<Response, Refusal>;

/// What the log and the metrics give as the status of a request whose client left, as nginx does.
const CLIENT_LEFT: u16 = 499;

pub fn router(service: &Arc<Service>) -> Router {
    let plain = |right, lane, handler: Handler| move |service, arriving| work(service, arriving, right, lane, handler);
    Router::new()
        .route("/", any(to_page))
        .route("/page/{*rest}", any(to_page))
        .route("/query", any(to_sparql))
        .route("/update", any(to_sparql))
        .route("/sparql", any(to_sparql))
        .route("/store", any(to_graph_store))
        .route("/store/", any(to_graph_store))
        .route("/store/{*name}", any(to_graph_store))
        .route("/validate", post(plain(Right::Read, Lane::Read, validate::handle)))
        .route("/violations", get(violations::route))
        .route("/violations/events", get(events::route))
        .route("/schema", get(plain(Right::Read, Lane::Open, show_schema)))
        .route("/reload", post(plain(Right::Reload, Lane::Write, reload::handle)))
        .route("/metrics", get(plain(Right::Read, Lane::Open, metrics::handle)))
        .route("/health", get("ok\n"))
        .method_not_allowed_fallback(wrong_method)
        .fallback(no_such_route)
        .layer(middleware::from_fn_with_state(Arc::clone(service), around))
        .with_state(Arc::clone(service))
}

async fn work(State(service): Shared, arriving: Arriving, right: Right, lane: Lane, handler: Handler) -> Answered {
    let request = arriving.receive(&service, right).await?;
    job::run(service, lane, request, handler).await
}

async fn to_page(service: Shared, arriving: Arriving) -> Answered {
    let is_public = page::is_public(&arriving.request.path);
    if is_public && !arriving.request.is_get() {
        return Err(wrong_method(arriving).await);
    }
    let (right, lane) = if is_public { (Right::None, Lane::Open) } else { (Right::Read, Lane::Read) };
    work(service, arriving, right, lane, page::handle).await
}

async fn to_sparql(State(service): Shared, arriving: Arriving) -> Answered {
    let is_surely_update = arriving.request.path == "/update" && arriving.request.method == Method::POST;
    let request = arriving.receive(&service, if is_surely_update { Right::Write } else { Right::Read }).await?;
    if !sparql::is_update(&request) {
        return job::run(service, Lane::Read, request, sparql::handle_read).await;
    }
    service.admit(&request, Right::Write)?;
    job::run(service, Lane::Write, request, sparql::handle_update).await
}

async fn to_graph_store(service: Shared, arriving: Arriving) -> Answered {
    match arriving.request.method {
        Method::GET | Method::HEAD => work(service, arriving, Right::Read, Lane::Read, graph_store::read).await,
        Method::PUT | Method::POST | Method::DELETE => {
            work(service, arriving, Right::Write, Lane::Write, graph_store::write).await
        }
        _ => Err(wrong_method(arriving).await),
    }
}

fn show_schema(job: &Job, reply: &mut Reply) -> Result<(), Refusal> {
    Ok(reply.text("text/plain; charset=utf-8", job.live.validator().schema().text())?)
}

async fn wrong_method(arriving: Arriving) -> Refusal {
    let refusal = arriving.request.wrong_method();
    arriving.discard();
    refusal
}

async fn no_such_route(arriving: Arriving) -> Refusal {
    let routes = "/query, /update, /sparql, /store, /validate, /violations, /reload, /health and /metrics";
    let message = format!("there is no {}; there are {routes}", arriving.request.path);
    arriving.discard();
    Refusal::new(StatusCode::NOT_FOUND, message)
}

async fn around(State(service): Shared, request: Request, next: Next) -> Response {
    let mut record = Record::new(&service, &request);
    let is_preflight = request.method() == Method::OPTIONS;
    let asked_headers = request.headers().get(header::ACCESS_CONTROL_REQUEST_HEADERS).cloned();
    let mut response = if is_preflight { StatusCode::NO_CONTENT.into_response() } else { next.run(request).await };
    record.status = response.status().as_u16();
    record.remark = response.extensions_mut().remove().map(|Remark(text)| text);
    if let Some(Refusal { status, message }) = response.extensions_mut().remove() {
        let refusal = Refusal::new(status, (service.settings.advise)(message));
        response = refusal.to_response();
        // After its cause and its place, a message may go on to quote the request.
        record.remark = Some(refusal.message.lines().take(2).collect::<Vec<_>>().join(" "));
    }
    let headers = response.headers_mut();
    headers.insert(header::SERVER, HeaderValue::from_static(concat!("oxshex/", env!("CARGO_PKG_VERSION"))));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    if service.settings.cors {
        headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("*"));
        headers.insert(header::ACCESS_CONTROL_EXPOSE_HEADERS, HeaderValue::from_static("*"));
        if is_preflight {
            allow_all(headers, asked_headers);
        }
    }
    response
}

fn allow_all(headers: &mut HeaderMap, asked_headers: Option<HeaderValue>) {
    let methods = HeaderValue::from_static("GET, HEAD, POST, PUT, DELETE, QUERY");
    headers.insert(header::ACCESS_CONTROL_ALLOW_METHODS, methods);
    if let Some(asked) = asked_headers {
        headers.insert(header::ACCESS_CONTROL_ALLOW_HEADERS, asked);
    }
}

/// Logs and counts a request when it is dropped, which also happens when the client leaves.
struct Record<'a> {
    service: &'a Service,
    peer: String,
    method: Method,
    /// The query string is left out, since a client may put anything there.
    path: String,
    start: Instant,
    status: u16,
    remark: Option<String>,
}

impl<'a> Record<'a> {
    fn new(service: &'a Service, request: &Request) -> Self {
        let connection = request.extensions().get::<Arc<Connection>>();
        Self {
            service,
            peer: connection.map(|connection| connection.peer.ip().to_string()).unwrap_or_default(),
            method: request.method().clone(),
            path: request.uri().path().to_owned(),
            start: Instant::now(),
            status: CLIENT_LEFT,
            remark: None,
        }
    }
}

impl Drop for Record<'_> {
    fn drop(&mut self) {
        let Self { service, peer, method, path, start, status, remark } = &*self;
        service.metrics.count_request(path, *status, start.elapsed());
        let kind = match *status {
            ..400 | CLIENT_LEFT if !service.settings.logs_requests => return,
            ..400 | CLIENT_LEFT => LogKind::Request,
            400..500 => LogKind::Refused,
            _ => LogKind::Error,
        };
        let remark = remark.as_ref().map(|remark| format!(": {remark}")).unwrap_or_default();
        service.log.say(kind, format!("{peer} {method} {path} {status} {} ms{remark}", start.elapsed().as_millis()));
    }
}
