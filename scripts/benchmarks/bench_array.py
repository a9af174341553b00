"""A whole methylation array as text, with factors and a screen, beside a bare read of the file.

It needs 14 GB in the temporary folder: 6.3 for the file, and 7.2 for the copy that `fit` keeps.
"""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from scripts.benchmarks.large_studies import fit, write_study
from scripts.benchmarks.measure import Figure

MEDIATORS, SUBJECTS = 900_000, 1_000


def _bare_seconds(matrix: Path) -> float:
    """polars parses every number, a piece of the file at a time, and keeps none."""
    start = time.perf_counter()
    with matrix.open("rb") as stream:
        names = stream.readline().decode().split()
        schema = pl.Schema({name: pl.Float64 if index else pl.String for index, name in enumerate(names)})
        while piece := stream.read(2**26) + stream.readline():
            pl.read_csv(piece, separator="\t", has_header=False, schema=schema)
    return time.perf_counter() - start


def run(mediators: int = MEDIATORS) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        matrix = write_study(Path(folder), "tsv-columns", mediators, SUBJECTS)
        size = f"{mediators:,} mediators by {SUBJECTS:,} subjects in {matrix.stat().st_size / 1e9:.1f} GB"
        bare, done = _bare_seconds(matrix), fit(matrix, "--factors", "auto", "--screen", "fdr")
    found = f"{size}, {done.paths['reject'].sum()} discoveries"
    yield Figure(
        "peak memory with factors and a screen", done.peak_bytes / 1e9, "GB", at_most=2, detail=found
    )
    detail = f"{done.seconds:.0f} s against {bare:.0f} s"
    yield Figure("its time over a bare read", done.seconds / bare, "times", detail=detail)
