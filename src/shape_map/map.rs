use crate::graph::{Direction, FocusPattern};
use crate::schema::{Namespaces, ShapeLabel};
use crate::text::shortened;
use oxigraph::model::Term;
use spargebra::Query;
use std::fmt;
use std::num::NonZeroU64;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

/// Nodes, or ways to select them, each with a shape.
///
/// ```
/// use oxigraph::model::NamedNode;
/// use oxshex::{ShapeLabel, ShapeMap};
///
/// let map: ShapeMap = [(NamedNode::new("http://example.org/ada")?, ShapeLabel::Start)].into_iter().collect();
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct ShapeMap {
    pub(crate) entries: Vec<Entry>,
    pub(super) shard: Option<(u64, NonZeroU64)>,
    warnings: Vec<String>,
    pub(super) on_empty_selector: Option<Listener>,
}

#[derive(Clone)]
pub(super) struct Listener(pub Arc<dyn Fn(&str) + Send + Sync + RefUnwindSafe>);

impl fmt::Debug for Listener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Listener")
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Entry {
    pub selector: Selector,
    pub shapes: Vec<ShapeLabel>,
    /// The text of a pattern or a query, for messages.
    pub(super) written: Option<Box<str>>,
}

#[derive(Debug, Clone)]
pub(crate) enum Selector {
    Node(Term),
    Pattern(FocusPattern),
    Sparql(Box<Query>),
}

impl ShapeMap {
    /// Every subject of the graph with each of these shapes.
    pub fn all_subjects(shapes: impl IntoIterator<Item = ShapeLabel>) -> Self {
        let selector =
            Selector::Pattern(FocusPattern { direction: Direction::Outgoing, predicate: None, other_end: None });
        Self {
            entries: vec![Entry { selector, shapes: shapes.into_iter().collect(), written: None }],
            ..Self::default()
        }
    }

    /// Keeps the nodes of one shard out of `count`, numbered from 0. A node is in the same shard on every machine.
    #[must_use]
    pub fn with_shard(self, index: u64, count: NonZeroU64) -> Self {
        Self { shard: Some((index, count)), ..self }
    }

    /// Has `listener` called with a note on each pattern or query that selects no node, when a validation, a witness or
    /// a repair comes to it. That takes no further reading of the data.
    ///
    /// ```
    /// use oxshex::{Validator, graph::MemoryGraph};
    /// use std::sync::mpsc;
    ///
    /// let validator = Validator::new("PREFIX : <http://example.org/> :Book { :title . }".parse()?)?;
    /// let graph: MemoryGraph = "PREFIX : <http://example.org/> :b a :Book .".parse()?;
    /// let (sender, notes) = mpsc::channel();
    /// let map = validator.parse_map("{FOCUS a :Boook}@:Book")?;
    /// validator.validate(&graph, &map.on_empty_selector(move |note| _ = sender.send(note.to_owned())))?;
    /// assert!(notes.try_recv()?.contains("{FOCUS a :Boook}"));
    /// # Ok::<_, Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn on_empty_selector(self, listener: impl Fn(&str) + Send + Sync + RefUnwindSafe + 'static) -> Self {
        Self { on_empty_selector: Some(Listener(Arc::new(listener))), ..self }
    }

    /// Whether the map has no entry. One that has may still select no node.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// What is doubtful in the text that the map was read from, one line each.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }

    pub(super) fn warn(&mut self, warnings: Vec<String>) {
        for warning in warnings {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }

    pub(super) fn push_node(&mut self, node: Term, shape: ShapeLabel) {
        self.entries.push(Entry { selector: Selector::Node(node), shapes: vec![shape], written: None });
    }

    pub(super) fn push(&mut self, selector: Selector, written: &str, shape: ShapeLabel) {
        match selector {
            Selector::Node(node) => self.push_node(node, shape),
            selector => self.entries.push(Entry { selector, shapes: vec![shape], written: Some(written.into()) }),
        }
    }
}

impl Entry {
    /// What to say if the selector has selected nothing. `None` if nobody wrote it.
    pub(super) fn note_on_emptiness(&self) -> Option<String> {
        let on_one_line = self.written.as_ref()?.split_whitespace().collect::<Vec<_>>().join(" ");
        let mut note = format!("the selector {} selects no node", shortened(on_one_line.clone(), 300));
        if let Selector::Pattern(pattern) = &self.selector
            && in_full(pattern) != on_one_line
        {
            note += &format!("; it stands for {}", in_full(pattern));
        }
        Some(note)
    }
}

/// A pattern in the compact syntax, without prefixes.
pub(crate) fn in_full(pattern: &FocusPattern) -> String {
    let predicate = match pattern.predicate() {
        Some(predicate) => Namespaces::default().predicate(predicate, false),
        None => "_".to_owned(),
    };
    let other_end = pattern.other_end().map_or("_".to_owned(), |term| term.to_string());
    match pattern.direction {
        Direction::Outgoing => format!("{{FOCUS {predicate} {other_end}}}"),
        Direction::Incoming => format!("{{{other_end} {predicate} FOCUS}}"),
    }
}

impl<N: Into<Term>> FromIterator<(N, ShapeLabel)> for ShapeMap {
    fn from_iter<I: IntoIterator<Item = (N, ShapeLabel)>>(associations: I) -> Self {
        let mut map = Self::default();
        for (node, shape) in associations {
            map.push_node(node.into(), shape);
        }
        map
    }
}
