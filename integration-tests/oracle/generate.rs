//! Seeded schemas, well formed by construction, and small graphs for them.

use super::{Declaration, Expr, Graph, Node, Property, Schema, Shape, Triple, TripleExpr};
use fastrand::Rng;
use std::ops::Range;

pub const PREDICATES: usize = 2;
pub const INTEGERS: Range<i64> = 0..3;

/// The seeds to try: this many, times `OXSHEX_SEED_FACTOR` for a longer hunt.
pub fn seeds(count: u64) -> impl Iterator<Item = (u64, Rng)> {
    let factor = std::env::var("OXSHEX_SEED_FACTOR").map_or(1, |factor| factor.parse().unwrap());
    (0..count * factor).map(|seed| (seed, Rng::with_seed(seed)))
}

pub fn triple(rng: &mut Rng, iris: Range<usize>) -> Triple {
    let object = if rng.u8(..3) == 0 { Node::Integer(rng.i64(INTEGERS)) } else { Node::Iri(rng.usize(iris.clone())) };
    (Node::Iri(rng.usize(iris)), rng.usize(..PREDICATES), object)
}

pub fn graph(rng: &mut Rng, iris: Range<usize>, most: usize) -> Graph {
    (0..rng.usize(..=most)).map(|_| triple(rng, iris.clone())).collect()
}

pub fn schema(rng: &mut Rng) -> Schema {
    let mut levels: Vec<usize> = (0..rng.usize(1..=4)).map(|_| rng.usize(..3) / 2 + rng.usize(..4) / 3).collect();
    levels.sort_unstable();
    let mut generator = Generator { rng, levels, declarations: Vec::new() };
    while generator.declarations.len() < generator.levels.len() {
        let declaration = generator.declaration();
        generator.declarations.push(declaration);
    }
    Schema(generator.declarations)
}

struct Generator<'a> {
    rng: &'a mut Rng,
    levels: Vec<usize>,
    declarations: Vec<Declaration>,
}

#[derive(Clone, Copy)]
struct Context {
    depth: usize,
    is_negated: bool,
    is_on_same_node: bool,
}

