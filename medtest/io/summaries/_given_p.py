"""P-values as the statistics that the tests take."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.typing import ArrayLike, NDArray
from scipy import special

import lookup
from lookup.inputs import Floats, walk
from lookup.laws import DEEP_TAIL, lifted, normal_quantile, t_from_z
from lookup.methods import DEFAULT_METHOD, METHODS, method_class

Degrees: TypeAlias = tuple[float | Floats, ...] | None
"""A number, or one a row, for each path; inf for a normal statistic."""

# From this many p-values with one df, a polynomial is quicker than scipy's quantile.
_MANY, _FITTED_Z, _DEGREE = 2000, (0.05, 5.0), 40
# Every statistic is raised by this share, which is well above the polynomial's error.
_MARGIN = 3e-12
# scipy's quantile fails somewhere below this p-value.
_FAR = 1e-50


@dataclass(frozen=True)
class PValues:
    """Two-sided p-values. `log` has the natural logarithms of at least those below `DEEP_TAIL`."""

    p: Floats
    log: Floats | None = None

    def take(self, rows: NDArray[np.intp]) -> "PValues":
        return PValues(self.p.reshape(-1)[rows], None if self.log is None else self.log[rows])

    def z(self) -> Floats:
        z: Floats = lookup.z_from_p(self.p.reshape(-1))
        if self.log is not None:
            deep = self.p < DEEP_TAIL
            z[deep] = -special.ndtri_exp(self.log[deep] - np.log(2))
        return z

    def t(self, df: float | Floats) -> Floats:
        """The Student statistics with these p-values. Their own p-values are never above them."""
        p = self.p.reshape(-1)
        t = _fitted_t(p, float(df)) if len(p) >= _MANY and not np.ndim(df) else np.full(len(p), np.nan)
        rest = np.flatnonzero(np.isnan(t))
        t[rest] = _exact_t(self.take(rest), np.broadcast_to(df, p.shape)[rest])
        return t


def _fitted_t(p: Floats, df: float) -> Floats:
    """The quantiles from a polynomial in z² for log(t/z), and NaN beyond its range."""
    low, high = _FITTED_Z
    fitted = Chebyshev.interpolate(
        lambda square: np.log(t_from_z(np.sqrt(square), df) / np.sqrt(square)), _DEGREE, domain=[0, high**2]
    )
    t = np.empty(len(p))
    for rows, (block,) in walk([p]):
        z = normal_quantile(block)
        z[(z < low) | (z > high)] = np.nan
        t[rows] = z * np.exp(fitted(z * z) + _MARGIN)
    return t


def _exact_t(given: PValues, df: Floats) -> Floats:
    p = given.p
    t = abs(special.stdtrit(df, p / 2)) * (1 + _MARGIN)
    t[p == 1] = 0
    if len(far := np.flatnonzero(p < _FAR)):
        z = given.take(far).z()
        for own in np.unique(df[far][df[far] >= 1]):
            same = df[far] == own
            t[far[same]] = t_from_z(z[same], float(own))
    return lifted(t, p, df)


def as_statistics(
    paths: Sequence[Floats | PValues], df: Degrees, method: str | None
) -> tuple[list[Floats], Degrees]:
    """The statistics and `df` under which a test sees exactly the p-values among these paths.

    A p-value has been through its own null law already, so a closed-form test has no use for its `df`. A
    Bayes test picks its table by `df`, and then takes Student statistics: it gets those with these p-values.
    """
    given = {index: path for index, path in enumerate(paths) if isinstance(path, PValues)}
    method = method or DEFAULT_METHOD
    if df is None or method not in METHODS or "table" not in method_class(method).accepts:
        statistics = [path.z() if isinstance(path, PValues) else path for path in paths]
        if df is None or len(given) == len(paths):
            return statistics, None
        return statistics, tuple(np.inf if index in given else own for index, own in enumerate(df))
    statistics = [
        path.t(own) if isinstance(path, PValues) else path for path, own in zip(paths, df, strict=True)
    ]
    degrees = list(df)
    # The tests treat ties with caution, and equal p-values stay equal only under one law: the wider one.
    for i, j in itertools.combinations(given, 2):
        tied = np.reshape((given[i].p == given[j].p) & (given[i].p >= DEEP_TAIL), -1)
        for one, other in ((i, j), (j, i)):
            if (copied := tied & (degrees[one] <= degrees[other])).any():
                np.copyto(statistics[other], statistics[one], where=copied)
                if (copied & (degrees[one] != degrees[other])).any():
                    degrees[other] = np.where(copied, degrees[one], degrees[other])
                    degrees[one] = np.broadcast_to(degrees[one], copied.shape)
    return statistics, tuple(degrees)


def statistics_from_p(
    pvalues: Sequence[ArrayLike], df: Degrees, method: str | None
) -> tuple[list[Floats], Degrees]:
    """`as_statistics` where every path is plain p-values, of any one shape."""
    statistics, df = as_statistics([PValues(np.asarray(p, dtype=np.float64)) for p in pvalues], df, method)
    shape = np.shape(pvalues[0])
    if df is not None:
        df = tuple(np.reshape(own, shape) if np.ndim(own) else own for own in df)
    return [path.reshape(shape) for path in statistics], df
