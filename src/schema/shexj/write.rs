//! From the abstract syntax to a ShExJ tree.

use super::{Json, Value};
use crate::schema::ShapeLabel;
use crate::schema::ast::{
    Action, Attachments, Cardinality, Document, Facet, GroupKind, Modifiers, NodeConstraint, Shape, ShapeExpr, Stem,
    TripleExpr, ValueSetValue,
};
use crate::stack::descend;
use oxigraph::model::vocab::xsd;
use oxigraph::model::{Literal, NamedNode, Term};

#[derive(Default)]
struct Object(Vec<(String, Json)>);

impl Object {
    fn of_type(kind: &str) -> Self {
        Self::default().with("type", string(kind))
    }

    fn with(mut self, key: &str, value: impl Into<Option<Json>>) -> Self {
        self.0.extend(value.into().map(|value| (key.to_owned(), value)));
        self
    }

    fn flag(self, key: &str, value: bool) -> Self {
        if value { self.with(key, Json::from(Value::Boolean(true))) } else { self }
    }

    fn list<T>(self, key: &str, items: &[T], item: impl Fn(&T) -> Json) -> Self {
        if items.is_empty() { self } else { self.with(key, array(items, item)) }
    }

    fn attachments(self, attachments: &Attachments) -> Self {
        self.list("semActs", &attachments.actions, action).list("annotations", &attachments.annotations, |annotation| {
            let object = match &annotation.object {
                Term::Literal(value) => literal(value),
                Term::NamedNode(value) => iri(value),
                other => string(&other.to_string()),
            };
            Self::of_type("Annotation").with("predicate", iri(&annotation.predicate)).with("object", object).done()
        })
    }

    fn modifiers(self, modifiers: &Modifiers) -> Self {
        let number = |count: u64| {
            Value::Number(if count == Cardinality::UNBOUNDED { "-1".to_owned() } else { count.to_string() }).into()
        };
        self.with("id", modifiers.label.as_ref().map(label))
            .with("min", modifiers.cardinality.map(|cardinality| Value::Number(cardinality.min.to_string()).into()))
            .with("max", modifiers.cardinality.map(|cardinality| number(cardinality.max)))
            .attachments(&modifiers.attachments)
    }

    fn done(self) -> Json {
        Value::Object(self.0).into()
    }
}

fn string(text: &str) -> Json {
    Value::String(text.to_owned()).into()
}

fn array<T>(items: &[T], item: impl Fn(&T) -> Json) -> Json {
    Value::Array(items.iter().map(item).collect()).into()
}

fn iri(iri: &NamedNode) -> Json {
    string(iri.as_str())
}

fn label(label: &ShapeLabel) -> Json {
    string(&label.to_plain_string())
}

fn literal(literal: &Literal) -> Json {
    let object = Object::default().with("value", string(literal.value()));
    match literal.language() {
        Some(language) => object.with("language", string(language)).done(),
        None if literal.datatype() == xsd::STRING => object.done(),
        None => object.with("type", string(literal.datatype().as_str())).done(),
    }
}

fn action(action: &Action) -> Json {
    Object::of_type("SemAct").with("name", iri(&action.name)).with("code", action.code.as_deref().map(string)).done()
}

pub fn write_document(document: &Document) -> Json {
    Object::default()
        .with("@context", string("http://www.w3.org/ns/shex.jsonld"))
        .with("type", string("Schema"))
        .list("imports", &document.imports, |import| import.relative_path().map_or_else(|| iri(&import.iri), string))
        .list("startActs", &document.start_actions, action)
        .with("start", document.start.as_ref().map(|start| shape_expr(&start.expr)))
        .list("shapes", &document.declarations, |declaration| {
            let object = Object::of_type("ShapeDecl").with("id", label(&declaration.label));
            object.flag("abstract", declaration.is_abstract).with("shapeExpr", shape_expr(&declaration.expr)).done()
        })
        .done()
}

