"""Witnesses and repairs."""

from __future__ import annotations

from typing import Any, NamedTuple

from . import _native
from ._errors import DataError
from ._terms import OWN_TERMS, Term, Terms


class ConsumedEdge(NamedTuple):
    """An edge of a neighbourhood, and the triple constraint that takes it: "C1", "C2", ..., or "extra"."""

    predicate: Term
    inverse: bool
    value: Term
    consumer: str


class Fact(NamedTuple):
    """The claim that a node has a shape, or does not. `part` numbers a `{ ... }` inside the declaration."""

    node: Term
    shape: Term
    conforms: bool
    part: int | None
    edges: list[ConsumedEdge]


class Witness:
    """The proof of a map's verdicts, which `Validator.verify` and `oxshex verify` check."""

    def __init__(self, native: _native.Witness, terms: Terms) -> None:
        """Use `Validator.witness` or `from_json`."""
        self._native, self._terms = native, terms

    @classmethod
    def from_json(cls, text: str) -> Witness:
        """Reads what `to_json` or `oxshex validate --witness` wrote."""
        return cls(_native.Witness.from_json(text), OWN_TERMS)

    def to_json(self) -> str:
        """The witness as the command writes it."""
        return self._native.to_json().decode()

    def to_tree(self, format: str = "json") -> str:
        """Each conforming focus node with its matched edges, nested, as "json" or "xml"."""
        if format not in ("json", "xml"):
            raise ValueError(f"{format!r} is no format for a tree; expected json or xml")
        return self._native.to_tree(format == "xml").decode()

    @property
    def associations(self) -> list[Fact]:
        """The verdicts that it proves."""
        return [self._fact(*fact) for fact in self._native.associations()]

    @property
    def facts(self) -> list[Fact]:
        """The typing behind them, negative facts included."""
        return [self._fact(*fact) for fact in self._native.facts()]

    def matched_triples(self) -> list[Term]:
        """Exactly the triples that the matches use, each once."""
        return [self._terms.term(triple) for triple in self._native.matched_triples()]

    def _fact(self, node: Any, shape: Any, conforms: bool, part: int | None, edges: list[Any]) -> Fact:
        term = self._terms.term
        consumed = [ConsumedEdge(term(p), inverse, term(value), consumer) for p, inverse, value, consumer in edges]
        return Fact(term(node), self._terms.shape(shape), conforms, part, consumed)


class Repair:
    """The `insertions` and `deletions` of triples after which a map holds. Nothing has been written.

    `placeholders` are the invented terms, which satisfy the schema and say nothing true. `minimal` says whether it is
    proven that no repair is smaller, and `alternatives` has other repairs of the same size.
    """

    def __init__(self, found: tuple[Any, ...], terms: Terms, alternatives: list[Repair]) -> None:
        (insertions, deletions), placeholders, minimal, self._sparql, self._why_no_sparql = found
        self.insertions: list[Term] = [terms.term(triple) for triple in insertions]
        self.deletions: list[Term] = [terms.term(triple) for triple in deletions]
        self.placeholders: list[Term] = [terms.term(term) for term in placeholders]
        self.minimal: bool = minimal
        self.alternatives: list[Repair] = alternatives

    def to_sparql(self) -> str:
        """The repair as a SPARQL update. It fails if an edit touches a blank node that no pattern can single out."""
        if self._sparql is None:
            raise DataError(self._why_no_sparql)
        return str(self._sparql)

    def __repr__(self) -> str:
        return f"<oxshex.Repair: insert {len(self.insertions)}, delete {len(self.deletions)}>"
