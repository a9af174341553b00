"""A matrix that is filled as a file is read."""

import numpy as np

from lookup.inputs import Floats
from medtest.io._errors import MAX_MATRIX_CELLS, check_limit
from medtest.io.files._source import Source

# A buffer of up to this many values is replaced by a larger one. Beyond it, one grows in place.
_CHEAP_TO_MOVE = 2**24


class GrowingMatrix:
    """Rows added block by block to one buffer, so that a large matrix is never held twice.

    Room is made for the `expected` rows, or else for as many as the share of the file read so far projects.
    """

    def __init__(self, source: Source, width: int, expected: int | None = None) -> None:
        self._name, self._expected = source.name, expected
        self._values, self._rows = np.empty((0, width)), 0

    def append(self, rows: Floats, share_read: float) -> None:
        end, width = self._rows + len(rows), self._values.shape[1]
        projected = self._expected or end / share_read
        check_limit(self._name, projected * width, MAX_MATRIX_CELLS, "values")
        if end > len(self._values):
            shape = max(end, int(1.05 * projected)), width
            if self._rows * width <= _CHEAP_TO_MOVE:
                self._values, filled = np.empty(shape), self._values[: self._rows]
                self._values[: self._rows] = filled
            else:
                self._values.resize(shape, refcheck=False)
        self._values[self._rows : end] = rows
        self._rows = end

    def array(self) -> Floats:
        return self._values[: self._rows]
