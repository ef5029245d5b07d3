"""The build backend: maturin's, with the `oxshex` command put into the wheel.

The command is the program that `cargo build --release` makes, and no Python wraps it. So it has its own allocator,
signals and exit codes, and starts as fast.
"""

import json
import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import maturin

# `data` in pyproject.toml. An installer puts what is under `scripts` on the PATH.
DATA = Path(__file__).parent / "oxshex.data"


@contextmanager
def command_in_place() -> Iterator[None]:
    build = ["cargo", "build", "--release", "--locked", "--message-format=json-render-diagnostics"]
    messages = map(json.loads, subprocess.run(build, check=True, stdout=subprocess.PIPE).stdout.splitlines())
    command = next(message["executable"] for message in messages if message.get("executable"))
    (DATA / "scripts").mkdir(parents=True, exist_ok=True)
    try:
        shutil.copy(command, DATA / "scripts")
        yield
    finally:
        shutil.rmtree(DATA)


def build_wheel(directory: str, config_settings: Any = None, metadata_directory: str | None = None) -> str:
    # By default maturin would tag the wheel for this machine alone, and not for all systems with its glibc.
    os.environ.setdefault("MATURIN_PEP517_ARGS", "--compatibility pypi")
    os.environ["MATURIN_NO_MISSING_BUILD_BACKEND_WARNING"] = "1"
    with command_in_place():
        return str(maturin.build_wheel(directory, config_settings, metadata_directory))


def build_editable(directory: str, config_settings: Any = None, metadata_directory: str | None = None) -> str:
    with command_in_place():
        return str(maturin.build_editable(directory, config_settings, metadata_directory))
