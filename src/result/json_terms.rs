//! Terms and labels as the ShapeMap specification writes them in JSON.

use crate::schema::ShapeLabel;
use oxigraph::model::vocab::xsd;
use oxigraph::model::{BaseDirection, BlankNode, Literal, NamedNode, NamedOrBlankNode, Term, TermRef, Triple};
use serde::de::Error;
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub struct JsonTerm<'a>(pub TermRef<'a>);

impl Serialize for JsonTerm<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            TermRef::NamedNode(iri) => serializer.serialize_str(iri.as_str()),
            TermRef::BlankNode(node) => serializer.collect_str(&node),
            TermRef::Literal(literal) => {
                let mut object = serializer.serialize_map(None)?;
                object.serialize_entry("value", literal.value())?;
                match literal.language() {
                    Some(language) => object.serialize_entry("language", language)?,
                    None if literal.datatype() == xsd::STRING => {}
                    None => object.serialize_entry("type", literal.datatype().as_str())?,
                }
                if let Some(direction) = literal.direction() {
                    object.serialize_entry("direction", &direction.to_string())?;
                }
                object.end()
            }
            TermRef::Triple(triple) => serializer.collect_map([
                ("subject", JsonTerm(triple.subject.as_ref().into())),
                ("predicate", JsonTerm(triple.predicate.as_ref().into())),
                ("object", JsonTerm(triple.object.as_ref())),
            ]),
        }
    }
}

#[derive(Deserialize)]
#[serde(untagged, deny_unknown_fields, expecting = "expected an IRI, a blank node label, a literal or a triple")]
enum Written {
    Name(String),
    Literal { value: String, r#type: Option<String>, language: Option<String>, direction: Option<String> },
    Triple { subject: Box<Written>, predicate: String, object: Box<Written> },
}

impl Written {
    fn into_term(self) -> Option<Term> {
        Some(match self {
            Self::Name(name) => name
                .strip_prefix("_:")
                .map_or_else(|| NamedNode::new_unchecked(&name).into(), |label| BlankNode::new_unchecked(label).into()),
            Self::Literal { value, language: Some(language), direction, .. } => match direction.as_deref() {
                None => Literal::new_language_tagged_literal_unchecked(value, language).into(),
                Some("ltr") => {
                    Literal::new_directional_language_tagged_literal_unchecked(value, language, BaseDirection::Ltr)
                        .into()
                }
                Some("rtl") => {
                    Literal::new_directional_language_tagged_literal_unchecked(value, language, BaseDirection::Rtl)
                        .into()
                }
                Some(_) => return None,
            },
            Self::Literal { value, r#type, .. } => Literal::new_typed_literal(
                value,
                r#type.map_or_else(|| xsd::STRING.into_owned(), NamedNode::new_unchecked),
            )
            .into(),
            Self::Triple { subject, predicate, object } => Triple::new(
                NamedOrBlankNode::try_from(subject.into_term()?).ok()?,
                NamedNode::new_unchecked(predicate),
                object.into_term()?,
            )
            .into(),
        })
    }
}

pub mod term {
    use super::*;

    pub fn serialize<S: Serializer>(term: &Term, serializer: S) -> Result<S::Ok, S::Error> {
        JsonTerm(term.as_ref()).serialize(serializer)
    }

    pub fn serialize_some<S: Serializer>(term: &Option<Term>, serializer: S) -> Result<S::Ok, S::Error> {
        term.as_ref().map(|term| JsonTerm(term.as_ref())).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Term, D::Error> {
        Written::deserialize(deserializer)?.into_term().ok_or_else(|| D::Error::custom("this is not an RDF term"))
    }
}

pub mod iri {
    use super::*;

    pub fn serialize<S: Serializer>(iri: &NamedNode, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(iri.as_str())
    }

    pub fn serialize_some<S: Serializer>(iri: &Option<NamedNode>, serializer: S) -> Result<S::Ok, S::Error> {
        iri.as_ref().map(NamedNode::as_str).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<NamedNode, D::Error> {
        String::deserialize(deserializer).map(NamedNode::new_unchecked)
    }
}

pub mod label {
    use super::*;

    pub fn serialize<S: Serializer>(label: &ShapeLabel, serializer: S) -> Result<S::Ok, S::Error> {
        match label {
            ShapeLabel::Iri(iri) => serializer.serialize_str(iri.as_str()),
            other => serializer.collect_str(other),
        }
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<ShapeLabel, D::Error> {
        Ok(ShapeLabel::from_plain_string(&String::deserialize(deserializer)?))
    }
}

/// `conformant` and `nonconformant`.
pub mod status {
    use super::*;

    pub fn name(conforms: bool) -> &'static str {
        if conforms { "conformant" } else { "nonconformant" }
    }

    pub fn serialize<S: Serializer>(conforms: &bool, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(name(*conforms))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<bool, D::Error> {
        let text = String::deserialize(deserializer)?;
        [true, false]
            .into_iter()
            .find(|conforms| name(*conforms) == text)
            .ok_or_else(|| D::Error::custom("a status is \"conformant\" or \"nonconformant\""))
    }
}

pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
