//! From a ShExJ tree to the abstract syntax. An unknown member is an error: ignoring it could drop a constraint.

use super::{Json, Value};
use crate::schema::ast::{
    Action, Annotation, Attachments, Cardinality, Declaration, Document, GroupKind, Import, Modifiers, Place,
    RESTRICTS_NOTE, Reference, Shape, ShapeExpr, TripleConstraint, TripleExpr,
};
use crate::schema::{Namespaces, ShapeLabel};
use crate::stack::descend;
use crate::text::characters::is_iri_char;
use crate::text::{Diagnostic, Source, nearest};
use oxigraph::model::{BlankNode, NamedNode};
use std::sync::Arc;

const MODIFIERS: [&str; 5] = ["id", "min", "max", "semActs", "annotations"];

pub struct Reader<'a> {
    pub source: &'a Arc<Source>,
    pub namespaces: &'a Namespaces,
    pub document: usize,
    pub strict: bool,
    /// Whether `ex:a` is a prefixed name if `ex` is declared, as under a JSON-LD context. Otherwise it is an IRI.
    pub expands_prefixes: bool,
}

type Read<T> = Result<T, Diagnostic>;

impl Reader<'_> {
    pub fn error(&self, json: &Json, message: impl Into<String>) -> Diagnostic {
        match json.offset {
            Some(offset) => Diagnostic::new(message).at(self.source, offset),
            None => Diagnostic::new(format!("{}: {}", self.source.name, message.into())),
        }
    }

    pub(super) fn place(&self, json: &Json) -> Place {
        Place { document: self.document, offset: json.offset }
    }

    pub fn only(&self, json: &Json, allowed: &[&[&str]]) -> Read<()> {
        let allowed = || allowed.iter().flat_map(|keys| keys.iter().copied()).chain(["type"]);
        for (at, (key, member)) in json.members().iter().enumerate() {
            if !allowed().any(|known| known == key) {
                let help = nearest(key, allowed()).map_or_else(
                    || format!("the members are {}", allowed().collect::<Vec<_>>().join(", ")),
                    |known| format!("did you mean \"{known}\"?"),
                );
                return Err(self
                    .error(member, format!("unknown member \"{key}\" in this {} object", json.kind()))
                    .help(help));
            }
            if json.members()[..at].iter().any(|(earlier, _)| earlier == key) {
                return Err(self.error(member, format!("\"{key}\" is given twice")));
            }
        }
        Ok(())
    }

    pub fn required<'j>(&self, json: &'j Json, key: &str) -> Read<&'j Json> {
        json.get(key).ok_or_else(|| self.error(json, format!("expected an object with the member \"{key}\"")))
    }

    pub(super) fn list<T>(&self, json: &Json, key: &str, item: impl Fn(&Json) -> Read<T>) -> Read<Vec<T>> {
        match json.get(key) {
            None => Ok(Vec::new()),
            Some(Json { value: Value::Array(items), .. }) => items.iter().map(|json| descend(|| item(json))).collect(),
            Some(other) => Err(self.error(other, format!("\"{key}\" must be a list"))),
        }
    }

    fn operands<T>(&self, json: &Json, key: &str, item: impl Fn(&Json) -> Read<T>) -> Read<Vec<T>> {
        Some(self.list(json, key, item)?)
            .filter(|items| !items.is_empty())
            .ok_or_else(|| self.error(json, format!("{} needs a list \"{key}\" that is not empty", json.kind())))
    }

    pub fn string<'j>(&self, json: &'j Json) -> Read<&'j str> {
        json.as_str().ok_or_else(|| self.error(json, "expected a string"))
    }

    fn flag(&self, json: &Json, key: &str) -> Read<bool> {
        match json.get(key) {
            None => Ok(false),
            Some(Json { value: Value::Boolean(value), .. }) => Ok(*value),
            Some(other) => Err(self.error(other, format!("\"{key}\" must be true or false"))),
        }
    }

    pub(super) fn count(&self, json: &Json) -> Read<u64> {
        let number = if let Value::Number(number) = &json.value { number.parse().ok() } else { None };
        number.ok_or_else(|| self.error(json, "expected a whole number that is not negative"))
    }

    pub fn iri(&self, json: &Json) -> Read<NamedNode> {
        let text = self.string(json)?;
        if let Some(c) = text.chars().find(|c| !is_iri_char(*c)) {
            return Err(self.error(json, format!("an IRI cannot contain {c:?}")));
        }
        if self.expands_prefixes
            && let Some((prefix, local)) = text.split_once(':')
            && !local.starts_with("//")
            && let Some(namespace) = self.namespaces.namespace(prefix)
        {
            return Ok(NamedNode::new_unchecked([namespace, local].concat()));
        }
        Ok(self.namespaces.resolve(text))
    }

    pub fn label(&self, json: &Json) -> Read<ShapeLabel> {
        match self.string(json)?.strip_prefix("_:") {
            // N-Triples allows it, but ShExC could not write it.
            Some(label) if label.contains(':') => Err(self.error(json, "a blank node label cannot contain `:`")),
            Some(label) => {
                BlankNode::new(label).map(ShapeLabel::Blank).map_err(|error| self.error(json, error.to_string()))
            }
            None => self.iri(json).map(ShapeLabel::Iri),
        }
    }

    fn reference(&self, json: &Json) -> Read<Reference> {
        Ok(Reference { label: self.label(json)?, place: self.place(json) })
    }

    pub fn document(&self, json: &Json) -> Read<Document> {
        if json.kind() != "Schema" {
            return Err(self.error(json, "a ShExJ schema is an object with \"type\": \"Schema\""));
        }
        self.only(json, &[&["@context", "imports", "startActs", "start", "shapes"]])?;
        let mut document = Document::new(Arc::clone(self.source), self.namespaces.clone());
        document.imports = self.list(json, "imports", |import| {
            Ok(Import {
                iri: self.iri(import)?,
                as_written: self.string(import)?.to_owned(),
                place: self.place(import),
            })
        })?;
        document.start_actions = self.list(json, "startActs", |action| self.action(action))?;
        if let Some(start) = json.get("start") {
            document.start = Some(Declaration {
                label: ShapeLabel::Start,
                is_abstract: false,
                expr: self.shape_expr(start, &[])?,
                place: self.place(start),
            });
        }
        document.declarations = self.list(json, "shapes", |declaration| self.declaration(declaration))?;
        let restricts = self.list(json, "shapes", |declaration| Ok(declaration.get("restricts").is_some()))?;
        if restricts.contains(&true) {
            document.notes.push(RESTRICTS_NOTE.to_owned());
        }
        Ok(document)
    }

    fn declaration(&self, json: &Json) -> Read<Declaration> {
        let (body, own_keys): (_, &[&str]) = if json.kind() == "ShapeDecl" {
            self.only(json, &[&["id", "abstract", "restricts", "shapeExpr"]])?;
            (self.required(json, "shapeExpr")?, &[])
        } else {
            (json, &["id", "abstract"])
        };
        let expr = if body.kind() == "ShapeExternal" {
            self.only(body, &[own_keys]).map(|()| ShapeExpr::External)
        } else {
            self.shape_expr(body, own_keys)
        }?;
        let expr = expr.restricting(self.list(json, "restricts", |parent| self.reference(parent))?);
        Ok(Declaration {
            label: self.label(self.required(json, "id")?)?,
            is_abstract: self.flag(json, "abstract")?,
            expr,
            place: self.place(json),
        })
    }

    /// `own_keys` are those of a declaration that is written without `ShapeDecl`.
    fn shape_expr(&self, json: &Json, own_keys: &[&str]) -> Read<ShapeExpr> {
        Ok(match json.kind() {
            _ if json.as_str().is_some() => ShapeExpr::Ref(self.reference(json)?),
            kind @ ("ShapeOr" | "ShapeAnd") => {
                self.only(json, &[own_keys, &["shapeExprs"]])?;
                let operands = self.operands(json, "shapeExprs", |operand| self.shape_expr(operand, &[]))?;
                if kind == "ShapeOr" { ShapeExpr::Or(operands) } else { ShapeExpr::And(operands) }
            }
            "ShapeNot" => {
                self.only(json, &[own_keys, &["shapeExpr"]])?;
                ShapeExpr::Not(Box::new(descend(|| self.shape_expr(self.required(json, "shapeExpr")?, &[]))?))
            }
            "NodeConstraint" => ShapeExpr::Node(Arc::new(self.node_constraint(json, own_keys)?)),
            "Shape" => ShapeExpr::Shape(Arc::new(descend(|| self.shape(json, own_keys))?)),
            _ => return Err(self.error(
                json,
                "expected a label, or an object whose \"type\" is Shape, NodeConstraint, ShapeAnd, ShapeOr or ShapeNot",
            )),
        })
    }

    fn shape(&self, json: &Json, own_keys: &[&str]) -> Read<Shape> {
        let paper_keys: &[&str] = if self.strict { &[] } else { &["inverseClosed", "inverseExtra"] };
        self.only(
            json,
            &[own_keys, paper_keys, &["extends", "closed", "extra", "expression", "semActs", "annotations"]],
        )?;
        Ok(Shape {
            extends: self.list(json, "extends", |parent| self.reference(parent))?,
            closed: self.flag(json, "closed")?,
            inverse_closed: self.flag(json, "inverseClosed")?,
            extra: self.list(json, "extra", |predicate| self.iri(predicate))?,
            inverse_extra: self.list(json, "inverseExtra", |predicate| self.iri(predicate))?,
            expr: json.get("expression").map(|expr| self.triple_expr(expr)).transpose()?,
            attachments: self.attachments(json)?,
            place: self.place(json),
        })
    }

    fn triple_expr(&self, json: &Json) -> Read<TripleExpr> {
        Ok(match json.kind() {
            _ if json.as_str().is_some() => TripleExpr::Include(self.reference(json)?),
            kind @ ("EachOf" | "OneOf") => {
                self.only(json, &[&MODIFIERS, &["expressions"]])?;
                let kind = if kind == "EachOf" { GroupKind::EachOf } else { GroupKind::OneOf };
                TripleExpr::group(
                    kind,
                    self.operands(json, "expressions", |member| self.triple_expr(member))?,
                    self.modifiers(json)?,
                )
            }
            "TripleConstraint" => {
                self.only(json, &[&MODIFIERS, &["inverse", "predicate", "valueExpr"]])?;
                TripleExpr::Constraint(Arc::new(TripleConstraint {
                    inverse: self.flag(json, "inverse")?,
                    predicate: self.iri(self.required(json, "predicate")?)?,
                    value: json.get("valueExpr").map(|value| self.shape_expr(value, &[])).transpose()?,
                    modifiers: self.modifiers(json)?,
                }))
            }
            _ => {
                return Err(self.error(
                    json,
                    "expected a label, or an object whose \"type\" is TripleConstraint, EachOf or OneOf",
                ));
            }
        })
    }

    fn modifiers(&self, json: &Json) -> Read<Modifiers> {
        let is_unbounded = |max: &Json| {
            matches!(&max.value, Value::Number(number) if number == "-1")
                || matches!(max.as_str(), Some("*" | "unbounded"))
        };
        let min = json.get("min").map(|min| self.count(min)).transpose()?;
        let max = json
            .get("max")
            .map(|max| if is_unbounded(max) { Ok(Cardinality::UNBOUNDED) } else { self.count(max) })
            .transpose()?;
        let cardinality = min.or(max).map(|_| Cardinality { min: min.unwrap_or(1), max: max.unwrap_or(1) });
        if let Some(Cardinality { min, max }) = cardinality.filter(|cardinality| cardinality.min > cardinality.max) {
            return Err(self
                .error(json, format!("the minimum {min} is greater than the maximum {max}"))
                .help("each is 1 unless given; a \"max\" of -1 is unbounded"));
        }
        Ok(Modifiers {
            label: json.get("id").map(|label| self.label(label)).transpose()?,
            cardinality,
            attachments: self.attachments(json)?,
            place: self.place(json),
        })
    }

    pub(super) fn attachments(&self, json: &Json) -> Read<Attachments> {
        let annotation = |json: &Json| {
            self.only(json, &[&["predicate", "object"]])?;
            let object = self.required(json, "object")?;
            let object =
                if object.as_str().is_some() { self.iri(object)?.into() } else { self.literal(object)?.into() };
            Ok(Annotation { predicate: self.iri(self.required(json, "predicate")?)?, object })
        };
        Ok(Attachments {
            annotations: self.list(json, "annotations", annotation)?,
            actions: self.list(json, "semActs", |action| self.action(action))?,
        })
    }

    fn action(&self, json: &Json) -> Read<Action> {
        self.only(json, &[&["name", "code"]])?;
        Ok(Action {
            name: self.iri(self.required(json, "name")?)?,
            code: json.get("code").map(|code| self.string(code).map(str::to_owned)).transpose()?,
        })
    }
}
