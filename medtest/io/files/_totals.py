"""A last row of totals, which would pass for data."""

import re

import numpy as np

from lookup.inputs import Floats
from medtest.io._errors import FileError
from medtest.io.files._blocks import Block, Indices
from medtest.io.files._source import Source

# A row of totals is known by its first columns.
_LEADING = 20


def refuse_totals(source: Source, last: Block, columns: Indices, values: Floats) -> None:
    """Refuse a last row that is labelled as a total or a mean, and is one."""
    if len(values) < 3 or not _has_total_label(source, last):
        return
    for index, column in enumerate(columns[:_LEADING].tolist()):
        above = values[:-1, index][np.isfinite(values[:-1, index])]
        if len(above) and np.isclose(values[-1, index], [above.sum(), above.mean()], rtol=1e-3).any():
            raise FileError(
                f"{source.place(last.rows[-1], column)} sums up the rows above it, and is not data: "
                "remove this row of totals"
            )


def _has_total_label(source: Source, last: Block) -> bool:
    cells = (last.column(index)[-1] for index in range(min(len(source.names), _LEADING)))
    label = re.compile(r"(grand )?totals?:?|sum:?|mean:?|average:?", re.IGNORECASE)
    return any(isinstance(cell, str) and label.fullmatch(cell) for cell in cells)
