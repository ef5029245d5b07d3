"""Validation over SPARQL, against `oxigraph serve` on loopback."""

import socket
import subprocess

from jobs import Bench, Job
from measure import Command, Measure, once


def over_an_endpoint(bench: Bench, job: Job) -> tuple[Measure, str]:
    """One run, and the number of requests that it took."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    serve: Command = [bench.oxigraph, "serve-read-only", "-l", job.store, "-b", address]
    log = bench.work / "endpoint.log"
    source = ["--endpoint", f"http://{address}/query", "--format", "jsonl", "--stats"]
    with subprocess.Popen(serve, stderr=subprocess.PIPE) as server, log.open("w") as errors:
        try:
            # Its first line says that it listens.
            assert server.stderr and server.stderr.readline()
            command: Command = [bench.oxshex, "validate", "-s", job.schema, "--map-file", job.focus, *source]
            result = once(command, job.check, 3600, {}, errors.fileno())
        finally:
            server.terminate()
    return result, log.read_text().partition("requests: ")[2].strip()
