"""Every kind of data gives the same answers, each in its own terms."""

import gzip
import threading

import oxshex
import pyoxigraph
import pytest
import rdflib
from support import (
    DATASET_KINDS,
    EX,
    KINDS,
    PEOPLE,
    PERSONS,
    PREFIXES,
    VERDICTS,
    XSD,
    in_dataset,
    in_memory,
    in_pyoxigraph,
    in_rdflib,
    in_store,
    local,
    validator,
    verdicts,
)

IRI = {in_memory: str, in_store: str, in_dataset: rdflib.URIRef, in_rdflib: rdflib.URIRef}
IRI[in_pyoxigraph] = pyoxigraph.NamedNode
SEVEN = {
    str: oxshex.Literal("7", XSD + "integer"),
    rdflib.URIRef: rdflib.Literal(7),
    pyoxigraph.NamedNode: pyoxigraph.Literal(7),
}
SPREAD = ":ada a :P ; :name 'Ada' . :g { :bob a :P ; :name 'Bob' } :h { :bob a :P ; :name 'Bob' . :cy a :P }"


@pytest.mark.parametrize("kind", KINDS)
def test_results_have_the_terms_of_the_data(kind):
    report, iri = validator().validate(kind(PEOPLE), PERSONS), IRI[kind]
    assert verdicts(report) == VERDICTS
    result = next(result for result in report if result.node == iri(EX + "cy"))
    assert (type(result.node), result.shape) == (iri, iri(EX + "Person"))
    violation = result.violations[0]
    assert (violation.kind, violation.node, violation.predicate) == ("value", iri(EX + "di"), iri(EX + "name"))
    assert violation.value == SEVEN[iri]
    assert violation.path == [(iri(EX + "knows"), False, iri(EX + "di"), 0)]


@pytest.mark.parametrize("kind", KINDS)
def test_a_node_can_be_named_in_any_way(kind):
    data, people = kind(PEOPLE + " <did:x:1> :name 'X' ."), validator("start = @:Person :Person { :name xsd:string }")
    for node in (EX + "ada", f"<{EX}ada>", ":ada", rdflib.URIRef(EX + "ada"), pyoxigraph.NamedNode(EX + "ada")):
        assert people.conforms(data, node) is True
    for shape in (EX + "Person", ":Person", "Person", rdflib.URIRef(EX + "Person"), "START"):
        assert people.conforms(data, ":di", shape) is False
    assert people.conforms(data, "did:x:1")
    with pytest.raises(oxshex.ShapeMapError, match="prefix"):
        people.conforms(data, "typo:ada")
    assert verdicts(people.validate(data, {":ada": ":Person", ":di": "START"})) == {"ada": True, "di": False}


@pytest.mark.parametrize("kind", KINDS)
def test_blank_nodes_and_literals_of_results_can_be_asked_about_again(kind):
    shapes = validator(":Held { ^:p . } :Closed CLOSED { :q [1] }")
    data = kind(":a :p [ :q 1 ], 'x'@en-GB, 'y', 2 .")
    report = shapes.validate(data, "{_ :p FOCUS}@:Held")
    assert len(report) == 4 and report.conforms
    assert all(shapes.conforms(data, result.node, result.shape) for result in report)
    assert sum(shapes.conforms(data, result.node, ":Closed") for result in report) == 1


@pytest.mark.parametrize("kind", DATASET_KINDS)
def test_graphs_are_chosen_and_a_triple_counts_once(kind):
    data, people = kind(SPREAD), validator()
    report = people.validate(data, PERSONS)
    assert verdicts(report) == {"ada": True}
    assert any("left out" in note for note in report.notes)
    assert verdicts(people.validate(data, PERSONS, graph=EX + "g")) == {"bob": True}
    assert verdicts(people.validate(data, PERSONS, graph=[EX + "g", EX + "h"])) == {"bob": True, "cy": False}
    assert verdicts(people.validate(data, PERSONS, graph=[None, EX + "g"])) == {"ada": True, "bob": True}
    assert verdicts(people.validate(data, PERSONS, union_default_graph=True)) == {"ada": True, "bob": True, "cy": False}
    rows = people.query(data, "SELECT ?g ?s { GRAPH ?g { ?s a :P FILTER(shex:conforms(?s, :Person)) } }")
    assert sorted((local(g), local(s)) for g, s in rows) == [("g", "bob"), ("h", "bob")]
    with pytest.raises(oxshex.ShapeMapError, match="union_default_graph"):
        people.validate(kind(":g { :bob a :P }"), PERSONS)


