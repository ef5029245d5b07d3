"""Infers a shape for each class with sheXer. Argument: an N-Triples file. Prints the schema."""

import sys

from shexer.consts import NT
from shexer.shaper import Shaper


def main(data: str) -> None:
    print(Shaper(graph_file_input=data, input_format=NT, all_classes_mode=True).shex_graph(string_output=True))


if __name__ == "__main__":
    main(*sys.argv[1:])
