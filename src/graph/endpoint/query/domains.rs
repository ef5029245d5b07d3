//! The values that variables can have, as far as what is already downloaded shows.

use crate::graph::endpoint::complete::Row;
use crate::graph::endpoint::labels::is_fleeting;
use crate::sparql_syntax::algebra;
use hashbrown::{HashMap, HashSet};
use oxigraph::model::{Term, Variable};
use spargebra::algebra::Expression;
use std::rc::Rc;

/// Has every value that a variable takes in a row that matters, and perhaps more.
#[derive(Clone, Default)]
pub struct Domain {
    pub terms: HashSet<Term>,
    /// Fleeting blank nodes cannot be named in a query, so one of them stands for all.
    pub has_blank_nodes: bool,
}

impl Domain {
    pub fn insert(&mut self, term: &Term) {
        if is_fleeting(term) {
            self.has_blank_nodes = true;
        } else if !self.terms.contains(term) {
            self.terms.insert(term.clone());
        }
    }

    pub fn is_empty(&self) -> bool {
        self.terms.is_empty() && !self.has_blank_nodes
    }

    /// How dear it is to ask about.
    pub fn cost(&self) -> (bool, usize) {
        (self.has_blank_nodes, self.terms.len())
    }

    /// Adds the other's values, and returns those that are new.
    pub fn absorb(&mut self, other: &Self) -> Self {
        let terms: HashSet<Term> = other.terms.difference(&self.terms).cloned().collect();
        let has_blank_nodes = other.has_blank_nodes && !self.has_blank_nodes;
        self.terms.extend(terms.iter().cloned());
        self.has_blank_nodes |= has_blank_nodes;
        Self { terms, has_blank_nodes }
    }

    /// In an order that is the same every time.
    pub fn sorted_terms(&self) -> Vec<&Term> {
        let mut terms: Vec<&Term> = self.terms.iter().collect();
        terms.sort_by_cached_key(ToString::to_string);
        terms
    }
}

impl FromIterator<Term> for Domain {
    fn from_iter<I: IntoIterator<Item = Term>>(terms: I) -> Self {
        let mut domain = Self::default();
        for term in terms {
            domain.insert(&term);
        }
        domain
    }
}

/// A variable that may be unbound, or of which nothing is known, has no domain.
#[derive(Clone, Default)]
pub struct Domains(HashMap<Variable, Rc<Domain>>);

impl Domains {
    pub fn of_rows<'r>(variables: &[Variable], rows: impl Iterator<Item = &'r Row> + Clone) -> Self {
        let mut domains = Self::default();
        for (column, variable) in variables.iter().enumerate() {
            let domain: Option<Domain> = rows.clone().map(|row| row[column].clone()).collect();
            if let Some(domain) = domain {
                domains.narrow(variable, Rc::new(domain));
            }
        }
        domains
    }

    /// What a condition such as `?x = :a` or `?x IN (:a, :b)` lets through. Literals are left out, since `=`
    /// compares their values.
    pub fn of_condition(condition: &Expression) -> Self {
        use Expression as E;
        let (variable, choices) = match condition {
            E::Equal(left, right) | E::SameTerm(left, right) => match (&**left, &**right) {
                (variable @ E::Variable(_), other) | (other, variable) => (variable, std::slice::from_ref(other)),
            },
            E::In(variable, choices) => (&**variable, &choices[..]),
            _ => return Self::default(),
        };
        let as_iri = |choice: &E| if let E::NamedNode(iri) = choice { Some(Term::from(iri.clone())) } else { None };
        let mut domains = Self::default();
        if let (E::Variable(variable), Some(domain)) = (variable, choices.iter().map(as_iri).collect()) {
            domains.narrow(variable, Rc::new(domain));
        }
        domains
    }

    pub fn get(&self, variable: &Variable) -> Option<&Rc<Domain>> {
        self.0.get(variable)
    }

    pub fn has_any_of(&self, pattern: &spargebra::algebra::GraphPattern) -> bool {
        !self.0.is_empty() && algebra::variables_of(pattern).iter().any(|variable| self.0.contains_key(variable))
    }

    /// Keeps the cheaper of this domain and the one that is known.
    pub fn narrow(&mut self, variable: &Variable, domain: Rc<Domain>) {
        if self.0.get(variable).is_none_or(|known| domain.cost() < known.cost()) {
            self.0.insert(variable.clone(), domain);
        }
    }

    /// For rows that fit both.
    pub fn and(&self, other: &Self) -> Self {
        let mut both = self.clone();
        for (variable, domain) in &other.0 {
            both.narrow(variable, Rc::clone(domain));
        }
        both
    }

    /// For rows that fit either.
    pub fn or(mut self, other: &Self) -> Self {
        self.0.retain(|variable, domain| {
            let Some(other) = other.get(variable) else { return false };
            Rc::make_mut(domain).absorb(other);
            true
        });
        self
    }

    pub fn only(&self, variables: &[Variable]) -> Self {
        let mut kept = self.clone();
        kept.0.retain(|variable, _| variables.contains(variable));
        kept
    }
}
