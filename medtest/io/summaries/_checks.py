"""Checks of the columns of summary statistics.

`set_aside` handles values that cannot be tested: a few make their rows missing, and many mean that the column
is the wrong one. The `warn_of` functions point out columns that can be tested, but look like something other
than what the user said they are.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lookup.inputs import Bools, Floats, look_like_pvalues
from lookup.messages import Note, Option
from medtest.checks import suspect_codes
from medtest.io._errors import FileError, warn
from medtest.io._published import GivenPath, PathColumns, PathRole, PValues, leading_column, on_additive_scale
from medtest.io.files._blocks import Indices
from medtest.io.summaries._table import InputRows

# These match a column name in lower case, with a blank for each run of other signs than letters and digits.
_RATIO = re.compile(
    r"\b(a?or|a?hr|i?rr|odds ?ratios?|hazard ?ratios?|(risk|rate) ?ratios?|exp (b|coef|beta))\b"
)
_LOG = re.compile(r"log|\bln")
_LOG10P = re.compile(r"log ?(10)? ?p(val(ue)?)?\b")
_ADJUSTED = re.compile(r"\b(p ?adj(ust(ed)?)?|adj(usted)? ?p(val(ue)?)?|fdr|q ?val(ue)?s?|bonf(erroni)?)\b")
_SAMPLED_ROWS = 20_000


@dataclass(frozen=True)
class _Rule:
    """One way in which a value is unusable: the `reason` noted in its row, and the `cause` given for a cell.

    `of_failed_fit` marks a value that programs do write for a fit that failed, so that a column may have
    more of them before it is taken for the wrong one.
    """

    role: PathRole
    broken: Callable[[PathColumns], Bools]
    reason: str
    cause: str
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
_NO_DF = "is not a number of degrees of freedom, which is at least 1"

# A row takes the first rule that it breaks.
_RULES = (
    _Rule(
        "p",
        lambda c: (c["p"] < 0) | (c["p"] > 1),
        "the p-value of {} is not between 0 and 1",
        "is not a p-value, which lies between 0 and 1",
    ),
    _Rule(
        "log10p",
        lambda c: _against_the_sign(c["log10p"]),
        "the logarithm of {} gives a p-value above 1",
        "has the other sign than most of its column, so it is not the logarithm of a p-value",
    ),
    _Rule(
        "chisq",
        lambda c: c["chisq"] < 0,
        "the chi-square of {} is negative",
        "is not a chi-square statistic, which is never negative",
    ),
    _Rule("se", lambda c: c["se"] < 0, "the standard error of {} is negative", _NO_SE),
    _Rule("se", lambda c: c["se"] == 0, "the standard error of {} is 0", _NO_SE, of_failed_fit=True),
    _Rule(
        "se", lambda c: np.isinf(c["se"]), "the standard error of {} is infinite", _NO_SE, of_failed_fit=True
    ),
    _Rule(
        "estimate",
        lambda c: np.isinf(c["estimate"]),
        "the estimate of {} is infinite",
        "is not a finite estimate",
        of_failed_fit=True,
    ),
    _Rule("ratio", lambda c: c["ratio"] < 0, "the ratio of {} is negative", _NO_RATIO),
    _Rule(
        "ratio",
        lambda c: (c["ratio"] == 0) | np.isinf(c["ratio"]),
        "the ratio of {} is 0 or infinite",
        _NO_RATIO,
        of_failed_fit=True,
    ),
    _Rule(
        "lower",
        lambda c: (c["lower"] > leading_column(c)) | (c["lower"] < (0 if "ratio" in c else -np.inf)),
        "the interval of {} does not fit its estimate",
        "cannot be the lower end of an interval around its estimate",
    ),
    _Rule(
        "upper",
        lambda c: c["upper"] < leading_column(c),
        "the interval of {} does not fit its estimate",
        "cannot be the upper end of an interval around its estimate",
    ),
    _Rule(
        "lower",
        lambda c: (c["lower"] == c["upper"]) | (c["lower"] == (0 if "ratio" in c else -np.inf)),
        "the interval of {} has no width or no end",
        "leaves the interval with no width or no end",
        of_failed_fit=True,
    ),
    _Rule(
        "upper",
        lambda c: np.isinf(c["upper"]),
        "the interval of {} has no width or no end",
        "leaves the interval with no end",
        of_failed_fit=True,
    ),
    _Rule("df", lambda c: (c["df"] < 1) & (c["df"] != 0), "the degrees of freedom of {} are below 1", _NO_DF),
    _Rule("df", lambda c: c["df"] == 0, "{} has no degrees of freedom", _NO_DF, of_failed_fit=True),
)


def set_aside(
    rows: InputRows, places: Mapping[PathRole, int], columns: PathColumns, path: str
) -> dict[str, Indices]:
    """Make the unusable rows of one path NaN in every column, and return them by their reason."""
    reasons: dict[str, Indices] = {}
    for rule in _RULES:
        if rule.role not in columns or not len(unusable := np.flatnonzero(rule.broken(columns))):
            continue
        present = int(np.count_nonzero(~np.isnan(columns[rule.role])))
        cell = rows.cell(int(unusable[0]), places[rule.role])
        if not rule.allows(len(unusable), present):
            others = f", like {len(unusable) - 1:,} more of the column's {present:,} values,"
            raise FileError(f"{cell}{others * (len(unusable) > 1)} {rule.cause}. {_remedy(rule.role)}")
        finding = (
            f"{cell} {rule.cause}. Not tested for this reason: {len(unusable):,} of {rows.count:,} rows."
        )
        warn(Note("unusable-values", finding, "The column note marks them: check the fits behind these rows"))
        reason = rule.reason.format(path)
        reasons[reason] = np.union1d(reasons.get(reason, unusable), unusable)
        for values in columns.values():
            values[unusable] = np.nan
    return reasons


def _remedy(role: PathRole) -> str:
    """What to do about a column in this role that has too many unusable values to be the right one."""
    use_z = f"For z or t statistics, use {Option('z')}"
    estimates = Option("estimates", ("A", "SE_A", "B", "SE_B"))
    ends = "Name the estimate, then the lower end, then the upper end, all on one scale"
    return {
        "p": f"{use_z}, and for logarithms, {Option('log10p')}",
        "log10p": f"{use_z}; from logarithms that carry the effect's sign, remove it",
        "chisq": use_z,
        "se": f"Name each estimate before its standard error, as in {estimates}",
        "estimate": "Correct it, or write NA",
        "ratio": f"For the logarithm of a ratio, use {Option('path', [('estimate', 'B', 'SE')])}",
        "lower": ends,
        "upper": ends,
        "df": f"Check the column given to {Option('df')}",
    }[role]


def warn_of_suspects(path: GivenPath, column_name: str, columns: PathColumns) -> None:
    """Warn if a path's column name or values suggest that it is of another kind."""
    words = re.sub(r"[\W_]+", " ", column_name.lower())
    for doubt in (*_doubts_of_statistics(path, words, columns), *_doubts_of_estimates(path, words, columns)):
        warn(doubt)


