//! Lays a shape out flat: its own triple constraints, then those that it includes and inherits.

use super::{Compiler, formulas};
use crate::engine::matching::{BagExpr, Operator};
use crate::engine::program::{
    ConstraintId, Consumer, ConsumerId, Formula, Mention, PropertyId, Restriction, Role, Shape,
};
use crate::schema::ast::{self, Cardinality, GroupKind, MAX_NESTING, ShapeExpr, TripleExpr};
use crate::text::{Diagnostic, descend};
use hashbrown::{HashMap, HashSet};
use std::sync::Arc;

/// How many triple constraints and groups one shape may have, once inherited and included ones are copied.
const MAX_SHAPE_SIZE: usize = 200_000;
const MAX_GROUP_DEPTH: usize = 4 * MAX_NESTING;

/// A shape under construction. Until the end, a consumer's zone is the number of the part that it belongs to.
struct Layout {
    shape: Shape,
    mentions: HashMap<PropertyId, u32>,
}

impl Layout {
    fn add_consumer(&mut self, role: Role, property: PropertyId, part: usize) -> ConsumerId {
        let Shape { mentions, consumers, .. } = &mut self.shape;
        let mention = *self.mentions.entry(property).or_insert_with(|| {
            mentions.push(Mention { property, consumers: Vec::new(), extra: None });
            mentions.len() as u32 - 1
        });
        let id = consumers.len() as ConsumerId;
        consumers.push(Consumer { role, mention, zone: part as u32, is_negative: false });
        match role {
            Role::Extra => mentions[mention as usize].extra = Some(id),
            _ => mentions[mention as usize].consumers.push(id),
        }
        id
    }

    /// Adds a consumer that takes any number of edges.
    fn add_sink(&mut self, role: Role, property: PropertyId, part: usize) {
        let consumer = self.add_consumer(role, property, part);
        let node = self.shape.expr.push(Operator::Consumer(consumer), Cardinality::ANY, None);
        self.shape.expr.conjuncts.push(node);
    }
}

impl<'a> Compiler<'a> {
    pub(super) fn shape(&mut self, ast: &'a Arc<ast::Shape>) -> Result<Shape, Diagnostic> {
        let shape = Shape {
            ast: Arc::clone(ast),
            mentions: Vec::new(),
            consumers: Vec::new(),
            expr: BagExpr::default(),
            inherited_tests: Formula::TRUE,
            restrictions: Vec::new(),
            actions: Vec::new(),
            group_actions: Vec::new(),
            look_ups: Default::default(),
        };
        let mut layout = Layout { shape, mentions: HashMap::new() };
        self.add_part(&mut layout, ast, 0)?;
        let ancestors = self.definitions.ancestors(ast);
        self.grow(ancestors.len(), ast.place)?;
        let (mut tests, mut restrictions) = (Vec::new(), Vec::new());
        for (part, ancestor) in (1..).zip(&ancestors) {
            let (main, others) = self.definitions.split(*ancestor);
            if let Some(main) = main {
                self.add_part(&mut layout, main, part)?;
            }
            for other in others {
                match self.formula(other)? {
                    formula if formula.needs_typing() => restrictions.push((part, other, formula)),
                    test => tests.push(test),
                }
            }
        }
        layout.shape.inherited_tests = formulas::all(tests);
        for (part, expr, formula) in restrictions {
            self.add_restriction(&mut layout, &ancestors, part, expr, formula)?;
        }
        self.add_extras(&mut layout, ast);
        merge_parts_into_zones(&mut layout.shape, ancestors.len() + 1);
        Ok(layout.shape)
    }

    fn add_part(&mut self, layout: &mut Layout, ast: &'a ast::Shape, part: usize) -> Result<(), Diagnostic> {
        layout.shape.actions.extend(self.bind(&ast.attachments.actions));
        let mut todo: Vec<&TripleExpr> = ast.expr.iter().collect();
        while let Some(expr) = todo.pop() {
            self.grow(1, ast.place)?;
            match expr {
                TripleExpr::Include(reference) => todo.push(self.definitions.included(reference)),
                TripleExpr::Group(group) if is_plain_conjunction(group) => todo.extend(group.members.iter().rev()),
                _ => {
                    let node = self.add_expr(layout, expr, part, 0)?;
                    layout.shape.expr.conjuncts.push(node);
                }
            }
        }
        Ok(())
    }

