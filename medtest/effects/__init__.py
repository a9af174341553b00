"""The effects of a fit beyond a·b: the mediation formula, other scales, the bootstrap, whole regressions."""

from medtest.effects._bootstrap import bootstrapped
from medtest.effects._finish import finish, finish_joint
from medtest.effects._kept import FEW, Kept, Resampling
from medtest.effects._measures import measure
from medtest.effects._proportion import fitted_effects
from medtest.effects._regressions import REGRESSION_COLUMNS, coefficients
from medtest.effects._table import EffectsOn, ScaleName, why_not
from medtest.effects._uncertainty import Effect

__all__ = [
    "FEW",
    "REGRESSION_COLUMNS",
    "Effect",
    "EffectsOn",
    "Kept",
    "Resampling",
    "ScaleName",
    "bootstrapped",
    "coefficients",
    "finish",
    "finish_joint",
    "fitted_effects",
    "measure",
    "why_not",
]
