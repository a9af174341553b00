"""The time and memory of a fit with hidden factors, beside the plain linear fit."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import medtest
from scripts.benchmarks.measure import Figure, best_seconds, peak_bytes


def compare(subjects: int, mediators: int, hidden: int, target: float | None) -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    scores = (
        rng.standard_normal((subjects, hidden), dtype=np.float32)
        / np.arange(2, hidden + 2, dtype=np.float32) ** 0.5
    )
    matrix = rng.standard_normal((subjects, mediators), dtype=np.float32)
    matrix += scores @ rng.standard_normal((hidden, mediators), dtype=np.float32)
    data = {"x": scores[:, 0] + rng.normal(size=subjects) > 0, "y": scores[:, 1] + rng.normal(size=subjects)}
    plain = partial(medtest.fit_paths, data, exposure="x", mediators=matrix, outcome="y")
    adjusted = partial(plain, factors="auto")
    ours, theirs = best_seconds(adjusted, plain, repeats=2)
    name, detail = (
        f"{mediators:,} × {subjects:,} with {hidden} factors",
        f"{ours:.1f} s against {theirs:.2f} s",
    )
    yield Figure(name, ours / theirs, "× the plain fit", at_most=target, detail=detail)
    yield Figure(f"{name}, memory beyond the input", peak_bytes(adjusted) / 1e9, "GB", at_most=1)


def run(scale: float = 1) -> Iterator[Figure]:
    yield from compare(600, int(100_000 * scale), 10, 20)
    yield from compare(600, int(100_000 * scale), 150, 20)
    yield from compare(int(20_000 * scale), 5_000, 10, None)
