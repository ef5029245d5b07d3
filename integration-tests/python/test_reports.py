"""Reports, repairs, witnesses and inference."""

import io
import json

import oxshex
import pandas
import pytest
from support import DATASETS, EX, KINDS, PEOPLE, PERSONS, XSD, command, in_memory, local, validator, verdicts

FORMATS = ["text", "json", "jsonl", "shapemap", "csv", "turtle", "html", "summary", "junit", "sarif"]


@pytest.mark.parametrize("report_format", FORMATS)
def test_each_format_is_the_commands(report_format, tmp_path):
    schema, data, shape_map = (DATASETS / f"issues.{extension}" for extension in ("shex", "ttl", "map"))
    printed = command("validate", "-s", schema, "-d", data, "--map-file", shape_map, "--format", report_format)
    report = oxshex.Validator.from_file(schema).validate(data, shape_map)
    assert (printed.returncode, printed.stdout) == (1, report.serialize(report_format).replace("\r\n", "\n"))
    text, binary = io.StringIO(), io.BytesIO()
    for destination in (text, binary, tmp_path / "report"):
        report.write(destination, report_format)
    assert text.getvalue() == binary.getvalue().decode() == (tmp_path / "report").read_bytes().decode()


def test_a_report_is_a_sequence_that_is_true_if_all_conforms():
    report = validator().validate(in_memory(PEOPLE), ":ada@:Person, :di@:Person, :bob@:Person")
    assert not report and not report.conforms
    assert [bool(result) for result in report] == [True, False, True]
    assert (local(report[-1].node), len(report[1:]), report[0].reason) == ("bob", 2, None)
    assert [local(result.node) for result in report.failures] == ["di"]
    assert len(json.loads(report.serialize("json", only_failures=True))) == 1
    assert report.index(report.failures[0]) == 1
    with pytest.raises(IndexError):
        report[3]
    assert validator().validate(in_memory(PEOPLE), "{FOCUS a :None}@:Person", allow_empty=True)


def test_a_run_can_do_less():
    data = in_memory(PEOPLE)
    assert len(validator().validate(data, PERSONS, max_failures=1).failures) == 1
    assert [result.reason for result in validator().validate(data, PERSONS, reasons=False).failures] == [None, None]
    assert verdicts(validator().typing(data)) == {"ada": True, "bob": True}


def test_records_suit_pandas_and_the_table_keeps_text_as_text():
    report = validator(":S IRI").validate(in_memory(":a :p :b, '<script>'@en ."), "{_ :p FOCUS}@:S")
    frame = pandas.DataFrame(report.records())
    assert list(frame.columns) == ["node", "shape", "conforms", "reason"]
    assert (list(frame[frame.conforms].node), list(frame[~frame.conforms].node)) == ([EX + "b"], ['"<script>"@en'])
    table = report._repr_html_()
    assert "<script>" not in table and table.index("&lt;script&gt;") < table.index(EX + "b")


def test_a_long_table_is_cut():
    data = in_memory("".join(f":n{number} a :P ." for number in range(200)))
    table = validator().validate(data, PERSONS)._repr_html_()
    assert table.count("<tr>") == 51 and "200 nonconformant; 50 are shown" in table


@pytest.mark.parametrize("kind", KINDS)
def test_a_repair_mends_the_data(kind):
    repair = validator().repair(kind(PEOPLE), PERSONS)
    assert (len(repair.insertions), len(repair.deletions), repair.minimal) == (1, 1, True)
    assert [term for _, _, term in repair.insertions] == repair.placeholders
    store = oxshex.Store(validator=validator())
    store.update(f"INSERT DATA {{ {PEOPLE} }}")
    store.edit(add=repair.insertions, remove=repair.deletions)
    assert validator().validate(store, PERSONS)
    store.edit(add=repair.deletions, remove=repair.insertions)
    store.update(repair.to_sparql())
    assert validator().validate(store, PERSONS)


def test_a_repair_has_alternatives_or_does_not_exist():
    data = in_memory(":a :name 'A', 'B' .")
    repair = validator().repair(data, ":a@:Person", alternatives=5)
    assert {str(each.deletions[0].object) for each in (repair, *repair.alternatives)} == {"A", "B"}
    assert validator(":S LITERAL").repair(data, ":a@:S") is None


@pytest.mark.parametrize("kind", KINDS)
def test_a_witness_verifies_on_its_own_data_only(kind):
    witness = validator().witness(kind(PEOPLE), ":ada@:Person")
    assert [(local(fact.node), fact.conforms) for fact in witness.associations] == [("ada", True)]
    assert {local(fact.node) for fact in witness.facts if fact.edges} == {"ada", "bob"}
    assert len(witness.matched_triples()) == 4 and "Bob" in witness.to_tree("xml")
    witness = oxshex.Witness.from_json(witness.to_json())
    assert validator().verify(kind(PEOPLE), witness) == []
    assert "bob" in validator().verify(kind(PEOPLE.replace("'Bob'", "1")), witness)[0]


@pytest.mark.parametrize("kind", KINDS)
def test_data_conforms_to_its_inferred_schema(kind):
    data = kind(PEOPLE)
    schema = oxshex.infer(data)
    assert len(oxshex.Validator(schema).validate(data, schema.shape_map).failures) == schema.outlier_count == 0
    strict = oxshex.infer(data, classes=[EX + "P"], threshold=0.7, closed=True, prefixes={"x": XSD})
    assert "CLOSED" in strict and (strict.shape_count, strict.node_count) == (1, 4)
    assert len(oxshex.Validator(strict).validate(data, strict.shape_map).failures) == strict.outlier_count > 0
    assert oxshex.infer(data, shape_map=f"{{FOCUS <{EX}knows> _}}@<{EX}Friend>").node_count == 3
