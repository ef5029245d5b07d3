"""ShEx validation of RDF files, Oxigraph stores, SPARQL endpoints, rdflib graphs and pyoxigraph stores.

>>> import oxshex
>>> validator = oxshex.Validator("PREFIX : <http://example.org/> :Named { :name . }")
>>> data = oxshex.MemoryGraph.parse("PREFIX : <http://example.org/> :ada :name 'Ada' .")
>>> validator.validate(data, ":ada@:Named").conforms
True
"""

from . import _native
from ._data import Endpoint, MemoryGraph
from ._errors import (
    DataError,
    Error,
    LimitError,
    QueryError,
    SchemaError,
    ShapeMapError,
    ShExWarning,
    StoreError,
    WriteRefused,
)
from ._explanations import ConsumedEdge, Fact, Repair, Witness
from ._functions import RdflibRegistration
from ._infer import InferredSchema, infer
from ._report import Report, Result, Step, Violation
from ._rows import Row, Rows
from ._store import Store
from ._terms import Literal, Triple
from ._validator import Validator

__version__: str = _native.VERSION

__all__ = [
    "ConsumedEdge",
    "DataError",
    "Endpoint",
    "Error",
    "Fact",
    "InferredSchema",
    "LimitError",
    "Literal",
    "MemoryGraph",
    "QueryError",
    "RdflibRegistration",
    "Repair",
    "Report",
    "Result",
    "Row",
    "Rows",
    "SchemaError",
    "ShExWarning",
    "ShapeMapError",
    "Step",
    "Store",
    "StoreError",
    "Triple",
    "Validator",
    "Violation",
    "Witness",
    "WriteRefused",
    "infer",
]

# Tracebacks and help() are to show the names that users import.
for _name in __all__:
    globals()[_name].__module__ = __name__
