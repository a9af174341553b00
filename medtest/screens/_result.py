"""What a screen returns: a frozen result that prints a summary in words."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal, TypeAlias

import numpy as np

from lookup import MultipleResult
from lookup.inference import Decided
from lookup.inputs import Bools, Floats, Labels
from lookup.laws import critical_value
from lookup.messages import Note
from medtest.screens._mixture import Shares
from medtest.screens._procedures import FEWEST_PAIRS, Procedure, Region

Control: TypeAlias = Literal["fdr", "fwer"]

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
    region: Region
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
        missing, found = np.count_nonzero(self.missing), np.count_nonzero(self.reject)
        text = f"Rejected {found:,} of {np.size(self.reject) - missing:,} nulls"
        text += f" ({_BASELINES[self.control]}: {np.count_nonzero(self.baseline.reject):,})."
        return text + f" Not tested because a statistic is missing: {missing:,}." * bool(missing)

    def _count_weak(self) -> int:
        found = np.ravel(self.reject)[~np.ravel(self.missing)]
        return int(
            np.count_nonzero(np.minimum(*(z[found] for z in self.scores)) < critical_value(self.alpha))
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
