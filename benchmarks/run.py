#!/usr/bin/env python3
"""Run oxshex and its peers side by side, check every answer, and write the figures of docs/benchmarks.md."""

import argparse
import os
import platform
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

import chart
import comparison
import costs
import peers
import python_package
from endpoint import over_an_endpoint
from jobs import PROJECT, Bench, Job
from tables import Row, table

FHIR_COPIES = 60


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    rust = subprocess.run(["rustc", "--version"], check=True, capture_output=True, text=True).stdout.split()[1]
    processor = model[1] if model else platform.machine()
    return f"Measured on {os.cpu_count()} cores of {processor}, {memory:.0f} GiB, {platform.system()}, Rust {rust}.\n"


def own_costs(bench: Bench, catalog: Job, tracker: Job) -> Iterator[Row]:
    large = bench.workload("catalog", 1_000_000)
    yield from costs.small_jobs(bench, large, bench.workload("catalog", 10_000))
    yield from costs.in_one_process(large, catalog)
    yield costs.standing_violations(bench, large, catalog)
    inferring, validating = comparison.inference(bench, catalog, "store"), bench.validate(catalog, "store")
    yield costs.compared(f"`infer` against `validate`, {catalog.name}, store", inferring.seconds, validating.seconds)
    if fhir := bench.fhir(FHIR_COPIES):
        yield costs.reasons(bench, fhir)
        yield costs.file_by_file(bench, fhir)
    if sound_fhir := bench.fhir(FHIR_COPIES // 5, only_conformant=True):
        yield from costs.guarded_loads(bench, sound_fhir)
    for job in (catalog, tracker):
        yield from costs.threads(bench, job)


def scaling(bench: Bench) -> Iterator[Row]:
    for name in ("catalog", "tracker"):
        yield from costs.ten_times(bench, bench.workload(name, 1_000_000), bench.workload(name, 100_000))


def figures(bench: Bench, rivals: list[peers.Peer]) -> tuple[str, str]:
    """The tables and the chart."""
    catalog, tracker = bench.workload("catalog", 100_000), bench.workload("tracker", 100_000)
    large = [job for job in (catalog, tracker, bench.fhir(FHIR_COPIES)) if job]
    jobs = [*large, bench.workload("social", 1000), bench.workload("chain", 100_000), bench.workload("repeated", 999)]
    results, by_way = comparison.side_by_side(bench, rivals, jobs, large)
    others = [comparison.against_shacl(bench, catalog), comparison.against_shexer(bench, catalog)]
    remote = ([job.name, *map(str, over_an_endpoint(bench, job))] for job in (catalog, tracker))
    sections = [
        machine(),
        *comparison.peer_tables(results, jobs),
        comparison.store_table(by_way),
        table("Other kinds of tool, from a file", ["work", "tool", "the tool", "oxshex", "times faster"], others),
        table("What things cost", ["comparison", "first", "second", "ratio"], own_costs(bench, catalog, tracker)),
        table("From Python", ["comparison", "first", "second", "ratio"], python_package.rows(bench, catalog, tracker)),
        table("Ten times the data", ["work", "as named", "ten times", "ratio"], scaling(bench)),
        table("Over an endpoint", ["work", "time and peak memory", "requests"], remote),
    ]
    return "\n".join(sections), chart.draw(results)


def record(tables: str, picture: str) -> None:
    page = PROJECT / "docs/benchmarks.md"
    before, _, after = re.split(r"<!-- figures -->|<!-- end of figures -->", page.read_text())
    page.write_text(f"{before}<!-- figures -->\n{tables}<!-- end of figures -->{after}")
    (PROJECT / "docs/benchmarks.svg").write_text(picture)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="keeps the peers, the data and the stores between runs")
    parser.add_argument("--quick", action="store_true", help="use a tenth of the data, and only print the figures")
    arguments = parser.parse_args()
    work = arguments.work.resolve()
    work.mkdir(parents=True, exist_ok=True)
    oxshex = PROJECT / os.environ.get("CARGO_TARGET_DIR", "target") / "release/oxshex"
    tables, picture = figures(Bench(work, oxshex, shrink=10 if arguments.quick else 1), peers.install(work))
    print(tables)
    if not arguments.quick:
        record(tables, picture)


if __name__ == "__main__":
    main()
