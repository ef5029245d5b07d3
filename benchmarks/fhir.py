"""A workload of real data: FHIR's published examples, copied many times into one graph."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

BASE = "http://hl7.org/fhir/"
ROOT = f"<{BASE}nodeRole> <{BASE}treeRoot>"


@dataclass(frozen=True)
class Example:
    path: Path
    conforms: bool


def examples(corpus: Path) -> list[Example]:
    """Those on whose verdict the corpus has no doubt."""
    cases = map(json.loads, (corpus / "cases.jsonl").read_text().splitlines())
    return [
        Example(corpus / case["data"], case["expect"]["conformant"] == 1)
        for case in cases
        if case["name"].startswith("type/") and not case.get("disputed")
    ]


def template(example: Path, oxigraph: Path) -> str:
    """N-Triples in which each subject's name has `\\0` where copies differ. Roots get an IRI, for fixed maps."""
    convert = [str(oxigraph), "convert", "--from-file", str(example), "--from-base", BASE, "--to-format", "nt"]
    lines = subprocess.run(convert, check=True, stdout=subprocess.PIPE, text=True).stdout.split("\n")
    triples = [line.removesuffix(" .").split(" ", 2) for line in lines if line]
    names: dict[str, str] = {}
    for subject, _, _ in triples:
        names.setdefault(subject, f"{subject[:-1]}/\0>" if subject.startswith("<") else f"_:\0n{len(names)}")
    for subject, predicate, value in triples:
        if f"{predicate} {value}" == ROOT and subject.startswith("_:"):
            names[subject] = f"<{BASE}{names[subject][2:]}>"
    return "".join(
        f"{names[subject]} {predicate} {names.get(value, value)} .\n" for subject, predicate, value in triples
    )


def write(corpus: Path, chosen: list[Example], copies: int, folder: Path, oxigraph: Path) -> None:
    """Writes the same files as workloads.py does."""
    folder.mkdir(parents=True, exist_ok=True)
    templates = [template(example.path, oxigraph) for example in chosen]
    with open(folder / "data.nt", "w") as out:
        for copy in range(copies):
            out.writelines(text.replace("\0", f"c{copy}e{number}") for number, text in enumerate(templates))
    conformant = sum(example.conforms for example in chosen)
    expected = {
        "triples": copies * sum(text.count("\n") for text in templates),
        "conformant": copies * conformant,
        "nonconformant": copies * (len(chosen) - conformant),
    }
    (folder / "schema.shex").write_text(f"BASE <{BASE}>\n" + (corpus / "fhir-repaired.shex").read_text())
    (folder / "focus.map").write_text(f"{{FOCUS {ROOT}}}@START\n")
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")
