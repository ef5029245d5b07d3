#!/usr/bin/env python3
"""Write a benchmark workload whose right answer is known by construction.

usage: workloads.py NAME SIZE DIR [SEED]

DIR gets schema.shex, data.nt, focus.map and expected.json (counts of triples
and of conformant and nonconformant focus nodes). No validator is involved.
"""

import json
import random
import sys
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from pathlib import Path
from typing import TypeVar

EX = "http://example.org/"
XSD = "http://www.w3.org/2001/XMLSchema#"
RDF_TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
PREFIXES = f"PREFIX : <{EX}>\nPREFIX xsd: <{XSD}>\n"

Node = TypeVar("Node", bound=Hashable)
Add = Callable[[str, str, str], None]
# The schema, the number of focus nodes, and how many of them fail.
Workload = tuple[str, int, int]


def iri(name: str) -> str:
    return f"<{EX}{name}>"


def typed(value: object, datatype: str) -> str:
    return f'"{value}"^^<{XSD}{datatype}>'


def poisoned(broken: Iterable[Node], needed_by: Mapping[Node, list[Node]]) -> set[Node]:
    """The broken nodes and all that need one of them, however indirectly."""
    seen, todo = set(broken), list(broken)
    while todo:
        for node in needed_by[todo.pop()]:
            if node not in seen:
                seen.add(node)
                todo.append(node)
    return seen


def catalog(size: int, rng: random.Random, add: Add) -> Workload:
    """Flat closed records with facets, 10 triples each, 5% broken."""
    failing = 0
    for i in range(size):
        node = f"product{i}"
        fault = rng.randrange(4) if rng.random() < 0.05 else None
        failing += fault is not None
        add(node, "a", iri("Focus"))
        add(node, "sku", f'"{"sku" if fault == 0 else "SKU"}-{i:08d}"')
        add(node, "label", f'"Product number {i} of the catalogue"@en')
        add(node, "label", f'"Produit {i} du catalogue"@fr')
        add(node, "price", typed(f"{'-' if fault == 1 else ''}{rng.randrange(1, 999)}.95", "decimal"))
        add(node, "stock", typed(rng.randrange(500), "integer"))
        add(node, "released", typed(f"20{rng.randrange(10, 26)}-0{rng.randrange(1, 10)}-15", "date"))
        add(node, "status", iri("lost" if fault == 2 else rng.choice(["new", "used"])))
        add(node, "maker", iri(f"maker{rng.randrange(1000)}"))
        add(node, "colour" if fault == 3 else "note", '"plain"')
    schema = """:S CLOSED {
  a [:Focus] ; :sku xsd:string /^SKU-[0-9]{8}$/ ; :label [@en @fr] {1,2} ;
  :price xsd:decimal MININCLUSIVE 0 ; :stock xsd:integer ; :released xsd:date ;
  :status [:new :used] ; :maker IRI ; :note xsd:string ?
}"""
    return schema, size, failing


