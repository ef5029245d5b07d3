//! The back ends, and back ends of a user's own.

use super::harness::Folder;
use super::*;
use oxigraph::io::RdfFormat;
use oxigraph::model::{NamedNodeRef, TermRef, Triple};
use oxigraph::sparql::QueryEvaluationError;
use oxigraph::store::StorageError;
use oxshex::ValidationError;
use oxshex::graph::{
    Direction, Edge, FocusPattern, GraphAccess, GraphError, GraphOpener, GraphScope, LookUp, Matches, Property,
    RdfInput, StoreGraph,
};
use std::io::{self, Cursor};
use std::sync::Mutex;

fn check(graph: &dyn GraphAccess) -> Vec<String> {
    let validator = validator(SCHEMA);
    verdicts(&validator.validate(graph, &validator.parse_map(MAP).unwrap()).unwrap())
}

fn input(text: &str) -> RdfInput {
    RdfInput::from_reader("a text", Cursor::new(text.to_owned()))
}

#[test]
fn documents_are_read_into_memory() {
    let folder = Folder::new();
    let more = input("BASE <http://example.org/> <dee> <name> 'Dee' ; <n> 1, 01 .");
    let graph = MemoryGraph::read([RdfInput::from_path(folder.path("d.ttl")).with_threads(2), more]).unwrap();
    assert_eq!(graph.quad_count(), 13);
    assert!(graph.prefixes().any(|prefix| prefix == ("", "http://example.org/")));
    assert_eq!(graph.base_iri(), Some("http://example.org/"));
    assert_eq!(check(&graph), ["ada", "bob", "cy", "dee"]);
    assert!(!graph.rewrites_literals() && graph.keeps_blank_node_labels());
    assert!(graph.mentions(term("bob").as_ref()).unwrap() && !graph.mentions(term("eve").as_ref()).unwrap());
    let collected: MemoryGraph = store(DATA).iter().map(Result::unwrap).collect();
    assert_eq!(check(&collected), VERDICTS);
    let error: GraphError = "<not turtle".parse::<MemoryGraph>().err().unwrap();
    assert!(!error.to_string().is_empty());
}

#[test]
fn an_input_has_settings() {
    let read = |input: RdfInput| input.quads().and_then(Iterator::collect::<Result<Vec<Quad>, GraphError>>);
    let relative = || input("<ada> <name> 'Ada' .").with_base_iri("http://example.org/");
    assert_eq!(read(relative().with_format(RdfFormat::Turtle)).unwrap(), [name_of("ada", "Ada")]);
    assert!(read(relative().with_format(RdfFormat::RdfXml)).is_err());
    assert_eq!(read(relative().with_default_graph(iri("g"))).unwrap()[0].graph_name, iri("g").into());
    let sloppy = || input(&prefixed(":a :p <http://example.org/100%> ."));
    assert!(read(sloppy()).is_err());
    assert_eq!(read(sloppy().lenient()).unwrap().len(), 1);
}

#[test]
fn a_scope_chooses_graphs() {
    let trig = ":ada a :P . :g { :ada :name 'Ada' . :bob a :P }";
    let (memory, store) =
        (MemoryGraph::read([input(&prefixed(trig)).with_format(RdfFormat::TriG)]).unwrap(), store(trig));
    assert_eq!(GraphScope::default(), GraphScope::Default);
    for (scope, expected) in [
        (GraphScope::Default, &["!ada"][..]),
        (GraphScope::Union, &["!bob", "ada"]),
        (GraphScope::Graphs(vec![iri("g").into()]), &["!bob"]),
    ] {
        assert_eq!(check(&memory.clone().with_scope(scope.clone())), expected);
        assert_eq!(check(&StoreGraph::unchanging(&store).with_scope(scope)), expected);
    }
}

#[test]
fn a_store_is_read_at_a_moment_or_in_a_transaction() {
    let store = store(DATA);
    let before: StoreGraph<'static> = StoreGraph::snapshot(&store).unwrap();
    let mut transaction = store.start_transaction().unwrap();
    transaction.insert(&name_of("dee", "Dee"));
    assert_eq!(check(&StoreGraph::transaction(&transaction)), ["ada", "bob", "cy", "dee"]);
    transaction.commit().unwrap();
    assert_eq!(check(&before), VERDICTS);
    assert!(before.rewrites_literals());
}

/// The least that a back end has to write. Without triples it is one that fails.
struct Listed(Option<Vec<Triple>>);

impl GraphAccess for Listed {
    fn triples(
        &self,
        s: Option<TermRef<'_>>,
        p: Option<NamedNodeRef<'_>>,
        o: Option<TermRef<'_>>,
    ) -> Matches<'_, Triple> {
        let Some(triples) = &self.0 else { return Box::new([Err(GraphError::new("the disk is gone"))].into_iter()) };
        let fits = |triple: &&Triple| {
            s.is_none_or(|s| s == triple.subject.as_ref().into())
                && p.is_none_or(|p| p == triple.predicate)
                && o.is_none_or(|o| o == triple.object.as_ref())
        };
        Box::new(triples.iter().filter(fits).cloned().map(Ok).collect::<Vec<_>>().into_iter())
    }
}

