"""Our own store."""

from __future__ import annotations

import os
import sys
import weakref
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any

from . import _data, _native
from ._data import OwnData, Path, Paths, ShapeMap, Source
from ._errors import StoreError
from ._report import Report
from ._rows import Rows
from ._terms import OWN_TERMS, Term, name, plain
from ._validator import Validator

if TYPE_CHECKING:
    from typing import Self

# Neither the garbage collector nor the end of the program is to hang on work that was interrupted and has not stopped.
_SECONDS_TO_WAIT_UNASKED = 2


class Store(OwnData):
    """An Oxigraph store that is validated while it is written. Threads can share it.

    `path` is a store directory, which is made if it is missing or empty; without one the store is in memory. With
    `read_only`, a directory that someone is writing is read as it was on opening. `upgrade` allows a directory of
    Oxigraph 0.4 to be converted for good.

    The `guard` is a shape map: a write that would add a violation of it raises `WriteRefused` and changes nothing. A
    `monitor` is a map that refuses nothing. `graph` or `union_default_graph` says which graphs those are about, and
    stands in for the default graph. Each write is one transaction, and with `dry_run` it is checked and not made.
    """

    def __init__(
        self,
        path: Path | None = None,
        *,
        validator: Validator | None = None,
        guard: ShapeMap | None = None,
        monitor: ShapeMap | None = None,
        read_only: bool = False,
        upgrade: bool = False,
        graph: Term | Sequence[Term] = None,
        union_default_graph: bool = False,
    ) -> None:
        if validator is None and (guard is not None or monitor is not None):
            raise ValueError("a guard or a monitor needs a validator")
        self._validator = validator or Validator("", format="shexc")
        self._path = None if path is None else os.path.abspath(path)
        self._scope = _data.scope(graph, union_default_graph) or _data.DEFAULT_SCOPE
        settings = {
            "path": path,
            "guard": None if guard is None else _data.focus(guard),
            "monitor": None if monitor is None else _data.focus(monitor),
            "read_only": read_only,
            "upgrade": upgrade,
            "scope": self._scope,
        }
        self._native = _native.Store.open(self._validator._native, settings)
        self._queries: weakref.WeakSet[_native.Task] = weakref.WeakSet()
        locks = ExitStack()
        self._close = partial(_close, self._native, self._queries, locks, os.getpid())
        weakref.finalize(self, self._close, _SECONDS_TO_WAIT_UNASKED)
        if self._path is not None and not self._native.is_checkpoint():
            self._lock(self._path, not read_only, locks)

    def _lock(self, path: str, is_writer: bool, locks: ExitStack) -> None:
        if sys.platform != "linux" or not os.path.exists(os.path.join(path, "LOCK")):
            return
        from ._lock import DirectoryLock

        try:
            lock = DirectoryLock(path, is_writer)
            locks.callback(lock.release)
            lock.take_over()
        except OSError as error:
            self.close()
            raise StoreError(f"cannot lock the store {path}: {error}") from error

    @property
    def validator(self) -> Validator:
        """The validator of the guard, the monitor and the `shex:` functions. Its typings are kept between calls."""
        return self._validator

    def load(
        self,
        paths: Paths = (),
        *,
        text: str | bytes | None = None,
        format: str | None = None,
        base: str | None = None,
        lenient: bool = False,
        graph: Term = None,
        dry_run: bool = False,
    ) -> None:
        """Adds files or a `text`, all or nothing, with fresh blank nodes. Triples go into `graph`, if it is given."""
        documents = _data.documents(paths, text, format, base, lenient, self._validator._network)
        self._native.load(documents, _data.graph_name(graph), dry_run)

    def update(self, sparql: str, *, dry_run: bool = False) -> None:
        """Runs a SPARQL update, whose WHERE clauses can call `shex:conforms`."""
        self._native.update(sparql, dry_run)

    def edit(self, *, add: Iterable[Any] = (), remove: Iterable[Any] = (), dry_run: bool = False) -> None:
        """Removes and then adds triples or quads, with terms of any library. A `str` is a full IRI or a blank node."""
        self._native.edit(map(_plain_quad, add), map(_plain_quad, remove), dry_run)

    def query(self, sparql: str, *, graph: Term | Sequence[Term] = None, union_default_graph: bool = False) -> Rows:
        """As `Validator.query`. The rows are those of one committed state, whatever is written while they are read."""
        return self._validator.query(self, sparql, graph=graph, union_default_graph=union_default_graph)

    def violations(self, shape: Term = None, *, offset: int = 0, limit: int | None = None) -> Report:
        """What fails now of the monitor's map, or else the guard's, for one shape or for all.

        The first call validates the map. From then on each write keeps the answer current.
        """
        wanted, end = None if shape is None else name(shape), None if limit is None else offset + limit
        return Report(self._native.violations(wanted, offset, end), OWN_TERMS)

    def backup(self, destination: Path) -> None:
        """Copies the directory as it is now to one that is missing or empty."""
        if self._path is None:
            raise StoreError("a store in memory has no directory to back up")
        _native.Store.back_up(self._path, destination)

    def close(self) -> None:
        """Ends the queries that are still open, waits for other threads' work, and frees the directory."""
        self._close(float("inf"))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __len__(self) -> int:
        """The number of quads in all graphs, which are counted now."""
        return self._native.count()

    def __bool__(self) -> bool:
        return True

    def __repr__(self) -> str:
        return "<oxshex.Store in memory>" if self._path is None else f"<oxshex.Store at {self._path}>"

    def _source(self, scope: dict[str, Any] | None) -> Source:
        return Source(self._native, scope or self._scope, OWN_TERMS)

    def _watch(self, task: _native.Task) -> None:
        self._queries.add(task)


def _close(
    store: _native.Store, queries: Iterable[_native.Task], locks: ExitStack, process: int, seconds: float
) -> None:
    # A forked child has none of RocksDB's threads, and the store is its parent's.
    if os.getpid() != process:
        store.abandon()
        return
    for query in list(queries):
        query.close()
    is_closed = False
    try:
        is_closed = store.close(seconds)
    except StoreError:
        is_closed = True
        raise
    finally:
        # While some thread still has the store open, the lock stays for good.
        held = locks.pop_all()
        if is_closed:
            held.close()


def _plain_quad(statement: Iterable[Term]) -> tuple[Any, ...]:
    terms = tuple(statement)
    if len(terms) not in (3, 4) or isinstance(statement, str):
        raise TypeError(f"expected a triple or a quad, not {statement!r}")
    return *map(plain, terms[:3]), _data.graph_name(terms[3]) if len(terms) == 4 else None
