"""Validates with purrdf. Arguments: SCHEMA DATA NODES. Prints one status a line.

purrdf takes fixed maps only, so NODES lists the focus nodes and their shape, as JSON. Finding them is not timed.
"""

import json
import sys
from pathlib import Path

from purrdf import shex


def main(schema: str, data: str, nodes: str) -> None:
    associations = [(node, shape) for node, shape in json.loads(Path(nodes).read_text())]
    results = shex.validate(Path(schema).read_text(), Path(data).read_text(), associations, data_format="ntriples")
    print("\n".join(f"Status = {'' if result['conformant'] else 'non'}conformant" for result in results))


if __name__ == "__main__":
    main(*sys.argv[1:])
