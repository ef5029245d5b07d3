"""A compiled schema."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any

from . import _data, _functions, _native
from ._data import Data, OwnData, Path, ShapeMap, Source
from ._explanations import Repair, Witness
from ._report import Report
from ._rows import Rows
from ._terms import START, Term, name

if TYPE_CHECKING:
    import pyoxigraph


class Validator:
    """A compiled schema. It holds no data, so one validator serves any number of graphs and threads.

    The schema is a text in ShExC, ShExJ or ShExR, or a file as a `pathlib.Path`. The options are those of the command:

    - `base`, `format` ("shexc", "shexj" or "shexr"), and `strict`, which accepts the standard grammar only.
    - `import_dirs`, `externs` and `sem_acts` say where imports, EXTERNAL shapes and the code of actions are.
    - `allow_undeclared` makes an undeclared label an error only if validation reaches it.
    - `allow_network` lets URLs, SERVICE and LOAD be fetched. `url_map` gives local copies for prefixes of URLs.
    - `exact_datatypes` makes no allowance for a store's rewriting of literals.
    - `threads` (one for each core), `cache_size` (typings), `scan_memory` (bytes) and `matching_budget` (steps).

    In every method, `data` is a path or a list of paths, a `MemoryGraph`, a `Store`, an `Endpoint`, a
    `pyoxigraph.Store`, or an rdflib `Graph` or `Dataset`. Its default graph is read, unless `graph` names one or a list
    of others, or `union_default_graph` takes all. Terms come back in the types of the data's own library.
    """

    def __init__(
        self,
        schema: str | os.PathLike[str],
        *,
        base: str | None = None,
        format: str | None = None,
        strict: bool = False,
        import_dirs: Iterable[Path] = (),
        externs: Path | None = None,
        sem_acts: Path | None = None,
        allow_undeclared: bool = False,
        allow_network: bool = False,
        url_map: Mapping[str, Path] | None = None,
        exact_datatypes: bool = False,
        threads: int | None = None,
        cache_size: int | None = None,
        scan_memory: int | None = None,
        matching_budget: int | None = None,
    ) -> None:
        if not isinstance(schema, (str, os.PathLike)):
            raise TypeError(f"expected a schema's text or its path, not {type(schema).__name__}")
        self._network, self._threads = _data.network(allow_network, url_map), _data.positive("threads", threads)
        settings = {
            "text": schema if isinstance(schema, str) else None,
            "path": None if isinstance(schema, str) else schema,
            "base": base,
            "format": format,
            "strict": strict,
            "import_dirs": _data.path_list(import_dirs),
            "externs": externs,
            "sem_acts": sem_acts,
            "allow_undeclared": allow_undeclared,
            "network": self._network,
            "exact_datatypes": exact_datatypes,
            "threads": threads,
            "cache_size": cache_size,
            "scan_memory": scan_memory,
            "matching_budget": matching_budget,
        }
        self._native = _native.Validator.compile(settings)

    @classmethod
    def from_file(cls, path: Path, **options: Any) -> Validator:
        """Reads a file or a URL, with the options of the constructor. Imports are looked for beside it."""
        return cls(_Location(os.fspath(path)), **options)

    @property
    def shapes(self) -> list[str]:
        """The labels of the shapes, in the order of their declaration."""
        return self._native.shapes()

    @property
    def prefixes(self) -> dict[str, str]:
        """The prefixes that the schema declares."""
        return dict(self._native.prefixes())

    @property
    def notes(self) -> list[str]:
        """Remarks on how the schema was read."""
        return self._native.notes()

    def serialize(self, format: str = "shexc") -> str:
        """The schema as "shexc", "shexj" or "shexr"."""
        return self._native.serialize(format).decode()

    def validate(
        self,
        data: Data,
        shape_map: ShapeMap,
        *,
        graph: Term | Sequence[Term] = None,
        union_default_graph: bool = False,
        reasons: bool = True,
        max_failures: int | None = None,
        allow_empty: bool = False,
    ) -> Report:
        """Validates a map: its text, a file as a `pathlib.Path`, or pairs or a dict of nodes and shapes.

        Verdicts without `reasons` are faster where many nodes fail. A map that selects no node is an error unless
        `allow_empty` is set.
        """
        focus, most = _data.focus(shape_map), _data.positive("max_failures", max_failures)
        source = self._source(data, graph, union_default_graph)
        settings = {"reasons": reasons, "max_failures": most, "allow_empty": allow_empty}
        return Report(self._native.validate(source, focus, settings), source.terms)

    def conforms(
        self,
        data: Data,
        node: Term,
        shape: Term = START,
        *,
        graph: Term | Sequence[Term] = None,
        union_default_graph: bool = False,
    ) -> bool:
        """Whether one node has a shape. Each is a term, or a `str` with an IRI or whatever a map would write."""
        pair = name(node), name(shape)
        return self._native.conforms(self._source(data, graph, union_default_graph), pair)

    def typing(self, data: Data, *, graph: Term | Sequence[Term] = None, union_default_graph: bool = False) -> Report:
        """Every subject with every labelled shape that it satisfies."""
        source = self._source(data, graph, union_default_graph)
        settings = {"reasons": False, "max_failures": None, "allow_empty": True}
        return Report(self._native.validate(source, _data.EVERYTHING, settings), source.terms)

    def query(
        self, data: Data, sparql: str, *, graph: Term | Sequence[Term] = None, union_default_graph: bool = False
    ) -> Rows:
        """Runs a query that can call `shex:conforms` and `shex:reason`. The schema's prefixes are predeclared."""
        source = self._source(data, graph, union_default_graph)
        task = self._native.query(source, sparql)
        if isinstance(data, OwnData):
            data._watch(task)
        return Rows(task, source.terms, data)

    def repair(
        self,
        data: Data,
        shape_map: ShapeMap,
        *,
        graph: Term | Sequence[Term] = None,
        union_default_graph: bool = False,
        alternatives: int = 0,
        budget: int | None = None,
    ) -> Repair | None:
        """The fewest edits after which the map holds, with up to so many `alternatives`.

        None if no repair exists, or none was found within the `budget` of steps.
        """
        source = self._source(data, graph, union_default_graph)
        found = self._native.repair(source, _data.focus(shape_map), alternatives, budget)
        if not found:
            return None
        return Repair(found[0], source.terms, [Repair(other, source.terms, []) for other in found[1:]])

    def witness(
        self, data: Data, shape_map: ShapeMap, *, graph: Term | Sequence[Term] = None, union_default_graph: bool = False
    ) -> Witness:
        """Validates a map, and gives the proof of its verdicts."""
        source = self._source(data, graph, union_default_graph)
        return Witness(self._native.witness(source, _data.focus(shape_map)), source.terms)

    def verify(
        self, data: Data, witness: Witness, *, graph: Term | Sequence[Term] = None, union_default_graph: bool = False
    ) -> list[str]:
        """The claims of a witness that the data or this schema does not bear out: none if it is a proof."""
        return self._native.verify(self._source(data, graph, union_default_graph), witness._native)

    def register_in_rdflib(self) -> _functions.RdflibRegistration:
        """Gives rdflib's own SPARQL `shex:conforms` and `shex:reason`, in place of any other validator's.

        They last until the result is closed, or its `with` block ends.
        """
        return _functions.RdflibRegistration(self._native)

    def pyoxigraph_functions(
        self, store: pyoxigraph.Store, *, graph: Term | Sequence[Term] = None, union_default_graph: bool = False
    ) -> AbstractContextManager[dict[Any, Callable[..., Any]]]:
        """A `with` block whose value is the `custom_functions` for one query or update of this store.

        pyoxigraph drops a row when a function fails. The block's end raises that error, so read all rows inside it.
        """
        return _functions.in_pyoxigraph(self._native, self._source(store, graph, union_default_graph))

    def _source(self, data: Data, graph: Term | Sequence[Term], union_default_graph: bool) -> Source:
        return _data.source(data, _data.scope(graph, union_default_graph), self._network, self._threads)

    def __repr__(self) -> str:
        return f"<oxshex.Validator of {len(self.shapes)} shapes>"


class _Location(os.PathLike[str]):
    """A path or a URL, of whose two slashes `pathlib` would drop one."""

    def __init__(self, location: str) -> None:
        self._location = location

    def __fspath__(self) -> str:
        return self._location
