//! What each label stands for across the documents of a schema, and what extends what.

use super::ast::{Construct, Declaration, Place, Reference, Shape, ShapeExpr, TripleExpr};
use super::{Schema, SchemaError, ShapeLabel, well_formed};
use crate::text::Diagnostic;
use hashbrown::{HashMap, HashSet};
use std::sync::Arc;

/// The declarations of a well-formed schema, numbered.
pub struct Definitions<'a> {
    pub schema: &'a Schema,
    pub declarations: Vec<&'a Declaration>,
    pub(super) numbers: HashMap<&'a ShapeLabel, usize>,
    pub(super) triple_exprs: HashMap<&'a ShapeLabel, &'a TripleExpr>,
    children: Vec<Vec<usize>>,
    is_abstract: Vec<bool>,
}

impl<'a> Definitions<'a> {
    pub fn new(schema: &'a Schema) -> Result<Self, SchemaError> {
        let mut this = Self {
            schema,
            declarations: Vec::new(),
            numbers: HashMap::new(),
            triple_exprs: HashMap::new(),
            children: Vec::new(),
            is_abstract: Vec::new(),
        };
        if let Some(declaration) = &schema.main().start {
            this.declare(declaration, false)?;
        }
        for document in schema.documents() {
            for declaration in &document.declarations {
                this.declare(declaration, document.defines_externals)?;
            }
        }
        this.label_triple_exprs()?;
        well_formed::check(&this)?;
        this.children = vec![Vec::new(); this.declarations.len()];
        for child in (0..this.declarations.len()).filter(|child| this.declarations[*child].label != ShapeLabel::Start) {
            for parent in this.parents(child) {
                this.children[parent].push(child);
            }
        }
        Ok(this)
    }

    fn declare(&mut self, declaration: &'a Declaration, replaces_external: bool) -> Result<(), Diagnostic> {
        let is_external = |declaration: &Declaration| matches!(declaration.expr, ShapeExpr::External);
        match self.numbers.get(&declaration.label) {
            None => {
                self.numbers.insert(&declaration.label, self.declarations.len());
                self.declarations.push(declaration);
                self.is_abstract.push(declaration.is_abstract);
            }
            Some(&number) if replaces_external && is_external(self.declarations[number]) => {
                self.declarations[number] = declaration;
                self.is_abstract[number] |= declaration.is_abstract;
            }
            Some(&number) => {
                return Err(self.declared_twice(
                    &declaration.label,
                    declaration.place,
                    self.declarations[number].place,
                ));
            }
        }
        Ok(())
    }

    fn label_triple_exprs(&mut self) -> Result<(), Diagnostic> {
        let mut labelled = Vec::new();
        for declaration in &self.declarations {
            declaration.expr.walk(&mut |construct| {
                if let Construct::Triple(expr) = construct
                    && let Some(modifiers) = expr.modifiers()
                    && let Some(label) = &modifiers.label
                {
                    labelled.push((label, expr, modifiers.place));
                }
            });
        }
        for (label, expr, place) in labelled {
            let as_shape = self.numbers.get(label).map(|number| self.declarations[*number].place);
            let as_triple_expr =
                self.triple_exprs.insert(label, expr).and_then(TripleExpr::modifiers).map(|modifiers| modifiers.place);
            if let Some(first) = as_shape.or(as_triple_expr) {
                return Err(self.declared_twice(label, place, first));
            }
        }
        Ok(())
    }

    fn declared_twice(&self, label: &ShapeLabel, place: Place, first: Place) -> Diagnostic {
        let error = self.schema.error(format!("{} is declared twice", self.name(label)), place);
        self.schema
            .pointing(error, first, "first declared here")
            .help("rename one of them, or join the two with AND or OR")
    }

    pub fn name(&self, label: &ShapeLabel) -> String {
        self.schema.namespaces().label(label)
    }

    pub fn number(&self, reference: &Reference) -> usize {
        self.numbers[&reference.label]
    }

    pub fn included(&self, reference: &Reference) -> &'a TripleExpr {
        self.triple_exprs[&reference.label]
    }

    /// The declarations that this one extends directly, itself or through a conjunct that it refers to.
    pub(super) fn parents(&self, number: usize) -> Vec<usize> {
        let (mut parents, mut todo, mut seen) = (Vec::new(), vec![number], HashSet::new());
        while let Some(number) = todo.pop() {
            for conjunct in self.declarations[number].expr.conjuncts() {
                match conjunct {
                    ShapeExpr::Shape(shape) => parents.extend(shape.extends.iter().map(|parent| self.number(parent))),
                    ShapeExpr::Ref(reference) if seen.insert(self.number(reference)) => {
                        todo.push(self.number(reference));
                    }
                    _ => {}
                }
            }
        }
        parents
    }

    /// What a reference to the declaration admits: itself and its descendants, less the abstract ones.
    pub fn concrete_family(&self, number: usize) -> Vec<usize> {
        let mut family = reachable([number], |member| self.children[member].clone());
        family.retain(|member| !self.is_abstract[*member]);
        family
    }

    /// Every declaration that the shape inherits from, each once.
    pub fn ancestors(&self, shape: &Shape) -> Vec<usize> {
        let extended = |shape: &Shape| shape.extends.iter().map(|parent| self.number(parent)).collect::<Vec<_>>();
        reachable(extended(shape), |number| self.split(number).0.map(|main| extended(main)).unwrap_or_default())
    }

    /// A declaration as its descendants see it: the shape that they extend, and the further conjuncts that restrict it.
    pub fn split(&self, number: usize) -> (Option<&'a Arc<Shape>>, Vec<&'a ShapeExpr>) {
        let mut conjuncts = self.declarations[number].expr.conjuncts();
        // An alias extends like what it names; the well-formedness check has ruled out cycles.
        while let [ShapeExpr::Ref(alias)] = conjuncts[..] {
            conjuncts = self.declarations[self.number(alias)].expr.conjuncts();
        }
        let shapes = conjuncts.iter().enumerate().filter_map(|(at, conjunct)| match conjunct {
            ShapeExpr::Shape(shape) => Some((at, shape)),
            _ => None,
        });
        let main = shapes.min_by_key(|(_, shape)| shape.extends.is_empty());
        if let Some((at, _)) = main {
            conjuncts.remove(at);
        }
        (main.map(|(_, shape)| shape), conjuncts)
    }
}

/// The starts and all that they lead to, breadth first.
fn reachable(starts: impl IntoIterator<Item = usize>, successors: impl Fn(usize) -> Vec<usize>) -> Vec<usize> {
    let mut seen = HashSet::new();
    let mut found: Vec<usize> = starts.into_iter().filter(|start| seen.insert(*start)).collect();
    let mut next = 0;
    while let Some(&current) = found.get(next) {
        found.extend(successors(current).into_iter().filter(|successor| seen.insert(*successor)));
        next += 1;
    }
    found
}
