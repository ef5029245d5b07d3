//! Chooses the prefixes of a schema: the data's, then the customary ones, then made-up ones.

use crate::infer::survey::{Vocabulary, is_writable};
use crate::schema::Namespaces;
use crate::text::characters::{is_plain_local_name, leading_name, starts_name};
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// Some data has a namespace for each class.
const MOST_MADE_UP: usize = 32;

/// An IRI as its namespace and its local name.
pub fn split(iri: &str) -> (&str, &str) {
    iri.split_at(iri.rfind(['#', '/']).or_else(|| iri.rfind(':')).map_or(0, |at| at + 1))
}

pub fn choose(given: &Namespaces, vocabulary: &Vocabulary) -> Namespaces {
    // RDF/XML and JSON-LD have prefixes that ShExC cannot declare.
    let is_name = |name: &str| name.chars().next().is_none_or(starts_name) && leading_name(name) == name;
    let mut offered: Vec<_> = given.prefixes().filter(|(name, iri)| is_name(name) && is_writable(iri)).collect();
    for customary in Namespaces::well_known() {
        offered.push(customary);
    }
    let mut namespaces = Namespaces::default();
    for (name, iri) in offered {
        if namespaces.prefixes().all(|(known_name, known_iri)| known_name != name && known_iri != iri) {
            namespaces.declare(name, iri);
        }
    }
    let mut uses: BTreeMap<&str, usize> = BTreeMap::new();
    for iri in vocabulary.iris().filter(|iri| namespaces.iri(iri).starts_with('<')) {
        let (namespace, local) = split(iri);
        if !local.is_empty() && is_plain_local_name(local) {
            *uses.entry(namespace).or_default() += 1;
        }
    }
    let mut unnamed: Vec<_> = uses.into_iter().collect();
    unnamed.sort_by_key(|(_, uses)| Reverse(*uses));
    // A name that the data or custom gives to something else would mislead.
    let is_taken =
        |name: &str| given.namespace(name).is_some() || Namespaces::well_known().any(|(known, _)| known == name);
    for (namespace, _) in unnamed.into_iter().take(MOST_MADE_UP) {
        let word = telling_word(namespace);
        let mut candidates =
            [String::new(), word.clone()].into_iter().chain((2..).map(|number| format!("{word}{number}")));
        if let Some(name) = candidates.find(|name| namespaces.namespace(name).is_none() && !is_taken(name)) {
            namespaces.declare(&name, namespace);
        }
    }
    namespaces
}

/// `shop` for `http://example.org/shop/1.0#`, and `example` for `http://example.org/`.
fn telling_word(namespace: &str) -> String {
    let rest = namespace.split_once("//").map_or(namespace, |(_, rest)| rest);
    let (host, path) = rest.split_once('/').unwrap_or((rest, ""));
    let mut words =
        path.rsplit(['/', '#']).chain(host.rsplit('.').skip(1)).filter_map(|part| part.split(['.', '-', '_']).next());
    let word = words.find(|word| word.len() > 1 && word.bytes().all(|byte| byte.is_ascii_alphabetic()));
    word.unwrap_or("ns").to_ascii_lowercase()
}
