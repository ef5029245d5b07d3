"""The inputs of the benchmark, made on first use, and how oxshex is run on them."""

import json
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

from measure import Check, Command, Measure, has_counts, measure

PROJECT = Path(__file__).resolve().parent.parent
FHIR = PROJECT.parent / "shared/corpus/fhir"
FHIR_CASE = "type/patient-example-animal"


@dataclass(frozen=True)
class Job:
    name: str
    schema: Path
    data: Path
    focus: Path
    store: Path
    base: str
    conformant: int
    nonconformant: int

    @property
    def check(self) -> Check:
        return has_counts(self.conformant, self.nonconformant)


@dataclass
class Bench:
    work: Path
    oxshex: Path
    measured: dict[tuple[str, str, int | None], Measure] = field(default_factory=dict)

    def with_store(self, job: Job) -> Job:
        """The store is made and compacted by the real `oxigraph` command."""
        done, oxigraph = job.store.with_suffix(".done"), self.work / "venv/bin/oxigraph"
        if not done.exists():
            steps: list[Command] = [["load", "-f", job.data, "--base", job.base], ["optimize"]]
            for step in steps:
                subprocess.run([oxigraph, *step, "-l", job.store], check=True, stderr=subprocess.DEVNULL)
            done.touch()
        return job

    def workload(self, name: str, size: int) -> Job:
        folder = self.work / f"{name}-{size}"
        if not (folder / "expected.json").exists():
            generate: Command = [sys.executable, PROJECT / "benchmarks/workloads.py", name, str(size), folder]
            subprocess.run(generate, check=True, stdout=subprocess.DEVNULL)
        expected = json.loads((folder / "expected.json").read_text())
        schema, data, focus, store = (folder / file for file in ("schema.shex", "data.nt", "focus.map", "store"))
        counts = expected["conformant"], expected["nonconformant"]
        return self.with_store(Job(f"`{name} {size}`", schema, data, focus, store, "http://example.org/", *counts))

    def fhir(self) -> Job | None:
        if not FHIR.exists():
            print(f"FHIR is skipped: {FHIR} is missing", file=sys.stderr)
            return None
        cases = map(json.loads, (FHIR / "cases.jsonl").read_text().splitlines())
        case = next(case for case in cases if case["name"] == FHIR_CASE)
        focus, store = self.work / "fhir.map", self.work / "fhir-store"
        focus.write_text(case["map"])
        schema, data, counts = FHIR / case["schema"], FHIR / case["data"], case["expect"].values()
        return self.with_store(Job("one FHIR example", schema, data, focus, store, case["base"], *counts))

    def run(self, command: Command, check: Check) -> Measure:
        result = measure([self.oxshex, *command], check)
        if result.fault:
            sys.exit(f"{result.fault}: oxshex {' '.join(map(str, command))}")
        print(f"oxshex {' '.join(Path(str(word)).name for word in command)}: {result}", file=sys.stderr)
        return result

    def validate(self, job: Job, source: str, threads: int | None = None) -> Measure:
        """`source` is "file" or "store"."""
        key = job.name, source, threads
        if key not in self.measured:
            data: Command = ["-d", job.data] if source == "file" else ["-l", job.store]
            options = ["--format", "jsonl", "--base", job.base, *(["--threads", str(threads)] if threads else [])]
            command: Command = ["validate", "-s", job.schema, *data, "--map-file", job.focus, *options]
            self.measured[key] = self.run(command, job.check)
        return self.measured[key]

    def query(self, job: Job, query: str, check: Check) -> Measure:
        return self.run(["query", "-s", job.schema, "-l", job.store, "-q", query], check)
