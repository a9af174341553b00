"""Checks of what a screen assumes: that no pair was filtered out, and that null p-values are uniform.

The check for near ties also serves the default test, whose islands assume continuous statistics.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lookup.inference import Override
from lookup.inputs import Bools, Floats, read_together, walk
from lookup.laws import normal_tail, tied
from lookup.messages import Note, Option
from medtest.screens._procedures import FEWEST_PAIRS
from medtest.screens._scores import PathScores

_Z_OF_MEDIAN_P, _CRITICAL_Z = 0.6745, 1.96
"""The |z| of p = 0.5 and of p = 0.05."""
_NOTABLE_INFLATION = 1.02
_NOTABLE_CORRELATION = 0.12
"""The correlation of the two paths, among pairs with no small p-value, above which there is a warning."""
_CORRELATION_SAMPLE = 50_000

_NEAR_TIE, _LOOSE_TIE = 0.055, 0.555
"""Two distances between |zx| and |zy|. They lie between rounded values, so that rounding does not count."""
_ISLANDS_START, _ISLANDS_END = 0.3, 2.0
"""Islands lie between these |z|. Nearer 0, p-values piled at 1 would tie."""


def check_filter(x: PathScores, y: PathScores) -> tuple[list[Note], list[Note]]:
    """Return warnings and milder notes if the rows may have been filtered by p-value.

    A path can lack large p-values because it is never null. Its statistics then thin out towards the
    smallest, whereas a filter leaves them crowded against its threshold. Rows that were filtered on both
    paths raise a ValueError.
    """
    lacking = [path for path in (x, y) if _lacks_large(path.continuous)]
    cut = [path for path in lacking if _starts_abruptly(path.continuous)]
    if (len(lacking) == 2 and cut) or (_filtered_beside(x, y) and _filtered_beside(y, x)):
        raise ValueError(
            "neither path has its share of large p-values, so the rows seem to have been filtered by "
            "p-value, or to be very discrete. A screen counts large p-values to estimate its errors, and "
            f"without them would reject nearly everything: {_give_all_rows()}. If these are all the pairs, "
            f"use {_use_bh()}"
        )
    if lacking:
        lacks = " and ".join(f"{p.name} has no p-value above {_largest_p(p.continuous):.3g}" for p in lacking)
        which = "that statistic" if len(lacking) == 1 else "those statistics"
        text = f"{lacks}: the result holds only if the rows were not chosen by {which}."
        note = Note("no-large-pvalues", text, f"If they were, {_give_all_rows()}")
        return ([note], []) if cut or len(lacking) == 2 else ([], [note])
    stronger = np.maximum(x.continuous, y.continuous)
    if len(stronger) >= FEWEST_PAIRS and stronger.min() > 1.25 and _starts_abruptly(stronger):
        text = (
            f"every row has a p-value of at most {_largest_p(stronger):.3g} on one path or the other: the "
            "result holds only if the rows were not chosen for that."
        )
        return [Note("no-large-pvalues", text, f"If they were, {_give_all_rows()}")], []
    return [], []


def _largest_p(z: Floats) -> float:
    return float(normal_tail(z.min(keepdims=True))[0])


def _lacks_large(z: Floats) -> bool:
    """Whether no p-value is above 0.5, or the gap below 1 is too wide for continuous p-values."""
    if len(z) < FEWEST_PAIRS:
        return False
    gap = 1 - _largest_p(z)
    beside = np.count_nonzero(z < np.sqrt(2) * special.erfinv(min(2 * gap, 0.9)))
    return bool(z.min() > _Z_OF_MEDIAN_P or (beside > 20 and not _looks_discrete(z)))


def _starts_abruptly(z: Floats) -> bool:
    """Whether the values look truncated below.

    In a bell-shaped sample, the distance from the minimum to the median far exceeds the interquartile range.
    """
    least, lower, median, upper = np.quantile(np.minimum(z, 1e3), [0, 0.25, 0.5, 0.75])
    return bool(median - least < (1.3 - 1.6 / np.sqrt(len(z))) * (upper - lower))


def _filtered_beside(path: PathScores, other: PathScores) -> bool:
    """Whether `path` has no large p-value where `other` is significant, as after a filter on both."""
    z = path.continuous[other.continuous > _CRITICAL_Z]
    return len(z) >= 50 and z.min() > _Z_OF_MEDIAN_P and _starts_abruptly(z)


def check_null_law(x: PathScores, y: PathScores, filtered: bool) -> list[Note]:
    """Warnings of null statistics that do not look independent and standard normal.

    Rows that were `filtered` by p-value look inflated for that reason, which has its own warning.
    """
    cautions, joint = [], _use_bh(Option("method", "joint"))
    inflated = [p for p in (x, y) if p.inflation.lower > _NOTABLE_INFLATION * p.corrected_for]
    if inflated and not filtered:
        sizes = " and ".join(f"{p.name} ({p.inflation.estimate:.2f} times the variance)" for p in inflated)
        more = " beyond what was corrected for" * any(p.corrected_for > 1 for p in inflated)
        finding = (
            f"the null statistics look inflated{more} in {sizes}, so more discoveries may be false than "
            "stated. Hidden factors do that, and so do a great many weak true effects."
        )
        remedy = f"{Option('inflation', 'estimate')} corrects the scale, though not for factors"
        cautions.append(Note("inflated", finding, remedy))
    discrete = [
        p.name for p in (x, y) if _looks_discrete(p.continuous) or (p.rounding and p.rounding.width > 0.12)
    ]
    if discrete or near_ties(x.continuous, y.continuous):
        symptom = "are discrete or clustered" if discrete else "are too often alike in size"
        finding = (
            f"the statistics in {' and '.join(discrete or (x.name, y.name))} {symptom}, as from rare binary "
            "mediators, repeated rows or coarse rounding, so more discoveries may be false than stated."
        )
        cautions.append(Note("discrete-statistics", finding, f"Drop such rows, or use {joint}"))
    if correlation := _null_correlation(x, y):
        finding = (
            f"zx and zy are correlated ({correlation:.2f}) even where neither is significant, so more "
            "discoveries may be false than stated. Confounding does that, and so does an outcome model that "
            "leaves out the exposure."
        )
        cautions.append(Note("correlated-paths", finding, f"Mend the models, or use {joint}"))
    return cautions


def _null_correlation(x: PathScores, y: PathScores) -> float:
    """The correlation of the paths where neither is significant; 0 unless it is notable beyond chance."""
    rows = slice(None, None, len(x.z) // _CORRELATION_SAMPLE + 1)
    central = np.maximum(x.z[rows], y.z[rows]) < _CRITICAL_Z
    columns = [path.signed[rows][central] for path in (x, y)]
    if (count := len(columns[0])) < FEWEST_PAIRS or any(column.min() == column.max() for column in columns):
        return 0.0
    with np.errstate(all="ignore"):
        correlation = float(np.corrcoef(columns)[0, 1])
    return correlation if abs(correlation) > _NOTABLE_CORRELATION + 3.1 / np.sqrt(count) else 0.0


def _looks_discrete(z: Floats) -> bool:
    """Whether the histogram of the large p-values is rough, by more than chance and by enough to matter."""
    large = z[z < 1]
    if (bins := min(len(large) // 5, 64)) < 8:
        return False
    counts, _ = np.histogram(large, bins, (large.min(), 1))
    roughness, mean = np.mean(np.diff(counts, 2) ** 2) / 6, counts.mean()
    freedom = (bins - 2) / 2  # neighbouring second differences overlap
    return bool(roughness > mean * special.chdtri(freedom, 1e-6) / freedom + (0.1 * mean) ** 2)


def near_ties(zx: ArrayLike, zy: ArrayLike) -> Note | None:
    """A warning if |zx| and |zy| nearly tie far more often than continuous statistics would, else None.

    Their difference then has a smooth law, so about a tenth of the pairs within 0.55 of each other are within
    0.05. The warning needs half as many again, and more than chance gives once in 100,000.
    """
    near = wide = 0
    for _, columns in walk(read_together({"zx": zx, "zy": zy})[0]):
        x, y = map(np.abs, columns)
        weaker = np.minimum(x, y)
        weak = (weaker > _ISLANDS_START) & (weaker < _ISLANDS_END)
        near += int(np.count_nonzero(tied(x, y, _NEAR_TIE) & weak))
        wide += int(np.count_nonzero(tied(x, y, _LOOSE_TIE) & weak))
    usual = 0.125  # the difference is a little likelier to be small than large
    if near <= 1.5 * usual * wide or special.bdtrc(near - 1, wide, usual) > 1e-5:
        return None
    return Note(
        "near-ties",
        f"in {near:,} rows two weak statistics are nearly equal in size, where continuous ones would give "
        f"about {usual * wide:,.0f}. Discrete data or coarse rounding does that, and the default test then "
        "rejects too often:",
        f"use {Option('islands', False)}",
    )


def check_flagged(overrides: Sequence[Override], present: Bools, reject: Bools) -> list[Note]:
    """A warning of discoveries in rows that the raw data showed to need another test."""
    flagged = np.logical_or.reduce([np.ravel(override.rows)[present] for override in overrides])
    if not (count := np.count_nonzero(flagged & reject)):
        return []
    finding = (
        f"in {count:,} of the {np.count_nonzero(reject):,} discoveries the two statistics are discrete or "
        "may be correlated, which the guarantee does not cover."
    )
    return [Note("doubtful-discoveries", finding, f"Drop such mediators, or use {_use_bh()}")]


def _give_all_rows() -> str:
    return f"give it every pair that was tested, or use {_use_bh()} and give {Option('tests')} their number"


def _use_bh(*more: Option) -> str:
    """What to do in place of a screen."""
    return f"{' with '.join(map(str, [*more, Option('correction', 'bh')]))} in place of a screen"
