"""PyShEx's `ShExEvaluator` on our engine: `from oxshex.pyshex import ShExEvaluator`. It needs only rdflib."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from rdflib import Graph, URIRef
from rdflib.term import Node

from . import _terms
from ._validator import Validator

__all__ = ["START", "START_TYPE", "EvaluationResult", "ShExEvaluator"]

_START_LABELS: WeakKeyDictionary[Validator, str | None] = WeakKeyDictionary()


class START:
    """Stands for the schema's start shape."""


class START_TYPE:
    """Stands for the shapes that the focus node's values of this predicate name."""

    def __init__(self, start_predicate: str) -> None:
        self.start_predicate = URIRef(start_predicate)


class EvaluationResult(NamedTuple):
    """Whether `focus` has the shape `start`. The `reason` is empty if it has."""

    result: bool
    focus: Any
    start: Any
    reason: str | None


Sink = Callable[[EvaluationResult], bool]


class ShExEvaluator:
    """Takes PyShEx's arguments, here or in `evaluate`.

    `rdf` is a graph, a text, a file or a URL, and `schema` a text, a file, a URL or a `Validator`. `focus` is one IRI
    or several, and by default every subject that is an IRI. `start` is one shape or several, and by default the start
    shape. `output_sink` gets each result in place of the list, and returns whether to go on. The options for debugging
    and slurping have no effect.
    """

    def __init__(
        self,
        rdf: Any = None,
        schema: Any = None,
        focus: Any = None,
        start: Any = None,
        rdf_format: str = "turtle",
        debug: bool = False,
        debug_slurps: bool = False,
        over_slurp: bool | None = None,
        output_sink: Sink | None = None,
    ) -> None:
        self.rdf_format, self.output_sink = rdf_format, output_sink
        self.g = _graph(rdf, rdf_format)
        self._validator = _validator(schema)
        self.focus, self.start = focus, start
        self.nnodes = self.nerrors = 0

    @property
    def rdf(self) -> str:
        """The data, written in `rdf_format`."""
        return self.g.serialize(format=self.rdf_format)

    @rdf.setter
    def rdf(self, rdf: Any) -> None:
        self.g = _graph(rdf, self.rdf_format)

    @property
    def schema(self) -> str | None:
        """The schema in ShExC."""
        return None if self._validator is None else self._validator.serialize()

    @schema.setter
    def schema(self, schema: Any) -> None:
        self._validator = _validator(schema)

    @property
    def foci(self) -> list[Node]:
        """The focus nodes."""
        return _foci(self.focus, self.g)

    def evaluate(
        self,
        rdf: Any = None,
        shex: Any = None,
        focus: Any = None,
        start: Any = None,
        rdf_format: str | None = None,
        debug: bool | None = None,
        debug_slurps: bool | None = None,
        over_slurp: bool | None = None,
        output_sink: Sink | None = None,
    ) -> list[EvaluationResult]:
        """A result for each focus node and each shape. An argument that is given holds for this call only."""
        graph = self.g if rdf is None else _graph(rdf, rdf_format or self.rdf_format)
        validator = self._validator if shex is None else _validator(shex)
        if validator is None:
            raise ValueError("there is no schema to evaluate")
        foci = _foci(self.focus if focus is None else focus, graph)
        starts = _listed(self.start if start is None else start) or [START]
        sink = output_sink or self.output_sink
        results = []
        self.nnodes, self.nerrors = len(foci), 0
        for result in _evaluate(validator, graph, foci, starts):
            self.nerrors += not result.result
            if sink is None:
                results.append(result)
            elif not sink(result):
                break
        return results


def _evaluate(validator: Validator, graph: Graph, foci: list[Node], starts: list[Any]) -> Iterator[EvaluationResult]:
    """Where PyShEx gives a failed result for a shape that the schema lacks, so does this."""
    start_label = _start_label(validator)
    if start_label is None and any(map(_is_start, starts)):
        yield EvaluationResult(False, None, None, "START node is not specified")
        return
    shapes = {node: list(_shapes(graph, node, starts)) for node in foci}
    known = {_terms.START, *map(URIRef, validator.shapes)}
    pairs = dict.fromkeys((node, shape) for node in foci for shape in shapes[node] if shape in known)
    verdicts = dict(zip(pairs, validator.validate(graph, list(pairs), allow_empty=True), strict=True))
    for node in foci:
        if not shapes[node]:
            yield EvaluationResult(False, node, None, "No start node located")
        for shape in shapes[node]:
            verdict = verdicts.get((node, shape))
            if verdict is None:
                yield EvaluationResult(False, node, shape, f"Shape: {shape} not found in Schema")
            else:
                label = shape if isinstance(shape, Node) else start_label or START
                yield EvaluationResult(verdict.conforms, node, label, verdict.reason or "")


def _start_label(validator: Validator) -> str | None:
    """It is empty if the start shape is more than a reference, and None if there is no start shape."""
    if validator not in _START_LABELS:
        start = json.loads(validator.serialize("shexj")).get("start")
        _START_LABELS[validator] = "" if isinstance(start, dict) else start
    return _START_LABELS[validator]


def _shapes(graph: Graph, node: Node, starts: list[Any]) -> Iterator[Any]:
    for start in starts:
        if _is_start(start):
            yield _terms.START
        elif hasattr(start, "start_predicate"):
            yield from graph.objects(node, start.start_predicate)
        else:
            yield URIRef(str(start))


def _is_start(start: Any) -> bool:
    """PyShEx's own class counts too."""
    return isinstance(start, type) and start.__name__ == "START"


def _listed(value: Any) -> list[Any]:
    if isinstance(value, Iterable) and not isinstance(value, str):
        return list(value)
    return [value] if value else []


def _foci(focus: Any, graph: Graph) -> list[Node]:
    given = [node if isinstance(node, Node) else URIRef(str(node)) for node in _listed(focus)]
    if not given:
        given += sorted({node for node in graph.subjects() if isinstance(node, URIRef)})
    return given


def _graph(rdf: Any, rdf_format: str) -> Graph:
    if isinstance(rdf, Graph):
        return rdf
    if rdf is None:
        return Graph()
    if isinstance(rdf, str) and ("\n" in rdf or "\r" in rdf):
        return Graph().parse(data=rdf, format=rdf_format)
    return Graph().parse(rdf, format=rdf_format)


def _validator(schema: Any) -> Validator | None:
    """As with PyShEx, a schema may be at a URL and may import one."""
    if schema is None or isinstance(schema, Validator):
        return schema
    # A schema that PyShEx has parsed.
    if hasattr(schema, "_as_json"):
        schema = schema._as_json
    is_url = isinstance(schema, str) and schema.startswith(("http://", "https://")) and len(schema.split()) == 1
    if is_url or not isinstance(schema, str) or os.path.isfile(schema):
        return Validator.from_file(schema, allow_network=True)
    return Validator(schema, allow_network=True, import_dirs=["."])
