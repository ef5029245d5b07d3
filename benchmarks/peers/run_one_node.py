"""Validates nodes of a pyoxigraph store, each in a call of its own. Arguments: SCHEMA STORE NODES. Prints one status a
line, and then the median seconds of a call."""

import json
import statistics
import sys
import time
from pathlib import Path

import oxshex
import pyoxigraph


def main(schema: str, directory: str, nodes: str) -> None:
    validator, store = oxshex.Validator.from_file(schema), pyoxigraph.Store.read_only(directory)
    seconds = []
    for node, shape in json.loads(Path(nodes).read_text()):
        start = time.perf_counter()
        conforms = validator.conforms(store, node, shape)
        seconds.append(time.perf_counter() - start)
        print("Status =", "conformant" if conforms else "nonconformant")
    print(statistics.median(seconds))


if __name__ == "__main__":
    main(*sys.argv[1:])
