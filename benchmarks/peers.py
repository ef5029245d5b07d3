"""Installs the other validators from their registries, and says how to run each."""

import os
import subprocess
import sys
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from measure import Command

DRIVERS = Path(__file__).resolve().parent / "peers"
JARS = Path("/usr/share/java")
JENA_JARS = [
    *(f"jena-{name}" for name in ("arq", "base", "cmds", "core", "iri", "shex")),
    *(f"commons-{name}" for name in ("cli", "codec", "compress", "csv", "io", "lang3")),
    *(f"jackson-{name}" for name in ("annotations", "core", "databind")),
    *("dexx.collection", "gson", "guava", "httpclient", "httpcore", "jakarta.json-api", "jsonld-java"),
    *("protobuf", "slf4j-api", "slf4j-nop", "thrift", "titanium-json-ld"),
]


@dataclass(frozen=True)
class Peer:
    name: str
    # From the schema, the data, the map and the base IRI.
    command: Callable[[Path, Path, Path, str], Command]
    environment: dict[str, str]


def install(work: Path) -> list[Peer]:
    """Also installs the `oxigraph` command, as WORK/venv/bin/oxigraph."""
    venv, jena = work / "venv", work / "jena"
    subprocess.run([sys.executable, "-m", "venv", venv], check=True)
    subprocess.run([venv / "bin/pip", "install", "--quiet", "pyrudof==0.3.35", "oxigraph==0.5.13"], check=True)
    packages = [f"@shexjs/{name}@1.0.0-alpha.33" for name in ("validator", "parser", "neighborhood-rdfjs")]
    subprocess.run(["npm", "install", "--silent", "--prefix", work, *packages, "n3"], check=True)
    if not (JARS / "jena-shex.jar").exists() or not Path("/usr/bin/time").exists():
        apt = ["apt-get"] if os.geteuid() == 0 else ["sudo", "apt-get"]
        subprocess.run([*apt, "update"], check=True)
        subprocess.run([*apt, "install", "--yes", "libapache-jena-java", "default-jre-headless", "time"], check=True)
    # Debian's Jena looks for these messages under a path that its jar does not have.
    messages = jena / "xerces/impl/xpath/regex"
    messages.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(JARS / "jena-core.jar") as jar:
        for name in (name for name in jar.namelist() if "regex/message" in name):
            (messages / Path(name).name).write_bytes(jar.read(name))
    java = ["java", "-cp", ":".join(map(str, [jena, *(JARS / f"{name}.jar" for name in JENA_JARS)])), "shex.shex"]
    node = ["node", "--max-old-space-size=8192"]
    return [
        Peer("rudof", lambda *files: [venv / "bin/python", DRIVERS / "run_rudof.py", *files], {}),
        Peer(
            "shex.js", lambda *files: [*node, DRIVERS / "run_shexjs.cjs", *files], {"NODE_PATH": f"{work}/node_modules"}
        ),
        Peer("Jena", lambda schema, data, focus, _: [*java, "validate", "-s", schema, "-d", data, "-m", focus], {}),
    ]
