//! Semantic actions. A schema only names an action; the code that runs is a handler that the program registered.

mod handler;
mod member_of;
mod registry;
mod test_extension;

pub use handler::{ActionCall, ActionError, ActionHandler};
pub(crate) use handler::{ActionSite, BoundAction};
pub use member_of::MemberOf;
pub(crate) use registry::Handlers;
