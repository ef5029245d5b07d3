//! Invents terms that have a chance with some node tests. Whoever uses one tests it first.

use crate::engine::node_constraint::NodeTest;
use crate::schema::ast::{Facet, Measure, NodeKind, StemKind, ValueSetValue};
use crate::schema::pattern::{Node, contains, translate};
use crate::text::characters::is_language_tag;
use crate::xsd::Datatype;
use hashbrown::HashMap;
use oxigraph::model::vocab::{rdf, xsd};
use oxigraph::model::{BaseDirection, BlankNode, Literal, NamedNode, Term, TermRef};
use std::rc::Rc;

const PLACEHOLDER: &str = "placeholder";
const PLACEHOLDER_IRI: &str = "urn:oxshex:placeholder:";
const PLACEHOLDER_LABEL: &str = "oxshex-placeholder-";
/// The language tag for a language that is not known.
const UNDETERMINED: &str = "und";
const MAX_TEXT_LENGTH: u64 = 10_000;
/// Nested counts and back-references can ask for a text of any length.
const MAX_WRITING_STEPS: u64 = 1_000_000;

/// A listed value, or a family of invented ones.
pub enum Sample {
    Listed(Term),
    Invented(Form, Text),
}

#[derive(Clone, PartialEq)]
pub enum Form {
    Iri,
    Blank,
    Typed(NamedNode),
    Tagged(String),
    /// Tagged, and with a base direction.
    Directional(String),
}

#[derive(Clone, PartialEq)]
pub enum Text {
    /// The usual text for the form, after a stem, at a length if one is given.
    Plain(String, Option<usize>),
    /// A number, then others at this distance from each other.
    Counting(String, f64),
    /// A match of a pattern, with so many repetitions more than it needs.
    Matching(Rc<Node>, usize),
}

pub fn placeholder_iri(number: u64) -> NamedNode {
    NamedNode::new_unchecked(format!("{PLACEHOLDER_IRI}{number}"))
}

pub fn is_placeholder_node(term: TermRef<'_>) -> bool {
    match term {
        TermRef::NamedNode(iri) => iri.as_str().starts_with(PLACEHOLDER_IRI),
        TermRef::BlankNode(node) => node.as_str().starts_with(PLACEHOLDER_LABEL),
        _ => false,
    }
}

/// Whether the test looks into a term's text, so that no finite set of samples covers how it combines with others.
pub fn is_opaque(test: &NodeTest) -> bool {
    test.ast.facets.iter().any(|facet| !matches!(facet, Facet::Bound(..)))
        || test.ast.values.iter().flatten().any(|value| matches!(value, ValueSetValue::Stem(_)))
}

pub fn takes_literals_only(test: &NodeTest) -> bool {
    let is_iri = |value: &ValueSetValue| {
        matches!(value, ValueSetValue::Iri(_))
            || matches!(value, ValueSetValue::Stem(stem) if stem.kind == StemKind::Iri)
    };
    let ast = &test.ast;
    ast.kind == Some(NodeKind::Literal)
        || ast.datatype.is_some()
        || ast.facets.iter().any(Facet::is_numeric)
        || ast.values.as_ref().is_some_and(|values| !values.iter().any(is_iri))
}

pub fn may_overlap(one: &NodeTest, other: &NodeTest) -> bool {
    let excludes = |one: &NodeTest, other: &NodeTest| {
        takes_literals_only(one) && other.ast.kind.is_some_and(|kind| kind != NodeKind::Literal)
    };
    let differ = one.ast.datatype.as_ref().zip(other.ast.datatype.as_ref()).is_some_and(|(one, other)| one != other);
    !(differ || excludes(one, other) || excludes(other, one))
}

