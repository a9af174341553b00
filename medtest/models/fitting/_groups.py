"""Groups of rows that each have their own intercept, which is absorbed and never made a dummy column.

The indicators of the groups are orthogonal, so projecting on them only takes each group's mean. Least squares
on what is left gives the coefficients, residuals and leverages of the model with all the dummy columns.
"""

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Floats

_ROUNDING = 1e-12


class Groups:
    """A partition of the rows.

    With `repeated`, each group is one subject who was measured several times. Only the deviations from a
    subject's mean then count as data.
    """

    def __init__(self, labels: Floats | NDArray[np.intp], *, repeated: bool = False) -> None:
        from scipy.sparse import csc_array  # slow to import

        _, self.codes, self.sizes = np.unique(labels, return_inverse=True, return_counts=True)
        self.repeated, rows = repeated, len(labels)
        self._indicators = csc_array((np.ones(rows), (self.codes, np.arange(rows))))

    def __len__(self) -> int:
        return len(self.sizes)

    def sums(self, values: Floats) -> Floats:
        """The sum over each group's rows, along the last axis."""
        sums = np.asarray(self._indicators @ values.reshape(-1, values.shape[-1]).T)
        return sums.T.reshape(*values.shape[:-1], len(self))

    def repeat(self, values: Floats) -> Floats:
        """Each group's value in each of its rows."""
        return values.take(self.codes, axis=-1)

    def deviations(self, values: Floats, weights: Floats | None = None) -> Floats:
        """The deviations from the groups' weighted means. They are exactly 0 if only rounding is left."""
        sums, totals = (
            (self.sums(values), self.sizes)
            if weights is None
            else map(self.sums, (values * weights, weights))
        )
        left = values - self.repeat(sums / totals)
        largest, before = (abs(part).max(axis=-1, keepdims=True) for part in (left, values))
        return np.where(largest <= _ROUNDING * before, 0.0, left)

    def constant(self, values: Floats) -> bool:
        """Whether a variable takes one value in each group."""
        return not self.deviations(values).any()


class GroupMeans:
    """The projection on the groups' indicators, when each row of the data is multiplied by `roots`.

    `roots` are the square roots of the weights, and 0 for an absent subject. They have a row for each of J
    regressions, or one that all share. The vectors to project are J × n, or J × k × n.
    """

    def __init__(self, groups: Groups, roots: Floats) -> None:
        totals = groups.sums(roots**2)
        self.groups, self.count = groups, np.count_nonzero(totals, axis=1)
        self.indicators = roots * groups.repeat(np.where(totals > 0, totals, np.inf) ** -0.5)
        """The groups' indicators, each of length 1, added together. Their squares are the leverages."""
        self._intercept = roots / np.sqrt(totals.sum(axis=1, keepdims=True)).clip(min=1e-300)

    def coordinates(self, values: Floats) -> Floats:
        """The inner product of each vector with each group's indicator."""
        return self.groups.sums(values * _aligned(self.indicators, values))

    def deviations(self, values: Floats) -> Floats:
        """The vectors less their groups' means."""
        means = self.groups.repeat(self.coordinates(values))
        means *= _aligned(self.indicators, values)
        return np.subtract(values, means, out=means)

    def absorb(self, values: Floats) -> Floats:
        """The vectors with each group's mean replaced by the overall mean, which the intercept fits."""
        intercept = _aligned(self._intercept, values)
        return np.asarray(self.deviations(values) + np.vecdot(values, intercept)[..., None] * intercept)

    def between_squares(self, values: Floats) -> Floats:
        """The sum of squares that `absorb` takes away."""
        coordinates = self.coordinates(values)
        overall = np.vecdot(coordinates, self.coordinates(self._intercept))
        return np.asarray(np.vecdot(coordinates, coordinates) - overall**2)


def _aligned(rows: Floats, values: Floats) -> Floats:
    return rows if values.ndim == 2 else rows[:, None]
