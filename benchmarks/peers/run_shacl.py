"""Validates with the shacl package. Arguments: SHAPES DATA. Prints one status for each node that fails."""

import sys

import shacl


def main(shapes: str, data: str) -> None:
    report = shacl.Shapes.from_file(shapes).validate_file(data)
    print("Status = nonconformant\n" * len({result.focus_node for result in report.results}))


if __name__ == "__main__":
    main(*sys.argv[1:])
