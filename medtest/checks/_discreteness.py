"""Which mediators give statistics too discrete for a test with islands.

Islands lie along |zx| = |zy|, and keep the level only if the statistics fall there no more often than normal
ones do. That fails in two ways. Both statistics may move in steps, which can coincide. Or a few subjects may
carry all of a mediator's variation, and then its statistics crowd around a few values. If their values differ
widely too, even the test without islands is upset. The limits below come from simulation; the benchmark
`discrete` checks them.
"""

from typing import NamedTuple

import numpy as np

from lookup.inputs import Bools, Floats, Numbers
from medtest.checks._inspection import MANY, Inspection, SeenBlock
from medtest.models import Estimates

_TIED = 0.05
"""A column counts as continuous if two subjects have the same value with a smaller chance than this."""
_STEP_OF_BOTH, _STEP_OF_ONE, _ROUGH_STEP = 0.06, 0.3, 0.25
"""Steps of a statistic, in standard errors, that invalidate islands (two) and any test of a 2 × 2 table."""
_TWO_VALUED = 1.99
"""The two values of a binary column are at least 2 standard deviations apart."""
_FEW_CARRIERS = 10
_SKEWED, _HEAVY_TAILS = 6, 8
"""Kurtoses that samples of mildly skewed values do not reach, if tied and if continuous."""
_SAMPLED, _REPEATS_IN_SAMPLE = 48, 5


class Spacing(NamedTuple):
    """How some columns are distributed, one entry a column. NaN is what was not measured."""

    tied: Bools
    spacing: Floats
    """The least distance between two values, in standard deviations."""
    kurtosis: Floats

    @classmethod
    def of(cls, columns: Numbers, *, only_tied: bool = False) -> "Spacing":
        """The shape of each row. With `only_tied`, those with few ties and no extreme value are skipped."""
        chosen = np.arange(len(columns))
        if only_tied and columns.shape[1] > _SAMPLED:
            sample = columns[:, np.linspace(0, columns.shape[1] - 1, _SAMPLED).astype(np.intp)]
            sample = np.sort(np.ascontiguousarray(sample), axis=1)
            repeats, half_missing = (
                (sample[:, 1:] == sample[:, :-1]).sum(axis=1),
                np.isnan(sample[:, _SAMPLED // 2]),
            )
            chosen = np.flatnonzero((repeats >= _REPEATS_IN_SAMPLE) | half_missing | _far_out(columns))
        tied, (spacing, kurtosis) = np.zeros(len(columns), dtype=bool), np.full((2, len(columns)), np.nan)
        if len(chosen):
            with np.errstate(all="ignore"):
                ordered = np.sort(np.ascontiguousarray(columns[chosen], dtype=np.float64), axis=1)
                tied[chosen], spacing[chosen], kurtosis[chosen] = _measure(ordered)
        return cls(tied, spacing, kurtosis)

    @classmethod
    def joined(cls, parts: list["Spacing"]) -> "Spacing":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def _far_out(columns: Numbers) -> Bools:
    """Whether a value is far enough out to dominate: the kurtosis is at most the largest squared z-score."""
    with np.errstate(all="ignore"):
        n = np.full(len(columns), columns.shape[1])
        sums, squares = columns @ np.ones(n[0]), np.einsum("ij,ij->i", columns, columns, dtype=np.float64)
        if (gaps := np.isnan(sums)).any():
            present = ~np.isnan(part := columns[gaps])
            part = np.where(present, part, 0.0)
            n[gaps], sums[gaps], squares[gaps] = present.sum(axis=1), part.sum(axis=1), np.vecdot(part, part)
        mean = sums / n
        far = np.maximum(np.fmax.reduce(columns, axis=1) - mean, mean - np.fmin.reduce(columns, axis=1))
        return np.asarray(far**2 > np.maximum(_HEAVY_TAILS, n / _FEW_CARRIERS) * (squares / n - mean**2))


def _measure(ordered: Floats) -> tuple[Bools, Floats, Floats]:
    present = ~np.isnan(ordered)
    n = present.sum(axis=1)
    squares = np.where(present, ordered - (np.nansum(ordered, axis=1) / n)[:, None], 0) ** 2
    variance = squares.sum(axis=1) / n
    steps = np.diff(ordered, axis=1) / np.sqrt(variance)[:, None]
    equal = steps <= 1e-9
    places = np.arange(1, ordered.shape[1])
    equal_before = places - np.maximum.accumulate(np.where(equal, 0, places), axis=1)
    # With very few subjects, one or two ties of rounded measurements would reach the share.
    tied = equal_before.sum(axis=1) >= np.maximum(_TIED * n * (n - 1) / 2, 5)
    spacing = steps.min(axis=1, where=steps > 1e-9, initial=np.inf)
    return tied, spacing, ((squares / variance[:, None]) ** 2).sum(axis=1) / n


class Discreteness(NamedTuple):
    """Flags of discreteness, with an entry for each row of a fit. A row that was not fitted has none."""

    avoid_islands: Bools
    sparse: Bools
    """Among those: mostly one value, with a few large ones. Only joint significance is safe."""
    rough: Bools
    """Discrete enough for the normal approximation itself to fail, whatever the test."""
    dominated: Bools
    """Continuous, but carried by a few extreme values."""

    @classmethod
    def judge(cls, mediators: Spacing, exposure: Spacing, outcome: Spacing, fit: Estimates) -> "Discreteness":
        n = np.zeros(len(mediators.tied))
        n[fit.keys.last] = fit.n
        with np.errstate(all="ignore"):
            step_x, step_y = (
                np.where(other.tied, mediators.spacing * other.spacing / np.sqrt(n), 0)
                for other in (exposure, outcome)
            )
            few = n / mediators.kurtosis < _FEW_CARRIERS
        smaller, larger = np.minimum(step_x, step_y), np.maximum(step_x, step_y)
        skewed, two_valued = few & (mediators.kurtosis > _SKEWED), mediators.spacing > _TWO_VALUED
        of_mediators = cls(
            avoid_islands=mediators.tied & (few | (smaller > _STEP_OF_BOTH) | (larger > _STEP_OF_ONE)),
            sparse=mediators.tied & skewed & ~two_valued,
            rough=mediators.tied & (skewed | (two_valued & (larger > _ROUGH_STEP))),
            dominated=~mediators.tied & few & (mediators.kurtosis > _HEAVY_TAILS),
        )
        fitted = fit.reason == ""
        return cls(*(fitted & fit.keys.through(flags) for flags in of_mediators))


def measure_spacing(block: SeenBlock) -> Spacing:
    return Spacing.of(block.values, only_tied=block.mediators > MANY)


def judge_discreteness(inspection: Inspection) -> Discreteness:
    study = inspection.study
    columns = (study.columns[name].values for name in (study.options.exposure, study.options.outcome))
    of_x, of_y = (Spacing.of(values[None, study.rows]) for values in columns)
    return Discreteness.judge(
        Spacing.joined(inspection.measured(measure_spacing)), of_x, of_y, inspection.fit
    )