def warn_of_codes(labels: Sequence[str], columns: Floats) -> None:
    """Warn of codes such as −999, which would be taken for findings. `columns` has a row for each label."""
    for index, codes in suspect_codes(columns, many=True).items():
        count = np.count_nonzero(np.isin(columns[index], codes))
        finding = (
            f"{labels[index]} has {' or '.join(f'{code:.10g}' for code in codes)} in {count:,} "
            f"row{'s' * int(count > 1)}, far from its other values."
        )
        stated = Option("na", [f"{code:.10g}" for code in codes])
        warn(Note("missing-code", finding, f"If that stands for a missing value, give {stated}"))


def warn_of_pvalues(paths: Sequence[GivenPath]) -> None:
    """Warn of paths that were given as z statistics but look like p-values."""
    columns = [path.values for path in paths if not isinstance(path.values, PValues)]
    for path, suspect in zip(paths, look_like_pvalues(columns) if paths else (), strict=True):
        if suspect:
            finding = f"{path.label} lies between 0 and 1 in every row."
            warn(Note("pvalues-as-z", finding, f"If it holds p-values, use {Option('p')}"))


def _doubts_of_statistics(path: GivenPath, words: str, columns: PathColumns) -> Iterator[Note]:
    if "z" in columns:
        if _LOG10P.search(words):
            remedy = f"If it holds logarithms of p-values, use {Option('log10p')}"
            yield Note("logarithms-as-z", f"{path.label} is read as z statistics.", remedy)
        elif "chisq" in words.replace(" ", ""):
            remedy = f"If it holds chi-square statistics, use {Option('path', [('chisq', 'COLUMN')])}"
            yield Note("chisq-as-z", f"{path.label} is read as z statistics.", remedy)
    if isinstance(path.values, PValues):
        logs = path.values.log
        if logs is not None and (zeros := int(np.count_nonzero(logs == -np.inf))):
            yield Note(
                "zero-pvalues",
                f"{path.label} has {zeros:,} p-value{'s' * (zeros > 1)} of exactly 0, which usually means "
                "rounding. A 0 counts as infinitely strong evidence.",
                f"Use unrounded p-values, or {Option('z')} or {Option('estimates')}",
            )
        if _ADJUSTED.search(words):
            finding = "is named like p-values that were corrected for multiplicity"
            yield Note("adjusted-pvalues", f"{path.label} {finding}.", "The tests need the raw ones")
    if "log10p" in columns:
        values = columns["log10p"][~np.isnan(columns["log10p"])]
        if (values < 0).any():
            remedy = "If it holds natural logarithms, divide them by 2.302585 first"
            yield Note("negative-logarithms", f"{path.label} is negative, and was read as log10(p).", remedy)
        # One null p-value in ten is below 0.1.
        elif len(values) >= (100 if _LOG.search(words) else 60) and values.max() <= 1:
            remedy = f"If it holds plain p-values, use {Option('p')}"
            yield Note("pvalues-as-logarithms", f"{path.label} lies between 0 and 1 in every row.", remedy)


