"""PyShEx's call and result fields."""

import pytest
from oxshex.pyshex import START, START_TYPE, ShExEvaluator
from rdflib import RDF, URIRef
from support import EX, PEOPLE, PERSON, PREFIXES, VERDICTS, in_rdflib, local

SCHEMA = f"{PREFIXES} start = @:Person {PERSON}"
ADA, DI, SHAPE = (URIRef(EX + name) for name in ("ada", "di", "Person"))


def test_data_and_schema_are_texts_files_or_objects(tmp_path):
    (tmp_path / "a.ttl").write_text(PREFIXES + PEOPLE)
    (tmp_path / "a.shex").write_text(SCHEMA)
    for rdf, schema in [(PREFIXES + PEOPLE, SCHEMA), (str(tmp_path / "a.ttl"), str(tmp_path / "a.shex"))]:
        evaluator = ShExEvaluator(rdf=rdf, schema=schema)
        assert [(local(result.focus), result.result) for result in evaluator.evaluate()] == list(VERDICTS.items())
        assert (evaluator.nnodes, evaluator.nerrors) == (4, 2)


@pytest.mark.parametrize("start", [None, START, SHAPE, str(SHAPE), [SHAPE]])
def test_results_have_pyshexs_fields(start):
    good, bad = ShExEvaluator().evaluate(in_rdflib(PEOPLE), SCHEMA, focus=[str(ADA), DI], start=start)
    # PyShEx gives the start shape's label as a plain string.
    label = str(SHAPE) if start in (None, START) else SHAPE
    assert good == (True, ADA, label, "")
    assert (bad.result, bad.focus, bad.start) == (False, DI, label) and ":name 7" in bad.reason


def test_the_shape_can_come_from_the_nodes_type():
    graph = in_rdflib(":ada a :Person ; :name 'Ada' . :bob a :Other . :cy :name 'Cy' .")
    results = ShExEvaluator(graph, SCHEMA, start=START_TYPE(RDF.type)).evaluate()
    assert [(result.result, local(result.start)) for result in results] == [
        (True, "Person"),
        (False, "Other"),
        (False, "None"),
    ]


def test_a_missing_start_shape_is_a_failed_result():
    results = ShExEvaluator(in_rdflib(PEOPLE), PREFIXES + PERSON).evaluate()
    assert results == [(False, None, None, "START node is not specified")]


def test_a_sink_gets_the_results_until_it_says_to_stop():
    seen = []
    evaluator = ShExEvaluator(
        in_rdflib(PEOPLE), SCHEMA, output_sink=lambda result: seen.append(result) or result.result
    )
    assert evaluator.evaluate() == []
    assert [local(result.focus) for result in seen] == ["ada", "bob", "cy"]
