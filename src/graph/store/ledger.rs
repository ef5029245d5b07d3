//! What look-ups have cost, and so when a scan is due.
//!
//! Nobody knows a predicate's size without counting it. So once its look-ups have cost as much as scanning n triples
//! would, it is counted up to about n, and scanned if that is all. If not, the next try comes at twice the cost. A
//! small job never scans, and a large one pays for its look-ups and its counting about what it pays for the scan.
//! A job that knows it has far to go says so, and spares itself most of that.

use crate::graph::Interner;
use hashbrown::{HashMap, HashSet};
use oxigraph::model::{NamedNode, NamedNodeRef, TermRef, Triple};

/// Costs are in scanned triples: a look-up seeks, and decodes each value that it finds.
const COST_OF_LOOK_UP: usize = 3;
const COST_OF_EDGE: usize = 1;
/// Once any account is due, a predicate this small is scanned along with it.
const MIN_ALLOWANCE: usize = 1024;
const FIRST_NODES: usize = 1024;

#[derive(Default)]
struct Account {
    look_ups: usize,
    spent: usize,
    /// What will have been spent by the end of the job, as far as that is known.
    foreseen: usize,
    /// The allowance that was last found too small.
    tried: usize,
}

impl Account {
    /// How many triples it is worth scanning.
    fn allowance(&self) -> usize {
        self.spent.max(self.foreseen).saturating_mul(2).max(MIN_ALLOWANCE)
    }

    fn is_worth_trying(&self) -> bool {
        self.look_ups > 0 && self.allowance() / 2 >= self.tried
    }

    fn take_allowance(&mut self) -> Option<usize> {
        if !self.is_worth_trying() {
            return None;
        }
        self.tried = self.allowance();
        Some(self.tried)
    }
}

#[derive(Default)]
pub struct Ledger {
    by_predicate: HashMap<String, Account>,
    /// The look-ups of closed shapes, which only a scan of everything can answer.
    whole: Account,
    /// The nodes of the first look-ups.
    first_nodes: Interner,
    /// How many nodes the job has, if that is known.
    job_size: Option<usize>,
}

/// The scans to try, each with the most triples that it may have.
pub struct Allowances {
    pub by_predicate: Vec<(NamedNode, usize)>,
    pub whole: Option<usize>,
}

impl Ledger {
    /// `None` is any predicate.
    pub fn record(&mut self, predicate: Option<NamedNodeRef<'_>>, look_ups: usize, edges: usize) {
        let account = match predicate {
            Some(predicate) => self.by_predicate.entry_ref(predicate.as_str()).or_default(),
            None => &mut self.whole,
        };
        account.look_ups += look_ups;
        account.spent += COST_OF_LOOK_UP * look_ups + COST_OF_EDGE * edges;
    }

    pub fn is_due(&self, predicate: Option<NamedNodeRef<'_>>, min_look_ups: usize) -> bool {
        let account = match predicate {
            Some(predicate) => self.by_predicate.get(predicate.as_str()),
            None => Some(&self.whole),
        };
        account.is_some_and(|account| account.look_ups >= min_look_ups && account.is_worth_trying())
    }

    pub fn note_nodes(&mut self, nodes: &[TermRef<'_>]) {
        for node in nodes.iter().take(FIRST_NODES.saturating_sub(self.first_nodes.len())) {
            self.first_nodes.intern(*node);
        }
    }

    pub fn knows_job_size(&self) -> bool {
        self.job_size.is_some()
    }

    /// About how many triples the graph has, if the job has begun with the `first` of them. It is then likely to go
    /// through about all, since a selector gives its nodes in the store's order. That order is one of hashes, so the
    /// first triples are a fair sample too.
    pub fn likely_triples(&self, first: &[Triple]) -> Option<usize> {
        let subjects = first.iter().filter_map(|triple| self.first_nodes.find(triple.subject.as_ref().into()));
        let looked_up: Vec<_> = subjects.collect();
        if 2 * looked_up.len() <= first.len() {
            return None;
        }
        Some(self.job_size?.saturating_mul(first.len()) / HashSet::<_>::from_iter(looked_up).len())
    }

    /// The job has `done` of so many `nodes`, and has no more than those if they take it to its end.
    pub fn foresee(&mut self, done: usize, nodes: usize, is_to_the_end: bool) {
        self.job_size = Some(nodes).filter(|_| is_to_the_end);
        let times = nodes / done;
        for account in self.by_predicate.values_mut().chain([&mut self.whole]) {
            account.foreseen = account.foreseen.max(account.spent.saturating_mul(times));
        }
    }

    /// Each account that is worth trying, which then counts as tried.
    pub fn take_allowances(&mut self) -> Allowances {
        let mut by_predicate = Vec::new();
        for (predicate, account) in &mut self.by_predicate {
            if let Some(allowance) = account.take_allowance() {
                by_predicate.push((NamedNode::new_unchecked(predicate), allowance));
            }
        }
        by_predicate.sort_unstable();
        Allowances { by_predicate, whole: self.whole.take_allowance() }
    }

    /// For predicates that there was no room for. Counting them again and again would not make any.
    pub fn give_up(&mut self, predicate: Option<NamedNodeRef<'_>>) {
        match predicate {
            Some(predicate) => self.by_predicate.entry_ref(predicate.as_str()).or_default().tried = usize::MAX,
            None => self.whole.tried = usize::MAX,
        }
    }
}
