"""The effects of a fit beyond a·b: the mediation formula, other scales, the bootstrap, whole regressions."""

from medtest.effects._bootstrap import bootstrap, resamples_in_words
from medtest.effects._intervals import Effect, fitted_effects
from medtest.effects._measures import Measures, measure, note_on_units, standard_units
from medtest.effects._natural import caveats, natural_effects, notes_on_two_values
from medtest.effects._refits import MOST_LISTED, Resampling, Retained, retain, rows_to_retain
from medtest.effects._tables import REGRESSION_COLUMNS, EffectsOnScale, ScaleName, coefficients, why_not

__all__ = [
    "MOST_LISTED",
    "REGRESSION_COLUMNS",
    "Effect",
    "EffectsOnScale",
    "Measures",
    "Resampling",
    "Retained",
    "ScaleName",
    "bootstrap",
    "caveats",
    "coefficients",
    "fitted_effects",
    "measure",
    "natural_effects",
    "note_on_units",
    "notes_on_two_values",
    "resamples_in_words",
    "retain",
    "rows_to_retain",
    "standard_units",
    "why_not",
]
