"""Matrices that are read in place: AnnData in `.h5ad` or Zarr, other Zarr folders, and numpy's `.npy`."""

import warnings
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np
import polars as pl
import zarr
from numpy.lib import format as npy

from lookup.inputs import Numbers
from lookup.messages import Note, Option, needs_extra
from medtest.io._errors import FileError, warn
from medtest.io.files._source import Declared, File, Source
from medtest.io.files.formats._tables import chosen_assay, from_assay, from_bare_matrix, stated_table
from medtest.study import PIECE_CELLS, LazyMatrix, Spool

if TYPE_CHECKING:
    import pandas as pd
    from zarr.types import AnyArray

_Node: TypeAlias = Any
"""A group or an array of either h5py or Zarr. The two are used alike, and h5py has no types."""

_OBSERVATIONS = "obs_names"


def is_hdf5(start: bytes) -> bool:
    return start.startswith(b"\x89HDF\r\n")


def read_h5ad(file: File) -> Source:
    with needs_extra("formats", f"Reading {file.name}, an HDF5 file,"):
        import h5py
    try:
        # By its name, a file is read without calls back into Python.
        place = file.path if file.is_on_disk else file.seekable()
        store = file.cleanup.enter_context(h5py.File(place, "r", locking=False))
        if not _is_anndata(store):
            raise FileError(f"{file.name} is an HDF5 file, but not AnnData: write it with write_h5ad()")
        return _read_anndata(store, file)
    except (OSError, KeyError) as error:
        raise FileError(f"{file.name} cannot be read as AnnData ({error}): copy or write it again") from None


def _is_anndata(store: _Node) -> bool:
    return "obs" in store and "var" in store


def _read_anndata(store: _Node, file: File) -> Source:
    """Read AnnData with a row an observation: its name, the columns of `obs`, and then the variables."""
    places = {"X": "X"} if "X" in store else {}
    places |= {name: f"layers/{name}" for name in sorted(store.get("layers", ()))}
    # Before 0.7, the parts of `raw` had dots in their names.
    if raw := next((place for place in ("raw/X", "raw.X") if place in store), None):
        places.setdefault("raw", raw)
    stated = file.options.assay or file.options.sheet
    if "X" not in places and stated is None:
        raise FileError(f"{file.name} has no matrix X: name a layer with {Option('assay')}")
    layer, notes = chosen_assay(file, list(places), "layer", stated)
    obs = _stored_frame(store, "obs", file)
    var_key = f"{places[layer][:-1]}var" if places[layer].startswith("raw") else "var"
    variables, *about = _stored_frame(store, var_key, file)
    if obs[0].name in ("", "_index", "index", *(column.name for column in obs[1:])):
        obs[0] = obs[0].rename(_OBSERVATIONS)
    lazy_matrix = _anndata_matrix(store[places[layer]])
    if lazy_matrix.shape != (len(obs[0]), len(variables)):
        raise FileError(f"{file.name}: the shape of {layer} is not that of obs and var: write it again")
    return from_assay(file, obs, variables.cast(pl.String).to_list(), about, lazy_matrix, notes)


def _anndata_matrix(matrix: _Node) -> LazyMatrix:
    """A dense, CSR or CSC matrix of AnnData, to be read in parts."""
    if hasattr(matrix, "dtype"):
        return LazyMatrix.of(matrix)
    about = matrix.attrs
    kind = about.get("encoding-type") or about["h5sparse_format"]
    height, width = map(int, about["shape" if "shape" in about else "h5sparse_shape"])
    by_rows = "csr" in str(kind)
    shape = (height, width) if by_rows else (width, height)
    load = partial(_compressed_rows, matrix["data"], matrix["indices"], matrix["indptr"], shape[1])
    lazy_matrix = LazyMatrix(shape, load, (1, shape[1]), LazyMatrix.is_shared(matrix))
    return lazy_matrix if by_rows else lazy_matrix.T


def _compressed_rows(
    data: _Node, indices: _Node, pointers: _Node, width: int, rows: slice, columns: slice
) -> Numbers:
    from scipy.sparse import csr_array

    starts = pointers[rows.start : rows.stop + 1]
    cells = slice(int(starts[0]), int(starts[-1]))
    part = csr_array((data[cells], indices[cells], starts - starts[0]), shape=(len(starts) - 1, width))
    part.check_format()
    return np.asarray(part[:, columns].toarray())


def _stored_frame(store: _Node, key: str, file: File) -> list[pl.Series]:
    """The columns of a stored frame, led by its index."""
    if hasattr(store[key], "dtype"):
        return _record_columns(store[key][...], store)
    with (
        needs_extra("formats", f"Reading {file.name}, which is AnnData,"),
        warnings.catch_warnings(action="ignore"),
    ):
        from anndata.io import read_elem

        frame = read_elem(store[key])
    return [
        _pandas_column(frame.index.name or "", frame.index),
        *(_pandas_column(name, frame[name]) for name in frame.columns),
    ]


def _record_columns(table: Numbers, store: _Node) -> list[pl.Series]:
    """The columns of a frame from before AnnData 0.7: a record array, with categories' levels in `uns`."""
    columns = []
    for name in table.dtype.names or ():
        if table[name].ndim == 1:
            cells = _numpy_column(name, table[name])
            if cells.dtype.is_integer() and (levels := store.get(f"uns/{name}_categories")) is not None:
                cells = _numpy_column(name, np.atleast_1d(levels[...])).gather(cells.set(cells < 0, None))
            columns.append(cells)
    return columns


def _numpy_column(name: str, cells: Numbers) -> pl.Series:
    if cells.dtype.kind in "biuf":
        return pl.Series(name, cells.astype(cells.dtype.newbyteorder("=")), nan_to_null=True)
    texts = [
        cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell) for cell in cells.tolist()
    ]
    return pl.Series(name, texts, pl.String)


