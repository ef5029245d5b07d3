"""What a query gives."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, final

from . import _native
from ._terms import Plain, Term, Terms


@final
class Row(tuple[Term, ...]):
    """One solution: `row[0]`, `row["name"]` or `row.name`. An unbound variable is None."""

    _variables: list[str]

    def __getitem__(self, key: Any) -> Term:
        if not isinstance(key, str) and not hasattr(key, "value"):
            return super().__getitem__(key)
        name = str(key).lstrip("?")
        if name not in self._variables:
            raise KeyError(f"the query does not select ?{name}")
        return super().__getitem__(self._variables.index(name))

    def __getattribute__(self, name: str) -> Term:
        # Variables come first, since ?count and ?index are also the names of a tuple's methods.
        variables = super().__getattribute__("__dict__").get("_variables", ())
        return self[variables.index(name)] if name in variables else super().__getattribute__(name)

    def asdict(self) -> dict[str, Term]:
        """The values by their variables' names."""
        return dict(zip(self._variables, self, strict=True))


class Rows(Iterator[Any]):
    """The results of a query, worked out as they are read.

    A SELECT gives a `Row` for each solution, and `variables` has their names. A CONSTRUCT or a DESCRIBE gives triples.
    An ASK has its `answer`, is true or false by it, and gives one empty row if it is true.
    """

    def __init__(self, task: _native.Task, terms: Terms, data: object) -> None:
        # A store closes when nothing refers to it any more.
        self._task, self._terms, self._data = task, terms, data
        head = task.wait()
        self._is_graph = head is None
        self.variables: list[str] = head if isinstance(head, list) else []
        self.answer: bool | None = head if isinstance(head, bool) else None
        self._chunk: Iterator[list[Plain | None]] = iter([[]] if head is True else [])
        self._has_more = self.answer is None

    def __next__(self) -> Any:
        values = next(self._chunk, None)
        if values is None and self._has_more:
            self._chunk = iter(self._task.ask())
            values = next(self._chunk, None)
        if values is None:
            self.close()
            raise StopIteration
        if self._is_graph:
            return self._terms.optional(values[0])
        row = Row(map(self._terms.optional, values))
        row._variables = self.variables
        return row

    def __bool__(self) -> bool:
        return self.answer is not False

    def close(self) -> None:
        """Ends the query, as dropping the rows does."""
        self._task.close()
        self._chunk, self._has_more, self._data = iter(()), False, None
