"""From subject-level data to the two path statistics of each mediator."""

from medtest.models._fit import fit_paths
from medtest.models._given import Coefficient, fit_from_coefficients
from medtest.models._options import ModelOptions, OutcomeName, Structure
from medtest.models._result import PathFit
from medtest.models._summary import combined_effect, failures, heading
from medtest.models.intervals import Combined

__all__ = [
    "Coefficient",
    "Combined",
    "ModelOptions",
    "OutcomeName",
    "PathFit",
    "Structure",
    "combined_effect",
    "failures",
    "fit_from_coefficients",
    "fit_paths",
    "heading",
]
