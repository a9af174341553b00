"""The studies of `bench_factors`, with the outcome cut at its median, or as half an event's log hazard."""

from collections.abc import Iterator

from scripts.benchmarks.measure import Figure
from scripts.benchmarks.planted import cells


def run(seeds: int = 50) -> Iterator[Figure]:
    for outcome in ("binary", "survival"):
        yield from cells(outcome, seeds, fdr=0.06)
