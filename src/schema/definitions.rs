//! What each label stands for across the documents of a schema.

use super::ast::{Construct, Declaration, Place, Reference, Shape, ShapeExpr, TripleExpr};
use super::{Schema, SchemaError, ShapeLabel, shexc, undeclared, well_formed};
use crate::text::Diagnostic;
use hashbrown::HashMap;

/// The declarations of a well-formed schema, numbered.
pub struct Definitions<'a> {
    pub schema: &'a Schema,
    pub declarations: Vec<&'a Declaration>,
    pub(super) numbers: HashMap<&'a ShapeLabel, usize>,
    pub(super) triple_exprs: HashMap<&'a ShapeLabel, &'a TripleExpr>,
    is_abstract: Vec<bool>,
    /// The declarations from this number on stand in for labels that are not declared.
    pub first_stand_in: usize,
}

impl<'a> Definitions<'a> {
    pub fn new(schema: &'a Schema) -> Result<Self, SchemaError> {
        let mut this = Self {
            schema,
            declarations: Vec::new(),
            numbers: HashMap::new(),
            triple_exprs: HashMap::new(),
            is_abstract: Vec::new(),
            first_stand_in: 0,
        };
        if let Some(declaration) = &schema.main().start {
            this.declare(declaration, false)?;
        }
        for document in schema.documents() {
            for declaration in &document.declarations {
                this.declare(declaration, document.defines_externals)?;
            }
        }
        this.first_stand_in = this.declarations.len();
        for declaration in &schema.0.stand_ins {
            this.declare(declaration, false)?;
        }
        this.label_triple_exprs()?;
        well_formed::check(&this)?;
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
            Some(&number)
                if !self.schema.is_strict() && shexc::are_identical(declaration, self.declarations[number]) => {}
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

    /// For a label that is not declared, an expression that mentions nothing. No shape that has it is ever matched.
    pub fn included(&self, reference: &Reference) -> &'a TripleExpr {
        self.triple_exprs.get(&reference.label).copied().unwrap_or_else(|| &undeclared::NOTHING)
    }

    pub fn is_abstract(&self, number: usize) -> bool {
        self.is_abstract[number]
    }

    /// The declarations that the shape names after `EXTENDS`.
    pub fn extended(&self, shape: &Shape) -> Vec<usize> {
        shape.extends.iter().map(|parent| self.number(parent)).collect()
    }
}
