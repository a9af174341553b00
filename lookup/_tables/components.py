"""The laws that the noncentral law of |Z| is a Poisson mixture of."""

import numpy as np
from scipy import special

from lookup._arrays import Floats
from lookup._noncentral import _beta_arguments, _between, _component_tails
from lookup._null_law import normal_tail


def component_masses(edges: Floats, count: int, df: float) -> Floats:
    """The masses of cells under each law of the mixture, J = 0 to count − 1. Finite `edges` rise from 0."""
    counts, z = np.arange(float(count)), edges[1:]
    if np.isinf(df):
        # Z²/2 is gamma with shape J + 1/2, and consecutive shapes differ by a Poisson-like term.
        shape, x = counts[:, None] + 0.5, z * z / 2
        steps = np.exp(shape * np.log(x) - x - special.gammaln(shape + 1))[:-1]
        below = np.cumsum(np.vstack([special.gammainc(shape[-1], x), steps[::-1]]), axis=0)[::-1]
        above = np.cumsum(np.vstack([normal_tail(z), steps]), axis=0)
    else:
        below, above = _component_tails(df / 2, counts, *_beta_arguments(z, df))
    below, above = np.insert(below, 0, 0, axis=1), np.insert(above, 0, 1, axis=1)
    return _between(below[:, :-1], above[:, :-1], below[:, 1:], above[:, 1:])
