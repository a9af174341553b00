"""The correlation of two statistics, and whether it matters.

Every test but joint significance takes the statistics to be independent. Its type 1 error grows with the
square of a correlation, so a small one is harmless, and a large one need only be noticed in a fair share of
studies. A row counts as dependent if its correlation is both sizeable and beyond chance.
"""

import numpy as np

from lookup.inputs import Bools, Floats
from medtest.models.fitting import row_dots

_SIZEABLE = 0.2
_BEYOND_CHANCE = 3.0


def correlate(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """From the deviations of two estimates: their correlation, and its standard error if they have none."""
    products = first * second
    scale = np.sqrt(row_dots(first, first) * row_dots(second, second))
    return row_dots(first, second) / scale, np.sqrt(row_dots(products, products)) / scale


def dependent(correlations: Floats, errors: Floats) -> Bools:
    """Whether each correlation is large, and significant by Student's test among 1/error² units."""
    squared, noise = correlations**2, errors**2
    beyond_chance = squared * (1 - 2 * noise) > _BEYOND_CHANCE**2 * noise * (1 - squared)
    return np.asarray(((squared > _SIZEABLE**2) & beyond_chance).any(axis=0))
