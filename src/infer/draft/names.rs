//! Gives shapes their labels, and writes IRIs and terms.

use super::choices::Choice;
use super::prefixes;
use crate::infer::survey::{Group, Kind, Origin, ShapeId, Sort, Survey, WordId};
use crate::schema::{Namespaces, ShapeLabel};
use hashbrown::HashSet;
use oxigraph::model::vocab::rdf;
use oxigraph::model::{NamedNode, NamedNodeRef, TermRef};
use std::cell::RefCell;
use std::collections::BTreeSet;

const SUFFIX: &str = "Shape";
/// For the shapes whose label in the map is no IRI to go by.
const FALLBACK_NAMESPACE: &str = "http://example.org/shapes/";

pub struct Names<'s> {
    survey: &'s Survey,
    namespaces: Namespaces,
    /// By shape.
    labels: Vec<ShapeLabel>,
    /// The shapes as they are declared: each is followed by those nested in it alone.
    pub order: Vec<ShapeId>,
    used_prefixes: RefCell<BTreeSet<String>>,
}

impl<'s> Names<'s> {
    pub fn new(survey: &'s Survey, given: &Namespaces) -> Self {
        let mut order: Vec<ShapeId> = ShapeId::below(survey.shapes.len()).collect();
        order.sort_by_cached_key(|shape| place(survey, *shape));
        Self {
            survey,
            namespaces: prefixes::choose(given, &survey.vocabulary),
            labels: labels(survey, &order),
            order,
            used_prefixes: RefCell::default(),
        }
    }

    pub fn label(&self, shape: ShapeId) -> &ShapeLabel {
        &self.labels[shape.index()]
    }

    pub fn shape(&self, shape: ShapeId) -> String {
        match self.label(shape) {
            ShapeLabel::Iri(iri) => self.iri(iri.as_str()),
            other => other.to_string(),
        }
    }

    pub fn iri(&self, iri: &str) -> String {
        let text = self.namespaces.iri(iri);
        if let Some((prefix, _)) = text.split_once(':').filter(|_| !text.starts_with('<')) {
            self.used_prefixes.borrow_mut().insert(prefix.to_owned());
        }
        text
    }

    pub fn word(&self, word: WordId) -> String {
        self.iri(self.survey.vocabulary.text(word))
    }

    pub fn predicate(&self, word: WordId) -> String {
        if self.is_type(word) { "a".to_owned() } else { self.word(word) }
    }

    pub fn is_type(&self, word: WordId) -> bool {
        NamedNodeRef::new_unchecked(self.survey.vocabulary.text(word)) == rdf::TYPE
    }

    /// A typed literal is only ever an example, so the prefix of its datatype need not be declared.
    pub fn term(&self, term: TermRef<'_>) -> String {
        match term {
            TermRef::NamedNode(iri) => self.iri(iri.as_str()),
            other => self.namespaces.term(other),
        }
    }

    /// The values that a choice stands for, in words.
    pub fn describe(&self, choice: Choice) -> String {
        match choice {
            Choice::Sort(Sort::Datatype(word)) | Choice::Group(Group::Class(word)) => self.word(word),
            Choice::Group(Group::Shape(shape)) => self.shape(shape),
            other => self.sort_key(other).0,
        }
    }

    /// An order of choices that does not depend on their ids.
    pub fn sort_key(&self, choice: Choice) -> (String, bool) {
        let text = match choice {
            Choice::Sort(Sort::Datatype(word)) | Choice::Group(Group::Class(word)) => self.survey.vocabulary.text(word),
            Choice::Group(Group::Shape(shape)) => &self.label(shape).to_string(),
            Choice::Sort(Sort::Language(tag)) => &format!("@{}", self.survey.vocabulary.text(tag)),
            Choice::Sort(Sort::IllFormed) => "ill-formed literals",
            Choice::Sort(Sort::TripleTerm) => "triple terms",
            Choice::Sort(Sort::Class) => "classes",
            Choice::Sort(Sort::Nil) => "empty lists",
            Choice::Sort(Sort::Bare(Kind::Iri)) => "bare IRIs",
            Choice::Sort(Sort::Bare(Kind::Blank)) => "empty blank nodes",
            Choice::Sort(Sort::Nested(Kind::Iri)) => "untyped nodes",
            Choice::Sort(Sort::Nested(Kind::Blank)) => "untyped blank nodes",
            Choice::Sort(Sort::Member(..)) => "typed nodes",
        };
        (text.to_owned(), matches!(choice, Choice::Group(_)))
    }