impl Generator<'_> {
    fn one_in(&mut self, chances: u8) -> bool {
        self.rng.u8(..chances) == 0
    }

    fn level(&self) -> usize {
        self.levels[self.declarations.len()]
    }

    fn declaration(&mut self) -> Declaration {
        let (level, context) = (self.level(), Context { depth: 3, is_negated: false, is_on_same_node: true });
        if self.one_in(4) {
            // In brackets it is one conjunct, and nothing extends it.
            return Declaration {
                level,
                is_abstract: false,
                conjuncts: vec![Expr::Or(Box::new(self.expr(context)), Box::new(Expr::OneOf(Vec::new())))],
            };
        }
        let mut main = self.shape(context);
        let extendable = (0..self.declarations.len()).filter(|label| {
            self.levels[*label] == level && matches!(self.declarations[*label].conjuncts[0], Expr::Shape(_))
        });
        // EXTRA would negate the inherited references.
        main.extends =
            extendable.collect::<Vec<_>>().into_iter().filter(|_| main.extra.is_empty() && self.one_in(3)).collect();
        main.extends.iter().for_each(|parent| self.declarations[*parent].is_abstract |= self.rng.u8(..3) == 0);
        // A restriction may speak only of what its shape mentions.
        let mentioned = main
            .expr
            .iter()
            .flat_map(TripleExpr::constraints)
            .map(|(property, _)| property)
            .next()
            .filter(|_| self.one_in(4));
        let restriction = mentioned.map(|property| {
            let constraint = TripleExpr::Constraint(
                property,
                Some(self.expr(Context { depth: 0, is_negated: true, is_on_same_node: false })),
            );
            let shape = Expr::Shape(Box::new(Shape {
                expr: Some(self.repeated(constraint)),
                extra: Vec::from_iter(self.one_in(2).then_some(property)),
                ..Shape::default()
            }));
            if self.one_in(4) { Expr::Not(Box::new(shape)) } else { shape }
        });
        Declaration {
            level,
            is_abstract: false,
            conjuncts: [Expr::Shape(Box::new(main))].into_iter().chain(restriction).collect(),
        }
    }

    fn expr(&mut self, context: Context) -> Expr {
        let inner = Context { depth: context.depth.saturating_sub(1), ..context };
        let may_refer_to = |label: &usize| {
            self.levels[*label] + usize::from(context.is_negated) <= self.level()
                && (!context.is_on_same_node || *label < self.declarations.len())
        };
        let labels: Vec<usize> = (0..self.levels.len()).filter(may_refer_to).collect();
        match self.rng.u8(..if context.depth == 0 { 7 } else { 12 }) {
            0..4 if !labels.is_empty() => Expr::Ref(labels[self.rng.usize(..labels.len())]),
            0..2 | 4 => Expr::Iri,
            2 | 5 => Expr::AtLeast(self.rng.i64(INTEGERS)),
            3 | 6 => Expr::OneOf((0..self.rng.u8(1..4)).map(|_| triple(self.rng, 0..3).2).collect()),
            7 => Expr::Not(Box::new(self.expr(Context { is_negated: true, ..inner }))),
            8 => Expr::And(Box::new(self.expr(inner)), Box::new(self.expr(inner))),
            9 | 10 => Expr::Or(Box::new(self.expr(inner)), Box::new(self.expr(inner))),
            _ => Expr::Shape(Box::new(self.shape(inner))),
        }
    }

    fn property(&mut self) -> Property {
        Property { predicate: self.rng.usize(..PREDICATES), inverse: self.one_in(5) }
    }

    fn shape(&mut self, context: Context) -> Shape {
        let extra = Vec::from_iter(self.one_in(4).then(|| self.property()));
        let expr = (!self.one_in(12)).then(|| self.triple_expr(Context { is_on_same_node: false, ..context }, &extra));
        Shape { extends: Vec::new(), closed: self.one_in(6), inverse_closed: self.one_in(20), extra, expr }
    }

    fn triple_expr(&mut self, context: Context, extra: &[Property]) -> TripleExpr {
        let inner = Context { depth: context.depth.saturating_sub(1), ..context };
        let body = match self.rng.u8(..if context.depth == 0 { 1 } else { 5 }) {
            3 => TripleExpr::Each(Box::new(self.triple_expr(inner, extra)), Box::new(self.triple_expr(inner, extra))),
            4 => TripleExpr::Either(Box::new(self.triple_expr(inner, extra)), Box::new(self.triple_expr(inner, extra))),
            _ => {
                let property = self.property();
                TripleExpr::Constraint(
                    property,
                    (!self.one_in(5)).then(|| {
                        self.expr(Context { is_negated: context.is_negated || extra.contains(&property), ..inner })
                    }),
                )
            }
        };
        self.repeated(body)
    }

    fn repeated(&mut self, body: TripleExpr) -> TripleExpr {
        let cardinalities = [
            (0, None),
            (0, None),
            (0, None),
            (0, Some(1)),
            (0, Some(1)),
            (1, None),
            (0, Some(0)),
            (2, Some(2)),
            (1, Some(2)),
            (2, Some(3)),
        ];
        match cardinalities.get(self.rng.usize(..13)) {
            Some((min, max)) => TripleExpr::Repeat(Box::new(body), *min, *max),
            None => body,
        }
    }
}

/// A flat shape with many constraints on one predicate, which is where matching has to search.
pub fn crowded_schema(rng: &mut Rng) -> Schema {
    fn expr(generator: &mut Generator<'_>, depth: usize) -> TripleExpr {
        let body = match generator.rng.u8(..if depth == 0 { 1 } else { 6 }) {
            0 => TripleExpr::Constraint(
                Property { predicate: 0, inverse: false },
                Some(Expr::OneOf((0..6).filter(|_| !generator.one_in(3)).map(Node::Integer).collect())),
            ),
            1..4 => TripleExpr::Each(Box::new(expr(generator, depth - 1)), Box::new(expr(generator, depth - 1))),
            _ => TripleExpr::Either(Box::new(expr(generator, depth - 1)), Box::new(expr(generator, depth - 1))),
        };
        if generator.one_in(2) { generator.repeated(body) } else { body }
    }
    let shape = Shape {
        expr: Some(expr(&mut Generator { rng, levels: Vec::new(), declarations: Vec::new() }, 3)),
        ..Shape::default()
    };
    Schema(vec![Declaration { level: 0, is_abstract: false, conjuncts: vec![Expr::Shape(Box::new(shape))] }])
}