def tracker(size: int, rng: random.Random, add: Add) -> Workload:
    """The paper's issue tracker: recursion, EXTRA, an inverse and a repeated property."""
    staff = max(2, size // 20)
    for i in range(staff):
        add(f"tester{i}", "name", f'"Tester {i}"')
        add(f"tester{i}", "role", iri("integration"))
        add(f"programmer{i}", "name", f'"Programmer {i}"')
        add(f"programmer{i}", "experience", iri(rng.choice(["senior", "junior"])))
    broken: list[str] = []
    needed_by: defaultdict[str, list[str]] = defaultdict(list)
    for i in range(size):
        issue, user = f"issue{i}", f"user{i}"
        reporter = f"user{min(size - 1, i // 8 * 8 + rng.randrange(8))}"
        add(user, "name", f'"User {i}"')
        add(user, "clientNumber", typed(i, "integer"))
        add(user, "affectedBy", iri(issue))
        add(issue, "a", iri("Focus"))
        add(issue, "reportedBy", iri(reporter))
        add(issue, "dueDate", typed("2015-12-15", "date"))
        add(issue, "reproducedBy", iri(user))
        for programmer in rng.sample(range(staff), 2):
            add(issue, "reproducedBy", iri(f"programmer{programmer}"))
        if rng.random() < 0.02:
            broken.append(issue)
        else:
            add(issue, "reproducedBy", iri(f"tester{rng.randrange(staff)}"))
        needed_by[issue].append(user)
        needed_by[user].append(issue)
        needed_by[reporter].append(issue)
    schema = """:S EXTRA :reproducedBy {
  :reportedBy @:User AND @:Client ; :reproducedBy @:Tester ;
  :reproducedBy @:Programmer + ; ^:affectedBy @:User +
}
:User { (:givenName xsd:string ; :lastName xsd:string | :name xsd:string) ; :affectedBy @:S * }
:Client { :clientNumber xsd:integer }
:Tester { :name xsd:string ; :role IRI }
:Programmer { :name xsd:string ; :experience [:senior :junior] }"""
    return schema, size, sum(n.startswith("issue") for n in poisoned(broken, needed_by))


def social(size: int, rng: random.Random, add: Add) -> Workload:
    """Ten densely cyclic communities; one broken person in each of three."""
    span = size // 10
    broken = [c * span + rng.randrange(span) for c in (0, 4, 7)]
    needed_by: defaultdict[int, list[int]] = defaultdict(list)
    for i in range(span * 10):
        add(f"person{i}", "a", iri("Focus"))
        add(f"person{i}", "name", typed(i, "integer") if i in broken else f'"Person {i}"')
        for offset in rng.sample(range(span), min(span, 8)):
            friend = i // span * span + offset
            add(f"person{i}", "knows", iri(f"person{friend}"))
            needed_by[friend].append(i)
    return ":S { :name xsd:string ; :knows @:S * }", span * 10, len(poisoned(broken, needed_by))


def chain(size: int, rng: random.Random, add: Add) -> Workload:
    """Two lists SIZE cells deep; the last cell of one is broken."""
    for name in ("good", "bad"):
        add(f"{name}0", "a", iri("Focus"))
        for i in range(size):
            last = i == size - 1
            add(f"{name}{i}", "value", '"x"' if last and name == "bad" else typed(i, "integer"))
            if not last:
                add(f"{name}{i}", "next", iri(f"{name}{i + 1}"))
    return ":S { :value xsd:integer ; :next @:S ? }", 2, 1


def repeated(size: int, rng: random.Random, add: Add) -> Workload:
    """SIZE values of one property under overlapping constraints; one node cannot be split."""
    third = size // 3
    for name, low in (("good", third), ("bad", third + 1)):
        add(name, "a", iri("Focus"))
        for i in range(3 * third):
            add(name, "p", typed(-1 - i if i < low else i, "integer"))
    schema = (
        f":S {{ :p xsd:integer {{{third}}} ; :p MININCLUSIVE 0 {{{third}}} ;"
        f" :p xsd:integer MININCLUSIVE 1 {{{third}}} }}"
    )
    return schema, 2, 1


def hub(size: int, rng: random.Random, add: Add) -> Workload:
    """One node with SIZE outgoing and SIZE incoming triples that its shape never mentions."""
    add("hub", "a", iri("Focus"))
    add("hub", "name", '"Hub"')
    for i in range(size):
        add("hub", "lists", iri(f"item{i}"))
        add(f"item{i}", "partOf", iri("hub"))
    return ":S { :name xsd:string }", 1, 0


WORKLOADS = {w.__name__: w for w in (catalog, tracker, social, chain, repeated, hub)}


def write(name: str, size: int, folder: Path, seed: int = 1) -> dict[str, int]:
    folder.mkdir(parents=True, exist_ok=True)
    triples = 0
    with open(folder / "data.nt", "w") as out:

        def add(subject: str, predicate: str, value: str) -> None:
            nonlocal triples
            triples += 1
            out.write(f"{iri(subject)} {RDF_TYPE if predicate == 'a' else iri(predicate)} {value} .\n")

        schema, focus, failing = WORKLOADS[name](size, random.Random(seed), add)
    expected = {"triples": triples, "conformant": focus - failing, "nonconformant": failing}
    (folder / "schema.shex").write_text(PREFIXES + schema + "\n")
    (folder / "focus.map").write_text(f"{{FOCUS a {iri('Focus')}}}@{iri('S')}\n")
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")
    return expected


if __name__ == "__main__":
    if len(sys.argv) not in (4, 5) or sys.argv[1] not in WORKLOADS:
        sys.exit(__doc__ + "\n" + "\n".join(f"{n:9}{w.__doc__}" for n, w in WORKLOADS.items()))
    print(json.dumps(write(sys.argv[1], int(sys.argv[2]), Path(sys.argv[3]), *map(int, sys.argv[4:]))))
