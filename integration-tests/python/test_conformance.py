"""The ShEx test suite and the corpora, through the Python API."""

import json
from functools import cache
from urllib.parse import urljoin

import oxshex
import pyoxigraph
import pytest
import rdflib
from support import shared

pytestmark = pytest.mark.filterwarnings("ignore::oxshex.ShExWarning")


@cache
def compiled(path, base, **options):
    return oxshex.Validator.from_file(path, base=base, **options)


def map_and_verdicts(entry, folder, base):
    action = entry["action"]
    if "map" in action:
        pairs, results = (json.loads((folder / name).read_text()) for name in (action["map"], entry["result"]))
        expected = [{"shape": pair["shape"], "result": True} in results[pair["node"]] for pair in pairs]
        return pairs, expected

    def absolute(name):
        return urljoin(base, name) if isinstance(name, str) and ":" not in name else name

    pair = {"node": absolute(action["focus"]), "shape": absolute(action["shape"]) if "shape" in action else "START"}
    return [pair], [entry["@type"] == "sht:ValidationTest"]


def test_the_suite_passes():
    folder = shared("shextest") / "validation"
    manifest = json.loads((folder / "manifest.jsonld").read_text())
    base, entries, failed = manifest["@context"][0]["@base"], manifest["@graph"][0]["entries"], []
    assert len(entries) == 1182
    for entry in entries:
        action = entry["action"]
        files = {"sem_acts": action.get("semActs"), "externs": action.get("shapeExterns")}
        options = {option: folder / name for option, name in files.items() if name}
        validator = compiled(folder / action["schema"], urljoin(base, action["schema"]), strict=True, **options)
        data = oxshex.MemoryGraph.read(folder / action["data"], base=urljoin(base, action["data"]))
        pairs, expected = map_and_verdicts(entry, folder, base)
        report = validator.validate(data, json.dumps(pairs))
        printed = [text for result in report for _, text in result.output]
        to_print = [result["prints"] for result in entry["extensionResults"]] if all(expected) else []
        if [result.conforms for result in report] != expected or printed != to_print:
            failed.append(entry["name"])
    assert failed == []


def read_by_rdflib(path, base):
    return rdflib.Graph().parse(path, publicID=base)


def read_by_pyoxigraph(path, base):
    store = pyoxigraph.Store()
    store.load(path=path, base_iri=base)
    return store


@pytest.mark.parametrize("read", [read_by_rdflib, read_by_pyoxigraph])
def test_the_corpora_give_their_counts(read):
    different, total = {}, 0
    for listing in sorted(shared("corpus").glob("*/cases.jsonl")):
        for case in map(json.loads, listing.read_text().splitlines()):
            if "data" not in case or "disputed" in case:
                continue
            validator = compiled(listing.parent / case["schema"], case["base"])
            report = validator.validate(
                read(listing.parent / case["data"], case["base"]), case["map"], allow_empty=True
            )
            counts = {"conformant": len(report) - len(report.failures), "nonconformant": len(report.failures)}
            total += 1
            if counts != case["expect"]:
                different[case["name"]] = counts, case["expect"], [result.reason for result in report.failures[:1]]
    assert total > 0 and different == {}
