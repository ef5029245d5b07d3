//! Node constraints, value sets and literals in ShExJ.

use super::{Json, Reader, Value};
use crate::schema::ast::{Bound, Exclusion, Facet, Measure, NodeConstraint, NodeKind, Stem, StemKind, ValueSetValue};
use crate::schema::pattern::translate;
use crate::text::Diagnostic;
use crate::text::characters::is_language_tag;
use oxigraph::model::Literal;

const FACETS: [&str; 11] = [
    "length",
    "minlength",
    "maxlength",
    "pattern",
    "flags",
    "mininclusive",
    "minexclusive",
    "maxinclusive",
    "maxexclusive",
    "totaldigits",
    "fractiondigits",
];

impl Reader<'_> {
    pub(super) fn node_constraint(&self, json: &Json, own_keys: &[&str]) -> Result<NodeConstraint, Diagnostic> {
        self.only(json, &[own_keys, &FACETS, &["nodeKind", "datatype", "values", "semActs", "annotations"]])?;
        if let (Some(flags), None) = (json.get("flags"), json.get("pattern")) {
            return Err(self.error(flags, "\"flags\" belong to a \"pattern\", and there is none"));
        }
        let kind = |kind: &Json| {
            NodeKind::from_keyword(self.string(kind)?)
                .ok_or_else(|| self.error(kind, "a node kind is iri, bnode, literal or nonliteral"))
        };
        let facets = json.members().iter().map(|(key, value)| self.facet(key, value, json));
        Ok(NodeConstraint {
            kind: json.get("nodeKind").map(kind).transpose()?,
            datatype: json.get("datatype").map(|datatype| self.iri(datatype)).transpose()?,
            values: json.get("values").map(|_| self.list(json, "values", |value| self.value(value))).transpose()?,
            facets: facets.filter_map(Result::transpose).collect::<Result<_, _>>()?,
            attachments: self.attachments(json)?,
            place: self.place(json),
        })
    }

    fn facet(&self, key: &str, value: &Json, constraint: &Json) -> Result<Option<Facet>, Diagnostic> {
        Ok(Some(if let Some(measure) = Measure::from_keyword(key) {
            Facet::Measure(measure, self.count(value)?)
        } else if let Some(bound) = Bound::from_keyword(key) {
            let Value::Number(number) = &value.value else {
                return Err(self.error(value, format!("\"{key}\" must be a number")));
            };
            Facet::Bound(bound, number.clone())
        } else if key == "pattern" {
            let (pattern, flags) =
                (self.string(value)?, constraint.get("flags").map_or(Ok(""), |flags| self.string(flags))?);
            translate(pattern, flags, self.strict).map_err(|cause| {
                self.error(value, format!("this pattern is not a valid regular expression: {cause}"))
            })?;
            Facet::Pattern { pattern: pattern.to_owned(), flags: flags.to_owned() }
        } else {
            return Ok(None);
        }))
    }

    fn value(&self, json: &Json) -> Result<ValueSetValue, Diagnostic> {
        if json.as_str().is_some() {
            return self.iri(json).map(ValueSetValue::Iri);
        }
        if json.get("value").is_some() {
            return self.literal(json).map(ValueSetValue::Literal);
        }
        if json.kind() == "Language" {
            self.only(json, &[&["languageTag"]])?;
            return self.language(self.required(json, "languageTag")?).map(ValueSetValue::Language);
        }
        let kind = json.kind().trim_end_matches("Range").strip_suffix("Stem").and_then(StemKind::from_keyword);
        let kind =
            kind.ok_or_else(|| self.error(json, "expected an IRI, a literal, a Language, or a stem such as IriStem"))?;
        self.only(json, &[&["stem", "exclusions"]])?;
        let stem = match self.required(json, "stem")? {
            wildcard if wildcard.kind() == "Wildcard" => {
                self.only(wildcard, &[])?;
                None
            }
            empty if kind == StemKind::Language && empty.as_str() == Some("") => Some(String::new()),
            stem => Some(self.stem_text(kind, stem)?),
        };
        let exclusions = self.list(json, "exclusions", |exclusion| {
            let is_stem = exclusion.as_str().is_none();
            self.only(exclusion, &[&["stem"]])?;
            let own_kind = exclusion.kind().strip_suffix("Stem").and_then(StemKind::from_keyword);
            if own_kind.is_some_and(|own_kind| own_kind != kind) {
                return Err(self.error(exclusion, format!("{} cannot exclude {}", json.kind(), exclusion.kind())));
            }
            Ok(Exclusion {
                value: self.stem_text(kind, if is_stem { self.required(exclusion, "stem")? } else { exclusion })?,
                is_stem,
            })
        })?;
        if stem.is_none() && exclusions.is_empty() {
            return Err(self.error(json, "a Wildcard needs at least one exclusion"));
        }
        Ok(ValueSetValue::Stem(Stem { kind, stem, exclusions }))
    }

    fn stem_text(&self, kind: StemKind, json: &Json) -> Result<String, Diagnostic> {
        match kind {
            StemKind::Iri => Ok(self.iri(json)?.into_string()),
            StemKind::Literal => Ok(self.string(json)?.to_owned()),
            StemKind::Language => self.language(json),
        }
    }

    fn language(&self, json: &Json) -> Result<String, Diagnostic> {
        let tag = self.string(json)?;
        if is_language_tag(tag) {
            Ok(tag.to_ascii_lowercase())
        } else {
            Err(self.error(json, format!("\"{tag}\" is not a language tag")))
        }
    }

    pub fn literal(&self, json: &Json) -> Result<Literal, Diagnostic> {
        self.only(json, &[&["value", "language"]])?;
        let value = self.string(self.required(json, "value")?)?;
        Ok(match (json.get("language"), json.get("type")) {
            (Some(_), Some(datatype)) if !self.iri(datatype)?.as_str().ends_with("angString") => {
                return Err(self.error(datatype, "a literal with a \"language\" cannot have this \"type\" too"));
            }
            (Some(language), _) => Literal::new_language_tagged_literal_unchecked(value, self.language(language)?),
            (None, Some(datatype)) => Literal::new_typed_literal(value, self.iri(datatype)?),
            (None, None) => Literal::new_simple_literal(value),
        })
    }
}