fn listed() -> Listed {
    Listed(Some(graph(DATA).triples(None, None, None).map(Result::unwrap).collect()))
}

/// A back end that writes every method, and notes what it is asked.
struct Complete(Listed, Mutex<Vec<String>>);

impl Complete {
    fn note(&self, question: String) {
        self.1.lock().unwrap().push(short(&question));
    }
}

impl GraphAccess for Complete {
    fn triples(
        &self,
        s: Option<TermRef<'_>>,
        p: Option<NamedNodeRef<'_>>,
        o: Option<TermRef<'_>>,
    ) -> Matches<'_, Triple> {
        self.0.triples(s, p, o)
    }

    fn neighbourhoods(
        &self,
        nodes: &[TermRef<'_>],
        look_up: &LookUp,
        found: &mut dyn FnMut(Edge<'_>),
    ) -> Result<(), GraphError> {
        let properties: &[Property] = look_up.properties();
        for property in properties {
            let arrow = match property.direction() {
                Direction::Outgoing => "",
                Direction::Incoming => "^",
            };
            self.note(format!("{arrow}{}", property.predicate()));
        }
        if look_up.wants_all(Direction::Outgoing) {
            self.note("all outgoing".to_owned());
        }
        for (index, node) in nodes.iter().enumerate() {
            for triple in self.0.0.iter().flatten() {
                let (subject, object) = (TermRef::from(triple.subject.as_ref()), triple.object.as_ref());
                for (near, direction, far) in
                    [(subject, Direction::Outgoing, object), (object, Direction::Incoming, subject)]
                {
                    if let Some(edge) =
                        look_up.edge(index, triple.predicate.as_ref(), direction, far).filter(|_| near == *node)
                    {
                        found(edge);
                    }
                }
            }
        }
        Ok(())
    }

    fn focus_nodes(&self, pattern: &FocusPattern) -> Matches<'_, Term> {
        self.note(format!(
            "{:?} {} {}",
            pattern.direction(),
            pattern.predicate().unwrap(),
            pattern.other_end().unwrap()
        ));
        self.0.focus_nodes(pattern)
    }

    fn mentions(&self, node: TermRef<'_>) -> Result<bool, GraphError> {
        self.0.mentions(node)
    }

    fn select(&self, _query: &spargebra::Query) -> Option<Matches<'_, Term>> {
        Some(Box::new([Ok(term("bob"))].into_iter()))
    }

    fn rewrites_literals(&self) -> bool {
        true
    }

    fn keeps_blank_node_labels(&self) -> bool {
        false
    }

    fn batch_size(&self) -> Option<usize> {
        Some(2)
    }

    fn for_another_thread(&self) -> Option<GraphOpener<'_>> {
        Some(Box::new(move || Box::new(self)))
    }
}

#[test]
fn one_method_makes_a_back_end() {
    let graph = listed();
    assert_eq!(check(&graph), VERDICTS);
    assert_eq!(check(&&graph), VERDICTS);
    assert!(!graph.rewrites_literals() && graph.keeps_blank_node_labels());
    assert!(graph.batch_size().is_none() && graph.for_another_thread().is_none());
    assert!(graph.select(&spargebra::SparqlParser::new().parse_query("SELECT * {}").unwrap()).is_none());
}

#[test]
fn a_back_end_can_answer_everything_itself() {
    let schema = prefixed(&format!("{SCHEMA} :Known CLOSED {{ a . ; :name . ; ^:knows . }}")).parse().unwrap();
    let validator = Validator::builder().with_threads(2).build(schema).unwrap();
    let graph = Complete(listed(), Mutex::default());
    let run = |map| verdicts(&validator.validate(&graph, &validator.parse_map(map).unwrap()).unwrap());
    assert_eq!(run(MAP), VERDICTS);
    assert_eq!(run(":ada@:Known, :bob@:Known"), ["!ada", "bob"]);
    assert_eq!(run("SPARQL 'SELECT ?n { ?n :unheardOf ?x }'@:Person"), ["bob"]);
    assert_eq!(run(":dee@:Aged"), ["dee"]);
    let asked = graph.1.lock().unwrap();
    for question in ["name", "^knows", "all outgoing", "Outgoing http://www.w3.org/1999/02/22-rdf-syntax-ns#type P"] {
        assert!(asked.iter().any(|asked| asked == question), "{question} is not among {asked:?}");
    }
}

#[test]
fn a_back_ends_error_is_no_verdict() {
    let outcome = validator(SCHEMA).conforms(&Listed(None), &term("ada"), &ShapeLabel::Start);
    let Err(ValidationError::Graph(error)) = outcome else { panic!("{outcome:?}") };
    assert_eq!(error.to_string(), "the disk is gone");
    assert!(GraphError::from(StorageError::from(io::Error::other("full"))).to_string().contains("full"));
    assert_eq!(
        GraphError::from(QueryEvaluationError::Cancelled).to_string(),
        QueryEvaluationError::Cancelled.to_string()
    );
}
