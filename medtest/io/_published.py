"""The forms in which a path is published, and the statistic that each gives the tests.

A path comes as a z statistic, a chi-square, a p-value or its logarithm, or an estimate or ratio with a
standard error or an interval. P-values are converted last, since their statistic depends on the test.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.typing import ArrayLike, NDArray
from scipy import special

import lookup
from lookup.inputs import Bools, Floats, either, walk
from lookup.laws import DEEP_TAIL, lifted, normal_quantile, t_from_z
from lookup.methods import DEFAULT_METHOD, METHODS, method_class
from medtest.models.intervals import linear_interval

PathRole: TypeAlias = Literal["z", "chisq", "p", "log10p", "estimate", "ratio", "se", "lower", "upper", "df"]
PathColumns: TypeAlias = Mapping[PathRole, Floats]
"""The numbers of one path by their role, in the order of its form."""

_PATH_KINDS: dict[str, tuple[tuple[PathRole, ...], ...]] = {
    "z": (("z",),),
    "chisq": (("chisq",),),
    "p": (("p",),),
    "log10p": (("log10p",),),
    "estimate": (("estimate", "se"), ("estimate", "lower", "upper")),
    "ratio": (("ratio", "se"), ("ratio", "lower", "upper")),
}
"""For each kind of statistic, the sets of columns that can give it."""

Degrees: TypeAlias = tuple[float | Floats, ...] | None
"""The degrees of freedom of each path: a number, or one for each row, and inf for a normal statistic."""

# From this many p-values with one df, a polynomial is quicker than scipy's quantile.
_MANY_PVALUES, _FITTED_Z, _DEGREE = 2000, (0.05, 5.0), 40
# Every statistic is raised by this share, which is well above the polynomial's error.
_MARGIN = 3e-12
# scipy's quantile fails somewhere below this p-value.
_FAR_TAIL = 1e-50


@dataclass(frozen=True)
class PathForm:
    """How one path is given. `df` is a number or a column's name, and `level` is that of an interval."""

    kind: str
    names: tuple[str, ...]
    df: float | str | None = None
    level: float = 0.95

    def __post_init__(self) -> None:
        if self.kind not in _PATH_KINDS:
            raise ValueError(f"a path is given as {either(list(_PATH_KINDS))}; got {self.kind!r}")
        if len(self.names) not in map(len, _PATH_KINDS[self.kind]):
            usage = " or ".join(" ".join(roles).upper() for roles in _PATH_KINDS[self.kind])
            raise ValueError(
                f"a path given as {self.kind} takes the columns {usage}; got {' '.join(self.names) or 'none'}"
            )

    @classmethod
    def alike(cls, kind: str, names: Sequence[str]) -> list["PathForm"]:
        """The forms of several paths of one kind, whose column names are listed one after another."""
        width = len(_PATH_KINDS[kind][0])
        return [cls(kind, tuple(names[start : start + width])) for start in range(0, len(names), width)]

    @property
    def columns(self) -> dict[PathRole, str]:
        roles = next(roles for roles in _PATH_KINDS[self.kind] if len(roles) == len(self.names))
        named = dict(zip(roles, self.names, strict=True))
        return named | {"df": self.df} if isinstance(self.df, str) else named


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
        """The Student statistics with these p-values, rounded so that their p-values are never larger."""
        p = self.p.reshape(-1)
        use_polynomial = len(p) >= _MANY_PVALUES and not np.ndim(df)
        t = _fitted_t(p, float(df)) if use_polynomial else np.full(len(p), np.nan)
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
    if len(far := np.flatnonzero(p < _FAR_TAIL)):
        z = given.take(far).z()
        for degrees in np.unique(df[far][df[far] >= 1]):
            same = df[far] == degrees
            t[far[same]] = t_from_z(z[same], float(degrees))
    return lifted(t, p, df)


