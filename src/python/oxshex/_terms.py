"""RDF terms: our own, and the way between those of any library and the plain form of `bindings/terms.rs`."""

from __future__ import annotations

import sys
from typing import Any, NamedTuple, TypeAlias

XSD_STRING = "http://www.w3.org/2001/XMLSchema#string"
START = "START"

# A term of ours, of rdflib or of pyoxigraph. Which it is depends on the data, so a type checker cannot know.
Term: TypeAlias = Any
Plain: TypeAlias = str | tuple[Any, ...]
# A node or a shape as `bindings/focus.rs` takes it: as a map would write it, or a term alone in a tuple.
Name: TypeAlias = str | tuple[Plain]


class Literal(NamedTuple):
    """A literal. An IRI is a plain `str`, and so is a blank node, with `_:` before its label."""

    value: str
    datatype: str = XSD_STRING
    language: str | None = None
    direction: str | None = None

    def __str__(self) -> str:
        return self.value


class Triple(NamedTuple):
    """A triple, or a triple term."""

    subject: Term
    predicate: Term
    object: Term


class Terms:
    """Makes the terms of one library from plain ones. This class makes our own."""

    def term(self, plain: Plain) -> Term:
        if isinstance(plain, str):
            return plain
        return Triple(*map(self.term, plain)) if len(plain) == 3 else Literal(*plain)

    def optional(self, plain: Plain | None) -> Term:
        return None if plain is None else self.term(plain)

    def shape(self, plain: Plain | None) -> Term:
        return START if plain is None else self.term(plain)


OWN_TERMS = Terms()


def plain(term: Term) -> Plain:
    """A term of any library. One that has not been imported cannot have made it."""
    if "rdflib" in sys.modules and isinstance(term, sys.modules["rdflib"].term.Node):
        from ._rdflib import plain_of_rdflib

        return plain_of_rdflib(term)
    if type(term).__module__ == "pyoxigraph":
        from ._pyoxigraph import plain_of_pyoxigraph

        return plain_of_pyoxigraph(term)
    if isinstance(term, (str, Literal)):
        return term
    if isinstance(term, tuple) and len(term) == 3:
        return tuple(map(plain, term))
    raise TypeError(f"expected a str, an oxshex.Literal, or a term of rdflib or pyoxigraph, not {type(term).__name__}")


def name(term: Term) -> Name:
    # The terms of rdflib are strings too.
    return term if type(term) is str else (plain(term),)


def text(plain: Plain, is_nested: bool = False) -> str:
    """For a table: an IRI bare, and the rest as in N-Triples."""
    if isinstance(plain, str):
        return f"<{plain}>" if is_nested and not plain.startswith("_:") else plain
    if len(plain) == 3:
        return f"<<( {' '.join(text(part, True) for part in plain)} )>>"
    value, datatype, language, direction = plain
    quoted = '"' + value.translate({ord("\\"): "\\\\", ord('"'): '\\"', ord("\n"): "\\n", ord("\r"): "\\r"}) + '"'
    if language:
        return f"{quoted}@{language}--{direction}" if direction else f"{quoted}@{language}"
    return quoted if datatype == XSD_STRING else f"{quoted}^^<{datatype}>"
