"""The exposure and the covariates as columns of numbers.

The exposure is recoded to be 0 at a″ and 1 at a′. Its coefficient in the mediator model is then the
paper's β₁(a′ − a″). The interaction multiplies the mediator by a column that is 0 at a′ and −1 at a″,
so the mediator's own coefficient is the paper's θ₂ + θ₃a′.
"""

from collections.abc import Hashable, Sequence

import numpy as np

from lookup.inputs import Floats
from lookup.messages import Option, listing
from medtest.study import Coding, Column, parse_number, plain_number

Contrast = Sequence[Hashable]


def check_varies(column: Column, role: str) -> None:
    # Values that differ by rounding alone do not count as different.
    if np.ptp(column.values) <= 1e-14 * abs(column.values).max():
        value = column.levels[0] if column.levels else plain_number(column.values[0])
        raise ValueError(f"the {role} {column.name!r} is {value!r} in every complete row; it must vary")


def code_exposure(
    column: Column, contrast: Contrast | None, interaction: bool, coding: Coding
) -> tuple[Floats, Floats, tuple[Hashable, Hashable]]:
    """The exposure columns, the modifiers of the mediator, and (a′, a″)."""
    check_varies(column, "exposure")
    if contrast is not None and (not isinstance(contrast, tuple | list | np.ndarray) or len(contrast) != 2):
        raise ValueError(f"contrast must be a pair of exposure levels (level, reference), not {contrast!r}")
    if column.levels is None:
        high, low = _numeric_contrast(column, contrast, interaction)
        recoded = (column.values[None] - low) / (high - low)
        return recoded, recoded - 1, (plain_number(high), plain_number(low))
    high, low = _level_contrast(column, contrast, coding)
    others = [code for code in range(len(column.levels)) if code not in (high, low)]
    exposure = np.equal.outer([*others, high], column.values).astype(np.float64)
    modifiers = -np.equal.outer([*others, low], column.values).astype(np.float64)
    return exposure, modifiers, (column.levels[high], column.levels[low])


def _numeric_contrast(column: Column, contrast: Contrast | None, interaction: bool) -> tuple[float, float]:
    if contrast is not None:
        high, low = (parse_number(str(int(x) if isinstance(x, bool) else x)) for x in contrast)
        if high is None or low is None or not np.isfinite(high - low) or high == low:
            raise ValueError(
                f"contrast must be two different finite numbers for the numeric exposure {column.name!r}, "
                f"not {contrast!r}"
            )
        return high, low
    if not interaction:
        return 1, 0
    distinct = np.unique(column.values)
    if distinct.size > 2:
        low, high = (plain_number(float(f"{end:.4g}")) for end in distinct[[0, -1]])
        raise ValueError(
            f"with {Option('interaction', True)} the effects depend on which values of {column.name!r} are "
            f"compared; give {Option('contrast', (high, low))}, or two other values between these"
        )
    return distinct[1], distinct[0]


def _level_contrast(column: Column, contrast: Contrast | None, coding: Coding) -> tuple[int, int]:
    levels = column.levels or ()
    low = coding.choose_reference(column)
    if contrast is None:
        if len(levels) > 2:
            raise ValueError(
                f"the exposure {column.name!r} has {len(levels)} levels ({listing(levels)}); say which two "
                f"to compare, as in {Option('contrast', (levels[0 if low else 1], levels[low]))}"
            )
        return 1 - low, low
    high, stated = (column.code_of(level, "contrast") for level in contrast)
    if high == stated:
        raise ValueError(f"contrast must name two different levels, not {contrast!r}")
    if column.name in coding.chosen and stated != low:
        raise ValueError(
            f"{Option('contrast', contrast)} makes {levels[stated]!r} the reference of {column.name!r}, "
            f"but reference gives {levels[low]!r}; keep one of the two"
        )
    coding.references[column.name] = levels[stated]
    return high, stated


def code_covariate(column: Column, coding: Coding) -> list[tuple[str, Floats]]:
    if column.levels is None:
        return [(str(column.name), column.values)]
    reference = coding.choose_reference(column)
    if len(column.levels) == 1:
        return [(str(column.name), column.values)]
    return [
        (f"{column.name}={level}", (column.values == code).astype(np.float64))
        for code, level in enumerate(column.levels)
        if code != reference
    ]
