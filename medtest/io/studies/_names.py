"""Names of mediators that repeat, or that a spreadsheet has turned into dates."""

from collections.abc import Hashable, Sequence

import polars as pl

from lookup.messages import Note, listing
from medtest.io._dated_names import warn_of_dates
from medtest.io._errors import warn


def warn_of_doubtful_names(file: str, names: Sequence[Hashable]) -> None:
    cells = pl.Series(names, dtype=pl.String)
    warn_of_dates(file, cells)
    if (repeated := cells.is_duplicated()).any():
        shown = listing(cells.filter(repeated).unique(maintain_order=True).to_list(), 5)
        found = f"{file}: these names of mediators repeat, and each is tested apart: {shown}."
        warn(Note("repeated-names", found, "Give each its own name, to tell their results apart"))