@dataclass(frozen=True)
class GivenPath:
    """One path in every row, NaN where it is missing. A ratio's `estimate` is its logarithm."""

    label: str
    """The file and the path's first column, as the start of a message."""
    values: Floats | PValues
    df: float | Floats
    estimate: Floats | None = None
    error: Floats | None = None

    @classmethod
    def of(cls, form: PathForm, label: str, columns: PathColumns, log_p: Floats | None) -> "GivenPath":
        """A path from the columns of its form. `log_p` is as in `PValues`, for a column of p-values."""
        df = columns["df"] if isinstance(form.df, str) else form.df or np.inf
        first = leading_column(columns)
        if form.kind == "z":
            return cls(label, first, df)
        if form.kind == "chisq":
            return cls(label, np.sqrt(first), df)
        if form.kind == "p":
            return cls(label, PValues(first, log_p), df)
        if form.kind == "log10p":
            return cls(label, PValues(10.0 ** -abs(first), -abs(first) * np.log(10)), df)
        estimate, *ends = on_additive_scale(columns)
        error = (
            (ends[1] - ends[0]) / (2 * linear_interval(0, 1, df, form.level)[1]) if ends else columns["se"]
        )
        with np.errstate(over="ignore"):
            return cls(label, estimate / error, df, estimate, error)

    @property
    def missing(self) -> Bools:
        return np.isnan(self.values.p if isinstance(self.values, PValues) else self.values)

    def take(self, rows: NDArray[np.intp]) -> "GivenPath":
        """The path in these rows, where -1 stands for a missing row."""

        def taken(values: Floats) -> Floats:
            return np.where(rows < 0, np.nan, values[rows])

        values = self.values
        if isinstance(values, PValues):
            values = PValues(taken(values.p), None if values.log is None else taken(values.log))
        else:
            values = taken(values)
        path = replace(self, values=values, df=taken(self.df) if isinstance(self.df, np.ndarray) else self.df)
        if self.estimate is None or self.error is None:
            return path
        return replace(path, estimate=taken(self.estimate), error=taken(self.error))

    def negated(self, rows: Bools) -> "GivenPath":
        """The path with its sign reversed in these rows. P-values have no sign."""
        if isinstance(self.values, PValues):
            return self
        sign = np.where(rows, -1.0, 1.0)
        estimate = None if self.estimate is None else self.estimate * sign
        return replace(self, values=self.values * sign, estimate=estimate)


def leading_column(columns: PathColumns) -> Floats:
    """The first column of a path: its statistic, p-value, estimate or ratio."""
    return next(iter(columns.values()))


def on_additive_scale(columns: PathColumns) -> list[Floats]:
    """An estimate and any ends of its interval; for a ratio, their logarithms."""
    given = [values for role, values in columns.items() if role not in ("se", "df")]
    return [np.log(values) for values in given] if "ratio" in columns else given


def as_statistics(
    paths: Sequence[Floats | PValues], df: Degrees, method: str | None
) -> tuple[list[Floats], Degrees]:
    """The statistics and `df` under which a test sees exactly the p-values among these paths.

    A p-value already accounts for its null distribution, so a closed-form test gets a normal statistic and no
    `df`. A Bayes test picks its table by `df`, and so gets the Student statistic with that p-value.
    """
    given = {index: path for index, path in enumerate(paths) if isinstance(path, PValues)}
    method = method or DEFAULT_METHOD
    if df is None or method not in METHODS or "table" not in method_class(method).accepts:
        statistics = [path.z() if isinstance(path, PValues) else path for path in paths]
        if df is None or len(given) == len(paths):
            return statistics, None
        return statistics, tuple(np.inf if index in given else path_df for index, path_df in enumerate(df))
    statistics = [
        path.t(path_df) if isinstance(path, PValues) else path
        for path, path_df in zip(paths, df, strict=True)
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
        df = tuple(np.reshape(path_df, shape) if np.ndim(path_df) else path_df for path_df in df)
    return [path.reshape(shape) for path in statistics], df
