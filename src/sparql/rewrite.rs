//! Gives each `shex:` call a function of its own, and tells it the active graph, which Oxigraph does not.

use super::QueryError;
use crate::engine::Validator;
use crate::engine::program::GoalId;
use crate::schema::{SHEX, ShapeLabel};
use crate::sparql_syntax::algebra::{self, LOCAL_FUNCTIONS, in_graph};
use crate::stack::descend;
use oxigraph::model::{NamedNode, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::NamedNodePattern;

/// One call. Its arguments are the node, then the shape unless `goal` is known, then the graph if it has one.
pub struct CallSite {
    pub wants_reason: bool,
    pub goal: Option<GoalId>,
    pub has_graph: bool,
    /// Selects the node, and the graph if it is a variable, of each row that will reach the call.
    pub upcoming: Option<GraphPattern>,
}

pub fn function_name(site: usize) -> NamedNode {
    NamedNode::new_unchecked(format!("{LOCAL_FUNCTIONS}{site}"))
}

pub fn number_calls(validator: &Validator, pattern: &mut GraphPattern) -> Result<Vec<CallSite>, QueryError> {
    let mut rewriter = Rewriter { validator, sites: Vec::new(), graphs: 0 };
    rewriter.pattern(pattern, Context { graph: None, is_correlated: false })?;
    Ok(rewriter.sites)
}

struct Rewriter<'a> {
    validator: &'a Validator,
    sites: Vec<CallSite>,
    graphs: usize,
}

#[derive(Clone, Copy)]
struct Context<'a> {
    graph: Option<&'a NamedNodePattern>,
    /// Whether the pattern is evaluated with values from outside, and so cannot be run ahead on its own.
    is_correlated: bool,
}

fn is_shex(name: &NamedNode) -> bool {
    matches!(name.as_str().strip_prefix(SHEX), Some("conforms" | "reason"))
}

impl Rewriter<'_> {
    fn pattern(&mut self, pattern: &mut GraphPattern, context: Context<'_>) -> Result<(), QueryError> {
        if let GraphPattern::Graph { name, inner } = pattern {
            let NamedNodePattern::Variable(outer) = name else {
                return descend(|| self.pattern(inner, Context { graph: Some(name), ..context }));
            };
            if algebra::contains(inner, &is_shex, &|_| false) {
                *pattern = self.graph_by_graph(outer.clone(), std::mem::take(inner), context)?;
            }
            return Ok(());
        }
        let (is_lateral, has_one_input) =
            (matches!(pattern, GraphPattern::Lateral { .. }), !matches!(pattern, GraphPattern::LeftJoin { .. }));
        let (mut inputs, expressions) = algebra::parts(pattern);
        for (position, input) in inputs.iter_mut().enumerate() {
            descend(|| {
                self.pattern(
                    input,
                    Context { is_correlated: context.is_correlated || (is_lateral && position == 1), ..context },
                )
            })?;
        }
        let mut rows = inputs.pop().filter(|_| has_one_input && !context.is_correlated);
        for expression in expressions {
            self.expression(expression, context, &mut rows)?;
        }
        if let Some(NamedNodePattern::Variable(active)) = context.graph {
            keep_in_scope(pattern, active);
        }
        Ok(())
    }

    /// `GRAPH ?g { … }` binds `?g` only afterwards. So the graphs are gone through first, under a name of our own.
    fn graph_by_graph(
        &mut self,
        outer: Variable,
        mut inner: GraphPattern,
        context: Context<'_>,
    ) -> Result<GraphPattern, QueryError> {
        self.graphs += 1;
        let active = algebra::variable(&format!("oxshex_active_graph_{}", self.graphs));
        descend(|| self.pattern(&mut inner, Context { graph: Some(&active.clone().into()), ..context }))?;
        let graphs = algebra::bind(in_graph(outer.clone(), GraphPattern::default()), &active, outer);
        Ok(algebra::lateral(graphs, in_graph(active, inner)))
    }

    fn expression(
        &mut self,
        expression: &mut Expression,
        context: Context<'_>,
        rows: &mut Option<&mut GraphPattern>,
    ) -> Result<(), QueryError> {
        for operand in algebra::operands(expression) {
            descend(|| self.expression(operand, context, rows))?;
        }
        match expression {
            Expression::Exists(inner) => self.pattern(inner, Context { is_correlated: true, ..context }),
            Expression::FunctionCall(Function::Custom(name), arguments) if is_shex(name) => {
                let site = self.call(name, arguments, context, rows)?;
                *name = function_name(self.sites.len());
                self.sites.push(site);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn call(
        &self,
        name: &NamedNode,
        arguments: &mut Vec<Expression>,
        context: Context<'_>,
        rows: &mut Option<&mut GraphPattern>,
    ) -> Result<CallSite, QueryError> {
        let function = name.as_str().trim_start_matches(SHEX);
        let shape = match &arguments[..] {
            [_] => Some(ShapeLabel::Start),
            [_, Expression::NamedNode(shape)] => Some(shape.clone().into()),
            [_, Expression::Literal(other)] => {
                return Err(QueryError::Syntax(format!(
                    "shex:{function} takes the shape as an IRI, not as the literal {other}"
                )));
            }
            [_, _] => None,
            _ => {
                return Err(QueryError::Syntax(format!(
                    "shex:{function} takes a node and a shape, or a node alone for the start shape, but has {} arguments",
                    arguments.len()
                )));
            }
        };
        let goal = shape.map(|shape| self.validator.goal(&shape)).transpose()?;
        arguments.truncate(if goal.is_some() { 1 } else { 2 });
        let upcoming = match (&arguments[..], rows) {
            ([Expression::Variable(node)], Some(rows)) => upcoming(self.sites.len(), node, rows, context.graph),
            _ => None,
        };
        arguments.extend(context.graph.cloned().map(Expression::from));
        Ok(CallSite { wants_reason: function == "reason", goal, has_graph: context.graph.is_some(), upcoming })
    }
}

/// Carries the active graph's variable through the operators that would hide it.
fn keep_in_scope(pattern: &mut GraphPattern, active: &Variable) {
    match pattern {
        GraphPattern::Project { variables, .. } => variables.push(active.clone()),
        // As a key it would take away the one row that an aggregate over nothing has.
        GraphPattern::Group { .. } => {
            *pattern = algebra::join(in_graph(active.clone(), GraphPattern::default()), std::mem::take(pattern));
        }
        _ => {}
    }
}

/// `None` where evaluating the rows a second time would cost too much, or could have effects.
fn upcoming(
    site: usize,
    node: &Variable,
    rows: &mut GraphPattern,
    graph: Option<&NamedNodePattern>,
) -> Option<GraphPattern> {
    let is_costly = |pattern: &GraphPattern| {
        matches!(pattern, GraphPattern::Service { .. } | GraphPattern::Group { .. } | GraphPattern::OrderBy { .. })
    };
    if algebra::contains(rows, &|_| true, &is_costly) {
        return None;
    }
    let mut variables = vec![node.clone()];
    if let Some(NamedNodePattern::Variable(active)) = graph {
        variables.push(active.clone());
    }
    Some(algebra::upcoming_rows(site, algebra::rows_in_graph(rows.clone(), graph), variables))
}
