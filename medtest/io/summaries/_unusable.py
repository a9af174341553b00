"""Values that cannot be tested. A few make their rows missing; many mean that the column is the wrong one."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from lookup.inputs import Bools, Floats
from lookup.messages import Note, Option
from medtest.io._errors import FileError, warn
from medtest.io.files import Indices
from medtest.io.summaries._forms import Columns, Role
from medtest.io.summaries._rows import Rows


@dataclass(frozen=True)
class _Rule:
    """A rule for usable values: a row's `reason`, the `cause` given for a cell, and a column's `remedy`.

    The remedy names options in braces. `of_failed_fit` marks what programs do write for a fit that
    failed, so that more of it is believable.
    """

    role: Role
    broken: Callable[[Columns], Bools]
    reason: str
    cause: str
    remedy: str
    of_failed_fit: bool = False

    def allows(self, count: int, present: int) -> bool:
        if self.of_failed_fit:
            return 2 * count < present and count <= 10 + present / 5
        return 10 * count <= present and count <= 10 + present / 100


def _against_the_sign(log10p: Floats) -> Bools:
    """The rows whose sign is not the column's usual one. Most programs write −log10 p, and some log10 p."""
    below, above = log10p < 0, log10p > 0
    return above if np.count_nonzero(below) > np.count_nonzero(above) else below


_NO_SE = "is not a standard error, which is positive and finite"
_NO_RATIO = "is not a ratio, which is positive and finite"
_ORDER = "Name each estimate before its standard error, as in {estimates}"
_ENDS = "Name the estimate, then the lower end, then the upper end, all on one scale"
_LOGS = "For the logarithm of a ratio, use {estimate}"

# A row takes the first rule that it breaks.
_RULES = (
    _Rule(
        "p",
        lambda c: (c["p"] < 0) | (c["p"] > 1),
        "the p-value of {} is not between 0 and 1",
        "is not a p-value, which lies between 0 and 1",
        "For z or t statistics, use {z}, and for logarithms, {log10p}",
    ),
    _Rule(
        "log10p",
        lambda c: _against_the_sign(c["log10p"]),
        "the logarithm of {} gives a p-value above 1",
        "has the other sign than most of its column, so it is not the logarithm of a p-value",
        "For z or t statistics, use {z}; from logarithms that carry the effect's sign, remove it",
    ),
    _Rule(
        "chisq",
        lambda c: c["chisq"] < 0,
        "the chi-square of {} is negative",
        "is not a chi-square statistic, which is never negative",
        "For z or t statistics, use {z}",
    ),
    _Rule("se", lambda c: c["se"] < 0, "the standard error of {} is negative", _NO_SE, _ORDER),
    _Rule("se", lambda c: c["se"] == 0, "the standard error of {} is 0", _NO_SE, _ORDER, True),
    _Rule("se", lambda c: np.isinf(c["se"]), "the standard error of {} is infinite", _NO_SE, _ORDER, True),
    _Rule(
        "estimate",
        lambda c: np.isinf(c["estimate"]),
        "the estimate of {} is infinite",
        "is not a finite estimate",
        "Correct it, or write NA",
        True,
    ),
    _Rule("ratio", lambda c: c["ratio"] < 0, "the ratio of {} is negative", _NO_RATIO, _LOGS),
    _Rule(
        "ratio",
        lambda c: (c["ratio"] == 0) | np.isinf(c["ratio"]),
        "the ratio of {} is 0 or infinite",
        _NO_RATIO,
        _LOGS,
        True,
    ),
    _Rule(
        "lower",
        lambda c: (c["lower"] > _centre(c)) | (c["lower"] < (0 if "ratio" in c else -np.inf)),
        "the interval of {} does not fit its estimate",
        "cannot be the lower end of an interval around its estimate",
        _ENDS,
    ),
    _Rule(
        "upper",
        lambda c: c["upper"] < _centre(c),
        "the interval of {} does not fit its estimate",
        "cannot be the upper end of an interval around its estimate",
        _ENDS,
    ),
    _Rule(
        "lower",
        lambda c: (c["lower"] == c["upper"]) | (c["lower"] == (0 if "ratio" in c else -np.inf)),
        "the interval of {} has no width or no end",
        "leaves the interval with no width or no end",
        _ENDS,
        True,
    ),
    _Rule(
        "upper",
        lambda c: np.isinf(c["upper"]),
        "the interval of {} has no width or no end",
        "leaves the interval with no end",
        _ENDS,
        True,
    ),
    _Rule(
        "df",
        lambda c: (c["df"] < 1) & (c["df"] != 0),
        "the degrees of freedom of {} are below 1",
        "is not a number of degrees of freedom, which is at least 1",
        "Check the column given to {df}",
    ),
    _Rule(
        "df",
        lambda c: c["df"] == 0,
        "{} has no degrees of freedom",
        "is not a number of degrees of freedom, which is at least 1",
        "Check the column given to {df}",
        True,
    ),
)


def _centre(columns: Columns) -> Floats:
    return next(iter(columns.values()))


def set_aside(rows: Rows, places: Mapping[Role, int], columns: Columns, path: str) -> dict[str, Indices]:
    """Make the unusable rows of one path NaN in every column, and return them by their reason."""
    reasons: dict[str, Indices] = {}
    for rule, found, present in _broken(columns):
        cell = rows.cell(int(found[0]), places[rule.role])
        if not rule.allows(len(found), present):
            others = f", like {len(found) - 1:,} more of the column's {present:,} values,"
            raise FileError(f"{cell}{others * (len(found) > 1)} {rule.cause}. {_spelled(rule.remedy)}")
        finding = f"{cell} {rule.cause}. Not tested for this reason: {len(found):,} of {rows.count:,} rows."
        warn(Note("unusable-values", finding, "The column note marks them: check the fits behind these rows"))
        reason = rule.reason.format(path)
        reasons[reason] = np.union1d(reasons.get(reason, found), found)
        for values in columns.values():
            values[found] = np.nan
    return reasons


def _spelled(remedy: str) -> str:
    return remedy.format(
        estimates=Option("estimates", ("A", "SE_A", "B", "SE_B")),
        estimate=Option("path", [("estimate", "B", "SE")]),
        **{name: Option(name) for name in ("z", "log10p", "df")},
    )


def _broken(columns: Columns) -> Iterator[tuple[_Rule, Indices, int]]:
    """Each rule that is broken, with its rows and the number of values in its column."""
    for rule in _RULES:
        if rule.role in columns and len(found := np.flatnonzero(rule.broken(columns))):
            yield rule, found, int(np.count_nonzero(~np.isnan(columns[rule.role])))
