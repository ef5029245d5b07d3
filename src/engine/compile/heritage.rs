//! What a shape inherits. Extending a choice is extending one of its alternatives, so there may be several answers.
//!
//! ```text
//! :Payment { :card . } OR @:Transfer
//! :Transfer { :iban . } AND { :iban LITERAL }
//! :Strict EXTENDS @:Payment CLOSED { }
//! ```
//!
//! `:Strict` has two heritages. In the first, its one ancestor is `:Payment` with the main shape `{ :card . }`. In the
//! second, `:Payment` has no main shape and leads on to `:Transfer`, whose second conjunct is a restriction.

use super::size::Size;
use crate::schema::Definitions;
use crate::schema::ast::{Place, Shape, ShapeExpr};
use crate::stack::descend;
use crate::text::Diagnostic;
use hashbrown::{HashMap, HashSet};
use std::rc::Rc;
use std::sync::Arc;

/// A declaration, or one alternative of it, as its descendants see it.
pub struct Ancestor<'a> {
    pub declaration: usize,
    /// The shape whose triple expression is inherited.
    pub main: Option<&'a Arc<Shape>>,
    /// The declarations that it inherits from in turn.
    pub parents: Vec<usize>,
    /// The other conjuncts.
    pub restrictions: Vec<&'a ShapeExpr>,
}

/// One way for a shape to inherit: each declaration above it once, the nearest first.
pub type Heritage<'a> = Vec<Rc<Ancestor<'a>>>;

/// Works out heritages, and remembers what it learns of each declaration.
pub struct Genealogy<'a> {
    definitions: &'a Definitions<'a>,
    alternatives: Vec<Option<Vec<Rc<Ancestor<'a>>>>>,
    has_shape: Vec<Option<bool>>,
}

/// A heritage that a breadth-first walk has not finished.
#[derive(Clone, Default)]
struct Walk<'a> {
    heritage: Heritage<'a>,
    /// The declarations met so far; the first ones have their entry in `heritage`.
    met: Vec<usize>,
    seen: HashSet<usize>,
}

impl<'a> Walk<'a> {
    fn meet(&mut self, declarations: &[usize]) {
        for declaration in declarations {
            if self.seen.insert(*declaration) {
                self.met.push(*declaration);
            }
        }
    }

    fn add(&mut self, ancestor: &Rc<Ancestor<'a>>) {
        self.meet(&ancestor.parents);
        self.heritage.push(Rc::clone(ancestor));
    }
}

impl<'a> Genealogy<'a> {
    pub fn new(definitions: &'a Definitions<'a>) -> Self {
        let count = definitions.declarations.len();
        Self { definitions, alternatives: vec![None; count], has_shape: vec![None; count] }
    }

