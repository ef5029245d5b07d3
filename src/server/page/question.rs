//! What the page asks of a route.

use crate::engine::Validator;
use crate::graph::as_stored;
use crate::result::json_terms;
use crate::schema::ShapeLabel;
use crate::server::Refusal;
use oxigraph::model::Term;
use serde::Deserialize;

const MAX_EFFORT: usize = 1000;

/// The body of a request. Each route reads the members that concern it.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Question {
    /// A shape map to use in place of the monitored one.
    pub map: Option<String>,
    /// The text of a schema to try.
    pub schema: String,
    /// The key of a root cause.
    pub cause: String,
    /// Where a page of a list starts.
    pub offset: usize,
    /// How many times the usual amount of data to look at.
    effort: usize,
    /// The id of a [`Name`](super::wording::Name).
    shape: Option<String>,
    /// The id of a [`Name`](super::wording::Name).
    node: Option<String>,
    /// The id of a node whose validation led to `node`.
    focus: Option<String>,
    /// A node as somebody typed it.
    typed: String,
}

impl Question {
    pub fn read(body: &[u8]) -> Result<Self, Refusal> {
        serde_json::from_slice(body).map_err(|error| Refusal::bad_request(format!("cannot read the body: {error}")))
    }

    /// A usual limit, times the effort.
    pub fn limit(&self, usual: usize) -> usize {
        usual.saturating_mul(self.effort.clamp(1, MAX_EFFORT))
    }

    pub fn shape(&self) -> Option<ShapeLabel> {
        self.shape.as_deref().map(ShapeLabel::from_plain_string)
    }

    pub fn node(&self, validator: &Validator) -> Result<Term, Refusal> {
        match &self.node {
            Some(id) => term_of(id),
            None => Ok(as_stored(validator.map_parser().parse_node(&self.typed)?.as_ref())),
        }
    }

    pub fn focus(&self) -> Result<Option<Term>, Refusal> {
        self.focus.as_deref().map(term_of).transpose()
    }
}

fn term_of(id: &str) -> Result<Term, Refusal> {
    let json = if id.starts_with('{') { serde_json::from_str(id) } else { Ok(id.into()) };
    json.and_then(json_terms::term::deserialize::<serde_json::Value>)
        .map_err(|error| Refusal::bad_request(format!("cannot read the node: {error}")))
}
