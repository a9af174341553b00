"""Columns that can be tested as they are, but look like something else than they were said to be."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from lookup.inputs import Floats, look_like_pvalues
from lookup.messages import Note, Option
from medtest.checks import suspect_codes
from medtest.io._errors import warn
from medtest.io.summaries._forms import Columns, GivenPath, on_additive_scale
from medtest.io.summaries._given_p import PValues

# These match a heading in lower case, with a blank for each run of other signs than letters and digits.
_RATIO = re.compile(
    r"\b(a?or|a?hr|i?rr|odds ?ratios?|hazard ?ratios?|(risk|rate) ?ratios?|exp (b|coef|beta))\b"
)
_LOG = re.compile(r"log|\bln")
_LOG10P = re.compile(r"log ?(10)? ?p(val(ue)?)?\b")
_ADJUSTED = re.compile(r"\b(p ?adj(ust(ed)?)?|adj(usted)? ?p(val(ue)?)?|fdr|q ?val(ue)?s?|bonf(erroni)?)\b")
_SAMPLE = 20_000


def warn_of_suspects(path: GivenPath, heading: str, columns: Columns) -> None:
    words = re.sub(r"[\W_]+", " ", heading.lower())
    for doubt in (*_of_statistics(path, words, columns), *_of_estimates(path, words, columns)):
        warn(doubt)


def warn_of_codes(labels: Sequence[str], columns: Floats) -> None:
    """Point out numbers such as −999, which would pass for findings. `columns` has a row for each label."""
    for index, codes in suspect_codes(columns, many=True).items():
        count = np.count_nonzero(np.isin(columns[index], codes))
        finding = (
            f"{labels[index]} has {' or '.join(f'{code:.10g}' for code in codes)} in {count:,} "
            f"row{'s' * int(count > 1)}, far from its other values."
        )
        stated = Option("na", [f"{code:.10g}" for code in codes])
        warn(Note("missing-code", finding, f"If that stands for a missing value, give {stated}"))


def warn_of_pvalues(paths: Sequence[GivenPath]) -> None:
    """Point out those of these paths, all given as z, that seem to be p-values."""
    columns = [path.values for path in paths if not isinstance(path.values, PValues)]
    for path, suspect in zip(paths, look_like_pvalues(columns) if paths else (), strict=True):
        if suspect:
            finding = f"{path.label} lies between 0 and 1 in every row."
            warn(Note("pvalues-as-z", finding, f"If it holds p-values, use {Option('p')}"))


def _of_statistics(path: GivenPath, words: str, columns: Columns) -> Iterator[Note]:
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


def _of_estimates(path: GivenPath, words: str, columns: Columns) -> Iterator[Note]:
    if path.estimate is None or path.error is None:
        return
    present = np.flatnonzero(~path.missing)
    if not len(present):
        return
    rows = present[:: 1 + len(present) // _SAMPLE]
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
        yield from _of_intervals(path.label, {role: values[rows] for role, values in columns.items()})


def _centred_on_one(estimate: Floats, error: Floats) -> bool:
    """Whether positive estimates scatter around 1, much as ratios do when most effects are absent."""
    if len(estimate) < 10 or (len(estimate) < 30 and np.median(estimate / error) < 2):
        return False
    z = np.log(np.maximum(estimate, 1e-300)) / error
    return bool(abs(np.median(z)) < 0.3 + 2 / np.sqrt(len(z)) and 0.8 < np.median(estimate) < 1.25)


def _of_intervals(label: str, columns: Columns) -> Iterator[Note]:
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
