"""Exceptions and warnings."""

from __future__ import annotations

import os
import re
import sys
import warnings
from types import FrameType
from typing import Any

from . import _native
from ._report import Report
from ._terms import OWN_TERMS

# The library's messages name no arguments. These are the phrases of its advice, and how to follow each from Python.
_ADVICE = {
    "needs a base IRI": "base=IRI gives one",
    "lenient reading admits": "MemoryGraph.read and Store.load take lenient=True",
    "under an import directory": "import_dirs=[...] names such directories",
    "the network is off": "allow_network=True turns it on",
    "LOAD is off": "allow_network=True on the validator turns it on",
    "undeclared labels can also be allowed": "allow_undeclared=True does that",
    "raise the matching budget": "matching_budget=STEPS does",
    "no definition was supplied": "externs=PATH gives one",
    "must be upgraded first": "upgrade=True does that, and Oxigraph 0.4 cannot open it afterwards",
    "the map selects no node": "validate(..., allow_empty=True) makes this no error",
}


class Error(Exception):
    """There is no answer. `file`, `line` and `column` give the place of the fault, or are None if it has none."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        place = re.search(r"^ *--> (.*):(\d+):(\d+)$", message, re.MULTILINE)
        self.file: str | None = place[1] if place else None
        self.line: int | None = int(place[2]) if place else None
        self.column: int | None = int(place[3]) if place else None


class SchemaError(Error):
    """The schema cannot be read, or is ill formed."""


class ShapeMapError(Error):
    """A map, a node or a shape cannot be read, the schema has no such shape, or the map selects no node."""


class DataError(Error):
    """A file, an endpoint, a graph or a witness cannot be read."""


class QueryError(Error):
    """A query or an update cannot be parsed or evaluated."""


class StoreError(Error):
    """A store cannot be opened, read or written."""


class LimitError(Error):
    """A budget was spent before there was a verdict."""


class WriteRefused(Error):
    """The guard refused a write, and the store is unchanged. `report` has the violations that it would have added."""

    report: Report

    def __reduce__(self) -> tuple[Any, ...]:
        # A report cannot be pickled, and the message must still reach the parent of a worker process.
        return type(self), self.args


class ShExWarning(UserWarning):
    """Something is doubtful, such as a focus node that occurs in no triple."""


def from_native(name: str, message: str, results: _native.Results | None) -> Error:
    if results is not None:
        report = Report(results, OWN_TERMS)
        refusal = WriteRefused(f"{message}\n  {report.failures[0]}")
        refusal.report = report
        return refusal
    advice = "".join(f"\n  = help: {how}" for phrase, how in _ADVICE.items() if phrase in message)
    error_class: type[Error] = globals()[name]
    return error_class(message + advice)


def warn(message: str) -> None:
    """Blames the first caller outside this package."""
    package, level = os.path.dirname(__file__), 1
    frame: FrameType | None = sys._getframe()
    while frame and os.path.dirname(frame.f_code.co_filename) == package:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ShExWarning, stacklevel=level)
