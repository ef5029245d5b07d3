//! Lays a shape out flat, as the paper's triple consumers: its own, then those that it includes and inherits.
//!
//! ```text
//! :P { :p . + } AND { :p [1] ; :q . }
//! :S EXTENDS @:P EXTRA :r CLOSED { :p . }
//! ```
//!
//! | consumer of `:S` | role | zone |
//! | --- | --- | --- |
//! | `:p .` | a constraint of its own | 0 |
//! | `:p . +` | a constraint of `:P` | 1 |
//! | any `:q` | a carrier, without which the restriction would see no `:q` | 1 |
//! | `:p [1]`, `:q .` | observers: they take nothing, but tell the restriction which edges fit them | 1 |
//! | any `:r` | `EXTRA` | 0 |
//!
//! The restriction must hold of the edges given to zone 1. `{ :p . + }` is the *main shape* of `:P`: the conjunct whose
//! triple expression is inherited.
//!
//! A shape may be laid out several times, as *variants*: once for each [heritage](super::heritage), which is its
//! ancestors with one alternative of each `OR`, and each [case](super::conditions) of its restrictions. A `Condition` is
//! one restriction in one such case. A consumer is *negative* if a value's failing its goal can help the shape, so
//! that the goal must be settled first.

use super::conditions::Condition;
use super::heritage::with_own_ancestors;
use super::{Compiler, Variant, formulas};
use crate::engine::matching::{BagExpr, Operator};
use crate::engine::program::{Consumer, ConsumerId, Formula, Mention, PropertyId, Restriction, Role, Shape};
use crate::schema::ast::{self, Cardinality, GroupKind, MAX_NESTING, TripleExpr};
use crate::stack::descend;
use crate::text::Diagnostic;
use hashbrown::HashMap;
use std::sync::Arc;

/// How many triple constraints and groups one shape may have, once inherited and included ones are copied.
const MAX_SHAPE_SIZE: usize = 200_000;
const MAX_GROUP_DEPTH: usize = 4 * MAX_NESTING;

/// The zone that no restriction looks at, which has the shape's own consumers.
const OWN_ZONE: u32 = 0;

/// A shape under construction.
struct Layout {
    shape: Shape,
    mentions: HashMap<PropertyId, u32>,
}

impl Layout {
    fn new(ast: &Arc<ast::Shape>) -> Self {
        let shape = Shape {
            ast: Arc::clone(ast),
            mentions: Vec::new(),
            consumers: Vec::new(),
            expr: BagExpr::default(),
            inherited_tests: Formula::TRUE,
            restrictions: Vec::new(),
            actions: Vec::new(),
            group_actions: Vec::new(),
            wants: Default::default(),
        };
        Self { shape, mentions: HashMap::new() }
    }

    fn add_consumer(&mut self, role: Role, property: PropertyId, zone: u32) -> ConsumerId {
        let Shape { mentions, consumers, .. } = &mut self.shape;
        let mention = *self.mentions.entry(property).or_insert_with(|| {
            mentions.push(Mention { property, consumers: Vec::new(), extra: None });
            mentions.len() as u32 - 1
        });
        let id = ConsumerId::new(consumers.len());
        consumers.push(Consumer { role, mention, zone, is_negative: false });
        match role {
            Role::Extra => mentions[mention as usize].extra = Some(id),
            _ => mentions[mention as usize].consumers.push(id),
        }
        id
    }

    /// Adds a consumer that takes any number of edges.
    fn add_sink(&mut self, role: Role, property: PropertyId, zone: u32) {
        let consumer = self.add_consumer(role, property, zone);
        let node = self.shape.expr.push(Operator::Consumer(consumer), Cardinality::ANY, None);
        self.shape.expr.conjuncts.push(node);
    }

    /// `CLOSED` admits an `EXTRA` property that no constraint mentions. An open shape need not read it.
    fn add_extra(&mut self, property: PropertyId, inverse: bool) {
        let is_needed = match self.mentions.get(&property) {
            Some(mention) => self.shape.mentions[*mention as usize].extra.is_none(),
            None => self.shape.is_closed(inverse),
        };
        if is_needed {
            self.add_sink(Role::Extra, property, OWN_ZONE);
        }
    }

