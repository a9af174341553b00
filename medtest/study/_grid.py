"""A matrix of numbers that is read a rectangle at a time, and so need never be whole in memory."""

import mmap
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from lookup.inputs import Numbers

PIECE_CELLS = 2**22
"""About how many values are read at once."""


@dataclass(frozen=True)
class LazyMatrix:
    """A matrix that is read in parts: `read(rows, columns)` takes two bounded slices, from any thread."""

    shape: tuple[int, int]
    read: Callable[[slice, slice], Numbers]
    chunks: tuple[int, int] = (1, 1)
    """The rectangle that has to be read whole to get any value in it."""
    shared: bool = False
    """Whether `read` can be sent to another machine, where it opens the same file."""
    slow: bool = False
    """Whether even a small read costs so much that the matrix is best copied once."""

    @property
    def T(self) -> Self:
        read = partial(_transposed, self.read)
        return replace(self, shape=self.shape[::-1], read=read, chunks=self.chunks[::-1])

    def rows(self, rows: slice) -> Numbers:
        return self.read(rows, slice(0, self.shape[1]))

    @classmethod
    def of(cls, array: Any) -> Self:
        """The grid of a numpy, Zarr, HDF5 or dask array, or of a sparse one of scipy's."""
        if hasattr(array, "tocsc"):
            array = array if array.format in ("csr", "csc") else array.tocsc()
            chunks = (1, array.shape[1]) if array.format == "csr" else (array.shape[0], 1)
            return cls(array.shape, partial(_dense, array), chunks)
        chunks = getattr(array, "chunksize", None) or getattr(array, "chunks", None) or (1, 1)
        return cls(array.shape, partial(_sliced, array), chunks, cls.is_shared(array))

    @staticmethod
    def is_shared(array: object) -> bool:
        """Whether a Zarr array or group can be pickled as its store's address, which rules out memory."""
        return type(getattr(array, "store", None)).__name__ in ("LocalStore", "FsspecStore", "ObjectStore")


def is_stored(array: object) -> bool:
    """Whether a matrix of numbers is sparse or on disk, so that it must not be converted whole."""
    stored = hasattr(array, "tocsc") or hasattr(array, "chunks") or isinstance(array, np.memmap)
    kind = getattr(getattr(array, "dtype", None), "kind", "O")
    return stored and kind in "iufb" and len(getattr(array, "shape", ())) == 2


def _transposed(read: Callable[[slice, slice], Numbers], rows: slice, columns: slice) -> Numbers:
    return read(columns, rows).T


def _dense(sparse: Any, rows: slice, columns: slice) -> Numbers:
    return np.asarray(sparse[rows, columns].toarray())


def _sliced(array: Any, rows: slice, columns: slice) -> Numbers:
    if not isinstance(array, np.memmap):
        return np.asarray(array[rows, columns])
    values = np.array(array[rows, columns])
    # The pages of a map count as the process's memory until it lets go. A private map would lose its changes.
    if array.mode != "c" and hasattr(mmap, "MADV_DONTNEED") and (pages := getattr(array, "_mmap", None)):
        pages.madvise(mmap.MADV_DONTNEED)
    return values
