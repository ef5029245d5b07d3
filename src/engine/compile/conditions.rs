//! The restrictions that a shape inherits, as formulas.
//!
//! A restriction may mention a property that no main shape does, as in `:P { :id . } AND ({ :card . } OR { :iban . })`.
//! A descendant then gives that property's edges to the ancestor too. But a node that is a `:P` by its `:card` has no
//! use for an `:iban`, and a closed descendant must refuse one. So such a choice is split into *cases*, and the
//! descendant is laid out once for each.

use super::heritage::with_own_ancestors;
use super::{Compiler, Variant, formulas};
use crate::engine::program::{Formula, GoalId, PropertyId};
use crate::schema::ast::{Place, ShapeExpr};
use crate::stack::descend;
use crate::text::Diagnostic;
use hashbrown::{HashMap, HashSet};

/// One case of one restriction of an ancestor.
#[derive(Clone)]
pub struct Condition {
    /// A position in the heritage.
    pub ancestor: usize,
    pub formula: Formula,
    /// Whether the restriction mentions a property that no main shape does. If not, it is of the form that the
    /// specification defines, and sees no further edges even if a descendant of a shape that it refers to would want some.
    pub needs_carriers: bool,
}

/// Formulas of which one holds exactly if the formula that was split does.
#[derive(Clone)]
struct Cases {
    formulas: Vec<Formula>,
    /// Whether one of them mentions a property that the main shapes do not.
    go_further: bool,
}

/// The state of splitting the restrictions of one ancestor.
struct Splitting {
    of_main_shapes: HashSet<PropertyId>,
    known: HashMap<GoalId, Cases>,
    place: Place,
}

impl<'a> Compiler<'a> {
    /// Each way to pick one case of every restriction in the heritage.
    pub(super) fn conditions(&mut self, variant: &Variant<'a>) -> Result<Vec<Vec<Condition>>, Diagnostic> {
        let place = variant.ast.place;
        let mut combinations = vec![Vec::new()];
        for (position, ancestor) in variant.heritage.iter().enumerate() {
            for restriction in &ancestor.restrictions {
                let whole =
                    Condition { ancestor: position, formula: self.formula(restriction)?, needs_carriers: false };
                self.refuse_own_negation(variant, &whole.formula)?;
                let options =
                    if whole.formula.needs_typing() { self.split(variant, restriction, whole)? } else { vec![whole] };
                combinations = self.combined(combinations, &options, place)?;
            }
        }
        Ok(combinations)
    }

    fn split(
        &mut self,
        variant: &Variant<'a>,
        restriction: &'a ShapeExpr,
        whole: Condition,
    ) -> Result<Vec<Condition>, Diagnostic> {
        let of_main_shapes = self.properties_of_main_shapes(variant, whole.ancestor);
        if self.written_properties(restriction).is_subset(&of_main_shapes) {
            return Ok(vec![whole]);
        }
        self.program.inherits_loosely = true;
        let mut splitting = Splitting { of_main_shapes, known: HashMap::new(), place: variant.ast.place };
        let cases = self.cases(&whole.formula, &mut splitting)?;
        let condition = |formula| Condition { ancestor: whole.ancestor, formula, needs_carriers: true };
        Ok(cases.formulas.into_iter().map(condition).collect())
    }

    /// The properties that an expression mentions, with the declarations that it names but not their descendants.
    fn written_properties(&self, expr: &'a ShapeExpr) -> HashSet<PropertyId> {
        let (mut todo, mut followed, mut properties) = (expr.atoms(), HashSet::new(), HashSet::new());
        while let Some(atom) = todo.pop() {
            let named = match atom {
                ShapeExpr::Ref(reference) => std::slice::from_ref(reference),
                ShapeExpr::Shape(shape) => {
                    properties.extend(self.properties_in(shape));
                    &shape.extends
                }
                _ => continue,
            };
            for number in named.iter().map(|reference| self.definitions.number(reference)) {
                if followed.insert(number) {
                    todo.extend(self.definitions.declarations[number].expr.atoms());
                }
            }
        }
        properties
    }

