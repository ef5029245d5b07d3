//! How many of a shape's members each of its constraints may turn away.

use crate::infer::survey::Survey;

/// What is left out must be at most half as common as what stays, or the choice between them would be chance.
const GAP: u64 = 2;
/// `1.0 - 0.9` is a little less than a tenth.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Allowance(u64);

impl Allowance {
    pub fn is_zero(self) -> bool {
        self.0 == 0
    }

    pub fn covers(self, nodes: u64) -> bool {
        nodes <= self.0
    }

    pub fn spend(&mut self, nodes: u64) {
        self.0 = self.0.saturating_sub(nodes);
    }

    /// How many items can be left out, given how many nodes have each, in ascending order. The last always stays.
    pub fn rare_items(self, counts: &[u64]) -> usize {
        let (mut rare, mut nodes) = (0, 0);
        for (position, pair) in counts.windows(2).enumerate() {
            nodes += pair[0];
            if !self.covers(nodes) {
                break;
            }
            if pair[1] >= GAP * pair[0] {
                rare = position + 1;
            }
        }
        rare
    }
}

/// By shape.
///
/// A nested node that fails takes its owner with it. So a nested shape may turn away no more than the shapes above it,
/// and nothing if one of its members has several owners, which would all be blamed.
pub fn allowances(survey: &Survey, threshold: f64) -> Vec<Allowance> {
    let mut allowances = Vec::new();
    for shape in &survey.shapes {
        let members = shape.members.len() as u64;
        let share = ((1.0 - threshold) * members as f64 + ROUNDING) as u64;
        let has_shared = shape.is_nested() && shape.members.iter().any(|node| survey.nodes.is_shared(*node));
        allowances.push(Allowance(if has_shared { 0 } else { share.min(members.saturating_sub(1)) }));
    }
    let mut to_pass_on: Vec<usize> = (0..allowances.len()).collect();
    while let Some(parent) = to_pass_on.pop() {
        for nested in survey.shapes[parent].properties.values().filter_map(|tally| tally.nested) {
            if allowances[parent] < allowances[nested.index()] {
                allowances[nested.index()] = allowances[parent];
                to_pass_on.push(nested.index());
            }
        }
    }
    allowances
}