    /// At least one. A declaration that is reached along two paths takes the same alternative on both.
    pub fn heritages(&mut self, shape: &Shape, size: &mut Size<'_>) -> Result<Vec<Heritage<'a>>, Diagnostic> {
        let mut first = Walk::default();
        first.meet(&self.definitions.extended(shape));
        let (mut unfinished, mut heritages) = (vec![first], Vec::new());
        while let Some(mut walk) = unfinished.pop() {
            while let Some(&declaration) = walk.met.get(walk.heritage.len()) {
                let alternatives = self.alternatives(declaration, size)?;
                size.check_alternatives(heritages.len() + unfinished.len() + alternatives.len(), shape.place)?;
                for alternative in alternatives[1..].iter().rev() {
                    size.grow(walk.met.len(), shape.place)?;
                    let mut branch = walk.clone();
                    branch.add(alternative);
                    unfinished.push(branch);
                }
                walk.add(&alternatives[0]);
            }
            size.grow(walk.heritage.len(), shape.place)?;
            heritages.push(walk.heritage);
        }
        Ok(heritages)
    }

    /// The ways to inherit from one declaration: at least one.
    fn alternatives(&mut self, number: usize, size: &mut Size<'_>) -> Result<Vec<Rc<Ancestor<'a>>>, Diagnostic> {
        if let Some(known) = &self.alternatives[number] {
            return Ok(known.clone());
        }
        let declaration = self.definitions.declarations[number];
        // Nothing is known of a label that is not declared, and no shape that extends it is ever matched.
        let conjuncts =
            if number < self.definitions.first_stand_in { declaration.expr.conjuncts() } else { Vec::new() };
        let (mut todo, mut alternatives) = (vec![conjuncts], Vec::new());
        while let Some(conjuncts) = todo.pop() {
            match self.choice_to_make(&conjuncts) {
                Some((at, branches)) => {
                    size.check_alternatives(alternatives.len() + todo.len() + branches.len(), declaration.place)?;
                    todo.extend(with_each_branch(&conjuncts, at, branches, size, declaration.place)?);
                }
                None => alternatives.push(Rc::new(self.ancestor(number, conjuncts))),
            }
        }
        self.alternatives[number] = Some(alternatives.clone());
        Ok(alternatives)
    }

    /// The position and the branches of a choice on which the main shape depends. Any other choice is a restriction.
    fn choice_to_make(&mut self, conjuncts: &[&'a ShapeExpr]) -> Option<(usize, &'a [ShapeExpr])> {
        let has_main = conjuncts.iter().any(|conjunct| matches!(conjunct, ShapeExpr::Shape(_)));
        for (at, conjunct) in conjuncts.iter().enumerate() {
            let ShapeExpr::Or(branches) = conjunct else { continue };
            let extends = conjunct.positive_shapes().iter().any(|shape| !shape.extends.is_empty());
            if extends || (!has_main && self.has_shape(conjunct)) {
                return Some((at, branches));
            }
        }
        None
    }

    /// The main shape is the first with `EXTENDS`, or else the first. Without one, a reference stands for it.
    fn ancestor(&mut self, declaration: usize, mut conjuncts: Vec<&'a ShapeExpr>) -> Ancestor<'a> {
        let mut shapes = Vec::new();
        for (at, conjunct) in conjuncts.iter().enumerate() {
            if let ShapeExpr::Shape(shape) = conjunct {
                shapes.push((at, shape));
            }
        }
        if let Some((at, main)) = shapes.into_iter().min_by_key(|(_, shape)| shape.extends.is_empty()) {
            conjuncts.remove(at);
            let parents = self.definitions.extended(main);
            return Ancestor { declaration, main: Some(main), parents, restrictions: conjuncts };
        }
        let candidates: Vec<usize> =
            (0..conjuncts.len()).filter(|at| conjuncts.len() == 1 || self.has_shape(conjuncts[*at])).collect();
        let mut parents = Vec::new();
        if let [at] = candidates[..]
            && let ShapeExpr::Ref(reference) = conjuncts[at]
        {
            conjuncts.remove(at);
            parents.push(self.definitions.number(reference));
        }
        Ancestor { declaration, main: None, parents, restrictions: conjuncts }
    }

    /// Whether a `{ … }` can be reached through `AND`, `OR` and references.
    fn has_shape(&mut self, expr: &ShapeExpr) -> bool {
        match expr {
            ShapeExpr::Shape(_) => true,
            ShapeExpr::And(operands) | ShapeExpr::Or(operands) => {
                operands.iter().any(|operand| descend(|| self.has_shape(operand)))
            }
            ShapeExpr::Ref(reference) => {
                let number = self.definitions.number(reference);
                if let Some(known) = self.has_shape[number] {
                    return known;
                }
                let has_shape = descend(|| self.has_shape(&self.definitions.declarations[number].expr));
                self.has_shape[number] = Some(has_shape);
                has_shape
            }
            ShapeExpr::Not(_) | ShapeExpr::Node(_) | ShapeExpr::External => false,
        }
    }
}

/// The conjuncts with each branch in place of the choice; the last branch comes first, for a stack.
fn with_each_branch<'a>(
    conjuncts: &[&'a ShapeExpr],
    choice: usize,
    branches: &'a [ShapeExpr],
    size: &mut Size<'_>,
    place: Place,
) -> Result<Vec<Vec<&'a ShapeExpr>>, Diagnostic> {
    let mut lists = Vec::new();
    for branch in branches.iter().rev() {
        let list = [&conjuncts[..choice], &branch.conjuncts(), &conjuncts[choice + 1..]].concat();
        size.grow(list.len(), place)?;
        lists.push(list);
    }
    Ok(lists)
}

/// The positions in the heritage of an ancestor and of all that it inherits from.
pub fn with_own_ancestors(heritage: &Heritage<'_>, position: usize) -> Vec<usize> {
    let position_of: HashMap<usize, usize> =
        heritage.iter().enumerate().map(|(position, ancestor)| (ancestor.declaration, position)).collect();
    let (mut todo, mut found) = (vec![position], HashSet::new());
    while let Some(position) = todo.pop() {
        if found.insert(position) {
            todo.extend(heritage[position].parents.iter().map(|parent| position_of[parent]));
        }
    }
    let mut positions = Vec::from_iter(found);
    positions.sort_unstable();
    positions
}
