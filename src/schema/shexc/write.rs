//! Writes ShExC: whole documents, and fragments for messages.

use crate::schema::ast::{
    Action, Attachments, Cardinality, Declaration, Document, Facet, Group, GroupKind, NodeConstraint, NodeKind, Shape,
    ShapeExpr, Stem, StemKind, TripleExpr, ValueSetValue,
};
use crate::schema::{Namespaces, ShapeLabel};
use crate::stack::descend;
use oxigraph::model::LiteralRef;

const INDENT: &str = "  ";
const LINE_WIDTH: usize = 100;
/// More than a message has room for, so it is cut short anyway and shows that it was.
const VALUES_IN_A_MESSAGE: usize = 100;

pub fn write_document(document: &Document) -> String {
    let mut namespaces = document.namespaces.clone();
    let mut body = Writer { namespaces: &namespaces, depth: Some(0) }.body(document);
    if namespaces.prefixes().next().is_none() {
        // ShExJ has no prefixes, so the customary ones are offered.
        let customary =
            Namespaces::well_known().filter(|(name, iri)| *name != "dcterms" && body.contains(&format!("<{iri}")));
        namespaces.fall_back_on(customary);
        body = Writer { namespaces: &namespaces, depth: Some(0) }.body(document);
    }
    let mut header = String::new();
    if let Some(base) = namespaces.base()
        && body != (Writer { namespaces: &namespaces.without_base(), depth: Some(0) }).body(document)
    {
        header += &format!("BASE <{base}>\n");
    }
    for (name, iri) in namespaces.prefixes() {
        header += &format!("PREFIX {name}: <{iri}>\n");
    }
    if header.is_empty() { body } else { format!("{header}\n{body}") }
}

/// Whether two declarations say the same, whatever their layout and their prefixes.
pub fn are_identical(one: &Declaration, other: &Declaration) -> bool {
    let writer = Writer { namespaces: &Namespaces::default(), depth: Some(0) };
    writer.declaration(one) == writer.declaration(other)
}

/// How tightly the surroundings of a shape expression bind.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    None,
    Or,
    And,
    Not,
}

#[derive(Clone, Copy)]
pub struct Writer<'a> {
    namespaces: &'a Namespaces,
    /// The indentation; `None` keeps everything on one line and leaves attachments out.
    depth: Option<usize>,
}

impl<'a> Writer<'a> {
    pub fn for_messages(namespaces: &'a Namespaces) -> Self {
        Self { namespaces, depth: None }
    }

    fn most_values(self) -> usize {
        if self.depth.is_none() { VALUES_IN_A_MESSAGE } else { usize::MAX }
    }

    fn deeper(self) -> Self {
        Self { depth: self.depth.map(|depth| depth + 1), ..self }
    }

    fn line_break(self) -> String {
        self.depth.map_or_else(|| " ".to_owned(), |depth| format!("\n{}", INDENT.repeat(depth)))
    }

    fn body(self, document: &Document) -> String {
        let imports = document.imports.iter().map(|import| {
            let relative = import.relative_path().map(|path| format!("<{path}>"));
            format!("IMPORT {}\n", relative.unwrap_or_else(|| self.namespaces.iri(import.iri.as_str())))
        });
        let actions = document.start_actions.iter().map(|action| format!("{}\n", self.action(action)));
        let declarations =
            document.start.iter().chain(&document.declarations).map(|declaration| self.declaration(declaration));
        let blocks = [imports.collect(), actions.collect()].into_iter().filter(|block: &String| !block.is_empty());
        blocks.chain(declarations).collect::<Vec<_>>().join("\n")
    }

    fn declaration(self, declaration: &Declaration) -> String {
        if declaration.label == ShapeLabel::Start {
            return format!("start = {}\n", self.value(&declaration.expr));
        }
        let modifier = if declaration.is_abstract { "ABSTRACT " } else { "" };
        format!(
            "{modifier}{} {}\n",
            self.namespaces.label(&declaration.label),
            self.shape_expr(&declaration.expr, Binding::None, false)
        )
    }

    /// The expression as a triple constraint's value.
    pub fn value(self, expr: &ShapeExpr) -> String {
        self.shape_expr(expr, Binding::None, true)
    }

    fn shape_expr(self, expr: &ShapeExpr, around: Binding, inline: bool) -> String {
        let binding = match expr {
            ShapeExpr::Or(_) => Binding::Or,
            ShapeExpr::And(_) => Binding::And,
            ShapeExpr::Not(_) => Binding::Not,
            _ => return descend(|| self.atom(expr, around, inline)),
        };
        let bracketed = around >= binding;
        let operand = |operand| descend(|| self.shape_expr(operand, binding, inline && !bracketed));
        let text = match expr {
            ShapeExpr::Or(operands) => operands.iter().map(operand).collect::<Vec<_>>().join(" OR "),
            ShapeExpr::And(operands) => operands.iter().map(operand).collect::<Vec<_>>().join(" AND "),
            ShapeExpr::Not(negated) => format!("NOT {}", operand(negated)),
            _ => String::new(),
        };
        if bracketed { format!("({text})") } else { text }
    }

