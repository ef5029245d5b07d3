//! Turns a survey's counts into a schema and a map.
//!
//! Suppose that of 100 products, 60 have the status `:new`, 37 `:used`, 1 `:lost` and 2 none. At a threshold of 0.95
//! each constraint has an *allowance* of 5 nodes. `choices` spends 1 to leave `:lost` out, and `cardinality` spends 2
//! to require a value:
//!
//! ```shex
//! :status [:new :used]  # 98% (98), e.g. :new; left out: :lost (1)
//! ```
//!
//! At a threshold of 1 there is nothing to spend, and the same steps give `:status [:lost :new :used] ?`.

mod allowance;
mod cardinality;
mod choices;
mod names;
mod prefixes;
mod shape;
mod value;

use super::Inference;
use super::outliers::Outliers;
use super::survey::{Origin, ShapeId, Survey};
use crate::ShapeMap;
use crate::schema::ShapeLabel;
use crate::shape_map::{Selector, in_full};
use allowance::Allowance;
use hashbrown::{HashMap, HashSet};
use names::Names;
use oxigraph::model::Literal;

/// The shapes of the map that a constraint may refer to, since all the nodes that it would ask about conform.
pub type Trusted = HashSet<ShapeId>;

pub struct Drafter<'s> {
    survey: &'s Survey,
    inference: &'s Inference,
    names: Names<'s>,
    /// By shape.
    allowances: Vec<Allowance>,
}

pub struct Draft {
    pub text: String,
    pub shape_count: usize,
}

impl<'s> Drafter<'s> {
    pub fn new(survey: &'s Survey, inference: &'s Inference) -> Self {
        let allowances = allowance::allowances(survey, inference.threshold);
        Self { survey, inference, names: Names::new(survey, &inference.namespaces), allowances }
    }

    pub fn allows_outliers(&self) -> bool {
        !self.allowances.iter().all(|allowance| allowance.is_zero())
    }

    pub fn label(&self, shape: ShapeId) -> &ShapeLabel {
        self.names.label(shape)
    }

    /// The roots, and the nested shapes that are referred to.
    pub fn draft(&self, trusted: &Trusted, outliers: &Outliers) -> Draft {
        let mut declarations = HashMap::new();
        let mut wanted: Vec<ShapeId> = self.survey.roots().map(|(id, _)| id).collect();
        while let Some(shape) = wanted.pop() {
            declarations.entry(shape).or_insert_with(|| {
                let declaration = self.declaration(shape, trusted, outliers.in_shape(shape));
                wanted.extend(declaration.nested);
                declaration.text
            });
        }
        let mut blocks = Vec::new();
        for (id, shape) in self.survey.roots() {
            if shape.origin == Origin::Label(ShapeLabel::Start) {
                blocks.push(format!("start = @{}\n", self.names.shape(id)));
            }
        }
        let shape_count = declarations.len();
        blocks.extend(self.names.order.iter().filter_map(|shape| declarations.remove(shape)));
        let prefixes = self.names.take_declarations();
        if !prefixes.is_empty() {
            blocks.insert(0, prefixes);
        }
        Draft { text: blocks.join("\n"), shape_count }
    }

    /// With IRIs in full, so that it outlasts a change of the schema's prefixes or syntax.
    pub fn map_text(&self) -> String {
        let mut entries = Vec::new();
        for &shape in &self.names.order {
            let selector = match self.survey.shape(shape).origin {
                Origin::Class(class) => format!("{{FOCUS a <{}>}}", self.survey.vocabulary.text(class)),
                Origin::SubjectsOf(predicate) => format!("{{FOCUS <{}> _}}", self.survey.vocabulary.text(predicate)),
                Origin::Label(_) | Origin::Nested { .. } => continue,
            };
            entries.push(format!("{selector}@{}", self.label(shape)));
        }
        for (selector, shape) in &self.survey.selectors {
            let selector = match selector {
                Selector::Node(node) => node.to_string(),
                Selector::Pattern(pattern) => in_full(pattern),
                Selector::Sparql(query) => format!("SPARQL {}", Literal::from(query.to_string())),
            };
            entries.push(format!("{selector}@{}", self.label(*shape)));
        }
        entries.join(",\n") + "\n"
    }

    pub fn map_of_members(&self) -> ShapeMap {
        let mut pairs = Vec::new();
        for &id in self.names.order.iter().filter(|id| !self.survey.shape(**id).is_nested()) {
            let members = self.survey.shape(id).members.iter();
            pairs.extend(members.map(|node| (self.survey.nodes.term(*node).into_owned(), self.label(id).clone())));
        }
        pairs.into_iter().collect()
    }
}
