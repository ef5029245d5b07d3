"""What `bindings/foreign.rs` asks of a user's own graph. Every call comes on the user's thread."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

from ._terms import Plain, Terms

# The names of the graphs to read, with None for the default graph. In place of the list, None is all graphs.
Graphs: TypeAlias = list[str | None] | None


class Reader(Terms, ABC):
    """Reads one graph or store, and makes terms in the types of its library."""

    rewrites_literals = False
    # Whether the library itself takes the union of all graphs as this data's default graph.
    is_union = False

    def prefixes(self) -> list[tuple[str, str]]:
        return []

    @abstractmethod
    def named_graphs(self) -> Iterable[Plain]: ...

    @abstractmethod
    def quads(
        self, subject: Plain | None, predicate: str | None, object: Plain | None, graphs: Graphs
    ) -> Iterator[tuple[Any, ...]]:
        """The plain quads that match, each once."""

    def edges(
        self, nodes: list[Plain], predicates: list[str | None], is_incoming: bool, graphs: Graphs
    ) -> list[tuple[int, str, Plain]]:
        """For each edge its node's position, its predicate and its far end. None is any predicate."""
        found = []
        for position, node in enumerate(nodes):
            for predicate in predicates:
                if is_incoming:
                    found += [(position, p, s) for s, p, _, _ in self.quads(None, predicate, node, graphs)]
                else:
                    found += [(position, p, o) for _, p, o, _ in self.quads(node, predicate, None, graphs)]
        return found