def _pandas_column(name: object, cells: "pd.Series | pd.Index") -> pl.Series:
    """Convert a pandas column. Unordered categories become text: AnnData stores any repeated text so."""
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "biuf":
        return _numpy_column(str(name), cells.to_numpy())
    values = [None if gap else cell for cell, gap in zip(cells.tolist(), cells.isna(), strict=True)]
    if getattr(cells.dtype, "ordered", False):
        levels = pl.Enum(list(map(str, cells.dtype.categories)))
        return pl.Series(str(name), [None if cell is None else str(cell) for cell in values], dtype=levels)
    return pl.Series(str(name), values, strict=False)


def file_to_open(path: Path) -> Path:
    """The file to open for a path: the path itself, or the metadata file of a Zarr folder."""
    return next(filter(Path.is_file, (path / name for name in ("zarr.json", ".zgroup", ".zarray"))), path)


def read_zarr(file: File) -> Source:
    """Read a Zarr folder: AnnData, a matrix with labels as xarray writes it, or a bare array."""
    try:
        store = zarr.open(file.path.absolute(), mode="r")
        if isinstance(store, zarr.Array):
            stated_table(file, [], "array")
            return from_bare_matrix(file, _zarr_matrix(store, file), Declared())
        if _is_anndata(store):
            return _read_anndata(store, file)
        return _read_labelled(dict(store.arrays()), file)
    except FileError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError, TypeError) as error:
        raise FileError(f"{file.name} cannot be read as Zarr ({error}): copy or write it again") from None


def _read_labelled(arrays: "dict[str, AnyArray]", file: File) -> Source:
    """Read a matrix labelled as by xarray: an array named after each dimension, and others along it."""
    matrices = sorted(name for name, array in arrays.items() if array.ndim == 2)
    name, notes = chosen_assay(file, matrices, "matrix", file.options.assay or file.options.sheet)
    lazy_matrix, axes = _zarr_matrix(arrays[name], file), _dimensions(arrays[name])
    if packed := arrays[name].attrs.keys() & {"scale_factor", "add_offset"}:
        raise FileError(f"{file.name}: {name} is packed with a {packed.pop()}: write it without")
    if len(axes) != 2 or not arrays.keys() >= set(axes):
        return from_bare_matrix(file, lazy_matrix, Declared(has_assay=True, notes=notes))
    rows, columns = (
        [
            _numpy_column(key, np.asarray(arrays[key][...]))
            for key in (axis, *sorted(arrays.keys() - {axis}))
            if _dimensions(arrays[key]) == [axis]
        ]
        for axis in axes
    )
    return from_assay(file, rows, list(map(str, columns[0])), columns[1:], lazy_matrix, notes)


def _dimensions(array: "AnyArray") -> list[str]:
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS", ())
    return list(cast(Iterable[str], names))


def _zarr_matrix(array: "AnyArray", file: File) -> LazyMatrix:
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise FileError(
            f"{file.name} holds {array.dtype} of the shape {array.shape}, and no matrix of numbers"
        )
    if absent := array.nchunks - array.nchunks_initialized:
        finding = (
            f"{file.name} lacks {absent:,} of its {array.nchunks:,} chunks, which read as {array.fill_value}."
        )
        warn(Note("absent-chunks", finding, "Unless that is what they held, copy the folder again"))
    return LazyMatrix.of(array)


def is_npy(start: bytes) -> bool:
    return start.startswith(npy.MAGIC_PREFIX)


def read_npy(file: File) -> Source:
    """Read numpy's `.npy` by seeking, since a memory map of it would count as the process's memory."""
    stream = file.from_the_top()
    try:
        first = npy.read_magic(stream) == (1, 0)
        shape, by_columns, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(stream)
    except ValueError as error:
        raise FileError(f"{file.name} cannot be read as .npy ({error}): copy or save it again") from None
    if len(shape) != 2 or dtype.kind not in "biuf" or 0 in shape:
        raise FileError(f"{file.name} holds {dtype} of the shape {shape}, and no matrix of numbers")
    height, width = shape[::-1] if by_columns else shape
    cut_short = FileError(f"{file.name} is cut short: copy or save it again")
    if file.is_on_disk:
        if file.path.stat().st_size < stream.tell() + height * width * dtype.itemsize:
            raise cut_short
        load = partial(_npy_cells, file.path.absolute(), stream.tell(), width, dtype)
        chunks = 1, min(width, max(1, PIECE_CELLS // 2 // height))
        lazy_matrix = LazyMatrix((height, width), load, chunks, shared=True)
    else:
        spool, step = file.cleanup.enter_context(Spool(file.name)), max(1, PIECE_CELLS // width)
        for start in range(0, height, step):
            size = min(step, height - start) * width * dtype.itemsize
            if len(content := stream.read(size)) < size:
                raise cut_short
            spool.add_mediators(np.frombuffer(content, dtype).reshape(-1, width))
        lazy_matrix = spool.lazy_matrix()
    return from_bare_matrix(file, lazy_matrix.T if by_columns else lazy_matrix, Declared())


def _npy_cells(
    path: Path, offset: int, width: int, dtype: np.dtype[np.generic], rows: slice, columns: slice
) -> Numbers:
    values = np.empty((rows.stop - rows.start, columns.stop - columns.start), dtype)
    with path.open("rb") as stream:
        for row, run in enumerate([values.ravel()] if values.shape[1] == width else values, rows.start):
            stream.seek(offset + (row * width + columns.start) * dtype.itemsize)
            if stream.readinto(run.view(np.uint8).data) < run.nbytes:
                raise EOFError("it is cut short")
    return values