@pytest.mark.parametrize("kind", KINDS)
def test_sparql_selects_the_nodes_of_a_map(kind):
    report = validator().validate(kind(PEOPLE), "SPARQL 'SELECT ?s { ?s :knows/:name 7 }'@:Person")
    assert verdicts(report) == {"cy": False}


def test_a_dataset_whose_default_graph_is_the_union_is_read_so():
    dataset = in_dataset(SPREAD)
    dataset.default_union = True
    assert len(validator().validate(dataset, PERSONS)) == 3
    assert verdicts(validator().validate(dataset.graph(rdflib.URIRef(EX + "g")), PERSONS)) == {"bob": True}


def test_rdflibs_prefixes_only_fill_gaps():
    graph = in_rdflib(f"PREFIX d: <{EX}> d:a a <http://schema.org/Book> ; d:name 'A' .")
    books = validator("PREFIX schema: <http://schema.org/> :S { :name . }")
    assert verdicts(books.validate(graph, "{FOCUS a schema:Book}@:S")) == {"a": True}
    assert books.conforms(graph, "d:a", ":S")


def test_rdflibs_two_kinds_of_string_are_one():
    graph = in_rdflib(":a :name 'A', 'A'^^xsd:string . :b :name 'B'^^xsd:string, 7 .")
    assert validator().conforms(graph, ":a", ":Person")
    assert verdicts(validator().validate(graph, "{FOCUS :name 'B'}@:Person")) == {"b": False}
    (deletion,) = validator(":S { :name xsd:integer }").repair(graph, ":b@:S").deletions
    assert deletion in graph


def test_only_what_the_shape_mentions_is_read_and_on_the_callers_thread():
    asked = []

    class Watched(rdflib.Graph):
        def triples(self, pattern):
            asked.append((local(pattern[0]), local(pattern[1]), threading.get_ident()))
            return super().triples(pattern)

    graph = Watched().parse(data=PREFIXES + PEOPLE, format="turtle")
    asked.clear()
    assert validator().conforms(graph, ":ada", ":Person")
    assert {node for node, _, _ in asked} == {"ada", "bob"}
    assert {predicate for node, predicate, _ in asked if node == "bob"} == {"name", "knows"}
    assert {thread for _, _, thread in asked} == {threading.get_ident()}


def test_a_graph_that_raises_gives_no_verdict():
    class Broken(rdflib.Graph):
        def triples(self, pattern):
            raise ConnectionError("gone")

    with pytest.raises(ConnectionError):
        validator().conforms(Broken(), ":ada", ":Person")
    with pytest.raises(ConnectionError):
        list(validator().query(Broken(), "SELECT * { ?s ?p ?o }"))


def test_what_is_not_rdf_is_an_error():
    graph = rdflib.Graph().add((rdflib.URIRef(EX + "a"), rdflib.URIRef(EX + "name"), rdflib.Variable("x")))
    with pytest.raises(oxshex.DataError, match="not an RDF term"):
        validator().conforms(graph, ":a", ":Person")


def test_pyoxigraphs_odd_terms_come_back():
    store = pyoxigraph.Store()
    data = ":a :p <http://example.org/%zz>, 'x'@fr-be-fbcl, 'y'@ar--rtl, <<( :s :p :o )>> ."
    data += "<http://example.org/%zz> :q 1 ."
    store.bulk_load(PREFIXES + data, pyoxigraph.RdfFormat.TURTLE, lenient=True)
    report = validator(":S { ^:p . ; :q . }").validate(store, "{_ :p FOCUS}@:S")
    assert {result.node for result in report} == {quad.object for quad in store if local(quad.predicate) == "p"}
    assert [local(result.node) for result in report if result.conforms] == ["%zz"]


@pytest.mark.parametrize("kind", [in_store, in_pyoxigraph])
def test_rewritten_literals_are_allowed_for(kind):
    data = kind(":a :n '1'^^xsd:int .")
    report = validator(":S { :n xsd:int }").validate(data, ":a@:S")
    assert report.conforms and report.notes
    assert not validator(":S { :n xsd:int }", exact_datatypes=True).conforms(data, ":a", ":S")


def test_files_are_a_path_a_list_or_a_directory(tmp_path):
    first, second = tmp_path / "a.ttl", tmp_path / "b.nt.gz"
    first.write_text(f"PREFIX d: <{EX}> d:ada d:knows d:bob .\nd:bob d:name 7 .")
    second.write_bytes(gzip.compress(f'<{EX}ada> <{EX}name> "Ada" .'.encode()))
    assert validator().conforms(str(second), ":ada", ":Person")
    for data in ([first, str(second)], tmp_path):
        (violation,) = validator().validate(data, "d:ada@:Person")[0].violations
        assert (violation.data_file, violation.data_line) == (str(first), 2)
