"""oxshex beside other validators, and a store validated in place beside its export."""

import sys
import tempfile
from functools import partial
from pathlib import Path

from jobs import Bench, Job, querying, required, validation
from measure import Check, Command, Measure, Run, anything, has_counts, in_alternation, in_turn, measure, once
from peers import DRIVERS, Peer
from served import serving
from tables import Row, table, times

PEER_LIMIT_SECONDS = 45
OURS = {"oxshex, file": "file", "oxshex, store": "store"}
Results = dict[str, dict[str, Measure]]


def side_by_side(bench: Bench, rivals: list[Peer], jobs: list[Job], large: list[Job]) -> tuple[Results, Results]:
    """oxshex and the peers on each job, and every way into the stores of the large ones."""
    limit = max(10, PEER_LIMIT_SECONDS // bench.shrink)
    with_peers: Results = {}
    by_way: Results = {}
    for job in jobs:
        ours = {name: bench.validating(job, source) for name, source in OURS.items()}
        ways = further_ways_into_a_store(bench, job) if job in large else {}
        theirs = {peer.name: partial(once, peer.command(job), job.check, limit, peer.environment) for peer in rivals}
        measured = in_alternation({**ours, **theirs, **ways})
        for name in theirs:
            print(f"{name} on {job.name}: {measured[name]}", file=sys.stderr)
        for name in ours | ways:
            required(measured[name], f"{name} on {job.name}")
        for name, source in OURS.items():
            bench.measured[job.name, source, ()] = measured[name]
        with_peers[job.name] = {name: measured[name] for name in [*ours, *theirs]}
        if ways:
            by_way[job.name] = {"`validate -l`": bench.validate(job, "store")} | {way: measured[way] for way in ways}
    return with_peers, by_way


def fastest_peer(row: dict[str, Measure]) -> str | None:
    """Among those that got the right answer."""
    right = [name for name, result in row.items() if name not in OURS and not result.fault]
    return min(right, key=lambda name: row[name].seconds, default=None)


def peer_tables(results: Results, jobs: list[Job]) -> list[str]:
    columns = ["work", "triples", *results[jobs[0].name]]
    costs = [[job.name, f"{job.triples:,}", *map(str, results[job.name].values())] for job in jobs]
    ratios = []
    for name, row in results.items():
        peer = fastest_peer(row)
        if peer is not None:
            ratios.append([name, peer, *(times(row[peer].seconds / row[own].seconds) for own in OURS)])
    return [
        table("Time and peak memory", columns, costs),
        table("Times faster than the fastest right peer", ["work", "peer", "from a file", "from a store"], ratios),
    ]


def exported(bench: Bench, job: Job) -> Measure:
    with tempfile.TemporaryDirectory(dir=job.folder) as scratch:
        file = Path(scratch) / "dump.nq"
        dump: Command = [bench.oxigraph, "dump", "-l", job.store, "--file", file]
        validate: Command = [bench.oxshex, *validation(job, ["-d", file])]
        return in_turn(once(dump, anything, 3600, {}), once(validate, job.check, 3600, {}))


def first_request(bench: Bench, job: Job, route: str) -> Measure:
    with serving(bench, job, ["-s", job.schema]) as server:
        if route == "/validate":
            return server.ask(route, job.check, job.focus.read_text())
        return server.ask(route, is_count(job), counting(job), "application/sparql-query")


def counting(job: Job) -> str:
    return f"SELECT (COUNT(*) AS ?n) {job.conforming()}"


def is_count(job: Job) -> Check:
    return lambda output: output.split() == ["?n", str(job.conformant)]


def further_ways_into_a_store(bench: Bench, job: Job) -> dict[str, Run]:
    query: Command = [bench.oxshex, *querying(job, counting(job))]
    return {
        "`query -l` with `FILTER`": partial(once, query, is_count(job), 3600, {}),
        "`serve -l`, first `/validate`": partial(first_request, bench, job, "/validate"),
        "`serve -l`, first `FILTER`": partial(first_request, bench, job, "/query"),
        "`validate -l --scan-memory 0`": bench.validating(job, "store", "--scan-memory", "0"),
        "`oxigraph dump`, then `validate -d`": partial(exported, bench, job),
    }


def store_table(by_way: Results) -> str:
    columns = list(by_way.values())
    rows = [[way, *(str(column[way]) for column in columns)] for way in columns[0]]
    return table("A store, in place or exported", ["way", *by_way], rows)


def beside(work: str, tool: str, theirs: Measure, ours: Measure) -> Row:
    return [work, tool, str(theirs), str(ours), "" if theirs.fault else times(theirs.seconds / ours.seconds)]


def inference(bench: Bench, catalog: Job, source: str) -> Measure:
    data: Command = ["-d", catalog.data] if source == "file" else ["-l", catalog.store]
    return bench.run(["infer", *data], describes_products)


def describes_products(schema: str) -> bool:
    return all(name in schema for name in ("Focus", "sku", "price", "maker"))


def against_shexer(bench: Bench, catalog: Job) -> Row:
    command: Command = [bench.work / "venv/bin/python", DRIVERS / "run_shexer.py", catalog.data]
    theirs, ours = measure(command, describes_products), inference(bench, catalog, "file")
    return beside(f"infer a schema of {catalog.name}", "sheXer", theirs, ours)


def against_shacl(bench: Bench, catalog: Job) -> Row:
    python = bench.work / "venv/bin/python"
    command: Command = [python, DRIVERS / "run_shacl.py", DRIVERS / "catalog.shacl.ttl", catalog.data]
    theirs, ours = measure(command, has_counts(0, catalog.nonconformant)), bench.validate(catalog, "file")
    return beside(f"{catalog.name} in SHACL", "shacl", theirs, ours)
