"""A copy of a job's store behind a writable `oxshex serve`, and the time that requests to it take."""

import re
import shutil
import subprocess
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from jobs import Bench, Job
from measure import Check, Command, Measure


@dataclass(frozen=True)
class Server:
    url: str
    process_id: int

    def ask(self, path: str, check: Check, body: str | None = None, content_type: str = "text/plain") -> Measure:
        """The time until the last byte of the answer, and the server's peak memory so far."""
        headers = {"Content-Type": content_type, "Accept": "text/tab-separated-values, application/json;q=0.9"}
        request = urllib.request.Request(self.url + path, body.encode() if body else None, headers)
        start = time.perf_counter()
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
            answer = response.read()
        seconds = time.perf_counter() - start
        peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{self.process_id}/status").read_text())
        assert peak
        return Measure(seconds, int(peak[1]) / 1024, None if check(answer.decode()) else "wrong answer")


@contextmanager
def serving(bench: Bench, job: Job, options: Command, starts_empty: bool = False) -> Iterator[Server]:
    with tempfile.TemporaryDirectory(dir=job.folder) as scratch:
        store, log = Path(scratch) / "store", Path(scratch) / "log"
        if not starts_empty:
            shutil.copytree(job.store, store)
        command: Command = [bench.oxshex, "serve", "-l", store, "-b", "127.0.0.1:0", *options]
        with log.open("w") as errors, subprocess.Popen(command, stderr=errors) as process:
            try:
                while not (url := re.search(r"http://127\.0\.0\.1:\d+(?=\D)", log.read_text())):
                    assert process.poll() is None, log.read_text()
                    time.sleep(0.02)
                yield Server(url[0], process.pid)
            finally:
                process.terminate()
