"""Validates with rudof. Arguments: SCHEMA DATA MAP. Prints one status a line."""

import sys
from pathlib import Path

from pyrudof import RDFFormat, Rudof, RudofConfig, ShapeMapFormat, ShExFormat


def main(schema: str, data: str, shape_map: str) -> None:
    rudof = Rudof(RudofConfig())
    rudof.read_data(data, format=RDFFormat.NTriples)
    rudof.read_shex(schema, format=ShExFormat.ShExC)
    rudof.read_shapemap(Path(shape_map).read_text(), format=ShapeMapFormat.Compact)
    for entry in rudof.validate_shex():
        print("Status =", entry.status)


if __name__ == "__main__":
    main(*sys.argv[1:])
