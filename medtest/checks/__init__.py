"""The checks of a study, a module for each. A new one is listed here.

A check has `notes(inspection)`, and may have `measure(block)`, which sees each block of mediators as it is
fitted. Nothing is read twice.
"""

from medtest.checks import (
    _as_fitted,
    _clusters,
    _composition,
    _correlated_mediators,
    _discreteness,
    _factor_structure,
    _far_tail,
    _groups_as_numbers,
    _interaction,
    _meaning,
    _missing_codes,
    _missing_levels,
    _repeated_subjects,
    _skewed_counts,
    _unequal_variances,
    _within_and_between,
)
from medtest.checks._discreteness import Discreteness, Shapes, judge_discreteness
from medtest.checks._inspection import Check, Inspection, Measurer, SeenBlock
from medtest.checks._missing_codes import suspect_codes

__all__ = [
    "OF_A_FIT",
    "OF_A_TEST",
    "Check",
    "Discreteness",
    "Inspection",
    "Measurer",
    "SeenBlock",
    "Shapes",
    "judge_discreteness",
    "suspect_codes",
]

OF_A_FIT: tuple[Check, ...] = (
    _missing_levels,
    _meaning,
    _clusters,
    _skewed_counts,
    _far_tail,
    _unequal_variances,
    _correlated_mediators,
    _as_fitted,
)
"""The checks that `fit_paths` runs. They add next to nothing to the time of a screen."""
OF_A_TEST: tuple[Check, ...] = (
    *OF_A_FIT,
    _missing_codes,
    _repeated_subjects,
    _groups_as_numbers,
    _within_and_between,
    _interaction,
    _composition,
    _discreteness,
    _factor_structure,
)
"""The checks that `mediate` runs."""
