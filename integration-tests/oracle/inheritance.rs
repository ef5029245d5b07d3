//! `EXTENDS` through `AND`, `OR` and references: choices are multiplied out, whether or not that matters.

use super::{Expr, Property, Schema, Shape, TripleExpr};
use std::collections::{BTreeMap, BTreeSet};

/// One alternative of a declaration, as a descendant sees it.
#[derive(Clone)]
pub struct Ancestor<'a> {
    pub main: Option<&'a Shape>,
    pub parents: Vec<usize>,
    pub restrictions: Vec<&'a Expr>,
}

/// One alternative of each declaration above a shape, by label.
pub type Heritage<'a> = BTreeMap<usize, Ancestor<'a>>;

/// A condition with no choice left in it.
#[derive(Clone)]
pub enum Atom<'a> {
    /// A node constraint or a negation.
    Other(&'a Expr),
    /// A restriction of the form that the specification defines, which brings in no property.
    Standard(&'a Expr),
    Shape(&'a Shape, Heritage<'a>),
}

/// Atoms that must all hold.
pub type Case<'a> = Vec<Atom<'a>>;

/// Each list of the first with each of the second.
pub fn product<T: Clone>(ones: &[Vec<T>], others: &[Vec<T>]) -> Vec<Vec<T>> {
    ones.iter().flat_map(|one| others.iter().map(move |other| [&one[..], other].concat())).collect()
}

fn conjuncts(expr: &Expr) -> Vec<&Expr> {
    match expr {
        Expr::And(one, other) => [conjuncts(one), conjuncts(other)].concat(),
        _ => vec![expr],
    }
}

fn has_extends(expr: &Expr) -> bool {
    match expr {
        Expr::And(one, other) | Expr::Or(one, other) => has_extends(one) || has_extends(other),
        Expr::Shape(shape) => !shape.extends.is_empty(),
        _ => false,
    }
}

impl Schema {
    fn has_shape(&self, expr: &Expr) -> bool {
        match expr {
            Expr::And(one, other) | Expr::Or(one, other) => self.has_shape(one) || self.has_shape(other),
            Expr::Ref(label) => self.has_shape(&self.0[*label].expr),
            Expr::Shape(_) => true,
            _ => false,
        }
    }

    /// The ways to inherit from a conjunction.
    fn alternatives<'a>(&'a self, all: &[&'a Expr]) -> Vec<Ancestor<'a>> {
        let without = |at: usize| [&all[..at], &all[at + 1..]].concat();
        let first_shape = all.iter().position(|expr| matches!(expr, Expr::Shape(_)));
        for (at, expr) in all.iter().enumerate() {
            if let Expr::Or(one, other) = expr
                && (has_extends(expr) || (first_shape.is_none() && self.has_shape(expr)))
            {
                let with = |branch: &'a Expr| [&all[..at], &conjuncts(branch), &all[at + 1..]].concat();
                return [self.alternatives(&with(one)), self.alternatives(&with(other))].concat();
            }
        }
        if let Some(at) = all.iter().position(|expr| has_extends(expr)).or(first_shape)
            && let Expr::Shape(main) = all[at]
        {
            return vec![Ancestor { main: Some(main), parents: main.extends.clone(), restrictions: without(at) }];
        }
        let with_shapes: Vec<usize> = (0..all.len()).filter(|at| all.len() == 1 || self.has_shape(all[*at])).collect();
        if let [at] = with_shapes[..]
            && let Expr::Ref(label) = all[at]
        {
            return vec![Ancestor { main: None, parents: vec![*label], restrictions: without(at) }];
        }
        vec![Ancestor { main: None, parents: Vec::new(), restrictions: all.to_vec() }]
    }

    pub fn heritages<'a>(&'a self, shape: &Shape) -> Vec<Heritage<'a>> {
        self.completions(&shape.extends, Heritage::new())
    }

    fn completions<'a>(&'a self, parents: &[usize], heritage: Heritage<'a>) -> Vec<Heritage<'a>> {
        let mut needed = parents.iter().chain(heritage.values().flat_map(|ancestor| &ancestor.parents));
        let Some(&label) = needed.find(|label| !heritage.contains_key(label)) else { return vec![heritage] };
        let mut completions = Vec::new();
        for alternative in self.alternatives(&conjuncts(&self.0[label].expr)) {
            let mut longer = heritage.clone();
            longer.insert(label, alternative);
            completions.extend(self.completions(parents, longer));
        }
        completions
    }

    /// The labels that a node is sure to extend if it meets the expression.
    fn surely_extended(&self, expr: &Expr) -> BTreeSet<usize> {
        match expr {
            Expr::And(one, other) => &self.surely_extended(one) | &self.surely_extended(other),
            Expr::Ref(label) => self.surely_extended(&self.0[*label].expr),
            Expr::Shape(shape) => {
                let above = shape.extends.iter().flat_map(|parent| self.surely_extended(&self.0[*parent].expr));
                above.chain(shape.extends.iter().copied()).collect()
            }
            _ => BTreeSet::new(),
        }
    }

    pub fn descends(&self, shape: &Shape, heritage: &Heritage<'_>, label: usize) -> bool {
        shape.extends.contains(&label)
            || heritage.values().any(|ancestor| {
                ancestor.main.is_some_and(|main| main.extends.contains(&label))
                    || ancestor.restrictions.iter().any(|expr| self.surely_extended(expr).contains(&label))
            })
    }

    /// The cases of an expression, with its references left as they are.
    fn own_cases<'a>(&'a self, expr: &'a Expr) -> Vec<Case<'a>> {
        match expr {
            Expr::And(one, other) => product(&self.own_cases(one), &self.own_cases(other)),
            Expr::Or(one, other) => [self.own_cases(one), self.own_cases(other)].concat(),
            Expr::Shape(shape) => {
                self.heritages(shape).into_iter().map(|heritage| vec![Atom::Shape(shape, heritage)]).collect()
            }
            _ => vec![vec![Atom::Other(expr)]],
        }
    }

    /// What a reference means: the cases of the declaration, and those of others that descend from it.
    pub fn family(&self, label: usize) -> Vec<Case<'_>> {
        let descends =
            |atom: &Atom<'_>| matches!(atom, Atom::Shape(shape, heritage) if self.descends(shape, heritage, label));
        let mut cases = Vec::new();
        for (other, declaration) in self.0.iter().enumerate().filter(|(_, declaration)| !declaration.is_abstract) {
            let own = self.own_cases(&declaration.expr);
            cases.extend(own.into_iter().filter(|case| other == label || case.iter().any(descends)));
        }
        cases
    }

    /// The cases of an expression, with those of its references multiplied out too.
    pub fn cases<'a>(&'a self, expr: &'a Expr) -> Vec<Case<'a>> {
        self.own_cases(expr).iter().flat_map(|case| self.without_references(case)).collect()
    }

    fn without_references<'a>(&'a self, case: &Case<'a>) -> Vec<Case<'a>> {
        let mut cases = vec![Vec::new()];
        for atom in case {
            let options = match atom {
                Atom::Other(Expr::Ref(label)) => {
                    self.family(*label).iter().flat_map(|case| self.without_references(case)).collect()
                }
                _ => vec![vec![atom.clone()]],
            };
            cases = product(&cases, &options);
        }
        cases
    }

    /// The properties that an expression speaks of, with the declarations that it names but not their descendants.
    pub fn written(&self, expr: &Expr) -> Vec<Property> {
        match expr {
            Expr::And(one, other) | Expr::Or(one, other) => [self.written(one), self.written(other)].concat(),
            Expr::Not(negated) => self.written(negated),
            Expr::Ref(label) => self.written(&self.0[*label].expr),
            Expr::Shape(shape) => {
                let inherited = shape.extends.iter().flat_map(|parent| self.written(&self.0[*parent].expr));
                inherited.chain(properties_of(shape)).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The properties of the node itself that an atom speaks of.
    pub fn mentioned(&self, atom: &Atom<'_>) -> Vec<Property> {
        let in_expr = |expr: &Expr| -> Vec<Property> {
            self.cases(expr).iter().flatten().flat_map(|atom| self.mentioned(atom)).collect()
        };
        match atom {
            Atom::Other(Expr::Not(negated)) => in_expr(negated),
            Atom::Other(_) | Atom::Standard(_) => Vec::new(),
            Atom::Shape(shape, heritage) => {
                let mut properties = properties_of(shape);
                for ancestor in heritage.values() {
                    properties.extend(ancestor.main.into_iter().flat_map(properties_of));
                    properties.extend(ancestor.restrictions.iter().flat_map(|expr| in_expr(expr)));
                }
                properties
            }
        }
    }
}

fn properties_of(shape: &Shape) -> Vec<Property> {
    shape.expr.iter().flat_map(TripleExpr::constraints).map(|(property, _)| property).collect()
}

/// The properties of the main shapes of an ancestor and of all that it inherits from.
pub fn properties_of_mains(heritage: &Heritage<'_>, label: usize) -> Vec<Property> {
    lineage(heritage, label).into_iter().filter_map(|label| heritage[&label].main).flat_map(properties_of).collect()
}

/// An ancestor and all that it inherits from.
pub fn lineage(heritage: &Heritage<'_>, label: usize) -> BTreeSet<usize> {
    heritage[&label].parents.iter().flat_map(|parent| lineage(heritage, *parent)).chain([label]).collect()
}
