//! The interval algorithm: how many repetitions of an expression a bag can be split into.
//!
//! Those numbers always form an interval, so no cardinality is unfolded and its size costs nothing.
//!
//! Take `( :a . {2,3} ; :b . )*` and a bag of six `:a` and three `:b`. Six `:a` make two or three repetitions of
//! `:a . {2,3}`, and three `:b` make three of `:b .`. A `;` needs the same number of both, so the group occurs three
//! times, which the `*` takes in one repetition. For a `|`, the numbers would be added.

use super::{BagExpr, Operator};
use crate::schema::ast::Cardinality;

const INFINITY: u64 = Cardinality::UNBOUNDED;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Interval {
    pub low: u64,
    pub high: u64,
}

impl Interval {
    pub const ALL: Self = Self { low: 0, high: INFINITY };
    const EMPTY: Self = Self { low: 1, high: 0 };

    pub fn exactly(number: u64) -> Self {
        Self { low: number, high: number }
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub fn contains(self, number: u64) -> bool {
        (self.low..=self.high).contains(&number)
    }

    fn meet(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    fn plus(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            Self::EMPTY
        } else {
            Self { low: self.low.saturating_add(other.low), high: self.high.saturating_add(other.high) }
        }
    }

    /// How often a body occurs in this many repetitions.
    pub fn times(self, cardinality: Cardinality) -> Self {
        Self { low: self.low.saturating_mul(cardinality.min), high: self.high.saturating_mul(cardinality.max) }
    }

    /// How many repetitions these occurrences of a body can make.
    fn divided_by(self, Cardinality { min, max }: Cardinality) -> Self {
        if self.is_empty() || (max == 0 && self.low > 0) {
            return Self::EMPTY;
        }
        Self {
            low: self.low.div_ceil(max.max(1)),
            high: if min == 0 || self.high == INFINITY { INFINITY } else { self.high / min },
        }
    }
}

/// By node of an expression: the possible occurrences of its body, and the possible repetitions of the node itself.
#[derive(Default)]
pub struct Intervals {
    bodies: Vec<Interval>,
    repetitions: Vec<Interval>,
}

impl Intervals {
    /// Whether `root` can match once with each consumer's count anywhere in its range.
    /// Nodes whose action has failed are `blocked`, and can only be left out.
    #[inline]
    pub fn admits(&mut self, expr: &BagExpr, root: usize, counts: &[Interval], blocked: &[usize]) -> bool {
        if let Operator::Consumer(consumer) = expr.nodes[root].operator {
            return !counts[consumer.index()].meet(Interval::exactly(1).times(expr.nodes[root].cardinality)).is_empty();
        }
        self.compute(expr, root, counts, blocked);
        self.repetitions[root].contains(1)
    }

    pub fn compute(&mut self, expr: &BagExpr, root: usize, counts: &[Interval], blocked: &[usize]) {
        if self.bodies.len() < expr.nodes.len() {
            self.bodies.resize(expr.nodes.len(), Interval::ALL);
            self.repetitions.resize(expr.nodes.len(), Interval::ALL);
        }
        for node in expr.subtree(root) {
            let of = |member: &usize| self.repetitions[*member];
            self.bodies[node] = match &expr.nodes[node].operator {
                Operator::Consumer(consumer) => counts[consumer.index()],
                Operator::EachOf(members) => members.iter().map(of).fold(Interval::ALL, Interval::meet),
                Operator::OneOf(members) => members.iter().map(of).fold(Interval::exactly(0), Interval::plus),
            };
            let allowed = if blocked.contains(&node) { Interval::exactly(0) } else { Interval::ALL };
            self.repetitions[node] = self.bodies[node].divided_by(expr.nodes[node].cardinality).meet(allowed);
        }
    }

    pub fn repetitions(&self, node: usize) -> Interval {
        self.repetitions[node]
    }

