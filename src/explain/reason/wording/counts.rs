//! Too few values of a property, or too many.

use super::{MAX_RULE_CHARS, Sentence, Wording, has_words};
use crate::engine::matching::interval::Interval;
use crate::explain::reason::finding::Count;
use crate::result::{Violation, ViolationKind};
use crate::schema::ast::{GroupKind, TripleExpr};
use crate::text::{counted, shortened};
use oxigraph::model::Term;
use std::sync::Arc;

impl<'p> Wording<'p> {
    pub(super) fn count<'a>(&self, subject: &str, count: &'a Count<'_>) -> Sentence<'a>
    where
        'p: 'a,
    {
        let property = self.property_of(count.constraint);
        let name = match self.property(property) {
            // Neither reads as a name in a sentence.
            name if name == "a" => "rdf:type".to_owned(),
            name if name.ends_with(':') => format!("{name} ({})", property.predicate),
            name => name,
        };
        let list = |examples: &[Term], total: u64| {
            let mut texts: Vec<String> = examples.iter().map(|value| self.term(value.as_ref())).collect();
            if total > examples.len() as u64 {
                texts.push("…".to_owned());
            }
            texts.join(", ")
        };
        let (others, other_count) = (&count.others.0, count.others.1 as u64);
        let too_few = count.found < count.expected.low;
        let found = match (count.found, other_count) {
            (0, 0) => format!("{subject} has no {name}"),
            (0, _) if count.others_would_fit => format!(
                "{subject} has no {name} to spare once other constraints have taken {}",
                list(others, other_count)
            ),
            (0, _) => format!("{subject} has no matching {name}, only {}", list(others, other_count)),
            (found, 0) => {
                format!("{subject} has {} of {name} ({})", counted(found, "value"), list(&count.examples, found))
            }
            (found, _) => format!(
                "{subject} has {} of {name} for this constraint ({})",
                counted(found, "value"),
                list(&count.examples, found)
            ),
        };
        let number = match count.expected {
            Interval { high: 0, .. } => "none".to_owned(),
            Interval { low, high } if low == high => format!("exactly {low}"),
            Interval { low, .. } if too_few => format!("at least {low}"),
            Interval { high, .. } => format!("at most {high}"),
        };
        let within = count.within.map(|group| {
            let text = shortened(
                self.writer().triple_expr(&TripleExpr::Group(Arc::new(group.clone())), Some(GroupKind::EachOf)),
                MAX_RULE_CHARS,
            );
            if group.kind == GroupKind::OneOf {
                format!(", for the nearest branch of {text}")
            } else {
                format!(", to go with the rest of {text}")
            }
        });
        let within = within.unwrap_or_default();
        // The group shows the constraint, unless it is cut short before that.
        let is_shown = |value: &String| within.contains(&format!("{} {value}", self.property(property)));
        let matching =
            self.value_expr(count.constraint).filter(|value| (too_few || other_count > 0) && !is_shown(value));
        let matching = matching.map(|value| format!(" matching {value}")).unwrap_or_default();
        Sentence {
            kind: if too_few { ViolationKind::TooFew } else { ViolationKind::TooMany },
            found,
            expected: format!("{number}{matching}{within}"),
            property: Some(property),
            value: count.examples.last().filter(|_| !too_few),
            place: self.program.constraint(count.constraint).ast.modifiers.place,
        }
    }

    /// The nearest miss says what is expected of a value, so the violation need not say the same.
    pub fn add_nearest(&self, violation: &mut Violation, count: &Count<'_>, nearest: Violation) {
        if let Some(value) = self.value_expr(count.constraint)
            && (has_words(&nearest.message, &value) || has_words(&value, &nearest.expected))
        {
            violation.message = violation.message.replacen(&format!(" matching {value}"), "", 1);
        }
        violation.nearest = Some(Box::new(Violation { similar: 0, ..nearest }));
    }
}
