"""An rdflib graph or dataset as data."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import rdflib
from rdflib import BNode, ConjunctiveGraph, Graph, URIRef

from ._errors import DataError
from ._readers import Graphs, Reader
from ._terms import XSD_STRING, Plain, Term, Triple

_STRING = URIRef(XSD_STRING)


def plain_of_rdflib(term: Any) -> Plain:
    # The classes of rdflib are abstract base classes, for which a failing isinstance is slow.
    if type(term) is URIRef:
        return term
    if isinstance(term, rdflib.Literal):
        return term, term.datatype, term.language, None
    if isinstance(term, BNode):
        return f"_:{term}"
    if isinstance(term, URIRef):
        return term
    raise DataError(f"{term!r} is not an RDF term")


class RdflibReader(Reader):
    def __init__(self, graph: Graph) -> None:
        self._default = graph
        self._dataset = graph if isinstance(graph, ConjunctiveGraph) else None
        if self._dataset is not None:
            # Recent versions of `Dataset` warn of `default_context`.
            default = getattr(graph, "default_graph", None)
            name = (self._dataset.default_context if default is None else default).identifier
            self._default = Graph(graph.store, name)
        self._graph = graph
        # To rdflib "a" and "a"^^xsd:string differ, and to RDF they do not. These were met with the datatype.
        self._typed_strings: set[str] = set()
        self.is_union = self._dataset is not None and graph.default_union
        self.rewrites_literals = type(graph.store).__module__.startswith("oxrdflib")

    def prefixes(self) -> list[tuple[str, str]]:
        return [(name, str(iri)) for name, iri in self._graph.store.namespaces()]

    def term(self, plain: Plain) -> Term:
        if isinstance(plain, str):
            return BNode(plain[2:]) if plain.startswith("_:") else URIRef(plain)
        if len(plain) == 3:
            return Triple(*map(self.term, plain))
        value, datatype, language, _ = plain
        if language:
            return rdflib.Literal(value, lang=language)
        if datatype == XSD_STRING and value not in self._typed_strings:
            return rdflib.Literal(value)
        return rdflib.Literal(value, datatype=URIRef(datatype), normalize=False)

    def named_graphs(self) -> Iterable[Plain]:
        return [name for name, _ in self._graphs(None) if name is not None]

    def quads(
        self, subject: Plain | None, predicate: str | None, object: Plain | None, graphs: Graphs
    ) -> Iterator[tuple[Any, ...]]:
        if isinstance(subject, tuple) or (isinstance(object, tuple) and len(object) == 3):
            return
        objects = [self.optional(object)]
        if isinstance(object, tuple) and object[1] == XSD_STRING:
            objects = [rdflib.Literal(object[0]), rdflib.Literal(object[0], datatype=_STRING)]
        for wanted in objects:
            for s, p, o, name, graph in self._matches(
                (self.optional(subject), self.optional(predicate), wanted), graphs
            ):
                plain_subject, plain_object = plain_of_rdflib(s), plain_of_rdflib(o)
                if isinstance(plain_subject, tuple) or not isinstance(p, URIRef):
                    raise DataError(f"{(s, p, o)!r} is not an RDF triple")
                if isinstance(plain_object, tuple) and _STRING == plain_object[1]:
                    if (s, p, rdflib.Literal(str(o))) in graph:
                        continue
                    self._typed_strings.add(str(o))
                yield plain_subject, p, plain_object, name

    def edges(
        self, nodes: list[Plain], predicates: list[str | None], is_incoming: bool, graphs: Graphs
    ) -> list[tuple[int, str, Plain]]:
        """Most of a validation's time goes here, so the usual kinds of edge take a short way."""
        if is_incoming or graphs is None or len(chosen := self._graphs(graphs)) != 1:
            return super().edges(nodes, predicates, is_incoming, graphs)
        triples, wanted = chosen[0][1].triples, [self.optional(predicate) for predicate in predicates]
        found: list[tuple[int, str, Plain]] = []
        for position, node in enumerate(nodes):
            if isinstance(node, tuple):
                continue
            subject, first, is_usual = self.term(node), len(found), True
            for predicate in wanted:
                for _, p, o in triples((subject, predicate, None)):
                    if type(p) is not URIRef:
                        is_usual = False
                    elif type(o) is not rdflib.Literal:
                        found.append((position, p, plain_of_rdflib(o)))
                    # Unlike rdflib's own comparison, this one runs no Python.
                    elif (datatype := o.datatype) is None or str.__ne__(datatype, XSD_STRING):
                        found.append((position, p, (o, datatype, o.language, None)))
                    else:
                        is_usual = False
            if not is_usual:
                found[first:] = [(position, p, o) for _, p, o in super().edges([node], predicates, False, graphs)]
        return found

    def _matches(self, pattern: Any, graphs: Graphs) -> Iterator[tuple[Any, ...]]:
        """Each triple with the name of its graph, and that graph."""
        if graphs is None and self._dataset is not None:
            # One look-up, however many graphs there are.
            for triple, contexts in self._dataset.store.triples(pattern, None):
                for graph in contexts:
                    if graph is not None:
                        yield *triple, self._name_of(graph), graph
            return
        for name, graph in self._graphs(graphs):
            for triple in graph.triples(pattern):
                yield *triple, name, graph

    def _graphs(self, names: Graphs) -> list[tuple[Plain | None, Graph]]:
        if self._dataset is None:
            return [(None, self._default)] if names is None or None in names else []
        store = self._dataset.store
        if names is None:
            return [(self._name_of(graph), graph) for graph in store.contexts()]
        return [(name, self._default if name is None else Graph(store, self.term(name))) for name in names]

    def _name_of(self, graph: Graph) -> Plain | None:
        return None if graph.identifier == self._default.identifier else plain_of_rdflib(graph.identifier)