    fn atom(self, expr: &ShapeExpr, around: Binding, inline: bool) -> String {
        let (text, attachments) = match expr {
            ShapeExpr::Ref(reference) => return format!("@{}", self.namespaces.label(&reference.label)),
            ShapeExpr::Shape(shape) => (self.shape(shape), &shape.attachments),
            ShapeExpr::Node(constraint) => match self.node_constraint_parts(constraint) {
                parts if parts.len() > 1 && around >= Binding::And && constraint.attachments.is_empty() => {
                    return format!("({})", parts.join(" AND "));
                }
                parts => (parts.join(" AND "), &constraint.attachments),
            },
            _ => return "EXTERNAL".to_owned(),
        };
        match self.attachments(attachments) {
            attached if attached.is_empty() => text,
            attached if inline || around == Binding::Not => format!("({text}{attached})"),
            attached => text + &attached,
        }
    }

    fn shape(self, shape: &Shape) -> String {
        let mut words: Vec<String> =
            shape.extends.iter().map(|parent| format!("EXTENDS @{}", self.namespaces.label(&parent.label))).collect();
        if shape.closed {
            words.push("CLOSED".to_owned());
        }
        if shape.inverse_closed {
            words.push("^CLOSED".to_owned());
        }
        if !shape.extra.is_empty() || !shape.inverse_extra.is_empty() {
            words.push("EXTRA".to_owned());
        }
        words.extend(shape.extra.iter().map(|predicate| self.namespaces.predicate(predicate.as_ref(), false)));
        words.extend(shape.inverse_extra.iter().map(|predicate| self.namespaces.predicate(predicate.as_ref(), true)));
        words.push(match &shape.expr {
            None => "{ }".to_owned(),
            Some(expr) => self.block('{', &self.deeper().triple_expr(expr, None), '}'),
        });
        words.join(" ")
    }

    /// Brackets around text that was written one level deeper.
    fn block(self, open: char, inside: &str, close: char) -> String {
        if self.depth != Some(0) && !inside.contains('\n') && inside.len() < LINE_WIDTH / 2 {
            return format!("{open} {inside} {close}");
        }
        format!("{open}{}{inside}{}{close}", self.deeper().line_break(), self.line_break())
    }

    pub fn triple_expr(self, expr: &TripleExpr, around: Option<GroupKind>) -> String {
        let (text, modifiers) = match expr {
            TripleExpr::Include(reference) => return format!("&{}", self.namespaces.label(&reference.label)),
            TripleExpr::Constraint(constraint) => {
                let value = constraint.value.as_ref().map_or_else(|| ".".to_owned(), |value| self.value(value));
                (
                    format!("{} {value}", self.namespaces.predicate(constraint.predicate.as_ref(), constraint.inverse)),
                    &constraint.modifiers,
                )
            }
            TripleExpr::Group(group) => {
                let modifiers = &group.modifiers;
                let is_plain =
                    modifiers.label.is_none() && modifiers.cardinality.is_none() && modifiers.attachments.is_empty();
                if is_plain && around.is_none_or(|around| (around, group.kind) == (GroupKind::OneOf, GroupKind::EachOf))
                {
                    return self.members(group);
                }
                (self.block('(', &self.deeper().members(group), ')'), modifiers)
            }
        };
        let label =
            modifiers.label.as_ref().map(|label| format!("${} ", self.namespaces.label(label))).unwrap_or_default();
        let cardinality =
            modifiers.cardinality.map(|cardinality| format!(" {}", cardinality_text(cardinality))).unwrap_or_default();
        format!("{label}{text}{cardinality}{}", self.attachments(&modifiers.attachments))
    }

    fn members(self, group: &Group) -> String {
        let separator = format!(" {}{}", if group.kind == GroupKind::EachOf { ';' } else { '|' }, self.line_break());
        group
            .members
            .iter()
            .map(|member| descend(|| self.triple_expr(member, Some(group.kind))))
            .collect::<Vec<_>>()
            .join(&separator)
    }

    fn attachments(self, attachments: &Attachments) -> String {
        if self.depth.is_none() {
            return String::new();
        }
        let annotations = attachments.annotations.iter().map(|annotation| {
            format!(
                "// {} {}",
                self.namespaces.predicate(annotation.predicate.as_ref(), false),
                self.namespaces.term(annotation.object.as_ref())
            )
        });
        let actions = attachments.actions.iter().map(|action| self.action(action));
        annotations.chain(actions).map(|attachment| self.deeper().line_break() + &attachment).collect()
    }

