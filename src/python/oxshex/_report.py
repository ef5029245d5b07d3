"""What a validation gives."""

from __future__ import annotations

import io
import os
from collections.abc import Iterator, Sequence
from typing import IO, Any, NamedTuple, overload

from . import _native
from ._terms import START, Term, Terms, text

# How many results the table in a notebook shows.
_ROWS_SHOWN = 50


class Step(NamedTuple):
    """One triple on the way from the focus node to a root cause. A long way has steps omitted in its middle."""

    predicate: Term
    inverse: bool
    value: Term
    omitted_before: int


class Violation(NamedTuple):
    """One root cause of a failure.

    `kind` is "value", "tooFew", "tooMany", "closed", "negation", "action" or "other". `node` is the one at fault, which
    `path` leads to, and `predicate`, `inverse` and `value` give the offending or missing triple. `text` is all of it in
    a line, `message` that without path and place, and `cause` that without the data, to group by. `similar` counts
    others like it that are not listed. `file` and `line` are the rule's place, `data_file` and `data_line` the data's.
    """

    kind: str
    text: str
    message: str
    cause: str
    node: Term
    shape: Term
    predicate: Term
    inverse: bool
    value: Term
    expected: str
    hint: str | None
    path: list[Step]
    similar: int
    file: str
    line: int | None
    data_file: str | None
    data_line: int | None

    def __str__(self) -> str:
        return self.text


class Result:
    """The verdict on one node and one shape. It is true if the node conforms."""

    __slots__ = ("_index", "_results", "_terms")

    def __init__(self, results: _native.Results, index: int, terms: Terms) -> None:
        self._results, self._index, self._terms = results, index, terms

    @property
    def node(self) -> Term:
        """The focus node."""
        return self._terms.term(self._results.node(self._index))

    @property
    def shape(self) -> Term:
        """The shape's label, or "START"."""
        return self._terms.shape(self._results.shape(self._index))

    @property
    def conforms(self) -> bool:
        """Whether the node has the shape."""
        return self._results.conforms(self._index)

    @property
    def reason(self) -> str | None:
        """Why not, as one line. None if the node conforms or no reasons were asked for."""
        return self._results.reason(self._index)

    @property
    def violations(self) -> list[Violation]:
        """The independent violations, each followed to its root cause."""
        terms, found = self._terms, []
        for fields in self._results.violations(self._index):
            fields.update({key: terms.optional(fields[key]) for key in ("node", "predicate", "value")})
            fields["shape"] = terms.shape(fields["shape"])
            fields["path"] = [Step(terms.term(p), back, terms.term(o), gap) for p, back, o, gap in fields["path"]]
            found.append(Violation(**fields))
        return found

    @property
    def output(self) -> list[tuple[str, str]]:
        """What the semantic actions of this match put out, each with its name."""
        return self._results.output(self._index)

    def _record(self) -> dict[str, Any]:
        node, shape = self._results.node(self._index), self._results.shape(self._index)
        return {"node": text(node), "shape": text(shape or START), "conforms": self.conforms, "reason": self.reason}

    def __bool__(self) -> bool:
        return self.conforms

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self._record() == other._record()

    def __hash__(self) -> int:
        return hash(tuple(self._record().values()))

    def __str__(self) -> str:
        node, shape, conforms, reason = self._record().values()
        verdict = f"{node} {'conforms' if conforms else 'does not conform'} to {shape}"
        return f"{verdict}: {reason}" if reason else verdict

    def __repr__(self) -> str:
        return f"<oxshex.Result: {self}>"


class Report(Sequence[Result]):
    """The results of a validation, in the order of the map. It is true if all of them conform."""

    def __init__(self, results: _native.Results, terms: Terms) -> None:
        self._results, self._terms = results, terms

    @property
    def conforms(self) -> bool:
        """Whether every node has its shape."""
        return self._results.failure_count == 0

    @property
    def failures(self) -> list[Result]:
        """The results that do not conform."""
        return [Result(self._results, index, self._terms) for index in self._results.failures()]

    @property
    def notes(self) -> list[str]:
        """What to know in reading the results, such as that a part of the map selected no node."""
        return self._results.notes

    def records(self) -> list[dict[str, Any]]:
        """A row for each result, as `pandas.DataFrame` takes them: node and shape as text, conforms and reason."""
        return [result._record() for result in self]

    def serialize(self, format: str = "text", *, only_failures: bool = False) -> str:
        """As the command prints it: text, json, jsonl, shapemap, csv, turtle, html, summary, junit or sarif."""
        return self._results.serialize(format, only_failures).decode()

    def write(
        self, destination: str | os.PathLike[str] | IO[Any], format: str = "text", *, only_failures: bool = False
    ) -> None:
        """Writes what `serialize` gives to a path, or to a file that is open for text or for bytes."""
        content = self._results.serialize(format, only_failures)
        if isinstance(destination, (str, os.PathLike)):
            with open(destination, "wb") as file:
                file.write(content)
        else:
            is_text = isinstance(destination, io.TextIOBase) or hasattr(destination, "encoding")
            destination.write(content.decode() if is_text else content)

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | list[Result]:
        positions = range(len(self))
        if isinstance(index, slice):
            return [Result(self._results, position, self._terms) for position in positions[index]]
        return Result(self._results, positions[index], self._terms)

    def __iter__(self) -> Iterator[Result]:
        return (Result(self._results, index, self._terms) for index in range(len(self)))

    def __bool__(self) -> bool:
        return self.conforms

    def _totals(self) -> str:
        failures = self._results.failure_count
        return f"{len(self) - failures} conformant, {failures} nonconformant"

    def __str__(self) -> str:
        return self.serialize().rstrip("\n")

    def __repr__(self) -> str:
        return f"<oxshex.Report: {self._totals()}>"

    def _repr_html_(self) -> str:
        """The failures come first."""
        from html import escape

        shown = [self[index] for index in self._results.failures()[:_ROWS_SHOWN]]
        for result in self:
            if len(shown) == _ROWS_SHOWN:
                break
            if result.conforms:
                shown.append(result)
        rows = ["<tr><th>node</th><th>shape</th><th>conforms</th><th>reason</th></tr>"]
        for result in shown:
            node, shape, conforms, reason = result._record().values()
            cells = (node, shape, "yes" if conforms else "no", reason or "")
            rows.append("<tr>" + "".join(f'<td style="text-align: left">{escape(c)}</td>' for c in cells) + "</tr>")
        caption = self._totals() + (f"; {len(shown)} are shown" if len(shown) < len(self) else "")
        # Without the classes, a notebook would read the text between two dollar signs as mathematics.
        return f'<table class="tex2jax_ignore mathjax_ignore"><caption>{caption}</caption>{"".join(rows)}</table>'
