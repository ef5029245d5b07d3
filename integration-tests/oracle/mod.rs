//! A naive transcription of the declarative semantics, and seeded schemas and graphs to try it on.
//! It shares no code with the engine.

pub mod generate;
mod inheritance;
pub mod semantics;

use std::collections::BTreeSet;
use std::fmt;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Node {
    Iri(usize),
    Integer(i64),
}

/// Subject, predicate and object.
pub type Triple = (Node, usize, Node);
pub type Graph = BTreeSet<Triple>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Property {
    pub predicate: usize,
    pub inverse: bool,
}

pub struct Schema(pub Vec<Declaration>);

pub struct Declaration {
    /// It refers to no higher level, and under a negation only to lower ones.
    pub level: usize,
    pub is_abstract: bool,
    pub expr: Expr,
}

pub enum Expr {
    Iri,
    AtLeast(i64),
    OneOf(Vec<Node>),
    Ref(usize),
    Not(Box<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    Shape(Box<Shape>),
}

#[derive(Default)]
pub struct Shape {
    pub extends: Vec<usize>,
    pub closed: bool,
    pub inverse_closed: bool,
    pub extra: Vec<Property>,
    pub expr: Option<TripleExpr>,
}

pub enum TripleExpr {
    Constraint(Property, Option<Expr>),
    Each(Box<TripleExpr>, Box<TripleExpr>),
    Either(Box<TripleExpr>, Box<TripleExpr>),
    Repeat(Box<TripleExpr>, usize, Option<usize>),
}

impl TripleExpr {
    pub fn constraints(&self) -> Vec<(Property, &Option<Expr>)> {
        match self {
            Self::Constraint(property, value) => vec![(*property, value)],
            Self::Each(one, other) | Self::Either(one, other) => [one.constraints(), other.constraints()].concat(),
            Self::Repeat(body, ..) => body.constraints(),
        }
    }
}

pub fn turtle<'a>(triples: impl IntoIterator<Item = &'a Triple>) -> String {
    triples.into_iter().map(|(subject, predicate, object)| format!("{subject} :p{predicate} {object} .\n")).collect()
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Iri(number) => write!(f, ":n{number}"),
            Self::Integer(number) => write!(f, "{number}"),
        }
    }
}

impl fmt::Display for Property {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:p{}", if self.inverse { "^" } else { "" }, self.predicate)
    }
}

impl fmt::Display for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (label, Declaration { is_abstract, expr, .. }) in self.0.iter().enumerate() {
            writeln!(f, "{}:S{label} {expr}", if *is_abstract { "ABSTRACT " } else { "" })?;
        }
        Ok(())
    }
}

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Iri => write!(f, "IRI"),
            Self::AtLeast(bound) => write!(f, "MININCLUSIVE {bound}"),
            Self::OneOf(values) => {
                write!(f, "[{}]", values.iter().map(|value| format!("{value} ")).collect::<String>())
            }
            Self::Ref(label) => write!(f, "@:S{label}"),
            Self::Not(negated) => write!(f, "(NOT {negated})"),
            Self::And(one, other) => write!(f, "({one} AND {other})"),
            Self::Or(one, other) => write!(f, "({one} OR {other})"),
            Self::Shape(shape) => {
                for parent in &shape.extends {
                    write!(f, "EXTENDS @:S{parent} ")?;
                }
                for property in &shape.extra {
                    write!(f, "EXTRA {property} ")?;
                }
                write!(
                    f,
                    "{}{}",
                    if shape.closed { "CLOSED " } else { "" },
                    if shape.inverse_closed { "^CLOSED " } else { "" }
                )?;
                write!(f, "{{ {} }}", shape.expr.as_ref().map(TripleExpr::to_string).unwrap_or_default())
            }
        }
    }
}

impl fmt::Display for TripleExpr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Constraint(property, None) => write!(f, "{property} ."),
            Self::Constraint(property, Some(value)) => write!(f, "{property} {value}"),
            Self::Each(one, other) => write!(f, "({one} ; {other})"),
            Self::Either(one, other) => write!(f, "({one} | {other})"),
            Self::Repeat(body, min, max) => {
                write!(f, "({body}){{{min},{}}}", max.map(|max| max.to_string()).unwrap_or_default())
            }
        }
    }
}
