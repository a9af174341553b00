"""Timing one program in this tree and in the last release, each in a new process with one thread."""

import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

RELEASE = "9ccfa28"
ROOT = Path(__file__).parents[2]


def seconds_now(program: str, *arguments: object, tree: Path = ROOT) -> dict[str, float]:
    """The program prints its timings as JSON."""
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
    command = [sys.executable, "-W", "ignore", "-c", program, *map(str, arguments)]
    environment = {**os.environ, **threads, "PYTHONPATH": str(tree)}
    return dict(json.loads(subprocess.check_output(command, cwd=tree, env=environment)))


def seconds_at_release(program: str, *arguments: object) -> dict[str, float]:
    with TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        return seconds_now(program, *arguments, tree=Path(folder))
