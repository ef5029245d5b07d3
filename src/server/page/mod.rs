//! The data steward's page: its files, and the JSON routes under `/page/` that they call.
//!
//! The routes serve the page alone and change with it. None writes to the store. Each looks at a bounded part of the
//! data, which a [`Question`]'s effort widens, and says when that was not all.

mod assets;
mod causes;
mod examples;
mod judgement;
mod maps;
mod node;
mod question;
mod repair;
mod rules;
mod setup;
mod survey;
mod totals;
mod trial;
mod wording;

use super::{Job, Refusal, Reply};
use crate::engine::Validator;
use axum::http::{Method, StatusCode, header};
use question::Question;
use serde_json::Value;

type Route = fn(&Job, &Question) -> Result<Value, Refusal>;

/// The page's own files show no data.
pub(super) fn is_public(path: &str) -> bool {
    assets::find(path).is_some()
}

pub(super) fn handle(job: &Job, reply: &mut Reply) -> Result<(), Refusal> {
    let path = &job.request.path;
    if let Some(asset) = assets::find(path) {
        return asset.send(reply);
    }
    let Some(route) = route(path) else {
        return Err(Refusal::new(StatusCode::NOT_FOUND, format!("the page has no {path}")));
    };
    if job.request.method != Method::POST {
        return Err(job.request.wrong_method());
    }
    let answer = route(job, &Question::read(&job.request.body)?)?;
    reply.header(header::CACHE_CONTROL, "no-store")?;
    Ok(reply.text("application/json", &answer.to_string())?)
}

/// A validator whose searches and selectors end when the request does.
fn for_job(job: &Job, validator: &Validator) -> Validator {
    let mut validator = validator.clone();
    validator.cancellation = Some(job.cancellation.clone());
    validator
}

fn route(path: &str) -> Option<Route> {
    Some(match path.strip_prefix("/page/")? {
        "version" => setup::version,
        "setup" => setup::describe,
        "documents" => setup::documents,
        "overview" => causes::overview,
        "cause" => causes::nodes,
        "totals" => totals::count,
        "node" => node::describe,
        "repair" => repair::suggest,
        "check" => trial::check,
        "trial" => trial::compare,
        "examples" => examples::list,
        _ => return None,
    })
}
