"""Builds on two workers against one, and the first decision of a new process."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from scripts.benchmarks.measure import Figure, best_seconds

CLONE = Path(__file__).resolve().parents[2]
LONG_BUILD = """
[[tables]]
ladder = {from = 0.2, to = 1e-12, step = 0.05}
K = 256
df = "100+"
"""


def run_python(*arguments: str | Path) -> None:
    """With one BLAS thread, so that one worker means one core."""
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    done = subprocess.run(
        [sys.executable, *arguments], cwd=CLONE, env=os.environ | threads, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(done.stderr)


def build_seconds(manifest: Path, store: Path, jobs: int) -> float:
    """The whole command, from starting Python to the published version."""
    start = time.perf_counter()
    run_python("scripts/build_artifacts.py", "--manifest", manifest, "--out", store, "--jobs", str(jobs))
    return time.perf_counter() - start


def first_decisions() -> Iterator[Figure]:
    compileall.compile_dir(CLONE / "lookup", quiet=1)  # as pip does when it installs a package
    methods = ("bayes", "bayes-pvalue")
    programs = [f"import lookup; lookup.mediation_test(1.6, 1.7, method={name!r}).reject" for name in methods]
    jobs = [partial(run_python, "-c", text) for text in ("import numpy, scipy.special, zarr", *programs)]
    imports, *times = best_seconds(*jobs, repeats=9)
    for method, seconds in zip(methods, times, strict=True):
        name, detail = f"first {method} decision", f"{seconds:.2f} s against {imports:.2f} s"
        yield Figure(name, seconds / imports, "× importing numpy, scipy, zarr", at_most=1.5, detail=detail)


def second_worker(manifest_text: str) -> Figure:
    with tempfile.TemporaryDirectory() as folder:
        manifest = Path(folder, "manifest.toml")
        manifest.write_text(manifest_text)
        one, two = (build_seconds(manifest, Path(folder, f"jobs-{jobs}"), jobs) for jobs in (1, 2))
    detail = f"{two:.0f} s against {one:.0f} s"
    return Figure(
        "a long build on two workers", one / two, "× as fast as on one", at_least=1.7, detail=detail
    )


def run() -> Iterator[Figure]:
    yield from first_decisions()
    yield second_worker(LONG_BUILD)
