"""What summary statistics give besides the test: the indirect effect, and a ranking beyond doubles."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import special

from lookup.inputs import Floats
from lookup.laws import Statistics
from medtest.io.summaries._forms import GivenPath
from medtest.io.summaries._given_p import Degrees
from medtest.models.intervals import product_interval

Selection: TypeAlias = slice | NDArray[np.intp]

# The normal statistic whose p-value is the smallest that a double holds in full.
_DEEPEST_Z = 37.5


def indirect_effect(paths: Sequence[GivenPath], rows: Selection, confidence: float) -> dict[str, Floats]:
    """The product of the estimates with its interval; nothing unless every path has an estimate."""
    estimates = [path.estimate[rows] for path in paths if path.estimate is not None]
    errors = [path.error[rows] for path in paths if path.error is not None]
    if len(estimates) < len(paths):
        return {}
    lower, upper = product_interval(estimates, errors, [_at(path.df, rows) for path in paths], confidence)
    with np.errstate(over="ignore"):
        product = np.where(np.isnan(lower), np.nan, np.prod(estimates, axis=0))
    return {"indirect": product, "indirect_lower": lower, "indirect_upper": upper}


def joint_log10p(statistics: Sequence[Floats], df: Degrees, rows: Selection) -> Floats:
    """−log10 of each row's largest p-value, however small that is."""
    named = {f"path {number}": path[rows] for number, path in enumerate(statistics, 1)}
    blocks = Statistics.read(named, df and tuple(_at(own, rows) for own in df)).blocks()
    z = np.concatenate([np.where(block.missing, np.nan, block.smaller_z) for block in blocks])
    return np.asarray(abs(np.log(2) + special.log_ndtr(-z)) / np.log(10))


def beyond_doubles(statistics: Sequence[Floats], df: Degrees) -> bool:
    """Whether some row has only p-values that are too small for a double, but not 0."""
    strong = np.flatnonzero(abs(statistics[0]) > _DEEPEST_Z)
    depth = joint_log10p(statistics, df, strong)
    return bool(((depth > -np.log10(np.finfo(np.float64).tiny)) & (depth < np.inf)).any())


def _at(df: float | Floats, rows: Selection) -> float | Floats:
    return df[rows] if isinstance(df, np.ndarray) else df
