"""`shex:conforms` in our SPARQL, in rdflib's and in pyoxigraph's."""

import oxshex
import pytest
from support import EX, KINDS, PEOPLE, PREFIXES, SHEX, in_dataset, in_memory, in_pyoxigraph, in_rdflib, local, validator

CONFORMING = PREFIXES + SHEX + "SELECT ?s { ?s a :P FILTER(shex:conforms(?s, :Person)) } ORDER BY ?s"
REASONS = PREFIXES + SHEX + "SELECT ?s ?why { ?s a :P BIND(shex:reason(?s, :Person) AS ?why) } ORDER BY ?s"
UNKNOWN = PREFIXES + SHEX + "SELECT ?s { ?s a ?shape FILTER(shex:conforms(?s, ?shape) || ?s = :ada) }"


def first_column(rows):
    return [local(row[0]) for row in rows]


@pytest.mark.parametrize("kind", KINDS)
def test_each_form_of_query(kind):
    data, people = kind(PEOPLE), validator()
    assert first_column(people.query(data, CONFORMING)) == ["ada", "bob"]
    assert [row.why is None for row in people.query(data, REASONS)] == [True, True, False, False]
    assert people.query(data, "ASK { FILTER(shex:conforms(:ada, :Person)) }").answer is True
    assert not people.query(data, "ASK { FILTER(shex:conforms(:di, :Person)) }")
    (triple,) = people.query(data, "CONSTRUCT { ?s :bad ?s } { ?s :name 7 }")
    assert list(map(local, triple)) == ["di", "bad", "di"]
    with pytest.raises(oxshex.QueryError, match="no shape :P"):
        list(people.query(data, UNKNOWN))


def test_a_row_is_read_by_position_or_by_name():
    rows = validator().query(in_memory(PEOPLE), "SELECT ?s (COUNT(*) AS ?count) { ?s :name 7 } GROUP BY ?s")
    assert rows.variables == ["s", "count"]
    row = next(rows)
    assert row[0] == row["s"] == row["?s"] == row.s == row.asdict()["s"] == EX + "di"
    assert row.count.value == "1"
    with pytest.raises(KeyError):
        row["other"]
    assert list(rows) == list(rows) == []


@pytest.mark.parametrize("kind", KINDS)
def test_rows_are_worked_out_as_they_are_read(kind):
    data = kind("".join(f":n{number} :p {number} ." for number in range(100)))
    assert len(list(validator().query(data, "SELECT * { ?s ?p ?o }"))) == 100
    endless = validator().query(data, "SELECT * { " + "".join(f"?s{n} ?p{n} ?o{n} ." for n in range(8)) + "}")
    assert len(next(endless)) == 24
    endless.close()
    assert list(endless) == []


def test_rdflibs_own_sparql_has_the_functions_while_they_are_registered():
    graph = in_rdflib(PEOPLE)
    with validator().register_in_rdflib():
        assert first_column(graph.query(CONFORMING)) == ["ada", "bob"]
        assert [row.why is None for row in graph.query(REASONS)] == [True, True, False, False]
        with pytest.raises(oxshex.QueryError, match="no shape :P"):
            list(graph.query(UNKNOWN))
        assert first_column(graph.query(CONFORMING.replace("(?s,", "(?unbound,"))) == []
        with validator("start = { :name [7] }").register_in_rdflib():
            assert first_column(graph.query(CONFORMING.replace(", :Person", ""))) == ["di"]
        graph.update(PREFIXES + "DELETE DATA { :di :name 7 } ; INSERT DATA { :di :name 'Di' }")
        assert len(graph.query(CONFORMING)) == 4
    assert len(graph.query(CONFORMING)) == 0


def test_rdflibs_functions_see_the_active_graph():
    dataset = in_dataset(":g { :a a :P ; :name 'A' } :h { :a a :P . :b a :P ; :name 'B' . :c a :P ; :name 'C' }")
    query = PREFIXES + SHEX + "SELECT ?g ?s { GRAPH ?g { ?s a :P FILTER(shex:conforms(?s, :Person)) } }"
    with validator().register_in_rdflib():
        assert sorted(local(g) + local(s) for g, s in dataset.query(query)) == ["ga", "hb", "hc"]


def test_the_calls_of_an_rdflib_query_share_their_work():
    graph = in_rdflib("".join(f":n{n} a :P ; :name 'N' ; :knows :n{(n + 1) % 50} ." for n in range(50)))
    asked, triples = [], graph.triples
    graph.triples = lambda pattern: asked.append(pattern) or triples(pattern)
    with validator().register_in_rdflib():
        assert len(graph.query(CONFORMING)) == 50
    assert len(asked) < 5 * 50


def test_pyoxigraphs_own_sparql_has_the_functions_and_an_error_is_raised():
    store = in_pyoxigraph(PEOPLE)
    with validator().pyoxigraph_functions(store) as functions:
        assert first_column(store.query(CONFORMING, custom_functions=functions)) == ["ada", "bob"]
        reasons = [row["why"] is None for row in store.query(REASONS, custom_functions=functions)]
        assert reasons == [True, True, False, False]
    with pytest.raises(oxshex.QueryError, match="no shape :P"), validator().pyoxigraph_functions(store) as functions:
        list(store.query(UNKNOWN, custom_functions=functions))
    with pytest.warns(oxshex.ShExWarning, match="after the with block"):
        list(store.query(UNKNOWN, custom_functions=functions))
