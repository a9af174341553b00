"""The table of a scan's strongest rows, and the short form in which any table shows its values."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lookup import MultipleResult
from lookup.messages import printable, shortened
from medtest.document import TextTable

if TYPE_CHECKING:
    from medtest.io.summaries import Excerpt

_LABELS_SHOWN = 2


def scan_grid(excerpt: "Excerpt", test: MultipleResult) -> TextTable:
    """The rows of an excerpt: their numbers in the file, their labels, their statistics and the results."""
    results = {name: column for name, column in excerpt.results.items() if name != "note"}
    results["pvalue"] = [
        test.format_pvalue(p) if isinstance(p, float) else p for p in results.get("pvalue", ())
    ]
    labels = list(excerpt.labels.items())[:_LABELS_SHOWN]
    header, columns = zip(
        ("row", excerpt.rows), *labels, *excerpt.numbers.items(), *results.items(), strict=True
    )
    return grid_of(header, list(zip(*columns, strict=True)))


def grid_of(header: Sequence[str], rows: Sequence[Sequence[object]]) -> TextTable:
    """A table of any values, each in its short form."""
    return TextTable(list(map(_cell, header)), [list(map(_cell, row)) for row in rows], left=None)


def _cell(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return f"{value:.4g}" if isinstance(value, float) else shortened(printable(str(value)))
