"""The shipped library, built from nothing in a temporary folder."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import lookup
from scripts.benchmarks.bench_build import CLONE, build_seconds
from scripts.benchmarks.measure import Figure


def library_figures(manifest: Path) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "library")
        yield Figure("the build on two workers", build_seconds(manifest, store, 2) / 60, "min", at_most=20)
        yield Figure("the same build, with nothing to do", build_seconds(manifest, store, 2), "s")
        start = time.perf_counter()
        verified = lookup.verify(store=store)
        yield Figure("verifying", time.perf_counter() - start, "s", detail=f"{verified.tables:,} tables")
        sizes = [path.stat().st_size for path in store.rglob("*") if path.is_file()]
        yield Figure("size on disk", sum(sizes) / 1e6, "MB", at_most=10)
        yield Figure("files", len(sizes), "files", at_most=400)


def run() -> Iterator[Figure]:
    yield from library_figures(CLONE / "artifacts" / "manifest.toml")
