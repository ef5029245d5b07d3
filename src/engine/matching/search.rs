//! Branch and bound over the consumers' counts.
//!
//! The expression narrows each count to a range, and a flow finds counts within the ranges. For a flat group those
//! counts are a match. Where a choice or a repeated group rejects them, one range is split and both halves are tried.

use super::flow::Flow;
use super::interval::{Interval, Intervals};
use super::{Bag, BagExpr, Budget, Exhausted};
use petgraph::unionfind::UnionFind;

/// Holds the buffers that matching needs, so that the usual neighbourhood allocates nothing.
#[derive(Default)]
pub struct Matcher {
    pub bag: Bag,
    /// The nodes of the expression whose semantic action has failed.
    pub blocked: Vec<usize>,
    /// After a match, who takes the edges of each class.
    pub flow: Flow,
    intervals: Intervals,
    ranges: Vec<Interval>,
    exact: Vec<Interval>,
}

/// Conjuncts that compete for the same edges. Each such set is solved apart from the others.
#[derive(Default)]
struct Component {
    conjuncts: Vec<usize>,
    classes: Vec<usize>,
    consumers: Vec<usize>,
}

impl Matcher {
    /// False if the counts rule out a match. It is exact for a bag without classes.
    pub fn could_match(&mut self, expr: &BagExpr) -> bool {
        self.counts_admit(expr, &expr.conjuncts)
    }

    fn counts_admit(&mut self, expr: &BagExpr, conjuncts: &[usize]) -> bool {
        self.ranges.clear();
        self.ranges.extend(self.bag.counts.iter().copied().map(Interval::exactly));
        for (class, entry) in self.bag.classes.iter().enumerate() {
            for consumer in self.bag.candidates_of(class) {
                self.ranges[consumer.index()].high += entry.size;
            }
        }
        conjuncts.iter().all(|root| self.intervals.admits(expr, *root, &self.ranges, &self.blocked))
    }

    pub fn matches(&mut self, expr: &BagExpr, budget: &mut Budget) -> Result<bool, Exhausted> {
        self.matches_conjuncts(expr, &expr.conjuncts, budget)
    }

    /// Matches some of the conjuncts against a bag that holds their edges only.
    pub fn matches_conjuncts(
        &mut self,
        expr: &BagExpr,
        conjuncts: &[usize],
        budget: &mut Budget,
    ) -> Result<bool, Exhausted> {
        let could_match = self.counts_admit(expr, conjuncts);
        if !could_match || self.bag.classes.is_empty() {
            return Ok(could_match);
        }
        self.flow.prepare(&self.bag);
        self.exact.clone_from(&self.ranges);
        for component in self.components(expr) {
            if !self.search(expr, &component, budget)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn components(&self, expr: &BagExpr) -> Vec<Component> {
        let mut conjunct_of = vec![0; self.bag.counts.len()];
        for (conjunct, root) in expr.conjuncts.iter().enumerate() {
            for consumer in expr.consumers_under(*root) {
                conjunct_of[consumer.index()] = conjunct;
            }
        }
        let conjuncts_of =
            |class: usize| self.bag.candidates_of(class).iter().map(|consumer| conjunct_of[consumer.index()]);
        let mut sets = UnionFind::new(expr.conjuncts.len());
        for class in 0..self.bag.classes.len() {
            for (one, other) in conjuncts_of(class).zip(conjuncts_of(class).skip(1)) {
                sets.union(one, other);
            }
        }
        let mut components: Vec<Component> = expr.conjuncts.iter().map(|_| Component::default()).collect();
        for class in 0..self.bag.classes.len() {
            if let Some(conjunct) = conjuncts_of(class).next() {
                components[sets.find(conjunct)].classes.push(class);
            }
        }
        for (conjunct, root) in expr.conjuncts.iter().enumerate() {
            let component = &mut components[sets.find(conjunct)];
            if !component.classes.is_empty() {
                component.conjuncts.push(*root);
                component.consumers.extend(expr.consumers_under(*root).map(|consumer| consumer.index()));
            }
        }
        components.retain(|component| !component.classes.is_empty());
        components
    }

    fn search(&mut self, expr: &BagExpr, component: &Component, budget: &mut Budget) -> Result<bool, Exhausted> {
        let size: usize = component.conjuncts.iter().map(|root| expr.subtree(*root).count()).sum();
        let mut untried: Vec<Vec<Interval>> = Vec::new();
        loop {
            budget.spend(4 * size)?;
            if self.is_feasible(expr, component, budget)? {
                for consumer in &component.consumers {
                    self.exact[*consumer] = Interval::exactly(self.flow.loads[*consumer]);
                }
                let rejecting = component
                    .conjuncts
                    .iter()
                    .find(|root| !self.intervals.admits(expr, **root, &self.exact, &self.blocked));
                let Some(rejecting) = rejecting else { return Ok(true) };
                if let Some((consumer, cut)) = self.where_to_split(expr, *rejecting) {
                    let whole = self.ranges[consumer];
                    self.ranges[consumer].low = cut + 1;
                    untried.push(component.consumers.iter().map(|consumer| self.ranges[*consumer]).collect());
                    self.ranges[consumer] = Interval { high: cut, ..whole };
                    continue;
                }
            }
            let Some(ranges) = untried.pop() else { return Ok(false) };
            for (consumer, range) in component.consumers.iter().zip(ranges) {
                self.ranges[*consumer] = range;
            }
        }
    }

    fn is_feasible(&mut self, expr: &BagExpr, component: &Component, budget: &mut Budget) -> Result<bool, Exhausted> {
        let Self { bag, flow, ranges, intervals, blocked, .. } = self;
        if !component.conjuncts.iter().all(|root| intervals.narrow(expr, *root, ranges, blocked)) {
            return Ok(false);
        }
        flow.empty(bag, &component.classes);
        flow.fill(bag, &component.classes, |consumer| ranges[consumer].low, budget)?;
        if component.consumers.iter().any(|consumer| flow.loads[*consumer] < ranges[*consumer].low) {
            return Ok(false);
        }
        flow.fill(bag, &component.classes, |consumer| ranges[consumer].high, budget)?;
        Ok(component.classes.iter().all(|class| flow.unplaced[*class] == 0))
    }

    /// A consumer under `root`, and the top of the lower half of its range.
    fn where_to_split(&self, expr: &BagExpr, root: usize) -> Option<(usize, u64)> {
        let open = || {
            expr.consumers_under(root)
                .map(|consumer| (consumer.index(), self.ranges[consumer.index()]))
                .filter(|(_, range)| range.low < range.high)
        };
        // Whether a consumer is used at all settles choices and optional groups.
        let optional = open()
            .find(|(consumer, range)| range.low == 0 && self.flow.loads[*consumer] > 0)
            .map(|(consumer, _)| (consumer, 0));
        optional.or_else(|| {
            open()
                .max_by_key(|(_, range)| range.high - range.low)
                .map(|(consumer, range)| (consumer, range.low.midpoint(range.high)))
        })
    }
}
