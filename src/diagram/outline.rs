//! Turns declarations into boxes and arrows.
//!
//! `:Bug EXTENDS @:Issue { :by @:User ; ( :fix { :url IRI } | :reason LITERAL ) }` gives:
//!
//! ```text
//! ┌ :Bug ─────────────┐ ──▷ :Issue
//! │ :by @:User        │ ──> :User, labelled ":by 1"
//! │ one of            │
//! │   :fix {…}        │ ──> a box with the row ":url IRI", labelled ":fix 0..1"
//! │   :reason LITERAL │
//! └───────────────────┘
//! ```

use super::figure::{Arrow, ArrowKind, Figure, Frame, FrameId};
use crate::schema::ast::{
    Cardinality, Construct, Declaration, GroupKind, Shape, ShapeExpr, TripleConstraint, TripleExpr,
};
use crate::schema::shexc::{Writer, cardinality_text};
use crate::schema::{Namespaces, Schema, ShapeLabel};
use crate::stack::descend;
use crate::text::shortened;
use hashbrown::{HashMap, HashSet};

const LONGEST_TEXT: usize = 72;
/// Ordinary spaces would be dropped at the start of a row.
const INDENT: &str = "\u{A0}\u{A0}\u{A0}";
const UNLABELLED: &str = "{…}";

pub fn of(schema: &Schema) -> Figure {
    let mut namespaces = schema.namespaces().clone();
    for document in schema.documents() {
        namespaces.fall_back_on(document.namespaces.prefixes());
    }
    if namespaces.prefixes().next().is_none() {
        namespaces.fall_back_on(Namespaces::well_known());
    }
    let declared = schema.documents().iter().flat_map(|document| &document.declarations);
    let declarations: Vec<&Declaration> = schema.main().start.iter().chain(declared).collect();
    let mut outline = Outline { namespaces, ..Outline::default() };
    for declaration in &declarations {
        outline.declare(declaration);
    }
    for declaration in declarations {
        let frame = outline.frame_of(&declaration.label);
        outline.shape_expr(Spot { frame, depth: 0, is_negated: false }, &declaration.expr);
    }
    let mut seen = HashSet::new();
    outline.figure.arrows.retain(|arrow| seen.insert(arrow.clone()));
    outline.figure
}

#[derive(Default)]
struct Outline {
    namespaces: Namespaces,
    figure: Figure,
    /// The box of each shape, and for the label of a triple expression that of the shape around it.
    frames: HashMap<ShapeLabel, FrameId>,
}

/// Where the next row goes.
#[derive(Clone, Copy)]
struct Spot {
    frame: FrameId,
    depth: usize,
    is_negated: bool,
}

impl Spot {
    fn deeper(self) -> Self {
        Self { depth: self.depth + 1, ..self }
    }
}

impl Outline {
    fn declare(&mut self, declaration: &Declaration) {
        let frame = self.frame_of(&declaration.label);
        self.figure.frames[frame.index()].traits = if declaration.is_abstract { vec!["abstract"] } else { Vec::new() };
        declaration.expr.walk(&mut |construct| {
            if let Construct::Triple(expr) = construct
                && let Some(label) = expr.modifiers().and_then(|modifiers| modifiers.label.clone())
            {
                self.frames.entry(label).or_insert(frame);
            }
        });
    }

    fn frame_of(&mut self, label: &ShapeLabel) -> FrameId {
        *self.frames.entry(label.clone()).or_insert_with(|| {
            let title = printable(&self.namespaces.label(label));
            self.figure.frames.push(Frame {
                label: Some(label.clone()),
                title,
                traits: vec!["undeclared"],
                rows: Vec::new(),
            });
            FrameId::new(self.figure.frames.len() - 1)
        })
    }

    fn row(&mut self, spot: Spot, text: &str) {
        self.figure.frames[spot.frame.index()].rows.push(INDENT.repeat(spot.depth) + &printable(text));
    }

    fn arrow(&mut self, spot: Spot, to: FrameId, kind: ArrowKind, text: &str) {
        let text = if spot.is_negated { format!("{text} (negated)") } else { text.to_owned() };
        self.figure.arrows.push(Arrow { from: spot.frame, to, kind, text: printable(text.trim_start()) });
    }

    /// What is asked of the node itself.
    fn shape_expr(&mut self, spot: Spot, expr: &ShapeExpr) {
        descend(|| match expr {
            ShapeExpr::And(operands) => self.operands(spot, "AND", operands),
            ShapeExpr::Or(operands) => self.operands(spot, "OR", operands),
            ShapeExpr::Not(operand) => {
                self.row(spot, "NOT");
                self.shape_expr(Spot { is_negated: !spot.is_negated, ..spot.deeper() }, operand);
            }
            ShapeExpr::Shape(shape) => self.shape(spot, shape),
            ShapeExpr::Ref(reference) => {
                self.row(spot, &self.inline(expr));
                let target = self.frame_of(&reference.label);
                self.arrow(spot, target, ArrowKind::Uses, "");
            }
            ShapeExpr::Node(_) | ShapeExpr::External => self.row(spot, &shortened(self.inline(expr), LONGEST_TEXT)),
        });
    }

    fn operands(&mut self, spot: Spot, operator: &str, operands: &[ShapeExpr]) {
        for (position, operand) in operands.iter().enumerate() {
            if position > 0 {
                self.row(spot, operator);
            }
            self.shape_expr(spot.deeper(), operand);
        }
    }

