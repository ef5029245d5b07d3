//! The page's files, which are built into the program.

use crate::server::{Refusal, Reply};
use axum::http::header;

/// Only our own files run, nothing leaves for another origin, and no script can turn a text into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

pub struct Asset {
    name: &'static str,
    text: &'static str,
}

macro_rules! assets {
    ($($name:literal),+ $(,)?) => {
        &[$(Asset { name: $name, text: include_str!(concat!("assets/", $name)) }),+]
    };
}

const INDEX: Asset = Asset { name: "index.html", text: include_str!("assets/index.html") };
const ASSETS: &[Asset] = assets![
    "api.js",
    "cause.js",
    "dom.js",
    "editor.css",
    "editor.js",
    "icon.svg",
    "live.js",
    "main.js",
    "map.js",
    "node.css",
    "node.js",
    "overview.css",
    "overview.js",
    "page.css",
    "panel.js",
    "parts.css",
    "parts.js",
    "query.js",
    "repair.js",
    "results.js",
    "schema.js",
    "session.js",
    "trial.js",
    "triples.js",
    "workbench.css",
];

pub fn find(path: &str) -> Option<&'static Asset> {
    if path == "/" {
        return Some(&INDEX);
    }
    let name = path.strip_prefix("/page/")?;
    ASSETS.iter().find(|asset| asset.name == name)
}

impl Asset {
    pub fn send(&self, reply: &mut Reply) -> Result<(), Refusal> {
        let media_type = match self.name.rsplit('.').next() {
            Some("js") => "text/javascript",
            Some("css") => "text/css",
            Some("svg") => "image/svg+xml",
            _ => "text/html",
        };
        reply.header(header::CONTENT_SECURITY_POLICY, POLICY)?;
        // After an upgrade, old scripts must not meet new routes.
        reply.header(header::CACHE_CONTROL, "no-cache")?;
        Ok(reply.text(&format!("{media_type}; charset=utf-8"), self.text)?)
    }
}
