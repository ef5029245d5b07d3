"""Queries and updates the server at the given URL with SPARQLWrapper and rdflib."""

import sys
from urllib.error import HTTPError

from rdflib import Graph, Literal, URIRef
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.plugins.stores.sparqlstore import SPARQLUpdateStore
from SPARQLWrapper import JSON, POST, SPARQLWrapper

query_url, update_url = f"{sys.argv[1]}/query", f"{sys.argv[1]}/update"
client = SPARQLWrapper(query_url, updateEndpoint=update_url, returnFormat=JSON)
client.setMethod(POST)
client.setQuery("INSERT DATA { :ada a :P ; :name 'Ada' }")
client.query()
client.setQuery("INSERT DATA { :nameless a :P }")
try:
    client.query()
    sys.exit("the guard let a bad write through")
except HTTPError as error:
    assert error.code == 422
client.setQuery("SELECT ?n { ?n a :P FILTER(shex:conforms(?n, :S)) }")
assert [row["n"]["value"] for row in client.queryAndConvert()["results"]["bindings"]] == ["http://example.org/ada"]

graph = Graph(SPARQLUpdateStore(query_url, update_url, context_aware=False), identifier=DATASET_DEFAULT_GRAPH_ID)
graph.add((URIRef("http://example.org/bob"), URIRef("http://example.org/name"), Literal("Bob")))
assert len(graph) == 3
assert graph.query("ASK { FILTER(shex:conforms(:bob, :S)) }").askAnswer
