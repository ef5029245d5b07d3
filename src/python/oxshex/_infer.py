"""A schema from data."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from . import _data, _native
from ._data import Data, ShapeMap
from ._terms import Term, name


class InferredSchema(str):
    """The text of a schema in ShExC, which `Validator` takes.

    `shape_map` gives the nodes their shapes. Of the `node_count` nodes that it was inferred from, `outlier_count` do
    not conform. `notes` are remarks on the data.
    """

    shape_map: str
    shape_count: int
    node_count: int
    outlier_count: int
    notes: list[str]


def infer(
    data: Data,
    *,
    classes: Iterable[Term] = (),
    shape_map: ShapeMap | None = None,
    threshold: float = 1,
    closed: bool = False,
    sample: int | None = None,
    prefixes: Mapping[str, str] | None = None,
    graph: Term | Sequence[Term] = None,
    union_default_graph: bool = False,
    threads: int | None = None,
) -> InferredSchema:
    """Writes a schema that the data conforms to, with a shape for each class.

    `classes` chooses some classes, or `shape_map` gives the shapes and their nodes. A `threshold` below 1 keeps the
    constraints that hold for that share of a class, so that the other nodes fail. `closed` makes the shapes CLOSED, and
    `sample` reads only so many nodes of each class.
    """
    names = [name(iri) for iri in ([classes] if isinstance(classes, str) else classes)]
    if names and shape_map is not None:
        raise ValueError("give classes or shape_map, not both")
    settings = {
        "classes": names,
        "focus": None if shape_map is None else _data.focus(shape_map),
        "threshold": threshold,
        "closed": closed,
        "sample": _data.positive("sample", sample),
        "prefixes": [(prefix, str(iri)) for prefix, iri in (prefixes or {}).items()],
        "threads": _data.positive("threads", threads),
    }
    source = _data.source(data, _data.scope(graph, union_default_graph), _data.network(False, None), threads)
    text, map_text, counts, notes = _native.infer(source, settings)
    schema = InferredSchema(text)
    schema.shape_map, schema.notes = map_text, notes
    schema.shape_count, schema.node_count, schema.outlier_count = counts
    return schema
