"""An adaptive screen of many pairs of statistics: the function `screen`, and the result that it returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lookup import MultipleResult
from lookup.inference import Decided, Override, family_test, keeps_warnings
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
from lookup.laws import DegreesOfFreedom, Inflations, Statistics, critical_value
from lookup.messages import Note, Option, warn
from medtest.options import Control
from medtest.screens._checks import check_filter, check_flagged, check_null_law
from medtest.screens._mixture import Shares
from medtest.screens._procedures import (
    FEWEST_PAIRS,
    Procedure,
    RejectionRegion,
    Screened,
    adafilter,
    fit_mixture,
    mirror,
)
from medtest.screens._scores import PathScores, read_paths

_RATES = {"fdr": "false discovery rate", "fwer": "familywise error rate"}
_BASELINES = {"fdr": "Benjamini-Hochberg", "fwer": "Bonferroni"}
_PROCEDURES = {
    "mirror": "Adaptive screen (joint mirror)",
    "adafilter": "Adaptive screen (AdaFilter-Bonferroni)",
    "bh": "Too few pairs to adapt to at this level, so the Benjamini-Hochberg correction",
}
_GUARANTEE = (
    "The guarantee assumes that the pairs are independent, that so are the two paths of a pair, that null "
    "p-values are uniform, and that no row was left out for its p-values."
)
_ASSUMPTIONS = {
    "statistics": f"{_GUARANTEE} No hidden factor can be estimated from summary statistics, so the error "
    "rate rests on the models behind them having adjusted for batches, cell types and the like. If they did "
    "not, most discoveries can be false, even after a correction for inflation.",
    "subjects": _GUARANTEE,
    "factors": "After an adjustment for hidden factors the error rate is measured, on real and simulated "
    "matrices, and not proved.",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScreenResult(Decided):
    """The outcome of `screen`.

    A field with an entry a row is a read-only array in the shape of the input, or a scalar for scalar input.
    """

    reject: Bools
    """The discoveries: where `adjusted` is at most `alpha`."""
    adjusted: Floats
    """The smallest error rate at which the screen rejects each row; NaN on a missing row."""
    local_fdr: Floats
    """The fitted chance that a pair has a null path. An estimate, which the guarantee does not cover."""
    missing: Bools
    """Whether a statistic was NaN."""
    shares: Shares
    """The estimated shares of pairs with neither path non-null, x only, y only and both."""
    inflation: tuple[float, float]
    """The same as `inflation_estimated`."""
    alpha: float
    """The error rate that was asked for."""
    control: Control
    """Which rate that is: "fdr" or "fwer"."""
    procedure: Procedure
    """What ran: "mirror" for the FDR, "adafilter" for the FWER, or "bh" if there were too few pairs."""
    baseline: MultipleResult
    """Benjamini–Hochberg, or Bonferroni, on the default p-values of the same rows, corrected alike."""
    cautions: tuple[Note, ...]
    """The warnings that an assumption of the screen seems to fail. `notes` has them too."""
    scores: tuple[Floats, Floats]
    """Each path's |z| on the normal scale, after any correction for inflation, for the rows not missing."""
    region: RejectionRegion
    """Where the screen rejected, which `plots.screen` draws."""
    basis: Literal["statistics", "subjects", "factors"] = "statistics"
    """What the error rate rests on: given statistics, a fit to subjects, or one adjusted for factors."""
    _remarks: tuple[Note, ...]

    _COLUMNS: ClassVar[tuple[str, ...]] = (*Decided._COLUMNS, "local_fdr")

    @property
    def labels(self) -> Labels | None:
        """The name of each row: the index of the pandas Series that the statistics came from."""
        return self.baseline.labels

    @property
    def pvalue(self) -> Floats | None:
        """Each row's p-value under the default test, before any correction. The screen does not use it."""
        return self.baseline.pvalue

    @property
    def joint_rejects(self) -> Bools:
        """What joint significance rejects under the baseline's correction."""
        return self.baseline.joint_rejects

    @property
    def inflation_applied(self) -> tuple[float, ...] | None:
        """The variance that each path was corrected for, at least 1; None if no correction was asked for."""
        return self.baseline.inflation_applied

    @property
    def inflation_estimated(self) -> tuple[float, float]:
        """Each path's estimated null variance, corrected for or not; NaN if it cannot be told."""
        return self.inflation

    def source(self) -> str:
        """The summary's last line.

        Returns
        -------
        str
            It names the tables that decided, and is empty unless there were too few pairs to adapt to.
        """
        return self.baseline.source() if self.procedure == "bh" else ""

    def _notes(self) -> Iterator[Note]:
        if self.procedure == "bh":
            yield from (note for note in self.baseline.notes if not note.warning)
        if many := len(self.scores[0]) >= FEWEST_PAIRS:
            yield Note("shares", self._shares())
        if many or self.inflation_applied:
            yield Note("inflation-estimated", self._inflation())
        if self.procedure == "mirror" and (weak := self._count_weak()):
            yield Note(
                "weak-discoveries",
                f"In {weak:,} of the discoveries one path has a p-value above {self.alpha:g}. They rest on "
                "how seldom one strong path occurs alone in this screen, and would not stand by themselves.",
            )
        if np.count_nonzero(self.baseline.reject) > np.count_nonzero(self.reject):
            yield Note(
                "baseline-finds-more",
                f"{_BASELINES[self.control]} finds more here.",
                "Keep to the procedure chosen beforehand: taking whichever finds more raises the error rate.",
            )
        yield Note("screen-assumptions", _ASSUMPTIONS[self.basis])
        yield from (*self._remarks, *self.cautions)

    def _test(self) -> str:
        return f"{_PROCEDURES[self.procedure]} for a {_RATES[self.control]} of {self.alpha:g}."

    def _ranks(self) -> list[Floats]:
        weaker = np.zeros(np.size(self.missing))
        sizes = zip(self.scores, self.inflation_applied or (1, 1), strict=True)
        weaker[~np.ravel(self.missing)] = np.minimum(*(z * variance**0.5 for z, variance in sizes))
        return [np.ravel(self.adjusted), -weaker]

    def _decision(self) -> str:
        missing, rejected = np.count_nonzero(self.missing), np.count_nonzero(self.reject)
        text = f"Rejected {rejected:,} of {np.size(self.reject) - missing:,} nulls"
        text += f" ({_BASELINES[self.control]}: {np.count_nonzero(self.baseline.reject):,})."
        return text + f" Not tested because a statistic is missing: {missing:,}." * bool(missing)

    def _count_weak(self) -> int:
        rejected = np.ravel(self.reject)[~np.ravel(self.missing)]
        return int(
            np.count_nonzero(np.minimum(*(z[rejected] for z in self.scores)) < critical_value(self.alpha))
        )

    def _shares(self) -> str:
        kinds = zip(("neither path", "x only", "y only", "both"), self.shares, strict=True)
        return f"Estimated shares: {', '.join(f'{kind} {share:.2%}' for kind, share in kinds)}."

    def _inflation(self) -> str:
        x, y = ("unknown" if np.isnan(variance) else f"{variance:.2f}" for variance in self.inflation)
        applied = self.inflation_applied
        done = (
            "not corrected for" if applied is None else f"corrected for {applied[0]:.2f} and {applied[1]:.2f}"
        )
        return f"Estimated inflation of the null variance, where 1 is none: zx {x}, zy {y}; {done}."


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
    warn_if_crossed(
        columns | {f"df[{path}]": path_df for path, path_df in enumerate(read.dfs) if path_df is not None}
    )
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
            np.ravel(baseline.adjusted)[present], RejectionRegion(fit_mixture(x.continuous, y.continuous))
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
    """Choose the procedure by the number of pairs alone: looking at their values would void the guarantee."""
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
