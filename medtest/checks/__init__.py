"""The checks of a study. Each is a function that gives notes, and a new one is listed here."""

from medtest.checks import _coding, _dependence, _model, _tails
from medtest.checks._coding import suspect_codes
from medtest.checks._discreteness import Discreteness, Spacing, judge_discreteness, measure_spacing
from medtest.checks._inspection import Check, Inspection, Measurer, SeenBlock

__all__ = [
    "OF_A_FIT",
    "OF_A_TEST",
    "Check",
    "Discreteness",
    "Inspection",
    "Measurer",
    "SeenBlock",
    "Spacing",
    "judge_discreteness",
    "measure_spacing",
    "suspect_codes",
]

OF_A_FIT = (
    Check(_coding.missing_levels),
    Check(_model.meaning_of_the_design),
    Check(_dependence.few_clusters),
    Check(_model.skewed_count),
    Check(_tails.far_tail),
    Check(_tails.unequal_variances, _tails.sample_mediators),
    Check(_dependence.correlated_mediators),
    Check(_coding.as_read),
    Check(_model.separating_covariates),
)
"""The checks that `fit_paths` runs. They add next to nothing to the time of a screen."""

OF_A_TEST = (
    *OF_A_FIT,
    Check(_coding.missing_codes, _coding.find_codes),
    Check(_dependence.repeated_subjects),
    Check(_model.groups_as_numbers),
    Check(_dependence.within_and_between),
    Check(_model.omitted_interaction),
    Check(_coding.composition, _coding.sum_subjects),
    Check(_dependence.hidden_factors),
)
"""The checks that `mediate` runs."""
