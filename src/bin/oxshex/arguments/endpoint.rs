//! A SPARQL endpoint as the source.

use super::network::{duration, parse_seconds};
use anyhow::{Result, bail};
use clap::Args;
use oxshex::graph::Endpoint;
use std::env;
use std::time::Duration;

#[derive(Args)]
#[command(next_help_heading = "Endpoint")]
pub struct EndpointArgs {
    /// A SPARQL endpoint. Credentials come from OXSHEX_ENDPOINT_TOKEN, or OXSHEX_ENDPOINT_USER and OXSHEX_ENDPOINT_PASSWORD
    #[arg(long, value_name = "URL", group = "source")]
    endpoint: Option<String>,
    /// How long to wait for each part of a reply [default: 60]
    #[arg(long, value_name = "SECONDS", requires = "endpoint", value_parser = parse_seconds)]
    timeout_s: Option<Duration>,
    /// How often to send a failed request again [default: 5]
    #[arg(long, value_name = "N", requires = "endpoint")]
    retries: Option<u32>,
    /// How many requests may be under way at once [default: 4]
    #[arg(long, value_name = "N", requires = "endpoint")]
    concurrency: Option<usize>,
    /// The most requests to send in a second [default: no limit]
    #[arg(long, value_name = "REQUESTS", requires = "endpoint", value_parser = parse_rate)]
    rate_limit: Option<Duration>,
    /// The User-Agent header; some public endpoints ask for contact details in it [default: oxshex/VERSION]
    #[arg(long, value_name = "TEXT", requires = "endpoint")]
    user_agent: Option<String>,
}

fn parse_rate(text: &str) -> Result<Duration, String> {
    duration(text.parse().ok().map(f64::recip))
}

impl EndpointArgs {
    pub fn endpoint(&self) -> Result<Option<Endpoint>> {
        let Some(url) = &self.endpoint else { return Ok(None) };
        let variable = |name: &str| env::var(format!("OXSHEX_ENDPOINT_{name}")).ok().filter(|value| !value.is_empty());
        let endpoint = Endpoint::new(url)?;
        let mut endpoint = match (variable("TOKEN"), variable("USER")) {
            (Some(_), Some(_)) => bail!("set OXSHEX_ENDPOINT_TOKEN or OXSHEX_ENDPOINT_USER, not both"),
            (Some(token), None) => endpoint.with_bearer_token(&token),
            (None, Some(user)) => endpoint.with_basic_auth(&user, &variable("PASSWORD").unwrap_or_default()),
            (None, None) => endpoint,
        };
        if let Some(timeout) = self.timeout_s {
            endpoint = endpoint.with_timeout(timeout);
        }
        if let Some(retries) = self.retries {
            endpoint = endpoint.with_retries(retries);
        }
        if let Some(requests) = self.concurrency {
            endpoint = endpoint.with_concurrency(requests);
        }
        if let Some(interval) = self.rate_limit {
            endpoint = endpoint.with_request_interval(interval);
        }
        if let Some(user_agent) = &self.user_agent {
            endpoint = endpoint.with_user_agent(user_agent);
        }
        Ok(Some(endpoint))
    }
}
