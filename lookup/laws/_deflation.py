"""The `inflation` argument: which variances the statistics are corrected for."""

import math
from typing import Literal, TypeAlias

import numpy as np

from lookup.inputs import check_number
from lookup.laws._inflation import estimate_inflation
from lookup.laws._statistics import Statistics
from lookup.messages import Note, Option, warn

Inflations: TypeAlias = Literal["estimate"] | tuple[float, ...] | None


def read_inflation(inflation: object, statistics: Statistics) -> tuple[float, ...] | None:
    """Each path's null variance, as given or as estimated; NaN where it cannot be estimated."""
    paths = len(statistics.columns)
    wanted = f"'estimate', or {paths} ratios of variances, one a path, such as {(1.1, 1.2, 1.0)[:paths]}"
    if inflation is None:
        return None
    if isinstance(inflation, str) and inflation == "estimate":
        given = [estimate_inflation(scores).estimate for scores in statistics.normal_scores()]
        if statistics.size and any(map(math.isnan, given)):
            finding = (
                f"{Option('inflation', 'estimate')} needs about 60 rows or more, of which many look null. "
                "A path where it could not be estimated was left uncorrected."
            )
            warn(
                Note(
                    "inflation-unknown",
                    finding,
                    f"If you know the variances, give them to {Option('inflation')}",
                )
            )
    elif (
        isinstance(inflation, tuple | list | np.ndarray)
        and np.iterable(inflation)
        and len(inflation) == paths
    ):
        given = [check_number("inflation", one, lambda v: 0 < v < math.inf, wanted) for one in inflation]
    else:
        raise ValueError(f"inflation must be {wanted}; got {inflation!r:.60}")
    return tuple(given)
