"""The inputs of the benchmark, made on first use, and how oxshex is run on them."""

import json
import re
import subprocess
import sys
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import fhir
import workloads
from measure import Check, Command, Measure, Run, has_counts, measure, once, repeated

PROJECT = Path(__file__).resolve().parent.parent
FHIR = PROJECT.parent / "shared/corpus/fhir"
RDF_TYPE = workloads.RDF_TYPE


@dataclass(frozen=True)
class Job:
    """A folder as workloads.py writes it, with a store of its data."""

    name: str
    folder: Path
    triples: int
    conformant: int
    nonconformant: int

    @property
    def schema(self) -> Path:
        return self.folder / "schema.shex"

    @property
    def data(self) -> Path:
        return self.folder / "data.nt"

    @property
    def focus(self) -> Path:
        return self.folder / "focus.map"

    @property
    def store(self) -> Path:
        return self.folder / "store"

    @property
    def check(self) -> Check:
        return has_counts(self.conformant, self.nonconformant)

    def selector(self) -> tuple[str, str]:
        """The map's predicate and object as N-Triples, and its shape."""
        parts = re.fullmatch(r"\{FOCUS (.*)\}@(.*)\n", self.focus.read_text().replace(" a ", f" {RDF_TYPE} "))
        assert parts
        return parts[1], parts[2]

    def fixed_map(self) -> Path:
        """The selected nodes with their shape, as JSON, for a peer that cannot select them."""
        path = self.folder / "nodes.json"
        if not path.exists():
            selector, shape = self.selector()
            with self.data.open() as lines:
                nodes = [line.split()[0] for line in lines if line.endswith(f" {selector} .\n")]
            path.write_text(json.dumps([[node.strip("<>"), shape.strip("<>")] for node in nodes]))
        return path

    def conforming(self) -> str:
        """A SPARQL pattern for the selected nodes that conform."""
        selector, shape = self.selector()
        arguments = "?s" if shape == "START" else f"?s, {shape}"
        return f"{{ ?s {selector} FILTER(shex:conforms({arguments})) }}"


@dataclass
class Bench:
    work: Path
    oxshex: Path
    # Sizes are divided by this.
    shrink: int
    measured: dict[tuple[str, str, tuple[str, ...]], Measure] = field(default_factory=dict)

    @property
    def oxigraph(self) -> Path:
        return self.work / "venv/bin/oxigraph"

    def job(self, name: str, folder: Path) -> Job:
        """The store is made and compacted by the real `oxigraph` command."""
        job = Job(name, folder, **json.loads((folder / "expected.json").read_text()))
        done = folder / "store.done"
        if not done.exists():
            steps: list[Command] = [["load", "-f", job.data], ["optimize"]]
            for step in steps:
                subprocess.run([self.oxigraph, *step, "-l", job.store], check=True, stderr=subprocess.DEVNULL)
            done.touch()
        return job

    def workload(self, name: str, size: int) -> Job:
        size //= self.shrink
        folder = self.work / f"{name}-{size}"
        if not (folder / "expected.json").exists():
            workloads.write(name, size, folder)
        return self.job(f"`{name} {size}`", folder)

    def fhir(self, copies: int, only_conformant: bool = False) -> Job | None:
        if not FHIR.exists():
            print(f"FHIR is skipped: {FHIR} is missing", file=sys.stderr)
            return None
        copies = max(1, copies // self.shrink)
        folder = self.work / f"fhir-{copies}{'-conformant' if only_conformant else ''}"
        if not (folder / "expected.json").exists():
            chosen = [example for example in fhir.examples(FHIR) if example.conforms or not only_conformant]
            fhir.write(FHIR, chosen, copies, folder, self.oxigraph)
        return self.job(f"`fhir {copies}`", folder)

    def run(self, command: Command, check: Check) -> Measure:
        return required(measure([self.oxshex, *command], check), f"oxshex {' '.join(map(str, command))}")

    def validating(self, job: Job, source: str, *options: str) -> Run:
        """`source` is "file" or "store"."""
        data: Command = ["-d", job.data] if source == "file" else ["-l", job.store]
        return partial(once, [self.oxshex, *validation(job, data), *options], job.check, 3600, {})

    def validate(self, job: Job, source: str, *options: str) -> Measure:
        """Measured once, so that all tables have the same figure."""
        key = job.name, source, options
        if key not in self.measured:
            self.measured[key] = required(
                repeated(self.validating(job, source, *options)), " ".join([*key[:2], *options])
            )
        return self.measured[key]

    def query(self, job: Job, query: str, check: Check) -> Measure:
        return self.run(querying(job, query), check)


def querying(job: Job, query: str) -> Command:
    return ["query", "-s", job.schema, "-l", job.store, "-q", query]


def validation(job: Job, source: Command, report_format: str = "jsonl") -> Command:
    return ["validate", "-s", job.schema, *source, "--map-file", job.focus, "--format", report_format]


def required(result: Measure, what: str) -> Measure:
    """A fault of our own ends the benchmark."""
    if result.fault:
        sys.exit(f"{result.fault}: {what}")
    print(f"{what}: {result}", file=sys.stderr)
    return result
