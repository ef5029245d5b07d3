"""Validates with our Python package. Arguments: SCHEMA DATA MAP, where DATA is a file or a store. Prints jsonl."""

import os
import sys

import oxshex


def main(schema: str, data: str, shape_map: str) -> None:
    validator = oxshex.Validator.from_file(schema)
    source = oxshex.Store(data, read_only=True) if os.path.isdir(data) else data
    with open(shape_map) as text:
        validator.validate(source, text.read()).write(sys.stdout.buffer, "jsonl")


if __name__ == "__main__":
    main(*sys.argv[1:])
