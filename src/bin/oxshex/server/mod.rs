//! The HTTP server: routing, origins, and starting and stopping.

mod admission;
mod graph_store;
mod job;
mod request;
mod sparql;
mod validate;

use crate::arguments::NetworkArgs;
use crate::{console, signals};
use admission::Admission;
use anyhow::{Context, Result, ensure};
use job::Reply;
use oxhttp::model::header::{self, HeaderValue};
use oxhttp::model::{Body, Method, Response, StatusCode};
use oxigraph::store::Store;
use oxshex::LiveStore;
use oxshex::graph::GraphScope;
use request::{Refusal, Request};
use std::io;
use std::net::{IpAddr, SocketAddr, TcpListener, ToSocketAddrs};
use std::sync::Arc;
use std::time::Duration;

const MAX_CONNECTIONS: usize = 512;
const IDLE_TIMEOUT: Duration = Duration::from_secs(60);
const PAGE: &str =
    concat!(include_str!("page.html"), "<script type=\"module\">\n", include_str!("page.js"), "</script>\n</html>\n");

pub struct Settings {
    pub scope: GraphScope,
    pub read_only: bool,
    pub cors: bool,
    pub timeout: Option<Duration>,
    pub max_body_size: u64,
    pub max_concurrent: usize,
    pub network: NetworkArgs,
}

struct Service {
    live: LiveStore,
    /// For reading quads; every write goes through `live`.
    store: Store,
    settings: Settings,
    admission: Admission,
    is_loopback: bool,
}

/// The addresses of a `HOST:PORT` that this machine has, with a free port in place of 0.
pub fn resolve(bind: &str) -> Result<Vec<SocketAddr>> {
    let cannot_listen = || format!("cannot listen on {bind}");
    let mut addresses: Vec<SocketAddr> = Vec::new();
    for mut address in bind.to_socket_addrs().with_context(cannot_listen)? {
        address.set_port(addresses.first().map_or(address.port(), SocketAddr::port));
        match TcpListener::bind(address).and_then(|listener| listener.local_addr()) {
            Ok(address) => addresses.push(address),
            // `localhost` names an IPv6 address even where there is no IPv6.
            Err(error) if !matches!(error.kind(), io::ErrorKind::AddrInUse | io::ErrorKind::PermissionDenied) => {}
            Err(error) => return Err(error).with_context(cannot_listen),
        }
    }
    ensure!(!addresses.is_empty(), "{}: this machine has no such address", cannot_listen());
    Ok(addresses)
}

/// Serves until a signal comes and the requests under way have ended.
pub fn run(live: LiveStore, store: Store, settings: Settings, addresses: &[SocketAddr]) -> Result<()> {
    let is_loopback = addresses.iter().all(|address| address.ip().is_loopback());
    let service =
        Arc::new(Service { live, store, admission: Admission::new(settings.max_concurrent), settings, is_loopback });
    let signals = signals::listen();
    let server = oxhttp::Server::new({
        let service = Arc::clone(&service);
        move |request| service.respond(request)
    });
    let server = server
        .with_global_timeout(IDLE_TIMEOUT)
        .with_max_concurrent_connections(MAX_CONNECTIONS)
        .with_server_name(concat!("oxshex/", env!("CARGO_PKG_VERSION")))?;
    let _listening = addresses.iter().copied().fold(server, oxhttp::Server::bind).spawn().context("cannot listen")?;
    console::say("listening", format!("http://{}", addresses[0]));
    signals.recv()?;
    service.admission.drain();
    // Whatever outlasted the wait, no write starts or is in the middle of its commit from here on.
    std::mem::forget(service.live.transaction());
    Ok(())
}

impl Service {
    fn respond(self: &Arc<Self>, request: &mut oxhttp::model::Request<Body>) -> Response<Body> {
        let mut response = job::run(self, request).unwrap_or_else(Refusal::into_response);
        if request.method() == Method::HEAD {
            *response.body_mut() = Body::empty();
        }
        let headers = response.headers_mut();
        headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        if self.settings.cors {
            headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("*"));
            if request.method() == Method::OPTIONS {
                headers.insert(
                    header::ACCESS_CONTROL_ALLOW_METHODS,
                    HeaderValue::from_static("GET, HEAD, POST, PUT, DELETE, QUERY"),
                );
                headers.extend(
                    request
                        .headers()
                        .get(header::ACCESS_CONTROL_REQUEST_HEADERS)
                        .map(|asked| (header::ACCESS_CONTROL_ALLOW_HEADERS, asked.clone())),
                );
            }
        }
        response
    }

    fn route(&self, request: &Request, reply: &mut Reply) -> Result<()> {
        match (request.path.as_str(), request.method.as_str()) {
            (_, "OPTIONS") => reply.status(StatusCode::NO_CONTENT),
            ("/", "GET" | "HEAD") => {
                reply.header(header::CONTENT_SECURITY_POLICY, "default-src 'none'; connect-src 'self'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; frame-ancestors 'none'")?;
                reply.text("text/html; charset=utf-8", PAGE)?;
            }
            ("/schema", "GET" | "HEAD") => {
                reply.text("text/plain; charset=utf-8", self.live.validator().schema().text())?;
            }
            ("/query" | "/update" | "/sparql", _) => sparql::handle(self, request, reply)?,
            ("/validate", "POST") => validate::handle(self, request, reply)?,
            ("/" | "/schema" | "/validate", _) => return Err(request.wrong_method()),
            (path, _) if path == "/store" || path.starts_with("/store/") => graph_store::handle(self, request, reply)?,
            (path, _) => {
                return Err(Refusal::new(
                    StatusCode::NOT_FOUND,
                    format!("there is no {path}; there are /query, /update, /sparql, /store and /validate"),
                ));
            }
        }
        Ok(())
    }

    /// A browser sends a form to any server without asking it first, but it does say which page the form was on.
    fn check_may_write(&self, request: &Request) -> Result<()> {
        if self.settings.read_only {
            return Err(Refusal::new(StatusCode::FORBIDDEN, "the server is read-only"));
        }
        let Some(origin) = request.header(header::ORIGIN).filter(|_| !self.settings.cors) else { return Ok(()) };
        let host = request.header(header::HOST).unwrap_or_default();
        // Anybody can point a name of their own at the loopback address, and so share an origin with this server.
        let name = host.rsplit_once(':').filter(|_| !host.ends_with(']')).map_or(host, |(name, _)| name);
        let is_own_name =
            !self.is_loopback || name == "localhost" || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
        if is_own_name && origin.split_once("://").is_some_and(|(_, authority)| authority == host) {
            return Ok(());
        }
        Err(Refusal::new(
            StatusCode::FORBIDDEN,
            "a page of another origin may not write here unless the server is started with --cors",
        ))
    }
}
