"""What a screen returns: a frozen result that prints a summary in words."""

import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lookup import MultipleResult
from lookup.inputs import Bools, Floats, Labels
from lookup.laws import critical_value
from lookup.messages import listing
from medtest.screens._mixture import Shares
from medtest.screens._procedures import FEWEST, Procedure, Region

if TYPE_CHECKING:
    import pandas as pd

Control: TypeAlias = Literal["fdr", "fwer"]

_COLUMNS = ("adjusted", "reject", "local_fdr", "missing")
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
class ScreenResult:
    """The outcome of `screen`.

    The first four fields are read-only arrays in the shape of the input, or Python scalars for scalar input.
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
    """Each path's estimated null variance, whether or not it was corrected for; NaN if it cannot be told."""
    alpha: float
    control: Control
    procedure: Procedure
    baseline: MultipleResult
    """Benjamini–Hochberg, or Bonferroni, on the default p-values of the same rows, corrected alike."""
    cautions: tuple[str, ...]
    """The warnings that were given."""
    scores: tuple[Floats, Floats]
    """Each path's |z| on the normal scale, after any correction for inflation, for the rows not missing."""
    region: Region
    basis: Literal["statistics", "subjects", "factors"] = "statistics"
    """What the error rate rests on: given statistics, a fit to subjects, or one adjusted for factors."""
    _remarks: tuple[str, ...]

    def __post_init__(self) -> None:
        for name in _COLUMNS:
            if isinstance(column := getattr(self, name), np.ndarray):
                column.flags.writeable = False
                object.__setattr__(self, name, column if column.ndim else column.item())

    def __bool__(self) -> bool:
        raise TypeError("a result is neither true nor false; use its .reject")

    def __repr__(self) -> str:
        method = f"{_PROCEDURES[self.procedure]} for a {_RATES[self.control]} of {self.alpha:g}."
        lines = [self._decision(), self._named(), method, *self.notes()]
        return "\n".join(textwrap.fill(line, 100, break_on_hyphens=False) for line in lines if line)

    @property
    def labels(self) -> Labels | None:
        """The name of each row: the index of the pandas Series that the statistics came from."""
        return self.baseline.labels

    def to_dict(self) -> dict[str, NDArray[np.generic]]:
        """The baseline's columns with the screen's `adjusted` and `reject`, and then `local_fdr`."""
        return self.baseline.to_dict() | {name: np.ravel(getattr(self, name)) for name in _COLUMNS}

    def to_pandas(self) -> "pd.DataFrame":
        """The columns of `to_dict`, with the labels as the index."""
        return self.baseline.to_pandas().assign(**{name: np.ravel(getattr(self, name)) for name in _COLUMNS})

    def notes(self) -> list[str]:
        """What a reader should know beside the count, as the summary prints it."""
        notes, many = self.baseline.notes() if self.procedure == "bh" else [], len(self.scores[0]) >= FEWEST
        if many:
            notes.append(self._shares())
        if many or self.baseline.inflation:
            notes.append(self._inflation())
        if self.procedure == "mirror" and (weak := self._weak()):
            notes.append(
                f"In {weak:,} of the discoveries one path has a p-value above {self.alpha:g}. They rest on "
                "how seldom one strong path occurs alone in this screen, and would not stand by themselves."
            )
        if np.count_nonzero(self.baseline.reject) > np.count_nonzero(self.reject):
            notes.append(
                f"{_BASELINES[self.control]} finds more here. Keep to the procedure chosen beforehand: "
                "taking whichever finds more raises the error rate."
            )
        remarks = [f"Note: {remark}." for remark in self._remarks]
        return [
            *notes,
            _ASSUMPTIONS[self.basis],
            *remarks,
            *(f"Caution: {caution}." for caution in self.cautions),
        ]

    def _decision(self) -> str:
        missing, found = np.count_nonzero(self.missing), np.count_nonzero(self.reject)
        text = f"Rejected {found:,} of {np.size(self.reject) - missing:,} nulls"
        text += f" ({_BASELINES[self.control]}: {np.count_nonzero(self.baseline.reject):,})."
        return text + f" Not tested because a statistic is missing: {missing:,}." * bool(missing)

    def _named(self) -> str:
        if self.labels is None or not np.any(self.reject):
            return ""
        rows = np.flatnonzero(self.reject)
        strongest = rows[np.lexsort((self.local_fdr[rows], self.adjusted[rows]))]
        return f"Rejected: {listing(np.asarray(self.labels, dtype=object)[strongest].tolist())}."

    def _weak(self) -> int:
        found = np.ravel(self.reject)[~np.ravel(self.missing)]
        return int(
            np.count_nonzero(np.minimum(*(z[found] for z in self.scores)) < critical_value(self.alpha))
        )

    def _shares(self) -> str:
        kinds = zip(("neither path", "x only", "y only", "both"), self.shares, strict=True)
        return f"Estimated shares: {', '.join(f'{kind} {share:.2%}' for kind, share in kinds)}."

    def _inflation(self) -> str:
        x, y = ("unknown" if np.isnan(variance) else f"{variance:.2f}" for variance in self.inflation)
        applied = self.baseline.inflation
        done = (
            "not corrected for" if applied is None else f"corrected for {applied[0]:.2f} and {applied[1]:.2f}"
        )
        return f"Estimated inflation of the null variance, where 1 is none: zx {x}, zy {y}; {done}."
