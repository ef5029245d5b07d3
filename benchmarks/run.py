#!/usr/bin/env python3
"""Run oxshex and its peers side by side, check every answer, and write the figures of docs/benchmarks.md.

usage: run.py WORK_DIR

WORK_DIR keeps the peers, the data and the stores between runs; it needs about 20 GB.
"""

import json
import os
import platform
import re
import subprocess
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import chart
import peers
from endpoint import over_an_endpoint
from jobs import PROJECT, Bench, Job
from measure import Check, Measure, duration, measure

PEER_LIMIT_SECONDS = 70
# Sizes that give about a million triples; `repeated` and `hub` have few nodes however large they are.
MILLION = {
    "catalog": 100_000,
    "tracker": 100_000,
    "social": 100_000,
    "chain": 250_000,
    "repeated": 499_998,
    "hub": 500_000,
}
Row = list[str]


def table(title: str, columns: Row, rows: Iterable[Row]) -> str:
    lines = [columns, ["---"] * len(columns), *rows]
    return f"### {title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def against(ratio: float, target: float, at_most: bool) -> str:
    is_met = ratio <= target if at_most else ratio >= target
    bound = f"{'at most' if at_most else 'at least'} {target:g}"
    return f"{ratio:.3g}x ({bound}{'' if is_met else ': **missed**'})"


def side_by_side(bench: Bench, rivals: list[peers.Peer], job: Job) -> dict[str, Measure]:
    results = {f"oxshex, {source}": bench.validate(job, source) for source in ("file", "store")}
    for peer in rivals:
        command = peer.command(job.schema, job.data, job.focus, job.base)
        results[peer.name] = measure(command, job.check, PEER_LIMIT_SECONDS, peer.environment)
        print(f"{peer.name} on {job.name}: {results[peer.name]}", file=sys.stderr)
    return results


def ratios(results: dict[str, Measure], targets: tuple[int, int], figure: str) -> Row:
    """How many times better we are than the best peer that got the right answer."""
    ours, rivals = list(results.values())[:2], list(results.values())[2:]
    best = min((getattr(rival, figure) for rival in rivals if not rival.fault), default=None)
    if best is None:
        return ["no peer answers"] * 2
    return [against(best / getattr(own, figure), target, False) for own, target in zip(ours, targets, strict=True)]


def comparison(bench: Bench, rivals: list[peers.Peer]) -> tuple[list[str], str]:
    catalog, tracker, fhir = bench.workload("catalog", 100_000), bench.workload("tracker", 100_000), bench.fhir()
    targets = {catalog: (10, 6), tracker: (25, 10), bench.workload("social", 1000): (50, 25)}
    targets |= {fhir: (20, 20)} if fhir else {}
    jobs = [*targets, bench.workload("chain", 100_000), bench.workload("repeated", 999)]
    results = {job.name: side_by_side(bench, rivals, job) for job in jobs}
    times = ([name, *map(str, row.values())] for name, row in results.items())
    speed = ([job.name, *ratios(results[job.name], target, "seconds")] for job, target in targets.items())
    memory = ([job.name, *ratios(results[job.name], (5, 10), "megabytes")] for job in (catalog, tracker))
    sections = [
        table("Time and peak memory", ["work", *results[catalog.name]], times),
        table("Times faster than the fastest peer", ["work", "from a file", "from a store"], speed),
        table("Times less memory than the leanest peer", ["work", "from a file", "from a store"], memory),
    ]
    return sections, chart.draw(results)


def compared(what: str, one: float, other: float, target: float, at_most: bool = True) -> Row:
    return [what, duration(one), duration(other), against(one / other, target, at_most)]


