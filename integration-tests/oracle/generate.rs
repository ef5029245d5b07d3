//! Seeded schemas, well formed by construction, and small graphs for them.

use super::inheritance::Atom;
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
    Generator { rng, levels, declarations: Vec::new() }.schema(Generator::declaration)
}

/// Small shapes that extend and refer to each other through `AND` and `OR`.
pub fn inheriting_schema(rng: &mut Rng) -> Schema {
    let levels = vec![0; rng.usize(2..=4)];
    Generator { rng, levels, declarations: Vec::new() }.schema(|generator| generator.inheriting_expr(2))
}

/// Whether deciding a label for a node can ask for the same label on the same edges, which the oracle cannot unfold.
fn is_circular(schema: &Schema, path: &mut Vec<usize>) -> bool {
    fn references(expr: &Expr) -> Vec<usize> {
        match expr {
            Expr::Ref(label) => vec![*label],
            Expr::Not(negated) => references(negated),
            Expr::And(one, other) | Expr::Or(one, other) => [references(one), references(other)].concat(),
            _ => Vec::new(),
        }
    }
    let mut asked = Vec::new();
    for atom in schema.family(path[path.len() - 1]).into_iter().flatten() {
        match atom {
            Atom::Other(expr) | Atom::Standard(expr) => asked.extend(references(expr)),
            Atom::Shape(_, heritage) => {
                asked.extend(heritage.into_values().flat_map(|ancestor| ancestor.restrictions).flat_map(references));
            }
        }
    }
    asked.into_iter().any(|label| {
        let is_met_again = path.contains(&label);
        path.push(label);
        let is_circular = is_met_again || is_circular(schema, path);
        path.pop();
        is_circular
    })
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

    fn schema(mut self, declaration: fn(&mut Self) -> Expr) -> Schema {
        loop {
            while self.declarations.len() < self.levels.len() {
                let (level, expr) = (self.level(), declaration(&mut self));
                self.declarations.push(Declaration { level, is_abstract: false, expr });
            }
            let schema = Schema(std::mem::take(&mut self.declarations));
            if (0..schema.0.len()).all(|label| !is_circular(&schema, &mut vec![label])) {
                return schema;
            }
        }
    }

    /// The earlier declarations of this level. Extending one of a lower level would make it depend on this one.
    fn peers(&self) -> Vec<usize> {
        (0..self.declarations.len()).filter(|label| self.levels[*label] == self.level()).collect()
    }

    /// Makes the shape extend each peer by one chance in so many.
    fn extend(&mut self, shape: &mut Shape, chances: u8) {
        // EXTRA would negate the inherited references.
        for parent in self.peers() {
            if shape.extra.is_empty() && self.one_in(chances) {
                shape.extends.push(parent);
                self.declarations[parent].is_abstract |= self.one_in(3);
            }
        }
    }

    fn inheriting_expr(&mut self, depth: usize) -> Expr {
        let peers = self.peers();
        match self.rng.u8(..if depth == 0 { 6 } else { 11 }) {
            0 | 1 if !peers.is_empty() => Expr::Ref(peers[self.rng.usize(..peers.len())]),
            2 if self.one_in(2) => Expr::Iri,
            6 | 7 => Expr::And(Box::new(self.inheriting_expr(depth - 1)), Box::new(self.inheriting_expr(depth - 1))),
            8..11 => Expr::Or(Box::new(self.inheriting_expr(depth - 1)), Box::new(self.inheriting_expr(depth - 1))),
            _ => {
                let mut shape = self.shape(Context { depth: 0, is_negated: false, is_on_same_node: true });
                shape.closed = self.one_in(3);
                if self.one_in(3) {
                    shape.expr = None;
                }
                self.extend(&mut shape, 3);
                Expr::Shape(Box::new(shape))
            }
        }
    }

    fn declaration(&mut self) -> Expr {
        let context = Context { depth: 3, is_negated: false, is_on_same_node: true };
        match self.rng.u8(..8) {
            0 | 1 => return self.expr(context),
            2 => return self.inheriting_expr(1),
            _ => {}
        }
        let mut main = self.shape(context);
        self.extend(&mut main, 3);
        // The specification lets a restriction speak only of what its shape mentions.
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
                extra: if self.one_in(2) { vec![property] } else { Vec::new() },
                ..Shape::default()
            }));
            if self.one_in(4) { Expr::Not(Box::new(shape)) } else { shape }
        });
        let main = Expr::Shape(Box::new(main));
        match restriction {
            Some(restriction) => Expr::And(Box::new(main), Box::new(restriction)),
            None => main,
        }
    }

    fn expr(&mut self, context: Context) -> Expr {
        let inner = Context { depth: context.depth.saturating_sub(1), ..context };
        let may_refer_to = |label: &usize| {
            if context.is_negated {
                self.levels[*label] < self.level()
            } else if context.is_on_same_node {
                self.peers().contains(label)
            } else {
                self.levels[*label] <= self.level()
            }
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
        let extra = if self.one_in(4) { vec![self.property()] } else { Vec::new() };
        let inner = Context { is_on_same_node: false, ..context };
        let expr = if self.one_in(12) { None } else { Some(self.triple_expr(inner, &extra)) };
        Shape { extends: Vec::new(), closed: self.one_in(6), inverse_closed: self.one_in(20), extra, expr }
    }

    fn triple_expr(&mut self, context: Context, extra: &[Property]) -> TripleExpr {
        let inner = Context { depth: context.depth.saturating_sub(1), ..context };
        let body = match self.rng.u8(..if context.depth == 0 { 1 } else { 5 }) {
            3 => TripleExpr::Each(Box::new(self.triple_expr(inner, extra)), Box::new(self.triple_expr(inner, extra))),
            4 => TripleExpr::Either(Box::new(self.triple_expr(inner, extra)), Box::new(self.triple_expr(inner, extra))),
            _ => {
                let property = self.property();
                let inner = Context { is_negated: context.is_negated || extra.contains(&property), ..inner };
                TripleExpr::Constraint(property, if self.one_in(5) { None } else { Some(self.expr(inner)) })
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
    Schema(vec![Declaration { level: 0, is_abstract: false, expr: Expr::Shape(Box::new(shape)) }])
}
