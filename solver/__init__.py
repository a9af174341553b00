"""Solving the Bayes-risk linear program offline. Needs the extra [solver]."""

from lookup._extras import needs_extra

with needs_extra("solver", "solving tables"):
    from solver._errors import SolveError
    from solver._solve import solve, solve_nested

__all__ = ["SolveError", "solve", "solve_nested"]
