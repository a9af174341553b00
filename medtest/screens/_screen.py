"""An adaptive screen of many pairs of statistics, from the user's arguments to the result."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lookup.inference import Override, family_test, keeps_warnings
from lookup.inputs import (
    Bools,
    Floats,
    Labels,
    check_alpha,
    check_choice,
    check_count,
    warn_if_crossed,
    warn_if_pvalues,
)
from lookup.laws import DegreesOfFreedom, Inflations, Statistics
from lookup.messages import Note, Option, warn
from medtest.screens._checks import check_filter, check_flagged, check_null_law
from medtest.screens._mixture import Shares
from medtest.screens._paths import PathScores, read_paths
from medtest.screens._procedures import (
    FEWEST_PAIRS,
    Procedure,
    Region,
    Screened,
    adafilter,
    fit_mixture,
    mirror,
)
from medtest.screens._result import Control, ScreenResult


class ScreenOptions(TypedDict, total=False):
    """The keywords of `screen`, for a function that passes them on."""

    alpha: float | None
    control: Control
    df: DegreesOfFreedom
    inflation: Inflations
    tests: int | None


@keeps_warnings
def screen(
    zx: ArrayLike,
    zy: ArrayLike,
    *,
    alpha: float | None = 0.05,
    control: Control = "fdr",
    df: DegreesOfFreedom = None,
    inflation: Inflations = None,
    tests: int | None = None,
) -> ScreenResult:
    """Find the mediators among many pairs, learning from the pairs themselves how few have one strong path.

    The error rate is at most `alpha` for any number of pairs, if the pairs are independent, so are the two
    paths of a pair, and null p-values are uniform. That trusts the null law more than `multiple_test` does,
    so the screen warns of inflated or discrete statistics, and refuses rows that were filtered by p-value.
    Hidden factors, such as batches, cannot be estimated from statistics: the models behind them must have
    adjusted for those. With the subjects' data, `mediate(..., factors="auto")` does so.

    Parameters
    ----------
    zx, zy
        The statistics of every pair that was tested. For p-values, pass `z_from_p(p)`. A row with NaN is left
        out.
    alpha
        The error rate to keep.
    control
        "fdr" keeps the false discovery rate, and "fwer" the familywise error rate.
    df
        Degrees of freedom of Student statistics, as in `mediation_test`.
    inflation
        The variance of each path's null statistics, or "estimate" to take it from the rows. Each z is divided
        by its square root. A variance below 1 counts as 1.
    tests
        The number of pairs tested, if you want it checked: a screen refuses to run on fewer.

    Returns
    -------
    ScreenResult
        The discoveries, their adjusted values, and the notes.

    Examples
    --------
    >>> z = np.random.default_rng(0).normal(size=(2, 5000))
    >>> z[:, :50] += 3
    >>> result = screen(z[0], z[1])
    >>> int(result.reject.sum()), int(result.baseline.reject.sum())
    (37, 0)
    """
    read = Statistics.read({"zx": zx, "zy": zy}, df)
    columns = dict(zip(("zx", "zy"), read.columns, strict=True))
    warn_if_crossed(columns | {f"df[{path}]": own for path, own in enumerate(read.dfs) if own is not None})
    warn_if_pvalues(columns)
    return screen_family(
        read.columns,
        tuple(read.dfs),
        labels=read.labels,
        alpha=alpha,
        control=control,
        inflation=inflation,
        tests=tests,
    )


@keeps_warnings
def screen_family(
    statistics: Sequence[ArrayLike],
    df: DegreesOfFreedom = None,
    *,
    overrides: Sequence[Override] = (),
    labels: Labels | None = None,
    alpha: float | None = None,
    control: Control = "fdr",
    inflation: Inflations = None,
    tests: int | None = None,
) -> ScreenResult:
    """`screen` without the checks for mistaken input, such as p-values given as z.

    `overrides` flag rows whose statistics are discrete or correlated. The baseline tests them as they say.
    """
    alpha = check_alpha(0.05 if alpha is None else alpha)
    check_choice("control", control, ("fdr", "fwer"))
    if len(statistics) != 2:
        raise ValueError(f"a screen takes two paths, not {len(statistics)}; use a correction such as 'bh'")
    read = Statistics.read({"zx": statistics[0], "zy": statistics[1]}, df)
    baseline = family_test(
        read.columns,
        tuple(read.dfs),
        overrides=overrides,
        labels=read.labels if labels is None else labels,
        correction="bh" if control == "fdr" else "bonferroni",
        inflation=inflation,
        alpha=alpha,
    )
    if (
        tests is not None
        and read.size
        and not baseline.tests <= check_count("tests", tests, least=1) <= read.size
    ):
        raise ValueError(
            f"{Option('tests', tests)}, but there are {read.size:,} rows. A screen estimates its errors from "
            "the pairs that are not significant, so it needs a row for every test; "
            f"{Option('correction', 'bh')} in place of a screen can work from what a filter kept"
        )
    present = ~np.ravel(baseline.missing)
    x, y = read_paths(read, present, baseline.inflation)
    cautions, remarks = check_filter(x, y)
    cautions += check_null_law(x, y, filtered=bool(cautions))

    procedure = _procedure(control, len(x.z), alpha)
    if procedure == "bh":
        assert baseline.adjusted is not None
        screened = Screened(
            np.ravel(baseline.adjusted)[present], Region(fit_mixture(x.continuous, y.continuous))
        )
    else:
        screened = (mirror if procedure == "mirror" else adafilter)(x.continuous, y.continuous, alpha)
        remarks += _notes_on_spreading(x) + _notes_on_spreading(y)
        cautions += check_flagged(overrides, present, screened.adjusted <= alpha)
    for caution in cautions:
        warn(caution)
    mixture = screened.region.mixture
    adjusted = _with_missing_rows(screened.adjusted, present, read.shape)
    return ScreenResult(
        reject=np.asarray(adjusted <= alpha),
        adjusted=adjusted,
        local_fdr=_with_missing_rows(special.expit(mixture.null_odds(x.z, y.z)), present, read.shape),
        missing=baseline.missing,
        shares=mixture.shares if present.any() else Shares(*[np.nan] * 4),
        inflation=(x.inflation.estimate, y.inflation.estimate),
        alpha=alpha,
        control=control,
        procedure=procedure,
        baseline=baseline,
        cautions=tuple(cautions),
        scores=(x.z, y.z),
        region=screened.region,
        _remarks=tuple(remarks),
    )


def _procedure(control: Control, pairs: int, alpha: float) -> Procedure:
    """Choose by the number of pairs alone: looking at their values would void the guarantee."""
    if control == "fwer":
        return "adafilter"
    return "bh" if pairs < max(FEWEST_PAIRS, 1 / alpha) else "mirror"


def _notes_on_spreading(path: PathScores) -> list[Note]:
    remarks = []
    if rounding := path.rounding:
        finding = f"{path.name} comes from {rounding.scale.name} rounded to steps of {rounding.step:.3g}"
        remarks.append(Note("rounded", f"{finding}, so each value was spread over its rounding interval"))
    if path.piled > 1:
        finding = f"{path.name} has {path.piled:,} p-values piled at 1"
        remarks.append(Note("piled-at-one", f"{finding}, which were spread below it"))
    return remarks


def _with_missing_rows(values: Floats, present: Bools, shape: tuple[int, ...]) -> Floats:
    if len(values) == len(present):
        return values.reshape(shape)
    whole = np.full(len(present), np.nan)
    whole[present] = values
    return whole.reshape(shape)
