use super::ShapeLabel;
use crate::text::characters::{is_plain_local_name, number_datatype};
use oxigraph::model::vocab::{rdf, xsd};
use oxigraph::model::{LiteralRef, NamedNode, NamedNodeRef, TermRef};
use oxiri::Iri;

/// Prefixes that people use without declaring them.
const WELL_KNOWN: &[(&str, &str)] = &[
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("skos", "http://www.w3.org/2004/02/skos/core#"),
    ("prov", "http://www.w3.org/ns/prov#"),
    ("dcat", "http://www.w3.org/ns/dcat#"),
    ("vcard", "http://www.w3.org/2006/vcard/ns#"),
    ("ldp", "http://www.w3.org/ns/ldp#"),
    ("sh", "http://www.w3.org/ns/shacl#"),
    ("foaf", "http://xmlns.com/foaf/0.1/"),
    ("dc", "http://purl.org/dc/elements/1.1/"),
    ("dct", "http://purl.org/dc/terms/"),
    ("dcterms", "http://purl.org/dc/terms/"),
    ("schema", "http://schema.org/"),
    ("geo", "http://www.opengis.net/ont/geosparql#"),
    ("obo", "http://purl.obolibrary.org/obo/"),
    ("sio", "http://semanticscience.org/resource/"),
    ("edam", "http://edamontology.org/"),
    ("wp", "http://vocabularies.wikipathways.org/wp#"),
    ("fhir", "http://hl7.org/fhir/"),
    ("dbo", "http://dbpedia.org/ontology/"),
    ("dbr", "http://dbpedia.org/resource/"),
    ("wikibase", "http://wikiba.se/ontology#"),
    ("wd", "http://www.wikidata.org/entity/"),
    ("wdt", "http://www.wikidata.org/prop/direct/"),
    ("p", "http://www.wikidata.org/prop/"),
    ("ps", "http://www.wikidata.org/prop/statement/"),
    ("psv", "http://www.wikidata.org/prop/statement/value/"),
    ("psn", "http://www.wikidata.org/prop/statement/value-normalized/"),
    ("pq", "http://www.wikidata.org/prop/qualifier/"),
    ("pqv", "http://www.wikidata.org/prop/qualifier/value/"),
    ("pr", "http://www.wikidata.org/prop/reference/"),
    ("prv", "http://www.wikidata.org/prop/reference/value/"),
];

/// A base IRI and prefixes: they expand names on the way in and shorten them on the way out.
#[derive(Debug, Clone, Default)]
pub struct Namespaces {
    base: Option<Iri<String>>,
    prefixes: Vec<(String, String)>,
}

impl Namespaces {
    pub fn base(&self) -> Option<&str> {
        self.base.as_ref().map(Iri::as_str)
    }

    pub fn set_base(&mut self, iri: &str) -> Result<(), String> {
        let resolved = self.resolve(iri).into_string();
        self.base = Some(Iri::parse(resolved).map_err(|error| format!("<{iri}> cannot be a base IRI: {error}"))?);
        Ok(())
    }

    pub fn without_base(&self) -> Self {
        Self { base: None, prefixes: self.prefixes.clone() }
    }

    pub fn prefixes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.prefixes.iter().map(|(name, iri)| (name.as_str(), iri.as_str()))
    }

    pub fn declare(&mut self, name: &str, iri: &str) {
        match self.prefixes.iter_mut().find(|(known, _)| known == name) {
            Some((_, old)) => iri.clone_into(old),
            None => self.prefixes.push((name.to_owned(), iri.to_owned())),
        }
    }

    /// Adds the prefixes of `other` whose names are free.
    pub fn fall_back_on<'a>(&mut self, other: impl IntoIterator<Item = (&'a str, &'a str)>) {
        for (name, iri) in other {
            if self.namespace(name).is_none() {
                self.declare(name, iri);
            }
        }
    }

    pub fn namespace(&self, name: &str) -> Option<&str> {
        self.prefixes().find(|(known, _)| *known == name).map(|(_, iri)| iri)
    }

    pub fn well_known() -> impl Iterator<Item = (&'static str, &'static str)> {
        WELL_KNOWN.iter().copied()
    }

    /// Without a base, a relative IRI stays as it is.
    pub fn resolve(&self, iri: &str) -> NamedNode {
        NamedNode::new_unchecked(match &self.base {
            Some(base) if !has_scheme(iri) => base.resolve_unchecked(iri).into_inner(),
            _ => iri.to_owned(),
        })
    }

    /// The IRI as a prefixed name, relative to the base, or in full.
    pub fn iri(&self, iri: &str) -> String {
        let prefixed = self.prefixes().filter_map(|(name, namespace)| Some((name, iri.strip_prefix(namespace)?)));
        match prefixed.filter(|(_, local)| is_plain_local_name(local)).min_by_key(|(_, local)| local.len()) {
            Some((name, local)) => format!("{name}:{local}"),
            None => format!("<{}>", self.relative(iri).unwrap_or(iri)),
        }
    }

    /// The IRI as a bare name or fragment under the base, if it is one.
    pub fn relative<'a>(&self, iri: &'a str) -> Option<&'a str> {
        let base = self.base()?;
        let fragment = iri.strip_prefix(base.split('#').next()?).filter(|rest| rest.starts_with('#'));
        let relative = fragment.or_else(|| iri.strip_prefix(&base[..=base.rfind('/')?]))?;
        if relative.is_empty() || relative.contains([':', '/']) || self.resolve(relative).as_str() != iri {
            return None;
        }
        Some(relative)
    }

    pub fn predicate(&self, predicate: NamedNodeRef<'_>, inverse: bool) -> String {
        let name = if predicate == rdf::TYPE { "a".to_owned() } else { self.iri(predicate.as_str()) };
        if inverse { format!("^{name}") } else { name }
    }

    pub fn label(&self, label: &ShapeLabel) -> String {
        match label {
            ShapeLabel::Iri(iri) => self.iri(iri.as_str()),
            other => other.to_string(),
        }
    }

    pub fn term(&self, term: TermRef<'_>) -> String {
        match term {
            TermRef::NamedNode(iri) => self.iri(iri.as_str()),
            TermRef::Literal(literal) => self.literal(literal),
            other => other.to_string(),
        }
    }

    fn literal(&self, literal: LiteralRef<'_>) -> String {
        let (value, datatype) = (literal.value(), literal.datatype());
        if number_datatype(value) == Some(datatype) || (datatype == xsd::BOOLEAN && matches!(value, "true" | "false")) {
            value.to_owned()
        } else if literal.language().is_some() || datatype == xsd::STRING {
            literal.to_string()
        } else {
            format!("{}^^{}", LiteralRef::new_simple_literal(value), self.iri(datatype.as_str()))
        }
    }
}

pub fn has_scheme(iri: &str) -> bool {
    let end = iri.bytes().position(|byte| !(byte.is_ascii_alphanumeric() || b"+-.".contains(&byte)));
    end.is_some_and(|end| iri.as_bytes()[end] == b':' && iri.as_bytes()[0].is_ascii_alphabetic())
}
