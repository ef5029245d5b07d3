"""Validates an rdflib graph with a `ShExEvaluator`. Arguments: MODULE SCHEMA DATA NODES, where MODULE is pyshex or
oxshex.pyshex. Prints one status a line, and then the seconds that it took once rdflib had parsed the data."""

import importlib
import json
import sys
import time
from pathlib import Path

from rdflib import Graph


def main(module: str, schema: str, data: str, nodes: str) -> None:
    evaluator = importlib.import_module(module).ShExEvaluator
    graph, pairs = Graph().parse(data), json.loads(Path(nodes).read_text())
    start = time.perf_counter()
    results = evaluator(graph, Path(schema).read_text(), [node for node, _ in pairs], pairs[0][1]).evaluate()
    seconds = time.perf_counter() - start
    for result in results:
        print("Status =", "conformant" if result.result else "nonconformant")
    print(seconds)


if __name__ == "__main__":
    main(*sys.argv[1:])
