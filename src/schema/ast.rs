//! The abstract syntax, close to ShExJ.

use super::{Namespaces, ShapeLabel};
use crate::stack::descend;
use crate::text::Source;
use oxigraph::model::{Literal, NamedNode, Term};
use std::sync::Arc;

/// How deep brackets may nest in ShExC.
pub const MAX_NESTING: usize = 250;

pub const RESTRICTS_NOTE: &str = "has the draft keyword RESTRICTS, which is read as `EXTENDS @parent { } AND`";

/// Where a construct was written. RDF has no offsets.
#[derive(Debug, Clone, Copy, Default)]
pub struct Place {
    pub document: usize,
    pub offset: Option<usize>,
}

/// One file of a schema.
#[derive(Debug, Clone)]
pub struct Document {
    pub source: Arc<Source>,
    pub namespaces: Namespaces,
    pub imports: Vec<Import>,
    pub start_actions: Vec<Action>,
    pub start: Option<Declaration>,
    pub declarations: Vec<Declaration>,
    /// How it departs from the standard, where that changes how it is read.
    pub notes: Vec<String>,
    /// Whether its declarations stand in for `EXTERNAL` ones.
    pub defines_externals: bool,
}

impl Document {
    pub fn new(source: Arc<Source>, namespaces: Namespaces) -> Self {
        Self {
            source,
            namespaces,
            imports: Vec::new(),
            start_actions: Vec::new(),
            start: None,
            declarations: Vec::new(),
            notes: Vec::new(),
            defines_externals: false,
        }
    }
}

#[derive(Debug, Clone)]
pub struct Import {
    pub iri: NamedNode,
    pub as_written: String,
    pub place: Place,
}

impl Import {
    /// The path as written, if it is relative to the file's own place, so that a converted schema can be moved too.
    pub fn relative_path(&self) -> Option<&str> {
        Some(&*self.as_written).filter(|written| !written.contains(':') && self.iri.as_str().starts_with("file:"))
    }
}

#[derive(Debug, Clone)]
pub struct Declaration {
    pub label: ShapeLabel,
    pub is_abstract: bool,
    pub expr: ShapeExpr,
    pub place: Place,
}

#[derive(Debug, Clone)]
pub struct Reference {
    pub label: ShapeLabel,
    pub place: Place,
}

#[derive(Debug, Clone)]
pub enum ShapeExpr {
    Or(Vec<ShapeExpr>),
    And(Vec<ShapeExpr>),
    Not(Box<ShapeExpr>),
    Node(Arc<NodeConstraint>),
    Shape(Arc<Shape>),
    Ref(Reference),
    External,
}

#[derive(Debug, Default)]
pub struct Shape {
    pub extends: Vec<Reference>,
    pub closed: bool,
    pub inverse_closed: bool,
    pub extra: Vec<NamedNode>,
    pub inverse_extra: Vec<NamedNode>,
    pub expr: Option<TripleExpr>,
    pub attachments: Attachments,
    pub place: Place,
}

#[derive(Debug, Clone)]
pub enum TripleExpr {
    Constraint(Arc<TripleConstraint>),
    Group(Arc<Group>),
    Include(Reference),
}

#[derive(Debug, Clone)]
pub struct TripleConstraint {
    pub inverse: bool,
    pub predicate: NamedNode,
    pub value: Option<ShapeExpr>,
    pub modifiers: Modifiers,
}

#[derive(Debug, Clone)]
pub struct Group {
    pub kind: GroupKind,
    pub members: Vec<TripleExpr>,
    pub modifiers: Modifiers,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum GroupKind {
    EachOf,
    OneOf,
}

/// What constraints and groups have in common.
#[derive(Debug, Clone, Default)]
pub struct Modifiers {
    pub label: Option<ShapeLabel>,
    /// `None` where none was written.
    pub cardinality: Option<Cardinality>,
    pub attachments: Attachments,
    pub place: Place,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cardinality {
    pub min: u64,
    pub max: u64,
}

impl Cardinality {
    pub const UNBOUNDED: u64 = u64::MAX;
    pub const ONE: Self = Self { min: 1, max: 1 };
    pub const OPTIONAL: Self = Self { min: 0, max: 1 };
    pub const ANY: Self = Self { min: 0, max: Self::UNBOUNDED };
    pub const SOME: Self = Self { min: 1, max: Self::UNBOUNDED };
}

#[derive(Debug, Clone, Default)]
pub struct Attachments {
    pub annotations: Vec<Annotation>,
    pub actions: Vec<Action>,
}

impl Attachments {
    pub fn is_empty(&self) -> bool {
        self.annotations.is_empty() && self.actions.is_empty()
    }
}

#[derive(Debug, Clone)]
pub struct Annotation {
    pub predicate: NamedNode,
    pub object: Term,
}

#[derive(Debug, Clone)]
pub struct Action {
    pub name: NamedNode,
    pub code: Option<String>,
}

#[derive(Debug, Default)]
pub struct NodeConstraint {
    pub kind: Option<NodeKind>,
    pub datatype: Option<NamedNode>,
    pub values: Option<Vec<ValueSetValue>>,
    pub facets: Vec<Facet>,
    pub attachments: Attachments,
    pub place: Place,
}

/// Declares an enum with the ShExJ name of each variant; ShExC has the same names in capitals.
macro_rules! keywords {
    ($name:ident { $($variant:ident = $keyword:literal),+ }) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum $name { $($variant),+ }

        impl $name {
            pub fn keyword(self) -> &'static str {
                match self { $(Self::$variant => $keyword),+ }
            }

            pub fn from_keyword(word: &str) -> Option<Self> {
                [$(Self::$variant),+].into_iter().find(|variant| variant.keyword().eq_ignore_ascii_case(word))
            }
        }
    };
}

