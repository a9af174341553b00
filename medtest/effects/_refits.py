"""What a result keeps of its study, so that a row's regressions can be solved again on request."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats, check_count
from lookup.messages import Option, listing
from medtest.caching import cached_property
from medtest.checks import Inspection
from medtest.effects._measures import Measures, standardized_study
from medtest.models import (
    Coefficients,
    Comparison,
    Estimates,
    Imputations,
    MediatorResponse,
    Plan,
    Sample,
    Units,
    make_plan,
)
from medtest.models.families import Linear, Logistic
from medtest.study import read_at

MOST_LISTED = 100
"""Up to this many mediators all have their effects listed, and can be bootstrapped."""
_STRONGEST = 20
_MOST_CELLS, _MOST_CELLS_OF_ALL = 2**21, 2**23
"""The discoveries are kept up to the first number of values, and all the mediators up to the second."""
_ADJUSTED = (
    "the analysis is adjusted for hidden factors, so its paths are not ordinary regressions, and cannot be "
    "fitted again as such"
)


class Resampling(NamedTuple):
    """How many bootstrap resamples to draw, and from which seed."""

    draws: int
    seed: int

    @classmethod
    def of(cls, draws: int | None, rng: int | np.random.Generator | None) -> Self | None:
        """Without a seed one is drawn, so that a note can say how to repeat the analysis."""
        if draws is None:
            return None
        if rng is None or isinstance(rng, np.random.Generator):
            return cls(draws, int(np.random.default_rng(rng).integers(10**9)))
        return cls(draws, check_count("rng", rng, least=0))

    def check_few(self, mediators: int) -> None:
        if mediators > MOST_LISTED:
            raise ValueError(
                f"{Option('bootstrap')} takes up to {MOST_LISTED} mediators, not {mediators:,}; screen them "
                f"without it, and then name the discoveries in {Option('mediators')}"
            )


@dataclass(frozen=True)
class Refit:
    """The plan of one row's comparison, with that row's mediators as ordinary columns."""

    plan: Plan
    samples: Sequence[Sample]
    """The subjects who have those mediators, in each imputed copy."""

    @property
    def comparison(self) -> Comparison:
        return self.plan.comparisons[0]

    @cached_property
    def coefficients(self) -> Coefficients:
        """The parameters of each mediator's regression, and then of the outcome's."""
        comparison = self.comparison
        paths = [*(path for route in comparison.routes for path in route.paths), comparison.direct]
        if interaction := comparison.interaction:
            paths += [interaction.unexposed_slope, interaction.change_in_slope]
        paths.sort(key=lambda path: path.regression is self.plan.outcome_model)
        return Coefficients(paths, self.samples, comparison.reference, linked=self.plan.linked)


@dataclass(frozen=True, kw_only=True)
class Retained:
    """A study's plan, and the values of a bounded number of its mediators."""

    plan: Plan
    """The plan, in standard units if the estimates are."""
    copies: Sequence[Bools]
    values: Mapping[int, Floats]
    """The mediators by position, as they were read. The strongest come first."""
    measures: Measures
    units: Units | None
    refusal: str
    """Why the paths cannot be fitted again as ordinary regressions, if they cannot."""
    resampling: Resampling | None
    reread: Callable[[Sequence[int]], Sequence[Floats] | None] | None
    """Gets the values of other mediators, if they are still to be had."""

    def having(self, fit: Estimates, rows: Sequence[int]) -> Self:
        """A copy that also has the values of these rows' mediators."""
        if not (lacking := sorted(set(fit.keys.last[list(rows)].tolist()) - self.values.keys())):
            return self
        names = [fit.keys.mediators[position] for position in lacking]
        if not (values := self.reread and self.reread(lacking)):
            raise ValueError(
                "of many mediators a result keeps only the discoveries and the strongest, and the values of "
                f"{listing(names, 3)} can no longer be read; keep their frame or matrix alive"
            )
        extended = replace(self, values={**self.values, **dict(zip(lacking, values, strict=True))})
        for position, name, column in zip(lacking, names, values, strict=True):
            row = next(int(row) for row in fit.keys.rows_of(position) if not fit.reason[row])
            if len(column) != len(self.copies[0]) or not extended._agrees(fit, row):
                raise ValueError(
                    f"the data of {name!r:.60} have changed since they were fitted; analyse them again"
                )
        return extended

    def _agrees(self, fit: Estimates, row: int) -> bool:
        refit = self.refit(fit, row)
        slope = refit.coefficients.values[refit.coefficients.positions[refit.comparison.routes[0].paths[-1]]]
        return bool(abs(slope - fit.b[row]) < 1e-3 * fit.se_b[row])

    def refit(
        self, fit: Estimates, row: int, *, as_tested: bool = False, comparison: int | None = None
    ) -> Refit:
        """The regressions of a row's mediators, in its own comparison unless another is given.

        Unless `as_tested`, a mediator with two values gets a logistic model.
        """
        if self.refusal:
            raise ValueError(self.refusal)
        plan = self.plan.only(int(fit.keys.contrast[row]) if comparison is None else comparison)
        positions = range(len(fit.keys.mediators)) if plan.together else [int(fit.keys.last[row])]
        if fit.two_valued[row] and not (as_tested or plan.together) and plan.mediator_model.family is Linear:
            plan = plan.on(
                replace(plan.mediator_model, response=MediatorResponse(0, Logistic)), plan.outcome_model
            )
        values = np.array(
            [self.measures.standardized(position, self.values[position]) for position in positions]
        )
        complete = ~np.isnan(values).any(axis=0)
        return Refit(
            plan, [Sample(rows, values[:, rows]) for rows in (copy & complete for copy in self.copies)]
        )


