"""Several mediators in one outcome model, on the subjects who have them all.

    parallel:  Mₖ = aₖ·e + ...                                Y = θ₁·e + Σ bₖ·Mₖ + ...
    serial:    M₁ = a₁·e + ...,  M₂ = a₂·e + d·M₁ + ...       Y as above

In series the three indirect effects sum to a₁·b₁ + (a₂ + d·a₁)·b₂, which has the form of the parallel sum.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from lookup.inputs import Bools, Floats
from lookup.messages import Option, listing
from medtest.models._dependence import correlate
from medtest.models._design import Design
from medtest.models._paths import PAIRS, Paths
from medtest.models._reasons import first_reason
from medtest.models._sample import Sample
from medtest.models._side import Side
from medtest.models.errors import Classical, Spread
from medtest.models.families import Problem
from medtest.models.fitting import EXACT_FIT, LeastSquares, Projection, Regression
from medtest.models.intervals import PathEstimates
from medtest.models.tails import tails_together


class Together(NamedTuple):
    paths: Paths
    estimates: PathEstimates
    design: Design


def fit_together(sample: Sample, values: Floats, names: Sequence[Hashable]) -> Together:
    """Fit mediators that share one outcome model. `values` has a row a mediator."""
    complete = _complete_cases(sample, values, names)
    design, count = Design(sample.take(complete)), len(values)
    values = design.absorb(values[:, complete] - values[:, complete].mean(axis=1, keepdims=True))
    units = np.where(values.any(axis=1), abs(values).max(axis=1), 1)
    values /= units[:, None]
    serial, outcome = sample.options.structure == "serial", design.sample.outcome

    side = _checked(design, design.outcome_side(list(values)), names)
    linear = least_squares(side, outcome.values[None] - outcome.values.mean(), range(-count - 1, 0))
    if linear.regression.residual_squares[0] <= EXACT_FIT * linear.regression.response.total[0]:
        raise ValueError(
            f"with the exposure and covariates, the mediators {listing(names)} determine the outcome "
            "exactly; remove the one that repeats it"
        )
    fitted = outcome.fit(Problem(linear, side.unweighted, side.weights, np.ones(1, dtype=bool)))
    spreads = [design.errors_of_outcome(side).spread(fitted.equation)]
    equations = [fitted.equation, least_squares(design.mediator, values[:1] if serial else values, [-1])]
    spreads.append(design.mediator.errors.spread(equations[1]))
    sides = [side, design.mediator]
    if serial:
        side = _checked(design, design.mediator_side([values[0]]), names)
        equations.append(least_squares(side, values[1:], [-2, -1]))
        spreads.append(side.errors.spread(equations[2]))
        sides.append(side)
    tails = tails_together(design.sample, sides, [linear, *equations[1:]], spreads)

    # The coefficients are θ₁, each b, each a and, in series, d.
    scales = np.concatenate(
        [[outcome.unit], outcome.unit / units, units, units[1:] / units[0] if serial else []]
    )
    estimates = np.concatenate([equation.estimates.ravel() for equation in equations])
    df = np.concatenate([spread.df.ravel() for spread in spreads])
    deviations = np.concatenate([rows for spread in spreads for rows in spread.deviations()])
    covariance = _covariance(design, spreads, deviations, equations[1].residual)
    summed, gradients = _paths_of_sum(estimates, count, serial)
    total = np.concatenate([summed[count:], summed[:count]]) @ gradients + np.eye(len(estimates))[0]

    b, a = np.arange(1, 2 * count + 1).reshape(2, count)
    places = np.array([a, b, 0 * a, 0 * a])
    if serial:
        places = np.array([[*a, a[0]], [*b, b[1]], [0] * 3, [0] * 3, [-1] * 3])
    rows = places.shape[1]
    errors = np.sqrt(covariance.diagonal())
    found = np.array([estimates * scales, errors * scales, df])[:, places]
    found[0, 3] += summed[:count] @ summed[count:] * outcome.unit
    found[1:, 3] = [[np.sqrt(total @ covariance @ total) * outcome.unit], [min(df[0], *df[a])]]
    correlations = np.empty((2, 0, rows))
    if design.maybe_correlated:
        pairs = PAIRS if serial else PAIRS[:1]
        correlations = np.stack([correlate(*deviations[places[list(pair)]]) for pair in pairs], axis=1)
        correlations[:, 1:, :2] = np.nan
    found[:, 4:, :2] = np.nan
    undefined = {side.errors.undefined: np.array([not (errors > 0).all()])}
    paths = Paths(
        np.full(rows, np.count_nonzero(complete)),
        np.repeat(first_reason(fitted.failures | undefined), rows),
        np.repeat(fitted.covariates_separate, rows),
        found[0],
        found[1],
        found[2],
        np.where(np.isnan(found[0]), np.nan, tails.tested[places]),
        (tails.doubtful[places] & ~np.isnan(found[0])).any(axis=0),
        np.full(rows, np.nan),
        *correlations,
    )
    scale = scales[np.concatenate([a, b])]
    spread = gradients @ covariance @ gradients.T * np.outer(scale, scale)
    return Together(paths, PathEstimates(summed * scale, spread, df[1:].min()), design)


def _complete_cases(sample: Sample, values: Floats, names: Sequence[Hashable]) -> Bools:
    structure = Option("structure", sample.options.structure)
    if (infinite := np.isinf(values).any(axis=1)).any():
        raise ValueError(
            f"the mediator {names[int(infinite.argmax())]!r} has an infinite value; replace it, or mark it "
            "as missing"
        )
    missing = np.isnan(values)
    complete = ~missing.any(axis=0)
    needed = len(values) + len(sample.exposure) + len(sample.outcome_terms) + 2
    if (count := np.count_nonzero(complete)) < needed:
        worst = int(missing.sum(axis=1).argmax())
        cause = f" ({names[worst]!r} is missing in {missing[worst].sum():,})" if missing.any() else ""
        raise ValueError(
            f"with {structure} the {len(values):,} mediators share one outcome model, which needs at least "
            f"{needed:,} subjects who have them all, and there are {count:,}{cause}; use fewer mediators"
        )
    return np.asarray(complete)


def _checked(design: Design, side: Side, names: Sequence[Hashable]) -> Side:
    """The side, unless a mediator adds nothing to it."""
    count = len(side.coefficients) - len(design.sample.exposure)
    if lost := [name for name, kept in zip(names, side.kept[-count:], strict=False) if not kept]:
        raise ValueError(
            f"with {Option('structure', design.sample.options.structure)} each mediator must vary on its "
            f"own, but the exposure, the covariates and earlier mediators determine {listing(lost)}; "
            "leave it out"
        )
    return side


def least_squares(side: Side, responses: Floats, columns: Sequence[int]) -> LeastSquares:
    projection = Projection(side.basis, None)
    n = responses.shape[1] if side.weights is None else np.count_nonzero(side.weights)
    regression = Regression(projection, projection.split(side.weigh(responses)))
    return LeastSquares(regression, [side.target(column) for column in columns], np.full(len(responses), n))


def _covariance(design: Design, spreads: list[Spread], deviations: Floats, residuals: Floats) -> Floats:
    """The covariance of all coefficients: each model's own, and between models that of the deviations."""
    implied = deviations @ deviations.T
    covariance = implied.copy() if design.sample.options.links_the_models else np.zeros_like(implied)
    start = 0
    for spread in spreads:
        own = slice(start, start := start + spread.df.size)
        if spread.df.shape[1] == 1:
            covariance[own, own] = spread.covariance[..., 0]
        elif isinstance(design.mediator.errors, Classical):  # the mediators share their regressors
            errors = np.sqrt(spread.covariance[0, 0])
            covariance[own, own] = np.corrcoef(residuals) * np.outer(errors, errors)
        else:
            covariance[own, own] = implied[own, own]
    return np.asarray(covariance)


def _paths_of_sum(estimates: Floats, count: int, serial: bool) -> tuple[Floats, Floats]:
    """The whole effect of the exposure on each mediator, then each b; and their gradients."""
    order = [*range(count + 1, 2 * count + 1), *range(1, count + 1)]
    summed, gradients = estimates[order], np.eye(len(estimates))[order]
    if serial:
        summed[1] += estimates[-1] * summed[0]
        gradients[1, [count + 1, -1]] = estimates[-1], summed[0]
    return summed, gradients
