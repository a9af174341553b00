"""Large studies in files, which are cheap to write, and `medtest fit` on them in a process of its own."""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from lookup.inputs import Numbers

LAYOUTS = [
    f"{kind}-{axis}" for kind in ("tsv", "parquet", "h5ad", "zarr", "npy") for axis in ("columns", "rows")
]
"""A format, and where it has its subjects."""
PLANTED = 5

_PART = 10_000
_FACTORS = 5
# The child reads its own peak, since the one that `wait4` gives starts from its parent's.
_FIT = """import sys
from medtest.cli import main
code = main(sys.argv[1:])
print(next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1])
sys.exit(code)"""


class Run(NamedTuple):
    seconds: float
    peak_bytes: int
    paths: pl.DataFrame


def _parts(folder: Path, mediators: int, subjects: int) -> Iterator[Numbers]:
    """Mediators × subjects in (0, 1), with shared factors. The first few mediate. Writes the subjects too."""
    rng = np.random.default_rng(0)
    x, factors = np.arange(subjects) % 2, rng.standard_normal((_FACTORS, subjects), np.float32)
    for start in range(0, mediators, _PART):
        count = min(_PART, mediators - start)
        part = rng.standard_normal((count, subjects), np.float32)
        if not start:
            part[:PLANTED] += x
            y = part[:PLANTED].sum(axis=0) + factors[0] + rng.normal(size=subjects)
            pl.DataFrame({"id": _ids(subjects), "x": x, "y": y}).write_csv(folder / "subjects.csv")
        part += rng.standard_normal((count, _FACTORS), np.float32) / 3 @ factors
        yield (0.5 + part / 25).clip(0, 0.9999)


def _ids(subjects: int) -> list[str]:
    return [f"S{index:04d}" for index in range(subjects)]


def _as_text(labels: list[str], values: Numbers) -> Iterator[bytes]:
    """Lines with four decimals, looked up in a table, which is far faster than formatting them."""
    cells = np.array([b"\t0.%04d" % index for index in range(10_000)])
    for label, row in zip(labels, values, strict=True):
        yield label.encode() + cells.take((row * 10_000).astype(np.intp)).tobytes() + b"\n"


def write_study(folder: Path, layout: str, mediators: int, subjects: int) -> Path:
    """Writes subjects.csv, and returns the matrix. Only text with a row a mediator is never held whole."""
    kind, axis = layout.split("-")
    path, parts = folder / f"matrix.{kind}", _parts(folder, mediators, subjects)
    rows, columns = [f"cg{index:08d}" for index in range(mediators)], _ids(subjects)
    if axis == "rows":
        rows, columns, parts = columns, rows, iter([np.concatenate(list(parts)).T.copy()])
    if kind == "tsv":
        with path.open("wb") as stream:
            stream.write("\t".join(["id" if axis == "rows" else "probe", *columns]).encode() + b"\n")
            for start, part in zip(range(0, len(rows), _PART), parts, strict=True):
                stream.writelines(_as_text(rows[start : start + _PART], part))
        return path
    values = np.concatenate(list(parts))
    if kind == "npy":
        np.save(path, values)
    elif kind == "parquet":
        table = pl.DataFrame(values, schema=columns, orient="row")
        table.insert_column(0, pl.Series("name", rows)).write_parquet(
            path, compression="lz4", statistics=False
        )
    else:
        import anndata
        import pandas as pd

        data = anndata.AnnData(values, pd.DataFrame(index=rows), pd.DataFrame(index=columns))
        data.write_h5ad(path) if kind == "h5ad" else data.write_zarr(path, chunks=(1000, 1000))
    return path


def fit(matrix: Path, *words: str) -> Run:
    """Fit, test and write every mediator. The peak is of resident memory, which Linux reports."""
    subjects, output = matrix.with_name("subjects.csv"), matrix.with_name("paths.csv")
    join = ["--by-position"] if matrix.suffix == ".npy" else ["--id", "id"]
    model = ["--matrix", str(matrix), *join, "--exposure", "x", "--outcome", "y", "-q", "-o", str(output)]
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", _FIT, "fit", subjects, *model, *words], stdout=subprocess.PIPE, check=True
    )
    seconds, paths = time.perf_counter() - start, pl.read_csv(output, columns=["zx", "zy", "reject"])
    # Unless they are adjusted for, the factors can hide a second path.
    found = paths["reject"] if "--factors" in words else paths["zx"] > 3
    if paths["zy"].has_nulls() or not found[:PLANTED].all():
        raise RuntimeError(f"the fit of {matrix} left out a mediator, or missed one that was planted")
    return Run(seconds, 1024 * int(done.stdout.split()[-1]), paths)
