//! What the server needs of a live store beyond its public methods.

use super::LiveStore;
use super::core::Listener;
use super::monitor::Standing;
use oxigraph::store::Store;

impl LiveStore {
    /// For reading quads.
    pub(crate) fn store(&self) -> &Store {
        &self.core.store
    }

    pub(crate) fn is_read_only(&self) -> bool {
        self.is_read_only
    }

    /// Once this returns, no transaction that was cancelled before can commit.
    pub(crate) fn wait_for_commit(&self) {
        drop(self.core.no_commit());
    }

    /// Whether a pass has still to end, here or in the live store that has replaced this one.
    pub(crate) fn awaits_violations(&self) -> bool {
        self.is_replaced()
            || (self.monitored().is_some() && matches!(*self.standing(), Standing::Unwanted | Standing::Finding(_)))
    }

    pub(crate) fn knows_violations(&self) -> bool {
        self.standing().failures().is_some()
    }

    pub(crate) fn on_violation_event(&self, listener: Listener) {
        self.core.listen(listener);
    }
}
