"""Hidden factors of a matrix of mediators, and mediators that stand in for one another.

docs/factors.md describes the method.
"""

from medtest.factors._adjustment import AdjustedPlans, shared_span
from medtest.factors._components import largest_factor_share
from medtest.factors._selection import bystanders_among, is_explained

__all__ = ["AdjustedPlans", "bystanders_among", "is_explained", "largest_factor_share", "shared_span"]
