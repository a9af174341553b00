"""AnnData, in `.h5ad` or in Zarr: a row an observation, with its name, `obs`, and then the variables."""

import warnings
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from lookup.inputs import Numbers
from lookup.messages import Option, needs_extra
from medtest.io._errors import FileError
from medtest.io.files._file import File
from medtest.io.files._source import Declared, Source
from medtest.io.files.formats._tables import annotation_table, chosen_assay, from_matrix
from medtest.study import LazyMatrix

HAS_SHEETS = True
OBSERVATIONS = "obs_names"


def recognises(start: bytes) -> bool:
    return start.startswith(b"\x89HDF\r\n")


def read(file: File) -> Source:
    with needs_extra("formats", f"Reading {file.name}, an HDF5 file,"):
        import h5py
    try:
        # By its name, a file is read without calls back into Python.
        place = file.path if file.plain is not None and file.path.is_file() else file.seekable()
        store = file.cleanup.enter_context(h5py.File(place, "r", locking=False))
        if not is_anndata(store):
            raise FileError(f"{file.name} is an HDF5 file, but not AnnData: write it with write_h5ad()")
        return read_anndata(store, file)
    except (OSError, KeyError) as error:
        raise FileError(f"{file.name} cannot be read as AnnData ({error}): copy or write it again") from None


def is_anndata(store: Any) -> bool:
    return "obs" in store and "var" in store


def read_anndata(store: Any, file: File) -> Source:
    """The table in an AnnData file. `store` is a group of h5py or of Zarr."""
    places = {"X": "X"} if "X" in store else {}
    places |= {name: f"layers/{name}" for name in sorted(store.get("layers", ()))}
    # Before 0.7, the parts of `raw` had dots in their names.
    if raw := next((place for place in ("raw/X", "raw.X") if place in store), None):
        places.setdefault("raw", raw)
    stated = file.options.assay or file.options.sheet
    if "X" not in places and stated is None:
        raise FileError(f"{file.name} has no matrix X: name a layer with {Option('assay')}")
    layer, notes = chosen_assay(file, list(places), "layer", stated)
    obs = _frame(store, "obs", file)
    variables, *about = _frame(
        store, "var" if places[layer][:3] != "raw" else f"{places[layer][:-1]}var", file
    )
    if obs[0].name in ("", "_index", "index", *(column.name for column in obs[1:])):
        obs[0] = obs[0].rename(OBSERVATIONS)
    grid = _grid(store[places[layer]])
    if grid.shape != (len(obs[0]), len(variables)):
        raise FileError(f"{file.name}: the shape of {layer} is not that of obs and var: write it again")
    declared = Declared(
        annotations=range(len(obs)), about_columns=annotation_table(about), has_assay=True, notes=notes
    )
    return from_matrix(file, obs, variables.cast(pl.String).to_list(), grid, declared)


def _grid(matrix: Any) -> LazyMatrix:
    if hasattr(matrix, "dtype"):
        return LazyMatrix.of(matrix)
    about = matrix.attrs
    kind = about.get("encoding-type") or about["h5sparse_format"]
    height, width = map(int, about["shape" if "shape" in about else "h5sparse_shape"])
    by_rows = "csr" in str(kind)
    shape = (height, width) if by_rows else (width, height)
    read = partial(_compressed_rows, matrix["data"], matrix["indices"], matrix["indptr"], shape[1])
    grid = LazyMatrix(shape, read, (1, shape[1]), LazyMatrix.is_shared(matrix))
    return grid if by_rows else grid.T


def _compressed_rows(
    data: Any, indices: Any, pointers: Any, width: int, rows: slice, columns: slice
) -> Numbers:
    from scipy.sparse import csr_array

    starts = pointers[rows.start : rows.stop + 1]
    cells = slice(int(starts[0]), int(starts[-1]))
    part = csr_array((data[cells], indices[cells], starts - starts[0]), shape=(len(starts) - 1, width))
    part.check_format()
    return np.asarray(part[:, columns].toarray())


def _frame(store: Any, key: str, file: File) -> list[pl.Series]:
    """The columns of a stored frame, led by its index."""
    if hasattr(store[key], "dtype"):
        return _records(store[key][...], store)
    with (
        needs_extra("formats", f"Reading {file.name}, which is AnnData,"),
        warnings.catch_warnings(action="ignore"),
    ):
        from anndata.io import read_elem

        frame = read_elem(store[key])
    return [
        _column(frame.index.name or "", frame.index),
        *(_column(name, frame[name]) for name in frame.columns),
    ]


def _records(table: Numbers, store: Any) -> list[pl.Series]:
    """The columns of a frame from before AnnData 0.7: records, with the levels of categories in `uns`."""
    columns = []
    for name in table.dtype.names or ():
        if table[name].ndim == 1:
            cells = plain_column(name, table[name])
            if cells.dtype.is_integer() and (levels := store.get(f"uns/{name}_categories")) is not None:
                cells = plain_column(name, np.atleast_1d(levels[...])).gather(cells.set(cells < 0, None))
            columns.append(cells)
    return columns


def plain_column(name: str, cells: Numbers) -> pl.Series:
    if cells.dtype.kind in "biuf":
        return pl.Series(name, cells.astype(cells.dtype.newbyteorder("=")), nan_to_null=True)
    texts = [
        cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell) for cell in cells.tolist()
    ]
    return pl.Series(name, texts, pl.String)


def _column(name: object, cells: Any) -> pl.Series:
    """A column of a frame. Only an ordered category keeps its order, as any repeated text is a category."""
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "biuf":
        return plain_column(str(name), cells.to_numpy())
    values = [None if gap else cell for cell, gap in zip(cells.tolist(), cells.isna(), strict=True)]
    if getattr(cells.dtype, "ordered", False):
        levels = pl.Enum(list(map(str, cells.dtype.categories)))
        return pl.Series(str(name), [None if cell is None else str(cell) for cell in values], dtype=levels)
    return pl.Series(str(name), values, strict=False)
