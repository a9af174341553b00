"""Looking after stores of tables: publishing, verifying, their history, and tables for other software."""

from medtest.stores._export import export
from medtest.stores._history import Change, Difference, History, diff, history
from medtest.stores._publish import Publication, catch_up, publish
from medtest.stores._recover import Recovery, recover, relist
from medtest.stores._verify import verify
from medtest.stores._versions import versions_named as versions_named  # for the command; not public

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
