//! What it takes Oxigraph to plan a query, which it does by recursion and without looking at a cancellation.

use super::algebra;
use crate::stack::descend;
use spargebra::algebra::{Expression, GraphPattern, PropertyPathExpression};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

/// Oxigraph was measured to take 60 KiB for each operator of `1 + 1 + …`.
const STACK_PER_LEVEL: usize = 96 << 10;
const MAX_STACK: usize = 1 << 30;
/// Any thread has the stack for a plan this shallow.
const SHALLOW: usize = 8;
/// Patterns without a variable meet no others, so many are ordered in the time of a few that do.
const CONSTANT_PATTERNS_FOR_ONE: usize = 16;

/// A variable for the graph is a variable of each pattern in it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ActiveGraph {
    Fixed,
    Variable,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Complexity {
    /// Of the plan, in which a chain such as `a || b || c` is as deep as it is long.
    pub depth: usize,
    /// Operators and operands. `x IN (a, b)` is planned as `x = a || x = b`, with a copy of `x` for each.
    pub size: usize,
    /// How many patterns are joined at the top.
    width: usize,
    /// The sum of the fourth powers of the widths of the joins below, since that is how the time to order one grows.
    ordering: f64,
}

impl Complexity {
    pub fn of(pattern: &mut GraphPattern) -> Self {
        Self::of_pattern(pattern, ActiveGraph::Fixed)
    }

    pub fn size_of(expression: &mut Expression) -> usize {
        Self::of_expression(expression, ActiveGraph::Fixed).size
    }

    fn of_pattern(pattern: &mut GraphPattern, mut graph: ActiveGraph) -> Self {
        use GraphPattern as P;
        if matches!(pattern, P::Graph { name: NamedNodePattern::Variable(_), .. }) {
            graph = ActiveGraph::Variable;
        }
        let own_width = match pattern {
            P::Bgp { patterns } => {
                let all = patterns.len();
                let constant = patterns.iter().filter(|triple| is_constant(triple, graph)).count();
                let width = all - constant + constant.div_ceil(CONSTANT_PATTERNS_FOR_ONE);
                return Self { depth: all, size: all, width, ordering: 0.0 };
            }
            P::Path { path, .. } => return Self { width: 1, ..Self::of_path(path) },
            P::Service { inner, .. } => return Self { width: 1, ordering: 0.0, ..descend(|| Self::of(inner)) },
            P::Join { .. } | P::LeftJoin { .. } | P::Lateral { .. } | P::Graph { .. } | P::Filter { .. } => None,
            _ => Some(1),
        };
        let (inputs, expressions) = algebra::parts(pattern);
        let mut whole = Self::default();
        for input in inputs {
            let input = descend(|| Self::of_pattern(input, graph));
            whole.add(if own_width.is_some() { input.apart() } else { input });
        }
        for expression in expressions {
            whole.add(descend(|| Self::of_expression(expression, graph)));
        }
        Self { width: own_width.unwrap_or(whole.width), ..whole.under_operator() }
    }

    fn of_expression(expression: &mut Expression, graph: ActiveGraph) -> Self {
        if let Expression::Exists(pattern) = expression {
            return Self::of_pattern(pattern, graph).apart().under_operator();
        }
        let copies_of_last = if let Expression::In(_, list) = expression { list.len().max(1) } else { 1 };
        let (mut whole, mut last) = (Self::default(), Self::default());
        for operand in algebra::operands(expression) {
            last = descend(|| Self::of_expression(operand, graph));
            whole.add(last);
        }
        whole.size = whole.size.saturating_add(last.size.saturating_mul(copies_of_last - 1));
        whole.under_operator()
    }

    fn of_path(path: &PropertyPathExpression) -> Self {
        use PropertyPathExpression as P;
        let mut whole = Self::default();
        match path {
            P::NamedNode(_) | P::NegatedPropertySet(_) => {}
            P::Reverse(a) | P::ZeroOrMore(a) | P::OneOrMore(a) | P::ZeroOrOne(a) => {
                whole = descend(|| Self::of_path(a));
            }
            P::Sequence(a, b) | P::Alternative(a, b) => {
                whole = descend(|| Self::of_path(a));
                whole.add(descend(|| Self::of_path(b)));
            }
        }
        whole.under_operator()
    }

    fn add(&mut self, part: Self) {
        self.depth = self.depth.max(part.depth);
        self.size = self.size.saturating_add(part.size);
        self.width += part.width;
        self.ordering += part.ordering;
    }

    fn under_operator(self) -> Self {
        Self { depth: self.depth + 1, size: self.size.saturating_add(1), ..self }
    }

    /// With its join ordered by itself.
    fn apart(self) -> Self {
        Self { width: 0, ordering: self.ordering + (self.width as f64).powi(4), ..self }
    }

    /// How many patterns one join would have that takes as long to order as all those of the query.
    #[cfg(feature = "server")]
    pub fn joined(self) -> usize {
        self.apart().ordering.powf(0.25).round() as usize
    }

    /// The stack is only reserved, not touched.
    pub fn with_stack<T>(self, plan: impl FnOnce() -> T) -> T {
        let needed = (self.depth.saturating_sub(SHALLOW) * STACK_PER_LEVEL).min(MAX_STACK);
        if needed == 0 {
            return plan();
        }
        stacker::maybe_grow(needed + (1 << 20), needed + (8 << 20), plan)
    }
}

fn is_constant(triple: &TriplePattern, graph: ActiveGraph) -> bool {
    let is_constant = |term: &TermPattern| matches!(term, TermPattern::NamedNode(_) | TermPattern::Literal(_));
    graph == ActiveGraph::Fixed
        && matches!(triple.predicate, NamedNodePattern::NamedNode(_))
        && is_constant(&triple.subject)
        && is_constant(&triple.object)
}
