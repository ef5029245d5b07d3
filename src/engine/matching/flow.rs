//! Shares the edges of each class out among its candidates, within each consumer's bounds: a flow problem.
//!
//! Take `{ :p [1 2] ; :p [1] ; :p [2] {0} }` and the values `1` and `2`, each a class with two candidates. `1` goes to its
//! first candidate, `[1 2]`. Then `2` finds `[1 2]` full, and `[2]` has no room at all. So the search goes on through
//! the edges that `[1 2]` holds: `1` has another candidate with room. It moves there, and `2` takes its place. Such a
//! chain of moves is an augmenting path, and it moves as many edges at once as it can.

use super::{Bag, Budget, Exhausted};
use crate::engine::program::ConsumerId;

#[derive(Default)]
pub struct Flow {
    /// Parallel to the bag's candidates: how many of the class's edges the candidate takes.
    pub shares: Vec<u64>,
    /// By consumer: all the edges that it takes.
    pub loads: Vec<u64>,
    /// By class: the edges not yet placed.
    pub unplaced: Vec<u64>,
    /// By consumer: its places among the bag's candidates, each with the class.
    sources: Vec<Vec<(usize, usize)>>,
    /// By consumer: how the current search reached it.
    arrivals: Vec<Option<Arrival>>,
    visited: Vec<ConsumerId>,
}

/// A class sends edges to a consumer by the share `gaining`, after taking them back from the share `losing`.
#[derive(Clone, Copy)]
struct Arrival {
    gaining: usize,
    losing: Option<usize>,
}

impl Flow {
    pub fn prepare(&mut self, bag: &Bag) {
        self.shares.resize(bag.candidates.len(), 0);
        self.unplaced.resize(bag.classes.len(), 0);
        self.loads.clone_from(&bag.counts);
        self.arrivals.resize(self.arrivals.len().max(bag.counts.len()), None);
        self.sources.resize_with(self.sources.len().max(bag.counts.len()), Vec::new);
        for consumer in &bag.candidates {
            self.sources[consumer.index()].clear();
        }
        for (class, entry) in bag.classes.iter().enumerate() {
            for share in entry.candidates.clone() {
                self.sources[bag.candidates[share].index()].push((share, class));
            }
        }
    }

    /// Takes back all the edges of these classes.
    pub fn empty(&mut self, bag: &Bag, classes: &[usize]) {
        for class in classes {
            self.unplaced[*class] = bag.classes[*class].size;
            for share in bag.classes[*class].candidates.clone() {
                let consumer = bag.candidates[share].index();
                (self.shares[share], self.loads[consumer]) = (0, bag.counts[consumer]);
            }
        }
    }

    /// Places as many more edges as the capacities allow. No consumer's load goes down.
    pub fn fill(
        &mut self,
        bag: &Bag,
        classes: &[usize],
        capacity: impl Fn(usize) -> u64,
        budget: &mut Budget,
    ) -> Result<(), Exhausted> {
        self.forget_from(0);
        for class in classes {
            while self.unplaced[*class] > 0 {
                // What a failed search has visited stays full, so it stays marked and is not searched again.
                let full = self.visited.len();
                let Some(free) = self.find_room(bag, *class, &capacity, budget)? else { break };
                self.augment(bag, *class, free, capacity(free) - self.loads[free]);
                self.forget_from(full);
            }
        }
        Ok(())
    }

    fn forget_from(&mut self, keep: usize) {
        for consumer in self.visited.drain(keep..) {
            self.arrivals[consumer.index()] = None;
        }
    }

