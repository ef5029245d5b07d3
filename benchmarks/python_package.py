"""The Python package: beside the command, beside PyShEx, and on a large store of pyoxigraph's."""

import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from costs import compared
from jobs import PROJECT, Bench, Job, required
from measure import Check, Command, Measure, measure, once, repeated
from peers import DRIVERS, virtual_environment
from tables import Row

PACKAGES = ["PyShEx==0.9.0", "pyoxigraph==0.5.13", "rdflib==7.6.0"]


def install(work: Path) -> Path:
    """Installs the wheel that `make wheel` has left, in WORK/python. Returns the interpreter."""
    (wheel,) = (PROJECT / "dist").glob("oxshex-*.whl")
    python = virtual_environment(work / "python", sys.executable, PACKAGES)
    pip: Command = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "--force-reinstall", "--no-index", wheel], check=True)
    return python


def self_timed(command: Command, check: Check) -> Measure:
    """For a driver whose last line has the seconds that count."""
    outputs = []

    def keep_and_check(output: str) -> bool:
        outputs.append(output)
        return check(output)

    whole = once(command, keep_and_check, 3600, {})
    return whole if whole.fault else replace(whole, seconds=float(outputs[0].split()[-1]))


def against_the_command(bench: Bench, python: Path, job: Job) -> Iterator[Row]:
    """The whole process, with the interpreter's start."""
    for source, data in (("file", job.data), ("store", job.store)):
        what = f"Python against the command, {job.name}, {source}"
        package = measure([python, DRIVERS / "run_python_package.py", job.schema, data, job.focus], job.check)
        yield compared(what, required(package, what).seconds, bench.validate(job, source).seconds)


def against_pyshex(python: Path, job: Job) -> Row:
    """One script with either import, on a graph that rdflib has already parsed."""

    def run(module: str) -> Measure:
        driver: Command = [python, DRIVERS / "run_evaluator.py", module, job.schema, job.data, job.fixed_map()]
        return self_timed(driver, job.check)

    what = f"PyShEx against oxshex on an rdflib graph, {job.name}"
    ours, theirs = required(repeated(lambda: run("oxshex.pyshex")), what), run("pyshex")
    return [what, theirs.fault, "", ""] if theirs.fault else compared(what, theirs.seconds, ours.seconds)


def one_node(python: Path, large: Job, small: Job) -> Row:
    """A larger catalog begins with the products of a smaller one, so the same nodes have the same verdicts in both."""
    what = f"one node of a pyoxigraph store, {large.name} against {small.name}"

    def seconds(job: Job) -> float:
        driver: Command = [python, DRIVERS / "run_one_node.py", job.schema, job.store, small.fixed_map()]
        return required(repeated(lambda: self_timed(driver, small.check)), what).seconds

    return compared(what, seconds(large), seconds(small))


def rows(bench: Bench, catalog: Job, tracker: Job) -> Iterator[Row]:
    """For a table with the columns of `costs.compared`."""
    python = install(bench.work)
    for job in (catalog, tracker):
        yield from against_the_command(bench, python, job)
    yield against_pyshex(python, bench.workload("catalog", 10_000))
    yield one_node(python, catalog, bench.workload("catalog", 1000))