    fn shape(&mut self, spot: Spot, shape: &Shape) {
        let mut words = Vec::new();
        for parent in &shape.extends {
            words.push(format!("EXTENDS @{}", self.namespaces.label(&parent.label)));
            let target = self.frame_of(&parent.label);
            self.arrow(spot, target, ArrowKind::Extends, "");
        }
        if shape.closed && spot.depth == 0 {
            self.figure.frames[spot.frame.index()].traits.push("closed");
        } else if shape.closed {
            words.push("CLOSED".to_owned());
        }
        if shape.inverse_closed {
            words.push("^CLOSED".to_owned());
        }
        for (predicates, is_inverse) in [(&shape.extra, false), (&shape.inverse_extra, true)] {
            words.extend(
                predicates.iter().map(|it| format!("EXTRA {}", self.namespaces.predicate(it.as_ref(), is_inverse))),
            );
        }
        for word in &words {
            self.row(spot, word);
        }
        match &shape.expr {
            Some(expr) => self.triple_expr(spot, expr, Cardinality::ONE, GroupKind::EachOf),
            None if words.is_empty() && spot.depth > 0 => self.row(spot, "{ }"),
            None => {}
        }
    }

    /// `times` is how often the expression is matched, by the groups around it, of which the last is `around`.
    fn triple_expr(&mut self, spot: Spot, expr: &TripleExpr, times: Cardinality, around: GroupKind) {
        let written = expr.modifiers().and_then(|modifiers| modifiers.cardinality).filter(|it| *it != Cardinality::ONE);
        let suffix = written.map(|cardinality| format!(" {}", cardinality_text(cardinality))).unwrap_or_default();
        let own = written.unwrap_or(Cardinality::ONE);
        let times = Cardinality { min: times.min.saturating_mul(own.min), max: times.max.saturating_mul(own.max) };
        match expr {
            TripleExpr::Constraint(constraint) => self.constraint(spot, constraint, &suffix, times),
            TripleExpr::Include(reference) => {
                let text = format!("&{}", self.namespaces.label(&reference.label));
                self.row(spot, &text);
                let target = self.frame_of(&reference.label);
                self.arrow(spot, target, ArrowKind::Uses, &text);
            }
            TripleExpr::Group(group) => {
                let is_choice = group.kind == GroupKind::OneOf;
                let mut inside = spot;
                if is_choice || around == GroupKind::OneOf || written.is_some() {
                    self.row(spot, &format!("{} of{suffix}", if is_choice { "one" } else { "each" }));
                    inside = spot.deeper();
                }
                let times = if is_choice { Cardinality { min: 0, ..times } } else { times };
                for member in &group.members {
                    descend(|| self.triple_expr(inside, member, times, group.kind));
                }
            }
        }
    }

    fn constraint(&mut self, spot: Spot, constraint: &TripleConstraint, suffix: &str, times: Cardinality) {
        let predicate = self.namespaces.predicate(constraint.predicate.as_ref(), constraint.inverse);
        let value = constraint.value.as_ref().map_or_else(|| ".".to_owned(), |value| self.inline(value));
        self.row(spot, &format!("{predicate} {}{suffix}", shortened(value, LONGEST_TEXT)));
        if let Some(value) = &constraint.value {
            self.value_arrows(spot, value, &format!("{predicate} {}", multiplicity(times)));
        }
    }

    fn value_arrows(&mut self, spot: Spot, value: &ShapeExpr, text: &str) {
        descend(|| match value {
            ShapeExpr::And(operands) | ShapeExpr::Or(operands) => {
                for operand in operands {
                    self.value_arrows(spot, operand, text);
                }
            }
            ShapeExpr::Not(operand) => self.value_arrows(Spot { is_negated: !spot.is_negated, ..spot }, operand, text),
            ShapeExpr::Ref(reference) => {
                let target = self.frame_of(&reference.label);
                self.arrow(spot, target, ArrowKind::Value, text);
            }
            ShapeExpr::Shape(shape) => {
                let frame = FrameId::new(self.figure.frames.len());
                self.figure.frames.push(Frame { title: UNLABELLED.to_owned(), ..Frame::default() });
                self.arrow(spot, frame, ArrowKind::Value, text);
                self.shape(Spot { frame, depth: 0, is_negated: false }, shape);
            }
            ShapeExpr::Node(_) | ShapeExpr::External => {}
        });
    }

    /// ShExC, without the insides of shapes.
    fn inline(&self, expr: &ShapeExpr) -> String {
        let operand = |operand: &ShapeExpr| match operand {
            ShapeExpr::And(_) if matches!(expr, ShapeExpr::Or(_)) => self.inline(operand),
            ShapeExpr::And(_) | ShapeExpr::Or(_) => format!("({})", self.inline(operand)),
            _ => self.inline(operand),
        };
        descend(|| match expr {
            ShapeExpr::And(operands) => operands.iter().map(operand).collect::<Vec<_>>().join(" AND "),
            ShapeExpr::Or(operands) => operands.iter().map(operand).collect::<Vec<_>>().join(" OR "),
            ShapeExpr::Not(negated) => format!("NOT {}", operand(negated)),
            ShapeExpr::Shape(_) => UNLABELLED.to_owned(),
            _ => Writer::for_messages(&self.namespaces).value(expr),
        })
    }
}

/// As in UML.
fn multiplicity(Cardinality { min, max }: Cardinality) -> String {
    match max {
        Cardinality::UNBOUNDED => format!("{min}..*"),
        _ if min == max => min.to_string(),
        _ => format!("{min}..{max}"),
    }
}

/// XML has no way to write most control characters, nor U+FFFE and U+FFFF.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{FFFE}' | '\u{FFFF}'), "\u{FFFD}")
}
