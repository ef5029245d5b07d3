use super::handler::{ActionCall, ActionError, ActionHandler};
use oxigraph::model::{NamedNode, Term};
use std::collections::{HashMap, HashSet};

/// The paper's example of a semantic action: membership in a value set that is kept outside the schema.
///
/// The action's code names the set. On a triple constraint it tests the value, and elsewhere the node.
///
/// ```
/// use oxigraph::model::{Literal, NamedNode};
/// use oxshex::Validator;
/// use oxshex::actions::MemberOf;
/// use oxshex::graph::MemoryGraph;
///
/// let clients = MemberOf::new().with_set(NamedNode::new("http://example.org/OurClients")?, [Literal::from(1)]);
/// let schema = "PREFIX ex: <http://example.org/>
///     ex:Client { ex:clientNumber LITERAL %ex:memberOf{ex:OurClients%} }";
/// let validator = Validator::builder()
///     .with_action_handler(NamedNode::new("http://example.org/memberOf")?, clients)
///     .build(schema.parse()?)?;
/// let graph: MemoryGraph = "PREFIX ex: <http://example.org/> ex:a ex:clientNumber 1 . ex:b ex:clientNumber 2 .".parse()?;
/// let results = validator.validate(&graph, &validator.parse_map("ex:a@ex:Client, ex:b@ex:Client")?)?;
/// assert!(results[0].conforms() && !results[1].conforms());
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Default)]
#[must_use]
pub struct MemberOf(HashMap<NamedNode, HashSet<Term>>);

impl MemberOf {
    /// A handler that knows no set yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds members to the set with this name.
    pub fn with_set(mut self, name: impl Into<NamedNode>, members: impl IntoIterator<Item = impl Into<Term>>) -> Self {
        self.0.entry(name.into()).or_default().extend(members.into_iter().map(Into::into));
        self
    }
}

impl ActionHandler for MemberOf {
    fn check(&self, call: &ActionCall<'_>) -> Result<bool, ActionError> {
        let set = call.code_as_iri().and_then(|name| self.0.get(name));
        let set =
            set.ok_or_else(|| format!("`{}` names no known value set", call.code().unwrap_or_default().trim()))?;
        Ok(call.value().or(call.node()).is_some_and(|term| set.contains(&term.into_owned())))
    }
}
