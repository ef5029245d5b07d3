//! Writes the alternatives of a constraint as one value expression, without those that another one includes.

use super::choices::{Alternative, Choice, MOST_VALUES_LISTED};
use super::{Drafter, Trusted};
use crate::infer::survey::{Group, Kind, ShapeId, Sort};
use oxigraph::model::Term;
use oxigraph::model::vocab::rdf;
use std::collections::BTreeSet;

/// More datatypes or shapes than this are no longer a choice that anybody made.
const MOST_ALTERNATIVES: usize = 8;

#[derive(Default)]
pub struct Value {
    pub text: String,
    /// Whether it refers to the shape of the nested values.
    pub uses_nested: bool,
    /// What is known of the values, and a wider alternative has swallowed.
    pub swallowed: Vec<Choice>,
}

impl Drafter<'_> {
    pub(super) fn value(&self, kept: &[Alternative<'_>], nested: Option<ShapeId>, trusted: &Trusted) -> Value {
        let mut value = Value::default();
        if kept.iter().any(|alternative| alternative.choice == Choice::Sort(Sort::TripleTerm)) {
            return Value { text: ".".to_owned(), ..value };
        }
        let (literals, nodes): (Vec<_>, Vec<_>) = kept.iter().partition(|alternative| alternative.kinds.is_empty());
        let mut operands = self.node_operands(&nodes, nested, trusted, &mut value);
        operands.extend(self.literal_operands(&literals, &mut value));
        value.text = operands.join(" OR ");
        value
    }

    fn literal_operands(&self, alternatives: &[&Alternative<'_>], value: &mut Value) -> Vec<String> {
        let (mut operands, mut languages, mut is_any) = (Vec::new(), Vec::new(), false);
        for alternative in alternatives {
            match (alternative.choice, &alternative.listed) {
                (_, Some(values)) => operands.push(self.value_set(values)),
                (Choice::Sort(Sort::Datatype(datatype)), _) => operands.push(self.names.word(datatype)),
                (Choice::Sort(Sort::Language(tag)), _) => {
                    languages.push(format!("@{}", self.survey.vocabulary.text(tag)));
                }
                _ => is_any = true,
            }
        }
        if is_any || operands.len() > MOST_ALTERNATIVES {
            value.swallowed.extend(alternatives.iter().map(|alternative| alternative.choice));
            return vec!["LITERAL".to_owned()];
        }
        languages.sort_unstable();
        if languages.len() > MOST_VALUES_LISTED {
            let any_language = self.names.iri(rdf::LANG_STRING.as_str());
            operands.retain(|operand| *operand != any_language);
            operands.push(any_language);
        } else if !languages.is_empty() {
            operands.push(format!("[{}]", languages.join(" ")));
        }
        operands
    }

    fn node_operands(
        &self,
        alternatives: &[&Alternative<'_>],
        nested: Option<ShapeId>,
        trusted: &Trusted,
        value: &mut Value,
    ) -> Vec<String> {
        let free = kinds_left_free(alternatives, trusted);
        let (mut operands, mut classes, mut listed, mut nested_kinds) =
            (Vec::new(), Vec::new(), Vec::new(), BTreeSet::new());
        for alternative in alternatives {
            if alternative.kinds.is_subset(&free) {
                if matches!(alternative.choice, Choice::Group(_)) {
                    value.swallowed.push(alternative.choice);
                }
                continue;
            }
            match alternative.choice {
                Choice::Group(group) => match (self.survey.shape_of(group), group) {
                    (Some(shape), _) if trusted.contains(&shape) => {
                        operands.push(format!("@{}", self.names.shape(shape)));
                    }
                    (_, Group::Class(class)) => classes.push(self.names.word(class)),
                    (_, Group::Shape(_)) => {}
                },
                Choice::Sort(Sort::Nested(kind)) => _ = nested_kinds.insert(kind),
                Choice::Sort(Sort::Nil) => listed.push(rdf::NIL.into()),
                Choice::Sort(_) => listed.extend(alternative.listed.iter().flatten().cloned()),
            }
        }
        if !classes.is_empty() {
            let several = if classes.len() > 1 { " +" } else { "" };
            operands.push(format!("EXTRA a {{ a [{}]{several} }}", classes.join(" ")));
        }
        // The kind keeps literals out, which a shape with only optional constraints would admit.
        if let Some((kind, shape)) = node_kind(&nested_kinds).zip(nested) {
            value.uses_nested = true;
            operands.push(format!("{kind} AND @{}", self.names.shape(shape)));
        }
        if !listed.is_empty() {
            operands.push(self.value_set(&listed));
        }
        operands.extend(node_kind(&free).map(str::to_owned));
        operands
    }

    fn value_set(&self, values: &[Term]) -> String {
        let values: Vec<String> = values.iter().map(|value| self.names.term(value.as_ref())).collect();
        format!("[{}]", values.join(" "))
    }
}

/// The kinds of node of which nothing more can be asked.
fn kinds_left_free(alternatives: &[&Alternative<'_>], trusted: &Trusted) -> BTreeSet<Kind> {
    let groups = alternatives.iter().filter(|alternative| matches!(alternative.choice, Choice::Group(_))).count();
    let mut kinds = BTreeSet::new();
    for alternative in alternatives {
        let is_free = match alternative.choice {
            Choice::Group(_) if groups > MOST_ALTERNATIVES => true,
            Choice::Group(Group::Shape(shape)) => !trusted.contains(&shape),
            Choice::Sort(Sort::Class | Sort::Bare(_)) => alternative.listed.is_none(),
            _ => false,
        };
        if is_free {
            kinds.extend(&alternative.kinds);
        }
    }
    kinds
}

fn node_kind(kinds: &BTreeSet<Kind>) -> Option<&'static str> {
    match (kinds.contains(&Kind::Iri), kinds.contains(&Kind::Blank)) {
        (true, true) => Some("NONLITERAL"),
        (true, false) => Some("IRI"),
        (false, true) => Some("BNODE"),
        (false, false) => None,
    }
}
