"""A Zarr folder: AnnData, a matrix with labels as xarray writes it, or a bare array."""

from pathlib import Path
from typing import Any

import zarr

from lookup.messages import Note
from medtest.io._errors import FileError, warn
from medtest.io.files._file import File
from medtest.io.files._source import Declared, Source
from medtest.io.files.formats._anndata import is_anndata, plain_column, read_anndata
from medtest.io.files.formats._tables import (
    annotation_table,
    chosen_assay,
    from_bare_matrix,
    from_matrix,
    stated_table,
)
from medtest.study import LazyMatrix

HAS_SHEETS = True


def content_of(path: Path) -> Path:
    """The file to open: the path itself, or the metadata that stand for a Zarr folder."""
    return next(filter(Path.is_file, (path / name for name in ("zarr.json", ".zgroup", ".zarray"))), path)


def recognises(start: bytes) -> bool:
    return False  # it is known by being a folder


def read(file: File) -> Source:
    try:
        store: Any = zarr.open(file.path.absolute(), mode="r")
        if isinstance(store, zarr.Array):
            stated_table(file, [], "array")
            return from_bare_matrix(file, _grid(store, file), Declared())
        return read_anndata(store, file) if is_anndata(store) else _labelled(dict(store.arrays()), file)
    except FileError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError, TypeError) as error:
        raise FileError(f"{file.name} cannot be read as Zarr ({error}): copy or write it again") from None


def _labelled(arrays: dict[str, Any], file: File) -> Source:
    """A matrix with labels: an array named after a dimension, and the other arrays along that dimension."""
    matrices = sorted(name for name, array in arrays.items() if array.ndim == 2)
    name, notes = chosen_assay(file, matrices, "matrix", file.options.assay or file.options.sheet)
    grid, axes = _grid(arrays[name], file), _dimensions(arrays[name])
    if packed := arrays[name].attrs.keys() & {"scale_factor", "add_offset"}:
        raise FileError(f"{file.name}: {name} is packed with a {packed.pop()}: write it without")
    if len(axes) != 2 or not arrays.keys() >= set(axes):
        return from_bare_matrix(file, grid, Declared(has_assay=True, notes=notes))
    rows, columns = (
        [
            plain_column(own, arrays[own][...])
            for own in (axis, *sorted(arrays.keys() - {axis}))
            if _dimensions(arrays[own]) == [axis]
        ]
        for axis in axes
    )
    declared = Declared(
        annotations=range(len(rows)), about_columns=annotation_table(columns[1:]), has_assay=True, notes=notes
    )
    return from_matrix(file, rows, list(map(str, columns[0])), grid, declared)


def _dimensions(array: Any) -> list[str]:
    return list(getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS", ()))


def _grid(array: Any, file: File) -> LazyMatrix:
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise FileError(
            f"{file.name} holds {array.dtype} of the shape {array.shape}, and no matrix of numbers"
        )
    if absent := array.nchunks - array.nchunks_initialized:
        found = (
            f"{file.name} lacks {absent:,} of its {array.nchunks:,} chunks, which read as {array.fill_value}."
        )
        warn(Note("absent-chunks", found, "Unless that is what they held, copy the folder again"))
    return LazyMatrix.of(array)
