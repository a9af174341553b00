"""Solving the Bayes-risk linear program offline. Needs the extra [solver]."""

from importlib import import_module
from typing import TYPE_CHECKING

from lookup.messages import needs_extra, run_command
from solver._errors import SolveError

if TYPE_CHECKING:
    from solver.programs._solve import solve, solve_nested

__all__ = ["SolveError", "solve", "solve_nested"]


def __getattr__(name: str) -> object:
    """The solvers load on first use, so that without them the command can still say what to install."""
    if name in __all__:
        with needs_extra("solver", "solving tables"):
            return getattr(import_module("solver.programs._solve"), name)
    raise AttributeError(f"module 'solver' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


def _main() -> int:
    """The command `medtest-solve`."""
    return run_command(lambda: import_module("solver.commands._solve").main(), "solver", "solving tables")