    /// Declares the prefixes that were used since the last call.
    pub fn take_declarations(&self) -> String {
        let declaration = |name: &String| Some(format!("PREFIX {name}: <{}>\n", self.namespaces.namespace(name)?));
        self.used_prefixes.take().iter().filter_map(declaration).collect()
    }
}

/// The way from a root to the shape.
fn place(survey: &Survey, shape: ShapeId) -> Vec<(u8, String)> {
    let text = |word: &WordId| survey.vocabulary.text(*word).to_owned();
    let (mut above, step) = match &survey.shape(shape).origin {
        Origin::Class(class) => (Vec::new(), (0, text(class))),
        Origin::Label(label) => (Vec::new(), (0, label.to_string())),
        Origin::SubjectsOf(predicate) => (Vec::new(), (1, text(predicate))),
        // At most three shapes deep: a root, a list, its items.
        Origin::Nested { parent, predicate } => {
            (parent.map_or(Vec::new(), |it| place(survey, it)), (2, text(predicate)))
        }
    };
    above.push(step);
    above
}

/// `:Person` gives `:PersonShape`, its `:address` gives `:PersonAddressShape`, and a number settles any clash.
fn labels(survey: &Survey, order: &[ShapeId]) -> Vec<ShapeLabel> {
    let mut labels = vec![ShapeLabel::Start; order.len()];
    let mut taken = HashSet::new();
    for (id, shape) in survey.roots() {
        if let Origin::Label(label) = &shape.origin {
            taken.insert(label.clone());
            labels[id.index()] = label.clone();
        }
    }
    let (roots, nested): (Vec<ShapeId>, Vec<_>) = order.iter().partition(|shape| !survey.shape(**shape).is_nested());
    for shape in roots.into_iter().chain(nested) {
        if labels[shape.index()] != ShapeLabel::Start {
            continue;
        }
        let stem = stem(&survey.shape(shape).origin, survey, &labels);
        for number in 1.. {
            let number = if number == 1 { String::new() } else { number.to_string() };
            labels[shape.index()] = NamedNode::new_unchecked(format!("{stem}{number}{SUFFIX}")).into();
            if taken.insert(labels[shape.index()].clone()) {
                break;
            }
        }
    }
    labels
}

fn stem(origin: &Origin, survey: &Survey, labels: &[ShapeLabel]) -> String {
    let parts = |predicate: &WordId| {
        let iri = survey.vocabulary.text(*predicate);
        let (namespace, local) = prefixes::split(iri);
        (namespace, if iri == rdf::FIRST.as_str() { "Item".to_owned() } else { in_camel_case(local) })
    };
    match origin {
        Origin::Class(class) => survey.vocabulary.text(*class).to_owned(),
        Origin::Label(_) => format!("{FALLBACK_NAMESPACE}Start"),
        Origin::SubjectsOf(predicate) => format!("{}With{}", parts(predicate).0, parts(predicate).1),
        Origin::Nested { parent, predicate } => {
            let (namespace, word) = parts(predicate);
            match parent.map(|parent| &labels[parent.index()]) {
                Some(ShapeLabel::Iri(iri)) => {
                    format!("{}{word}", iri.as_str().strip_suffix(SUFFIX).unwrap_or(iri.as_str()))
                }
                _ => format!("{namespace}{word}"),
            }
        }
    }
}

fn in_camel_case(name: &str) -> String {
    let mut text = String::new();
    for word in name.split(|c: char| !c.is_alphanumeric()) {
        let mut letters = word.chars();
        text.extend(letters.next().into_iter().flat_map(char::to_uppercase).chain(letters));
    }
    text
}
