//! Writes one shape, with a comment on each constraint.

use super::choices::{self, Choices};
use super::value::Value;
use super::{Drafter, Trusted, cardinality};
use crate::infer::survey::{Origin, PropertyTally, Shape, ShapeId, WordId};
use crate::schema::ast::Cardinality;
use crate::schema::shexc::cardinality_text;
use crate::text::{counted, shortened};

/// A longer constraint does not push the comments of the others further out.
const WIDEST_ALIGNED: usize = 56;
const LONGEST_EXAMPLE: usize = 60;
const MOST_NAMED_IN_A_COMMENT: usize = 3;

pub struct Declaration {
    pub text: String,
    /// The nested shapes that it refers to.
    pub nested: Vec<ShapeId>,
}

struct Line {
    constraint: String,
    comment: String,
}

impl Drafter<'_> {
    pub(super) fn declaration(&self, id: ShapeId, trusted: &Trusted, outliers: u64) -> Declaration {
        let (shape, allowance) = (self.survey.shape(id), self.allowances[id.index()]);
        let mut properties: Vec<_> = shape.properties.iter().map(|(word, tally)| (*word, tally)).collect();
        properties.sort_by_key(|(word, _)| (!self.names.is_type(*word), self.survey.vocabulary.text(*word)));
        let (rare, common): (Vec<_>, Vec<_>) =
            properties.into_iter().partition(|(_, tally)| allowance.covers(tally.nodes()));

        let (mut lines, mut nested) = (Vec::new(), Vec::new());
        if let Origin::Class(class) = shape.origin {
            let members = shape.members.len() as u64;
            lines.push(Line {
                constraint: format!("a [{}]", self.names.word(class)),
                comment: support(members, members),
            });
        }
        for (predicate, tally) in common {
            lines.push(self.line(id, predicate, tally, trusted, &mut nested));
        }

        let mut text = format!("# {}\n", self.heading(shape, outliers));
        if !rare.is_empty() {
            let named = rare.iter().map(|(word, tally)| format!("{} ({})", self.names.predicate(*word), tally.nodes()));
            text += &format!("# Left out as rare: {}\n", some_of(named));
        }
        text += &self.names.shape(id);
        if shape.exempts_typed_nodes {
            text += " EXTRA a { a IRI + } OR";
        }
        if self.inference.is_closed && !shape.has_unwritable_predicate {
            text += " CLOSED";
        } else if matches!(shape.origin, Origin::Class(_)) && rare.iter().any(|(word, _)| self.names.is_type(*word)) {
            text += " EXTRA a";
        }
        Declaration { text: format!("{text} {}\n", block(&lines)), nested }
    }

    fn heading(&self, shape: &Shape, outliers: u64) -> String {
        let members = shape.members.len() as u64;
        let (nodes, untyped) = (counted(members, "node"), counted(members, "untyped node"));
        let mut text = match &shape.origin {
            Origin::Class(class) => format!("{nodes} of type {}", self.names.word(*class)),
            Origin::Label(_) => format!("{nodes} of the map"),
            Origin::SubjectsOf(predicate) => format!("{untyped} with {}", self.names.word(*predicate)),
            Origin::Nested { predicate, .. } => format!("{untyped} under {}", self.names.word(*predicate)),
        };
        if shape.is_partial {
            text += ", a sample";
        }
        if outliers > 0 {
            text += &format!(", with {}", counted(outliers, "outlier"));
        }
        if shape.exempts_typed_nodes {
            text += "; typed nodes have shapes of their own";
        }
        text
    }

    fn line(
        &self,
        id: ShapeId,
        predicate: WordId,
        tally: &PropertyTally,
        trusted: &Trusted,
        nested: &mut Vec<ShapeId>,
    ) -> Line {
        let (members, mut allowance) = (self.survey.shape(id).members.len() as u64, self.allowances[id.index()]);
        let choices = choices::choose(self.survey, &self.names, tally, &mut allowance);
        let value = self.value(&choices.kept, tally.nested, trusted);
        if value.uses_nested {
            nested.extend(tally.nested);
        }
        let mut constraint = format!("{} {}", self.names.predicate(predicate), value.text);
        let cardinality = cardinality::choose(tally, members, allowance);
        if cardinality != Cardinality::ONE {
            constraint += &format!(" {}", cardinality_text(cardinality));
        }
        let mut comment = support(tally.nodes(), members);
        if let Some(example) = choices.kept.iter().find_map(|alternative| alternative.example.as_ref()) {
            comment += &format!(", e.g. {}", shortened(self.names.term(example.as_ref()), LONGEST_EXAMPLE));
        }
        Line { constraint, comment: comment + &self.remarks(tally, &choices, &value, cardinality) }
    }

    /// What the constraint does not show.
    fn remarks(&self, tally: &PropertyTally, choices: &Choices<'_>, value: &Value, cardinality: Cardinality) -> String {
        let mut text = String::new();
        if !value.swallowed.is_empty() {
            text +=
                &format!("; includes {}", some_of(value.swallowed.iter().map(|choice| self.names.describe(*choice))));
        }
        let sorts = choices.rare.iter().map(|alternative| (self.names.describe(alternative.choice), alternative.nodes));
        let values = choices.rare_values.iter().map(|(value, nodes)| (self.names.term(value.as_ref()), *nodes));
        let counts = tally.counts.iter().filter(|(count, _)| !(cardinality.min..=cardinality.max).contains(count));
        let counts = counts.map(|(count, nodes)| (counted(*count, "value"), *nodes));
        let rare = some_of(sorts.chain(values).chain(counts).map(|(what, nodes)| format!("{what} ({nodes})")));
        if !rare.is_empty() {
            text += &format!("; left out: {rare}");
        }
        text
    }
}

/// Only all nodes make 100%, and only none 0%.
fn support(having: u64, members: u64) -> String {
    let percent = match 100 * having / members.max(1) {
        0 => "<1".to_owned(),
        percent => percent.to_string(),
    };
    format!("{percent}% ({having})")
}

fn some_of(mut items: impl Iterator<Item = String>) -> String {
    let named = items.by_ref().take(MOST_NAMED_IN_A_COMMENT).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => named,
        more => format!("{named} and {more} more"),
    }
}

fn block(lines: &[Line]) -> String {
    if lines.is_empty() {
        return "{ }".to_owned();
    }
    let widths = lines.iter().map(|line| line.constraint.chars().count());
    let width = widths.filter(|width| *width <= WIDEST_ALIGNED).max().unwrap_or(0) + " ;".len();
    let mut text = "{\n".to_owned();
    for (position, Line { constraint, comment }) in lines.iter().enumerate() {
        let constraint = if position + 1 < lines.len() { format!("{constraint} ;") } else { constraint.clone() };
        // An example is the user's text, and must not end the comment.
        let comment = comment.replace(|c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}'), " ");
        text += &format!("  {constraint:width$}  # {comment}\n");
    }
    text + "}"
}
