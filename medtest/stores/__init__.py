"""Looking after stores of tables: publishing, verifying, their history, and tables for other software."""

from medtest.stores._export import export
from medtest.stores._history import Change, Difference, History, diff, history
from medtest.stores._publish import Publication, catch_up, publish
from medtest.stores._recover import Recovery, recover
from medtest.stores._relist import relist
from medtest.stores._verify import verify

__all__ = [
    "Change",
    "Difference",
    "History",
    "Publication",
    "Recovery",
    "catch_up",
    "diff",
    "export",
    "history",
    "publish",
    "recover",
    "relist",
    "verify",
]
