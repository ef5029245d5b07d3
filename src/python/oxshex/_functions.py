"""`shex:conforms` and `shex:reason` in the SPARQL engines of rdflib and pyoxigraph."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from . import _data, _native
from ._data import Source
from ._errors import QueryError, ShapeMapError, warn
from ._terms import START, XSD_STRING, Term, name

if TYPE_CHECKING:
    from typing import Self

CONFORMS = "http://www.w3.org/ns/shex#conforms"
REASON = "http://www.w3.org/ns/shex#reason"
_BOOLEAN = "http://www.w3.org/2001/XMLSchema#boolean"


class _Calls:
    """The calls of one query on one graph. They share typings, so a recursion is not walked for each row."""

    def __init__(self, validator: _native.Validator, source: Source) -> None:
        self._validator, self._source = validator, source
        self._sessions: dict[str, _native.Task] = {}

    def answer(self, function: str, arguments: Sequence[Term]) -> Term:
        """None leaves the result unbound."""
        if len(arguments) not in (1, 2):
            raise QueryError(f"<{function}> takes a node and a shape, or a node alone, not {len(arguments)} arguments")
        if function not in self._sessions:
            self._sessions[function] = self._validator.session(self._source, function == REASON)
        shape = name(arguments[1]) if len(arguments) == 2 else START
        try:
            results = self._sessions[function].ask((name(arguments[0]), shape))
        except ShapeMapError as error:
            raise QueryError(str(error)) from None
        if function == CONFORMS:
            return self._source.terms.term(("true" if results.conforms(0) else "false", _BOOLEAN, None, None))
        reason = results.reason(0)
        return None if reason is None else self._source.terms.term((reason, XSD_STRING, None, None))


class RdflibRegistration:
    """The `shex:` functions of one validator in rdflib, until `close` or the end of a `with` block."""

    _latest: RdflibRegistration | None = None

    def __init__(self, validator: _native.Validator) -> None:
        """Use `Validator.register_in_rdflib`."""
        self._validator, self._earlier, self._is_closed = validator, RdflibRegistration._latest, False
        self._register()

    def close(self) -> None:
        """Brings back the functions of the validator that was registered before, if there is one."""
        from rdflib import URIRef
        from rdflib.plugins.sparql.operators import unregister_custom_function

        self._is_closed = True
        if RdflibRegistration._latest is not self:
            return
        earlier = self._earlier
        while earlier is not None and earlier._is_closed:
            earlier = earlier._earlier
        if earlier is not None:
            earlier._register()
            return
        RdflibRegistration._latest = None
        for function in (CONFORMS, REASON):
            unregister_custom_function(URIRef(function))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _register(self) -> None:
        from rdflib import URIRef
        from rdflib.plugins.sparql.operators import register_custom_function

        RdflibRegistration._latest = self
        for function in (CONFORMS, REASON):
            register_custom_function(URIRef(function), partial(self._call, function), override=True, raw=True)

    def _call(self, function: str, expression: Any, bindings: Any) -> Term:
        """rdflib takes a `SPARQLError` for an unbound result, and lets any other exception fail the query."""
        from rdflib.plugins.sparql.sparql import SPARQLError

        arguments = list(expression.expr or ())
        for argument in arguments:
            if isinstance(argument, SPARQLError):
                raise argument
        context = getattr(bindings, "ctx", bindings)
        # This dict is the one thing that all contexts of an evaluation share, and that ends with it.
        shared, graph = context.bnodes, context.graph
        key = self, type(graph), id(graph.store), graph
        if key not in shared:
            shared[key] = _Calls(self._validator, _data.source(graph, None, _data.network(False, None), None))
        answer = shared[key].answer(function, arguments)
        if answer is None:
            raise SPARQLError("the node conforms, so there is no reason")
        return answer


@contextmanager
def in_pyoxigraph(validator: _native.Validator, source: Source) -> Iterator[dict[Any, Callable[..., Any]]]:
    from pyoxigraph import NamedNode

    calls: _Calls | None = _Calls(validator, source)
    errors: list[BaseException] = []

    def call(function: str, *arguments: Term) -> Term:
        if errors:
            return None
        try:
            return (calls or _Calls(validator, source)).answer(function, arguments)
        except BaseException as error:  # noqa: BLE001 (pyoxigraph would swallow Ctrl-C too)
            if calls is None:
                warn(f"a row that was read after the with block of pyoxigraph_functions is dropped: {error}")
            else:
                errors.append(error)
            return None

    try:
        yield {NamedNode(function): partial(call, function) for function in (CONFORMS, REASON)}
    finally:
        calls = None
        if errors:
            raise errors.pop()
