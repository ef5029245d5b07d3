"""The wheel's command, and its server as an endpoint."""

import re
import signal
import subprocess
import sys

import oxshex
import pytest
from support import COMMAND, DATASETS, command, local, python, verdicts

SCHEMA, DATA, MAP = (DATASETS / f"issues.{extension}" for extension in ("shex", "ttl", "map"))


def test_the_command_has_its_exit_codes():
    assert command("--version").stdout == f"oxshex {oxshex.__version__}\n"
    for node, status in ((":issue1", 0), (":issue3", 1), ("{", 2)):
        arguments = ["validate", "-s", SCHEMA, "-d", DATA, "-n", node, "--shape", ":Issue"]
        assert command(*arguments).returncode == status
        assert subprocess.call([sys.executable, "-m", "oxshex", *arguments]) == status


def test_the_package_needs_no_other():
    script = """import oxshex, pathlib, sys
oxshex.Validator.from_file(sys.argv[1]).validate(sys.argv[2], pathlib.Path(sys.argv[3])).records()
print({'rdflib', 'pyoxigraph', 'pandas'} & set(sys.modules))"""
    assert python(script, SCHEMA, DATA, MAP).stdout == "set()\n"


def test_the_server_is_an_endpoint_and_stops_on_a_signal(tmp_path):
    assert command("load", "-l", tmp_path, "-f", DATA).returncode == 0
    serve = [COMMAND, "serve", "-s", SCHEMA, "-l", tmp_path, "-b", "127.0.0.1:0"]
    validator = oxshex.Validator.from_file(SCHEMA)
    with subprocess.Popen(serve, stderr=subprocess.PIPE, text=True, env={"OXSHEX_READ_TOKEN": "secret"}) as server:
        try:
            url = next(found[0] for line in server.stderr if (found := re.search(r"http://127.0.0.1:\d+", line)))
            endpoint = oxshex.Endpoint(f"{url}/query", token="secret")
            assert "secret" not in repr(endpoint)
            assert verdicts(validator.validate(endpoint, MAP)) == verdicts(validator.validate(DATA, MAP))
            rows = validator.query(endpoint, "SELECT ?i { ?i a :Issue FILTER(shex:conforms(?i, :Issue)) } ORDER BY ?i")
            assert [local(row.i) for row in rows] == ["issue1", "issue2"]
            with pytest.raises(oxshex.DataError, match="401"):
                validator.validate(oxshex.Endpoint(f"{url}/query", retries=0), MAP)
            with pytest.raises(oxshex.QueryError, match="allow_network"):
                list(validator.query(DATA, f"SELECT * {{ SERVICE <{url}/query> {{ ?s ?p ?o }} }}"))
            with pytest.raises(oxshex.DataError, match="allow_network"):
                validator.validate(f"{url}/store?default", MAP)
        finally:
            server.send_signal(signal.SIGTERM)
            server.communicate()
    assert server.returncode == 0
