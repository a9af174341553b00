"""The mediation formula (Pearl 2001): natural effects from a model of the mediator and one of the outcome.

Q(e, f) is the mean outcome if everyone had the exposure e, and the mediator that they would have under the
exposure f. It averages the outcome model over the mediator's law and over the subjects' covariates. With h
the scale, such as the identity or the logit, and Q(e, m) the mean with the mediator held at m,

    indirect = hQ(1, 1) − hQ(1, 0)        pure indirect = hQ(0, 1) − hQ(0, 0)
    direct = hQ(1, 0) − hQ(0, 0)          controlled direct = hQ(1, m) − hQ(0, m).

The mediated interaction is the first less the second, and the reference interaction the third less the
fourth (VanderWeele 2014).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from lookup.inputs import Floats
from medtest.effects._refits import Refit
from medtest.models import CaseControlWeights, Equation, Plan
from medtest.models.families import Logistic

PARTS = ("controlled direct", "reference interaction", "mediated interaction", "pure indirect")

_NODES, _BINS = 20, 100
_NOT_NORMAL = 20.0  # of Jarque and Bera's statistic, which is about χ² with 2 degrees of freedom
_CELLS = 2**18


def _same(values: Floats) -> Floats:
    return values


class EffectScale(NamedTuple):
    mean: Callable[[Floats], Floats]
    """From the outcome model's linear predictor to what is averaged."""
    contrast: Callable[[Floats], Floats]
    """From that average to the scale on which effects are differences."""


ADDITIVE, LOG_MEAN, LOG_ODDS = (
    EffectScale(_same, _same),
    EffectScale(np.exp, np.log),
    EffectScale(expit, logit),
)
MEAN, RISK = EffectScale(np.exp, _same), EffectScale(expit, _same)


def model_scale(plan: Plan, *, binary: bool) -> EffectScale:
    """The scale of the outcome model's coefficients. Odds and hazards are averaged as for a rare event.

    A binary mediator needs no such approximation, unless the sample does not tell the risk.
    """
    if binary and isinstance(plan.outcome, Logistic) and not plan.mediator_model.controls_only:
        return LOG_ODDS
    return LOG_MEAN if plan.outcome.multiplicative else ADDITIVE


