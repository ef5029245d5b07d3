//! The matched triples as a tree under each conforming focus node.

use super::{ConsumedEdge, Witness};
use crate::result::json_terms::JsonTerm;
use crate::schema::ShapeLabel;
use hashbrown::{HashMap, HashSet};
use oxigraph::model::Term;
use std::io::{self, Write};

/// Deeper levels are not indented further, so that a long list does not take quadratic space.
const MAX_INDENT: usize = 24;

/// A notation for trees.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum TreeFormat {
    /// An array of nodes.
    Json,
    /// A `<matches>` element.
    Xml,
}

/// All that the witness says of one node.
#[derive(Default)]
struct Matched<'a> {
    shapes: Vec<&'a ShapeLabel>,
    edges: Vec<&'a ConsumedEdge>,
}

impl Witness {
    /// Writes each conforming focus node with its matched edges, and under each edge its value in the same way.
    /// A node that its tree has already shown, or that has a tree of its own, appears without edges, and is marked.
    pub fn write_tree(&self, format: TreeFormat, writer: impl Write) -> io::Result<()> {
        let (mut nodes, mut listed) = (HashMap::<&Term, Matched<'_>>::new(), HashSet::new());
        for fact in self.typing.iter().filter(|fact| fact.conforms) {
            let matched = nodes.entry(&fact.node).or_default();
            if fact.part.is_none() {
                matched.shapes.push(&fact.shape);
            }
            matched.edges.extend(
                fact.used_edges()
                    .filter(|edge| listed.insert((&fact.node, &edge.predicate, edge.inverse, &edge.value))),
            );
        }
        let mut roots = HashSet::new();
        let in_order: Vec<&Term> = self
            .associations
            .iter()
            .filter(|fact| fact.conforms)
            .map(|fact| &fact.node)
            .filter(|node| roots.insert(*node))
            .collect();
        let mut tree = Tree { format, writer, is_first: true };
        tree.either("[", "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<matches>")?;
        for root in in_order {
            let mut shown = HashSet::new();
            let mut open = vec![tree.open(0, None, root, nodes.get(root), true)?];
            while let Some(edges) = open.last_mut() {
                if let Some(edge) = edges.next() {
                    let expands = !roots.contains(&edge.value) && shown.insert(&edge.value);
                    open.push(tree.open(open.len(), Some(edge), &edge.value, nodes.get(&edge.value), expands)?);
                } else {
                    open.pop();
                    tree.close(open.len())?;
                }
            }
        }
        tree.either("\n]\n", "\n</matches>\n")?;
        tree.writer.flush()
    }
}

struct Tree<W> {
    format: TreeFormat,
    writer: W,
    /// Whether the innermost open node has no child yet.
    is_first: bool,
}

impl<W: Write> Tree<W> {
    fn either(&mut self, json: &str, xml: &str) -> io::Result<()> {
        self.writer.write_all(if self.format == TreeFormat::Json { json } else { xml }.as_bytes())
    }

    fn new_line(&mut self, depth: usize) -> io::Result<()> {
        write!(self.writer, "\n{:1$}", "", 2 * (depth + 1).min(MAX_INDENT))
    }

    fn open<'a>(
        &mut self,
        depth: usize,
        edge: Option<&ConsumedEdge>,
        node: &Term,
        matched: Option<&'a Matched<'a>>,
        expands: bool,
    ) -> io::Result<std::slice::Iter<'a, &'a ConsumedEdge>> {
        if !std::mem::replace(&mut self.is_first, true) {
            self.either(",", "")?;
        }
        self.new_line(depth)?;
        let shapes: Vec<String> =
            matched.iter().flat_map(|matched| &matched.shapes).map(|shape| shape.to_plain_string()).collect();
        let mut fields: Vec<(&str, &str)> = Vec::new();
        if let Some(edge) = edge {
            fields.extend([
                (if edge.inverse { "inversePredicate" } else { "predicate" }, edge.predicate.as_str()),
                ("consumer", &edge.consumer),
            ]);
        }
        if !expands && matched.is_some_and(|matched| !matched.edges.is_empty()) {
            fields.push(("edgesShown", "elsewhere"));
        }
        match self.format {
            TreeFormat::Json => self.json_head(&fields, node, &shapes),
            TreeFormat::Xml => self.xml_head(fields, node, &shapes),
        }?;
        Ok(matched.filter(|_| expands).map_or(&[][..], |matched| &matched.edges).iter())
    }

    fn json_head(&mut self, fields: &[(&str, &str)], node: &Term, shapes: &[String]) -> io::Result<()> {
        let fields: String =
            fields.iter().map(|(name, value)| format!("\"{name}\": {}, ", serde_json::Value::from(*value))).collect();
        write!(
            self.writer,
            "{{{fields}\"node\": {}, \"shapes\": {}, \"edges\": [",
            serde_json::to_string(&JsonTerm(node.as_ref()))?,
            serde_json::to_string(shapes)?
        )
    }

    fn xml_head(&mut self, fields: Vec<(&str, &str)>, node: &Term, shapes: &[String]) -> io::Result<()> {
        let (name, shapes) = (node.to_string(), shapes.join(" "));
        let mut attributes = fields;
        match node {
            Term::NamedNode(iri) => attributes.push(("id", iri.as_str())),
            Term::Literal(literal) => attributes.extend([
                ("value", literal.value()),
                literal.language().map_or(("datatype", literal.datatype().as_str()), |tag| ("xml:lang", tag)),
            ]),
            _ => attributes.push(("id", &name)),
        }
        let direction = if let Term::Literal(literal) = node { literal.direction() } else { None };
        let direction = direction.map(|direction| direction.to_string());
        if let Some(direction) = &direction {
            attributes.push(("direction", direction));
        }
        if !shapes.is_empty() {
            attributes.push(("shapes", &shapes));
        }
        write!(
            self.writer,
            "<node{}>",
            attributes.iter().map(|(name, value)| format!(" {name}=\"{}\"", xml_escaped(value))).collect::<String>()
        )
    }

    fn close(&mut self, depth: usize) -> io::Result<()> {
        if !std::mem::replace(&mut self.is_first, false) {
            self.new_line(depth)?;
        }
        self.either("]}", "</node>")
    }
}

fn xml_escaped(text: &str) -> String {
    let escape = |c: char| match c {
        '<' | '>' | '&' | '"' | '\t' | '\n' | '\r' => format!("&#{};", u32::from(c)),
        // XML 1.0 has no way to write these.
        '\0'..='\u{1F}' | '\u{FFFE}' | '\u{FFFF}' => char::REPLACEMENT_CHARACTER.to_string(),
        _ => c.to_string(),
    };
    text.chars().map(escape).collect()
}