/// Samples for all the tests, with those for the preferred ones first.
pub fn samples_for(preferred: &[&NodeTest], tests: &[&NodeTest]) -> Vec<Sample> {
    let (mut samples, mut forms, mut texts, mut bounds) =
        (Vec::new(), Vec::new(), vec![Text::Plain(String::new(), None)], Vec::new());
    for ast in preferred.iter().take(tests.len()).chain(tests).map(|test| &test.ast) {
        if let Some(datatype) = &ast.datatype {
            forms.push(match datatype.as_ref() {
                rdf::LANG_STRING => Form::Tagged(UNDETERMINED.to_owned()),
                rdf::DIR_LANG_STRING => Form::Directional(UNDETERMINED.to_owned()),
                _ => Form::Typed(datatype.clone()),
            });
        }
        for value in ast.values.iter().flatten() {
            match value {
                ValueSetValue::Iri(iri) => samples.push(Sample::Listed(iri.clone().into())),
                ValueSetValue::Literal(literal) => samples.push(Sample::Listed(literal.clone().into())),
                ValueSetValue::Language(tag) => forms.push(Form::Tagged(tag.clone())),
                ValueSetValue::Stem(stem) if stem.kind == StemKind::Language => forms.extend(
                    stem.stem
                        .iter()
                        .flat_map(|tag| [tag.clone(), format!("{tag}-x-{}", &PLACEHOLDER[..5])])
                        .map(Form::Tagged),
                ),
                ValueSetValue::Stem(stem) => texts.extend(stem.stem.clone().map(|stem| Text::Plain(stem, None))),
            }
        }
        let length = ast.facets.iter().find_map(|facet| match facet {
            Facet::Measure(Measure::Length | Measure::MinLength | Measure::MaxLength, length) => {
                Some((*length).min(MAX_TEXT_LENGTH) as usize)
            }
            _ => None,
        });
        texts.extend(length.map(|length| Text::Plain(String::new(), Some(length))));
        for facet in &ast.facets {
            match facet {
                Facet::Bound(_, number) => bounds.push(number.clone()),
                Facet::Pattern { pattern, flags } => {
                    if let Ok(translation) = translate(pattern, flags, false) {
                        let root = Rc::new(translation.root);
                        texts.extend(
                            [0, 1, length.unwrap_or(0)].map(|stretch| Text::Matching(Rc::clone(&root), stretch)),
                        );
                    }
                }
                Facet::Measure(..) => {}
            }
        }
    }
    texts.extend(numbers_around(&bounds));
    forms.extend([
        Form::Iri,
        Form::Typed(xsd::STRING.into()),
        Form::Blank,
        Form::Typed(xsd::INTEGER.into()),
        Form::Typed(xsd::DECIMAL.into()),
    ]);
    forms.extend([
        Form::Typed(xsd::DOUBLE.into()),
        Form::Tagged(UNDETERMINED.to_owned()),
        Form::Typed(placeholder_iri(0)),
    ]);
    // Only these two datatypes tell a string with a direction from one without.
    if forms.iter().any(|form| matches!(form, Form::Directional(_)))
        || tests.iter().any(|test| is_for_lang_string(test))
    {
        for form in forms.clone() {
            if let Form::Tagged(tag) = form {
                forms.push(Form::Directional(tag));
            }
        }
    }
    let (forms, texts) = (deduplicated(forms), deduplicated(texts));
    samples.extend(forms.iter().flat_map(|form| texts.iter().map(|text| Sample::Invented(form.clone(), text.clone()))));
    samples
}

fn is_for_lang_string(test: &NodeTest) -> bool {
    test.ast.datatype.as_ref().is_some_and(|datatype| *datatype == rdf::LANG_STRING)
}

fn deduplicated<T: PartialEq>(items: Vec<T>) -> Vec<T> {
    let mut kept = Vec::new();
    for item in items {
        if !kept.contains(&item) {
            kept.push(item);
        }
    }
    kept
}

/// Each bound, the whole numbers on each side of it, and the middle between it and each other.
fn numbers_around(bounds: &[String]) -> Vec<Text> {
    let mut texts =
        Vec::from([("1", 1.0), ("0", -1.0), ("-1", -1.0)].map(|(start, step)| Text::Counting(start.to_owned(), step)));
    let values: Vec<f64> = bounds.iter().filter_map(|bound| bound.parse().ok()).collect();
    for (bound, value) in bounds.iter().zip(&values) {
        texts.extend([1.0, -1.0].map(|step| Text::Counting(bound.clone(), step)));
        texts.extend([Text::Counting(value.ceil().to_string(), 1.0), Text::Counting(value.floor().to_string(), -1.0)]);
        let next = values.iter().copied().filter(|other| other > value).reduce(f64::min);
        texts.extend(next.map(|next| Text::Counting(value.midpoint(next).to_string(), (next - value) / 1024.0)));
    }
    texts
}

impl Sample {
    pub fn is_listed(&self) -> bool {
        matches!(self, Self::Listed(_))
    }

    /// Whether it gives nodes that are plainly placeholders.
    pub fn is_node(&self) -> bool {
        self.variant(0).is_some_and(|term| is_placeholder_node(term.as_ref()))
    }

