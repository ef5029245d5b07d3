//! The page at `/`.

use super::{Job, Refusal, Reply};
use axum::http::{StatusCode, header};

const PAGE: &str =
    concat!(include_str!("page.html"), "<script type=\"module\">\n", include_str!("page.js"), "</script>\n</html>\n");
const POLICY: &str = "default-src 'none'; connect-src 'self'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; frame-ancestors 'none'";

/// Whether what is at this path shows no data, and so needs no token.
pub(super) fn is_public(path: &str) -> bool {
    path == "/"
}

/// Answers for `/` and for every path under `/page/`.
pub(super) fn handle(job: &Job, reply: &mut Reply) -> Result<(), Refusal> {
    if job.request.path != "/" {
        return Err(Refusal::new(StatusCode::NOT_FOUND, format!("there is no {}", job.request.path)));
    }
    reply.header(header::CONTENT_SECURITY_POLICY, POLICY)?;
    Ok(reply.text("text/html; charset=utf-8", PAGE)?)
}