    /// On an `EXTRA` property, a value that fails a constraint is tolerated, where one that meets it may be too many.
    fn mark_negative_consumers(&mut self) {
        for consumer in &mut self.shape.consumers {
            if !consumer.role.is_observer() {
                consumer.is_negative = self.shape.mentions[consumer.mention as usize].extra.is_some();
            }
        }
    }
}

/// The zone of each ancestor. Restrictions cannot tell apart the ancestors that the same ones of them look at, and the
/// fewer zones there are, the fewer ways there are to share the edges out.
fn zones_of_ancestors(variant: &Variant<'_>, restrictions: &[Condition]) -> Vec<u32> {
    let mut watchers: Vec<Vec<usize>> = vec![Vec::new(); variant.heritage.len()];
    for (number, restriction) in restrictions.iter().enumerate() {
        for ancestor in with_own_ancestors(&variant.heritage, restriction.ancestor) {
            watchers[ancestor].push(number);
        }
    }
    let mut zone_by_watchers = HashMap::<Vec<usize>, u32>::from([(Vec::new(), OWN_ZONE)]);
    let mut zones = Vec::new();
    for watchers in watchers {
        let unused = zone_by_watchers.len() as u32;
        zones.push(*zone_by_watchers.entry(watchers).or_insert(unused));
    }
    zones
}

impl<'a> Compiler<'a> {
    pub(super) fn shape(&mut self, variant: &Variant<'a>, conditions: Vec<Condition>) -> Result<Shape, Diagnostic> {
        let (restrictions, tests): (Vec<_>, Vec<_>) =
            conditions.into_iter().partition(|condition| condition.formula.needs_typing());
        self.size.grow(restrictions.len() * variant.heritage.len(), variant.ast.place)?;
        let zones = zones_of_ancestors(variant, &restrictions);

        let mut layout = Layout::new(variant.ast);
        layout.shape.inherited_tests = formulas::all(tests.into_iter().map(|test| test.formula).collect());
        self.add_triple_expr(&mut layout, variant.ast, OWN_ZONE)?;
        for (ancestor, zone) in variant.heritage.iter().zip(&zones) {
            if let Some(main) = ancestor.main {
                self.add_triple_expr(&mut layout, main, *zone)?;
            }
        }
        for of_one_ancestor in restrictions.chunk_by(|one, other| one.ancestor == other.ancestor) {
            let ancestor = of_one_ancestor[0].ancestor;
            self.add_carriers(&mut layout, variant, of_one_ancestor, zones[ancestor])?;
        }
        for restriction in restrictions {
            self.add_restriction(&mut layout, variant, restriction, &zones)?;
        }
        for predicate in &variant.ast.extra {
            layout.add_extra(self.property_id(predicate, false), false);
        }
        for predicate in &variant.ast.inverse_extra {
            layout.add_extra(self.property_id(predicate, true), true);
        }
        layout.mark_negative_consumers();
        Ok(layout.shape)
    }

    /// The members of the outermost `;` become conjuncts of their own, which can be matched apart.
    fn add_triple_expr(&mut self, layout: &mut Layout, ast: &'a ast::Shape, zone: u32) -> Result<(), Diagnostic> {
        layout.shape.actions.extend(self.bind(&ast.attachments.actions));
        let mut todo: Vec<&TripleExpr> = ast.expr.iter().collect();
        while let Some(expr) = todo.pop() {
            self.size.grow(1, ast.place)?;
            match expr {
                TripleExpr::Include(reference) => todo.push(self.definitions.included(reference)),
                TripleExpr::Group(group) if is_plain_conjunction(group) => todo.extend(group.members.iter().rev()),
                _ => {
                    let node = self.add_node(layout, expr, zone, 0)?;
                    layout.shape.expr.conjuncts.push(node);
                }
            }
        }
        Ok(())
    }

