//! What a handler is, and how it is called.

use crate::engine::ValidationError;
use crate::graph::Property;
use oxigraph::model::{NamedNode, TermRef, Triple};
use std::error::Error;
use std::fmt;
use std::sync::Arc;

/// Why a handler could not do its work. It ends the validation without a verdict.
pub type ActionError = Box<dyn Error + Send + Sync>;

/// Gives meaning to the semantic actions of one name.
///
/// ```
/// use oxigraph::model::NamedNode;
/// use oxshex::Validator;
/// use oxshex::actions::{ActionCall, ActionError, ActionHandler};
///
/// struct NotItself;
///
/// impl ActionHandler for NotItself {
///     fn check(&self, call: &ActionCall<'_>) -> Result<bool, ActionError> {
///         Ok(call.value() != call.node())
///     }
/// }
///
/// let validator = Validator::builder()
///     .with_action_handler(NamedNode::new("http://example.org/notItself")?, NotItself)
///     .build("PREFIX : <http://example.org/> :S { :parent . %:notItself% }".parse()?)?;
/// let graph: oxshex::graph::MemoryGraph = "PREFIX : <http://example.org/> :a :parent :a .".parse()?;
/// assert!(!validator.validate(&graph, &validator.parse_map(":a@:S")?)?[0].conforms());
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
pub trait ActionHandler: Send + Sync {
    /// Whether the action succeeds. It may be asked any number of times, about matches that are later retracted,
    /// and its answer is cached: it must have no effects and always give the same answer.
    fn check(&self, call: &ActionCall<'_>) -> Result<bool, ActionError>;

    /// Does the action's work and returns its output. It is called for the final match of a conforming node only.
    fn emit(&self, _call: &ActionCall<'_>) -> Result<Option<String>, ActionError> {
        Ok(None)
    }
}

/// One use of a semantic action.
pub struct ActionCall<'a> {
    action: &'a BoundAction,
    site: ActionSite<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum ActionSite<'a> {
    Start,
    Node(TermRef<'a>),
    Edge(TermRef<'a>, &'a Property, TermRef<'a>),
}

impl<'a> ActionCall<'a> {
    /// The text between `{` and `%}`.
    pub fn code(&self) -> Option<&'a str> {
        self.action.code.as_deref()
    }

    /// The code as an IRI or prefixed name of the schema, if it is one.
    pub fn code_as_iri(&self) -> Option<&'a NamedNode> {
        self.action.code_as_iri.as_ref()
    }

    /// The node being matched; a start action has none.
    pub fn node(&self) -> Option<TermRef<'a>> {
        match self.site {
            ActionSite::Start => None,
            ActionSite::Node(node) | ActionSite::Edge(node, ..) => Some(node),
        }
    }

    /// On a triple constraint, the triple's other end.
    pub fn value(&self) -> Option<TermRef<'a>> {
        if let ActionSite::Edge(_, _, value) = self.site { Some(value) } else { None }
    }

    /// On a triple constraint, the triple.
    pub fn triple(&self) -> Option<Triple> {
        if let ActionSite::Edge(node, property, value) = self.site { property.triple(node, value) } else { None }
    }
}

/// An action with its handler.
pub(crate) struct BoundAction {
    pub name: NamedNode,
    pub code: Option<String>,
    pub(super) code_as_iri: Option<NamedNode>,
    pub(super) handler: Arc<dyn ActionHandler>,
}

impl BoundAction {
    #[inline]
    pub fn first_failing(actions: &[Self], site: ActionSite<'_>) -> Result<Option<usize>, ValidationError> {
        for (position, action) in actions.iter().enumerate() {
            if !action.handler.check(&ActionCall { action, site }).map_err(|error| action.error(&error))? {
                return Ok(Some(position));
            }
        }
        Ok(None)
    }

    pub fn emit(&self, site: ActionSite<'_>) -> Result<Option<String>, ValidationError> {
        self.handler.emit(&ActionCall { action: self, site }).map_err(|error| self.error(&error))
    }

    fn error(&self, cause: &ActionError) -> ValidationError {
        ValidationError::Action(format!("the semantic action {} could not run: {cause}", self.name))
    }
}

impl fmt::Debug for ActionCall<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ActionCall").finish_non_exhaustive()
    }
}