keywords!(NodeKind { Iri = "iri", Blank = "bnode", Literal = "literal", NonLiteral = "nonliteral" });
keywords!(Measure {
    Length = "length",
    MinLength = "minlength",
    MaxLength = "maxlength",
    TotalDigits = "totaldigits",
    FractionDigits = "fractiondigits"
});
keywords!(Bound {
    MinInclusive = "mininclusive",
    MinExclusive = "minexclusive",
    MaxInclusive = "maxinclusive",
    MaxExclusive = "maxexclusive"
});
keywords!(StemKind { Iri = "Iri", Literal = "Literal", Language = "Language" });

#[derive(Debug, Clone)]
pub enum Facet {
    Measure(Measure, u64),
    /// The number as written, so that none of its digits is lost.
    Bound(Bound, String),
    Pattern {
        pattern: String,
        flags: String,
    },
}

impl Facet {
    pub fn keyword(&self) -> &'static str {
        match self {
            Self::Measure(measure, _) => measure.keyword(),
            Self::Bound(bound, _) => bound.keyword(),
            Self::Pattern { .. } => "pattern",
        }
    }

    pub fn is_numeric(&self) -> bool {
        matches!(self, Self::Bound(..) | Self::Measure(Measure::TotalDigits | Measure::FractionDigits, _))
    }
}

#[derive(Debug, Clone)]
pub enum ValueSetValue {
    Iri(NamedNode),
    Literal(Literal),
    Language(String),
    Stem(Stem),
}

#[derive(Debug, Clone)]
pub struct Stem {
    pub kind: StemKind,
    /// `None` is the wildcard.
    pub stem: Option<String>,
    pub exclusions: Vec<Exclusion>,
}

#[derive(Debug, Clone)]
pub struct Exclusion {
    pub value: String,
    pub is_stem: bool,
}

/// Anything that a walk over a declaration meets.
#[derive(Clone, Copy)]
pub enum Construct<'a> {
    Shape(&'a ShapeExpr),
    Triple(&'a TripleExpr),
}

impl<'a> Construct<'a> {
    /// The labels that it names itself: after `@`, `EXTENDS` or `&`.
    pub fn references(self) -> &'a [Reference] {
        match self {
            Self::Shape(ShapeExpr::Ref(reference)) | Self::Triple(TripleExpr::Include(reference)) => {
                std::slice::from_ref(reference)
            }
            Self::Shape(ShapeExpr::Shape(shape)) => &shape.extends,
            _ => &[],
        }
    }
}

impl ShapeExpr {
    /// Visits every construct in the order in which ShExC writes them, without following references.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(Construct<'a>)) {
        visit(Construct::Shape(self));
        descend(|| match self {
            Self::Or(operands) | Self::And(operands) => {
                for operand in operands {
                    operand.walk(visit);
                }
            }
            Self::Not(operand) => operand.walk(visit),
            Self::Shape(shape) => {
                if let Some(expr) = &shape.expr {
                    expr.walk(visit);
                }
            }
            Self::Node(_) | Self::Ref(_) | Self::External => {}
        });
    }

    /// `RESTRICTS`, from a draft of ShEx: the same triples must match each parent and this expression.
    pub fn restricting(self, parents: Vec<Reference>) -> Self {
        if parents.is_empty() {
            return self;
        }
        let extending = |parent: Reference| {
            Self::Shape(Arc::new(Shape { place: parent.place, extends: vec![parent], ..Shape::default() }))
        };
        Self::And(parents.into_iter().map(extending).chain([self]).collect())
    }

    /// The operands of the outermost `AND`s.
    pub fn conjuncts(&self) -> Vec<&Self> {
        match self {
            Self::And(operands) => operands.iter().flat_map(Self::conjuncts).collect(),
            other => vec![other],
        }
    }

    /// The shapes among the operands of the outermost `AND`s and `OR`s.
    pub fn positive_shapes(&self) -> Vec<&Arc<Shape>> {
        match self {
            Self::And(operands) | Self::Or(operands) => operands.iter().flat_map(Self::positive_shapes).collect(),
            Self::Shape(shape) => vec![shape],
            _ => Vec::new(),
        }
    }

    /// The operands of the outermost `AND`s, `OR`s and `NOT`s: what is asked of the node itself.
    pub fn atoms(&self) -> Vec<&Self> {
        match self {
            Self::And(operands) | Self::Or(operands) => operands.iter().flat_map(Self::atoms).collect(),
            Self::Not(operand) => operand.atoms(),
            other => vec![other],
        }
    }
}

impl TripleExpr {
    fn walk<'a>(&'a self, visit: &mut impl FnMut(Construct<'a>)) {
        visit(Construct::Triple(self));
        descend(|| match self {
            Self::Constraint(constraint) => {
                if let Some(value) = &constraint.value {
                    value.walk(visit);
                }
            }
            Self::Group(group) => {
                for member in &group.members {
                    member.walk(visit);
                }
            }
            Self::Include(_) => {}
        });
    }

    pub fn modifiers(&self) -> Option<&Modifiers> {
        match self {
            Self::Constraint(constraint) => Some(&constraint.modifiers),
            Self::Group(group) => Some(&group.modifiers),
            Self::Include(_) => None,
        }
    }

    pub fn group(kind: GroupKind, members: Vec<Self>, modifiers: Modifiers) -> Self {
        Self::Group(Arc::new(Group { kind, members, modifiers }))
    }
}
