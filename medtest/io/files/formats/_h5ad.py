"""AnnData's `.h5ad`: a row an observation, with its name, the columns of `obs` and then the variables."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from lookup.inputs import Floats
from lookup.messages import Option, needs_extra
from medtest.io._errors import FileError, quoted
from medtest.io.files._file import File
from medtest.io.files._source import Declared, Source
from medtest.io.files.formats._tables import from_matrix, stated_table

if TYPE_CHECKING:
    import h5py
    import pandas as pd

HAS_SHEETS = True
OBSERVATIONS = "obs_names"


def recognises(start: bytes) -> bool:
    return start.startswith(b"\x89HDF\r\n")


def read(file: File) -> Source:
    with needs_extra("formats", f"Reading {file.name}, an HDF5 file,"):
        import h5py
        from anndata.io import read_elem
    try:
        store = file.cleanup.enter_context(h5py.File(file.seekable(), "r"))
        if not all(isinstance(store.get(part), h5py.Group) for part in ("obs", "var")):
            raise FileError(f"{file.name} is an HDF5 file, but not AnnData: write it with write_h5ad()")
        places = {"X": "X"} if "X" in store else {}
        places |= {name: f"layers/{name}" for name in store.get("layers", ())}
        layer = stated_table(file, list(places), "layer") or "X"
        if layer not in places:
            option = Option(file.options.sheet_option)
            raise FileError(f"{file.name} has no matrix X: name a layer with {option}")
        with warnings.catch_warnings(action="ignore"):
            obs, var = read_elem(store["obs"]), read_elem(store["var"])
            matrix = store[places[layer]]
            load = _loader(matrix if isinstance(matrix, h5py.Dataset) else read_elem(matrix).tocsr())
    except (OSError, KeyError) as error:
        raise FileError(f"{file.name} cannot be read as AnnData ({error}): copy or write it again") from None
    index = obs.index.name if obs.index.name not in (None, *obs.columns) else OBSERVATIONS
    leading = [_column(index, obs.index), *(_column(name, obs[name]) for name in obs.columns)]
    declared = Declared(
        annotations=range(len(leading)),
        about_columns=pl.DataFrame([_column(name, var[name]) for name in var.columns]) if var.size else None,
    )
    if len(places) > 1:
        file = replace(file, name=f"{file.name} (layer {quoted(layer)})")
    return from_matrix(file, leading, list(map(str, var.index)), load, declared)


def _loader(matrix: "h5py.Dataset") -> Callable[[slice], Floats]:
    """`matrix` is on disk, or sparse and in memory."""

    def load(rows: slice) -> Floats:
        part = matrix[rows]
        return np.asarray(part if isinstance(part, np.ndarray) else part.toarray(), dtype=np.float64)

    return load


def _column(name: object, cells: "pd.Series") -> pl.Series:
    """Only an ordered category keeps its order: AnnData makes a category of any repeated text."""
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "biuf":
        return pl.Series(str(name), cells.to_numpy(), nan_to_null=True)
    values = [None if gap else cell for cell, gap in zip(cells.tolist(), cells.isna(), strict=True)]
    if getattr(cells.dtype, "ordered", False):
        levels = pl.Enum(list(map(str, cells.dtype.categories)))
        return pl.Series(str(name), [None if cell is None else str(cell) for cell in values], dtype=levels)
    return pl.Series(str(name), values, strict=False)
