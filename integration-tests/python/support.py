"""What the tests share. They run on the installed wheel."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import oxshex
import pyoxigraph
import pytest
import rdflib

PROJECT = Path(__file__).resolve().parents[2]
DATASETS = PROJECT / "datasets"
COMMAND = Path(sysconfig.get_path("scripts")) / "oxshex"
EX = "http://example.org/"
XSD = "http://www.w3.org/2001/XMLSchema#"
PREFIXES = f"PREFIX : <{EX}> PREFIX xsd: <{XSD}> "
SHEX = "PREFIX shex: <http://www.w3.org/ns/shex#> "

PERSON = ":Person { :name xsd:string ; :knows @:Person * }"
PEOPLE = """:ada a :P ; :name 'Ada' ; :knows :bob . :bob a :P ; :name 'Bob' ; :knows :ada .
    :cy a :P ; :name 'Cy' ; :knows :di . :di a :P ; :name 7 ."""
PERSONS = "{FOCUS a :P}@:Person"
VERDICTS = {"ada": True, "bob": True, "cy": False, "di": False}


def validator(schema=PERSON, **options):
    return oxshex.Validator(PREFIXES + schema, **options)


def shared(name):
    """Outside test data: in ../shared, or where `make test-data` puts it."""
    beside = PROJECT.parent / "shared"
    assert (beside / name).exists() or not beside.exists() or "CI" not in os.environ, f"../shared/{name} is missing"
    for folder in (beside, PROJECT / "target/test-data"):
        if (folder / name).exists():
            return folder / name
    pytest.skip(f"../shared/{name} is missing")


def in_memory(trig):
    return oxshex.MemoryGraph.parse(PREFIXES + trig, format="trig")


def in_store(trig, **options):
    store = oxshex.Store(**options)
    store.load(text=PREFIXES + trig, format="trig")
    return store


def in_rdflib(turtle):
    return rdflib.Graph().parse(data=PREFIXES + turtle, format="turtle")


def in_dataset(trig):
    dataset = rdflib.Dataset()
    dataset.parse(data=PREFIXES + trig, format="trig")
    return dataset


def in_pyoxigraph(trig):
    store = pyoxigraph.Store()
    store.load(PREFIXES + trig, pyoxigraph.RdfFormat.TRIG)
    return store


DATASET_KINDS = [in_memory, in_store, in_dataset, in_pyoxigraph]
KINDS = [*DATASET_KINDS, in_rdflib]


def local(term):
    return str(term).strip("<>").removeprefix(EX)


def verdicts(report):
    found = {local(result.node): result.conforms for result in report}
    assert len(found) == len(report)
    return found


def command(*arguments):
    return subprocess.run([COMMAND, *arguments], capture_output=True, text=True, check=False)


def python(script, *arguments):
    return subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=False)
