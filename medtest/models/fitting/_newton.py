"""Newton's method for many concave likelihoods at once.

The likelihood itself is never computed: a step is halved while the slope at its end points steeply back.
Under separation the likelihood levels off while some linear predictors keep moving by about 1 a step. Such
a fit is stopped and marked as drifting, and the coefficients that take no part in the drift are then right.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lookup.inputs import Bools, Floats
from medtest.models.fitting._likelihood import Regressors, mean_diagonal, ridged

_MOST_STEPS = 100
_SETTLED = 1e-13  # the squared length of a step, in standard errors
_LEVEL = 1e-10  # the same for a drifting step, as a share of the information of up to 1,000 subjects
_DRIFT = 0.5
_OVERSHOT = -0.25  # the slope at the end of a step, over that at its start
_LONGEST = 4.0  # no step moves a linear predictor by more than this plus the largest of them

Derivatives = Callable[[Regressors, Floats, Floats], tuple[Floats, Floats]]
"""From the regressors, the linear predictors and any further parameters to the score and the information."""


class Maximum(NamedTuple):
    parameters: Floats  # the coefficients, and then any further ones, such as cut points
    inverse: Floats  # of the information
    scale: Floats  # the information in one subject, before the fit
    drifting: Bools
    unconverged: Bools


def maximize(
    derivatives: Derivatives, regressors: Regressors, start: Floats, wanted: Bools, *, short: float = 0.0
) -> Maximum:
    """Fit the `wanted` rows, from `start`: a row of parameters for each, or one row with 0 for own terms.

    A step that moves the linear predictors by less than `short` is the last. It leaves the coefficients
    within its square of the maximum, but the information, which was taken before it, only within its length.
    """
    count, size = regressors.count, regressors.size
    parameters, step = np.zeros((2, count, start.shape[1]))
    parameters[:] = start
    gain, drifting = np.zeros(count), np.zeros(count, dtype=bool)
    predictor = (replace(regressors, terms=[]) if len(start) < count else regressors).predict(start)
    score, information = derivatives(regressors, predictor, start[:, size:])
    scale = mean_diagonal(information[:, :size, :size])
    level = _LEVEL * min(regressors.basis.vectors.shape[1], 1000) * scale
    final = np.tile(np.eye(start.shape[1]), (count, 1, 1))
    active, part = np.flatnonzero(wanted), regressors
    score, information = score[active], information[active]
    for _ in range(_MOST_STEPS):
        onward = np.vecdot(score, step[active]) >= _OVERSHOT * gain[active]
        onward &= np.isfinite(information.sum(axis=(1, 2)))
        back, rows = active[~onward], active[onward]
        step[back] /= 2
        gain[back] /= 2
        parameters[back] -= step[back]

        final[rows] = ridged(information[onward], scale[rows])
        step[rows] = np.linalg.solve(final[rows], score[onward, :, None])[..., 0]
        length = np.linalg.norm(step[rows, :size], axis=1)
        if (far := rows[length > _LONGEST]).size:
            step[far] *= _damping(regressors.take(far), parameters[far], step[far])[:, None]
        gain[rows] = np.vecdot(score[onward], step[rows])
        parameters[rows] += step[rows]
        drifting[rows] = (length > _DRIFT) & (gain[rows] < level[rows])
        done = np.zeros_like(onward)
        done[onward] = drifting[rows] | (gain[rows] < _SETTLED) | (length < short)
        active = active[~done]
        if not active.size:
            break
        if active.size < part.count:
            part = regressors.take(active)
        score, information = derivatives(part, part.predict(parameters[active]), parameters[active, size:])
    return Maximum(
        parameters, np.asarray(np.linalg.inv(final)), scale, drifting, np.isin(np.arange(count), active)
    )


def _damping(regressors: Regressors, coefficients: Floats, step: Floats) -> Floats:
    present = True if regressors.weights is None else regressors.weights > 0
    now, change = (
        abs(regressors.predict(values)).max(axis=1, where=present, initial=0)
        for values in (coefficients, step)
    )
    return np.asarray(np.minimum(1, (_LONGEST + now) / change))
