"""The interface of the mediators, which are read a block at a time so that they are never copied whole."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from lookup.inputs import Bools, Floats, Numbers


class Chunk(NamedTuple):
    """Some mediators as a worker has read them."""

    values: Numbers
    problems: dict[int, str]
    """Those of `Mediators.problems` that the worker found."""


class Mediators(ABC):
    """Where the mediators' values come from: memory, a file, or another source that this one changes."""

    grain = 1
    """How many are best read at once."""
    shared = False
    """Whether `chunk_reader` is small and can be called on another machine."""

    def __init__(self, names: list[Hashable]) -> None:
        self.names = names
        self.problems: dict[int, str] = {}
        """By position, why a mediator that has been read is not a column of numbers."""
        self.binary: list[Hashable] = []
        """Those that have been read as two levels."""

    def __len__(self) -> int:
        return len(self.names)

    @abstractmethod
    def values(self, start: int, stop: int) -> Numbers:
        """These mediators, one a row, in all the rows of the data. The array may not be written to."""

    def chunk_reader(self, start: int, stop: int) -> Callable[[], Chunk]:
        """A function that gives `values`, for a worker to call. A source may put off its work until then."""
        return partial(Chunk, self.values(start, stop), {})

    def block(self, start: int, stop: int, rows: Bools) -> Floats:
        """A fresh array of these mediators in these rows."""
        return as_block(self.values(start, stop), rows)


class ComputedMediators(Mediators):
    """Values that were computed for the given rows of the data, one mediator a row."""

    def __init__(self, names: Sequence[Hashable], values: Floats, rows: Bools) -> None:
        super().__init__(list(names))
        self._values = np.full((len(values), len(rows)), np.nan)
        self._values[:, rows] = values

    def values(self, start: int, stop: int) -> Numbers:
        return self._values[start:stop]


class Changed(Mediators):
    """Another source, each part of which is changed by the worker that reads it."""

    def __init__(self, source: Mediators) -> None:
        super().__init__(source.names)
        self._source, self.problems, self.binary = source, source.problems, source.binary
        self.grain, self.shared = source.grain, source.shared

    @abstractmethod
    def change(self, start: int, stop: int) -> Callable[[Numbers], Chunk]:
        """What to do with these mediators. It must be picklable, and leave its argument as it is."""

    def chunk_reader(self, start: int, stop: int) -> Callable[[], Chunk]:
        return partial(_changed, self._source.chunk_reader(start, stop), self.change(start, stop))

    def values(self, start: int, stop: int) -> Numbers:
        values, problems = self.chunk_reader(start, stop)()
        self.problems.update(problems)
        return values


def _changed(read: Callable[[], Chunk], change: Callable[[Numbers], Chunk]) -> Chunk:
    before = read()
    after = change(before.values)
    return Chunk(after.values, before.problems | after.problems)


def as_block(values: Numbers, rows: Bools) -> Floats:
    # The copy keeps the source's memory order: transposing costs more than the plain fit does.
    return (
        values.astype(np.float64, order="K") if rows.all() else values[:, rows].astype(np.float64, copy=False)
    )
