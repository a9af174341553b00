"""One figure for the power of a table: its average over the paper's prior."""

from functools import reduce

import numpy as np

import lookup
from lookup.laws import critical_value, normal_density
from lookup.regions import AnyTable, Spec

_USUAL_LEVEL = 0.05


def level_of(spec: Spec) -> float:
    """The level at which power is compared: a table's own, or that of a family which is nearest 0.05."""
    return min(spec.levels, key=lambda level: abs(np.log(level / _USUAL_LEVEL)))


def average_power(spec: Spec, table: AnyTable | None) -> float:
    """The prior-averaged power of `table`, or of joint significance, at the level and highest df of `spec`.

    It is that of the non-random test. Each noncentrality is normal with variance twice the critical value.
    Power is smooth on the scale of 1, so the midpoint rule with this step is within 1e-6.
    """
    level = level_of(spec)
    spread = np.sqrt(2 * critical_value(level))
    delta = np.arange(0.5, 5.5 * spread)
    weights = normal_density(delta / spread) / spread
    axes = np.meshgrid(*[delta] * spec.paths, sparse=True)
    if table is None:
        power = lookup.power(*axes, alpha=level, method="joint", df=spec.df.highest)
    else:
        alpha = table.alpha if isinstance(table, lookup.Table) else level
        power = lookup.power(*axes, alpha=alpha, table=table, df=spec.df.highest)
    return float(reduce(np.dot, [weights] * spec.paths, power))