    /// Adds the expression to the shape's bag expression, and returns its node there.
    fn add_node(
        &mut self,
        layout: &mut Layout,
        expr: &'a TripleExpr,
        zone: u32,
        depth: usize,
    ) -> Result<usize, Diagnostic> {
        let place = layout.shape.ast.place;
        if depth > 0 {
            self.size.grow(1, place)?;
        }
        if layout.shape.expr.nodes.len() > MAX_SHAPE_SIZE || depth > MAX_GROUP_DEPTH {
            let message = format!(
                "with what it includes, this shape exceeds the limit of {MAX_SHAPE_SIZE} constraints or of {MAX_GROUP_DEPTH} levels"
            );
            return Err(self.definitions.schema.error(message, place));
        }
        match expr {
            TripleExpr::Include(reference) => {
                descend(|| self.add_node(layout, self.definitions.included(reference), zone, depth + 1))
            }
            TripleExpr::Constraint(ast) => {
                let id = self.constraint_ids[&Arc::as_ptr(ast)];
                let consumer = layout.add_consumer(Role::Constraint(id), self.program.constraint(id).property, zone);
                let cardinality = ast.modifiers.cardinality.unwrap_or(Cardinality::ONE);
                Ok(layout.shape.expr.push(Operator::Consumer(consumer), cardinality, None))
            }
            TripleExpr::Group(group) => descend(|| self.add_group(layout, group, zone, depth)),
        }
    }

    fn add_group(
        &mut self,
        layout: &mut Layout,
        group: &'a Arc<ast::Group>,
        zone: u32,
        depth: usize,
    ) -> Result<usize, Diagnostic> {
        let mut members = Vec::new();
        for member in &group.members {
            members.push(self.add_node(layout, member, zone, depth + 1)?);
        }
        let operator = match group.kind {
            GroupKind::EachOf => Operator::EachOf(members),
            GroupKind::OneOf => Operator::OneOf(members),
        };
        let cardinality = group.modifiers.cardinality.unwrap_or(Cardinality::ONE);
        let node = layout.shape.expr.push(operator, cardinality, Some(Arc::clone(group)));
        let actions = self.bind(&group.modifiers.attachments.actions);
        if !actions.is_empty() {
            layout.shape.group_actions.push((node, actions));
        }
        Ok(node)
    }

    /// Gives an ancestor the properties that only its restrictions mention.
    fn add_carriers(
        &mut self,
        layout: &mut Layout,
        variant: &Variant<'a>,
        restrictions: &[Condition],
        zone: u32,
    ) -> Result<(), Diagnostic> {
        let mut consumed = self.properties_of_main_shapes(variant, restrictions[0].ancestor);
        for restriction in restrictions {
            for observed in self.observed_outside(variant, &restriction.formula)? {
                let property = self.program.constraint(observed.constraint).property;
                // Only a restriction that itself names a property beyond the main shapes gets carriers.
                if restriction.needs_carriers && consumed.insert(property) {
                    layout.add_sink(Role::Carrier, property, zone);
                }
                // A witness of the first release assumes a carrier here, so `verify` must be able to call it outdated.
                self.program.inherits_loosely |= !consumed.contains(&property);
            }
        }
        Ok(())
    }

    fn add_restriction(
        &mut self,
        layout: &mut Layout,
        variant: &Variant<'a>,
        restriction: Condition,
        zones: &[u32],
    ) -> Result<(), Diagnostic> {
        let Condition { ancestor, formula, .. } = restriction;
        for observed in self.observed_by(&formula, variant.ast.place)? {
            let property = self.program.constraint(observed.constraint).property;
            // A property that nothing consumes has no edges to observe.
            if layout.mentions.contains_key(&property) {
                let observer = layout.add_consumer(Role::Observer(observed.constraint), property, zones[ancestor]);
                layout.shape.consumers[observer.index()].is_negative = observed.is_negative;
            }
        }
        let watched = with_own_ancestors(&variant.heritage, ancestor);
        layout.shape.restrictions.push(Restriction {
            formula,
            zones: watched.into_iter().map(|position| zones[position]).collect(),
            ancestor: variant.heritage[ancestor].declaration,
        });
        Ok(())
    }
}

fn is_plain_conjunction(group: &ast::Group) -> bool {
    group.kind == GroupKind::EachOf
        && group.modifiers.cardinality.is_none_or(|cardinality| cardinality == Cardinality::ONE)
        && group.modifiers.attachments.actions.is_empty()
}
