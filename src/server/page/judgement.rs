//! The violations to show on a node.
//!
//! Say that `:ada` fails `:Person { :home { :town . } }` because her home has no town. The home has no shape with a
//! name, and checking it against `:Person` would be nonsense. So a link to a node at fault names the focus node too,
//! and the home is shown with those of Ada's violations that end at it or pass through it.

use crate::engine::ValidationError;
use crate::result::Violation;
use crate::schema::ShapeLabel;
use crate::validation::Validation;
use oxigraph::model::Term;
use std::iter;

pub struct Judgement {
    /// The node that was validated.
    pub focus: Term,
    pub shape: ShapeLabel,
    pub conforms: bool,
    /// Their paths start at the node that is shown.
    pub violations: Vec<Violation>,
}

impl Judgement {
    pub fn new(validation: &Validation<'_>, focus: Term, shape: ShapeLabel) -> Result<Self, ValidationError> {
        let results = validation.collect(&[(focus.clone(), shape.clone())].into_iter().collect())?;
        let violations = results.iter().flat_map(|result| result.violations()).cloned().collect();
        Ok(Self { focus, shape, conforms: results.iter().all(|result| result.conforms()), violations })
    }

    /// What concerns a node that the focus node leads to. If the node has the same fault under a shape with a name,
    /// it is judged by itself against that.
    pub fn narrowed_to(self, node: &Term, validation: &Validation<'_>) -> Result<Self, ValidationError> {
        if *node == self.focus {
            return Ok(self);
        }
        let mut violations = Vec::new();
        for violation in self.violations.iter().flat_map(|first| iter::successors(Some(first), |last| last.nearest())) {
            let path = violation.path();
            if violation.node() == node {
                violations.push(Violation { path: Vec::new(), ..violation.clone() });
            } else if let Some(position) = path.iter().position(|step| step.value() == node) {
                violations.push(Violation { path: path[position + 1..].to_vec(), ..violation.clone() });
            }
        }
        if let Some(own) = violations.iter().find(|violation| violation.path().is_empty()) {
            let alone = Self::new(validation, node.clone(), own.shape().clone())?;
            let is_same = |other: &Violation| {
                other.path().is_empty() && other.cause() == own.cause() && other.location() == own.location()
            };
            if alone.violations.iter().any(is_same) {
                return Ok(alone);
            }
        }
        Ok(Self { violations, ..self })
    }
}
