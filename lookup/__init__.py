"""Optimal tests of the mediation null hypothesis δx·δy = 0.

`mediation_test` tests one pair of statistics or an array of them, and `multiple_test` corrects for
multiplicity. This is the thin runtime; `medtest` offers it together with models, screens and plots.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from lookup.inference import (
    MediationResult,
    MultipleResult,
    mediation_test,
    multiple_test,
    power,
    product_test,
    sample_size,
)
from lookup.laws import z_from_p
from lookup.regions import PValueTable, Table
from lookup.store import StoreError, load, tables, verify

if TYPE_CHECKING:
    from lookup import plots as plots
    from medtest.analysis import PathFit, fit_paths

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


if not TYPE_CHECKING:  # a type checker would otherwise accept any name

    def __getattr__(name: str) -> object:
        """The three names that forward to `medtest` load on first use."""
        if name in ("fit_paths", "PathFit"):
            return getattr(import_module("medtest.analysis"), name)
        if name == "plots":
            return import_module("lookup.plots")
        raise AttributeError(f"module 'lookup' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "plots"]
