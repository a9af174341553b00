"""Optimal tests of the mediation null hypothesis δx·δy = 0.

`mediation_test` tests one pair of statistics or an array of them, and `multiple_test` corrects for
multiplicity. `fit_paths` makes the statistics from subject-level data, and `plots` draws the tests.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lookup._mediation import mediation_test
from lookup._multiple import multiple_test
from lookup._null_law import z_from_p
from lookup._power import power, sample_size
from lookup._product import product_test
from lookup._results import MediationResult, MultipleResult
from lookup._selection import load
from lookup._store import StoreError
from lookup._tables.table import PValueTable, Table
from lookup._verify import tables, verify

if TYPE_CHECKING:
    from lookup import plots as plots
    from lookup._regression import PathFit, fit_paths

__all__ = [
    "MediationResult",
    "MultipleResult",
    "PValueTable",
    "PathFit",
    "StoreError",
    "Table",
    "fit_paths",
    "load",
    "mediation_test",
    "multiple_test",
    "power",
    "product_test",
    "sample_size",
    "tables",
    "verify",
    "z_from_p",
]


def __getattr__(name: str) -> Any:
    """What an analyst needs beyond the tests loads on first use."""
    if name in ("fit_paths", "PathFit"):
        return getattr(import_module("lookup._regression"), name)
    if name == "plots":
        return import_module("lookup.plots")
    raise AttributeError(f"module 'lookup' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "plots"]
