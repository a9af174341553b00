"""The estimates on their way from a fit to a `PathFit`."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats

A, B, DIRECT, TOTAL, LINK = range(5)
PAIRS = [(A, B), (A, LINK), (LINK, B)]


@dataclass(frozen=True)
class Paths:
    """The fitted paths, with mediators on the last axis.

    Where there is a `reason`, only `n` is meaningful.
    """

    n: NDArray[np.intp]
    reason: NDArray[np.intp]
    covariates_separate: Bools
    values: Floats  # the rows A, B, DIRECT, TOTAL and, in a serial fit, LINK
    errors: Floats
    df: Floats
    saddlepoint: Floats  # the statistic that is tested in place of values / errors, or NaN
    doubtful: Bools  # whether the tail of a path is wrong, and the saddlepoint does not apply
    rho_zero: Floats
    correlations: Floats  # of the statistics: a row for each of the PAIRS that the fit has, or none
    correlation_errors: Floats

    def blank(self, count: int) -> "Paths":
        """Room for `count` mediators like these."""
        return Paths(*(np.empty((*part.shape[:-1], count), part.dtype) for part in vars(self).values()))

    def store(self, positions: NDArray[np.intp] | slice, part: "Paths") -> None:
        for name, values in vars(self).items():
            values[..., positions] = getattr(part, name)