def rows_to_retain(fit: Estimates, rejected: Bools | None, subjects: int, *, every: bool) -> NDArray[np.intp]:
    """All the rows if that is cheap or `every` asks for it, and else the strongest and the rejected."""
    count = len(fit.keys.mediators)
    cheap = count <= MOST_LISTED and (count * subjects <= _MOST_CELLS_OF_ALL or fit.two_valued.any())
    if every or cheap or fit.keys.together or count <= _STRONGEST:
        return np.arange(len(fit))
    weakness = -np.minimum(abs(fit.zx), abs(fit.zy))
    rows = np.argpartition(weakness, _STRONGEST)[:_STRONGEST]
    rows = rows if rejected is None else np.union1d(rows, np.flatnonzero(rejected))
    rows = rows[np.argsort(weakness[rows], kind="stable")]
    mediators = list(dict.fromkeys(fit.keys.last[rows].tolist()))[: max(_STRONGEST, _MOST_CELLS // subjects)]
    return np.asarray(rows[np.isin(fit.keys.last[rows], mediators)])


def retain(
    inspection: Inspection,
    rows: NDArray[np.intp],
    imputations: Imputations,
    measures: Measures,
    units: Units | None,
    resampling: Resampling | None = None,
    reread: Callable[[Sequence[int]], Sequence[Floats] | None] | None = None,
) -> Retained:
    """Keep the mediators of these rows, while they can still be read."""
    study, plan, seen = inspection.study, inspection.solved.plan, inspection.seen
    positions = list(dict.fromkeys(inspection.fit.keys.last[rows].tolist()))
    unseen = [position for position in positions if position not in seen]
    values = seen | dict(
        zip(unseen, read_at(study.mediators, np.array(unseen, np.intp), study.rows), strict=True)
    )
    refusal = _ADJUSTED if plan.transform else ""
    if units is not None:
        plan = make_plan(standardized_study(study, plan.basic, units))
    return Retained(
        plan=plan.basic if refusal else plan,
        copies=imputations.copies,
        values={position: values[position] for position in positions},
        measures=measures,
        units=units,
        refusal=refusal,
        resampling=resampling,
        reread=reread if len(positions) < len(study.mediators) else None,
    )
