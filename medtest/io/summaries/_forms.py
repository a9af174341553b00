"""The forms in which a path is published, and the statistic that each gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from lookup.inputs import Bools, Floats, either
from medtest.io.files import Indices
from medtest.io.summaries._given_p import PValues
from medtest.models.intervals import linear_interval

Role: TypeAlias = Literal["z", "chisq", "p", "log10p", "estimate", "ratio", "se", "lower", "upper", "df"]
Columns: TypeAlias = Mapping[Role, Floats]
"""The numbers of one path, in the order of its form."""

KINDS: dict[str, tuple[tuple[Role, ...], ...]] = {
    "z": (("z",),),
    "chisq": (("chisq",),),
    "p": (("p",),),
    "log10p": (("log10p",),),
    "estimate": (("estimate", "se"), ("estimate", "lower", "upper")),
    "ratio": (("ratio", "se"), ("ratio", "lower", "upper")),
}
"""For each kind of statistic, the sets of columns that can give it."""


@dataclass(frozen=True)
class Form:
    """How one path is given. `df` is a number or a column's name, and `level` is that of an interval."""

    kind: str
    names: tuple[str, ...]
    df: float | str | None = None
    level: float = 0.95

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ValueError(f"a path is given as {either(list(KINDS))}; got {self.kind!r}")
        if len(self.names) not in map(len, KINDS[self.kind]):
            usage = " or ".join(" ".join(roles).upper() for roles in KINDS[self.kind])
            raise ValueError(
                f"a path given as {self.kind} takes the columns {usage}; got {' '.join(self.names) or 'none'}"
            )

    @classmethod
    def alike(cls, kind: str, names: Sequence[str]) -> list["Form"]:
        """Paths of one kind, from their columns in a row."""
        width = len(KINDS[kind][0])
        return [cls(kind, tuple(names[start : start + width])) for start in range(0, len(names), width)]

    @property
    def columns(self) -> dict[Role, str]:
        roles = next(roles for roles in KINDS[self.kind] if len(roles) == len(self.names))
        named = dict(zip(roles, self.names, strict=True))
        return named | {"df": self.df} if isinstance(self.df, str) else named


@dataclass(frozen=True)
class GivenPath:
    """One path in every row, NaN where it is missing. A ratio's `estimate` is its logarithm."""

    label: str
    """The file and the first column, to open a message."""
    values: Floats | PValues
    df: float | Floats
    estimate: Floats | None = None
    error: Floats | None = None

    @classmethod
    def of(cls, form: Form, label: str, columns: Columns, log_p: Floats | None) -> "GivenPath":
        """A path from the columns of its form. `log_p` is as in `PValues`, for a column of p-values."""
        df = columns["df"] if isinstance(form.df, str) else form.df or np.inf
        first = next(iter(columns.values()))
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

    def take(self, rows: Indices) -> "GivenPath":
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


def on_additive_scale(columns: Columns) -> list[Floats]:
    """An estimate and any ends of its interval; for a ratio, their logarithms."""
    given = [values for role, values in columns.items() if role not in ("se", "df")]
    return [np.log(values) for values in given] if "ratio" in columns else given
