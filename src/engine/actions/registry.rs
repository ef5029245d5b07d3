//! The handlers of a validator, by the name of their action.

use super::handler::{ActionHandler, BoundAction};
use super::test_extension::TestExtension;
use crate::schema::Schema;
use crate::schema::ast::Action;
use crate::schema::shexc::Tokens;
use crate::text::Source;
use hashbrown::HashMap;
use oxigraph::model::NamedNode;
use std::sync::Arc;

pub(crate) struct Handlers(HashMap<String, Arc<dyn ActionHandler>>);

impl Default for Handlers {
    fn default() -> Self {
        Self(HashMap::from([(TestExtension::NAME.to_owned(), Arc::new(TestExtension) as Arc<dyn ActionHandler>)]))
    }
}

impl Handlers {
    pub fn insert(&mut self, name: NamedNode, handler: Arc<dyn ActionHandler>) {
        self.0.insert(name.into_string(), handler);
    }

    pub fn bind(&self, action: &Action, schema: &Schema) -> Option<BoundAction> {
        let name = action.name.as_str();
        let handler = self.0.get(name).or_else(|| self.0.get(name.split('#').next()?))?;
        let code = schema.code_of(action);
        let code_as_iri = code.and_then(|code| {
            let source = Source::new("", code);
            let mut tokens = Tokens::new(&source, schema.namespaces().clone(), false).ok()?;
            tokens.iri("").ok().filter(|_| tokens.at_end())
        });
        Some(BoundAction {
            name: action.name.clone(),
            code: code.map(str::to_owned),
            code_as_iri,
            handler: Arc::clone(handler),
        })
    }
}
