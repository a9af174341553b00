"""From subject-level data to the two path statistics of each mediator."""

from lookup._regression._fit import fit_paths
from lookup._regression._result import PathFit

__all__ = ["PathFit", "fit_paths"]