    fn action(self, action: &Action) -> String {
        let name = self.namespaces.iri(action.name.as_str());
        match &action.code {
            Some(code) => format!("%{name}{{{}%}}", code.replace('\\', r"\\").replace('%', r"\%")),
            None => format!("%{name}%"),
        }
    }

    /// ShExJ can put in one constraint what ShExC needs several for.
    pub fn node_constraint_parts(self, constraint: &NodeConstraint) -> Vec<String> {
        let mut parts: Vec<String> = constraint.kind.iter().map(|kind| kind.keyword().to_uppercase()).collect();
        parts.extend(constraint.datatype.iter().map(|datatype| self.namespaces.iri(datatype.as_str())));
        parts.extend(constraint.values.iter().map(|values| self.value_set(values)));
        let facets =
            |numeric: bool| constraint.facets.iter().filter(move |facet| facet.is_numeric() == numeric).map(facet_text);
        let takes_numeric = match (&constraint.values, &constraint.datatype) {
            (Some(_), _) => true,
            (None, Some(datatype)) => crate::xsd::Datatype::of(datatype.as_ref()).is_numeric(),
            (None, None) => constraint.kind == Some(NodeKind::Literal),
        };
        let mut last: Vec<String> = parts.pop().into_iter().chain(facets(false)).collect();
        if !takes_numeric && !last.is_empty() {
            parts.push(std::mem::take(&mut last).join(" "));
        }
        last.extend(facets(true));
        if !last.is_empty() {
            parts.push(last.join(" "));
        }
        if parts.is_empty() { vec!["{ }".to_owned()] } else { parts }
    }

    pub fn value_set(self, values: &[ValueSetValue]) -> String {
        let values: Vec<String> = values
            .iter()
            .take(self.most_values())
            .map(|value| match value {
                ValueSetValue::Iri(iri) => self.namespaces.iri(iri.as_str()),
                ValueSetValue::Literal(literal) => self.namespaces.term(literal.as_ref().into()),
                ValueSetValue::Language(tag) => format!("@{tag}"),
                ValueSetValue::Stem(stem) => self.stem(stem),
            })
            .collect();
        if self.depth.is_none() || values.iter().map(|value| value.len() + 1).sum::<usize>() < LINE_WIDTH * 3 / 4 {
            return format!("[{}]", values.join(" "));
        }
        self.block('[', &values.join(&self.deeper().line_break()), ']')
    }

    fn stem(self, stem: &Stem) -> String {
        let spell = |value: &str| match stem.kind {
            StemKind::Iri => self.namespaces.iri(value),
            StemKind::Literal => LiteralRef::new_simple_literal(value).to_string(),
            StemKind::Language => format!("@{value}"),
        };
        let head = stem.stem.as_deref().map_or_else(|| ".".to_owned(), |value| spell(value) + "~");
        let exclusions = stem
            .exclusions
            .iter()
            .take(self.most_values())
            .map(|exclusion| format!(" - {}{}", spell(&exclusion.value), if exclusion.is_stem { "~" } else { "" }));
        head + &exclusions.collect::<String>()
    }
}

pub fn cardinality_text(cardinality: Cardinality) -> String {
    match cardinality {
        Cardinality::ANY => "*".to_owned(),
        Cardinality::SOME => "+".to_owned(),
        Cardinality::OPTIONAL => "?".to_owned(),
        Cardinality { min, max: Cardinality::UNBOUNDED } => format!("{{{min},}}"),
        Cardinality { min, max } if min == max => format!("{{{min}}}"),
        Cardinality { min, max } => format!("{{{min},{max}}}"),
    }
}

pub fn facet_text(facet: &Facet) -> String {
    match facet {
        Facet::Measure(_, size) => format!("{} {size}", facet.keyword().to_uppercase()),
        Facet::Bound(_, number) => format!("{} {number}", facet.keyword().to_uppercase()),
        // `//` would start an annotation.
        Facet::Pattern { pattern, flags } if pattern.is_empty() => format!("/^/{}", flags.replace('q', "")),
        Facet::Pattern { pattern, flags } => format!("/{}/{flags}", escaped_pattern(pattern)),
    }
}

fn escaped_pattern(pattern: &str) -> String {
    let mut text = String::new();
    let mut chars = pattern.chars().peekable();
    while let Some(c) = chars.next() {
        match c {
            '/' => text.push_str(r"\/"),
            '\\' => match chars.next_if(|next| !matches!(next, '/' | 'u' | 'U') && !next.is_control()) {
                Some(next) => text.extend([c, next]),
                None => text.push_str(r"\u005C"),
            },
            // `/*` would start a comment.
            _ if c.is_control() || (c == '*' && text.is_empty()) => text.push_str(&format!(r"\u{:04X}", u32::from(c))),
            _ => text.push(c),
        }
    }
    text
}
