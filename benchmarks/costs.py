"""What a feature, or more data, costs: each row sets two of our own times side by side."""

import json
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import fhir
from jobs import FHIR, PROJECT, Bench, Job, required, validation
from measure import Check, Command, Measure, anything, duration, has_counts, in_turn, once, repeated
from served import serving
from tables import Row, times


def compared(what: str, one: float, other: float) -> Row:
    return [what, duration(one), duration(other), times(one / other)]


def has_lines(count: int) -> Check:
    return lambda output: len(output.splitlines()) == count


def threads(bench: Bench, job: Job) -> Iterator[Row]:
    for source in ("file", "store"):
        one, every = bench.validate(job, source, "--threads", "1"), bench.validate(job, source)
        yield compared(f"one thread against all, {job.name}, {source}", one.seconds, every.seconds)


def reasons(bench: Bench, job: Job) -> Row:
    """The `shapemap` format has no reasons, and writes a failure with `@!`."""
    command = validation(job, ["-d", job.data], "shapemap")
    without = bench.run(command, lambda output: output.count("@!") == job.nonconformant)
    return compared(f"reasons against verdicts alone, {job.name}", bench.validate(job, "file").seconds, without.seconds)


def file_by_file(bench: Bench, job: Job) -> Row:
    """The job lends its schema and its map."""
    files, joined = sorted((FHIR / "examples").iterdir()), job.folder / "examples.nt"
    texts = [fhir.template(file, bench.oxigraph).replace("\0", f"e{number}") for number, file in enumerate(files)]
    joined.write_text("".join(texts))
    each = bench.run(validation(job, ["-d", FHIR / "examples", "--each-file"]), has_lines(len(files)))
    one = bench.run(validation(job, ["-d", joined]), has_lines(len(files)))
    return compared(f"`--each-file` on {len(files)} FHIR examples against one file of them", each.seconds, one.seconds)


def loaded(bench: Bench, job: Job, is_guarded: bool) -> Measure:
    """Either way the data ends up in a store and is known to conform. A refusal would print something."""
    with tempfile.TemporaryDirectory(dir=job.folder) as store:
        load: Command = [bench.oxshex, "load", "-l", store, "-f", job.data]
        if is_guarded:
            return once([*load, "-s", job.schema, "--guard", job.focus], has_lines(0), 3600, {})
        validate: Command = [bench.oxshex, *validation(job, ["-l", store])]
        return in_turn(once(load, anything, 3600, {}), once(validate, job.check, 3600, {}))


def posted(bench: Bench, job: Job, is_guarded: bool) -> Measure:
    """Likewise through a server. A refusal would raise an error."""
    guard: Command = ["--guard", job.focus] if is_guarded else []
    with serving(bench, job, ["-s", job.schema, *guard], starts_empty=True) as server:
        post = server.ask("/store?default", anything, job.data.read_text(), "application/n-triples")
        validate = server.ask("/validate", job.check, job.focus.read_text())
    return replace(post, fault=validate.fault) if is_guarded else in_turn(post, validate)


def guarded_loads(bench: Bench, job: Job) -> Iterator[Row]:
    for what, write in (("`load`", loaded), ("`POST`", posted)):
        guarded, plain = (required(repeated(partial(write, bench, job, flag)), what) for flag in (True, False))
        yield compared(f"guarded {what} against {what} and validation, {job.name}", guarded.seconds, plain.seconds)


def small_jobs(bench: Bench, large: Job, small: Job) -> Iterator[Row]:
    queries = {
        "`LIMIT 10`": (f"SELECT ?s {large.conforming()} LIMIT 10", 11),
        "one node": ("ASK { FILTER(shex:conforms(:product7, :S)) }", 1),
    }
    for what, (query, lines) in queries.items():
        big, little = (bench.query(job, query, has_lines(lines)).seconds for job in (large, small))
        yield compared(f"{what}, {large.name} against {small.name}", big, little)


def in_one_process(large: Job, small: Job) -> Iterator[Row]:
    cargo = ["cargo", "bench", "--quiet", "--bench", "live", "--", str(small.folder), str(large.folder)]
    live = json.loads(subprocess.run(cargo, cwd=PROJECT, check=True, stdout=subprocess.PIPE).stdout)
    yield compared(f"warm `FILTER` against a constant function, {small.name}", live["warm"], live["constant"])
    yield compared(f"one guarded write against unguarded, {small.name}", live["guarded"], live["unguarded"])
    yield compared(f"one guarded write, {large.name} against {small.name}", live["guarded_large"], live["guarded"])


def standing_violations(bench: Bench, large: Job, small: Job) -> Row:
    """A larger catalog begins with the products of a smaller one. Only some of those fail this schema."""
    digits = len(str(small.conformant + small.nonconformant - 1))
    misspelt = f"sku-{'0' * (8 - digits)}"
    schema = bench.work / "misspelt.shex"
    schema.write_text(f"PREFIX : <http://example.org/> :S {{ :sku NOT /^{misspelt}/ }}")
    failures = small.data.read_text().count(f'"{misspelt}')

    def seconds(job: Job) -> float:
        with serving(bench, job, ["-s", schema, "--monitor", job.focus]) as server:
            # The first request waits for the first pass.
            server.ask("/violations", anything)
            answer = repeated(lambda: server.ask("/violations", has_counts(0, failures)))
        return required(answer, "/violations").seconds

    what = f"`/violations` with {failures:,} failures, {large.name} against {small.name}"
    return compared(what, seconds(large), seconds(small))


def ten_times(bench: Bench, large: Job, small: Job) -> Iterator[Row]:
    for source in ("file", "store"):
        one, ten = bench.validate(small, source), bench.validate(large, source)
        yield [f"{small.name}, {source}", str(one), str(ten), times(ten.seconds / one.seconds)]
