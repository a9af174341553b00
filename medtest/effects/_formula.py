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
from medtest.models import Coefficients, Sample
from medtest.models.families import Logistic

PARTS = ("controlled direct", "reference interaction", "mediated interaction", "pure indirect")

_NODES, _BINS = 20, 100
_NOT_NORMAL = 20.0  # of Jarque and Bera's statistic, which is about χ² with 2 degrees of freedom
_CELLS = 2**18


def _same(values: Floats) -> Floats:
    return values


class Scale(NamedTuple):
    mean: Callable[[Floats], Floats]
    """From the outcome model's linear predictor to what is averaged."""
    contrast: Callable[[Floats], Floats]
    """From that average to the scale on which effects are differences."""


ADDITIVE, LOG_MEAN, LOG_ODDS = Scale(_same, _same), Scale(np.exp, np.log), Scale(expit, logit)
MEAN, RISK = Scale(np.exp, _same), Scale(expit, _same)


def model_scale(sample: Sample, *, binary: bool) -> Scale:
    """The scale of the outcome model's coefficients. Odds and hazards are averaged as for a rare event.

    A binary mediator needs no such approximation, unless the sample does not tell the risk.
    """
    if binary and isinstance(sample.outcome, Logistic) and not sample.options.controls_only:
        return LOG_ODDS
    return LOG_MEAN if sample.outcome.multiplicative else ADDITIVE


def origin(sample: Sample) -> float:
    """Where the exposure's step starts. A step of one unit is from 0 if the data reach that, else central."""
    values, options = sample.exposure[-1], sample.options
    if options.contrast is not None or (values.min() <= 0 and values.max() >= 1):
        return 0.0
    distinct = np.unique(values)
    return float((distinct if len(distinct) == 2 else values).mean() - 0.5)


class Formula:
    """The effects through one mediator, as functions of rows of parameters.

    Beside the effects it gives "shift" and "slope", the two paths, and "pure slope", the second path among
    the unexposed.
    """

    def __init__(
        self, sample: Sample, found: Coefficients, scale: Scale, centre: float, controlled_at: float
    ) -> None:
        first, second = found.models
        self._scale, self._controlled_at, self._slices = scale, controlled_at, found.slices
        self._a, self._direct = found.position(0, first.exposure), found.position(1, second.exposure)
        self.b = found.position(1, -1)
        self.product = found.position(1, -2) if sample.options.interaction else None
        self.paths = [self._a, self._direct, self.b, *filter(None, [self.product])]
        """The positions of the coefficients that the effects rest on."""
        self._intercept = 0.0 if scale is ADDITIVE else centre
        if (prevalence := sample.options.prevalence) is not None:
            self._intercept = float(logit(prevalence) - logit(second.family.values.mean()))
        rows, weights = _unexposed(sample, found), np.hstack([copy[0].weights for copy in found.copies])
        values, self._binary = first.family.values, isinstance(first.family, Logistic)
        conditional = not self._binary and scale in (ADDITIVE, LOG_MEAN)
        if conditional:  # at the mean of the covariates, as in the fit
            rows, weights = np.average(rows, axis=1, weights=weights, keepdims=True), np.ones(1)
        rows, alike = np.unique(rows, axis=1, return_inverse=True)
        self._shares = np.bincount(alike.ravel(), weights) / weights.sum()
        self._rows = np.split(rows, [len(first.terms)])
        if self._binary:
            self._nodes = np.array([second.columns[-1].min(), second.columns[-1].max()])
        else:
            self._nodes, masses = np.polynomial.hermite_e.hermegauss(_NODES)
            self._masses = masses / masses.sum()
            if not conditional and len(values) >= 2 * _NODES:
                self._follow_residuals(first.residuals(found.values[found.slices[0]]), first.weights)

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
        parts = [self._effects(parameters[at : at + step]) for at in range(0, len(parameters), step)]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _effects(self, parameters: Floats) -> dict[str, Floats]:
        """The effects. Its arrays have the axes: rows of parameters, subjects, and the mediator's values."""
        first, second = (
            (parameters[:, own][:, :-1] @ rows)[..., None]
            for own, rows in zip(self._slices, self._rows, strict=True)
        )
        a, direct, b, sigma = parameters.T[
            [self._a, self._direct, self.b, self._slices[0].stop - 1], :, None, None
        ]
        slopes = [b, b if self.product is None else b + parameters[:, self.product, None, None]]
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


def _unexposed(sample: Sample, found: Coefficients) -> Floats:
    """The terms of both models for each subject, at the reference exposure and the moderator's chosen value.

    Those with the mediator are 0.
    """
    parts = []
    for index, model in enumerate(found.models):
        rows = np.hstack([copy[index].columns for copy in found.copies])
        rows[model.exposure - len(sample.exposure) + 1 :] = 0
        rows[: model.absorbed] = 0
        rows[model.exposure] = origin(sample)
        rows[[label in sample.moderated for label, _ in model.terms]] = 0
        parts.append(rows)
    return np.vstack(parts)
