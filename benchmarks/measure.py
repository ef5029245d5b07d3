"""Times a whole process and checks its answer."""

import os
import re
import signal
import statistics
import subprocess
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

# A run shorter than this is repeated, and the median is taken.
REPEAT_UNDER_SECONDS = 15
ROUNDS = 5
Command = Sequence[str | Path]
Check = Callable[[str], bool]


@dataclass(frozen=True)
class Measure:
    seconds: float
    megabytes: float
    # "time-out", "error" or "wrong answer"
    fault: str | None = None

    def __str__(self) -> str:
        return self.fault or f"{duration(self.seconds)}, {self.megabytes:,.0f} MB"


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def has_counts(conformant: int, nonconformant: int) -> Check:
    def check(output: str) -> bool:
        found = Counter(re.findall(r'(?:"status": ?"|Status = )(\w+)', output))
        # Jena prints only this when all conforms.
        is_jenas_ok = output.strip() == "OK" and nonconformant == 0
        return is_jenas_ok or found == Counter(conformant=conformant, nonconformant=nonconformant)

    return check


def anything(_: str) -> bool:
    """For a step whose work a later one checks."""
    return True


def once(
    command: Command, check: Check, limit: float, environment: Mapping[str, str], errors: int = subprocess.DEVNULL
) -> Measure:
    with tempfile.NamedTemporaryFile() as output, tempfile.NamedTemporaryFile() as usage:
        # A child of this process would inherit its peak memory; a child of GNU time does not.
        timed: Command = ["time", "--format=%M", "--output", usage.name, *command]
        start = time.perf_counter()
        process = subprocess.Popen(
            timed, stdout=output, stderr=errors, env={**os.environ, **environment}, start_new_session=True
        )
        timer = threading.Timer(limit, os.killpg, [process.pid, signal.SIGKILL])
        timer.start()
        code = process.wait()
        seconds = time.perf_counter() - start
        timer.cancel()
        if seconds >= limit:
            return Measure(seconds, 0, "time-out")
        text = Path(output.name).read_text(errors="replace")
        fault = None
        if code != 0 and not text:
            fault = "error"
        elif not check(text):
            fault = "wrong answer"
        return Measure(seconds, int(Path(usage.name).read_text().split()[-1]) / 1024, fault)


Run = Callable[[], Measure]


def median(runs: list[Measure]) -> Measure:
    fault = next((run.fault for run in runs if run.fault), None)
    return Measure(statistics.median(run.seconds for run in runs), max(run.megabytes for run in runs), fault)


def is_worth_repeating(first: Measure) -> bool:
    return first.fault is None and first.seconds < REPEAT_UNDER_SECONDS


def repeated(run: Run) -> Measure:
    runs = [run()]
    if is_worth_repeating(runs[0]):
        runs += [run() for _ in range(4 if runs[0].seconds < 1 else 2)]
    return median(runs)


def in_alternation(rivals: Mapping[str, Run]) -> dict[str, Measure]:
    """Each runs once a round, so that a slow spell of the machine falls on all alike."""
    runs = {name: [run()] for name, run in rivals.items()}
    for _ in range(ROUNDS - 1):
        for name, run in rivals.items():
            if is_worth_repeating(runs[name][0]):
                runs[name].append(run())
    return {name: median(own) for name, own in runs.items()}


def measure(command: Command, check: Check, limit: float = 3600, environment: Mapping[str, str] = {}) -> Measure:
    return repeated(lambda: once(command, check, limit, environment))


def in_turn(*steps: Measure) -> Measure:
    """The cost of one process after another."""
    fault = next((step.fault for step in steps if step.fault), None)
    return Measure(sum(step.seconds for step in steps), max(step.megabytes for step in steps), fault)
