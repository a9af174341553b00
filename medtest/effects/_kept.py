"""What a result keeps of its study, so that effects and regressions can be asked for later."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from lookup.inputs import Bools, Floats, check_count
from lookup.messages import Option, listing
from medtest.effects._formula import Formula, Scale
from medtest.effects._measures import Measures
from medtest.models import Coefficients, Estimates, Sample, specify

FEW = 100
"""Up to this many mediators all have their effects listed, and can be bootstrapped."""


class Resampling(NamedTuple):
    draws: int
    seed: int

    @classmethod
    def of(cls, draws: int | None, rng: int | np.random.Generator | None) -> Self | None:
        """How to resample. Without a seed one is drawn, so that a note can say how to repeat the analysis."""
        if draws is None:
            return None
        if rng is None or isinstance(rng, np.random.Generator):
            return cls(draws, int(np.random.default_rng(rng).integers(10**9)))
        return cls(draws, check_count("rng", rng, least=0))

    def check_few(self, mediators: int) -> None:
        if mediators > FEW:
            raise ValueError(
                f"{Option('bootstrap')} takes up to {FEW} mediators, not {mediators:,}; screen them "
                f"without it, and then name the discoveries in {Option('mediators')}"
            )


class Refit(NamedTuple):
    """The regressions behind a row."""

    sample: Sample
    found: Coefficients
    complete: Bools
    """The sample's subjects who have the mediators."""
    centre: float

    def formula(self, scale: Scale, controlled_at: float = 0.0) -> Formula:
        return Formula(self.sample, self.found, scale, self.centre, controlled_at)


@dataclass(frozen=True, kw_only=True)
class Kept:
    samples: Sequence[Sample]
    """One for each contrast."""
    labels: Sequence[Sequence[str]]
    """The labels of each sample's columns of the exposure."""
    copies: Sequence[Bools]
    """The subjects of each imputation."""
    values: Mapping[int, Floats]
    """The values of a bounded set of mediators, by position, as they were read."""
    measures: Measures
    centre: float
    """What the intercept of the outcome model lacks, since the outcome or the offset was shifted."""
    units: tuple[float, float]
    """What the exposure and the outcome were divided by, to standardize them."""
    refusal: str = ""
    """Why the paths cannot be fitted again as ordinary regressions, if they cannot."""
    resampling: Resampling | None = None
    reread: Callable[[Sequence[int]], Sequence[Floats] | None] | None = None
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
        kept = replace(self, values={**self.values, **dict(zip(lacking, values, strict=True))})
        for position, name, own in zip(lacking, names, values, strict=True):
            row = next(int(row) for row in fit.keys.rows_of(position) if not fit.reason[row])
            if len(own) != len(self.copies[0]) or not kept._agrees(fit, row):
                raise ValueError(
                    f"the data of {name!r:.60} have changed since they were fitted; analyse them again"
                )
        return kept

    def _agrees(self, fit: Estimates, row: int) -> bool:
        found = self.refit(fit, row).found
        slope = sum(found.values[found.position(-1, term)] for term in (-1, -2)[: 1 + fit.interaction])
        return bool(abs(slope - fit.b[row]) < 1e-3 * fit.se_b[row])

    def refit(self, fit: Estimates, row: int, *, linear: bool = False) -> Refit:
        """A row's regressions.

        A binary mediator gets a logistic model if the effects need one, unless `linear`.
        """
        if self.refusal:
            raise ValueError(self.refusal)
        contrast, names = fit.keys.contrast[row], fit.keys.mediators
        positions = [int(fit.keys.last[row])] if fit.structure == "separate" else list(range(len(names)))
        values = np.array([self.measures.scores(position, self.values[position]) for position in positions])
        sample, complete, copies = self.samples[contrast], ~np.isnan(values).any(axis=0), []
        logistic = not linear and fit.structure == "separate" and bool(self.measures.binary[positions[0]])
        for rows in (copy & complete for copy in self.copies):
            own = [
                (names[position], column[rows]) for position, column in zip(positions, values, strict=True)
            ]
            copies.append(specify(sample.take(rows), own, self.labels[contrast], logistic=logistic))
        return Refit(
            sample, Coefficients(copies, linked=sample.options.links_the_models), complete, self.centre
        )