class Formula:
    """The effects through one mediator, as functions of rows of the refit's parameters.

    Beside the effects it gives "shift" and "slope", the two paths, and "pure slope", the second path among
    the unexposed. `a`, `direct`, `b` and `product` are the positions of the parameters that they rest on.
    """

    def __init__(self, refit: Refit, scale: EffectScale, controlled_at: float = 0.0) -> None:
        self.refit, self._scale, self._controlled_at = refit, scale, controlled_at
        comparison, positions, sample = refit.comparison, refit.coefficients.positions, refit.samples[0]
        self._equations = first, second = refit.coefficients.equations
        (a, b), interaction = comparison.routes[0].paths, comparison.interaction
        self.a, self.direct = positions[a], positions[comparison.direct]
        self.b = positions[b if interaction is None else interaction.unexposed_slope]
        self.product = None if interaction is None else positions[interaction.change_in_slope]

        self._intercept = 0.0 if scale is ADDITIVE else refit.plan.outcome.centre
        if isinstance(sampling := first.regression.weights, CaseControlWeights) and sampling.prevalence:
            self._intercept = float(logit(sampling.prevalence) - logit(sampling.cases[sample.rows].mean()))
        self._binary = first.regression.family is Logistic
        rows = np.vstack([self._unexposed(first), self._unexposed(second)])
        weights = np.hstack([first.model(copy).design.row_weights for copy in refit.samples])
        conditional = not self._binary and scale in (ADDITIVE, LOG_MEAN)
        assert sample.mediators is not None
        if self._binary:
            self._nodes = np.array([sample.mediators.min(), sample.mediators.max()])
        else:
            self._nodes, masses = np.polynomial.hermite_e.hermegauss(_NODES)
            self._masses = masses / masses.sum()
            if not conditional and len(sample) >= 2 * _NODES:
                fitted = refit.coefficients.values[first.of_terms] @ first.columns(sample)
                self._follow_residuals(sample.mediators[0] - fitted, weights[: len(sample)])
        if conditional:  # at the mean of the covariates, as in the fit
            rows, weights = np.average(rows, axis=1, weights=weights, keepdims=True), np.ones(1)
        rows, alike = np.unique(rows, axis=1, return_inverse=True)
        self._shares = np.bincount(alike.ravel(), weights) / weights.sum()
        self._rows = np.split(rows, [len(first.coefficients)])

    def _unexposed(self, equation: Equation) -> Floats:
        """Its design matrix in every copy, with only the intercept and the covariates left in it."""
        rows = np.hstack([equation.columns(sample) for sample in self.refit.samples])
        for row, term in zip(rows[equation.has_intercept :], equation.terms, strict=True):
            if term.mediator is not None or term in self.refit.comparison.reference:
                row[:] = 0
        return rows

    def _follow_residuals(self, residuals: Floats, weights: Floats) -> None:
        """Use the residuals' own distribution for errors that are clearly not normal."""
        residuals, shares = residuals[weights > 0], weights[weights > 0] / weights.sum()
        residuals = residuals - shares @ residuals
        z = residuals / np.sqrt(shares @ residuals**2)
        if ((shares @ z**3) ** 2 / 6 + (shares @ z**4 - 3) ** 2 / 24) / (shares @ shares) > _NOT_NORMAL:
            bins = ((z - z.min()) / np.ptp(z) * (_BINS - 1)).astype(np.intp)
            masses, sums = np.bincount(bins, shares), np.bincount(bins, shares * z)
            self._nodes, self._masses = sums[masses > 0] / masses[masses > 0], masses[masses > 0]

    def __call__(self, parameters: Floats) -> dict[str, Floats]:
        step = max(1, _CELLS // (len(self._shares) * len(self._nodes)))
        parts = [self._effects(parameters[at : at + step]) for at in range(0, len(parameters) or 1, step)]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _effects(self, parameters: Floats) -> dict[str, Floats]:
        """The effects. Its arrays have the axes: rows of parameters, subjects, and the mediator's values."""
        first, second = (
            (parameters[:, equation.of_terms] @ rows)[..., None]
            for equation, rows in zip(self._equations, self._rows, strict=True)
        )
        wanted = [self.a, self.direct, self.b, self._equations[0].entries.stop - 1]
        a, direct, b, sigma = parameters.T[wanted, :, None, None]
        slopes = [b, b if self.product is None else b + parameters[:, self.product, None, None]]
        first, second = first + self.refit.comparison.start * a, second + self.refit.comparison.start * direct
        laws = [self._law(first, sigma), self._law(first + a, sigma)]

        def average(values: Floats, masses: Floats) -> Floats:
            return np.asarray(np.vecdot(values, masses) @ self._shares)

        def mean(exposure: int, mediator: Floats, masses: Floats) -> Floats:
            predictor = second + (self._intercept + exposure * direct) + slopes[exposure] * mediator
            return self._scale.contrast(average(self._scale.mean(predictor), masses))

        neither, exposed, both = mean(0, *laws[0]), mean(1, *laws[0]), mean(1, *laws[1])
        found = {"indirect": both - exposed, "direct": exposed - neither, "total": both - neither}
        found |= {"shift": average(*laws[1]) - average(*laws[0]), "slope": slopes[1].ravel()}
        if self.product is not None:
            held, pure = np.array([self._controlled_at]), mean(0, *laws[1]) - neither
            controlled = mean(1, held, np.ones(1)) - mean(0, held, np.ones(1))
            parts = (controlled, found["direct"] - controlled, found["indirect"] - pure, pure)
            found |= {**dict(zip(PARTS, parts, strict=True)), "pure slope": b.ravel()}
        return found

    def _law(self, predictor: Floats, sigma: Floats) -> tuple[Floats, Floats]:
        """The values that each subject's mediator takes, and their chances."""
        if self._binary:
            return self._nodes, expit(predictor * [-1, 1])
        return predictor + sigma * self._nodes, self._masses