    fn add_expr(
        &mut self,
        layout: &mut Layout,
        expr: &'a TripleExpr,
        part: usize,
        depth: usize,
    ) -> Result<usize, Diagnostic> {
        let place = layout.shape.ast.place;
        self.grow(usize::from(depth > 0), place)?;
        if layout.shape.expr.nodes.len() > MAX_SHAPE_SIZE || depth > MAX_GROUP_DEPTH {
            let message = format!(
                "with what it includes, this shape exceeds the limit of {MAX_SHAPE_SIZE} constraints or of {MAX_GROUP_DEPTH} levels"
            );
            return Err(self.definitions.schema.error(message, place));
        }
        Ok(match expr {
            TripleExpr::Include(reference) => {
                descend(|| self.add_expr(layout, self.definitions.included(reference), part, depth + 1))?
            }
            TripleExpr::Constraint(ast) => {
                let id = self.constraint_ids[&Arc::as_ptr(ast)];
                let consumer = layout.add_consumer(Role::Constraint(id), self.program.constraint(id).property, part);
                layout.shape.expr.push(
                    Operator::Consumer(consumer),
                    ast.modifiers.cardinality.unwrap_or(Cardinality::ONE),
                    None,
                )
            }
            TripleExpr::Group(group) => {
                let members = group
                    .members
                    .iter()
                    .map(|member| descend(|| self.add_expr(layout, member, part, depth + 1)))
                    .collect::<Result<_, _>>()?;
                let operator =
                    if group.kind == GroupKind::EachOf { Operator::EachOf(members) } else { Operator::OneOf(members) };
                let node = layout.shape.expr.push(
                    operator,
                    group.modifiers.cardinality.unwrap_or(Cardinality::ONE),
                    Some(Arc::clone(group)),
                );
                let actions = self.bind(&group.modifiers.attachments.actions);
                layout.shape.group_actions.extend((!actions.is_empty()).then_some((node, actions)));
                node
            }
        })
    }

    fn add_restriction(
        &mut self,
        layout: &mut Layout,
        ancestors: &[usize],
        part: usize,
        expr: &'a ShapeExpr,
        formula: Formula,
    ) -> Result<(), Diagnostic> {
        let ancestor = ancestors[part - 1];
        let above = self.definitions.split(ancestor).0.map(|main| self.definitions.ancestors(main)).unwrap_or_default();
        let parts: Vec<u32> = (1..)
            .zip(ancestors)
            .filter(|(_, other)| **other == ancestor || above.contains(other))
            .map(|(part, _)| part)
            .collect();
        let consumed = layout
            .shape
            .consumers
            .iter()
            .filter(|consumer| !consumer.role.is_observer() && parts.contains(&consumer.zone));
        let mut consumed: HashSet<PropertyId> =
            consumed.map(|consumer| layout.shape.mentions[consumer.mention as usize].property).collect();
        let observed = self.observed_by(expr);
        self.grow(observed.len() + ancestors.len() + layout.shape.consumers.len(), layout.shape.ast.place)?;
        for (id, is_negative) in observed {
            let property = self.program.constraint(id).property;
            let observer = layout.add_consumer(Role::Observer(id), property, part);
            layout.shape.consumers[observer as usize].is_negative = is_negative;
            if consumed.insert(property) {
                layout.add_sink(Role::Carrier, property, part);
            }
        }
        layout.shape.restrictions.push(Restriction { formula, zones: parts, ancestor });
        Ok(())
    }