fn shape_expr(expr: &ShapeExpr) -> Json {
    descend(|| match expr {
        ShapeExpr::Or(operands) => Object::of_type("ShapeOr").list("shapeExprs", operands, shape_expr).done(),
        ShapeExpr::And(operands) => Object::of_type("ShapeAnd").list("shapeExprs", operands, shape_expr).done(),
        ShapeExpr::Not(operand) => Object::of_type("ShapeNot").with("shapeExpr", shape_expr(operand)).done(),
        ShapeExpr::Node(constraint) => node_constraint(constraint),
        ShapeExpr::Shape(definition) => shape(definition),
        ShapeExpr::Ref(reference) => label(&reference.label),
        ShapeExpr::External => Object::of_type("ShapeExternal").done(),
    })
}

fn shape(shape: &Shape) -> Json {
    Object::of_type("Shape")
        .list("extends", &shape.extends, |parent| label(&parent.label))
        .flag("closed", shape.closed)
        .flag("inverseClosed", shape.inverse_closed)
        .list("extra", &shape.extra, iri)
        .list("inverseExtra", &shape.inverse_extra, iri)
        .with("expression", shape.expr.as_ref().map(triple_expr))
        .attachments(&shape.attachments)
        .done()
}

fn triple_expr(expr: &TripleExpr) -> Json {
    descend(|| match expr {
        TripleExpr::Include(reference) => label(&reference.label),
        TripleExpr::Group(group) => {
            let object = Object::of_type(if group.kind == GroupKind::EachOf { "EachOf" } else { "OneOf" });
            object.list("expressions", &group.members, triple_expr).modifiers(&group.modifiers).done()
        }
        TripleExpr::Constraint(constraint) => Object::of_type("TripleConstraint")
            .flag("inverse", constraint.inverse)
            .with("predicate", iri(&constraint.predicate))
            .with("valueExpr", constraint.value.as_ref().map(shape_expr))
            .modifiers(&constraint.modifiers)
            .done(),
    })
}

fn node_constraint(constraint: &NodeConstraint) -> Json {
    let mut object = Object::of_type("NodeConstraint")
        .with("nodeKind", constraint.kind.map(|kind| string(kind.keyword())))
        .with("datatype", constraint.datatype.as_ref().map(iri))
        .with("values", constraint.values.as_ref().map(|values| array(values, value)));
    for facet in &constraint.facets {
        object = match facet {
            Facet::Measure(_, size) => object.with(facet.keyword(), Json::from(Value::Number(size.to_string()))),
            Facet::Bound(_, number) => object.with(facet.keyword(), Json::from(Value::Number(json_number(number)))),
            Facet::Pattern { pattern, flags } => {
                let object = object.with("pattern", string(pattern));
                if flags.is_empty() { object } else { object.with("flags", string(flags)) }
            }
        };
    }
    object.attachments(&constraint.attachments).done()
}

/// JSON has no `+1`, `01`, `.5` or `1.e3`.
fn json_number(number: &str) -> String {
    let sign = if number.starts_with('-') { "-" } else { "" };
    let digits = number.trim_start_matches(['+', '-']).trim_start_matches('0').replace(".e", "e").replace(".E", "E");
    format!("{sign}{}{digits}", if digits.starts_with(|c: char| c.is_ascii_digit()) { "" } else { "0" })
}

fn value(value: &ValueSetValue) -> Json {
    match value {
        ValueSetValue::Iri(value) => iri(value),
        ValueSetValue::Literal(value) => literal(value),
        ValueSetValue::Language(tag) => Object::of_type("Language").with("languageTag", string(tag)).done(),
        ValueSetValue::Stem(Stem { kind, stem, exclusions }) => {
            let plain = format!("{}Stem", kind.keyword());
            Object::of_type(&if exclusions.is_empty() { plain.clone() } else { format!("{plain}Range") })
                .with("stem", stem.as_deref().map_or_else(|| Object::of_type("Wildcard").done(), string))
                .list("exclusions", exclusions, |exclusion| {
                    if exclusion.is_stem {
                        Object::of_type(&plain).with("stem", string(&exclusion.value)).done()
                    } else {
                        string(&exclusion.value)
                    }
                })
                .done()
        }
    }
}
