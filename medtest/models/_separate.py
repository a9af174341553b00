"""The two paths and the effects for a block of mediators, each in models of its own.

With the exposure e recoded to 0 at a″ and 1 at a′, the paper's models are

    E(M | e, c)    = β₀ + a·e + β₂ᵀc
    E(Y | e, M, c) = θ₀ + θ₁·e + b·M + θ₃·(e − 1)·M + θ₄ᵀc        (θ₃ = 0 without the interaction)

and, with M₀ the mean of the mediator at a″ over the covariates of its complete cases,

    indirect = a·b        direct = θ₁ + θ₃·M₀.

A multiplicative model has the logarithm of odds, a rate or a hazard on the left. Averaging these over a
normal mediator of variance σ² adds σ²·(b² − (b − θ₃)²)/2 to the direct effect: nothing, without θ₃.

With a logistic mediator model, a is a log odds ratio, and the effects here give way to the mediation formula.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lookup.inputs import Bools, Floats
from medtest.models._block import Block, complete_block, incomplete_block
from medtest.models._dependence import correlate
from medtest.models._design import Design
from medtest.models._paths import B, Paths
from medtest.models._reasons import Reason, first_reason
from medtest.models._sample import Sample
from medtest.models._side import Side
from medtest.models.errors import Spread, inner_products
from medtest.models.families import FAMILIES, Linear, Problem
from medtest.models.fitting import EXACT_FIT, Equation, LeastSquares, Projection, Regression, Target
from medtest.models.tails import mediator_shapes

# Any fit but the plainest holds many arrays of its block's size. Large ones spill out of the cache and are
# paged in afresh for every block, which doubles the time.
_PIECE_CELLS = 2**16
_IN_MEDIATOR_MODEL = {
    Reason.SEPARATION: Reason.MEDIATOR_SEPARATION,
    Reason.NO_CONVERGENCE: Reason.MEDIATOR_NO_CONVERGENCE,
}


def fit_separately(design: Design, values: Floats) -> Paths:
    """Fit each row of `values`, which is overwritten."""
    return _fit_rows(design, values) if design.subjects is None else _fit_within(design, values)


def second_path(sample: Sample, values: Floats) -> tuple[Floats, Floats]:
    """The statistic of adding each row of `values` to the outcome model, and its df; NaN if it has none."""
    try:
        paths = fit_separately(
            Design(
                replace(
                    sample,
                    modifiers=sample.modifiers[:0],
                    slope=-1,
                    options=sample.options.replace(interaction=False, mediator_model="linear"),
                )
            ),
            values.copy(),
        )
    except ValueError:  # the model itself cannot be fitted to these rows
        return np.full(len(values), np.nan), np.ones(len(values))
    z = np.where(np.isnan(paths.saddlepoint[B]), paths.values[B] / paths.errors[B], paths.saddlepoint[B])
    return np.where(paths.reason == Reason.NONE, z, np.nan), paths.df[B]


def _fit_within(design: Design, values: Floats) -> Paths:
    """Fit within subjects.

    Means are over a mediator's complete rows, so each pattern of gaps has a design.
    """
    missing, infinite = np.isnan(values), np.isinf(values).any(axis=1)
    paths = _fit_rows(design, design.absorb(np.where(np.isfinite(values), values, 0)))
    gaps = np.flatnonzero(missing.any(axis=1) & ~infinite)
    patterns, which = np.unique(missing[gaps], axis=0, return_inverse=True)
    for index, present in enumerate(~patterns):
        rows = gaps[which.ravel() == index]
        try:
            own = Design(design.sample.take(present))
        except ValueError:
            paths.n[rows], paths.reason[rows] = (
                present.sum(),
                Reason.TOO_FEW if present.any() else Reason.ALL_MISSING,
            )
        else:
            paths.store(rows, _fit_rows(own, own.absorb(values[rows][:, present])))
    paths.reason[infinite] = Reason.INFINITE
    return paths


def _fit_rows(design: Design, values: Floats) -> Paths:
    complete = np.isfinite(sums := values @ np.ones(values.shape[1]))
    linear = isinstance(design.sample.outcome, Linear) and design.sample.options.mediator_model == "linear"
    if complete.all() and linear and not (design.maybe_correlated or len(design.sample.modifiers)):
        return _fit(design, complete_block(values, sums))
    paths = None
    # Newton's method makes many calls on small arrays, whose cost a larger piece spreads. The calls hold the
    # interpreter's lock too, which keeps other jobs waiting.
    step = max(1, _PIECE_CELLS * (1 if linear or design.maybe_correlated else 8) // design.cells)
    for group in filter(len, (np.flatnonzero(complete), np.flatnonzero(~complete))):
        for rows in np.array_split(group, max(1, round(group.size / step))):
            adjacent = rows[-1] - rows[0] < len(rows)
            piece = np.ascontiguousarray(values[rows[0] : rows[-1] + 1] if adjacent else values[rows])
            part = _fit(
                design, complete_block(piece, sums[rows]) if complete[rows[0]] else incomplete_block(piece)
            )
            paths = paths or part.blank(len(values))
            paths.store(rows, part)
    assert paths is not None
    return paths


def _fit(design: Design, block: Block) -> Paths:
    sample = design.sample
    first, second = _least_squares(design, block)
    family, unfit = FAMILIES[sample.options.mediator_model].of_mediators(block)
    failures = _failures(block, first, second) | unfit
    wanted = first_reason(failures) == Reason.NONE
    mediator, failed, _ = family.fit(
        Problem(first, design.mediator.unweighted, design.mediator.weights, wanted)
    )
    failures |= {_IN_MEDIATOR_MODEL[reason]: rows for reason, rows in failed.items()}
    fitted = sample.outcome.fit(Problem(second, design.outcome.unweighted, design.outcome.weights, wanted))
    x, y = design.mediator.errors.spread(mediator), design.errors_of_outcome().spread(fitted.equation)
    effects = _effects(design, block, first, fitted.equation)

    covariance = np.zeros((len(effects.gradients[0]),) * 2 + block.n.shape)
    split = len(first.estimates)
    covariance[:split, :split], covariance[split:, split:] = x.covariance, y.covariance
    correlations = correlation_errors = np.empty((0, len(block.n)))
    if design.maybe_correlated:
        deviations = x.deviations(), y.deviations()
        correlations, correlation_errors = np.array(correlate(deviations[0][0], deviations[1][0]))[:, None]
        if sample.options.links_the_models:
            covariance[:split, split:] = 2 * inner_products(*deviations)  # counted here for both corners
    spread = np.einsum("esj,stj,etj->ej", effects.gradients, covariance, effects.gradients) + effects.variance
    variances = np.array([x.covariance[0, 0], y.covariance[0, 0], *spread])
    undefined = {design.mediator.errors.undefined: ~((variances[0] > 0) & (variances[1] > 0))}

    rho_zero = np.full(len(block.n), np.nan)
    if fitted.equation is second and mediator is first and design.symmetric and not len(sample.modifiers):
        rho_zero = second.estimates[0] * np.sqrt(
            first.regression.response.squares / second.regression.response.squares
        )
    shapes, absent = mediator_shapes(design.mediator, first), np.full(len(block.n), np.nan)
    a, b = design.tails[0](first, 0, x.df[0], shapes), design.tails[1](second, 0, y.df[0], shapes)
    unit = np.full_like(block.unit, sample.outcome.unit)
    units = np.array([block.unit if mediator is first else np.ones_like(unit), unit / block.unit, unit, unit])
    return Paths(
        n=block.n,
        reason=first_reason(failures | fitted.failures | undefined),
        covariates_separate=fitted.covariates_separate,
        values=np.array([mediator.estimates[0], fitted.equation.estimates[0], *effects.values]) * units,
        errors=np.sqrt(variances) * units,
        df=_degrees(x, y),
        saddlepoint=np.array([a.tested, b.tested, absent, absent]),
        doubtful=a.doubtful | b.doubtful,
        rho_zero=rho_zero,
        correlations=correlations,
        correlation_errors=correlation_errors,
    )


def _least_squares(design: Design, block: Block) -> tuple[LeastSquares, LeastSquares]:
    """The mediator model, of a and perhaps M₀, and the linear outcome model, of b, θ₁ and perhaps θ₃."""
    sample, first, second = design.sample, design.mediator, design.outcome
    projection = Projection(second.basis, block.present)
    weighted = second.weigh(block.values)
    terms = [projection.split(weighted * modifier) for modifier in sample.modifiers]
    terms.append(projection.split(weighted, block.squares if second.weights is None else None))
    response = sample.outcome.values - sample.outcome.values.mean()
    outcome = Regression(projection, projection.split(projection.weigh(second.weigh(response[None]))), terms)
    mediator, n = terms[-1], block.n
    if first is not second:
        projection = Projection(first.basis, block.present)
        mediator = projection.split(first.weigh(block.values))
        if first.weights is not None:
            n = np.broadcast_to(np.count_nonzero(projection.weigh(first.weights[None]), axis=1), n.shape)

    nothing = np.zeros(len(second.basis.vectors))
    to_mediator, to_outcome = (
        [first.target(-1)],
        [Target(nothing, sample.slope % len(terms)), second.target(-1)],
    )
    if sample.options.interaction:
        to_mediator.append(Target(_reference_point(first, sample.exposure, block)))
        to_outcome.append(Target(nothing, len(terms) - 2))
    return LeastSquares(Regression(projection, mediator), to_mediator, n), LeastSquares(
        outcome, to_outcome, block.n
    )


def _failures(block: Block, first: LeastSquares, second: LeastSquares) -> dict[Reason, Bools]:
    mediator, outcome = first.regression, second.regression
    exact = EXACT_FIT * outcome.response.total
    collinear = mediator.response.squares <= EXACT_FIT * mediator.response.total + block.noise
    return {
        Reason.INFINITE: block.infinite,
        Reason.ALL_MISSING: block.n == 0,
        Reason.CONSTANT: (mediator.response.total <= block.noise) & (block.n > 1),
        Reason.TOO_FEW: (first.df < 1) | (second.df < 1) | (block.n - outcome.projection.rank < 2),
        Reason.EXPOSURE_LOST: mediator.projection.exposure_lost | outcome.projection.exposure_lost,
        Reason.COLLINEAR: collinear | (~outcome.estimable[0] & (len(outcome.estimable) == 1)),
        Reason.OUTCOME_LOST: outcome.response.squares <= exact,
        Reason.COLLINEAR_INTERACTION: ~np.all(outcome.estimable[-2:], axis=0),
        Reason.COPY_OF_OUTCOME: outcome.residual_squares <= exact,
    }


class _Effects(NamedTuple):
    """The direct and the total effect, and what the delta method needs."""

    values: Floats
    gradients: Floats  # in the targets of the mediator model, and then of the outcome model
    variance: Floats | float = 0.0  # that the estimate of σ² adds


def _effects(design: Design, block: Block, first: LeastSquares, second: Equation) -> _Effects:
    a, b, theta1 = first.estimates[0], *second.estimates[:2]
    zero, one = np.zeros_like(a), np.ones_like(a)
    if not design.sample.options.interaction:
        return _Effects(np.array([theta1, theta1 + a * b]), np.array([[zero, zero, one], [b, a, one]]))
    baseline, theta3, spread = first.estimates[1], second.estimates[2], zero
    if design.sample.outcome.multiplicative:
        spread = first.regression.residual_squares / first.df
        if (weights := design.mediator.weights) is not None:
            weights = first.regression.projection.weigh(weights[None])
            spread = spread * np.count_nonzero(weights, axis=1) / weights.sum(axis=1)
    averaging = spread * (b**2 - (b - theta3) ** 2) / 2
    direct = theta1 + theta3 * baseline + averaging
    gradient = np.array([zero, theta3, spread * theta3, one, baseline + spread * (b - theta3)])
    gradients = np.array([gradient, gradient + np.array([b, zero, a, zero, zero])])
    return _Effects(np.array([direct, direct + a * b]), gradients, 2 * averaging**2 / first.df)


def _degrees(x: Spread, y: Spread) -> Floats:
    """An effect that rests on several coefficients takes the fewest degrees of freedom among them."""
    direct = np.minimum(y.df[1:].min(axis=0), x.df[1:].min(axis=0, initial=np.inf))
    return np.array([x.df[0], y.df[0], direct, np.minimum(direct, x.df[0])])


def _reference_point(side: Side, exposure: Floats, block: Block) -> Floats:
    """The row of the basis for a subject at a″ whose covariates are the mean of the complete cases."""
    moved = side.weigh(side.basis.vectors - side.coefficients.T @ side.weigh(exposure)).T
    weights = side.weigh(side.weigh(np.ones(len(moved))))
    if block.present is None:
        return np.asarray(moved.sum(axis=0) / weights.sum())
    return np.asarray(block.present @ moved / (block.present @ weights)[:, None])
