//! Reads SPARQL results. JSON is read leniently: real endpoints hold IRIs, language tags and blank node labels that
//! `sparesults` refuses, and one of those must not end a whole validation.

use super::failure::Failure;
use super::labels::blank_node;
use oxigraph::model::{BaseDirection, Literal, NamedNode, NamedOrBlankNode, Term, Triple};
use serde::Deserialize;
use sparesults::{QueryResultsFormat, QueryResultsParser, QuerySolution, SliceQueryResultsParserOutput};
use std::collections::HashMap;

pub type Solution = HashMap<String, Term>;

#[derive(Deserialize)]
struct Document {
    results: Results,
}

#[derive(Deserialize)]
struct Results {
    bindings: Vec<HashMap<String, Binding>>,
}

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
enum Binding {
    Uri {
        value: String,
    },
    Bnode {
        value: String,
    },
    /// Virtuoso still has the name from a draft of the format.
    #[serde(alias = "typed-literal")]
    Literal {
        value: String,
        datatype: Option<String>,
        #[serde(rename = "xml:lang")]
        language: Option<String>,
        #[serde(rename = "its:dir")]
        direction: Option<String>,
    },
    Triple {
        value: Box<TripleBinding>,
    },
}

#[derive(Deserialize)]
struct TripleBinding {
    subject: Binding,
    predicate: Binding,
    object: Binding,
}

impl Binding {
    fn into_term(self) -> Option<Term> {
        Some(match self {
            Self::Uri { value } => NamedNode::new_unchecked(value).into(),
            Self::Bnode { value } => blank_node(&value).into(),
            Self::Literal { value, language: Some(language), direction, .. } if !language.is_empty() => {
                let language = language.to_ascii_lowercase();
                match direction
                    .map(|direction| if direction == "rtl" { BaseDirection::Rtl } else { BaseDirection::Ltr })
                {
                    Some(direction) => {
                        Literal::new_directional_language_tagged_literal_unchecked(value, language, direction).into()
                    }
                    None => Literal::new_language_tagged_literal_unchecked(value, language).into(),
                }
            }
            Self::Literal { value, datatype: Some(datatype), .. } => {
                Literal::new_typed_literal(value, NamedNode::new_unchecked(datatype)).into()
            }
            Self::Literal { value, .. } => Literal::new_simple_literal(value).into(),
            Self::Triple { value } => {
                let subject = NamedOrBlankNode::try_from(value.subject.into_term()?).ok()?;
                Triple::new(subject, NamedNode::try_from(value.predicate.into_term()?).ok()?, value.object.into_term()?)
                    .into()
            }
        })
    }
}

pub fn parse(media_type: Option<&str>, body: &[u8]) -> Result<Vec<Solution>, Failure> {
    let media_type = media_type.unwrap_or("application/json");
    let parsed = match QueryResultsFormat::from_media_type(media_type) {
        Some(QueryResultsFormat::Json) => parse_json(body),
        Some(QueryResultsFormat::Xml) => parse_xml(body),
        _ => {
            return Err(Failure::Lasting(format!(
                "sent {media_type}, not SPARQL results; is this the URL for queries?"
            )));
        }
    };
    parsed.map_err(|cause| Failure::Passing(format!("sent results that are cut short or malformed: {cause}"), None))
}

fn parse_json(body: &[u8]) -> Result<Vec<Solution>, String> {
    let document: Document = serde_json::from_slice(body).map_err(|error| error.to_string())?;
    let solution = |row: HashMap<String, Binding>| {
        row.into_iter().map(|(name, binding)| Some((name, binding.into_term()?))).collect::<Option<Solution>>()
    };
    document
        .results
        .bindings
        .into_iter()
        .map(solution)
        .collect::<Option<_>>()
        .ok_or_else(|| "a triple term is not RDF".to_owned())
}

fn parse_xml(body: &[u8]) -> Result<Vec<Solution>, String> {
    let term = |term: &Term| match term {
        Term::BlankNode(node) => blank_node(node.as_str()).into(),
        other => other.clone(),
    };
    let solution =
        |row: QuerySolution| row.iter().map(|(variable, value)| (variable.as_str().to_owned(), term(value))).collect();
    match QueryResultsParser::from_format(QueryResultsFormat::Xml).for_slice(body).map_err(|error| error.to_string())? {
        SliceQueryResultsParserOutput::Solutions(rows) => {
            rows.map(|row| row.map(solution).map_err(|error| error.to_string())).collect()
        }
        SliceQueryResultsParserOutput::Boolean(_) => Err("a boolean in place of rows".to_owned()),
    }
}
