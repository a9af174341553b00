"""Error and power of a screen with hidden factors, on studies planted in real matrices."""

from collections.abc import Iterator

from scripts.benchmarks.measure import Figure
from scripts.benchmarks.planted import cells


def run(seeds: int = 100) -> Iterator[Figure]:
    yield from cells("linear", seeds, fdr=0.05, worst=0.09, found=0.47)