    /// The properties that the main shapes of an ancestor and of its own ancestors mention.
    pub(super) fn properties_of_main_shapes(&self, variant: &Variant<'a>, ancestor: usize) -> HashSet<PropertyId> {
        let mut properties = HashSet::new();
        for position in with_own_ancestors(&variant.heritage, ancestor) {
            let Some(main) = variant.heritage[position].main else { continue };
            properties.extend(self.properties_in(main));
        }
        properties
    }

    /// Each of the lists with each of the options added.
    fn combined<T: Clone>(
        &mut self,
        lists: Vec<Vec<T>>,
        options: &[T],
        place: Place,
    ) -> Result<Vec<Vec<T>>, Diagnostic> {
        self.size.check_alternatives(lists.len() * options.len(), place)?;
        let mut longer = Vec::new();
        for list in lists {
            self.size.grow((list.len() + 1) * options.len().saturating_sub(1), place)?;
            for (mut copy, option) in std::iter::repeat_n(list, options.len()).zip(options) {
                copy.push(option.clone());
                longer.push(copy);
            }
        }
        Ok(longer)
    }

    fn cases(&mut self, formula: &Formula, splitting: &mut Splitting) -> Result<Cases, Diagnostic> {
        let mut cases = descend(|| match formula {
            Formula::Any(branches) => self.cases_of_choice(branches, splitting),
            Formula::All(conjuncts) => self.cases_of_conjunction(conjuncts, splitting),
            Formula::Goal(goal) => self.cases_of_goal(*goal, splitting),
            _ => self.single_case(formula, splitting),
        })?;
        if !cases.go_further || cases.formulas.len() == 1 {
            cases.formulas = vec![formula.clone()];
        }
        Ok(cases)
    }

    fn single_case(&mut self, formula: &Formula, splitting: &Splitting) -> Result<Cases, Diagnostic> {
        let observed = self.observed_by(formula, splitting.place)?;
        let go_further = observed
            .iter()
            .any(|observed| !splitting.of_main_shapes.contains(&self.program.constraint(observed.constraint).property));
        Ok(Cases { formulas: vec![formula.clone()], go_further })
    }

    fn cases_of_choice(&mut self, branches: &[Formula], splitting: &mut Splitting) -> Result<Cases, Diagnostic> {
        let mut all = Cases { formulas: Vec::new(), go_further: false };
        for branch in branches {
            let cases = self.cases(branch, splitting)?;
            all.formulas.extend(cases.formulas);
            all.go_further |= cases.go_further;
            if all.go_further {
                self.size.check_alternatives(all.formulas.len(), splitting.place)?;
            }
        }
        Ok(all)
    }

    fn cases_of_conjunction(&mut self, conjuncts: &[Formula], splitting: &mut Splitting) -> Result<Cases, Diagnostic> {
        let (mut combinations, mut go_further) = (vec![Vec::new()], false);
        for conjunct in conjuncts {
            let cases = self.cases(conjunct, splitting)?;
            go_further |= cases.go_further;
            combinations = self.combined(combinations, &cases.formulas, splitting.place)?;
        }
        let mut formulas = Vec::new();
        for combination in combinations {
            // Kept flat, so that a chain of references does not become a deep formula.
            let operands: Vec<Formula> = combination.into_iter().flat_map(formulas::conjuncts).collect();
            self.size.grow(operands.len(), splitting.place)?;
            formulas.push(Formula::All(operands));
        }
        Ok(Cases { formulas, go_further })
    }

    fn cases_of_goal(&mut self, goal: GoalId, splitting: &mut Splitting) -> Result<Cases, Diagnostic> {
        if let Some(known) = splitting.known.get(&goal) {
            self.size.grow(known.formulas.len(), splitting.place)?;
            return Ok(known.clone());
        }
        let whole = Formula::Goal(goal);
        let cases = match self.definition_of(goal) {
            Some(definition) => {
                // A family can hold a declaration that refers to it. Met again, it stays whole.
                splitting.known.insert(goal, Cases { formulas: vec![whole], go_further: false });
                self.cases(&definition, splitting)?
            }
            None => self.single_case(&whole, splitting)?,
        };
        splitting.known.insert(goal, cases.clone());
        Ok(cases)
    }
}