    /// `None` when there are no more.
    pub fn variant(&self, number: u64) -> Option<Term> {
        let (form, text) = match self {
            Self::Listed(term) if number == 0 => return Some(term.clone()),
            Self::Listed(_) => return None,
            Self::Invented(form, text) => (form, text),
        };
        let text = match text {
            Text::Plain(stem, None) if stem.is_empty() => usual_text(form, number),
            Text::Plain(stem, None) => format!("{stem}{PLACEHOLDER}{}", number + 1),
            Text::Plain(_, Some(length)) => {
                let filler =
                    usual_text(form, 0).chars().chain(std::iter::repeat('0')).take(*length).collect::<String>();
                let suffix = if number == 0 { String::new() } else { number.to_string() };
                format!("{}{suffix}", filler.get(..length.checked_sub(suffix.len())?)?)
            }
            Text::Counting(start, _) if number == 0 => start.clone(),
            Text::Counting(start, step) => match start.parse::<i128>() {
                Ok(whole) if step.abs() == 1.0 => whole.checked_add(i128::from(number) * *step as i128)?.to_string(),
                _ => (start.parse::<f64>().ok()? + step * number as f64).to_string(),
            },
            Text::Matching(root, stretch) => {
                let mut writer = MatchWriter { choices: number, stretch: *stretch, ..MatchWriter::default() };
                writer.write(root);
                writer.text
            }
        };
        match form {
            Form::Iri => {
                NamedNode::new(&text).or_else(|_| NamedNode::new(format!("urn:oxshex:{text}"))).ok().map(Into::into)
            }
            Form::Blank if text.starts_with(PLACEHOLDER_LABEL) => Some(BlankNode::new_unchecked(text).into()),
            Form::Typed(datatype) if Datatype::of(datatype.as_ref()).admits(&text) => {
                Some(Literal::new_typed_literal(text, datatype.clone()).into())
            }
            Form::Tagged(tag) if is_language_tag(tag) => {
                Some(Literal::new_language_tagged_literal_unchecked(text, tag).into())
            }
            Form::Directional(tag) if is_language_tag(tag) => {
                Some(Literal::new_directional_language_tagged_literal_unchecked(text, tag, BaseDirection::Ltr).into())
            }
            _ => None,
        }
    }
}

fn usual_text(form: &Form, variant: u64) -> String {
    let number = variant + 1;
    let datatype = match form {
        Form::Iri => return placeholder_iri(number).into_string(),
        Form::Blank => return format!("{PLACEHOLDER_LABEL}{number}"),
        Form::Typed(datatype) => Datatype::of(datatype.as_ref()),
        Form::Tagged(_) | Form::Directional(_) => Datatype::Unchecked,
    };
    let moment = |layout: &str| {
        let day = format!("{:02}", if layout.contains('Y') { 1 } else { number });
        let time = format!(
            "00:{:02}:{:02}",
            if layout == "t" { variant / 60 } else { 0 },
            if layout == "t" { variant % 60 } else { 0 }
        );
        layout.replace('Y', &(1970 + variant).to_string()).replace(['M', 'D'], &day).replace('t', &time)
    };
    match datatype {
        Datatype::Boolean => ["false", "true", ""][variant.min(2) as usize].to_owned(),
        Datatype::Moment(layout) => moment(layout),
        Datatype::DateTimeStamp => moment("Y-M-DTtZ"),
        Datatype::Duration(units, _) => format!("P{number}{}", &units[..1]),
        Datatype::HexBinary | Datatype::Base64Binary => format!("{number:04}"),
        Datatype::Language => format!("x-{number}"),
        _ if datatype.is_numeric() => variant.to_string(),
        _ if variant == 0 => PLACEHOLDER.to_owned(),
        _ => format!("{PLACEHOLDER}-{number}"),
    }
}

/// Writes a short text that a pattern is likely to match.
#[derive(Default)]
struct MatchWriter {
    /// Picks among characters and branches, as the digits of a number with mixed bases.
    choices: u64,
    /// How many repetitions are still to be added.
    stretch: usize,
    text: String,
    captures: HashMap<usize, String>,
    steps: u64,
}

impl MatchWriter {
    fn choose(&mut self, count: usize) -> usize {
        let base = count.max(1) as u64;
        let choice = self.choices % base;
        self.choices /= base;
        choice as usize
    }

    fn write(&mut self, node: &Node) {
        self.steps += 1;
        match node {
            Node::Set(set) => {
                let readable = ('0'..='9').chain('a'..='z').chain('A'..='Z').chain(' '..='/');
                let members: Vec<char> = readable.filter(|c| contains(set, *c)).collect();
                let chosen = members.get(self.choose(members.len())).copied();
                self.text.extend(chosen.or_else(|| Some(set.ranges().first()?.start())));
            }
            Node::Repeat { body, min, max, .. } => {
                let added = self.stretch.min(max.map_or(usize::MAX, |max| (max - min) as usize));
                self.stretch -= added;
                for _ in 0..(*min as usize).saturating_add(added) {
                    if self.steps > MAX_WRITING_STEPS {
                        return;
                    }
                    self.write(body);
                }
            }
            Node::Capture { group, body } => {
                let start = self.text.len();
                self.write(body);
                self.captures.insert(*group, self.text[start..].to_owned());
            }
            Node::BackReference { group, .. } => {
                let captured = self.captures.get(group).map_or("", String::as_str);
                self.steps += captured.len() as u64;
                if self.steps <= MAX_WRITING_STEPS {
                    self.text.push_str(captured);
                }
            }
            Node::Sequence(pieces) => {
                for piece in pieces {
                    self.write(piece);
                }
            }
            Node::Choice(branches) => {
                let branch = self.choose(branches.len());
                self.write(&branches[branch]);
            }
            Node::Anchor(_) | Node::LookAround { .. } => {}
        }
    }
}
