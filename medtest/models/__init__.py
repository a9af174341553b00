"""The model core: options become a plan, whose regressions are solved for each block of mediators.

make_plan → Plan of Regressions, Paths and Routes → fit_plan → solve → assemble → Estimates
"""

from medtest.models._assemble import Coefficient, Units, assemble, estimates_from_coefficients
from medtest.models._coefficients import Coefficients, Equation, in_resamples
from medtest.models._design import Design, Model, Sample
from medtest.models._estimates import Estimates
from medtest.models._fit import Progress, SolvedRoutes, check_design, fit_plan
from medtest.models._imputation import Imputations, find_imputations
from medtest.models._keys import Contrast, Moderated, RowKey, RowKeys
from medtest.models._plan import Comparison, Plan, Route
from medtest.models._planner import longest_route, make_plan
from medtest.models._reasons import Reason
from medtest.models._regression import (
    CaseControlWeights,
    MediatorResponse,
    Path,
    Regression,
    Term,
)
from medtest.models._routes import statistics_of_adding
from medtest.models._saddlepoint import normal_score, two_sided
from medtest.models._solve import MediatorBlock, Solution, solve

__all__ = [
    "CaseControlWeights",
    "Coefficient",
    "Coefficients",
    "Comparison",
    "Contrast",
    "Design",
    "Equation",
    "Estimates",
    "Imputations",
    "MediatorBlock",
    "MediatorResponse",
    "Model",
    "Moderated",
    "Path",
    "Plan",
    "Progress",
    "Reason",
    "Regression",
    "Route",
    "RowKey",
    "RowKeys",
    "Sample",
    "Solution",
    "SolvedRoutes",
    "Term",
    "Units",
    "assemble",
    "check_design",
    "estimates_from_coefficients",
    "find_imputations",
    "fit_plan",
    "in_resamples",
    "longest_route",
    "make_plan",
    "normal_score",
    "solve",
    "statistics_of_adding",
    "two_sided",
]
