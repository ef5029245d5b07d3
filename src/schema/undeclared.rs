//! Labels that are used but not declared, where that is allowed.
//!
//! Each gets a stand-in: a declaration that is `EXTERNAL`, and so an error wherever validation reaches it. A shape that
//! inherits or includes such a label is not known itself, so it leads straight to the stand-in.

use super::ast::{Construct, Declaration, Document, GroupKind, Modifiers, Place, Shape, ShapeExpr, TripleExpr};
use super::{Definitions, ShapeLabel};
use crate::text::nearest;
use hashbrown::HashSet;
use oxigraph::model::NamedNode;
use std::sync::LazyLock;

/// The label of the last stand-in, which is for any label that a map or a query names.
const ANY_OTHER: &str = "urn:oxshex:undeclared";

pub static NOTHING: LazyLock<TripleExpr> =
    LazyLock::new(|| TripleExpr::group(GroupKind::EachOf, Vec::new(), Modifiers::default()));

/// At least one.
pub fn stand_ins(documents: &[Document]) -> Vec<Declaration> {
    let (mut known, mut references) = (HashSet::new(), Vec::new());
    for declaration in documents[0].start.iter().chain(documents.iter().flat_map(|document| &document.declarations)) {
        known.insert(&declaration.label);
        declaration.expr.walk(&mut |construct| {
            references.extend(construct.references());
            if let Construct::Triple(expr) = construct {
                known.extend(expr.modifiers().and_then(|modifiers| modifiers.label.as_ref()));
            }
        });
    }
    let stand_in = |label, place| Declaration { label, is_abstract: false, expr: ShapeExpr::External, place };
    let mut stand_ins = Vec::new();
    for reference in references {
        if known.insert(&reference.label) {
            stand_ins.push(stand_in(reference.label.clone(), reference.place));
        }
    }
    stand_ins.push(stand_in(NamedNode::new_unchecked(ANY_OTHER).into(), Place::default()));
    stand_ins
}

impl<'a> Definitions<'a> {
    /// The number of a label's stand-in, if it has one.
    pub fn stand_in(&self, label: &ShapeLabel) -> Option<usize> {
        self.numbers.get(label).copied().filter(|number| *number >= self.first_stand_in)
    }

    /// The stand-ins of the labels that the schema itself uses.
    fn undeclared(&self) -> &[&'a Declaration] {
        self.declarations[self.first_stand_in..].split_last().map_or(&[], |(_, used)| used)
    }

    pub fn warnings_of_undeclared_labels(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for Declaration { label, place, .. } in self.undeclared() {
            let (name, (file, line)) = (self.name(label), self.schema.locate(*place));
            let line = line.map(|line| format!(":{line}")).unwrap_or_default();
            let declared =
                self.declarations[..self.first_stand_in].iter().map(|declaration| self.name(&declaration.label));
            let guess = nearest(&name, declared).map(|other| format!("; did you mean {other}?")).unwrap_or_default();
            warnings.push(format!(
                "{name} is not declared ({file}{line}), which is an error if validation reaches it{guess}"
            ));
        }
        warnings
    }

    /// The stand-in of an undeclared label that the shape includes, or that is among what it inherits.
    pub fn undeclared_part_of(&self, shape: &'a Shape) -> Option<usize> {
        if self.undeclared().is_empty() {
            return None;
        }
        let (mut references, mut exprs) = (Vec::from_iter(&shape.extends), Vec::from_iter(&shape.expr));
        let mut followed = HashSet::new();
        loop {
            while let Some(expr) = exprs.pop() {
                match expr {
                    TripleExpr::Group(group) => exprs.extend(&group.members),
                    TripleExpr::Include(reference) => references.push(reference),
                    TripleExpr::Constraint(_) => {}
                }
            }
            let label = &references.pop()?.label;
            if let Some(stand_in) = self.stand_in(label) {
                return Some(stand_in);
            }
            if !followed.insert(label) {
                continue;
            }
            exprs.extend(self.triple_exprs.get(label));
            for atom in
                self.numbers.get(label).map(|number| self.declarations[*number].expr.atoms()).unwrap_or_default()
            {
                references.extend(Construct::Shape(atom).references());
                if let ShapeExpr::Shape(shape) = atom {
                    exprs.extend(&shape.expr);
                }
            }
        }
    }
}
