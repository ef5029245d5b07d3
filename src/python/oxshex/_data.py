"""The kinds of data, and the arguments that say which part of it is meant."""

from __future__ import annotations

import os
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, Union

from . import _native
from ._readers import Reader
from ._terms import OWN_TERMS, Term, Terms, name, plain

if TYPE_CHECKING:
    import pyoxigraph
    import rdflib

Path: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = Path | Iterable[Path]
Data: TypeAlias = Union[Paths, "OwnData", "rdflib.Graph", "pyoxigraph.Store"]
# The text of a map, a file as a `pathlib.Path`, or nodes with their shapes.
ShapeMap: TypeAlias = str | os.PathLike[str] | Mapping[Term, Term] | Iterable[tuple[Term, Term]]


class Source(NamedTuple):
    """What `bindings/data.rs` takes, and the terms to answer in."""

    native: object
    scope: dict[str, Any]
    terms: Terms


class OwnData(ABC):
    """A `MemoryGraph`, an `Endpoint` or a `Store`."""

    @abstractmethod
    def _source(self, scope: dict[str, Any] | None) -> Source: ...

    def _watch(self, task: _native.Task) -> None:  # noqa: B027
        """Learns of a query that goes on reading this data."""


class MemoryGraph(OwnData):
    """RDF that is read once and validated often. Literals and blank node labels stay as they were written."""

    def __init__(self, native: _native.MemoryGraph) -> None:
        """Use `read` or `parse`."""
        self._native = native

    @classmethod
    def read(
        cls,
        paths: Paths,
        *,
        format: str | None = None,
        base: str | None = None,
        lenient: bool = False,
        allow_network: bool = False,
        url_map: Mapping[str, Path] | None = None,
        threads: int | None = None,
    ) -> MemoryGraph:
        """Reads files, compressed or not, directories of them, or URLs.

        The format is recognised by extension, or else by content. `lenient` admits slightly invalid IRIs and language
        tags. A URL is fetched only with `allow_network`; `url_map` gives local copies for prefixes of URLs.
        """
        wanted = documents(paths, None, format, base, lenient, network(allow_network, url_map))
        return cls(_native.MemoryGraph.read(wanted, threads))

    @classmethod
    def parse(
        cls, text: str | bytes, *, format: str | None = None, base: str | None = None, lenient: bool = False
    ) -> MemoryGraph:
        """Reads a text, in any syntax that `read` takes."""
        return cls(_native.MemoryGraph.read(documents([], text, format, base, lenient, network(False, None)), 1))

    def __len__(self) -> int:
        """The number of quads in all graphs."""
        return len(self._native)

    def __repr__(self) -> str:
        return f"<oxshex.MemoryGraph of {len(self)} quads>"

    def _source(self, scope: dict[str, Any] | None) -> Source:
        return Source(self._native, scope or DEFAULT_SCOPE, OWN_TERMS)


class Endpoint(OwnData):
    """A SPARQL endpoint. Each call reads it afresh, and asks only for what the shapes need.

    `auth` is a user and a password, and `token` a bearer token. `timeout` is in seconds, for each part of a reply.
    `concurrency` limits the requests under way, and `rate_limit` those in a second.
    """

    def __init__(
        self,
        url: str,
        *,
        auth: tuple[str, str] | None = None,
        token: str | None = None,
        timeout: float = 60,
        retries: int = 5,
        concurrency: int = 4,
        rate_limit: float | None = None,
        user_agent: str | None = None,
    ) -> None:
        if auth is not None and token is not None:
            raise ValueError("give auth or token, not both")
        credentials = {"auth": auth, "token": token, "user_agent": user_agent}
        limits = {"timeout": timeout, "retries": retries, "concurrency": concurrency, "rate_limit": rate_limit}
        self._native = _native.Endpoint(url, {**credentials, **limits})

    def __repr__(self) -> str:
        return f"oxshex.Endpoint({str(self._native)!r})"

    def _source(self, scope: dict[str, Any] | None) -> Source:
        return Source(self._native, scope or DEFAULT_SCOPE, OWN_TERMS)


