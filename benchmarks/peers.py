"""Installs the other validators from their registries, and says how to run each."""

import os
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from jobs import Job
from measure import Command

DRIVERS = Path(__file__).resolve().parent / "peers"
PYTHON_PACKAGES = ["oxigraph==0.5.13", "pyrudof==0.3.35", "shacl==0.3.4", "shexer==2.7.3.1"]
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
    command: Callable[[Job], Command]
    environment: Mapping[str, str] = field(default_factory=dict)


def virtual_environment(folder: Path, python: str, packages: list[str]) -> Path:
    """Returns its interpreter."""
    if not (folder / "bin/pip").exists():
        subprocess.run([python, "-m", "venv", folder], check=True)
    subprocess.run([folder / "bin/pip", "install", "--quiet", "--disable-pip-version-check", *packages], check=True)
    return folder / "bin/python"


def install(work: Path) -> list[Peer]:
    """Also installs shacl, sheXer and the `oxigraph` command, in WORK/venv."""
    python = virtual_environment(work / "venv", sys.executable, PYTHON_PACKAGES)
    packages = [f"@shexjs/{name}@1.0.0-alpha.33" for name in ("validator", "parser", "neighborhood-rdfjs")]
    subprocess.run(["npm", "install", "--silent", "--prefix", work, *packages, "n3"], check=True)
    node: Command = ["node", "--max-old-space-size=8192", DRIVERS / "run_shexjs.cjs"]
    java = install_jena(work / "jena")
    return [
        *install_purrdf(work / "purrdf"),
        Peer("rudof", lambda job: [python, DRIVERS / "run_rudof.py", job.schema, job.data, job.focus]),
        Peer("shex.js", lambda job: [*node, job.schema, job.data, job.focus], {"NODE_PATH": f"{work}/node_modules"}),
        Peer("Jena", lambda job: [*java, "validate", "-s", job.schema, "-d", job.data, "-m", job.focus]),
    ]


def install_purrdf(folder: Path) -> list[Peer]:
    """It needs a newer Python than the others."""
    newer = sys.executable if sys.version_info >= (3, 13) else shutil.which("python3.13")
    if newer is None:
        print("purrdf is skipped: it needs python3.13 on the PATH", file=sys.stderr)
        return []
    python = virtual_environment(folder, newer, ["purrdf==3.0.1"])
    return [Peer("purrdf", lambda job: [python, DRIVERS / "run_purrdf.py", job.schema, job.data, job.fixed_map()])]


def install_jena(jena: Path) -> list[str]:
    """Returns its command."""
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
    return ["java", "-cp", ":".join(map(str, [jena, *(JARS / f"{name}.jar" for name in JENA_JARS)])), "shex.shex"]
