"""The hidden factors of an analysis: their scores, their own two paths, and what the summary says of them."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats
from lookup.messages import Note, Option, listing
from medtest.analysis._tables import Tabular
from medtest.document import Section, Sentences, TextTable
from medtest.factors import AdjustedPlans
from medtest.models import Estimates, Imputations, Plan, assemble, fit_plan
from medtest.study import ComputedMediators, StudyData

_LOOKS_LIKE_A_MEDIATOR = 0.05  # for both paths, after Bonferroni's correction for the number of factors
_PATHS = ("a", "se_a", "zx", "b", "se_b", "zy", "indirect", "indirect_lower", "indirect_upper")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Factors(Tabular):
    """The hidden factors that both paths were adjusted for, largest first. There may be none.

    Attributes
    ----------
    scores : array, rows of the data × factors
        Each has mean 0 and variance 1. Rows that were left out are NaN.
    variance_explained : array
        Each factor's share in what the exposure and covariates leave of the standardized mediators.
    paths : Estimates or None
        Each factor fitted as a mediator by itself, with the study's own models.
    kept : array
        The share of each factor, from 0 to 1, that was left in the second path.
    conditioned_on : tuple
        The mediators that every other's second path is conditional on.
    unadjusted : pair of arrays, or None
        Each mediator's |zx| and |zy| without the factors, on the normal scale, by ordinary least squares.
    """

    scores: Floats
    variance_explained: Floats
    paths: Estimates | None
    kept: Floats
    conditioned_on: tuple[Hashable, ...] = ()
    unadjusted: tuple[Floats, Floats] | None = None

    def __len__(self) -> int:
        return len(self.variance_explained)

    @property
    def pvalue(self) -> Floats:
        """The larger of the p-values of each factor's own two paths."""
        if (fit := self.paths) is None:
            return np.empty(0)
        return np.asarray(np.maximum(fit.pvalue_x, fit.pvalue_y))

    @property
    def mediator_like(self) -> Bools:
        """Whether both paths are significant at 0.05 over the number of factors."""
        return np.asarray(self.pvalue * len(self) < _LOOKS_LIKE_A_MEDIATOR)

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """The table of factors.

        Returns
        -------
        dict of arrays
            Copies of the columns, with an entry a factor.
        """
        columns = {"factor": np.array(_names(len(self)), dtype=object)}
        columns |= {"variance_explained": self.variance_explained}
        columns |= {name: getattr(self.paths, name, np.empty(0)) for name in _PATHS}
        columns |= {name: getattr(self, name) for name in ("pvalue", "mediator_like", "kept")}
        return {name: np.array(column) for name, column in columns.items()}

    def facts(self) -> dict[str, object]:
        """The table, and the mediators that were conditioned on.

        Returns
        -------
        dict
            What `medtest fit --json` gives as `hidden_factors`.
        """
        columns = {name: column.tolist() for name, column in self.to_dict().items()}
        return {"count": len(self), "conditioned_on": list(self.conditioned_on), **columns}

    def _sections(self, top: int) -> list[Section]:
        columns, shown = self.to_dict(), ("a", "zx", "b", "zy", "indirect", "pvalue")
        rows = [
            [columns["factor"][k], f"{self.variance_explained[k]:.1%}"]
            + [f"{columns[name][k]:.3g}" for name in shown]
            + ["yes" if columns["mediator_like"][k] else "no"]
            for k in np.sort(np.argsort(~self.mediator_like, kind="stable")[:top])
        ]
        return [
            Sentences([f"{self._size()}."]),
            TextTable(["factor", "variance", *shown, "like a mediator"], rows),
        ]

    def _size(self) -> str:
        share = self.variance_explained.sum()
        return (
            f"{len(self)} hidden factor{'s' * (len(self) != 1)}, with {share:.0%} of the mediators' variance"
        )


def describe_factors(
    study: StudyData, plan: Plan, imputations: Imputations, adjusted: AdjustedPlans | None
) -> tuple[Factors, list[Note]]:
    """The factors of the first comparison, each fitted as a mediator in the study's own plan."""
    if adjusted is None:
        none = Factors(
            scores=np.empty((len(study.rows), 0)),
            variance_explained=np.empty(0),
            paths=None,
            kept=np.empty(0),
        )
        return none, [Note("no-factors", "the mediators show no hidden factor, so nothing was adjusted for")]
    adjustment, parts = adjusted.adjustments[0], adjusted.adjustments[0].components
    scores = ComputedMediators(_names(len(parts.factors)), parts.scores, study.rows)
    factors = Factors(
        scores=np.array(scores.values(0, len(scores)).T, dtype=np.float64),
        variance_explained=parts.explained,
        paths=assemble(fit_plan(plan.only(0), study, imputations, scores), study),
        kept=adjustment.kept,
        conditioned_on=tuple(study.mediators.names[j] for j in adjustment.chosen),
        unadjusted=(adjustment.before[0], adjustment.before[1]),
    )
    return factors, list(_notes(factors, plan))


def _names(count: int) -> list[str]:
    return [f"factor {k + 1}" for k in range(count)]


def _notes(factors: Factors, plan: Plan) -> Iterator[Note]:
    given = f", and b for {listing(factors.conditioned_on, 4)} too" if factors.conditioned_on else ""
    yield Note(
        "hidden-factors",
        f"both paths are adjusted for {factors._size()}{given}. What is tested is mediation by the part of "
        "each mediator that is its own",
    )
    if plan.outcome.name != "linear":
        yield Note(
            "one-step-estimates",
            f"with {Option('factors')} the second path has a score test, and b is a first approximation, "
            "which understates large effects",
        )
    if (like := factors.mediator_like).any():
        names = listing([name for name, is_like in zip(_names(len(like)), like, strict=True) if is_like], 4)
        yield Note(
            "factor-like-mediator",
            f"{names} {'looks' if like.sum() == 1 else 'look'} like a mediator, being linked to both the "
            "exposure and the outcome. A confounder looks the same; but if the exposure acts through such a "
            "factor, as through cell types, the adjustment hides that effect",
        )
