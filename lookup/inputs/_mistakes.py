"""Input that can be tested, but is very likely not what the user meant."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from lookup.inputs._arrays import Numbers
from lookup.messages import Note, warn


class PValuesAsZWarning(UserWarning):
    """Statistics look like p-values."""


def look_like_pvalues(columns: Sequence[Numbers]) -> list[bool]:
    """Which columns lie between 0 and 1 as statistics hardly ever would, each by itself or all together.

    Absolute null statistics are the likeliest to do so. All n of them are at most m with chance
    (2Φ(m) − 1)ⁿ, so it takes 25 values in one column, or 10 in each of two, or fewer if they are small.
    """
    counts, chances = zip(*map(_within_unit, columns), strict=True)
    together = min(counts) >= 3 and max(chances) ** sum(counts) < 5e-4
    return [together or (n >= 10 and chance**n < 1e-4) for n, chance in zip(counts, chances, strict=True)]


def _within_unit(column: Numbers) -> tuple[int, float]:
    """The number of values, and 2Φ(m) − 1; (0, 1) unless they vary and all lie in [0, 1]."""
    for values in (column.flat[:64], column):  # the first few nearly always settle it
        if values.size < 3 or ((values < 0) | (values > 1)).any():
            return 0, 1.0
    present = column[~np.isnan(column)]
    if not present.size or present.min() == present.max():
        return 0, 1.0
    return present.size, math.erf(present.max() / math.sqrt(2))


def warn_if_pvalues(statistics: Mapping[str, Numbers]) -> None:
    if all(column.size < 3 for column in statistics.values()):
        return
    flags = look_like_pvalues(list(statistics.values()))
    if names := [name for name, flag in zip(statistics, flags, strict=True) if flag]:
        finding = f"every value of {' and '.join(names)} lies between 0 and 1."
        remedy = (
            f"If they are p-values, pass z_from_p({names[0]}): the tests take estimates over their standard "
            "errors"
        )
        warn(Note("pvalues-as-z", finding, remedy), PValuesAsZWarning)


def warn_if_crossed(arrays: Mapping[str, Numbers]) -> None:
    """A column (n, 1) beside a flat (n,) broadcasts to n² tests, and a correction would count them all."""
    shapes = {name: array.shape for name, array in arrays.items() if array.size > 1}
    tests = math.prod(np.broadcast_shapes(*shapes.values()))
    if len(set(map(len, shapes.values()))) > 1 and tests > max(map(math.prod, shapes.values())):
        finding = (
            f"the shapes {', '.join(f'{name} {shape}' for name, shape in shapes.items())} pair every entry "
            f"of one with every entry of another, which makes {tests:,} tests."
        )
        remedy = (
            "For one test a row, flatten them with .ravel(); if you mean every pair, give them the same "
            "number of dimensions"
        )
        warn(Note("crossed-shapes", finding, remedy))
