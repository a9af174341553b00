"""The names of rows, which travel beside the arrays. pandas is used only if the user has imported it."""

import sys
from collections.abc import Hashable, Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lookup.messages import Note, warn

if TYPE_CHECKING:
    import pandas as pd

Labels: TypeAlias = Sequence[Hashable]
"""A name for each row: a pandas Index, or any sequence."""


class Labelled(np.ndarray[tuple[int, ...], np.dtype[np.float64]]):
    """A plain array that remembers the index of the Series it came from, for as long as its rows stay put.

    Slices, copies and the results of arithmetic have no labels, and neither has an array changed in place.
    """

    _origin: tuple[Labels, int] | None = None

    def named(self, labels: Labels) -> "Labelled":
        self._origin = labels, hash(self.tobytes())
        return self

    @property
    def labels(self) -> Labels | None:
        unchanged = self._origin is not None and self.ndim == 1 and self._origin[1] == hash(self.tobytes())
        return self._origin[0] if self._origin and unchanged else None

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))

    def __array_wrap__(
        self, array: NDArray[np.generic], context: object = None, return_scalar: bool = False, /
    ) -> Any:
        return array[()] if return_scalar else array


def labels_of(*values: object) -> Labels | None:
    """The index that these Series, or what `z_from_p` made of them, share; None if they share none."""
    indexes = [index for index in map(_index, values) if index is not None]
    return indexes[0] if indexes and all(indexes[0].equals(index) for index in indexes[1:]) else None


def check_labels(values: Mapping[str, object]) -> None:
    """Refuse arguments that would be paired by position although their rows are labelled differently."""
    indexes = {name: index for name, value in values.items() if (index := _index(value)) is not None}
    for (first, one), (second, other) in combinations(indexes.items(), 2):
        if not one.equals(other):
            problem = (
                f"{first} and {second} have different pandas indexes, so their rows may not belong together"
            )
            # Arrays do pair by position. Only the same labels in another order prove that to be wrong.
            arrays = isinstance(values[first], Labelled) or isinstance(values[second], Labelled)
            if not arrays or (len(one) == len(other) and one.isin(other).all()):
                raise ValueError(f"{problem}; align them first, or pass .to_numpy() to pair them by position")
            warn(Note("different-indexes", f"{problem}; they were paired by position.", "Align them first"))


def _index(value: object) -> "pd.Index | None":
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame):
        return value.index
    return value.labels if isinstance(value, Labelled) else None