    /// Shrinks the ranges to what one match of `root` allows. False if nothing is left.
    pub fn narrow(&mut self, expr: &BagExpr, root: usize, counts: &mut [Interval], blocked: &[usize]) -> bool {
        self.compute(expr, root, counts, blocked);
        self.repetitions[root] = self.repetitions[root].meet(Interval::exactly(1));
        for node in expr.subtree(root).rev() {
            let body = self.repetitions[node].times(expr.nodes[node].cardinality).meet(self.bodies[node]);
            if self.repetitions[node].is_empty() || body.is_empty() {
                return false;
            }
            match &expr.nodes[node].operator {
                Operator::Consumer(consumer) => counts[consumer.index()] = body,
                Operator::EachOf(members) => {
                    for member in members {
                        self.repetitions[*member] = self.repetitions[*member].meet(body);
                    }
                }
                Operator::OneOf(members) => self.share_out(members, body),
            }
        }
        true
    }

    /// Each branch of a choice gets what the others can leave of `total`.
    fn share_out(&mut self, branches: &[usize], total: Interval) {
        let sum = |end: fn(Interval) -> u64| {
            branches.iter().map(|branch| u128::from(end(self.repetitions[*branch]))).sum::<u128>()
        };
        let (lows, highs) = (sum(|interval| interval.low), sum(|interval| interval.high));
        let of_others = |sum: u128, own: u64| u64::try_from(sum - u128::from(own)).unwrap_or(INFINITY);
        for branch in branches {
            let own = self.repetitions[*branch];
            let high =
                if total.high == INFINITY { INFINITY } else { total.high.saturating_sub(of_others(lows, own.low)) };
            self.repetitions[*branch] =
                own.meet(Interval { low: total.low.saturating_sub(of_others(highs, own.high)), high });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::program::ConsumerId;

    /// `( :a . {2,3} ; :b . )` or the same with `|`, and its root.
    fn pair(operator: fn(Vec<usize>) -> Operator, cardinality: Cardinality) -> (BagExpr, usize) {
        let mut expr = BagExpr::default();
        let a = expr.push(Operator::Consumer(ConsumerId::new(0)), Cardinality { min: 2, max: 3 }, None);
        let b = expr.push(Operator::Consumer(ConsumerId::new(1)), Cardinality::ONE, None);
        let root = expr.push(operator(vec![a, b]), cardinality, None);
        (expr, root)
    }

    fn admits((expr, root): &(BagExpr, usize), counts: [u64; 2], blocked: &[usize]) -> bool {
        Intervals::default().admits(expr, *root, &counts.map(Interval::exactly), blocked)
    }

    #[test]
    fn the_members_of_a_group_repeat_equally_often() {
        let group = pair(Operator::EachOf, Cardinality::ANY);
        for a in 0..12 {
            for b in 0..5 {
                assert_eq!(admits(&group, [a, b], &[]), (2 * b..=3 * b).contains(&a), "{a}, {b}");
            }
        }
        assert!(admits(&group, [5 << 40, 2 << 40], &[]));
    }

    #[test]
    fn the_repetitions_of_a_choice_add_up() {
        let choice = pair(Operator::OneOf, Cardinality { min: 2, max: 2 });
        for a in 0..9 {
            for b in 0..4 {
                assert_eq!(
                    admits(&choice, [a, b], &[]),
                    matches!((a, b), (0, 2) | (2..=3, 1) | (4..=6, 0)),
                    "{a}, {b}"
                );
            }
        }
    }

    #[test]
    fn a_blocked_node_can_only_be_left_out() {
        let choice = pair(Operator::OneOf, Cardinality::ONE);
        assert!(admits(&choice, [0, 1], &[0]) && !admits(&choice, [2, 0], &[0]));
    }

    #[test]
    fn one_count_narrows_the_other() {
        let (expr, root) = pair(Operator::EachOf, Cardinality::ANY);
        let mut counts = [Interval::ALL, Interval::exactly(3)];
        assert!(Intervals::default().narrow(&expr, root, &mut counts, &[]));
        assert_eq!(counts[0], Interval { low: 6, high: 9 });
        assert!(!Intervals::default().narrow(&expr, root, &mut [Interval::exactly(1), Interval::ALL], &[]));
    }
}
