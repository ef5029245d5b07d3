//! Connections: TLS, time-outs, and the proxies that the environment names.

use rustls::crypto::CryptoProvider;
use std::env;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::time::Duration;
use ureq::http::Uri;
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Proxy};

/// `ureq` would take one proxy for both schemes, so each scheme has an agent of its own.
pub struct Agents {
    http: Route,
    https: Route,
}

// `EndpointGraph` was released with these traits. An agent's only state is its pool of connections, behind a mutex.
impl UnwindSafe for Agents {}
impl RefUnwindSafe for Agents {}

struct Route {
    direct: Agent,
    /// The error is the name of a variable that holds no URL.
    proxied: Result<Option<Agent>, String>,
}

impl Agents {
    pub fn new(user_agent: &str, timeout: Duration, kept_connections: usize) -> Self {
        // A kept connection may have been closed by the other side, a risk worth taking only to spare a TLS handshake.
        Self {
            http: Route::new(user_agent, timeout, "http", 0),
            https: Route::new(user_agent, timeout, "https", kept_connections),
        }
    }

    pub fn for_uri(&self, uri: &Uri) -> Result<&Agent, String> {
        let route = if uri.scheme_str() == Some("https") { &self.https } else { &self.http };
        if Proxy::try_from_env().is_some_and(|proxy| proxy.is_no_proxy(uri)) {
            return Ok(&route.direct);
        }
        match &route.proxied {
            Ok(proxied) => Ok(proxied.as_ref().unwrap_or(&route.direct)),
            Err(variable) => Err(format!("{variable} is not the URL of a proxy")),
        }
    }
}

impl Route {
    fn new(user_agent: &str, timeout: Duration, scheme: &str, kept_connections: usize) -> Self {
        let agent = |proxy| {
            let tls = TlsConfig::builder()
                .root_certs(RootCerts::PlatformVerifier)
                .unversioned_rustls_crypto_provider(cryptography());
            let timeout = Some(timeout);
            Agent::config_builder()
                .tls_config(tls.build())
                .proxy(proxy)
                .user_agent(user_agent)
                .http_status_as_error(false)
                .max_redirects(0)
                .max_idle_connections(kept_connections)
                .max_idle_connections_per_host(kept_connections)
                .timeout_resolve(timeout)
                .timeout_connect(timeout)
                .timeout_per_read(timeout)
                .timeout_per_write(timeout)
                .build()
                .new_agent()
        };
        Self { direct: agent(None), proxied: proxy_for(scheme).map(|proxy| proxy.map(|proxy| agent(Some(proxy)))) }
    }
}

#[allow(deprecated, reason = "Oxigraph builds this provider already, and the other one is a large C library")]
fn cryptography() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

fn proxy_for(scheme: &str) -> Result<Option<Proxy>, String> {
    for lower_case in [format!("{scheme}_proxy"), "all_proxy".to_owned()] {
        for variable in [lower_case.clone(), lower_case.to_uppercase()] {
            let url = env::var(&variable).unwrap_or_default();
            if !url.is_empty() {
                return Proxy::new(&url).map(Some).map_err(|_| variable);
            }
        }
    }
    Ok(None)
}