def on_a_store(bench: Bench) -> Iterator[Row]:
    small, catalog, large = (bench.workload("catalog", size) for size in (10_000, 100_000, 1_000_000))
    count = bench.query(catalog, "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }", lambda out: out.split()[1:] == ["1000000"])
    yield compared("`catalog` against `COUNT(*)`", bench.validate(catalog, "store").seconds, count.seconds, 6)
    conforming = "{ ?s a :Focus FILTER(shex:conforms(?s, :S)) }"
    for job in (catalog, bench.workload("tracker", 100_000)):
        expected = f"?n\n{job.conformant}\n"
        cold = bench.query(job, f"SELECT (COUNT(*) AS ?n) {conforming}", expected.__eq__)
        yield compared(
            f"cold `FILTER` against `validate`, {job.name}", cold.seconds, bench.validate(job, "store").seconds, 2
        )
        for source in ("file", "store"):
            one, two = (bench.validate(job, source, threads).seconds for threads in (1, 2))
            yield compared(f"one thread against two, {job.name}, {source}", one, two, 1.6, False)
    queries = {
        "`LIMIT 10`": (f"SELECT ?s {conforming} LIMIT 10", 11),
        "one node": ("ASK { FILTER(shex:conforms(:product7, :S)) }", 1),
    }
    for what, (query, lines) in queries.items():
        big, little = (bench.query(job, query, has_lines(lines)).seconds for job in (large, small))
        yield compared(f"{what} in 10M triples against 100,000", big, little, 2)
    cargo = ["cargo", "bench", "--quiet", "--bench", "live", "--", str(catalog.data.parent), str(large.data.parent)]
    live = json.loads(subprocess.run(cargo, cwd=PROJECT, check=True, stdout=subprocess.PIPE).stdout)
    yield compared("warm `FILTER` against a constant function", live["warm"], live["constant"], 1.5)
    yield compared("guarded write against unguarded", live["guarded"], live["unguarded"], 3)
    yield compared("guarded write in 10M triples against 1M", live["guarded_large"], live["guarded"], 2)


def has_lines(count: int) -> Check:
    return lambda output: len(output.splitlines()) == count


def scaling(bench: Bench) -> Iterator[Row]:
    for name, size in MILLION.items():
        for source in ("file", "store"):
            one, ten = (bench.validate(bench.workload(name, size * times), source) for times in (1, 10))
            yield [f"`{name} {size}`, {source}", str(one), str(ten), against(ten.seconds / one.seconds, 13, True)]
    small, large = (bench.validate(bench.workload("catalog", size), "store").megabytes for size in (100_000, 1_000_000))
    yield ["memory of `catalog`, store", f"{small:.0f} MB", f"{large:.0f} MB", against(large / small, 1.5, True)]


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    rust = subprocess.run(["rustc", "--version"], check=True, capture_output=True, text=True).stdout.split()[1]
    processor = model[1] if model else platform.machine()
    return f"Measured on {os.cpu_count()} cores of {processor}, {memory:.0f} GiB, {platform.system()}, Rust {rust}.\n"


def main(work: Path) -> None:
    work.mkdir(parents=True, exist_ok=True)
    subprocess.run(["cargo", "build", "--release"], cwd=PROJECT, check=True)
    bench = Bench(work, PROJECT / os.environ.get("CARGO_TARGET_DIR", "target") / "release/oxshex")
    sections, picture = comparison(bench, peers.install(work))
    sections.append(table("Queries, threads and writes", ["comparison", "first", "second", "ratio"], on_a_store(bench)))
    sections.append(table("Ten times the data", ["work", "1M triples", "10M triples", "ratio"], scaling(bench)))
    remote = (
        [job.name, *map(str, over_an_endpoint(bench, job))]
        for job in (bench.workload(name, 100_000) for name in ("catalog", "tracker"))
    )
    sections.append(table("Over an endpoint", ["work", "time and peak memory", "requests"], remote))
    page = PROJECT / "docs/benchmarks.md"
    before, _, after = re.split(r"<!-- figures -->|<!-- end of figures -->", page.read_text())
    figures = "\n".join([machine(), *sections])
    page.write_text(f"{before}<!-- figures -->\n{figures}<!-- end of figures -->{after}")
    (PROJECT / "docs/benchmarks.svg").write_text(picture)
    print(figures)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve())
