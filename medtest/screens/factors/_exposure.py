"""How far each factor follows the exposure (after RUV-4 and CATE).

The factors are learnt from residuals, so they know nothing of the exposure yet. A factor that follows it
moves every mediator's coefficient in proportion to that mediator's loading. So the slopes come from a
regression across mediators, in which those that the exposure really moves are outliers.
"""

import numpy as np

from lookup.inputs import Floats

_HUBER, _BIWEIGHT = 1.345, 3.5
_HUBER_STEPS, _STEPS = 4, 14
_LEAST_NOISE = 0.01  # of a mediator's variance, so that no near copy of a factor decides alone


def exposure_slopes(coefficients: Floats, loadings: Floats, noise: Floats) -> Floats:
    """How far each factor follows the exposure, from the mediators' coordinates on both, and their noise."""
    scale = np.sqrt(np.maximum(noise, _LEAST_NOISE))
    response, design = coefficients / scale, loadings / scale[:, None]
    roots = np.ones(len(response))
    for step in range(_STEPS + 1):
        weighted = design * roots[:, None]
        slopes = np.linalg.lstsq(weighted.T @ weighted, weighted.T @ (response * roots))[0]
        size = np.abs(response - design @ slopes)
        size /= np.median(size) / 0.6745 + 1e-300
        if step < _HUBER_STEPS:
            roots = np.sqrt(_HUBER / np.maximum(size, _HUBER))
        else:
            roots = 1 - np.minimum(size / _BIWEIGHT, 1) ** 2
    return np.asarray(slopes, dtype=np.float64)