    /// A consumer with room that a chain of moves from the class can reach, found breadth first.
    fn find_room(
        &mut self,
        bag: &Bag,
        class: usize,
        capacity: &impl Fn(usize) -> u64,
        budget: &mut Budget,
    ) -> Result<Option<usize>, Exhausted> {
        let Self { arrivals, visited, .. } = self;
        let mut next = visited.len();
        let mut offer = |class: usize, losing: Option<usize>, visited: &mut Vec<ConsumerId>| {
            for gaining in bag.classes[class].candidates.clone() {
                let consumer = bag.candidates[gaining];
                if arrivals[consumer.index()].is_none() {
                    arrivals[consumer.index()] = Some(Arrival { gaining, losing });
                    visited.push(consumer);
                }
            }
            bag.classes[class].candidates.len()
        };
        budget.spend(offer(class, None, visited))?;
        let mut checked = next;
        while let Some(&consumer) = visited.get(next) {
            if let Some(free) = visited[checked..]
                .iter()
                .map(|consumer| consumer.index())
                .find(|consumer| self.loads[*consumer] < capacity(*consumer))
            {
                return Ok(Some(free));
            }
            (checked, next) = (visited.len(), next + 1);
            for (share, other) in &self.sources[consumer.index()] {
                budget.spend(if self.shares[*share] > 0 { offer(*other, Some(*share), visited) } else { 1 })?;
            }
        }
        Ok(None)
    }

    fn augment(&mut self, bag: &Bag, class: usize, free: usize, room: u64) {
        let arrivals = &self.arrivals;
        let path =
            || std::iter::successors(arrivals[free], |arrival| arrivals[bag.candidates[arrival.losing?].index()]);
        let amount = path()
            .filter_map(|arrival| Some(self.shares[arrival.losing?]))
            .fold(room.min(self.unplaced[class]), u64::min);
        for Arrival { gaining, losing } in path() {
            self.shares[gaining] += amount;
            if let Some(losing) = losing {
                self.shares[losing] -= amount;
            }
        }
        self.unplaced[class] -= amount;
        self.loads[free] += amount;
    }

    /// Takes one edge of a class off the books, and says which consumer had it.
    pub fn take(&mut self, bag: &Bag, class: usize) -> Option<ConsumerId> {
        let share = bag.classes[class].candidates.clone().find(|share| self.shares[*share] > 0)?;
        self.shares[share] -= 1;
        Some(bag.candidates[share])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each class is its candidates and its size.
    fn filled(classes: &[(&[usize], u64)], capacities: &[u64], steps: u64) -> Option<(Bag, Flow)> {
        let (mut bag, mut flow) = (Bag::default(), Flow::default());
        bag.reset(capacities.len());
        for (candidates, size) in classes {
            bag.add(&candidates.iter().copied().map(ConsumerId::new).collect::<Vec<_>>(), *size);
        }
        let all: Vec<usize> = (0..bag.classes.len()).collect();
        flow.prepare(&bag);
        flow.empty(&bag, &all);
        flow.fill(&bag, &all, |consumer| capacities[consumer], &mut Budget::new(steps, None)).ok()?;
        Some((bag, flow))
    }

    #[test]
    fn an_edge_moves_aside_for_one_that_has_no_other_place() {
        let (bag, mut flow) = filled(&[(&[0, 1], 1), (&[0, 2], 1)], &[1, 1, 0], 100).unwrap();
        assert_eq!(
            [flow.take(&bag, 0), flow.take(&bag, 1), flow.take(&bag, 1)],
            [Some(1), Some(0), None].map(|taker| taker.map(ConsumerId::new))
        );
    }

    #[test]
    fn edges_with_one_candidate_take_up_its_room() {
        let (_, flow) = filled(&[(&[0], 2), (&[0, 1], 5)], &[3, 2], 100).unwrap();
        assert_eq!((flow.loads, flow.unplaced), (vec![3, 2], vec![2]));
    }

    #[test]
    fn the_work_does_not_grow_with_the_number_of_edges() {
        const MANY: u64 = 1 << 40;
        let classes: [(&[usize], u64); 3] = [(&[0, 1], MANY), (&[1, 2], MANY), (&[0, 3], MANY)];
        assert_eq!(filled(&classes, &[MANY, MANY, MANY, 0], 100).unwrap().1.unplaced, [0, 0, 0]);
        assert!(filled(&classes, &[MANY, MANY, MANY, 0], 3).is_none());
    }
}
