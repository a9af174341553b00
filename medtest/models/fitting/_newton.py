"""Newton's method for many concave likelihoods at once.

The likelihood itself is never computed: a step is halved while the slope at its end points steeply back.
Under separation the likelihood levels off while some linear predictors keep moving by about 1 a step. Such
a fit is stopped and marked as drifting, and the coefficients that take no part in the drift are then right.

A family that gives higher derivatives saves two evaluations. The first step then follows the score's series,
and the information after a slight last step follows from that before it. Each fit takes its own course, so
its result does not depend on the others.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lookup.inputs import Bools, Floats
from medtest.models.fitting._likelihood import Derivatives, Regressors, mean_diagonal, ridged

_MOST_STEPS = 100
_SETTLED = 1e-13  # the squared length of a step, in standard errors
_LEVEL = 1e-10  # the same for a drifting step, as a share of the information of up to 1,000 subjects
_DRIFT = 0.5
_OVERSHOT = -0.25  # the slope at the end of a step, over that at its start
_LONGEST = 4.0  # no step moves a linear predictor by more than this plus the largest of them
_SLIGHT = 5e-5  # the information is linear to eight digits over changes in the predictors of this size


class Maximum(NamedTuple):
    parameters: Floats  # the coefficients, and then any further ones, such as cut points
    inverse: Floats  # of the information
    scale: Floats  # the information in one subject, before the fit
    drifting: Bools
    unconverged: Bools


def maximize(
    derivatives: Callable[[Regressors, Floats, Floats], Derivatives],
    regressors: Regressors,
    start: Floats,
    wanted: Bools,
    *,
    short: float = 0.0,
) -> Maximum:
    """Fit the `wanted` rows, from `start`: a row of parameters for each, or one row with 0 for own terms.

    `derivatives` takes the regressors, the linear predictors and any further parameters. A step that moves
    the linear predictors by less than `short` is the last. It leaves the coefficients within its square of
    the maximum, but the information, which was taken before it, only within its length.
    """
    count, size, subjects = regressors.count, regressors.size, regressors.basis.vectors.shape[1]
    parameters, step, carried = np.zeros((3, count, start.shape[1]))
    parameters[:] = start
    gain, drifting, unconverged = np.zeros(count), np.zeros(count, dtype=bool), wanted.copy()
    score, information, third, _ = first = _at_start(derivatives, regressors, start)
    scale = mean_diagonal(information[:, :size, :size])
    level = _LEVEL * min(subjects, 1000) * scale
    final = np.tile(np.eye(start.shape[1]), (count, 1, 1))
    active, part = np.flatnonzero(wanted), regressors
    if third is not None:
        step = _series_step(regressors, first, scale)
    score, information = score[active], information[active]
    for number in range(_MOST_STEPS):
        onward = np.isfinite(information.sum(axis=(1, 2)))
        onward &= (np.vecdot(score, step[active]) >= _OVERSHOT * gain[active]) | (not number)
        rows = active[onward]
        if (back := active[~onward]).size:
            step[back] /= 2
            gain[back] /= 2
            parameters[back] -= step[back]

        final[rows] = matrices = ridged(information[onward], scale[rows])
        if number or third is None:
            step[rows] = np.linalg.solve(matrices, score[onward, :, None])[..., 0]
        length = np.linalg.norm(step[rows, :size], axis=1)
        if (far := rows[length > _LONGEST]).size:
            step[far] *= _damping(regressors.take(far), parameters[far], step[far])[:, None]
        gain[rows] = np.vecdot(score[onward], step[rows])
        parameters[rows] += step[rows]
        drifting[rows] = (length > _DRIFT) & (gain[rows] < level[rows])
        unconverged[rows] = ~(drifting[rows] | (gain[rows] < _SETTLED) | (length < short))
        if number and third is not None and (length < _SLIGHT * subjects**0.5).any() and not short:
            slight, change = _change_in_information(part, step[active], third)
            last = active[chosen := slight & onward]
            final[last] += change[chosen]
            carried[last] = -(change[chosen] @ step[last, :, None])[..., 0] / 2  # the score that is left
            unconverged[last] = False
        active = active[unconverged[active]]
        if not active.size:
            break
        if active.size < part.count:
            part = regressors.take(active)
        score, information, third, _ = derivatives(
            part, part.predict(parameters[active]), parameters[active, size:]
        )
    inverse = np.asarray(np.linalg.inv(final))
    return Maximum(parameters + (inverse @ carried[..., None])[..., 0], inverse, scale, drifting, unconverged)


def _at_start(
    derivatives: Callable[[Regressors, Floats, Floats], Derivatives], regressors: Regressors, start: Floats
) -> Derivatives:
    """The derivatives at the start. One that all the fits share has one row of linear predictors."""
    predictor = (replace(regressors, terms=[]) if len(start) < regressors.count else regressors).predict(
        start
    )
    return derivatives(regressors, predictor, start[:, regressors.size :])


def _series_step(regressors: Regressors, start: Derivatives, scale: Floats) -> Floats:
    """A step toward the root of the score's cubic series, or Newton's step where the root is not near."""
    assert start.third is not None
    assert start.fourth is not None
    inverse = np.linalg.inv(ridged(start.information.copy(), scale))
    step = newton = (inverse @ start.score[..., None])[..., 0]
    square, cube = start.third / 2, start.fourth() / 6
    for _ in range(2):
        change = regressors.predict(step)
        rest = change * cube
        rest += square
        rest *= np.square(change, out=change)
        step = newton - (inverse @ regressors.project(rest)[..., None])[..., 0]
    near = np.linalg.norm(step - newton, axis=1) < np.linalg.norm(newton, axis=1) / 3
    return np.asarray(np.where(near[:, None], step, newton))


def _change_in_information(regressors: Regressors, step: Floats, third: Floats) -> tuple[Bools, Floats]:
    """Where a step is slight for every subject, and the first order of what it does to the information."""
    change = regressors.predict(step)
    slight = np.vecdot(change, change) < _SLIGHT**2 * change.shape[1]
    slight &= np.maximum(change.max(axis=1), -change.min(axis=1)) < 6 * _SLIGHT
    change *= third
    return slight, regressors.grams(change)


def _damping(regressors: Regressors, coefficients: Floats, step: Floats) -> Floats:
    present = True if regressors.weights is None else regressors.weights > 0
    now, change = (
        abs(regressors.predict(values)).max(axis=1, where=present, initial=0)
        for values in (coefficients, step)
    )
    return np.asarray(np.minimum(1, (_LONGEST + now) / change))
