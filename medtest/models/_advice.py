"""Notes on what a design means, and on designs that the data suggest but were not asked for."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from lookup.inputs import Floats
from lookup.messages import listing
from medtest.models._design import Design
from medtest.models.errors import Classical
from medtest.models.families import Linear

SMALL_SET = 20  # beyond this many, mediators are a screen and are not looked at one by one

_SKEWED = 1.0
_UNEQUAL = 3.0  # a ratio of variances
_CORRELATED = 0.5
_BEYOND_CHANCE = 4.0
_FEW_CLUSTERS = 12
_FEW_DEGREES = 4


def design_notes(design: Design, df: Floats) -> Iterator[str]:
    """`df` holds the degrees of freedom of both paths, for the mediators that were fitted."""
    sample, request = design.sample, design.sample.request
    if sample.outcome.caveat:
        yield f"the effects are in {sample.outcome.scale}; {sample.outcome.caveat}"
    if request.controls_only:
        yield (
            "the mediator model is fitted to the controls alone, who stand for the population only if the "
            "outcome is rare; otherwise give prevalence="
        )
    elif request.case_control:
        yield f"the mediator model weights cases and controls to a prevalence of {request.prevalence:g}"
    if request.mediator_covariates:
        yield (
            f"the outcome model leaves out {listing(request.mediator_covariates)}, which the mediator model "
            "has, so the two statistics need not be independent, and their correlation is estimated; a "
            "covariate that affects the outcome too belongs in covariates="
        )
    if sample.clusters is not None:
        count = len(np.unique(sample.clusters))
        harm = "the tests have little power, and their level is only approximate"
        if count < _FEW_CLUSTERS:
            yield f"too few clusters: with {count} of {request.cluster}, {harm}"
        elif df.size and (least := np.median(df, axis=1).min()) < _FEW_DEGREES and request.imputation is None:
            yield (
                f"too few clusters count: of the {count:,}, so few inform one path that it has {least:.1f} "
                f"degrees of freedom; {harm}"
            )


def suggestions(design: Design, mediators: Floats, names: Sequence[Hashable]) -> Iterator[str]:
    """`mediators` has a row for each fitted mediator of a small set, and none for a screen."""
    sample, request = design.sample, design.sample.request
    residuals = [_residual(design, values) for values in mediators]
    checked = dict(zip(names, residuals, strict=True))
    if isinstance(sample.outcome, Linear):
        if request.outcome_model == "auto" and (skewness := _skewness_of_count(sample.outcome)) > _SKEWED:
            yield (
                f"{request.outcome} looks like a skewed count (skewness {skewness:.1f}), for which the "
                "linear model's p-values can be too small; consider outcome_model='poisson'"
            )
        elif len(np.unique(sample.outcome.values)) > 2:
            checked[request.outcome] = _residual(design, sample.outcome.values)
    if isinstance(design.mediator.errors, Classical):
        ratios = {name: _variance_ratio(sample.exposure[-1], values) for name, values in checked.items()}
        if unequal := [name for name, ratio in ratios.items() if ratio > _UNEQUAL]:
            yield (
                f"the variance of {listing(unequal)} differs by exposure, up to {max(ratios.values()):.1f} "
                "times, so classical errors can be wrong; consider robust=True"
            )
    if request.structure == "separate" and (pair := _most_correlated(residuals)):
        yield (
            f"{names[pair[0]]} and {names[pair[1]]} are correlated ({pair[2]:.2f}, given the exposure and "
            "covariates), so either can show an effect that is the other's; structure='parallel' adjusts "
            "each for the rest"
        )


def _residual(design: Design, values: Floats) -> Floats:
    """What the exposure and covariates leave, on a scale near 1; NaN where missing."""
    present = ~np.isnan(values)
    columns, known = design.outcome.unweighted.vectors.T[present], values[present] - values[present].mean()
    known /= abs(known).max() or 1
    residual = np.full_like(values, np.nan)
    residual[present] = known - columns @ np.linalg.lstsq(columns, known)[0]
    return residual


def _skewness_of_count(outcome: Linear) -> float:
    if not outcome.counts:
        return 0.0
    centred = outcome.values - outcome.values.mean()
    skewness = float((centred**3).mean() / (centred**2).mean() ** 1.5)
    return skewness if skewness > _BEYOND_CHANCE * np.sqrt(6 / len(centred)) else 0.0


def _variance_ratio(exposure: Floats, residual: Floats) -> float:
    """Between the subjects above and below the mean exposure, or 1 if chance could explain it."""
    present, high = ~np.isnan(residual), exposure > exposure.mean()
    squares = [residual[present & side] ** 2 for side in (high, ~high)]
    if min(map(len, squares)) < 10:
        return 1.0
    small, large = sorted(part.mean() for part in squares)
    pooled = np.concatenate([part / part.mean() for part in squares])
    noise = np.sqrt(max(pooled.var(), 2) * sum(1 / len(part) for part in squares))
    return float(large / small) if np.log(large / small) > _BEYOND_CHANCE * noise else 1.0


def _most_correlated(residuals: list[Floats]) -> tuple[int, int, float] | None:
    if len(residuals) < 2:
        return None
    present, values = ~np.isnan(residuals) * 1.0, np.nan_to_num(residuals)
    squares = values**2 @ present.T
    correlation = np.triu(np.nan_to_num(values @ values.T / np.sqrt(squares * squares.T)), 1)
    evidence = np.arctanh(abs(correlation).clip(max=1)) * np.sqrt((present @ present.T - 5).clip(min=0))
    sizes = np.where(evidence > _BEYOND_CHANCE, abs(correlation), 0)
    first, second = map(int, np.unravel_index(sizes.argmax(), sizes.shape))
    return (first, second, float(correlation[first, second])) if sizes.max() > _CORRELATED else None
