"""Between p-values, normal deviates and Student's statistics, however far out."""

import numpy as np
from scipy.special import ndtr, stdtr, stdtrit

from lookup.inputs import Floats

_LAST_DEVIATE = 25.0  # beyond about 32, scipy's quantiles of Student's law are wrong
_LARGEST_LOG = 600.0


def student_statistic(deviate: Floats, df: Floats) -> Floats:
    """The statistic with these degrees of freedom that has the p-value of each normal deviate, at least 0.

    Far out, the square of the deviate grows as log(1 + t²/df) does.
    """
    finite = np.where(np.isfinite(df), df, 1)
    near = np.minimum(deviate, _LAST_DEVIATE)
    logs = np.log1p(stdtrit(finite, ndtr(-near)) ** 2 / finite) * np.maximum(deviate / _LAST_DEVIATE, 1) ** 2
    return np.where(np.isfinite(df), np.sqrt(finite * np.expm1(np.minimum(logs, _LARGEST_LOG))), deviate)


def two_sided(statistic: Floats, df: Floats) -> Floats:
    """The p-value, which is never less than the least positive number of full precision."""
    return np.asarray(np.maximum(2 * stdtr(df, -abs(statistic)), np.finfo(np.float64).tiny))
