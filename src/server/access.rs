//! Who may read and who may write.

use super::Refusal;
use super::request::Request;
use super::service::Service;
use axum::http::{StatusCode, header};
use std::io;
use std::net::IpAddr;
use subtle::{Choice, ConstantTimeEq};

#[derive(Clone, Default)]
pub struct Tokens {
    pub read: Option<String>,
    pub write: Option<String>,
}

/// What a request needs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Right {
    /// It shows no data.
    None,
    Read,
    /// It changes the schema, which even a read-only server allows.
    Reload,
    Write,
}

impl Tokens {
    pub fn check(&self) -> io::Result<()> {
        let invalid = |message: String| Err(io::Error::new(io::ErrorKind::InvalidInput, message));
        for (kind, token) in [("read", &self.read), ("write", &self.write)] {
            let Some(token) = token else { continue };
            if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
                return invalid(format!("the {kind} token must be one word of printable ASCII, and not empty"));
            }
        }
        if self.read.is_some() && self.read == self.write {
            return invalid("the read token and the write token must differ".to_owned());
        }
        Ok(())
    }

    /// A client may put a token where it does not belong, and have it quoted in an error.
    pub fn hide_in(&self, mut text: String) -> String {
        let mut tokens: Vec<&String> = self.read.iter().chain(&self.write).collect();
        // One may be a part of the other.
        tokens.sort_by_key(|token| std::cmp::Reverse(token.len()));
        for token in tokens {
            text = text.replace(token, "[token]");
        }
        text
    }

    fn admit(&self, request: &Request, right: Right) -> Result<(), Refusal> {
        let given = bearer_token(request).unwrap_or_default();
        let [is_reader, is_writer] =
            [&self.read, &self.write].map(|token| token.as_ref().is_some_and(|token| is_same(given, token)));
        let is_open = self.read.is_none() && (right == Right::Read || self.write.is_none());
        if is_open || is_writer || (is_reader && right == Right::Read) {
            return Ok(());
        }
        if is_reader {
            return Err(Refusal::new(StatusCode::FORBIDDEN, "the read token does not allow this"));
        }
        let message = match (given.is_empty(), right) {
            (false, _) => "the token is not valid",
            (true, Right::Read) => "this needs a token, sent as `Authorization: Bearer TOKEN`",
            (true, _) => "this needs the write token, sent as `Authorization: Bearer TOKEN`",
        };
        Err(Refusal::new(StatusCode::UNAUTHORIZED, message))
    }
}

fn bearer_token(request: &Request) -> Option<&str> {
    let (scheme, token) = request.header(header::AUTHORIZATION)?.split_once(' ')?;
    if scheme.eq_ignore_ascii_case("Bearer") { Some(token.trim()) } else { None }
}

/// The time depends on the length of what was given, and on nothing about the token, which is not empty.
fn is_same(given: &str, token: &str) -> bool {
    let mut same: Choice = given.len().ct_eq(&token.len());
    for (given, expected) in given.bytes().zip(token.bytes().cycle()) {
        same &= given.ct_eq(&expected);
    }
    same.into()
}

impl Service {
    pub fn admit(&self, request: &Request, right: Right) -> Result<(), Refusal> {
        if right == Right::None {
            return Ok(());
        }
        self.settings.tokens.admit(request, right)?;
        if right == Right::Write && self.is_read_only {
            return Err(Refusal::new(StatusCode::FORBIDDEN, "the server is read-only"));
        }
        if right != Right::Read && !self.settings.cors && self.is_from_another_origin(request) {
            return Err(Refusal::new(StatusCode::FORBIDDEN, "a page of another origin may not write here"));
        }
        Ok(())
    }

    /// A browser sends a form to any server without asking it first, but it does say which page the form was on.
    fn is_from_another_origin(&self, request: &Request) -> bool {
        let Some(origin) = request.header(header::ORIGIN) else { return false };
        let host = request.header(header::HOST).unwrap_or_default();
        // Anybody can point a name of their own at the loopback address, and so share an origin with this server.
        let name = host.rsplit_once(':').filter(|_| !host.ends_with(']')).map_or(host, |(name, _)| name);
        let is_own_name =
            !self.is_loopback || name == "localhost" || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
        !is_own_name || origin.split_once("://").is_none_or(|(_, authority)| authority != host)
    }
}
