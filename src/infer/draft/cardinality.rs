//! Chooses how many values a constraint asks for.

use super::allowance::Allowance;
use crate::infer::survey::PropertyTally;
use crate::schema::ast::Cardinality;

/// A bound above 1 looks like a rule, and not like chance, if this many nodes are at it,
const NODES_AT_A_BOUND: u64 = 5;
/// and at least one in this many of those that have the predicate.
const ONE_IN: u64 = 5;

/// More nodes than the allowance covers must have the predicate.
pub fn choose(tally: &PropertyTally, members: u64, mut allowance: Allowance) -> Cardinality {
    let having = tally.nodes();
    let is_rule = |bound: &Bound| bound.count == 1 || bound.at_it >= NODES_AT_A_BOUND.max(having.div_ceil(ONE_IN));
    let mut cardinality = Cardinality::ANY;
    if allowance.covers(members - having) {
        allowance.spend(members - having);
        cardinality.min = 1;
        if let Some(bound) = first_needed(tally.counts.iter(), allowance).filter(is_rule) {
            allowance.spend(bound.beyond_it);
            cardinality.min = bound.count;
        }
    }
    if let Some(bound) = first_needed(tally.counts.iter().rev(), allowance).filter(is_rule) {
        cardinality.max = bound.count;
    }
    cardinality
}

/// A number of values, with how many nodes have that many and how many it turns away.
struct Bound {
    count: u64,
    at_it: u64,
    beyond_it: u64,
}

/// The first count whose nodes cannot be turned away along with those before it.
fn first_needed<'t>(counts: impl Iterator<Item = (&'t u64, &'t u64)>, allowance: Allowance) -> Option<Bound> {
    let mut beyond_it = 0;
    for (&count, &at_it) in counts {
        if !allowance.covers(beyond_it + at_it) {
            return Some(Bound { count, at_it, beyond_it });
        }
        beyond_it += at_it;
    }
    None
}