# The focus of every subject with every shape.
EVERYTHING: dict[str, Any] = {"text": None, "path": None, "pairs": None}
DEFAULT_SCOPE: dict[str, Any] = {"graphs": None, "union": False}
UNION_SCOPE: dict[str, Any] = {"graphs": None, "union": True}


def scope(graph: Term | Sequence[Term], union_default_graph: bool) -> dict[str, Any] | None:
    """None leaves the choice to the data."""
    if graph is None:
        return UNION_SCOPE if union_default_graph else None
    if union_default_graph:
        raise ValueError("give graph or union_default_graph, not both")
    graphs = graph if isinstance(graph, (list, tuple, set, frozenset)) else [graph]
    return {"graphs": [graph_name(name) for name in graphs], "union": False}


def graph_name(graph: Term) -> str | None:
    """None is the default graph."""
    if graph is None or type(graph).__name__ == "DefaultGraph":
        return None
    found = plain(getattr(graph, "identifier", graph))
    if not isinstance(found, str):
        raise TypeError(f"a graph is named by an IRI or a blank node, not by {graph!r}")
    return None if str(found) == "urn:x-rdflib:default" else found


def source(data: Data, wanted: dict[str, Any] | None, network: dict[str, Any], threads: int | None) -> Source:
    """Files are read now, and all else when it is needed."""
    if isinstance(data, OwnData):
        return data._source(wanted)
    if (reader := reader_of(data)) is not None:
        return Source(reader, wanted or (UNION_SCOPE if reader.is_union else DEFAULT_SCOPE), reader)
    return MemoryGraph(_native.MemoryGraph.read(documents(data, None, None, None, False, network), threads))._source(
        wanted
    )


def reader_of(data: Any) -> Reader | None:
    """A library that has not been imported cannot have made the data."""
    if "rdflib" in sys.modules and isinstance(data, sys.modules["rdflib"].Graph):
        from ._rdflib import RdflibReader

        return RdflibReader(data)
    if "pyoxigraph" in sys.modules and isinstance(data, sys.modules["pyoxigraph"].Store):
        from ._pyoxigraph import PyoxigraphReader

        return PyoxigraphReader(data)
    return None


def path_list(paths: Any) -> list[Path]:
    listed = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, (str, bytes)) else [paths]
    for path in listed:
        if not isinstance(path, (str, os.PathLike)):
            raise TypeError(f"expected a path, a list of paths, or a graph or store, not {type(path).__name__}")
        if isinstance(path, str) and "\n" in path and not os.path.exists(path):
            raise ValueError("a str is taken as a path; MemoryGraph.parse(text) reads RDF from a text")
    return listed


def network(allow_network: bool, url_map: Mapping[str, Path] | None) -> dict[str, Any]:
    return {"allow_network": allow_network, "url_map": list((url_map or {}).items())}


def documents(
    paths: Any, text: str | bytes | None, format: str | None, base: str | None, lenient: bool, network: dict[str, Any]
) -> dict[str, Any]:
    content = text.encode() if isinstance(text, str) else text
    settings = {"format": format, "base": base, "lenient": lenient, "network": network}
    return {"paths": path_list(paths), "text": content, **settings}


def focus(shape_map: ShapeMap) -> dict[str, Any]:
    if isinstance(shape_map, str):
        return {**EVERYTHING, "text": shape_map}
    if isinstance(shape_map, os.PathLike):
        return {**EVERYTHING, "path": shape_map}
    pairs = shape_map.items() if isinstance(shape_map, Mapping) else shape_map
    return {**EVERYTHING, "pairs": [(name(node), name(shape)) for node, shape in pairs]}


def positive(argument: str, count: int | None) -> int | None:
    if count is not None and count < 1:
        raise ValueError(f"{argument} must be at least 1")
    return count
