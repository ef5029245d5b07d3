"""A pyoxigraph store as data."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any

import pyoxigraph
from pyoxigraph import BlankNode, DefaultGraph, NamedNode

from ._readers import Graphs, Reader
from ._terms import Plain, Term, text


def plain_of_pyoxigraph(term: Any) -> Plain:
    if isinstance(term, NamedNode):
        return term.value
    if isinstance(term, pyoxigraph.Literal):
        language = term.language
        # Directions came with pyoxigraph 0.5.
        direction = getattr(term, "direction", None) if language else None
        return term.value, term.datatype.value, language, None if direction is None else str(direction)
    if isinstance(term, BlankNode):
        return f"_:{term.value}"
    if isinstance(term, pyoxigraph.Triple):
        return tuple(map(plain_of_pyoxigraph, term))
    raise TypeError(f"{term!r} is not an RDF term")


class PyoxigraphReader(Reader):
    rewrites_literals = True

    def __init__(self, store: pyoxigraph.Store) -> None:
        self._store = store

    def term(self, plain: Plain) -> Term:
        try:
            return self._checked_term(plain)
        except ValueError:
            return _parsed_leniently(plain)

    def _checked_term(self, plain: Plain) -> Term:
        if isinstance(plain, str):
            return BlankNode(plain[2:]) if plain.startswith("_:") else NamedNode(plain)
        if len(plain) == 3:
            return pyoxigraph.Triple(*map(self.term, plain))
        value, datatype, language, direction = plain
        if direction:
            return pyoxigraph.Literal(value, language=language, direction=pyoxigraph.BaseDirection(direction))
        if language:
            return pyoxigraph.Literal(value, language=language)
        return pyoxigraph.Literal(value, datatype=self.term(datatype))

    def named_graphs(self) -> Iterable[Plain]:
        return map(plain_of_pyoxigraph, self._store.named_graphs())

    def quads(
        self, subject: Plain | None, predicate: str | None, object: Plain | None, graphs: Graphs
    ) -> Iterator[tuple[Any, ...]]:
        if isinstance(subject, tuple):
            return
        pattern = self.optional(subject), self.optional(predicate), self.optional(object)
        names = [None] if graphs is None else [DefaultGraph() if name is None else self.term(name) for name in graphs]
        for name in names:
            for quad in self._store.quads_for_pattern(*pattern, name):
                graph = quad.graph_name if name is None else name
                yield (
                    subject or plain_of_pyoxigraph(quad.subject),
                    predicate or quad.predicate.value,
                    plain_of_pyoxigraph(quad.object),
                    None if isinstance(graph, DefaultGraph) else plain_of_pyoxigraph(graph),
                )


def _parsed_leniently(plain: Plain) -> Term:
    """A store that was loaded leniently can hold IRIs and language tags that the constructors refuse."""
    if isinstance(plain, str) and not plain.startswith("_:"):
        plain = re.sub(r'[\x00-\x20<>"\\]', lambda match: f"\\u{ord(match[0]):04X}", plain)
    line = f"<urn:s> <urn:p> {text(plain, is_nested=True)} ."
    try:
        return next(pyoxigraph.parse(line, pyoxigraph.RdfFormat.N_TRIPLES, lenient=True)).object
    except SyntaxError as error:
        raise ValueError(f"pyoxigraph has no term for {text(plain)}") from error
