"""Hidden factors of a matrix of mediators, and mediators that stand in for one another.

docs/factors.md describes the method.
"""

from medtest.screens.factors._bystanders import bystanders_among, explained
from medtest.screens.factors._components import glance
from medtest.screens.factors._models import AdjustedModels, shared_design, working_outcome
from medtest.screens.factors._residuals import read_at

__all__ = [
    "AdjustedModels",
    "bystanders_among",
    "explained",
    "glance",
    "read_at",
    "shared_design",
    "working_outcome",
]