def _doubts_of_estimates(path: GivenPath, words: str, columns: PathColumns) -> Iterator[Note]:
    if path.estimate is None or path.error is None:
        return
    present = np.flatnonzero(~path.missing)
    if not len(present):
        return
    rows = present[:: 1 + len(present) // _SAMPLED_ROWS]
    could_be = "estimate" in columns and not _LOG.search(words) and not (path.estimate < 0).any()
    if could_be and (_RATIO.search(words) or _centred_on_one(path.estimate[rows], path.error[rows])):
        yield Note(
            "ratios-as-estimates",
            f"{path.label} looks like ratios, such as odds ratios, for which no effect is 1. As estimates "
            "they are tested against 0, which rejects true nulls.",
            f"Give each path by itself, and this one as {Option('path', [('ratio', 'RATIO', 'SE')])} or "
            f"{Option('path', [('ratio', 'RATIO', 'LOWER', 'UPPER')])}",
        )
    elif "lower" in columns:
        yield from _doubts_of_intervals(path.label, {role: values[rows] for role, values in columns.items()})


def _centred_on_one(estimate: Floats, error: Floats) -> bool:
    """Whether positive estimates scatter around 1, much as ratios do when most effects are absent."""
    if len(estimate) < 10 or (len(estimate) < 30 and np.median(estimate / error) < 2):
        return False
    z = np.log(np.maximum(estimate, 1e-300)) / error
    return bool(abs(np.median(z)) < 0.3 + 2 / np.sqrt(len(z)) and 0.8 < np.median(estimate) < 1.25)


def _doubts_of_intervals(label: str, columns: PathColumns) -> Iterator[Note]:
    """Notes on intervals that give a poor standard error, being coarsely rounded or asymmetric."""
    estimate, lower, upper = on_additive_scale(columns)
    step = _rounding_step(np.concatenate([columns["lower"], columns["upper"]]))
    # The step on the scale of the test, as a share of the interval's width.
    blur = step / (columns["lower"] if "ratio" in columns else 1) / (upper - lower)
    if (coarse := np.mean(blur > 0.1)) > 0.05:
        yield Note(
            "rounded-intervals",
            f"{label} has intervals that are rounded to {step:g}, over a tenth of their width in "
            f"{coarse:.0%} of the rows, so that the statistics are rough.",
            "Use standard errors or p-values if the file has them",
        )
    off_centre = abs(estimate - (lower + upper) / 2) / (upper - lower)
    if (lopsided := np.mean(off_centre > 0.05 + blur)) > 0.05:
        scale = " on the log scale" if "ratio" in columns else ""
        yield Note(
            "lopsided-intervals",
            f"{label} is off the middle of its interval{scale} in {lopsided:.0%} of the rows, but the "
            "standard error is taken from the interval's width.",
            "Check the kind of path, or use p-values if the file has them",
        )


def _rounding_step(values: Floats) -> float:
    """The last decimal place that is in use, or 0 beyond the sixth."""
    return next((10.0**-places for places in range(7) if (values.round(places) == values).all()), 0.0)