    /// The constraints that evaluating `expr` can test an edge against, and whether under `NOT` or `EXTRA`.
    fn observed_by(&self, expr: &'a ShapeExpr) -> Vec<(ConstraintId, bool)> {
        let definitions = self.definitions;
        let (mut todo, mut seen, mut observed) = (vec![(expr, false)], HashSet::new(), Vec::new());
        while let Some((expr, negative)) = todo.pop() {
            if !seen.insert((std::ptr::from_ref(expr), negative)) {
                continue;
            }
            match expr {
                ShapeExpr::And(operands) | ShapeExpr::Or(operands) => {
                    todo.extend(operands.iter().map(|operand| (operand, negative)));
                }
                ShapeExpr::Not(operand) => todo.push((operand, true)),
                ShapeExpr::Ref(reference) => {
                    let family = definitions.concrete_family(definitions.number(reference));
                    todo.extend(family.into_iter().map(|member| (&definitions.declarations[member].expr, negative)));
                }
                ShapeExpr::Shape(shape) => {
                    let (mains, others): (Vec<_>, Vec<_>) =
                        definitions.ancestors(shape).into_iter().map(|ancestor| definitions.split(ancestor)).unzip();
                    todo.extend(others.into_iter().flatten().map(|other| (other, negative)));
                    for constraint in
                        mains.into_iter().flatten().chain([shape]).flat_map(|part| self.constraints_in(part))
                    {
                        let extra = if constraint.inverse { &shape.inverse_extra } else { &shape.extra };
                        observed.push((
                            self.constraint_ids[&Arc::as_ptr(constraint)],
                            negative || extra.contains(&constraint.predicate),
                        ));
                    }
                }
                ShapeExpr::Node(_) | ShapeExpr::External => {}
            }
        }
        observed.sort_unstable();
        observed.dedup();
        observed
    }

    fn constraints_in(&self, shape: &'a ast::Shape) -> Vec<&'a Arc<ast::TripleConstraint>> {
        let (mut todo, mut included, mut found) = (Vec::from_iter(&shape.expr), HashSet::new(), Vec::new());
        while let Some(expr) = todo.pop() {
            match expr {
                TripleExpr::Constraint(constraint) => found.push(constraint),
                TripleExpr::Group(group) => todo.extend(&group.members),
                TripleExpr::Include(reference) => {
                    todo.extend(included.insert(&reference.label).then(|| self.definitions.included(reference)));
                }
            }
        }
        found
    }

    /// `CLOSED` admits an `EXTRA` property that no constraint mentions.
    fn add_extras(&mut self, layout: &mut Layout, ast: &'a ast::Shape) {
        let extras = ast
            .extra
            .iter()
            .map(|predicate| (predicate, false))
            .chain(ast.inverse_extra.iter().map(|predicate| (predicate, true)));
        for (predicate, inverse) in extras {
            let property = self.property_id(predicate, inverse);
            let mention = layout.mentions.get(&property).map(|mention| &layout.shape.mentions[*mention as usize]);
            if mention.map_or(layout.shape.is_closed(inverse), |mention| mention.extra.is_none()) {
                layout.add_sink(Role::Extra, property, 0);
            }
        }
        let Shape { consumers, mentions, .. } = &mut layout.shape;
        for consumer in consumers.iter_mut().filter(|consumer| !consumer.role.is_observer()) {
            consumer.is_negative = mentions[consumer.mention as usize].extra.is_some();
        }
    }
}

fn is_plain_conjunction(group: &ast::Group) -> bool {
    group.kind == GroupKind::EachOf
        && group.modifiers.cardinality.is_none_or(|cardinality| cardinality == Cardinality::ONE)
        && group.modifiers.attachments.actions.is_empty()
}

/// Restrictions cannot tell apart the parts that the same ones of them look at.
fn merge_parts_into_zones(shape: &mut Shape, parts: usize) {
    let mut zones: HashMap<Vec<bool>, u32> = HashMap::new();
    let zone_of_part = |part: u32| {
        let next = zones.len() as u32;
        *zones
            .entry(shape.restrictions.iter().map(|restriction| restriction.zones.contains(&part)).collect())
            .or_insert(next)
    };
    let zone_of: Vec<u32> = (0..parts as u32).map(zone_of_part).collect();
    let numbers = shape
        .consumers
        .iter_mut()
        .map(|consumer| &mut consumer.zone)
        .chain(shape.restrictions.iter_mut().flat_map(|restriction| &mut restriction.zones));
    numbers.for_each(|number| *number = zone_of[*number as usize]);
}
