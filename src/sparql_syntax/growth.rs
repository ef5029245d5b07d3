//! Foresees the strings that a query builds, since a failed allocation ends the process.
//!
//! `BIND(CONCAT(?a, ?a) AS ?b) BIND(CONCAT(?b, ?b) AS ?c)` doubles a string at each step, so forty steps ask for
//! terabytes. Each variable is given a likely length, from the innermost pattern outwards.

use super::algebra;
use crate::stack::descend;
use hashbrown::HashMap;
use oxigraph::model::Variable;
use spargebra::algebra::{AggregateExpression, Expression, Function, GraphPattern};
use spargebra::term::GroundTerm;

/// In bytes, of a value that comes from the store.
const USUAL_LENGTH: usize = 16;

#[derive(Default)]
struct Lengths {
    of_variables: HashMap<Variable, usize>,
    longest_built: usize,
}

/// The likely length in bytes of the longest string that a `CONCAT` gives.
pub fn longest_string(pattern: &mut GraphPattern) -> usize {
    let mut lengths = Lengths::default();
    lengths.read(pattern);
    lengths.longest_built
}

impl Lengths {
    fn read(&mut self, pattern: &mut GraphPattern) {
        let (inputs, expressions) = algebra::parts(pattern);
        for input in inputs {
            descend(|| self.read(input));
        }
        let lengths: Vec<usize> = expressions.into_iter().map(|expression| self.of(expression)).collect();
        match pattern {
            GraphPattern::Extend { variable, .. } => self.note(variable, lengths[0]),
            GraphPattern::Group { aggregates, .. } => {
                let with_argument =
                    aggregates.iter().filter(|(_, call)| matches!(call, AggregateExpression::FunctionCall { .. }));
                for ((variable, _), length) in with_argument.zip(lengths) {
                    self.note(variable, length);
                }
            }
            GraphPattern::Values { variables, bindings } => {
                for (variable, value) in bindings.iter().flat_map(|row| variables.iter().zip(row)) {
                    if let Some(GroundTerm::Literal(literal)) = value {
                        self.note(variable, literal.value().len());
                    }
                }
            }
            _ => {}
        }
    }

    fn note(&mut self, variable: &Variable, length: usize) {
        if length > self.of_variable(variable) {
            self.of_variables.insert(variable.clone(), length);
        }
    }

    fn of_variable(&self, variable: &Variable) -> usize {
        self.of_variables.get(variable).copied().unwrap_or(USUAL_LENGTH)
    }

    fn of(&mut self, expression: &mut Expression) -> usize {
        let is_concatenation = match expression {
            Expression::Literal(literal) => return literal.value().len(),
            Expression::NamedNode(iri) => return iri.as_str().len(),
            Expression::Variable(variable) => return self.of_variable(variable),
            Expression::Exists(pattern) => {
                descend(|| self.read(pattern));
                return 0;
            }
            Expression::FunctionCall(Function::Concat, _) => true,
            _ => false,
        };
        let lengths = algebra::operands(expression).into_iter().map(|operand| descend(|| self.of(operand)));
        if !is_concatenation {
            return lengths.max().unwrap_or(USUAL_LENGTH);
        }
        let length = lengths.fold(0, usize::saturating_add);
        self.longest_built = self.longest_built.max(length);
        length
    }
}
