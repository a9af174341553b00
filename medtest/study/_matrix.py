"""A matrix that is read a rectangle at a time, so that it need never be whole in memory, and a copy on disk.

The copy takes a matrix in the order in which it comes, and gives it back by mediators.
"""

import mmap
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Any, Self

import numpy as np

from lookup.inputs import Numbers

PIECE_CELLS = 2**22
"""About how many values are read at once."""

IN_MEMORY = 2**25
"""Up to this many bytes never reach the disk."""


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
        """The lazy matrix of a numpy, Zarr, HDF5 or dask array, or of a sparse one of scipy's."""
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


@dataclass
class _Strip:
    """Some subjects' values of every mediator, one mediator after another, from `offset` in the file."""

    offset: int
    subjects: slice
    dtype: np.dtype[np.generic]
    mediators: int = 0


class Spool:
    """A temporary copy of a matrix. It is given mediators or subjects in parts, and is read lazily.

    The file has no name on disk, so the system removes it however the process ends.
    """

    def __init__(self, name: str) -> None:
        self._name, self._lock = name, threading.Lock()
        self._file: IO[bytes] = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        self._strips: list[_Strip] = []
        self._waiting: list[Numbers] = []
        self.close = weakref.finalize(self, _discard, self._file)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def add_mediators(self, values: Numbers, *, next_subjects: bool = False) -> None:
        """Add mediators, one a row.

        With `next_subjects` they start again from the first, for further subjects.
        """
        if next_subjects or not self._strips:
            first = self._strips[-1].subjects.stop if self._strips else 0
            self._strips.append(
                _Strip(self._file.tell(), slice(first, first + values.shape[1]), values.dtype)
            )
        strip = self._strips[-1]
        with self._writing():
            self._file.write(np.ascontiguousarray(values, strip.dtype).ravel().view(np.uint8).data)
        strip.mediators += len(values)

    def add_subjects(self, values: Numbers) -> None:
        """Add subjects, one a row. Each strip costs every block a read, so a few are gathered first."""
        self._waiting.append(values)
        if sum(part.size for part in self._waiting) >= PIECE_CELLS:
            self._write_waiting()

    def add_matrix(
        self, lazy_matrix: LazyMatrix, report: Callable[[float], object] = lambda share: None
    ) -> None:
        """Add all of a lazy matrix that has a mediator a row. Each of its chunks is read once."""
        (mediators, subjects), (height, width) = lazy_matrix.shape, lazy_matrix.chunks
        width *= max(1, PIECE_CELLS // (height * width))
        height *= max(1, PIECE_CELLS // (height * min(width, subjects)))
        for first in range(0, subjects, width):
            columns = slice(first, min(first + width, subjects))
            for start in range(0, mediators, height):
                rows = slice(start, min(start + height, mediators))
                self.add_mediators(lazy_matrix.read(rows, columns), next_subjects=not start)
                report((first + (columns.stop - first) * rows.stop / mediators) / subjects)

    def lazy_matrix(self) -> LazyMatrix:
        """What was added, with a mediator a row. Nothing may be added afterwards."""
        self._write_waiting()
        with self._writing():
            self._file.flush()
        shape = (self._strips[0].mediators, self._strips[-1].subjects.stop) if self._strips else (0, 0)
        return LazyMatrix(
            shape, self._read, (1 if len(self._strips) == 1 else _rows_worth_a_read(shape), shape[1])
        )

    def _write_waiting(self) -> None:
        parts, self._waiting = [part for part in self._waiting if part.size], []
        step = max(1, 2**17 // max(1, sum(map(len, parts))))  # transposed in pieces that fit the cache
        for start in range(0, parts[0].shape[1] if parts else 0, step):
            piece = np.concatenate([part[:, start : start + step] for part in parts])
            self.add_mediators(piece.T, next_subjects=not start)

    def _read(self, rows: slice, columns: slice) -> Numbers:
        parts = []
        with self._lock:
            for strip in self._strips:
                width = strip.subjects.stop - strip.subjects.start
                parts.append(part := np.empty((rows.stop - rows.start, width), strip.dtype))
                self._file.seek(strip.offset + rows.start * width * strip.dtype.itemsize)
                self._file.readinto(part.ravel().view(np.uint8).data)  # type: ignore[attr-defined]
        return (parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1))[:, columns]

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.close()
            raise OSError(
                error.errno,
                f"cannot keep a copy of {self._name} in {tempfile.gettempdir()} ({error.strerror}). "
                "It takes up to 8 bytes a value: make room, or set TMPDIR to a folder on a larger disk",
            ) from None


def _rows_worth_a_read(shape: tuple[int, int]) -> int:
    return max(1, PIECE_CELLS // 4 // max(1, shape[1]))


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # what a full disk left in its buffer
        file.close()
