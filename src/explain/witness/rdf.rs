//! A witness as RDF, to be queried beside the data.

use super::Witness;
use crate::result::rdf_writer::Description;
use oxigraph::model::{BlankNode, Literal, Triple};

impl Witness {
    /// The associations and the typing as triples, in the vocabulary that `docs/explanations.md` describes.
    pub fn to_rdf(&self) -> impl Iterator<Item = Triple> {
        let associations = self.associations.iter().map(|fact| (fact, "Association"));
        associations.chain(self.typing.iter().map(|fact| (fact, "Fact"))).enumerate().flat_map(
            |(number, (fact, class))| {
                let mut description = Description::new(BlankNode::new_unchecked(format!("oxshex-fact{number}")), class);
                description.verdict(&fact.node, &fact.shape, fact.conforms);
                description.add("part", fact.part.map(|part| Literal::from(i64::from(part))));
                for edge in &fact.edges {
                    description.nest("edge", "Edge", |nested| {
                        nested.edge(Some(&edge.predicate), edge.inverse, Some(&edge.value));
                        nested.add("consumer", Some(Literal::from(edge.consumer.as_str())));
                    });
                }
                description.into_triples()
            },
        )
    }
}
