"""Optimal tests of mediation, H0: δx·δy = 0.

`mediate` goes from a table of subjects to estimates and decisions. `mediation_test` and `multiple_test` start
from statistics, `screen` finds the mediators among thousands, and `plots` draws them.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from lookup import (
    MediationResult,
    MultipleResult,
    PValueTable,
    StoreError,
    Table,
    load,
    mediation_test,
    multiple_test,
    power,
    product_test,
    sample_size,
    tables,
    verify,
    z_from_p,
)
from lookup.inputs import PValuesAsZWarning
from lookup.messages import MissingExtraError, Note

if TYPE_CHECKING:
    from medtest import plots as plots
    from medtest import stores as stores
    from medtest.analysis import (
        Analysis,
        PathFit,
        Scan,
        Study,
        fit_paths,
        from_models,
        mediate,
        read_study,
        scan,
    )
    from medtest.io import FileError, FileWarning
    from medtest.screens import ScreenResult, screen

__all__ = [
    "Analysis",
    "FileError",
    "FileWarning",
    "MediationResult",
    "MissingExtraError",
    "MultipleResult",
    "Note",
    "PValueTable",
    "PValuesAsZWarning",
    "PathFit",
    "Scan",
    "ScreenResult",
    "StoreError",
    "Study",
    "Table",
    "fit_paths",
    "from_models",
    "load",
    "mediate",
    "mediation_test",
    "multiple_test",
    "power",
    "product_test",
    "read_study",
    "sample_size",
    "scan",
    "screen",
    "tables",
    "verify",
    "z_from_p",
]

_MODULES = ("plots", "stores")
_HOMES = {
    "Analysis": "analysis",
    "FileError": "io",
    "FileWarning": "io",
    "Study": "analysis",
    "from_models": "analysis",
    "mediate": "analysis",
    "read_study": "analysis",
    "Scan": "analysis",
    "scan": "analysis",
    "ScreenResult": "screens",
    "screen": "screens",
    "PathFit": "analysis",
    "fit_paths": "analysis",
}

if not TYPE_CHECKING:  # a type checker would otherwise accept any name

    def __getattr__(name: str) -> object:
        """What an analyst needs beyond the tests loads on first use."""
        if name in _MODULES:
            return import_module(f"medtest.{name}")
        if name in _HOMES:
            return getattr(import_module(f"medtest.{_HOMES[name]}"), name)
        raise AttributeError(f"module 'medtest' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_MODULES]
