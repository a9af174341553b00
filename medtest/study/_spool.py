"""A temporary file that takes a matrix in the order it comes, and gives it back by mediators."""

import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import IO, Self

import numpy as np

from lookup.inputs import Numbers
from medtest.study._grid import PIECE_CELLS, LazyMatrix

IN_MEMORY = 2**25
"""Up to this many bytes never reach the disk."""


@dataclass
class _Strip:
    """Some subjects' values of every mediator, one mediator after another, from `offset` in the file."""

    offset: int
    subjects: slice
    dtype: np.dtype[np.generic]
    mediators: int = 0


class Spool:
    """A temporary copy of a matrix. It is given mediators or subjects in parts, and is read as a `grid`.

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

    def add_grid(self, grid: LazyMatrix, report: Callable[[float], object] = lambda share: None) -> None:
        """Add all of a grid that has a mediator a row. Each of its chunks is read once."""
        (mediators, subjects), (height, width) = grid.shape, grid.chunks
        width *= max(1, PIECE_CELLS // (height * width))
        height *= max(1, PIECE_CELLS // (height * min(width, subjects)))
        for first in range(0, subjects, width):
            columns = slice(first, min(first + width, subjects))
            for start in range(0, mediators, height):
                rows = slice(start, min(start + height, mediators))
                self.add_mediators(grid.read(rows, columns), next_subjects=not start)
                report((first + (columns.stop - first) * rows.stop / mediators) / subjects)

    def grid(self) -> LazyMatrix:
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
